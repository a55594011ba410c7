"""Lets an earlier result stand for a study. It holds all its inputs, so no other file is needed."""

import os
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from fastbreak.core.errors import InputError, if_readable
from fastbreak.modelling.discovery import DEFAULT_MODEL, ModelName, find_model
from fastbreak.modelling.model import Model
from fastbreak.request import cases
from fastbreak.request.build import build_scan
from fastbreak.request.provenance import is_users
from fastbreak.request.recall import Origin, own_dimensions, recall, scan_record, stored_coordinates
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

_SIGNATURES = (b"\x89HDF", b"PK\x03\x04")  # of netCDF, and of a zip archive, which may hold a Zarr store
_MOST_LISTED = 10_000  # values of an axis, in a recorded study


def load_study(
    source: str | os.PathLike[str], flags: Document, given: Mapping[str, Any], model: Model | None
) -> Study:
    """Read a study file or an earlier result. The flags, the keywords `given` and a model override it."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"study is a {type(source).__name__}, but must be the path of a study or of a result"
        )
    path = Path(source).expanduser()
    if is_result(path):
        return _study_of_result(source, flags, given, model)
    return read_study(path, flags, given, model)


def python_study(
    source: str | os.PathLike[str],
    named: ModelName | None,
    output: Mapping[str, Any],
    parameters: Mapping[str, Any],
) -> Study:
    """Lay the arguments of `fb.sweep` over a study or an earlier result. One that is None is not given."""
    output, given = (
        {key: each for key, each in table.items() if each is not None} for table in (output, parameters)
    )
    flags: Document = {"output": {"path": output.pop("path")}} if "path" in output else {}
    model = None if named is None else find_model(named)
    study = load_study(source, flags | ({"model": model.name} if model else {}), given, model)
    return replace(study, output=study.output | output, text="" if output else study.text)


def is_result(path: Path) -> bool:
    """Say whether a name stands for a stored result, finished or not, and not for a study file."""
    if path.suffix.lower() == ".csv":
        raise InputError(f"{path} is no study: give a table of cases as --cases {path}")
    if path.is_file():
        with path.open("rb") as file:
            return file.read(4) in _SIGNATURES or path.suffix.lower() == ".nc"
    return path.is_dir() or not (path.exists() or path.suffix.lower() == ".toml")


def _study_of_result(
    source: str | os.PathLike[str], flags: Document, given: Mapping[str, Any], model: Model | None
) -> Study:
    result, origin = _recalled(source, model)
    model, parameters = model or origin.model, origin.keywords(result)
    options, names = {**flags, **given}, overriding_names(model, flags, given)
    columns = [name for name, value in parameters.items() if cases.DIMENSION in getattr(value, "dims", ())]
    gone = displaced(model, [*names, *_set_by_presets(model, options)]).union(
        columns if "cases" in options else ()
    )
    gone.update(_defaults(origin, parameters))
    kept = {name: value for name, value in parameters.items() if name not in gone}
    new = study_of_flags(model, flags, kept)
    # Some keywords choose a solver with more results, as physical units do.
    same_results = model is origin.model and (
        model.solver_for([*kept, *names]).rows.keys() <= origin.solver.rows.keys()
    )
    is_as_swept = _is_as_swept(source, result)
    output = {
        **_own_output(source, new.output.get("path")),
        "variables": [name for name in origin.variables if name not in names] if same_results else None,
        "trajectory": is_as_swept and same_results and bool(own_dimensions(result)),
    }
    text = result.attrs.get("study", "") if is_as_swept and not given else ""
    return Study(
        model,
        {**kept, **new.parameters, **given},
        output | new.output,
        _amended(model, text, flags, names, columns),
    )


def _recalled(source: str | os.PathLike[str] | Place, model: Model | None) -> tuple[xr.Dataset, Origin]:
    with stored_coordinates(source) as result:
        # One of our results may be run again with another model, but a user's only with its own.
        origin = recall(result, model if is_users(result) else None)
        if not _is_as_swept(source, result):
            spot_check(origin, result)
    return result, origin


def _is_as_swept(source: str | os.PathLike[str] | Place, result: xr.Dataset) -> bool:
    """Tell a scan from a selection or a join that xarray saved, which carries the scan's attributes too."""
    if record := scan_record(result):
        return bool({**record.get("sizes", {}), **record.get("own_sizes", {})} == result.sizes)
    # The engine hides the record of a folder or an unfinished scan.
    return not (isinstance(place := full_path(source), Path) and place.is_file())


def _own_output(source: str | os.PathLike[str], out: str | None) -> dict[str, Any]:
    """Return how a scan is stored, and its own place as the output. A copy by xarray may have neither."""
    stored = None
    with if_readable():
        stored = describe(source)
    if stored is None:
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
    presets = [
        (each.expand, options[each.name]) for each in model.options if each.expand and each.name in options
    ]
    return [name for expand, value in presets for name in expand(value, model, {})]


def _defaults(origin: Origin, parameters: Mapping[str, Any]) -> list[str]:
    """List the values that may just have been filled in, so that the flags are free to have no use for them.

    One that chooses the solver, as a physical parameter does in the paper's models, is not among them.
    """
    rows, plain = origin.model.rows, origin.model.solver_for(origin.settings).parameters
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
    old, origin = _recalled(path, study.model)
    grown = _changed(build_scan(origin.model, origin.keywords(old)), whole)
    if not all(name in origin.model.rows and whole.sizes.get(name, np.inf) <= _MOST_LISTED for name in grown):
        return ""
    axes = {name: whole.inputs[name].values.tolist() for name in grown}
    return _amended(origin.model, old.attrs.get("study", ""), {"axes": axes}, grown, ())


def _changed(first: Scan, second: Scan) -> list[str]:
    return [
        name
        for name in {**first.inputs, **second.inputs}
        if name not in first.inputs.keys() & second.inputs.keys()
        or not np.array_equal(first.inputs[name].values, second.inputs[name].values)
    ]


def _amended(model: Model, text: str, flags: Document, names: list[str], columns: Collection[str]) -> str:
    if not (text and changes_the_scan(flags)):
        return text
    with suppress(InputError):
        study = parse_study(text)
        # The result keeps its other sampled columns, where a study would draw them afresh.
        if not displaced(model, names).intersection(study.get("sample", {})):
            return as_text(model, overridden(model, study, flags, names, columns))
    return ""
