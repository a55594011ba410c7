"""The sampler, which turns ranges and distributions of parameters into seeded points.

It draws points in the unit cube, and maps each coordinate through a parameter's quantile function.
"""

import math
import sys
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from difflib import get_close_matches
from numbers import Real
from typing import Any, TypeGuard

import numpy as np
import xarray as xr

from fastbreak.core.errors import InputError, unknown
from fastbreak.modelling.discovery import ModelName, any_built_in, find_model
from fastbreak.modelling.quantities import POSITIVE, Parameter
from fastbreak.request.docstrings import documented
from fastbreak.request.inputs import checked_field, name_list
from fastbreak.request.ranges import require_room
from fastbreak.request.value_types import Spread

DIMENSION = "sample"
METHODS = ("sobol", "latin_hypercube", "uniform")
MOST_POINTS = 2**30  # the length of SciPy's Sobol sequence
MOST_DRAWS = 2**20  # in an analysis

_HALF_SPACING = 0.5 / MOST_POINTS
_CUT_WORTH_A_WARNING = 0.01
_SLIP_OF_THE_PEN = 0.85  # how like one of our names an unknown one must be to be refused
# The order in which parameters of several models take the columns of one sample. It is frozen, since a seed
# must give the same points in every release. A new parameter need not be listed.
_SEEDED_ORDER = """
air_density crr peloton_mass_kg peloton_cda peloton_watts temperature_c wind_kmh wind_from_deg wind_share
drivetrain top_speed_kmh grip braking bunch_cornering tempo_cda tempo_watts finale_watts finale_km epsilon
gamma rolling refine steps delta mass_ratio draft endurance endurance_s rider_mass_kg cd_front rider_cda
drag_floor drag_decay cd_lurk position echelon_riders break_riders cp_watts w_prime_kj sustain_power
sustain_watts max_power max_watts mu fatigue_s energy energy_kj attack_power attack_watts chasers chase_cda
chase_cp_watts chase_w_prime_kj chase_max_watts reaction_s chase_km sprint_km km_to_go lead_s start_kmh
attack_position attack_km riders crash_rate omega beta
"""

Quantile = Callable[[np.ndarray], np.ndarray]  # from shares between 0 and 1 to values


@documented(options=False)
def sample(
    count: int,
    *,
    method: str = "sobol",
    seed: int = 0,
    log: Iterable[str] = (),
    model: ModelName | None = None,
    **ranges: Spread,
) -> dict[str, Any]:
    """Draw seeded points along the dimension `sample`, to pass as keywords to any model.

    Args:
        count: how many points to draw. Sobol points are spread most evenly at a power of 2.
        method: "sobol" (scrambled, the default), "latin_hypercube" or "uniform".
        seed: picks the points, and is 0 by default. The order of the parameters does not affect them.
        log: the parameters whose range is to be spread evenly in its logarithm. By default there is none.
        model: the model whose parameters these are. By default a parameter of one of fastbreak's own models
            keeps to its domain there, and any other may be any number.
        **ranges: `(low, high)` or a SciPy distribution for each parameter. A whole-number parameter takes
            both ends and all between. A distribution is cut off at the ends of the parameter's domain.

    Returns:
        A DataArray for each parameter, by its name.

    Examples:
        >>> import fastbreak as fb
        >>> from scipy import stats
        >>> points = fb.sample(64, energy=stats.norm(1.2, 0.1), mu=(0.1, 100), log=["mu"])
        >>> dict(fb.optimize(**points, beta=[0.2, 0.8]).sizes)
        {'sample': 64, 'beta': 2}
    """
    rows = _rows_of_any_model(ranges) if model is None else find_model(model).rows
    return sampled(rows, ranges, count, method, seed, log)


def _rows_of_any_model(names: Iterable[str]) -> dict[str, Parameter]:
    ours = any_built_in().rows
    others = sorted(name for name in names if name not in ours)
    for name in others:
        if near := get_close_matches(name, ours, n=1, cutoff=_SLIP_OF_THE_PEN):
            raise InputError(f"{unknown('parameter', name, near)} If it is a model's own, give model too")
    ordered = {name: ours[name] for name in _SEEDED_ORDER.split()} | ours
    return ordered | {name: Parameter(name) for name in others}


def sampled(
    parameters: Mapping[str, Parameter],
    ranges: Mapping[str, Any],
    count: int,
    method: str = "sobol",
    seed: int = 0,
    log: Iterable[str] = (),
) -> dict[str, Any]:
    """Do what `sample` does, for the parameters that have these rows."""
    count = _whole("the sample's count", count, 1, MOST_POINTS)
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    if not ranges:
        raise InputError("no parameter is sampled: give the low and high end of one or more")
    logged = name_list("log", log)
    for name in logged:
        if name not in ranges:
            raise InputError(f"log names {name!r}, but only {', '.join(ranges)} are sampled")
    functions = quantiles(parameters, "ranges", ranges, log=logged)
    require_room("the sample", count * len(functions))
    rows = _unit_cube(method, count, len(functions), seed)
    return {
        name: xr.DataArray(quantile(shares), dims=DIMENSION)
        for (name, quantile), shares in zip(functions.items(), rows, strict=True)
    }


