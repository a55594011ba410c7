"""Weather as a CSV table by km."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from fastbreak.core.errors import InputError
from fastbreak.inputs.text.columns import Column, Glossary, likeliest, naming_advice
from fastbreak.inputs.text.csv_reader import Table
from fastbreak.inputs.weather.conditions import PLAUSIBLE, Weather
from fastbreak.inputs.weather.headings import (
    CHOICES,
    CONVERSIONS,
    DOUBTED,
    IMPLIED,
    UNITLESS,
    converted,
    rank,
)

_COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
# English, German, the Romance languages and Dutch, each with the words of a heading that rule it out.
_LETTERS = {"NESW": "^$", "NOSW": "vi?ent|direcci|direzi", "NESO": "richt", "NOZW": "vi?ent|direcci|direzi"}
_ANY_WIND = "wind(?!_?chill|ow|ing)"
_EXAMPLE = "km,wind_kmh,wind_from_deg,temperature_c"
_EXPECTED = f"a distance and some weather, such as '{_EXAMPLE}', unless it is a forecast from Open-Meteo"


def read_weather_table(data: bytes, source: str, glossary: Glossary) -> Weather:
    """The weather in a table whose header is like `km,wind_kmh,wind_from_deg,temperature_c`."""
    table, columns = glossary.read(data, source, _header_score, _lacks, _EXPECTED)
    glossary.check_named_were_met()
    columns = [replace(each, unit="deg") if _is_compass(table, each) else each for each in columns]
    taken = {each: found for each in CONVERSIONS if (found := _column(table, columns, each, glossary))}
    if lacking := _lacks(columns):
        raise InputError(f"{source} has {lacking}")
    # A wind that was not understood must not pass for a calm.
    means_wind = "wind_from_deg" in taken or any(map(_mentions_wind, columns))
    if means_wind and not {"wind_kmh", "wind_from_deg"} <= taken.keys():
        raise InputError(
            f"{source} has the columns {', '.join(map(repr, table.headings.values()))}, but a wind needs "
            f"both a speed and the direction that it comes from, with their units, as in '{_EXAMPLE}'"
        )
    for each in columns if "temperature_c" not in taken else ():
        if each.unit in ("c", "f") or (not each.tags and each.unit in (None, "deg")):
            note = f"left out {table.headings[each.name]!r}, which may not be the air's temperature"
            warnings.warn(f"{source}: {note}", stacklevel=3)
    values: dict[str, np.ndarray] = {}
    for quantity, column in taken.items():
        if quantity == "wind_from_deg":
            table = table.with_cells(column.name, _directions(table, column, values["wind_kmh"]))
        where = partial(table.where, column.name)
        values[quantity] = converted(quantity, glossary.numbers(table, column), column.unit or "", where)
    for index in np.flatnonzero(np.diff(values["km"]) <= 0)[:1]:
        before, after = table.cells[taken["km"].name][index : index + 2]
        raise InputError(
            f"{table.where(taken['km'].name, index + 1)}: the distance goes from {before} to {after}, "
            "but must be counted from the start and rise from row to row"
        )
    series = {quantity: tuple(each.tolist()) for quantity, each in values.items()}
    return Weather.from_record({"name": Path(source).name, **series})


def _lacks(columns: Sequence[Column]) -> str:
    lacking = {
        "no distance from the start": not any(rank("km", column) for column in columns),
        "no wind or temperature": not any(rank(each, column) for each in PLAUSIBLE for column in columns),
    }
    return " and ".join(what for what, is_lacking in lacking.items() if is_lacking)


def _header_score(columns: Sequence[Column]) -> int:
    """The header outscores a row of units below it."""
    return 1 + any(column.has("wind", "temperature") for column in columns)


def _mentions_wind(column: Column) -> bool:
    return "chill" not in column.name and (column.has("wind") or bool(re.search(_ANY_WIND, column.name)))


def _column(table: Table, columns: Sequence[Column], quantity: str, glossary: Glossary) -> Column | None:
    """The column that gives a quantity. Others, such as gusts, are left alone."""
    ranks = {column: rank(quantity, column) for column in columns}
    if quantity == "km":
        ranks = _one_distance(table, ranks, glossary)
    if (column := likeliest(table, ranks, quantity)) is None:
        return None
    heading = table.headings[column.name]
    if ranks[column] == UNITLESS:
        advice = f" in its heading, or {naming_advice(quantity, heading)}, where the key gives the unit"
        raise InputError(
            f"{table.source}: the column {heading!r} names no unit that can be used. "
            f"Give {CHOICES[quantity]}{'' if column.unit else advice}"
        )
    # A plain direction may be the road's, if another column says something of the wind's.
    angles = [each for each in columns if each.has("direction", "bearing") or each.unit == "deg"]
    if quantity == "wind_from_deg" and ranks[column] == IMPLIED:
        heading = next((table.headings[each.name] for each in angles if _mentions_wind(each)), heading)
    if ranks[column] == DOUBTED or heading != table.headings[column.name]:
        raise InputError(
            f"{table.source}: it is not clear whether {heading!r} gives {quantity}. If it does, "
            f"{naming_advice(quantity, heading)}. If not, remove it"
        )
    rivals = [repr(table.headings[each.name]) for each in ranks if ranks[each] >= IMPLIED and each != column]
    if rivals and not column.is_named:
        warnings.warn(
            f"{table.source}: took {heading!r} for {quantity}, and not {' or '.join(rivals)}", stacklevel=4
        )
    return column


def _one_distance(table: Table, ranks: dict[Column, int], glossary: Glossary) -> dict[Column, int]:
    """Leave out a bare `m` beside another distance, as it is a height, and a distance in a second unit."""
    sure = [each for each in ranks if ranks[each] >= IMPLIED]
    sure = [each for each in sure if each.name != "m" or each.is_named] or sure
    if len(sure) < 2 or any(each.is_named for each in sure):
        return {each: ranks[each] for each in sure} or ranks
    km = [glossary.numbers(table, each) * CONVERSIONS["km"][each.unit][0] for each in sure]
    return dict.fromkeys(sure[:1] if np.allclose(km, km[0], rtol=0, atol=1) else sure, IMPLIED)


def _point(cell: str) -> str:
    """A point of the compass in capitals, such as NW for "north-west"."""
    return re.sub(r"ORTH|OUTH|AST|EST|[ -]", "", cell.upper())


def _is_compass(table: Table, column: Column) -> bool:
    points = [re.fullmatch("[NESWOZ]{1,3}", _point(cell)) for cell in table.cells[column.name] if cell]
    return column.has("wind") and not column.unit and sum(map(bool, points)) > len(points) / 2


def _directions(table: Table, column: Column, speeds: np.ndarray) -> list[str]:
    """The cells with degrees for the points of the compass. A calm needs no direction."""
    cells, readings = table.cells[column.name], []
    for letters in (each for each, foreign in _LETTERS.items() if not re.search(foreign, column.name)):
        points = _COMPASS.translate(str.maketrans("NESW", letters)).split()
        degrees = {point: str(22.5 * index) for index, point in enumerate(points)}
        readings.append([degrees.get(_point(cell), cell) for cell in cells])
    unread = [sum(not re.search(r"\d", cell) for cell in each) for each in readings]
    first, *others = (each for each, count in zip(readings, unread, strict=True) if count == min(unread))
    for index in [at for each in others for at in range(len(cells)) if each[at] != first[at]][:1]:
        raise InputError(
            f"{table.where(column.name, index)}: in {cells[index]!r}, O may be east or west. "
            "Write degrees, or E and W"
        )
    return [
        cell if speed or re.search(r"\d", cell) else "0" for cell, speed in zip(first, speeds, strict=True)
    ]
