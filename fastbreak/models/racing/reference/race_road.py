"""The road of a race as short stretches, each with one slope, one air and one limit on speed."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastbreak.inputs.courses.course import Course
from fastbreak.inputs.weather.conditions import Weather
from fastbreak.models.breakaway.reference.rider import Point

GRAVITY = 9.80665
MARK_M = 100.0
SAME_PLACE_M = 1e-6  # places that differ by less differ only by rounding


class StretchLoads(NamedTuple):
    """What a stretch does to a body. `slope_and_rolling` is a force for each kg."""

    slope_and_rolling: float
    density: float
    headwind: float
    crosswind: float
    tempo_watts: float


class SpeedLimit(NamedTuple):
    """The square of the highest speed allowed over a stretch, and that allowed at its end."""

    throughout: float
    at_end: float


class StretchedRoad:
    """A course cut at its points, its bends, the marks, the finale and the rows of its weather.

    No stretch is longer than 100 m, so the air at its middle stands for all of it.
    """

    def __init__(self, point: Point, course: Course, weather: Weather | None) -> None:
        assert course.length_m is not None
        self.point, self.weather, self.length = point, weather, course.length_m
        self.marks = [*np.arange(0, self.length - SAME_PLACE_M, MARK_M).tolist(), self.length]
        self._finale = self.length - 1000 * point["finale_km"]
        corners, heights = course.x * self.length, course.h * self.length
        rows = [1000 * km for km in weather.km] if weather else []
        cuts = np.unique([*self.marks, *corners, *course.bends[:, :2].flat, self._finale, *rows])
        edges = cuts[(cuts >= 0) & (cuts <= self.length)]
        middles = (edges[:-1] + edges[1:]) / 2
        pieces = (np.searchsorted(corners, middles) - 1).clip(0)
        radii = np.full(middles.size, np.inf)
        for start, end, radius in course.bends:
            radii[(start <= middles) & (middles < end)] = radius
        self.edges: list[float] = edges.tolist()
        self._start_height = float(heights[0])
        self._heights = np.interp(middles, corners, heights).tolist()
        self._angles = np.arctan(np.diff(heights) / np.diff(corners))[pieces].tolist()
        headings = np.zeros(corners.size) if course.heading_deg is None else course.heading_deg
        self._headings = headings[pieces].tolist()
        bend_speeds = np.sqrt(point["grip"] * GRAVITY * radii)
        self.free_limits = self._limits(bend_speeds.tolist())
        self.bunch_limits = self._limits((point["bunch_cornering"] * bend_speeds).tolist())

    def stretch_at(self, place: float) -> int:
        """The index of the stretch that a body rides next from this place."""
        return min(bisect_right(self.edges, place), len(self.edges) - 1) - 1

    def surroundings(self, stretch: int, elapsed: float) -> StretchLoads:
        """A stretch as it is when the peloton passes its middle, `elapsed` seconds after the start."""
        point, height, angle = self.point, self._heights[stretch], self._angles[stretch]
        middle = (self.edges[stretch] + self.edges[stretch + 1]) / 2
        given = self.weather.at(middle, elapsed, height)._asdict() if self.weather else {}
        air = {name: float(value) for name, value in given.items() if value is not None}
        if "temperature_c" not in air:
            air["temperature_c"] = point["temperature_c"] - 0.0065 * (height - self._start_height)
        if "wind_kmh" not in air:
            air |= {name: point[name] for name in ("wind_kmh", "wind_from_deg")}
        wind = point["wind_share"] * air["wind_kmh"] / 3.6
        bearing = math.radians(air["wind_from_deg"] - self._headings[stretch])
        pressure = 101325 * (1 - 2.25577e-5 * height) ** 5.25588
        return StretchLoads(
            slope_and_rolling=GRAVITY * (math.sin(angle) + point["crr"] * math.cos(angle)),
            density=pressure / (287.05 * (273.15 + air["temperature_c"])),
            headwind=wind * math.cos(bearing),
            crosswind=wind * math.sin(bearing),
            tempo_watts=point["finale_watts" if middle > self._finale else "tempo_watts"],
        )

    def _limits(self, bend_speeds: Sequence[float]) -> list[SpeedLimit]:
        """The limit of each stretch, found from the line backwards, since braking looks ahead."""
        limits, ahead = [], math.inf
        for (start, end), speed in reversed(list(zip(pairwise(self.edges), bend_speeds, strict=True))):
            throughout = min(speed, self.point["top_speed_kmh"] / 3.6) ** 2
            limits.append(SpeedLimit(throughout, min(throughout, ahead)))
            ahead = min(throughout, ahead + 2 * self.point["braking"] * GRAVITY * (end - start))
        return limits[::-1]
