"""Tables of power: a ride's samples by time, or a rider's best powers by duration."""

import math
import re
from collections.abc import Sequence

import numpy as np

from fastbreak.core.errors import InputError
from fastbreak.inputs.courses.formats.fields import number, seconds
from fastbreak.inputs.riders.efforts import DURATIONS_S, MOST_WATTS
from fastbreak.inputs.text.csv_reader import Table, parse_table, plain_name
from fastbreak.inputs.text.totals import total_rows

_SECONDS = {
    "ms|millis(?:econds)?": 1e-3,
    's|secs?|seconds?|sek(?:unden)?|secondes|segundos|secondi|"': 1.0,
    "m|mins?|minutes?|minuten|minutos|minuti|'": 60.0,
    "h|hrs?|hours?": 3600.0,
}
_DURATION = "duration|dauer|duree|duracion|durata|duur|interval|effort"
_TIME = f"t|time|timestamp|datetime|timer|elapsed|zeit|temps|tiempo|tempo|tijd|czas|{_DURATION}"
_POWER = "w|watts?|power|pwr|mmp|leistung|puissance|potencia|potenza|vermogen|moc"
_NOT_POWER = "kg|wkg|kw|kj|left|right|balance|phase|zone|target|accumulated|normalized|np|percent"
_BEST = "best|peak|max|mmp|record"
_CLOCK = re.compile(r"(?:.*[ T])??(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?) ?([ap]m)?", re.IGNORECASE)
_AMOUNT = re.compile(r"(\d+(?:[.,]\d+)?) ?([a-z]+|['\"]) ?")
_DAY_S = 86_400.0


def read_power_table(data: bytes, source: str) -> tuple[np.ndarray, np.ndarray] | dict[float, float]:
    """Return a ride's times and powers, or the best powers by duration if the table holds those."""
    table = parse_table(
        data,
        source,
        is_header=lambda names: not _missing(names),
        expected="a time or a duration, and a power, such as 'duration_s,watts'",
        missing=_missing,
    )
    power = max(_power_columns(table.names), key=lambda name: any(table.cells[name]))
    clock = max(_time_columns(table.names), key=lambda name: len(set(table.cells[name])))
    unit = _unit(clock) or _unit(plain_name(table.cells[clock][0]), alone=True)
    if not re.search(r"\d", table.cells[clock][0] + table.cells[power][0]):
        table = table.without([0])  # a row of units
    table = table.without(total_rows(table))
    watts = table.with_cells(
        power, [re.sub(r"(?i) ?w(atts?)?$", "", cell) for cell in table.cells[power]]
    ).numbers(power, allow_missing=True)
    time = _times(table, clock, unit)
    known = np.isfinite(time) & np.isfinite(watts)
    if known.any() and _holds_bests(table, clock, power, time[known], watts[known]):
        return _bests(table, power, time, watts)
    return time + _DAY_S * np.append(0, np.cumsum(np.abs(np.diff(time) + _DAY_S) < 3600)), watts


def _has_word(name: str, words: str) -> bool:
    return any(re.fullmatch(words, word) for word in name.split("_"))


def _unit(name: str, alone: bool = False) -> float | None:
    """Return the seconds in the unit that a heading names."""
    sizes = [
        size
        for words, size in _SECONDS.items()
        if (re.fullmatch(words, name) if alone else _has_word(name, words))
    ]
    return sizes[0] if len(sizes) == 1 else None


def _power_columns(names: Sequence[str]) -> list[str]:
    found = [
        name
        for name in names
        if _has_word(name, f"(?:{_POWER})(?:in)?(?:watts)?") and not _has_word(name, _NOT_POWER)
    ]
    # Beside a mean power, a maximum is the highest moment within each effort or sample.
    return sorted(found, key=lambda name: (_has_word(name, "max|maximum|min|minimum"), name.count("_")))


def _time_columns(names: Sequence[str]) -> list[str]:
    return [name for name in names if _has_word(name, _TIME) or (name != "m" and _unit(name, alone=True))]


def _missing(names: Sequence[str]) -> str:
    lacks = {"no time or duration": not _time_columns(names), "no power in watts": not _power_columns(names)}
    return " and ".join(column for column, lacking in lacks.items() if lacking)


def _times(table: Table, name: str, unit: float | None) -> np.ndarray:
    """Read numbers in the heading's unit or in seconds, amounts such as "5 min", clock times and dates."""
    spelt = np.array([_spelt_seconds(cell) for cell in table.cells[name]])
    plain = [cell if math.isnan(value) else "" for cell, value in zip(table.cells[name], spelt, strict=True)]
    values = table.with_cells(name, plain).numbers(name, allow_missing=True)
    in_milliseconds = np.nan_to_num(values).max() > 1e11  # since 1970
    return np.where(np.isnan(spelt), values * (unit or (1e-3 if in_milliseconds else 1.0)), spelt)


def _spelt_seconds(cell: str) -> float:
    if ":" in cell:
        if math.isfinite(moment := seconds(cell)) or not (clock := _CLOCK.fullmatch(cell)):
            return moment
        hours, minutes, rest = int(clock[1] or 0), int(clock[2]), number(clock[3])
        if clock[1] is None and clock[3].isdigit() and (clock[4] or clock.start(2)):  # a time of day
            hours, minutes, rest = minutes, int(clock[3]), 0.0
        if clock[4]:
            hours = hours % 12 + 12 * (clock[4].lower() == "pm")
        return hours * 3600 + minutes * 60 + rest
    amounts = _AMOUNT.findall(cell.lower()) if not _AMOUNT.sub("", cell.lower()) else []
    return (
        sum(number(count) * (_unit(word, alone=True) or math.nan) for count, word in amounts)
        if amounts
        else math.nan
    )


def _holds_bests(table: Table, clock: str, power: str, time: np.ndarray, watts: np.ndarray) -> bool:
    """Tell best powers from a ride, by the headings or else by the uneven durations and the falling power."""
    order = np.argsort(time)
    steps, changes = np.diff(time[order]), np.diff(watts[order])
    if time.min() <= 0 or time.min() > _DAY_S:
        return False
    falls = changes.size > 0 and (changes <= 0).mean() > 0.7 and watts[order[0]] > 1.1 * watts[order[-1]]
    if _has_word(clock, _DURATION) or _has_word(power, _BEST):
        return bool(falls or time.size < 30)
    if not falls or time.size < 10 or np.quantile(steps, 0.75) > 2 * np.quantile(steps, 0.25):
        return bool(falls)
    if _has_word(clock, _TIME) or (changes > 0).mean() > 0.02:
        return False
    raise InputError(
        f"{table.source} may be a ride or a table of best powers: "
        f"change the heading {table.headings[clock]!r} to 'time_s' or 'duration_s'"
    )


def _bests(table: Table, power: str, time: np.ndarray, watts: np.ndarray) -> dict[float, float]:
    best: dict[float, float] = {}
    for index in np.flatnonzero(np.isfinite(time) & (watts > 0)).tolist():
        if not 20 < watts[index] <= MOST_WATTS:
            raise InputError(
                f"{table.where(power, index)}: {watts[index]:g} is no rider's best power in watts"
            )
        duration = round(time[index]) if abs(time[index] - round(time[index])) < 0.05 else float(time[index])
        best[duration] = max(float(watts[index]), best.get(duration, 0.0))
    # A curve with a row for every second would weigh its long end most.
    usual: dict[float, float] = {duration: best[duration] for duration in DURATIONS_S if duration in best}
    return usual if len(best) > 2 * len(DURATIONS_S) and len(usual) > len(DURATIONS_S) / 3 else best
