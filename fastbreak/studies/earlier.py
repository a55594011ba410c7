"""Lets an earlier result stand for a study. It holds all its inputs, so no other file is needed."""

import os
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from fastbreak.core.errors import InputError
from fastbreak.core.quantities import PARAMETERS, any_physical
from fastbreak.modelling.model import Model, Preset
from fastbreak.models.registry import DEFAULT_MODEL, find_model
from fastbreak.request import cases
from fastbreak.request.build import build_scan
from fastbreak.request.recall import Origin, recall, scan_record, stored_coordinates
from fastbreak.request.spot_check import spot_check
from fastbreak.studies.document import Document, parse_study
from fastbreak.studies.overrides import displaced, overridden
from fastbreak.studies.study import (
    Study,
    as_text,
    changes_the_scan,
    overriding_names,
    read_study,
    study_of_flags,
)
from fastbreak_sweeps import Place, Scan, describe, full_path, is_zarr_name

_HDF5 = b"\x89HDF"
_MOST_LISTED = 10_000  # values of an axis, in a recorded study


def load_study(source: str | os.PathLike[str], flags: Document, given: Mapping[str, Any]) -> Study:
    """Read a study file or an earlier result. The flags, and the keywords `given` in Python, override it."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"study is a {type(source).__name__}, but must be the path of a study or of a result"
        )
    path = Path(source).expanduser()
    return _study_of_result(source, flags, given) if is_result(path) else read_study(path, flags, given)


def python_study(
    source: str | os.PathLike[str],
    model: str | None,
    output: Mapping[str, Any],
    parameters: Mapping[str, Any],
) -> Study:
    """Lay the arguments of `fb.sweep` over a study or an earlier result. One that is None is not given."""
    output, given = (
        {key: each for key, each in table.items() if each is not None} for table in (output, parameters)
    )
    flags: Document = {"output": {"path": output.pop("path")}} if "path" in output else {}
    study = load_study(source, flags | ({"model": find_model(model).name} if model else {}), given)
    return replace(study, output=study.output | output, text="" if output else study.text)


def is_result(path: Path) -> bool:
    """Say whether a name stands for a stored result, finished or not, and not for a study file."""
    if path.suffix.lower() == ".csv":
        raise InputError(f"{path} is no study: give a table of cases as --cases {path}")
    if path.is_file():
        with path.open("rb") as file:
            return file.read(len(_HDF5)) == _HDF5 or path.suffix.lower() == ".nc"
    return path.is_dir() or not (path.exists() or path.suffix.lower() == ".toml")


def _study_of_result(source: str | os.PathLike[str], flags: Document, given: Mapping[str, Any]) -> Study:
    result, origin = _recalled(source)
    options, names = {**flags, **given}, overriding_names(flags, given)
    model, parameters = find_model(flags.get("model", origin.model_name)), origin.keywords(result)
    columns = [name for name, value in parameters.items() if cases.DIMENSION in getattr(value, "dims", ())]
    gone = displaced([*names, *_set_by_presets(model, options)]).union(columns if "cases" in options else ())
    gone.update(_defaults(origin, parameters))
    kept = {name: value for name, value in parameters.items() if name not in gone}
    new = study_of_flags(flags, kept)
    same_results = model is origin.model and any_physical(names) <= any_physical(parameters)
    variables = [name for name in origin.variables if name not in names] if same_results else None
    return Study(
        model.name,
        {**kept, **new.parameters, **given},
        {**_own_output(source, new.output.get("path")), "variables": variables, **new.output},
        _amended(result.attrs.get("study", ""), flags, names, columns)
        if _is_as_swept(source, result) and not given
        else "",
    )


def _recalled(source: str | os.PathLike[str] | Place) -> tuple[xr.Dataset, Origin]:
    with stored_coordinates(source) as result:
        origin = recall(result)
        if not _is_as_swept(source, result):
            spot_check(origin, result)
    return result, origin


def _is_as_swept(source: str | os.PathLike[str] | Place, result: xr.Dataset) -> bool:
    """Tell a scan from a selection or a join that xarray saved, which carries the scan's attributes too."""
    if record := scan_record(result):
        return bool(record.get("sizes") == result.sizes)
    return not full_path(source).is_file()  # the engine hides the record of a folder or an unfinished scan


def _own_output(source: str | os.PathLike[str], out: str | None) -> dict[str, Any]:
    """Return how a scan is stored, and its own place as the output. A copy by xarray may have neither."""
    try:
        stored = describe(source)
    except InputError:
        return {}
    place = full_path(out or stored.home)
    output = {
        "path": stored.home,
        **vars(stored.storage),
        "shards": stored.storage.shards and place == stored.home,
    }
    if place != stored.home and is_zarr_name(place) != (stored.layout == "zarr"):
        del output["compress"]  # each format has its own default
    return output


def _set_by_presets(model: Model, options: Mapping[str, Any]) -> list[str]:
    """List the parameters that presets such as `field` set. Their stored values must not win over these."""
    presets = [each for each in model.options if isinstance(each, Preset) and each.name in options]
    return [name for each in presets for name in each.expand(options[each.name], model, {})]


def _defaults(origin: Origin, parameters: Mapping[str, Any]) -> list[str]:
    """List the values that may just have been filled in, so that the flags are free to have no use for them.

    One that chooses the solver, as a physical parameter does in the paper's models, is not among them.
    """
    rows, plain = origin.model.rows, origin.model.solver({"course"} & {*origin.names}).parameters
    return [
        name
        for name in plain
        if np.ndim(parameters.get(name, ())) == 0 and parameters[name] == rows[name].default
    ]


def extended_record(path: Place, study: Study, whole: Scan) -> str:
    """Return the study of `whole`, which is the scan at `path` as `study` extends it, or "" if none fits."""
    with suppress(InputError):
        alone = build_scan(study.model or DEFAULT_MODEL, study.parameters)
        if study.text and alone.identity == whole.identity and not _changed(alone, whole):
            return study.text
    old, origin = _recalled(path)
    grown = _changed(build_scan(origin.model_name, origin.keywords(old)), whole)
    if not all(name in PARAMETERS and whole.sizes.get(name, np.inf) <= _MOST_LISTED for name in grown):
        return ""
    axes = {name: whole.inputs[name].values.tolist() for name in grown}
    return _amended(old.attrs.get("study", ""), {"axes": axes}, grown, ())


def _changed(first: Scan, second: Scan) -> list[str]:
    return [
        name
        for name in {**first.inputs, **second.inputs}
        if name not in first.inputs.keys() & second.inputs.keys()
        or not np.array_equal(first.inputs[name].values, second.inputs[name].values)
    ]


def _amended(text: str, flags: Document, names: list[str], columns: Collection[str]) -> str:
    if not (text and changes_the_scan(flags)):
        return text
    with suppress(InputError):
        study = parse_study(text)
        # The result keeps its other sampled columns, where a study would draw them afresh.
        if not displaced(names).intersection(study.get("sample", {})):
            return as_text(overridden(study, flags, names, columns))
    return ""
