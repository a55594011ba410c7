"""`fastbreak.calibrate`."""

import time
from collections.abc import Iterable, Mapping
from typing import Any

import xarray as xr

from fastbreak.analysis.common import check_confidence
from fastbreak.analysis.fitting.fit import Fit
from fastbreak.analysis.fitting.observations import Observed, observations, opened
from fastbreak.analysis.fitting.uncertainty import with_uncertainty
from fastbreak.analysis.record import analysis_attrs
from fastbreak.core.errors import InputError, unknown
from fastbreak.modelling.discovery import DEFAULT_MODEL, ModelName, find_model
from fastbreak.modelling.model import Model
from fastbreak.request.build import build_scan
from fastbreak.request.inputs import name_list
from fastbreak.request.provenance import model_to_run
from fastbreak.request.sampling import checked_ends
from fastbreak_sweeps import compute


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
    fit = Fit.of(base, seen, ends)

    best, weights = fit.best(seed)
    answer = with_uncertainty(fit, best, weights, confidence)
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
