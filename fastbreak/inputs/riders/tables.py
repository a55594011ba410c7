"""Decides what a table of power is: a ride's samples, a rider's best powers, or something of no use."""

import re
from collections.abc import Sequence
from itertools import zip_longest

import numpy as np

from fastbreak.core.errors import InputError
from fastbreak.inputs.courses import WARNING
from fastbreak.inputs.courses.formats.fields import number
from fastbreak.inputs.courses.sports import CYCLING, OTHER_SPORTS, sport_called
from fastbreak.inputs.riders.efforts import DURATIONS_S
from fastbreak.inputs.riders.headings import WATTS_IN, header_score, lacks, time_rank
from fastbreak.inputs.riders.powers import check_is_momentary, power_columns
from fastbreak.inputs.riders.recording import MOST_WATTS, Recording
from fastbreak.inputs.riders.times import DAY_S, not_samples, read_times, sample_times, time_column
from fastbreak.inputs.text.columns import UNKNOWN, Column, Glossary, naming_advice, spelt_out
from fastbreak.inputs.text.csv_reader import Table
from fastbreak.inputs.text.totals import total_rows

_RUNNERS_CADENCE = 145.0
_EXPECTED = "a time or a duration, and a power, such as 'time_s,watts'. --columns names other headings"


def read_power_table(
    data: bytes, source: str, glossary: Glossary, notes: list[str]
) -> tuple[Recording | dict[float, float], str]:
    """Return a ride, or the best powers by duration, and the words that say which columns were taken."""
    if re.search(rb"Field 1\W+Value 1", data[:200]):
        raise InputError("it is a dump of a FIT file's messages, and no table of samples: give the FIT file")
    table, columns = glossary.read(data, source, header_score, lacks, _EXPECTED)
    if not _any(r"\d", [cells[0] for cells in table.cells.values()]):
        table = table.without([0])  # a row of units that we do not know
    table = table.without(total_rows(table))
    measured = [each for each in columns if each.is_named or _any("[1-9]", table.cells[each.name])]
    if lacking := lacks(columns):
        raise InputError(f"it has {lacking}")
    clock = time_column(table, columns)
    table = _without_foot(table, clock, notes)
    if not clock.is_named and any(_counts_laps(table, column, columns) for column in columns):
        raise not_samples(table)
    counts = next(
        (table.cells[each.name] for each in measured if each.has("cadence")), [""] * len(table.rows)
    )
    cadence = np.array(list(map(number, counts)))
    sports = _sports(table, columns, glossary) or [_betrayed_sport(measured, cadence)] * len(table.rows)
    if others := ", ".join(sorted(OTHER_SPORTS & set(sports))):
        if CYCLING not in sports:
            raise InputError(f"its power is from {others}")
        notes.append(f"left out the power from {others}")
    powers, time = power_columns(table, measured), read_times(table, clock)
    legs = [glossary.numbers(table, each, allow_missing=True) * WATTS_IN[each.unit] for each in powers]
    watts = np.where(np.isnan(legs).all(axis=0), np.nan, np.nansum(legs, axis=0))
    ridden = np.where(np.isin(sports, list(OTHER_SPORTS)), np.nan, watts)
    of, by = " plus ".join(repr(table.headings[each.name]) for each in powers), table.headings[clock.name]
    holds_bests = _holds_bests(table, clock, powers[0], time, watts)
    if powers[0].has(UNKNOWN) or (powers[0].has("mean") and not holds_bests):
        notes.append(f"{WARNING}took {of} for the rider's own power. If that is right, --columns can say so")
    if holds_bests:
        how = " as seconds" * (not clock.unit and not _any(r"[^\d.,]", table.cells[clock.name]))
        return _bests(table, powers[0], time, ridden), f"best powers in {of}, by the duration in {by!r}{how}"
    time, how = sample_times(table, clock, time)
    check_is_momentary(table, powers[0], watts[np.isfinite(watts)])
    return Recording(time, ridden, cadence), f"a ride's power in {of}, by the time in {by!r}{how}"


def _any(pattern: str, cells: Sequence[str]) -> bool:
    return any(re.search(pattern, cell) for cell in cells)


def _without_foot(table: Table, clock: Column, notes: list[str]) -> Table:
    """Leave out the few rows of totals that follow a ride's many samples under a title of their own."""
    cells = table.cells[clock.name]
    last = range(max(len(cells) - 30, 100), len(cells))
    title = next((at for at in last if re.fullmatch(r"\D{5,}", cells[at])), None)
    if title is None:
        return table
    notes.append(f"left out the rows from {cells[title]!r}, in row {table.rows[title]}, to the end")
    return table.without(range(title, len(cells)))


