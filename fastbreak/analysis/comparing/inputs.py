"""Puts two results on the points that they share, and says how their inputs and their records differ."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fastbreak.analysis.record import record_of
from fastbreak.inputs.courses.stored import is_same_course
from fastbreak.inputs.options import COURSE
from fastbreak.request.provenance import is_users, model_to_show
from fastbreak.request.recall import revision_of
from fastbreak.results.datasets import as_text, is_text, pieces, shown_coords
from fastbreak_sweeps import RUN_ATTR, alike, as_run_record

Pair = tuple[xr.Dataset, xr.Dataset]

_ORDINALS = ("first", "second")
_MOST_SHOWN = 4


def shared_points(first: xr.Dataset, second: xr.Dataset) -> tuple[Pair, list[str]]:
    """Return the two on the same axes, which may be left empty, and a line for each axis that differs."""
    pair, lines = [first, second], []
    for dim in dict.fromkeys(map(str, (*first.dims, *second.dims))):
        for side, each in enumerate(pair):  # a fixed value is an axis of one value
            if dim not in each.dims and dim in each.coords and not each[dim].ndim:
                pair[side] = each.expand_dims(dim)
        if not all(dim in each.dims for each in pair):
            continue  # the variables that lie along it will say so
        if not all(dim in each.xindexes for each in pair):
            if (sizes := [each.sizes[dim] for each in pair])[0] != sizes[1]:
                lines.append(f"{dim} has {sizes[0]:,} points in the first, but {sizes[1]:,} in the second")
                pair = [each.isel({dim: slice(0)}) for each in pair]
            continue
        axes = [_plain(each[dim].values) for each in pair]
        if axes[0].shape == axes[1].shape and _alike(*axes).all():
            continue
        places = _matched(*axes)
        for ordinal, axis, kept in zip(_ORDINALS, axes, places, strict=True):
            if (others := np.delete(axis, kept)).size:
                lines.append(f"only the {ordinal} has {dim} = {_listed(others)}")
        pair = [each.isel({dim: _as_slice(kept)}) for each, kept in zip(pair, places, strict=True)]
    return (pair[0], pair[1]), lines


def _plain(values: np.ndarray) -> np.ndarray:
    return values.astype(float) if values.dtype.kind in "iufb" else as_text(values)


def _alike(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """A value that should be 0 has the rounding of the others, but a logarithmic axis has none such."""
    if first.dtype.kind != second.dtype.kind:
        return np.zeros(np.broadcast_shapes(first.shape, second.shape), bool)
    is_near_zero = first.dtype.kind == "f" and (first * second <= 0)
    return np.asarray(alike(first, second) | (is_near_zero & alike(first, second, is_axis=False)))


def _matched(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the places in each axis of the values that both have, in the order of the first."""
    if first.dtype.kind != second.dtype.kind:
        return np.empty(0, int), np.empty(0, int)
    values, places = np.unique(second, return_index=True)
    nearest = pd.Index(values).get_indexer(first, method="nearest" if first.dtype.kind == "f" else None)
    own = np.flatnonzero((nearest >= 0) & _alike(first, values[nearest]))
    own = np.sort(own[np.unique(nearest[own], return_index=True)[1]])
    return own, places[nearest[own]]


def _as_slice(places: np.ndarray) -> slice | np.ndarray:
    if not places.size:
        return slice(0)
    return slice(places[0], places[-1] + 1) if (np.diff(places) == 1).all() else places


def _listed(values: np.ndarray) -> str:
    words = [
        f"{each:.12g}" if isinstance(each, float) else str(each)
        for each in values.ravel()[:_MOST_SHOWN].tolist()
    ]
    return ", ".join(words) + f" and {values.size - _MOST_SHOWN:,} more" * (values.size > _MOST_SHOWN)


def _contrast(name: str, first: object, second: object) -> str:
    return f"{name} is {first} in the first, but {second} in the second"


