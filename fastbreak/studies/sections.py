"""Turns each section of a study into keywords of a model."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from fastbreak.core.errors import InputError
from fastbreak.inputs.courses.course import Course
from fastbreak.inputs.courses.example import EXAMPLE
from fastbreak.inputs.courses.reading import read_course
from fastbreak.inputs.options import COURSE
from fastbreak.modelling.discovery import any_built_in, known_rows
from fastbreak.modelling.model import Model
from fastbreak.modelling.options import CASES, LabelledInput, Option, Setting
from fastbreak.modelling.quantities import Parameter
from fastbreak.request.ranges import parse_values, spaced
from fastbreak.request.sampling import sampled
from fastbreak.studies.document import Document, check_kind, check_table, unknown_key

PARAMETER_SECTIONS = ("axes", "fixed", "sample")

_NUMBER = (float,)
_RANGE = {"start": _NUMBER, "stop": _NUMBER, "count": _NUMBER, "log": (bool,)}
_DESIGN = {"count": _NUMBER, "method": (str,), "seed": (int,), "log": (list,)}
_ROUTE = {"path": (str,), "name": (str,), "smoothing_m": _NUMBER, "track": (int,)}
_PROFILE = {"x": (list,), "h": (list,), "name": (str,), "length_m": _NUMBER}
_CASES = {"path": (str,), "ignore": (list,)}


def keywords(model: Model, document: Document) -> dict[str, Any]:
    """Return the keywords that a study gives a model. Its cases are read separately."""
    rows = known_rows(model)
    _check_names(rows, document)
    given: dict[str, Any] = {name: _axis(rows[name], each) for name, each in document.get("axes", {}).items()}
    given |= {name: _fixed(name, value) for name, value in document.get("fixed", {}).items()}
    if "sample" in document:
        given |= _sample(rows, document["sample"])
    options = [option for option in any_built_in().options if option.name in document]
    return given | {option.name: _option(option, document[option.name]) for option in options}


def _option(option: Option, entry: Any) -> Any:
    """Read a setting now, so that a fault in it is reported with the study's name."""
    if option.name == COURSE.name:  # a study says more of a course than a keyword can
        entry = list(map(_course, entry)) if isinstance(entry, list) else _course(entry)
    return option.labelled(entry) if isinstance(option, Setting) else entry


def cases_entry(document: Document) -> tuple[str, list[str]]:
    """Return the path of the study's cases, and the columns to ignore."""
    entry = _with_path(document["cases"])
    check_table("[cases]", entry, _CASES, ["path"])
    for name in entry.get("ignore", []):
        check_kind("a column to ignore", name, (str,))
    return entry["path"], entry.get("ignore", [])


def anchored(document: Document, folder: Path) -> Document:
    """Put the study's `folder` before the paths of its input files, which are written relative to it."""

    def anchor(entry: Any, option: Option | None) -> Any:
        if isinstance(entry, list):
            return [anchor(each, None) for each in entry]
        if isinstance(entry, dict) and "path" in entry:
            return {**entry, "path": anchor(entry["path"], None)}
        if isinstance(entry, dict) and isinstance(option, LabelledInput) and option.is_several(entry):
            return {label: each if label == "name" else anchor(each, None) for label, each in entry.items()}
        if not isinstance(entry, str) or (entry == EXAMPLE and not (folder / entry).is_file()):
            return entry
        return str(folder / Path(entry).expanduser())

    files = {option.name: option for option in (CASES, *any_built_in().options) if option.is_file}
    return {key: anchor(entry, files[key]) if key in files else entry for key, entry in document.items()}


def _with_path(entry: Any) -> Any:
    return {"path": entry} if isinstance(entry, str) else entry


def _check_names(rows: Mapping[str, Parameter], document: Document) -> None:
    homes: dict[str, str] = {}
    for section in PARAMETER_SECTIONS:
        options = _DESIGN if section == "sample" else {}
        for name in document.get(section, {}):
            if name not in rows and name not in options:
                raise unknown_key(f"[{section}]", name, [*options, *rows])
            if homes.setdefault(name, section) != section:
                raise InputError(f"{name} is in both [{homes[name]}] and [{section}]: give it once")


def _axis(row: Parameter, value: Any) -> np.ndarray:
    pieces = [_piece(row, each) for each in (value if isinstance(value, list) else [value])]
    return pieces[0] if len(pieces) == 1 else np.concatenate([[], *pieces])


def _piece(row: Parameter, value: Any) -> np.ndarray:
    name = row.name
    check_kind(f"a value of {name}", value, (float, str, dict))
    if isinstance(value, dict):
        check_table(f"the range of {name}", value, _RANGE, ["start", "stop", "count"])
        return spaced(name, **value)
    return np.atleast_1d(parse_values(name, value, row.allowed) if isinstance(value, str) else float(value))


def _fixed(name: str, value: Any) -> float:
    if isinstance(value, list | dict) or (isinstance(value, str) and ":" in value):
        raise InputError(f"{name} in [fixed] must be one number: several values go under [axes]")
    check_kind(f"{name} in [fixed]", value, _NUMBER)
    return float(value)


def _sample(rows: Mapping[str, Parameter], table: Mapping[str, Any]) -> dict[str, xr.DataArray]:
    check_table("[sample]", table, {**dict.fromkeys(rows, (list,)), **_DESIGN}, ["count"])
    for name in table.get("log", []):
        check_kind("a name in log", name, (str,))
    design = {key: value for key, value in table.items() if key in _DESIGN}
    return sampled(rows, {key: value for key, value in table.items() if key not in design}, **design)


def _course(given: Any) -> Course:
    check_kind("a course", given, (str, dict))
    entry = _with_path(given)
    if "path" not in entry and ("x" in entry or "h" in entry):
        check_table("the course", entry, _PROFILE, ["x", "h"])
        for value in (*entry["x"], *entry["h"]):
            check_kind("a value of the course's x or h", value, _NUMBER)
        return Course.from_profile(**entry)
    check_table("the course", entry, _ROUTE, ["path"])
    course = read_course(**entry)
    if course.mended:
        warnings.warn(f"mended in {entry['path']}: {'; '.join(course.mended)}", stacklevel=2)
    return course