def quantiles(
    rows: Mapping[str, Parameter],
    keyword: str,
    spreads: object,
    *,
    factors: bool = False,
    log: Collection[str] = (),
) -> dict[str, Quantile]:
    """Return the quantile function of each parameter in `spreads`, in the order of `rows`.

    Args:
        keyword: the user's name for `spreads`, for messages.
        factors: whether each spread is that of a factor on the parameter, and not of its value.
        log: the parameters whose range is spread evenly in its logarithm.
    """
    if not isinstance(spreads, Mapping):
        raise InputError(
            f"{keyword} is {spreads!r}, but must map parameters to (low, high) or to SciPy distributions"
        )
    for name in spreads:
        if name not in rows:
            raise unknown("parameter", name, rows)
        if factors and rows[name].domain.whole:
            raise InputError(f"{name} is a whole number, so it takes no factor: give its range in vary")
    functions = {}
    for name in (name for name in rows if name in spreads):
        row, spread = rows[name], spreads[name]
        if factors:
            row = replace(row, name=f"the factor on {name}", default=None, domain=POSITIVE, at_most="")
        is_distribution = hasattr(spread, "ppf") or hasattr(spread, "icdf")
        if is_distribution and name in log:
            raise InputError(f"log names {name!r}, which has a distribution: log applies only to a range")
        functions[name] = _truncated(row, spread) if is_distribution else _uniform(row, spread, name in log)
    return functions


def unit_draws(samples: object, width: int, seed: object) -> np.ndarray:
    """Draw the Sobol points of an analysis, with a row for each of the unit cube's `width` dimensions."""
    count = int(samples) if _is_number(samples) and 16 <= samples <= MOST_DRAWS and samples % 1 == 0 else 0
    if not count or count & (count - 1):
        raise InputError(f"samples is {samples!r}, but must be a power of 2 from 16 to {MOST_DRAWS:,}")
    return _unit_cube("sobol", count, width, seed) + _HALF_SPACING


def _is_number(value: object) -> TypeGuard[float]:
    too_large = isinstance(value, int) and abs(value) > sys.float_info.max
    return isinstance(value, Real) and not isinstance(value, bool) and not too_large


def _whole(name: str, value: object, least: int, most: float = math.inf) -> int:
    if not (_is_number(value) and least <= value <= most and value % 1 == 0):
        allowed = f">= {least}" if math.isinf(most) else f"from {least} to {most:,}"
        raise InputError(f"{name} is {value!r}, but must be a whole number {allowed}")
    return int(value)


def _unit_cube(method: str, count: int, width: int, seed: object) -> np.ndarray:
    from scipy.stats import qmc

    rng = np.random.default_rng(_whole("seed", seed, 0))
    if method == "uniform":  # qmc has no engine for independent points
        return rng.random((count, width)).T
    if method == "latin_hypercube":
        return qmc.LatinHypercube(width, rng=rng).random(count).T
    if count & (count - 1):
        power = 1 << count.bit_length()
        warnings.warn(
            f"{count} Sobol points are less evenly spread than a power of 2, such as {power // 2} or {power}",
            stacklevel=4,
        )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")
        return qmc.Sobol(width, rng=rng).random(count).T


def _uniform(parameter: Parameter, ends: Any, log: bool) -> Quantile:
    low, high = checked_ends(parameter, ends, log)
    whole = parameter.domain.whole
    top = high + whole  # each whole number k owns the stretch from k to k + 1

    def quantile(shares: np.ndarray) -> np.ndarray:
        if log:
            values = np.exp(math.log(low) + shares * (math.log(top) - math.log(low)))
        else:
            values = low + shares * (top - low)
        return (np.floor(values) if whole else values).clip(low, high).astype(np.int32 if whole else float)

    return quantile


def checked_ends(parameter: Parameter, given: Any, log: bool) -> tuple[float, float]:
    pair = list(given) if np.iterable(given) and not isinstance(given, str) else []
    if len(pair) != 2 or not all(map(_is_number, pair)):
        raise InputError(
            f"{parameter.name} varies over {given!r}, but needs two numbers, low and high, "
            "or a SciPy distribution"
        )
    low, high = map(float, pair)
    domain = parameter.domain
    # An end that the domain excludes may still bound a sample.
    inner_low = math.nextafter(low, math.inf) if domain.above and low == domain.low else low
    inner_high = math.nextafter(high, -math.inf) if domain.below and high == domain.high else high
    for end in (inner_low, inner_high):
        checked_field(parameter, end)
    described = f"{parameter.name} varies from {low:.15g} to {high:.15g}"
    if not low < high:
        raise InputError(f"{described}, but the low end must be below the high one")
    if log and low <= 0:
        raise InputError(f"{described}, but a logarithmic scale needs both ends > 0")
    return inner_low, inner_high


def _truncated(parameter: Parameter, distribution: Any) -> Quantile:
    """Return the quantile function of a distribution that is cut off at the ends of the domain."""
    from scipy import stats

    name, domain = parameter.name, parameter.domain
    if isinstance(distribution, stats.rv_continuous | stats.rv_discrete):
        raise InputError(f"{name} needs one distribution with its numbers, as in norm(1.2, 0.1)")
    try:
        first = float(distribution.cdf(domain.low if domain.above else math.nextafter(domain.low, -math.inf)))
        last = float(distribution.cdf(domain.high))
    except (AttributeError, TypeError):
        raise InputError(f"{name} needs a single distribution, with a cdf") from None
    if not last > first:
        raise InputError(f"the distribution of {name} never gives {parameter.allowed}")
    if (cut := 1 - (last - first)) > _CUT_WORTH_A_WARNING:
        warnings.warn(f"{name} must be {domain}, so {cut:.0%} of its distribution is cut off", stacklevel=4)
    inverse = getattr(distribution, "ppf", None) or distribution.icdf

    def quantile(shares: np.ndarray) -> np.ndarray:
        inside = shares.clip(_HALF_SPACING, 1 - _HALF_SPACING)  # the quantile of 0 or 1 may be infinite
        values = xr.DataArray(np.asarray(inverse(first + inside * (last - first)), float))
        return checked_field(parameter, values).values

    return quantile
