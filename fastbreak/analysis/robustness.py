"""Estimates the chance that a chosen attack still wins when the parameters are not as assumed."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import xarray as xr
from scipy import special

from fastbreak.analysis.common import at_every_point, check_confidence, refuse_with_a_result, superseded
from fastbreak.analysis.record import recorded
from fastbreak.core.errors import InputError
from fastbreak.modelling.discovery import DEFAULT_MODEL, ModelName, find_model, known_rows
from fastbreak.modelling.model import AttackModels, Model
from fastbreak.request.attacks import attack_scan, attacks_of, held_parts
from fastbreak.request.build import build_scan
from fastbreak.request.docstrings import documented
from fastbreak.request.keywords import AnyKeywords
from fastbreak.request.recall import Origin, has_inputs, recall
from fastbreak.request.sampling import quantiles, unit_draws
from fastbreak.request.spot_check import check_points, checked_variables
from fastbreak.request.value_types import Spread
from fastbreak.results.codes import BEYOND_LIMITS, NO_ATTACK, WINNING, flag_attrs, needed_to_tell_wins, wins
from fastbreak.results.datasets import Source, aligned, as_result, grid_sizes, is_lazy, without_trajectory
from fastbreak_sweeps import compute

MOST_RIDES = 2**19  # at a time
RIDES_A_CHUNK = 2**23

_ANSWERS = {
    "win_chance": "chance that the attack wins",
    "win_chance_low": "chance that the attack wins, low end of its interval",
    "win_chance_high": "chance that the attack wins, high end of its interval",
    "caught_chance": "chance that the attack is caught",
    "over_limit_chance": "chance that the attack breaks the budget or the cap, or the rider is dropped",
    "failed_share": "share of the draws whose solve failed",
}


@recorded
@documented()
def robustness(
    result: Source | None = None,
    *,
    vary: Mapping[str, Spread] | None = None,
    factors: Mapping[str, Spread] | None = None,
    hold: str | None = None,
    samples: int = 1024,
    confidence: float = 0.95,
    seed: int = 0,
    model: ModelName | None = None,
    **parameters: Unpack[AnyKeywords],
) -> xr.Dataset:
    """Estimate the chance that each attack in a result still wins when some parameters are uncertain.

    In the paper's models an attack wins if it finishes ahead, within the budget and the cap. In `race` and
    `chase` it wins if it is never caught. A model of your own wins where its code is `wins`. Every point
    meets the same independent draws. A lazy result gives a lazy answer.

    Args:
        result: a result that holds attacks, a selection from one, or the path of a scan. The default is
            the attack that `parameters` give, or if they give none, the best attack.
        vary: `(low, high)` or a SciPy distribution for each parameter, in place of its value. The default
            is none.
        factors: the same for a factor on each point's own value. The default is none.
        hold: what the rider keeps to. With "position" the power is the largest that the drawn rider can
            afford, with "power" the position is the earliest, and with "both" nothing adapts. The
            default is what was given of the attack, or for a best attack, "position".
        samples: the number of draws, a power of 2. The default is 1,024.
        confidence: the coverage of the interval. The default is 0.95.
        seed: picks the draws. The default is 0.
        model: the model to run if there is no result, such as "race", or your own if it made a stored
            result. The default is the paper's.
        **parameters: the model's keywords, if there is no result.

    Returns:
        A Dataset of `win_chance` with the ends `_low` and `_high` of its Wilson interval, `caught_chance`,
        `over_limit_chance` and `failed_share`. The four shares sum to 1, and the interval allows for
        failed solves going either way. All are NaN where the result has no attack, or is masked.

    Examples:
        >>> import fastbreak as fb
        >>> odds = fb.robustness(fb.optimize(beta=[0.1, 0.5]), factors={"energy": (0.8, 1.1)})
        >>> odds.win_chance.round(2).values.tolist()
        [0.44, 1.0]
    """
    check_confidence(confidence)
    if result is None:
        chosen = find_model(model or DEFAULT_MODEL)
        result = compute((attack_scan if chosen.is_built_in else build_scan)(chosen, parameters))
        origin = recall(result)
    else:
        result = without_trajectory(as_result(result))
        refuse_with_a_result(result, model, parameters)
        origin = recall(result, model)
    attacks = _attacks_of(origin)
    rider = origin.model if attacks.given == origin.model.name else find_model(attacks.given)
    held = held_parts(result, origin, attacks.parameters, hold)
    values, scales = _draws(rider, vary, factors, samples, seed)
    gone = superseded(rider, [*values, *(name for name in origin.names if name in attacks.parameters)])
    names = (*(name for name in origin.names if name not in gone), *held)
    _check_uncertain(rider, names, values, scales)

    read = list(dict.fromkeys([*names, *origin.names, *checked_variables(origin, result)]))
    sizes = grid_sizes(result, [name for name in read if name in result.variables])
    trial = _Trial(origin, rider, tuple(read), names, values, scales, samples, confidence)
    arrays = [aligned(origin.column(result, name), tuple(sizes)) for name in read]
    chunk = RIDES_A_CHUNK // samples if is_lazy(result) else None  # so that each is soon done
    shares = at_every_point(trial, arrays, tuple(sizes.values()), len(_ANSWERS), chunk)
    variables = {
        name: xr.Variable(tuple(sizes), shares[place], {"long_name": meaning, "units": "1"})
        for place, (name, meaning) in enumerate(_ANSWERS.items())
    }
    options = {"held": " ".join(held), "uncertain": " ".join([*values, *scales]), "samples": samples}
    attrs = {
        "title": "The chance that an attack still wins",
        **options,
        "confidence": confidence,
        "seed": seed,
    }
    return xr.Dataset(variables, result.coords, attrs | origin.attrs_of(result))


def _attacks_of(origin: Origin) -> AttackModels:
    """A user's model is its own attack, if one of its codes says that it wins."""
    if origin.model.is_built_in or origin.model.attacks:
        return attacks_of(origin.model)
    if {*WINNING}.isdisjoint(origin.solver.meanings.values()):
        raise InputError(
            f"robustness needs to know where {origin.model.name} wins: name one of its codes 'wins'"
        )
    return AttackModels(given=origin.model.name)