def _counts_laps(table: Table, column: Column, columns: Sequence[Column]) -> bool:
    """Samples share their lap's number, but in a table of laps each row has its own."""
    cells, tags = table.cells[column.name], column.tags - {"number"}
    if tags == {"effort"} and any(time_rank(other) for other in columns if other != column):
        return list(cells) == [str(count + 1) for count in range(len(cells))]
    return tags == {"lap"} and not column.unit and len(set(cells)) > 0.8 * len(cells)


def _sports(table: Table, columns: Sequence[Column], glossary: Glossary) -> list[str]:
    """Each row's sport, if a column or a label above the header states it."""
    for cells in (table.cells[column.name] for column in columns if column.has("sport")):
        called = {cell: sport_called(cell) for cell in set(cells)}
        if any(called.values()):
            return [called[cell] for cell in cells]
    for row, below in zip_longest(table.preamble, table.preamble[1:], fillvalue=()):
        for place, (label, _, value) in enumerate(cell.partition(":") for cell in row):
            if glossary.column(spelt_out(label)).tags == {"sport"}:
                beside = [value, *row[place + 1 : place + 2], *below[place : place + 1]]
                for sport in filter(None, map(sport_called, beside)):
                    return [sport] * len(table.rows)
    return []


def _betrayed_sport(measured: Sequence[Column], cadence: np.ndarray) -> str:
    """Only a runner keeps up such a cadence, and only other sports have strides or strokes."""
    if cadence.size > 100 and (cadence > _RUNNERS_CADENCE).mean() > 0.5:
        return "running"
    return next((sport for each in measured for sport in sorted(each.tags & OTHER_SPORTS)), CYCLING)


def _holds_bests(table: Table, clock: Column, power: Column, time: np.ndarray, watts: np.ndarray) -> bool:
    """Tell best powers from other rows by a power that falls with the duration, and by the headings."""
    if clock.is_named:
        return clock.has("duration")
    known = np.isfinite(time) & (watts > 0)
    is_headed = clock.has("duration", "effort") or power.has("best")
    durations, which = np.unique(time[known], return_inverse=True)
    if durations.size < 2 or durations[0] > DAY_S or (durations[0] <= 0 and clock.name == "time_s"):
        return is_headed and known.sum() == 1
    if durations[0] > 600 and (durations % 30).any():  # whole rides, which are weaker the longer they are
        return False
    tops = np.zeros(durations.size)
    np.maximum.at(tops, which, watts[known])
    steps, moves = np.diff(durations), np.diff(time[known])
    widens = steps[-1] > 5 * steps[0]
    falls = (np.diff(tops) > 0).mean() < 0.3 and tops[0] > 1.1 * tops[-1]
    rebound = (tops / np.minimum.accumulate(tops)).max()  # over the power of a shorter duration
    if durations.size < 30 and durations[0] > 0 and rebound < 1.5:
        in_order = (moves >= 0).all() or (moves <= 0).all()
        if is_headed and (in_order or falls) and which.size < 10 * durations.size:
            return True
        spreads = durations[-1] >= 2 * durations[0] and (widens or durations.size < 10)
        if falls and spreads and not clock.has("moment"):
            return True
    if not falls or rebound > 1.1 or np.unique(tops).size < 10:
        return False
    if is_headed or widens:
        return True
    heading = table.headings[clock.name]
    raise InputError(
        f"{table.source} may be a ride or a table of best powers, since its power only falls. "
        f"For best powers, {naming_advice('duration_s', heading)}. For a ride, name it as time_s"
    )


def _bests(table: Table, power: Column, time: np.ndarray, watts: np.ndarray) -> dict[float, float]:
    best: dict[float, float] = {}
    for index in np.flatnonzero((time > 0) & (watts > 0)).tolist():
        if not 20 < watts[index] <= MOST_WATTS:
            raise InputError(
                f"{table.where(power.name, index)}: {watts[index]:g} is no rider's best power in watts"
            )
        duration = round(time[index]) if abs(time[index] - round(time[index])) < 0.05 else float(time[index])
        best[duration] = max(float(watts[index]), best.get(duration, 0.0))
    # A curve with a row for every second would weigh its long end most.
    usual: dict[float, float] = {duration: best[duration] for duration in DURATIONS_S if duration in best}
    return usual if len(best) > 2 * len(DURATIONS_S) and len(usual) > len(DURATIONS_S) / 3 else best
