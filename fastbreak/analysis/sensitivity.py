"""Finds which parameters matter, by their Sobol indices."""

import math
import warnings
from collections.abc import Collection, Iterable, Mapping
from numbers import Real
from typing import Any, Unpack

import numpy as np
import xarray as xr

from fastbreak.analysis.common import (
    check_confidence,
    refuse_names,
    refuse_with_a_result,
    superseded,
    usual_result,
)
from fastbreak.analysis.record import recorded
from fastbreak.analysis.sobol import blank_answer, design, statistics
from fastbreak.api.sweep import sweep
from fastbreak.core.errors import InputError
from fastbreak.modelling.discovery import DEFAULT_MODEL, ModelName, find_model, known_rows
from fastbreak.request.build import expanded_keywords
from fastbreak.request.docstrings import documented
from fastbreak.request.keywords import AnyKeywords
from fastbreak.request.provenance import MODEL_ATTRS, model_to_show
from fastbreak.request.recall import recall
from fastbreak.request.sampling import quantiles
from fastbreak.request.spot_check import spot_check
from fastbreak.request.value_types import Spread
from fastbreak.results.codes import (
    GAPS,
    NO_ATTACK,
    code_names,
    codes_named,
    flag_name,
    flag_of,
    is_flag,
    is_unsolved,
    needed_to_tell_wins,
    wins,
)
from fastbreak.results.datasets import Source, as_result, check_axis, check_variable, coords_without, pieces

MOST_VALUES = 2**21  # held at a time
_DRAW = "sobol_draw"


