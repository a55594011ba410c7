"""What an analysis records of itself, so that it can be repeated: its arguments, its input and its code."""

import functools
import hashlib
import inspect
import json
import math
import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd
import xarray as xr

from fastbreak.modelling.revision import code_revision, package_versions
from fastbreak.request.provenance import MODEL_ATTRS
from fastbreak.request.recall import revision_of
from fastbreak.results.datasets import as_result, is_lazy, shown_coords
from fastbreak.version import __version__
from fastbreak_sweeps import RUN_ATTR, run_record

Analysis = TypeVar("Analysis", bound=Callable[..., xr.Dataset])

MOST_LISTED = 10_000  # values of an array. Of a longer one, only the ends and a digest are kept.
_NOT_OF_THE_ANSWER = ("result", "progress")
_TABLE_OF_QUANTILES = 101


def recorded(analysis: Analysis) -> Analysis:
    """Add the record to the answer of a function that analyses its argument `result`."""
    signature = inspect.signature(analysis)

    @functools.wraps(analysis)
    def run(*given: Any, **named: Any) -> xr.Dataset:
        start = time.perf_counter()
        try:
            bound = signature.bind(*given, **named)
        except TypeError:
            return analysis(*given, **named)  # for Python's own message
        bound.apply_defaults()
        arguments = bound.arguments
        arguments.update({name: list(each) for name, each in arguments.items() if isinstance(each, Iterator)})
        if (result := arguments.get("result")) is not None:
            result = arguments["result"] = as_result(result)
        answer = analysis(*bound.args, **bound.kwargs)
        options = {name: each for name, each in arguments.items() if name not in _NOT_OF_THE_ANSWER}
        seconds = None if is_lazy(answer) else time.perf_counter() - start
        return answer.assign_attrs(analysis_attrs(analysis, options, result, answer, seconds))

    return cast(Analysis, run)


def analysis_attrs(
    analysis: Callable[..., Any],
    arguments: Mapping[str, Any],
    result: xr.Dataset | None,
    answer: xr.Dataset,
    seconds: float | None,
    computed: int | None = None,
) -> dict[str, Any]:
    """Return the attributes that record an analysis. The answer's own say which model it ran, if any."""
    arguments = {name: each for name, each in arguments.items() if name != "model"}  # `model` records it
    record: dict[str, Any] = {"function": analysis.__name__, "arguments": as_json(arguments)}
    attrs: dict[str, Any] = {}
    if result is not None:
        attrs = {
            name: result.attrs[name] for name in (*MODEL_ATTRS, "inputs", "study") if name in result.attrs
        }
        lost = [
            name
            for name, each in shown_coords(result).items()
            if name not in answer.coords or answer[name].dims != each.dims
        ]
        record["result"] = {
            "sizes": as_json(dict(result.sizes)),
            "coordinates": {name: as_json(result[name]) for name in lost},
            "revision": revision_of(result),
            "package_versions": result.attrs.get("package_versions"),
            **({"analysis": earlier} if (earlier := record_of(result)) else {}),
        }
    return attrs | {
        "source": f"fastbreak {__version__}",
        "package_versions": package_versions(),
        "revision": code_revision(frozenset({analysis.__module__})),
        "analysis": json.dumps(record, ensure_ascii=False),
        RUN_ATTR: run_record(seconds, computed),
    }


def record_of(answer: xr.Dataset) -> dict[str, Any]:
    """Return what an analysis recorded. Any other result has nothing here, or an attribute of the user's."""
    with suppress(TypeError, ValueError):
        if (record := dict(json.loads(answer.attrs.get("analysis", "")))).get("function"):
            return record
    return {}


def as_json(value: Any) -> Any:
    """Describe an argument in plain JSON, in a way that is the same in every process."""
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else str(value)
    if isinstance(value, Mapping):
        return {str(key): as_json(each) for key, each in value.items()}
    if hasattr(value, "ppf") or hasattr(value, "icdf"):
        return _distribution(value)
    if isinstance(value, pd.DataFrame):
        return {str(name): as_json(value[name].values) for name in value}
    if isinstance(value, xr.DataArray | xr.Variable):
        return {"dims": as_json(value.dims), "values": _array(value.values)}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, list | tuple | range | set | frozenset) and len(value) <= MOST_LISTED:
        return list(map(as_json, sorted(value) if isinstance(value, set | frozenset) else value))
    if hasattr(value, "__array__") or isinstance(value, list | tuple | range):
        return _array(np.asarray(value))
    if is_dataclass(value) and not hasattr(value, "length_m"):  # a course's profile is in the coordinates
        return {field.name: as_json(getattr(value, field.name)) for field in fields(value)}
    return str(getattr(value, "name", type(value).__name__))


def _array(values: np.ndarray) -> Any:
    values = values.astype(str) if values.dtype.kind in "MmO" else values
    if values.size <= MOST_LISTED:
        return as_json(values.tolist())
    ends = {"first": values.item(0), "last": values.item(-1)}
    return {
        "shape": values.shape,
        **as_json(ends),
        "sha256": hashlib.sha256(values.tobytes()).hexdigest(),
    }


def _distribution(spread: Any) -> dict[str, Any]:
    """Name one of SciPy's with its arguments. Any other is also given as a table of its quantiles."""
    from scipy import stats

    family = getattr(spread, "dist", None)
    if type(getattr(stats, str(getattr(family, "name", "")), None)) is type(family) and family is not None:
        return {"distribution": family.name, "args": as_json(spread.args), "kwds": as_json(spread.kwds)}
    shares = (np.arange(_TABLE_OF_QUANTILES) + 0.5) / _TABLE_OF_QUANTILES
    inverse = getattr(spread, "ppf", None) or spread.icdf
    name = type(spread).__name__ if " at 0x" in str(spread) else str(spread)
    return {
        "distribution": name,
        "shares": as_json(shares),
        "quantiles": as_json(np.asarray(inverse(shares))),
    }
