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
from fastbreak.inputs.riders.headings import GLOSSARY, WATTS_IN, header_score, lacks, power_rank, time_rank
from fastbreak.inputs.riders.powers import check_is_momentary, power_columns
from fastbreak.inputs.riders.recording import MOST_WATTS, Recording, is_runners
from fastbreak.inputs.riders.times import DAY_S, not_samples, read_times, sample_times, time_column
from fastbreak.inputs.text.columns import UNKNOWN, Column, Glossary, naming_advice, spelt_out
from fastbreak.inputs.text.csv_reader import Table, is_title
from fastbreak.inputs.text.totals import total_rows

_FASTEST_STROKES = 65.0  # a minute; the bike of a maker of rowing machines gives its cadence as strokes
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
    if not any(map(power_rank, measured)):
        raise InputError("it has no power, since its column of power holds only zeros and blanks")
    clock = time_column(table, columns)
    table = _without_foot(table, clock, notes)
    if not clock.is_named and any(_counts_laps(table, column, columns) for column in columns):
        raise not_samples(table)
    for each in (each for each in columns if each.tags - {"title"} == {"rider"}):
        if len(set(filter(is_title, table.cells[each.name]))) > 1:
            raise InputError(f"{table.headings[each.name]!r} names several riders: give each a file")
    counts = (table.cells[each.name] for each in measured if each.has("cadence", "stroke rate"))
    cadence = np.array(list(map(number, next(counts, [""] * len(table.rows)))))
    sports = _sports(table, columns) or [_betrayed_sport(measured, cadence)] * len(table.rows)
    if others := ", ".join(sorted(OTHER_SPORTS & set(sports))):
        if CYCLING not in sports:
            raise InputError(f"its power is from {others}")
        notes.append(f"left out the power from {others}")
    powers, time = power_columns(table, measured), read_times(table, clock)
    legs = [glossary.numbers(table, each, allow_missing=True) * WATTS_IN[each.unit] for each in powers]
    watts = np.where(np.isnan(legs).all(axis=0), np.nan, np.nansum(legs, axis=0))
    ridden = np.where(np.isin(sports, list(OTHER_SPORTS)), np.nan, watts)
    of, by = " plus ".join(repr(table.headings[each.name]) for each in powers), table.headings[clock.name]
    holds_bests = _holds_bests(table, clock, powers[0], time, watts, notes)
    may_be_motors = any(each.has("motor") for each in measured) and not powers[0].has("rider")
    is_unsure = powers[0].has(UNKNOWN) or (powers[0].has("mean") and not holds_bests)
    if is_unsure or (may_be_motors and not powers[0].is_named):
        notes.append(f"{WARNING}took {of} for the rider's own power. If that is right, --columns can say so")
    if holds_bests:
        how = " as seconds" * (not clock.unit and not _any(r"[^\d.,]", table.cells[clock.name]))
        return _bests(table, powers[0], time, ridden), f"best powers in {of}, by the duration in {by!r}{how}"
    time, how = sample_times(table, clock, time, notes)
    check_is_momentary(table, powers[0], watts[np.isfinite(watts)])
    return Recording(time, ridden, cadence), f"a ride's power in {of}, by the time in {by!r}{how}"


def _any(pattern: str, cells: Sequence[str]) -> bool:
    return any(re.search(pattern, cell) for cell in cells)


