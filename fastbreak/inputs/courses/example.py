"""The invented track of the example stage, whose profile is in example.csv."""

from pathlib import Path

import numpy as np

from fastbreak.inputs.courses.geometry import to_degrees

EXAMPLE = "example"
EXAMPLE_PROFILE = Path(__file__).with_name("example.csv")

_START = (44.6, 2.2)
_START_HEADING_DEG = 80.0
_STEP_M = 5.0
# The km at which each turn begins, its angle in degrees to the right, and its radius in metres.
_TURNS = (
    *((3.0, -35, 300), (8.0, 50, 250), (13.0, -90, 20), (16.0, 60, 200), (22.0, 40, 500), (27.0, -45, 150)),
    *((31.5, -70, 40), (33.0, 80, 35), (37.5, -60, 45), (39.5, 70, 60), (43.0, -90, 25)),
    *((48.0, 25, 600), (53.0, -60, 350), (59.0, 30, 400), (64.0, -90, 20)),
    *((67.0, 80, 30), (68.0, -165, 12), (69.0, 165, 12), (70.0, -165, 14), (71.0, 165, 12)),
    *((72.0, -165, 12), (73.0, 85, 30)),
    *((77.0, -80, 50), (78.0, 160, 15), (79.2, -160, 15), (80.4, 160, 18), (81.6, -160, 15), (83.0, 70, 70)),
    *((88.0, 35, 400), (93.0, -60, 120), (97.0, 45, 80), (101.5, -75, 40), (103.0, 60, 55)),
    *((108.0, -50, 200), (110.6, -150, 15), (111.4, 150, 15), (114.5, -60, 50), (116.0, 45, 90)),
    (119.2, -90, 25),
)


def example_track(length_m: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the distance of each point of the track, and its latitude and longitude."""
    along = np.linspace(0, length_m, round(length_m / _STEP_M) + 1)
    km, angle, radius = np.transpose(_TURNS)
    places = np.column_stack([km * 1000, km * 1000 + radius * np.radians(np.abs(angle))])
    turned = np.column_stack([np.cumsum(angle) - angle, np.cumsum(angle)])
    heading = _START_HEADING_DEG + np.interp((along[:-1] + along[1:]) / 2, places.ravel(), turned.ravel())
    line = np.concatenate([[0], np.cumsum(np.diff(along) * np.exp(1j * np.radians(heading)))])
    return along, np.column_stack(to_degrees(line.imag, line.real, _START))
