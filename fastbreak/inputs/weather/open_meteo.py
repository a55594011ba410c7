"""Open-Meteo's two formats, JSON and CSV, as one document."""

import json
import re
from typing import Any

import numpy as np

from fastbreak.core.errors import InputError
from fastbreak.inputs.text.csv_reader import parse_table, plain_name
from fastbreak.inputs.text.numerals import readings

Document = dict[str, Any]


def forecast_document(text: str, source: str) -> Document | None:
    """The forecast in a file, laid out as in Open-Meteo's JSON, or None if the file is a table by km."""
    if text.lstrip().startswith(("{", "[")):
        return _from_json(text, source)
    return _from_csv(text, source) if "utc_offset_seconds" in plain_name(text[:500]) else None


def _from_json(text: str, source: str) -> Document:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is not valid JSON: {error}") from None
    if isinstance(document, list):
        if len(document) != 1:
            raise _several(source, len(document))
        document = document[0]
    if isinstance(document, dict) and document.get("error"):
        raise InputError(f"{source} holds no forecast but an error: {document.get('reason')}")
    for key in ("hourly", "hourly_units"):
        if not isinstance(document, dict) or not isinstance(document.get(key), dict):
            raise InputError(f"{source} has no {key!r}, so it is not an hourly forecast from Open-Meteo")
    return dict(document)


def _from_csv(text: str, source: str) -> Document:
    """Two rows on the place come first. Tables of the current, hourly and daily values may follow."""
    facts, *tables = re.split(r"(?i)[\r\n](?=[^\r\n]*\btime\b(?! ?zone))", text)
    hourly = max(tables or [text], key=lambda table: len(re.findall(r":00\b|\d{9}", table)))
    place = parse_table(
        facts.encode(), source, is_header=lambda names: "utc_offset_seconds" in names, expected=""
    )
    if len(place.rows) > 1:
        raise _several(source, len(place.rows))
    table = parse_table(hourly.encode(), source, is_header=lambda names: "time" in names, expected="a time")
    document: Document = {name: _value(cells[0]) for name, cells in place.cells.items()}
    document |= {"hourly": {"time": list(map(_value, table.cells["time"]))}, "hourly_units": {}}
    for name, heading in table.headings.items():
        if name.startswith(("wind", "temperature")):
            variable, _, unit = heading.partition("(")
            values = table.numbers(name, allow_missing=True).tolist()
            document["hourly"][plain_name(variable)] = [
                None if np.isnan(value) else value for value in values
            ]
            document["hourly_units"][plain_name(variable)] = unit.rstrip(")") or None
    return document


def _value(cell: str) -> float | str:
    return min(readings(cell).values(), key=abs, default=cell)


def _several(source: str, count: int) -> InputError:
    return InputError(
        f"{source} holds {count} forecasts, but must hold one. For weather that differs from place to place, "
        "write a table by km"
    )
