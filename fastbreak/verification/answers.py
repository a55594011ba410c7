"""Checks the answers of the analyses, which hold no results of a model to recompute."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from fastbreak.core.errors import InputError
from fastbreak.modelling.model import Model
from fastbreak.request.provenance import model_to_run
from fastbreak.results.codes import code_names, flag_attrs
from fastbreak.results.datasets import check_variable
from fastbreak.verification.report import Report

_SHARES = ("win_chance", "caught_chance", "over_limit_chance", "failed_share")
_INDICES = ("first_order", "total_order")
_ROUNDING = 1e-6
_WIDEST_MARGIN = 1e-3  # of a boundary's value


def either_side(answer: xr.Dataset, named: Model | None) -> xr.Dataset:
    """Turn the answer of `boundaries` into a result with a point just below and just above each boundary."""
    if not {"model", "along"} <= answer.attrs.keys():
        raise InputError("these boundaries do not say which model made them: find them again to check them")
    boundary, width, below, above = (
        answer[check_variable(answer, name)].compute() for name in ("boundary", "width", "below", "above")
    )
    along, model = answer.attrs["along"], model_to_run(answer, named)
    solver, domain = model.solver_for([*map(str, answer.coords), along]), model.rows[along].domain
    if domain.whole:
        sides = [boundary - width, boundary]
    else:
        # The reference puts a boundary a little elsewhere, so step away from it, but not past the next one.
        share = min(100 * max(row.tolerance.absolute for row in solver.results), _WIDEST_MARGIN)
        margin: Any = share * abs(boundary)
        for step in (-1, 1) if "crossing" in boundary.dims else ():
            margin = np.fmin(margin, abs(boundary.shift(crossing=step) - boundary) / 2)
        margin = np.maximum(margin, width / 2)
        inside = np.nextafter([domain.low, domain.high], [domain.high, domain.low])
        sides = [(boundary + sign * margin).clip(*inside) for sign in (-1, 1)]
    values, codes = (
        xr.Variable.concat([each.variable for each in pair], "side") for pair in (sides, (below, above))
    )
    codes.attrs = flag_attrs(code_names(below))
    coords = {**answer.coords, along: values, "side": ["below", "above"]}
    return xr.Dataset({solver.flag: codes}, coords, answer.attrs)


def holds_statistics(answer: xr.Dataset) -> bool:
    """Say whether a Dataset is the answer of `robustness`, `sensitivity` or `summarize`."""
    return any(name in answer.data_vars for name in (*_SHARES, *_INDICES, "share"))


def check_statistics(answer: xr.Dataset) -> Report:
    """Test every point for consistency. The draws are not kept, so nothing can be recomputed."""
    mismatches = [
        f"{rule} at {count:,} point(s)" for rule, wrong in _rules(answer) if (count := int(wrong.sum()))
    ]
    points = max(each.size for each in answer.data_vars.values())
    model = str(answer.attrs.get("model", "an analysis"))
    return Report(model, points, {"failed": 0, "pending": 0}, {}, {}, tuple(mismatches))


def _rules(answer: xr.Dataset) -> Iterator[tuple[str, xr.DataArray]]:
    for name in (
        name for name in (*_SHARES, "win_chance_low", "win_chance_high", "filled") if name in answer
    ):
        yield f"{name} is outside 0 to 1", (answer[name] < 0) | (answer[name] > 1)
    if all(name in answer for name in _SHARES):
        total = answer[list(_SHARES)].to_dataarray().sum("variable", skipna=False)
        yield "the shares do not sum to 1", abs(total - 1) > _ROUNDING
    order = [("win_chance_low", "win_chance"), ("win_chance", "win_chance_high")]
    for low, high in (*order, *((f"{name}_low", f"{name}_high") for name in _INDICES)):
        if low in answer and high in answer:
            yield f"{low} is above {high}", answer[low] > answer[high] + _ROUNDING
    for name in (name for name in ("variance", "total_order") if name in answer):
        yield f"{name} is negative", answer[name] < 0
    if "share" in answer:
        yield (
            "the shares sum to more than 1",
            answer["share"].sum([dim for dim in answer.dims if dim == "code"]) > 1 + _ROUNDING,
        )
    for name in (str(name).removesuffix("_min") for name in answer if str(name).endswith("_min")):
        for inner in (
            each for each in (f"{name}_mean", f"{name}_quantile") if {each, f"{name}_max"} <= answer.keys()
        ):
            slack = _ROUNDING * abs(answer[inner])
            outside = (answer[inner] < answer[f"{name}_min"] - slack) | (
                answer[inner] > answer[f"{name}_max"] + slack
            )
            yield f"{inner} lies outside the extremes", outside
