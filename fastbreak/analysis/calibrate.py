"""Fits a model's parameters to observed results."""

import time
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy import optimize, stats

from fastbreak.analysis.common import Lines, check_confidence, model_result
from fastbreak.analysis.observations import Observations, Observed, observations, opened
from fastbreak.analysis.record import analysis_attrs
from fastbreak.core.errors import InputError, unknown
from fastbreak.modelling.discovery import DEFAULT_MODEL, ModelName, find_model
from fastbreak.modelling.model import Model
from fastbreak.request.build import build_scan
from fastbreak.request.inputs import name_list
from fastbreak.request.provenance import model_to_run
from fastbreak.request.recall import recall
from fastbreak.request.sampling import checked_ends, unit_draws
from fastbreak_sweeps import compute

_STARTS = 3  # the best of the points that are tried first, from each of which SciPy descends
_STEP = 1e-4  # of a parameter, in the differences that give the Jacobian
_UNSEEN = (
    1e-5  # a direction in which the fit changes by less, against the most, is one that the data cannot see
)
_ALIKE = 0.99  # the correlation at which two estimates can hardly be told apart
_NO_VALUE = 1e3  # the misfit of an observation that the model does not give, against that of an even guess


def calibrate(
    observed: Observed,
    model: ModelName | None = None,
    *,
    vary: Mapping[str, tuple[float, float]],
    of: str | Iterable[str] | None = None,
    sigma: float | Mapping[str, float] | None = None,
    confidence: float = 0.95,
    seed: int = 0,
    **parameters: Any,
) -> xr.Dataset:
    """Fit parameters to observed results by `scipy.optimize.least_squares`, and give their uncertainty.

    It warns of parameters that the data cannot determine or tell apart, and of an estimate at an end of its
    range. The errors are those of a linear model round the best fit, with independent normal errors.

    Args:
        observed: a Dataset whose variables are results and whose coordinates are the parameters at which
            they were seen, or a DataFrame or CSV file with a column for each. NaN is not observed.
        model: the model to fit. The default is the one that `observed` names, or else "optimize".
        vary: `(low, high)` for each parameter to fit.
        of: the results to fit to. By default, all that are observed.
        sigma: the standard deviation of the observations, or a mapping with one for each result. A variable
            or column such as `time_gap_sigma` gives one for each point. By default it is estimated.
        confidence: the coverage of the intervals. The default is 0.95.
        seed: picks the points from which the search starts. The default is 0.
        **parameters: the model's other keywords, such as a course, if `observed` does not have them.

    Returns:
        Along `parameter`: `estimate`, its `standard_error`, the ends `estimate_low` and `estimate_high` of
        its interval, and its `correlation` with each `other_parameter`. The error is infinite for a parameter
        that the data do not determine. Along `result`: the `observations` and their `rms_residual`.

    Raises:
        InputError: for bad input, or if the model gives no value at some observation, even at its best fit.

    Examples:
        >>> import fastbreak as fb
        >>> seen = fb.optimize(energy=[0.8, 1.0, 1.2], mu=3)[["time_gap"]]
        >>> fb.calibrate(seen, vary={"mu": (0, 10)}).estimate.round(4).item()
        3.0
    """
    start, observed = time.perf_counter(), opened(observed)
    check_confidence(confidence)
    is_named = model is None and "model" in getattr(observed, "attrs", {})
    chosen = model_to_run(observed) if is_named else find_model(model or DEFAULT_MODEL)
    ends = _ranges(chosen, vary, parameters)
    fixed = {name: value for name, value in parameters.items() if value is not None}
    seen = observations(observed, chosen, None if of is None else name_list("of", of), sigma, [*ends, *fixed])
    middle = {name: sum(each) / 2 for name, each in ends.items()}
    base = compute(build_scan(chosen, {**seen.conditions, **fixed, **middle}, []))
    fit = _Fit.of(base, seen, ends)

    best, weights = fit.best(seed)
    answer = _labelled(fit, best, weights, confidence)
    conditions = {
        name: each for name, each in base.coords.variables.items() if name not in (*ends, *answer.coords)
    }
    answer = answer.assign_coords({name: each for name, each in conditions.items() if not each.ndim})
    answer.attrs = {
        "title": f"Parameters of {chosen.name} fitted to observations",
        **fit.lines.origin.attrs_of(base),
    }
    arguments = {
        "observed": seen.values,
        "conditions": {name: each for name, each in conditions.items() if each.ndim},
        "vary": ends,
        "sigma": seen.sigmas,
        "confidence": confidence,
        "seed": seed,
    }
    return answer.assign_attrs(
        analysis_attrs(calibrate, arguments, None, answer, time.perf_counter() - start)
    )


