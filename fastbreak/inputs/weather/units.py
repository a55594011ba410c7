"""The units in which files give wind and temperature."""

import re
from collections.abc import Callable

import numpy as np

from fastbreak.core.errors import InputError
from fastbreak.inputs.text.csv_reader import plain_name
from fastbreak.inputs.weather.conditions import PLAUSIBLE

# For each quantity: how a unit is spelt without its punctuation, and the scale and offset to our unit.
_CONVERSIONS = {
    "wind_kmh": {
        "kmh|kph|kmph|kmhr": (1.0, 0.0),
        "ms|mps|ms1": (3.6, 0.0),
        "mph|mih": (1.609344, 0.0),
        "kn|kts?|knots?": (1.852, 0.0),
    },
    "wind_from_deg": {"|o|deg|degrees?": (1.0, 0.0)},
    "temperature_c": {
        "(?:o|deg)?c|celsius": (1.0, 0.0),
        "(?:o|deg)?f|fahrenheit": (5 / 9, -32 * 5 / 9),
        "k|kelvin": (1.0, -273.15),
    },
}
CHOICES = {"wind_kmh": "km/h, m/s, mph or kn", "wind_from_deg": "degrees", "temperature_c": "°C, °F or K"}


def conversion(quantity: str, unit: str) -> tuple[float, float] | None:
    """The scale and offset that turn this unit into ours, or None if it is no unit of the quantity."""
    spelt = plain_name(unit).replace("_", "")
    return next((pair for words, pair in _CONVERSIONS[quantity].items() if re.fullmatch(words, spelt)), None)


def converted(quantity: str, values: np.ndarray, unit: str, where: Callable[[int], str]) -> np.ndarray:
    """The values in our unit. `where` names the place of a value in its file, for the messages."""
    if (found := conversion(quantity, unit)) is None:
        raise InputError(f"{where(0)}: the unit is {unit!r}, but must be {CHOICES[quantity]}")
    ours = values * found[0] + found[1]
    low, high = PLAUSIBLE[quantity]
    for index in np.flatnonzero((ours < low) | (ours > high))[:1]:
        raise InputError(
            f"{where(index)}: {values[index]:g} makes {quantity} {ours[index]:g}, "
            f"but it must be from {low:g} to {high:g}. Check the value and its unit"
        )
    return ours