def _without_foot(table: Table, clock: Column, notes: list[str]) -> Table:
    """Leave out the few rows of totals or laps that follow a ride's many samples, under their own title."""
    cells = table.cells[clock.name]
    last = range(max(len(cells) * 9 // 10 - 30, 100), len(cells))
    title = next((at for at in last if is_title(cells[at])), 0)
    is_header = all(is_title(each[title]) for each in table.cells.values())
    if not title or (title < len(cells) - 30 and not is_header):  # a mere marker may precede many samples
        return table
    notes.append(f"left out the rows from {cells[title]!r}, in row {table.rows[title]}, to the end")
    return table.without(range(title, len(cells)))


def _counts_laps(table: Table, column: Column, columns: Sequence[Column]) -> bool:
    """Samples share their lap's number, but in a table of laps each row has its own."""
    cells, tags = table.cells[column.name], column.tags - {"number"}
    if tags == {"effort"} and any(time_rank(other) for other in columns if other != column):
        return list(cells) == [str(count + 1) for count in range(len(cells))]
    return tags == {"lap"} and not column.unit and len(set(cells)) > 0.8 * len(cells)


def _sports(table: Table, columns: Sequence[Column]) -> list[str]:
    """Each row's sport, if a column or a label above the header states it."""
    for cells in (table.cells[each.name] for each in columns if each.has("sport") and not each.has("title")):
        called = {cell: sport_called(cell) for cell in set(cells)}
        if any(called.values()):
            return [called[cell] for cell in cells]
    for row, below in zip_longest(table.preamble, table.preamble[1:], fillvalue=()):
        for place, (label, _, value) in enumerate(cell.partition(":") for cell in row):
            if GLOSSARY.column(spelt_out(label)).tags == {"sport"}:
                beside = [value, *row[place + 1 : place + 2], *below[place : place + 1]]
                for sport in filter(None, map(sport_called, beside)):
                    return [sport] * len(table.rows)
    return []


def _betrayed_sport(measured: Sequence[Column], cadence: np.ndarray) -> str:
    """Only other sports have strides or strokes."""
    if is_runners(cadence):
        return "running"
    if any(each.has("stroke rate") for each in measured) and (cadence > _FASTEST_STROKES).mean() < 0.5:
        return "rowing"
    return next((sport for each in measured for sport in sorted(each.tags & OTHER_SPORTS)), CYCLING)


def _holds_bests(
    table: Table, clock: Column, power: Column, time: np.ndarray, watts: np.ndarray, notes: list[str]
) -> bool:
    """Tell best powers from other rows by a power that falls with the duration, and by the headings."""
    if clock.is_named:
        return clock.has("duration")
    known = np.isfinite(time) & (watts > 0)
    is_headed = clock.has("duration", "effort") or power.has("best")
    durations, which = np.unique(time[known], return_inverse=True)
    if durations.size < 2 or durations[0] > DAY_S or (durations[0] <= 0 and clock.name == "time_s"):
        return is_headed and known.sum() == 1
    # Whole rides are weaker the longer they are, too. But none is brief, and they have dates or odd lengths.
    is_diary = any(GLOSSARY.column(name).has("moment", "sport", "title") for name in table.names)
    is_diary &= durations.size < 30 and durations[-1] > 1800 and not power.has("best")
    is_odd = (durations % 30).any()
    if (is_odd and durations[0] > (60 if is_diary else 600)) or (is_diary and durations[0] > 300):
        return False
    tops = np.zeros(durations.size)
    np.maximum.at(tops, which, watts[known])
    steps, moves = np.diff(durations), np.diff(time[known])
    widens = steps[-1] > 5 * steps[0]
    falls = (np.diff(tops) > 0).mean() < 0.3 and tops[0] > 1.1 * tops[-1]
    rebound = (tops / np.minimum.accumulate(tops)).max()  # over the power of a shorter duration
    if durations.size < 30 and durations[0] > 0 and rebound < 1.5:
        # A longer effort does more work than a shorter one, but the easy steps of a workout may not.
        eases = (np.diff(tops * durations) <= 0) & (tops[1:] < 0.75 * tops[:-1])
        if eases[(durations[:-1] >= 60) & (durations[1:] <= 1200)].any() and not power.has("best"):
            return False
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
    # An all-out test is brief. Best powers have none for no time, and fall steeply at first.
    if durations[-1] <= 240 or (durations[0] == 0 and tops[tops.size // 3] > (tops[0] + tops[-1]) / 2):
        notes.append(f"{WARNING}took a power that only falls for a ride's, and not for best powers")
        return False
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
