"""The times in a table of power: numbers, amounts such as "5 min", clocks and dates."""

import math
import re
from collections.abc import Sequence
from itertools import compress

import numpy as np

from fastbreak.core.errors import InputError
from fastbreak.inputs.courses import WARNING
from fastbreak.inputs.courses.formats.fields import number, seconds
from fastbreak.inputs.riders.headings import GLOSSARY, SECONDS_IN, time_rank
from fastbreak.inputs.text.columns import REPEAT, Column, check_agree, naming_advice
from fastbreak.inputs.text.csv_reader import Table

DAY_S = 86_400.0

_CLOCK = re.compile(r"(?:.*[ T])??(?:(\d+):)?(\d+):(\d\d?(?:[.,]\d+)?) ?([ap]m)?", re.IGNORECASE)
_AMOUNT = re.compile(r"(\d+(?:[.,]\d+)?) ?([a-z]+|['\"]) ?")
_MARKS = {"'": "min", '"': "s"}
_SLOWEST_STEP_S = 60.0
_MOST_LAPS = 100
_LONG_RIDE_S = 8 * 3600.0
# Numbers with no unit are in the first that gives samples a usual step. Each has its size and those steps.
_USUAL_STEPS_S = {
    "minutes": (60.0, 0.95, 1.3),
    "seconds": (1.0, 0.005, _SLOWEST_STEP_S),
    "milliseconds": (1e-3, 0.2, 10.0),
    "microseconds": (1e-6, 0.2, 10.0),
    "nanoseconds": (1e-9, 0.2, 10.0),
    "hours": (3600.0, 0.9, 1.1),
    "days": (DAY_S, 0.5, 10.0),
}


def time_column(table: Table, columns: Sequence[Column]) -> Column:
    """Return the column of durations, or else the clock that runs forward and has the finest steps."""

    def merit(column: Column) -> tuple[float, ...]:
        cells = table.cells[column.name]
        values = np.array([number(cell) if _is_bare(cell) else _spelt_seconds(cell) for cell in cells[:300]])
        steps = np.diff(values[np.isfinite(values)])
        variety = len(set(cells)) / len(cells) if steps.size else 0.0
        rises = bool((steps > 0).sum() > 5 * (steps < 0).sum())
        is_duration = column.has("duration") and variety > 0.3 and (rises or len(cells) < 100)
        return column.is_named, is_duration, rises, round(variety, 1), time_rank(column)

    return max(filter(time_rank, columns), key=merit)


def read_times(table: Table, column: Column) -> np.ndarray:
    """Return seconds, taking numbers with no unit for seconds too."""
    cells = table.cells[column.name]
    spelt = np.array([_spelt_seconds(cell) for cell in cells])
    if column.unit == "hh:mm":
        spelt *= [60 if re.fullmatch(r"\d+:\d\d", cell) else 1 for cell in cells]
    plain = [cell if math.isnan(value) else "" for cell, value in zip(cells, spelt, strict=True)]
    values = table.with_cells(column.name, plain).numbers(column.name, allow_missing=True)
    return np.where(np.isnan(spelt), values * SECONDS_IN.get(column.unit or "", 1.0), spelt)


def sample_times(table: Table, column: Column, time: np.ndarray, notes: list[str]) -> tuple[np.ndarray, str]:
    """Return the times of a ride's samples from what `read_times` gave, and how they were read.

    Raises:
        InputError: if the rows are not samples, or if their unit is in doubt.
    """
    heading = table.headings[column.name]
    if np.unique(time[np.isfinite(time)]).size < 2:
        raise InputError(f"{table.source}: the time in {heading!r} never moves on, or has lost its seconds")
    time, unit = _in_true_unit(table, column, time, notes)
    if not column.is_named and not _are_samples(time[np.isfinite(time)]):
        raise not_samples(table)
    if not column.is_named:  # two sensors side by side may each have their own clock
        twins = [name for name in table.names if REPEAT.sub("", name) == REPEAT.sub("", column.name)]
        check_agree(table.source, {table.headings[name]: table.cells[name] for name in twins}, "time_s")
    spread = _spread(table, heading, time)
    return spread, f" as {unit}" * bool(unit) + ", spread evenly where rows share one" * (spread is not time)