def other_inputs(pair: Pair) -> Iterator[str]:
    """Compare all but the axes, of two results that are on the same ones."""
    if (names := [_model_in_words(each) for each in pair])[0] != names[1]:
        yield _contrast("the model", *names)
    yield from _coordinates(pair)
    yield from _settings(pair)
    for ordinal, own, other in zip(_ORDINALS, pair, pair[::-1], strict=True):
        if extra := [str(name) for name in own.data_vars if name not in other.data_vars]:
            yield f"only the {ordinal} has the variable {_listed(np.array(extra))}"
    for name in (name for name in pair[0].variables if name in pair[1].variables):
        first, second = (each[name] for each in pair)
        if {*first.dims} != {*second.dims} and name in pair[0].data_vars:
            yield _contrast(
                str(name), *(f"along ({', '.join(map(str, each.dims))})" for each in (first, second))
            )
        units = dict.fromkeys(each.attrs["units"] for each in (first, second) if "units" in each.attrs)
        if len(units) > 1:
            yield _contrast(f"the unit of {name}", *units)
    asked = [
        {"function": record.get("function"), **record.get("arguments", {})} for record in map(record_of, pair)
    ]
    for name in {**asked[0], **asked[1]} if all(each["function"] for each in asked) else ():
        if (values := [json.dumps(each.get(name)) for each in asked])[0] != values[1]:
            yield _contrast(name, *values) if max(map(len, values)) < 200 else f"{name} differs"


def _model_in_words(result: xr.Dataset) -> str:
    return f"{result.attrs.get('model', 'not named')}" + " (a user's own)" * is_users(result)


def _coordinates(pair: Pair) -> Iterator[str]:
    coords = [shown_coords(each) for each in pair]
    labels = {
        name for each in pair for name, setting in model_to_show(each).settings.items() if setting.key != name
    }
    for name in {**coords[0], **coords[1]}:
        found = [each.get(name) for each in coords]
        if (name in labels and not any(each is not None and each.ndim for each in found)) or all(
            name in each.xindexes for each in pair
        ):
            continue  # a single weather is told by its record, and the axes have been compared
        if found[0] is None or found[1] is None:
            yield _contrast(
                name,
                *(
                    "unset" if each is None else _listed(each[(slice(_MOST_SHOWN + 1),) * each.ndim].values)
                    for each in found
                ),
            )
        elif unlike := _first_unlike(found[0].variable, found[1].variable):
            yield _contrast(f"a value of {name}" if found[0].ndim or found[1].ndim else name, *unlike)


def _first_unlike(first: xr.Variable, second: xr.Variable) -> tuple[str, str] | None:
    sizes = {**first.sizes, **second.sizes}
    for piece in pieces(sizes, 2**20) if all(sizes.values()) else ():
        values = [
            _plain(each.to_base_variable().set_dims(sizes).isel(piece).values).ravel()
            for each in (first, second)
        ]
        same = (
            _alike(*values)
            if is_text(first) or is_text(second)
            else alike(values[0], values[1], is_axis=False)
        )
        for at in np.flatnonzero(~same)[:1]:
            return _listed(values[0][at]), _listed(values[1][at])
    return None


def _settings(pair: Pair) -> Iterator[str]:
    model = model_to_show(pair[0])
    for name, setting in model.settings.items():
        has = [setting.key in each.coords for each in pair]
        if name != COURSE.name and has[0] != has[1]:
            yield f"only the {_ORDINALS[has[1]]} has {name}"
        elif (
            name != COURSE.name and all(has) and _first_unlike(*(each[setting.key].variable for each in pair))
        ):
            yield f"{name} differs"
        elif name == COURSE.name and all(has) and all(each[name].size for each in pair):
            courses = [setting.recalled(each) for each in pair]
            for label in (label for label in courses[0] if label in courses[1]):
                if not is_same_course(
                    courses[0][label], courses[1][label], has_geometry="weather" in model.settings
                ):
                    yield f"the course {label} has another profile or track"


def notes(pair: Pair) -> Iterator[str]:
    """Say how the records differ in what does not make the two unequal."""
    facts: list[dict[str, Any]] = []
    for result in pair:
        versions = (each.partition(" ") for each in str(result.attrs.get("package_versions", "")).split(", "))
        run = json.loads(as_run_record(result.attrs.get(RUN_ATTR)) or "{}")
        facts.append({name: version for name, _, version in versions if version})
        facts[-1] |= {
            "the revision": revision_of(result),
            "the date": run.get("date"),
            "the CPU": run.get("cpu"),
        }
        facts[-1]["the run time"] = run.get("seconds") and f"{run['seconds']:.3g} s"
    for name in {**facts[0], **facts[1]}:
        if facts[0].get(name) != facts[1].get(name):
            yield _contrast(name, *(each.get(name) or "not recorded" for each in facts))
    if pair[0].attrs.get("model_source") != pair[1].attrs.get("model_source"):
        yield "the text of the model differs"
