"""Weather as an hourly forecast that was saved from Open-Meteo."""

import re
import warnings
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from itertools import compress
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from fastbreak.core.errors import InputError
from fastbreak.inputs.text.columns import Glossary, check_agree
from fastbreak.inputs.weather.conditions import Weather
from fastbreak.inputs.weather.headings import converted, named_for
from fastbreak.inputs.weather.open_meteo import Document

# Open-Meteo's name for each quantity, and its older spelling.
_VARIABLES = {
    "wind_kmh": ("wind_speed_10m", "windspeed_10m"),
    "wind_from_deg": ("wind_direction_10m", "winddirection_10m"),
    "temperature_c": ("temperature_2m",),
}
_STATISTIC = re.compile(r"_(?:max|min|mean|spread|anomaly)(?:_|$)")
_KEPT_S = 48 * 3600  # a result keeps its weather, and no race needs a fortnight of it
_WIDEST_GAP_S = 3 * 3600


def read_forecast(
    document: Document, source: str, start: str | datetime | None, glossary: Glossary
) -> Weather:
    """The hours of a forecast from the start of the race until its first gap that is too wide to bridge."""
    times, series = _times(document, source), _series(document, source, glossary)
    covered = f"{times[0].isoformat(timespec='minutes')} to {times[-1].isoformat(timespec='minutes')}"
    if start is None:
        raise InputError(
            f"{source} is a forecast for {covered}, so it needs the race's start time, such as "
            f"{times[0]:%Y-%m-%d}T13:10. Give it as --start, or as start in read_weather or a study"
        )
    began = _start(start, document, times[0], source)
    shown = began.isoformat(timespec="minutes")
    if not times[0] <= began < times[-1]:
        raise InputError(f"start is {shown}, but {source} covers only {covered}")
    elapsed = np.array([(time - began).total_seconds() for time in times])
    first = int(np.flatnonzero(elapsed <= 0)[-1])
    given = np.asarray(np.isfinite(list(series.values())).all(axis=0))
    series = {quantity: _bridged(quantity, elapsed, values) for quantity, values in series.items()}
    usable = np.isfinite(list(series.values())).all(axis=0) & (elapsed <= _KEPT_S)
    kept = slice(first, first + int(np.append(usable[first:], False).argmin()))
    if elapsed[kept].size < 2:
        lacking = " or ".join(key for key in series if np.isnan(series[key][first : first + 2]).any())
        raise InputError(f"{source} has no values for the hour of the start, {shown}, that give {lacking}")
    if gaps := [f"{time:%H:%M on %d %B}" for time in compress(times[kept], ~given[kept])]:
        warnings.warn(
            f"{source} lacks a value at {', '.join(gaps)}, so the hours around were used", stacklevel=3
        )
    values = {quantity: tuple(column[kept].tolist()) for quantity, column in series.items()}
    place = [document.get("latitude"), document.get("longitude")]
    return Weather(
        Path(source).name,
        elapsed_s=tuple(elapsed[kept].tolist()),
        wind_kmh=values.get("wind_kmh", ()),
        wind_from_deg=values.get("wind_from_deg", ()),
        temperature_c=values.get("temperature_c", ()),
        elevation_m=float(document["elevation"]) if _is_number(document.get("elevation")) else None,
        start=shown,
        location=tuple(np.array(place, float).tolist()) if all(map(_is_number, place)) else (),
    )


