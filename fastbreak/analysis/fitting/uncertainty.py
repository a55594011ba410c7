"""The errors of a fit's estimates, with warnings of those that the data do not determine."""

import warnings
from typing import Any

import numpy as np
import xarray as xr
from scipy import stats

from fastbreak.analysis.fitting.fit import Fit

_UNSEEN = 1e-5  # the data cannot see a direction in which the fit changes by less than this share of the most
_ALIKE = 0.99  # the correlation at which two estimates can hardly be told apart


def _covariance(fit: Fit, at: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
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


def _warn(fit: Fit, chosen: np.ndarray, message: str) -> None:
    warnings.warn(message.format(" and ".join(np.array(fit.names)[chosen])), stacklevel=4)


def with_uncertainty(fit: Fit, at: np.ndarray, weights: np.ndarray, confidence: float) -> xr.Dataset:
    errors = fit.errors(at[None])[0]
    covariance, is_free, rank = _covariance(fit, at, weights)
    misfit, spare = float(((errors * weights) ** 2).sum()), errors.size - rank
    spreads = np.sqrt(np.diag(covariance))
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
        spreads = spreads * np.sqrt(misfit / spare if spare else np.nan)
        reach = stats.t.ppf(share, max(spare, 1))
    else:
        reach = stats.norm.ppf(share)
        if spare and stats.chi2.sf(misfit, spare) < 1e-3:
            warnings.warn(
                f"the residuals are {np.sqrt(misfit / spare):.3g} times as large as sigma allows, "
                "so the model does not fit or sigma is too small, and the standard errors are too small too",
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