def _in_true_unit(table: Table, column: Column, time: np.ndarray, notes: list[str]) -> tuple[np.ndarray, str]:
    """Where the cells can be read in several units, take the one in which they are a ride, and name it."""
    heading, known = table.headings[column.name], np.isfinite(time)
    cells = list(compress(table.cells[column.name], known))
    stamps, counts = np.unique(time[known], return_counts=True)
    step, span = float(np.median(np.diff(stamps))), np.ptp(stamps)
    if column.unit not in SECONDS_IN and all(map(_is_bare, cells)):
        is_date = 6e8 < stamps[0] < 4e9 and step <= _SLOWEST_STEP_S  # counted as Unix or FIT does
        # A few rows show no usual step, and 50 rows a second step more evenly than rounded minutes do.
        if is_date or (stamps.size < 20 and step >= 1) or np.allclose(np.diff(stamps), 0.02):
            return time, "seconds"
        for unit, (size, least, most) in _USUAL_STEPS_S.items():
            is_common = unit != "minutes" and 0.09 < step * size < 9
            if least <= step * size <= most and (is_common or step * size * stamps.size < _LONG_RIDE_S):
                if not is_common:
                    notes.append(f"{WARNING}took {heading!r} for {unit}. If not, put its unit in the heading")
                return np.round(time * size, 2 if size > 1 else 6), unit
        if stamps.size > _MOST_LAPS or step < 1:
            raise InputError(
                f"{table.source}: the time in {heading!r} moves on by {step:g} a row, which leaves its unit "
                f"in doubt. For seconds, {naming_advice('time_s', heading)}. The other units are time_ms, "
                "time_min, time_h and time_days"
            )
    elif step > 15 and all(re.fullmatch(r"\d+:[0-5]?\d:\d\d", cell) for cell in cells):
        if stamps.size > _MOST_LAPS and (span > DAY_S or any(cell[-2] > "5" for cell in cells)):
            time = time.copy()
            time[known] = [np.dot(list(map(int, cell.split(":"))), (60, 1, 0.01)) for cell in cells]
            return time, "minutes, seconds and hundredths"
        is_even = step < 60 and np.diff(stamps).min() == step  # as hundredths, they would limp
        if stamps.size > _MOST_LAPS and stamps[0] < 600 and not (column.is_named or is_even):
            raise InputError(
                f"{table.source}: in {heading!r}, the time {cells[-1]} may end in seconds or in hundredths. "
                f"For seconds, {naming_advice('time_s', heading)}. For hundredths, write a point before them"
            )
    elif step < 60 and all(re.fullmatch(r"\d+:\d\d", cell) for cell in cells):
        if np.median(counts) > 10:
            return time * 60, "hours and minutes"
        if 300 <= stamps[0] < stamps[-1] < 1440 and not column.unit:  # it may be the time of day
            notes.append(f"{WARNING}took {heading!r} for minutes and seconds. If not, head it hh:mm")
    return time, ""


def _are_samples(time: np.ndarray) -> bool:
    """Samples are close together, and either in order or so regular that they can be sorted."""
    steps, moves = np.diff(np.unique(time)), np.diff(time)
    in_order = min((moves < 0).sum(), (moves > 0).sum()) <= moves.size / 20
    is_regular = steps.size > 0.9 * moves.size and np.isclose(steps, np.median(steps), rtol=0.1).mean() > 0.9
    slow = steps > _SLOWEST_STEP_S + 1
    is_sparse = slow.mean() > 0.5 or (time.size <= _MOST_LAPS and steps[slow].sum() > steps.sum() / 2)
    return bool((in_order or is_regular) and not is_sparse)


def not_samples(table: Table) -> InputError:
    return InputError(
        f"{table.source} seems to list laps, a workout's steps or whole activities, since its rows are "
        "neither a ride's samples nor best powers. Give the rides' own files, or check the times' unit. "
        f"If each row is an all-out effort, {naming_advice('duration_s', 'HEADING')}"
    )


def _spread(table: Table, heading: str, time: np.ndarray) -> np.ndarray:
    """Space out the rows that share a stamp, as they do once a spreadsheet has cut the seconds off."""
    starts = np.flatnonzero(np.diff(time, prepend=np.inf))
    counts = np.diff(starts, append=time.size)
    if (usual := np.median(counts)) < 2 or not abs(step := np.nanmedian(np.diff(time[starts]))) > 5:
        return time
    if starts.size < 3 or (counts[1:-1] == usual).mean() < 0.8:
        raise InputError(
            f"{table.source}: about {usual:g} rows share each time in {heading!r}, and not evenly. "
            "Export the ride again, with the seconds in its times"
        )
    places = np.arange(time.size) - np.repeat(starts, counts)
    places[: counts[0]] += max(int(usual) - counts[0], 0)  # the ride began partway through its first stamp
    return time + step * places / np.repeat(np.maximum(counts, usual), counts)


def _is_bare(cell: str) -> bool:
    return not re.search(r"[:a-df-zA-DF-Z\"]|\d'$", cell)


def _spelt_seconds(cell: str) -> float:
    if ":" in cell:
        cell = re.sub(r"^(\d+:\d\d:\d\d):", r"\1.", cell)  # hundredths may follow a third colon
        if math.isfinite(moment := seconds(cell)) or not (clock := _CLOCK.fullmatch(cell)):
            return moment
        hours, minutes, rest = int(clock[1] or 0), int(clock[2]), number(clock[3])
        if clock[1] is None and clock[3].isdigit() and (clock[4] or clock.start(2)):  # a time of day
            hours, minutes, rest = minutes, int(clock[3]), 0.0
        if clock[4]:
            hours = hours % 12 + 12 * (clock[4].lower() == "pm")
        return hours * 3600 + minutes * 60 + rest
    amounts = _AMOUNT.findall(cell.lower()) if not _AMOUNT.sub("", cell.lower()) else []
    parts = [
        number(count) * SECONDS_IN.get(_MARKS.get(word) or GLOSSARY.column(word).unit or "", math.nan)
        for count, word in amounts
    ]
    return sum(parts) if parts else math.nan