@recorded
@documented()
def sensitivity(
    result: Source | None = None,
    *,
    vary: Mapping[str, Spread] | Iterable[str] | None = None,
    of: str = "time_gap",
    fill: float | None = None,
    samples: int = 4096,
    confidence: float = 0.95,
    seed: int = 0,
    model: ModelName | None = None,
    **parameters: Unpack[AnyKeywords],
) -> xr.Dataset:
    """Estimate first-order and total Sobol indices, by `scipy.stats.sobol_indices`, with their intervals.

    Points with no attack are never dropped, since the parameters would then depend on each other. They
    count as a time gap of 0, because the rider finishes in the peloton. Any other result needs `fill`.

    Args:
        result: a result, a selection from one, or the path of a scan. By default there is none, and `model`
            and `parameters` say what is held fixed.
        vary: the result's axes to vary, each of whose values is equally likely. The default is all of them.
            A mapping from parameters to `(low, high)` or SciPy distributions runs the model instead. Axes
            that do not vary stay in the answer.
        of: the variable to explain, or "wins", which is 1 where the attack wins and 0 elsewhere. The
            default is "time_gap", or "time_gap_s" where there is only that, or else the only result.
        fill: the value to count where `of` is NaN or infinite. By default such a point is refused.
        samples: a power of 2, by default 4,096. With d parameters, samples × (d + 2) points are needed.
        confidence: the coverage of the bootstrap intervals. The default is 0.95.
        seed: picks the points. The default is 0.
        model: the model to run if there is no result, or your own if it made a stored result. The default
            is "optimize".
        **parameters: the model's keywords, if there is no result.

    Returns:
        A Dataset of `first_order` and `total_order` along `parameter`, each with `_low` and `_high`; the
        `mean` and `variance` of `of`; and `filled`, the share of points that took the fill. The indices are
        NaN where `of` is constant, or where a point that was drawn is pending, failed or missing.

    Examples:
        >>> import fastbreak as fb
        >>> indices = fb.sensitivity(vary={"energy": (0.6, 2), "mu": (0, 10)}, beta=0.3, samples=64)
        >>> indices.total_order.idxmax().item()
        'energy'
    """
    check_confidence(confidence)
    if fill is not None and not (isinstance(fill, Real) and math.isfinite(fill)):
        raise InputError(f"fill is {fill!r}, but must be a finite number")
    if result is not None:
        refuse_with_a_result(result := as_result(result), model, parameters)
    if result is None or isinstance(vary, Mapping):
        names, source = _solved_draws(result, vary, of, samples, seed, model, parameters)
        source, of = _needed(source, of)
        picks, drawn = {}, [_DRAW]
    else:
        source, of = _needed(result, of)
        picks = _grid_draws(source, vary, samples, seed)
        names = drawn = list(picks)

    kept = {dim: size for dim, size in source.sizes.items() if dim not in drawn}
    answer = blank_answer(kept, names, coords_without(source, *drawn))
    answer.attrs = {
        "title": f"Sobol indices of {of}",
        "of": of,
        "samples": samples,
        "confidence": confidence,
        "seed": seed,
    }
    if not picks:
        answer.attrs["model_revision"] = source.attrs["revision"]
    answer.attrs |= {name: source.attrs[name] for name in MODEL_ATTRS if name in source.attrs}
    gapless = _codes_with_no_gap(source) if fill is None and of in GAPS else []
    for piece in pieces(kept, max(1, MOST_VALUES // (samples * (len(names) + 2)))):
        part = source.isel(piece).drop_vars(source.coords).isel(picks).compute()
        values, filled = _values(xr.broadcast(part)[0].transpose(*kept, _DRAW), of, fill, gapless)
        by_matrix = values.reshape(-1, len(names) + 2, samples).swapaxes(0, 1)
        for name, found in (statistics(by_matrix, confidence, seed) | {"filled": filled}).items():
            target = answer.variables[name].isel(piece).values  # a view
            target[...] = found.reshape(target.shape)
    if unsolved := int(answer["mean"].isnull().sum()):
        warnings.warn(
            f"missing, pending or failed points leave {unsolved:,} set(s) of indices NaN", stacklevel=2
        )
    return answer


def _grid_draws(result: xr.Dataset, vary: Any, samples: int, seed: int) -> dict[str, xr.Variable]:
    if vary is None:
        vary = [dim for dim, size in result.sizes.items() if size > 1]
    wanted = vary if isinstance(vary, Iterable) and not isinstance(vary, str) else [vary]
    names = list(dict.fromkeys(check_axis(result, name) for name in wanted))
    return {
        name: xr.Variable(_DRAW, (shares * result.sizes[name]).astype(np.int64))
        for name, shares in zip(names, design(names, samples, seed), strict=True)
    }


def _solved_draws(
    result: xr.Dataset | None,
    vary: Any,
    of: str,
    samples: int,
    seed: int,
    named: ModelName | None,
    fixed: Mapping[str, Any],
) -> tuple[list[str], xr.Dataset]:
    """Return the parameters that vary, and the model's lazy result at the points of the design."""
    origin = None if result is None else recall(result, named)
    model = origin.model if origin else find_model(named or DEFAULT_MODEL)
    spreads = quantiles(known_rows(model), "vary", vary)
    if origin and result is not None:
        fixed = origin.keywords(result, without=superseded(model, spreads))
        spot_check(origin, result)
    if both := [name for name in spreads if fixed.get(name) is not None]:
        raise InputError(f"{both[0]} is both fixed and in vary: give it only once")
    draws = {
        name: xr.DataArray(spreads[name](shares), dims=_DRAW)
        for name, shares in zip(spreads, design(list(spreads), samples, seed), strict=True)
    }
    given = expanded_keywords(model, {**fixed, **draws})
    solver = model.solver_for(given)
    variables = _variables(of, solver.meanings.values(), solver.usual_results)
    return list(spreads), sweep(model=model, variables=variables, **given)


def _variables(of: str, meanings: Collection[str], offered: Collection[str]) -> list[str]:
    """List the variables that must be read beside a flag whose codes have these meanings."""
    if of == "wins":
        return needed_to_tell_wins(meanings, offered)
    return [usual_result(of, offered)]


def _needed(result: xr.Dataset, of: str) -> tuple[xr.Dataset, str]:
    """Return only the variables that must be read, and the name of what is explained."""
    refuse_names(result, ["parameter"])
    flag = result[flag_name(result)] if of == "wins" else flag_of(result)
    meanings = code_names(flag).values() if flag is not None and of == "wins" else ()
    names = [
        check_variable(result, name) for name in _variables(of, meanings, list(map(str, result.data_vars)))
    ]
    if of != "wins" and is_flag(result[of := names[0]]):
        raise InputError(f"of is {of!r}, whose codes have no variance to share out: try 'wins'")
    return result[names if flag is None else [flag.name, *names]], of


def _codes_with_no_gap(result: xr.Dataset) -> list[int]:
    """List the codes at which the model looked for an attack and found none, so that the gap counts as 0."""
    flag, attacks = flag_of(result), model_to_show(result).attacks if "model" in result.attrs else None
    is_given = attacks and (not attacks.best or any(name in result.coords for name in attacks.parameters))
    return [] if flag is None or is_given else codes_named(flag, NO_ATTACK)


def _values(
    part: xr.Dataset, of: str, fill: float | None, gapless: list[int]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the values to explain, which are NaN where unsolved, and the share of them that were filled."""
    if of == "wins":
        values = wins(part).values
        return values, np.zeros(values.shape[:-1])
    flag, values = flag_of(part), part[of].values.astype(float)
    codes = np.zeros(values.shape) if flag is None else flag.values
    blank = ~np.isfinite(values) & ~is_unsolved(codes)
    if fill is None and (unexplained := blank & ~np.isin(codes, gapless)).any():
        raise InputError(
            f"{of} has no value at {unexplained.mean():.1%} of the points drawn, as where there is no "
            "attack: give fill, the value to count there, or narrow the ranges"
        )
    values[blank] = fill or 0.0
    values[is_unsolved(codes)] = np.nan
    return values, blank.mean(axis=-1)
