"""Tables of distance and elevation, with the units in the header. Positions can stand in for distance."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from fastbreak.core.errors import InputError
from fastbreak.inputs.courses.formats.fields import seconds
from fastbreak.inputs.courses.formats.fit import DEGREES_A_SEMICIRCLE
from fastbreak.inputs.courses.formats.headings import (
    FOOT,
    MILE,
    distance_columns,
    elevation_columns,
    position_columns,
    unit_of,
)
from fastbreak.inputs.courses.track import COLUMNS, FileTrack
from fastbreak.inputs.text.csv_reader import Table, parse_table, plain_name
from fastbreak.inputs.text.totals import total_rows

_EXAMPLE = "such as 'distance_km,elevation_m' (GPX, TCX and FIT work too)"


def read_sheet(data: bytes, source: str) -> FileTrack:
    table = parse_table(
        data,
        source,
        is_header=lambda names: not _missing(names),
        expected=f"a distance and an elevation, {_EXAMPLE}",
        missing=lambda names: f"{_missing(names)}. Name the columns and their units, {_EXAMPLE}",
    )
    notes: list[str] = []
    along, up = distance_columns(table.names), elevation_columns(table.names)
    table, units = _split_units(table, [*along, *up])
    table = _without_totals(table, [*along[:1], *up[:1]], notes)
    points = np.full((len(table.rows), len(COLUMNS)), np.nan)
    distance = _best(table, along, units) if along else None
    unit = units[distance] if distance else None
    if distance and unit:
        points[:, 3] = _rising(table, distance) * unit
        with suppress(InputError):  # the profile needs no positions
            points[:, :2] = _positions(table)
    elif distance and not any(any(table.cells[name]) for name in position_columns(table.names)):
        raise _no_unit(table, distance, "km, m, mi or ft")
    else:
        points[:, :2] = _positions(table)
        if clock := next((name for name in table.names if re.match("time|date_?time", name)), None):
            points[:, 4] = [seconds(cell) for cell in table.cells[clock]]
        if distance:
            notes.append(
                f"measured the distance by the positions, since {table.headings[distance]!r} names no unit"
            )
    name = _best(table, up, units)
    if units[name] is None:
        if unit in (MILE, FOOT):
            raise _no_unit(table, name, "m or ft")
        notes.append(f"took the column {table.headings[name]!r}, which names no unit, to be in metres")
    points[:, 2] = table.numbers(name, allow_missing=True) * (units[name] or 1.0)
    if distance and unit:
        _check_ends(table, distance, points[:, 2:4])
    return FileTrack(points, is_table=unit is not None, notes=(*notes,))


def _missing(names: Sequence[str]) -> str:
    """Say which of the columns that a route needs are not among these."""
    lacks = {
        "no distance or positions": not (distance_columns(names) or position_columns(names)),
        "no elevation": not elevation_columns(names),
    }
    return " and ".join(column for column, lacking in lacks.items() if lacking)


def _positions(table: Table) -> np.ndarray | float:
    if not (names := position_columns(table.names)):
        return np.nan
    positions = np.transpose([table.numbers(name, allow_missing=True) for name in names])
    beyond = (np.abs(positions) > (90, 360)).any(axis=1)
    if beyond.sum() <= (np.abs(positions) > 0).any(axis=1).sum() / 2:
        return positions
    if re.search("semicircle|^position_lat$", names[0]):  # the second is FIT's own name for them
        return positions * DEGREES_A_SEMICIRCLE
    raise InputError(
        f"{table.where(names[0], int(beyond.argmax()))}: the positions are not in degrees. Export the route "
        "as GPX, convert them, or add '(semicircles)' to their headings if they come from a FIT file"
    )


def _split_units(table: Table, names: Sequence[str]) -> tuple[Table, dict[str, float | None]]:
    """Each column's unit, from its heading or from a row of units below it, and the table without that."""
    cells = {name: plain_name(table.cells[name][0]) for name in names}
    below = {name: None if re.search(r"\d", cell) else unit_of(cell) for name, cell in cells.items()}
    if any(below.values()):
        table = table.without([0])
    return table, {name: unit_of(name) or below[name] for name in names}


def _without_totals(table: Table, summed: Sequence[str], notes: list[str]) -> Table:
    totals = total_rows(table, summed)
    notes += [f"left out row {table.rows[index]}, which is a total and no point" for index in totals]
    return table.without(totals)


def _best(table: Table, names: Sequence[str], units: dict[str, float | None]) -> str:
    """The first column that has values and a unit, or comes nearest to that."""
    return max(names, key=lambda name: (any(table.cells[name]), units[name] is not None))


def _no_unit(table: Table, name: str, choices: str) -> InputError:
    heading = table.headings[name]
    return InputError(
        f"{table.source}: the column {heading!r} names no unit. "
        f"Add {choices} to its heading, as in '{heading} ({choices.split()[0].rstrip(',')})'"
    )


def _rising(table: Table, name: str) -> np.ndarray:
    distance = table.numbers(name, allow_missing=True)
    known = np.flatnonzero(np.isfinite(distance))
    back = np.flatnonzero(np.diff(distance[known]) < 0)
    if back.size:
        before, after = known[back[0]], known[back[0] + 1]
        raise InputError(
            f"{table.where(name, after)}: the distance falls from {distance[before]:g} to "
            f"{distance[after]:g}, but must be counted from the start, with the rows in order"
        )
    return distance


def _check_ends(table: Table, name: str, points: np.ndarray) -> None:
    """A row with no distance can be dropped, but at either end that would cut the course short."""
    used = np.flatnonzero(np.isfinite(points).any(axis=1))
    for index in (*used[:1], *used[-1:]):
        if np.isnan(points[index, -1]):
            raise InputError(f"{table.where(name, index)}: the start and the finish need a distance")