def _ranges(model: Model, vary: object, fixed: Mapping[str, Any]) -> dict[str, tuple[float, float]]:
    if not (isinstance(vary, Mapping) and vary):
        raise InputError(f"vary is {vary!r}, but must map parameters to (low, high), as in {{'mu': (0, 10)}}")
    for name in vary:
        if name not in model.rows:
            raise unknown("parameter", name, model.rows)
        if model.rows[name].domain.whole:
            raise InputError(f"{name} is a whole number, so it cannot be fitted: try each of its values")
        if fixed.get(name) is not None:
            raise InputError(f"{name} is both fixed and in vary: give it only once")
    return {name: checked_ends(model.rows[name], each, log=False) for name, each in vary.items()}


@dataclass(frozen=True, eq=False)
class _Fit:
    """Each observation is one of the `results`, at one of the `points`, which are lines of a result.

    Attributes:
        kinds, places: for each observation, the number of its result and of its point.
        sigmas: their standard deviations, or None if they are to be estimated.
    """

    lines: Lines
    points: np.ndarray
    results: list[str]
    kinds: np.ndarray
    places: np.ndarray
    values: np.ndarray
    sigmas: np.ndarray | None
    names: list[str]
    ends: np.ndarray

    @classmethod
    def of(cls, base: xr.Dataset, seen: Observations, ends: Mapping[str, tuple[float, float]]) -> "_Fit":
        origin, sizes = recall(base), dict(seen.values.sizes)
        results = [model_result(origin, name) for name in seen.values.data_vars]
        for dim in base.sizes.keys() - sizes.keys():
            raise InputError(f"{dim} has several values, but the observations do not vary along it: give one")
        if seen.sigmas and (lacking := [name for name in results if name not in seen.sigmas]):
            raise InputError(
                f"sigma is given for {next(iter(seen.sigmas))} but not for {lacking[0]}: "
                "give it for all or none"
            )

        def table(columns: Iterable[Any]) -> np.ndarray:
            return np.array(
                [xr.as_variable(each).to_base_variable().set_dims(sizes).values.ravel() for each in columns],
                float,
            )

        values = table(seen.values[name] for name in results)
        kinds, at = np.nonzero(np.isfinite(values))
        sigmas = table(seen.sigmas[name] for name in results)[kinds, at] if seen.sigmas else None
        if sigmas is not None and not ((sigmas > 0) & np.isfinite(sigmas)).all():
            raise InputError("sigma must be a finite number > 0 at every observation")
        if not kinds.size:
            raise InputError(f"observed has no finite value of {' or '.join(results)}")
        numbers = xr.Variable(
            list(base.sizes),
            np.arange(np.prod(list(base.sizes.values()), dtype=int)).reshape(list(base.sizes.values())),
        )
        points, places = np.unique(table([numbers])[0, at].astype(np.int64), return_inverse=True)
        lines = Lines(origin, base, list(base.sizes))
        return cls(
            lines,
            points,
            results,
            kinds,
            places,
            values[kinds, at],
            sigmas,
            list(ends),
            np.array(list(ends.values())).T,
        )

    def errors(self, trials: np.ndarray) -> np.ndarray:
        """Return the model less the observations, with a row for each row of trial parameters."""
        changed = {
            name: np.tile(each, (self.points.size, 1))
            for name, each in zip(self.names, trials.T, strict=True)
        }
        found = self.lines.solve(self.points, changed, self.results)
        return np.asarray(
            np.array([found[name] for name in self.results])[self.kinds, self.places].T - self.values
        )

    def by_result(self, values: np.ndarray) -> np.ndarray:
        """Return the root mean square of some values of the observations, for each result."""
        counts = np.bincount(self.kinds, minlength=len(self.results))
        with np.errstate(invalid="ignore"):
            return np.asarray(np.sqrt(np.bincount(self.kinds, values**2, len(self.results)) / counts))

    def jacobian(self, at: np.ndarray) -> np.ndarray:
        steps = np.diag(_STEP * np.maximum(abs(at), 1e-2 * (self.ends[1] - self.ends[0])))
        trials = np.vstack([at + steps, at - steps, at]).clip(*self.ends)
        errors = self.errors(trials)
        is_known, count = np.isfinite(errors), at.size
        moved = np.where(is_known[:-1], (trials[:-1] - at).sum(axis=1, keepdims=True), 0)
        rises = np.where(is_known[:-1], errors[:-1] - errors[-1], 0)  # a side with no value leaves the other
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.nan_to_num(
                (rises[:count] - rises[count:]) / (moved[:count] - moved[count:]), posinf=0, neginf=0
            ).T

    def best(self, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the estimates, and the weights of the observations.

        With no sigma, each result is weighed by its size, and then by its own residuals if it has enough.
        """
        sizes = np.where((sizes := self.by_result(self.values)) > 0, sizes, 1.0)
        weights = 1 / (sizes[self.kinds] if self.sigmas is None else self.sigmas)
        shares = unit_draws(min(16 << len(self.names), 1024), len(self.names), seed).T
        trials = self.ends[0] + shares * (self.ends[1] - self.ends[0])
        costs = (self._weighed(self.errors(trials), weights) ** 2).sum(axis=1)
        best = min(
            (self._descent(each, weights) for each in trials[costs.argsort()[:_STARTS]]),
            key=lambda each: each.cost,
        )
        if lacking := int((~np.isfinite(errors := self.errors(best.x[None])[0])).sum()):
            raise InputError(
                f"at its best fit the model gives no value for {lacking:,} of the {errors.size:,} "
                "observations, as "
                "where it finds no attack: widen the ranges, or leave those observations out"
            )
        counts = np.bincount(self.kinds)
        if (
            self.sigmas is None
            and len(self.results) > 1
            and counts[counts > 0].min() > 2 * len(self.names) + 2
        ):
            for _ in range(3):
                weights = (
                    1 / np.maximum(self.by_result(self.errors(best.x[None])[0]), 1e-7 * sizes)[self.kinds]
                )
                best = self._descent(best.x, weights)
        if not best.success:
            warnings.warn(f"the fit has not converged: {best.message}", stacklevel=3)
        return best.x, weights

    def _weighed(self, errors: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.where(
            np.isfinite(errors), errors * weights, _NO_VALUE * (1 + abs(self.values * weights).max())
        )

    def _descent(self, start: np.ndarray, weights: np.ndarray) -> Any:
        return optimize.least_squares(
            lambda at: self._weighed(self.errors(at[None])[0], weights),
            start,
            lambda at: self.jacobian(at) * weights[:, None],
            bounds=tuple(self.ends),
            x_scale=self.ends[1] - self.ends[0],
            xtol=1e-11,
            ftol=1e-12,
            gtol=None,
        )


def _covariance(fit: _Fit, at: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """Return the covariance for errors of weight 1, a mask of the undetermined parameters, and the rank."""
    jacobian = fit.jacobian(at) * weights[:, None]
    lengths = np.linalg.norm(jacobian, axis=0)
    is_idle = lengths * (fit.ends[1] - fit.ends[0]) <= 1e-7 * np.linalg.norm(fit.values * weights)
    lengths[is_idle] = np.inf
    _, strengths, directions = np.linalg.svd(
        np.vstack([jacobian / lengths, np.zeros((at.size, at.size))]), full_matrices=False
    )
    is_seen = strengths > _UNSEEN * max(strengths[0], 1.0)
    is_free = np.asarray((abs(directions[~is_seen]) > 1e-2).any(axis=0))
    if is_idle.any():
        _warn(
            fit,
            is_idle,
            "the observations do not depend on {} near the best fit, so its estimate means nothing",
        )
    if (is_free & ~is_idle).any():
        _warn(
            fit,
            is_free & ~is_idle,
            "the data cannot tell {} apart, so other values fit as well: fix one, or observe more",
        )
    scaled = directions[is_seen] / strengths[is_seen, None] / lengths
    return scaled.T @ scaled, is_free, int(is_seen.sum())


def _warn(fit: _Fit, chosen: np.ndarray, message: str) -> None:
    warnings.warn(message.format(" and ".join(np.array(fit.names)[chosen])), stacklevel=4)


def _labelled(fit: _Fit, at: np.ndarray, weights: np.ndarray, confidence: float) -> xr.Dataset:
    errors, (covariance, is_free, rank) = fit.errors(at[None])[0], _covariance(fit, at, weights)
    misfit, spare, spreads = (
        float(((errors * weights) ** 2).sum()),
        errors.size - rank,
        np.sqrt(np.diag(covariance)),
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        correlation = np.where(is_free | is_free[:, None], np.nan, covariance / np.outer(spreads, spreads))
    if (alike := np.nansum(abs(correlation - np.eye(at.size)) > _ALIKE, axis=0) > 0).any():
        _warn(fit, alike, f"the data can hardly tell {{}} apart: their correlation is above {_ALIKE}")
    if (at_end := (abs(at - fit.ends) <= 1e-6 * (fit.ends[1] - fit.ends[0])).any(axis=0) & ~is_free).any():
        _warn(
            fit,
            at_end,
            "the estimate of {} is at an end of its range, where its standard error is only a guide",
        )
    share = (1 + confidence) / 2
    if fit.sigmas is None:
        if not spare:
            warnings.warn("there are too few observations to estimate their error: give sigma", stacklevel=3)
        spreads, reach = (
            spreads * np.sqrt(misfit / spare if spare else np.nan),
            stats.t.ppf(share, max(spare, 1)),
        )
    else:
        reach = stats.norm.ppf(share)
        if spare and stats.chi2.sf(misfit, spare) < 1e-3:
            warnings.warn(
                f"the residuals are {np.sqrt(misfit / spare):.3g} times as large as sigma allows, "
                "so the model does "
                "not fit or sigma is too small, and the standard errors are too small too",
                stacklevel=3,
            )
    spreads = np.where(is_free, np.inf, spreads)
    low, high = (np.clip(at + sign * reach * spreads, *fit.ends) for sign in (-1, 1))
    counts = np.bincount(fit.kinds, minlength=len(fit.results))
    variables: dict[str, Any] = {
        "estimate": ("parameter", at, {"long_name": "estimate"}),
        "standard_error": ("parameter", spreads, {"long_name": "standard error of the estimate"}),
        "estimate_low": ("parameter", low, {"long_name": "estimate, low end of its interval"}),
        "estimate_high": ("parameter", high, {"long_name": "estimate, high end of its interval"}),
        "correlation": (
            ("parameter", "other_parameter"),
            correlation,
            {"long_name": "correlation of the estimates"},
        ),
        "observations": ("result", counts, {"long_name": "observations"}),
        "rms_residual": ("result", fit.by_result(errors), {"long_name": "root mean square of the residuals"}),
    }
    return xr.Dataset(
        variables, {"parameter": fit.names, "other_parameter": fit.names, "result": fit.results}
    )
