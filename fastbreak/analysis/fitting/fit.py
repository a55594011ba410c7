"""The least-squares problem of a fit, and the search for its best parameters."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy import optimize

from fastbreak.analysis.common import Lines, model_result
from fastbreak.analysis.fitting.observations import Observations
from fastbreak.core.errors import InputError
from fastbreak.request.recall import recall
from fastbreak.request.sampling import unit_draws

_STARTS = 3  # the best of the points that are tried first, from each of which SciPy descends
_STEP = 1e-4  # of a parameter, in the differences that give the Jacobian
_NO_VALUE = 1e3  # the misfit of an observation that the model does not give, against that of an even guess


@dataclass(frozen=True, eq=False)
class Fit:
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
    def of(cls, base: xr.Dataset, seen: Observations, ends: Mapping[str, tuple[float, float]]) -> "Fit":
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
        shape = list(base.sizes.values())
        numbers = xr.Variable(list(base.sizes), np.arange(np.prod(shape, dtype=int)).reshape(shape))
        points, places = np.unique(table([numbers])[0, at].astype(np.int64), return_inverse=True)
        lines, bounds = Lines(origin, base, list(base.sizes)), np.array(list(ends.values())).T
        return cls(lines, points, results, kinds, places, values[kinds, at], sigmas, list(ends), bounds)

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
                "observations, as where it finds no attack: widen the ranges, or leave those observations out"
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