def _draws(
    model: Model, vary: Any, factors: Any, samples: int, seed: int
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Draw the values of the parameters in `vary`, and the factors on those in `factors`."""
    values = quantiles(known_rows(model), "vary", {} if vary is None else vary)
    scales = quantiles(known_rows(model), "factors", {} if factors is None else factors, factors=True)
    if not (values or scales):
        raise InputError("nothing is uncertain: give vary or factors, as in factors={'energy': (0.9, 1.1)}")
    if both := [name for name in values if name in scales]:
        raise InputError(f"{both[0]} is in both vary and factors: give it only once")
    shares = iter(unit_draws(samples, len(values) + len(scales), seed))
    return (
        {name: quantile(next(shares)) for name, quantile in values.items()},
        {name: quantile(next(shares)) for name, quantile in scales.items()},
    )


def _check_uncertain(
    model: Model, names: tuple[str, ...], values: Mapping[str, Any], scales: Mapping[str, Any]
) -> None:
    """Refuse now what a lazy answer would refuse only when it is computed."""
    used = model.solver_for([*names, *values]).parameters
    for name in (*values, *scales):
        for other in names:
            if other in model.rows and name in model.rows[other].replaces:
                raise InputError(f"{name} follows from {other} in this result: make that uncertain instead")
        if name not in used:
            raise InputError(f"{name} is uncertain, but this model does not use it: try {', '.join(used)}")
        if name in scales and name not in names:
            raise InputError(f"{name} is not set, so a factor has nothing to scale: give its range in vary")


@dataclass(frozen=True, eq=False)
class _Trial:
    """Rides every point of a chunk with every draw.

    Attributes:
        rider: the model that rides the draws.
        read: the coordinates and variables of the result that it is called with.
        inputs: those of them that each ride takes.
    """

    origin: Origin
    rider: Model
    read: tuple[str, ...]
    inputs: tuple[str, ...]
    values: Mapping[str, np.ndarray]
    scales: Mapping[str, np.ndarray]
    samples: int
    confidence: float

    def __call__(self, blank: np.ndarray, *arrays: np.ndarray) -> np.ndarray:
        shape = np.shape(blank)
        columns = {
            name: np.broadcast_to(each, shape).ravel() for name, each in zip(self.read, arrays, strict=True)
        }
        check_points(self.origin, columns)
        points = np.flatnonzero(self._has_attack(columns))
        answers = np.full((len(_ANSWERS), np.size(blank)), np.nan)
        step = max(1, MOST_RIDES // self.samples)
        for start in range(0, points.size, step):
            rows = points[start : start + step]
            answers[:, rows] = self._shares({name: columns[name][rows] for name in self.inputs}, rows.size)
        return answers.reshape(-1, *shape)

    def _has_attack(self, columns: Mapping[str, np.ndarray]) -> np.ndarray:
        solver, known = self.origin.solver, has_inputs(columns[name] for name in self.inputs)
        if (flag := columns.get(solver.flag)) is None:
            return known
        was_sought = not set(self.inputs) <= set(self.origin.names)
        none = [code for code, name in solver.meanings.items() if was_sought and name in NO_ATTACK]
        return np.asarray(known & ~np.isnan(flag) & ~np.isin(flag, none))

    def _shares(self, given: dict[str, np.ndarray], count: int) -> list[np.ndarray]:
        drawn = {name: np.broadcast_to(each, (count, self.samples)) for name, each in self.values.items()}
        drawn |= {name: np.outer(given[name], each) for name, each in self.scales.items()}
        solver = self.rider.solver_for([*given, *drawn])
        needed = needed_to_tell_wins(solver.meanings.values(), solver.usual_results)
        rides = self.origin.solve(self.rider, given | drawn, needed)
        labelled = xr.Dataset({name: (("point", "draw"), each) for name, each in rides.items()})
        labelled[solver.flag].attrs = flag_attrs(solver.meanings)
        status, ahead = rides[solver.flag], wins(labelled).values == 1
        limits = [code for code, name in solver.meanings.items() if name in BEYOND_LIMITS]
        unknown = [code for code, name in solver.meanings.items() if code < 0 or name == "unstable"]
        over, failed = np.isin(status, limits), np.isin(status, unknown)
        won, caught, over, failed = (
            each.mean(axis=1) for each in (ahead, ~(ahead | over | failed), over, failed)
        )
        z = special.ndtri((1 + self.confidence) / 2)
        low, high = _wilson(won, self.samples, -z), _wilson(won + failed, self.samples, z)
        return [won, np.minimum(low, won), np.maximum(high, won + failed), caught, over, failed]


def _wilson(share: np.ndarray, count: int, z: float) -> np.ndarray:
    """Return one end of Wilson's score interval. SciPy's function takes only one count at a time."""
    end = share + z * z / (2 * count) + z * np.sqrt(share * (1 - share) / count + (z / (2 * count)) ** 2)
    return np.clip(end / (1 + z * z / count), 0, 1)
