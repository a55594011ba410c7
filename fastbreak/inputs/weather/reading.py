"""From a user's file, or from what `weather=` was given, to a `Weather`."""

import os
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from fastbreak.core.errors import InputError, unknown
from fastbreak.inputs.text.decoding import legacy_texts, read_bytes, unicode_text
from fastbreak.inputs.weather.conditions import Weather
from fastbreak.inputs.weather.forecast import read_forecast
from fastbreak.inputs.weather.headings import weather_glossary
from fastbreak.inputs.weather.open_meteo import forecast_document
from fastbreak.inputs.weather.table import read_weather_table

_MAX_BYTES = 20_000_000
_KEYS = ("path", "start", "columns")


def read_weather(
    path: str | os.PathLike[str],
    *,
    start: str | datetime | None = None,
    columns: Mapping[str, str] | str | None = None,
) -> Weather:
    """Read the wind and temperature of a race, to pass as `weather=`. It makes no network call.

    Args:
        path: a CSV table with a header like `km,wind_kmh,wind_from_deg,temperature_c`, or an hourly
            forecast for one place that was saved from Open-Meteo as JSON or CSV.
        start: the date and time at which the race starts, such as `"2026-07-19T13:10+02:00"`. Without
            an offset from UTC it is read on the forecast's own clock. A forecast needs it, and a table
            refuses it. The default is None.
        columns: the headings to read, such as `{"wind_ms": "Anemometer"}`, or the same as
            `"wind_ms=Anemometer"`. By default the headings and the values decide.

    Returns:
        The weather, in km/h, degrees and °C.

    Examples:
        >>> import pathlib, tempfile
        >>> import fastbreak as fb
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     file = pathlib.Path(folder, "wind.csv")
        ...     _ = file.write_text("km,wind (m/s),direction\\n0,5,W\\n120,10,NW\\n")
        ...     weather = fb.read_weather(file)
        >>> weather.wind_kmh, weather.wind_from_deg
        ((18.0, 36.0), (270.0, 315.0))
    """
    data = read_bytes(path, _MAX_BYTES)
    text = unicode_text(data) or next((text for _, text in legacy_texts(data)), "")
    glossary = weather_glossary(columns)
    if document := forecast_document(text, str(path)):
        return read_forecast(document, str(path), start, glossary)
    weather = read_weather_table(data, str(path), glossary)
    if start is not None:
        raise InputError(f"start is given, but applies only to a forecast, and {path} is a table by km")
    return weather


def as_weather(value: object) -> Weather:
    """The weather that `weather=` names: a file, a table of its keywords, or a result's record."""
    if isinstance(value, Weather):
        return value
    if value is None:  # in a list, it stands for the air that the parameters give
        return Weather("none")
    given: dict[str, Any] = dict(value) if isinstance(value, Mapping) else {"path": value}
    if "name" in given:
        return Weather.from_record(given)
    for key in given.keys() - set(_KEYS):
        raise unknown("weather key", key, _KEYS)
    if given.get("path") is None:
        raise InputError("weather has no path: a start time applies only to a saved forecast")
    if not isinstance(given["path"], str | os.PathLike):
        raise InputError(f"weather is {value!r}, but must be one Weather, one file, or a path and a start")
    return read_weather(given["path"], start=given.get("start"), columns=given.get("columns"))
