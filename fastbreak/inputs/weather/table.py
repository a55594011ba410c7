"""Weather as a CSV table by km, with the units in its header."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from fastbreak.core.errors import InputError
from fastbreak.inputs.text.csv_reader import Table, parse_table
from fastbreak.inputs.weather.conditions import Weather
from fastbreak.inputs.weather.units import CHOICES, conversion, converted

_KM_IN = {"km": 1.0, "kms": 1.0, "kilometre": 1.0, "kilometer": 1.0, "m": 1e-3, "mi": 1.609344}
_DISTANCE = f"(?:distance|dist|at)?({'|'.join(_KM_IN)})"
# What a heading starts with. The rest of it is the unit.
_HEADINGS = {
    "wind_kmh": "(?:windspeed|wind)(?:(?:at)?10m)?",
    "wind_from_deg": "(?:wind)?(?:direction|dir|from)(?:(?:at)?10m)?",
    "temperature_c": "(?:air)?(?:temperature|temp)(?:(?:at)?2m)?",
}
_ANY_WIND = "wind(?!_?chill|ow|ing)|(?:^|_)(?:vent|vento|viento|wiatr|vind)(?:_|$)"
_COMPASS = (
    "N",
    "NNE",
    "NE",
    "ENE",
    "E",
    "ESE",
    "SE",
    "SSE",
    "S",
    "SSW",
    "SW",
    "WSW",
    "W",
    "WNW",
    "NW",
    "NNW",
)
_EXAMPLE = "km,wind_kmh,wind_from_deg,temperature_c"


def read_weather_table(data: bytes, source: str) -> Weather:
    """The weather in a table whose header is like `km,wind_kmh,wind_from_deg,temperature_c`."""
    table = parse_table(
        data, source, is_header=_is_header, expected=f"a distance and some weather, such as '{_EXAMPLE}'"
    )
    columns = {quantity: found for quantity in _HEADINGS if (found := _column(table, quantity))}
    # A wind that was not understood must not pass for a calm.
    means_wind = "wind_from_deg" in columns or any(re.search(_ANY_WIND, name) for name in table.names)
    if (means_wind and not {"wind_kmh", "wind_from_deg"} <= columns.keys()) or not columns:
        raise InputError(
            f"{source} has the columns {', '.join(map(repr, table.headings.values()))}, but a wind needs "
            f"both a speed and a direction, with their units, as in '{_EXAMPLE}'"
        )
    values = {quantity: _values(table, quantity, *column) for quantity, column in columns.items()}
    return Weather(
        Path(source).name,
        km=_km(table),
        wind_kmh=values.get("wind_kmh", ()),
        wind_from_deg=values.get("wind_from_deg", ()),
        temperature_c=values.get("temperature_c", ()),
    )


def _matches(names: Sequence[str], pattern: str) -> dict[str, str]:
    """The names that fit a pattern, each with what the pattern's one group holds."""
    return {name: found[1] for name in names if (found := re.fullmatch(pattern, name.replace("_", "")))}


def _is_header(names: Sequence[str]) -> bool:
    return bool(_matches(names, _DISTANCE) and _matches(names, f"({'|'.join(_HEADINGS.values())}).*"))


def _column(table: Table, quantity: str) -> tuple[str, str] | None:
    """The column that gives a quantity, and its unit. Other columns, such as gusts, are left alone."""
    named = _matches(table.names, f"{_HEADINGS[quantity]}(?:in)?(.*)")
    usable = [(name, unit) for name, unit in named.items() if conversion(quantity, unit)]
    if len(usable) > 1:
        first, second = (table.headings[name] for name, _ in usable[:2])
        raise InputError(f"{table.source}: both {first!r} and {second!r} give {quantity}. Keep one")
    # A wind without its pair is refused later, but a temperature would go missing unnoticed.
    unusable = [name for name, unit in named.items() if not unit or quantity == "temperature_c"]
    if unusable and not usable:
        raise InputError(
            f"{table.source}: the column {table.headings[unusable[0]]!r} names no unit. "
            f"Add {CHOICES[quantity]} to its heading"
        )
    return usable[0] if usable else None


def _values(table: Table, quantity: str, name: str, unit: str) -> tuple[float, ...]:
    if quantity == "wind_from_deg":
        degrees = {point: 360 * index / len(_COMPASS) for index, point in enumerate(_COMPASS)}
        table = table.with_cells(name, [str(degrees.get(cell.upper(), cell)) for cell in table.cells[name]])
    return tuple(converted(quantity, table.numbers(name), unit, partial(table.where, name)).tolist())


def _km(table: Table) -> tuple[float, ...]:
    name, unit = next(iter(_matches(table.names, _DISTANCE).items()))
    distance = table.numbers(name)
    if distance[0] < 0:
        raise InputError(f"{table.where(name, 0)}: the distance is {distance[0]:g}, but must be 0 or more")
    for index in np.flatnonzero(np.diff(distance) <= 0)[:1]:
        raise InputError(
            f"{table.where(name, index + 1)}: the distance goes from {distance[index]:g} to "
            f"{distance[index + 1]:g}, but must be counted from the start and rise from row to row"
        )
    return tuple((distance * _KM_IN[unit]).tolist())