def _bridged(quantity: str, elapsed: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Fill in the values that are missing between two near ones."""
    if not (known := np.isfinite(values)).any():
        return values
    is_angle = quantity == "wind_from_deg"
    line = np.interp(
        elapsed, elapsed[known], np.unwrap(values[known], period=360) if is_angle else values[known]
    )
    is_near = np.pad(np.diff(elapsed[known]) <= _WIDEST_GAP_S, 1)[np.cumsum(known)]
    return np.where(known | ~is_near, values, line % 360 if is_angle else line)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e15


def _times(document: Document, source: str) -> list[datetime]:
    """Open-Meteo writes all its hours with one offset from UTC, even across a change to summer time."""
    offset, stamps = document.get("utc_offset_seconds"), document["hourly"].get("time")
    if offset is None or not _is_number(offset) or abs(offset) >= 86_400:
        raise InputError(f"{source}: utc_offset_seconds is {offset!r}, but must be the seconds ahead of UTC")
    if not isinstance(stamps, list) or len(stamps) < 2:
        raise InputError(f"{source}: hourly.time must be a list of two times or more")
    clock = timezone(timedelta(seconds=offset))
    times: list[datetime] = []
    for index, stamp in enumerate(stamps):
        try:
            time = datetime.fromtimestamp(stamp, UTC) if _is_number(stamp) else datetime.fromisoformat(stamp)
            times.append(time.astimezone(clock) if time.tzinfo else time.replace(tzinfo=clock))
        except (TypeError, ValueError, OverflowError, OSError):
            raise InputError(f"{source}: hourly.time[{index}] is {stamp!r}, which is not a time") from None
        if index and times[-1] <= times[-2]:
            raise InputError(f"{source}: hourly.time[{index}] is {stamp!r}, but the times must rise")
    return times


def _series(document: Document, source: str, glossary: Glossary) -> dict[str, np.ndarray]:
    hourly, keys = document["hourly"], {}
    glossary.meet(list(hourly))
    glossary.check_named_were_met()
    for quantity, names in _VARIABLES.items():
        # With several models, each key ends in a model's name. One for another region has no values.
        modelled = [key for key in hourly if key.startswith(tuple(f"{name}_" for name in names))]
        found = (
            [key for key in hourly if named_for(glossary, key) == quantity]
            or [key for key in names if key in hourly][-1:]
            or [key for key in modelled if not _STATISTIC.search(key) and _has_values(hourly[key])]
        )
        check_agree(f"{source} holds several models", {key: hourly[key] for key in found}, quantity)
        if found:
            keys[quantity] = found[0]
    winds = len(keys.keys() - {"temperature_c"})
    if not keys or winds == 1 or (not winds and any(re.match("wind_?(speed|dir)", key) for key in hourly)):
        raise InputError(
            f"{source} lacks hourly values that a race needs: ask Open-Meteo for "
            f"hourly={','.join(names[0] for names in _VARIABLES.values())}"
        )
    return {quantity: _column(document, source, quantity, key) for quantity, key in keys.items()}


def _has_values(values: object) -> bool:
    return isinstance(values, list) and any(value is not None for value in values)


def _column(document: Document, source: str, quantity: str, key: str) -> np.ndarray:
    """One variable in our unit, with NaN for a missing value."""
    values, unit = document["hourly"][key], document["hourly_units"].get(key)
    count = len(document["hourly"]["time"])
    if not isinstance(values, list) or len(values) != count:
        raise InputError(f"{source}: hourly.{key} must be a list of {count} values, one for each time")
    if not isinstance(unit, str):
        raise InputError(f"{source}: hourly_units gives no unit for {key}")
    for index, value in enumerate(values):
        if value is not None and not _is_number(value):
            raise InputError(f"{source}: hourly.{key}[{index}] is {value!r}, but must be a number")
    unit = unit.encode("ascii", "ignore").decode()  # a shell that saves the file may garble the degree sign
    return converted(quantity, np.array(values, float), unit, lambda at: f"{source}, hourly.{key}[{at}]")


def _start(start: object, document: Document, first: datetime, source: str) -> datetime:
    """The start as an instant. Without an offset of its own, it is read on the forecast's clock."""
    began = start
    if isinstance(start, str) and ":" in start:  # a bare date would pass for midnight
        with suppress(ValueError):
            began = datetime.fromisoformat(start.strip())
    if not isinstance(began, datetime):
        raise InputError(f"start is {start!r}, but must be a date and a time, such as {first:%Y-%m-%d}T13:10")
    if began.tzinfo:
        return began
    on_its_clock = began.replace(tzinfo=first.tzinfo)
    if _is_another_clock(str(document.get("timezone")), on_its_clock):
        warnings.warn(
            f"the start was read as {on_its_clock.isoformat(timespec='minutes')}, on the clock of {source}, "
            "which may not be the local one that day. End the start with its offset from UTC to be sure",
            stacklevel=2,
        )
    return on_its_clock


def _is_another_clock(zone: str, time: datetime) -> bool:
    """Whether a forecast is in GMT, as it is unless asked otherwise, or misses a change of the clocks."""
    with suppress(KeyError, ValueError, OSError):
        return zone in ("GMT", "UTC") or time.astimezone(ZoneInfo(zone)).utcoffset() != time.utcoffset()
    return False
