"""Advises where and how hard one rider should attack on one real stage, by the paper's model."""

import math
import os
from collections.abc import Mapping
from typing import Any, Unpack

import xarray as xr

from fastbreak.advice.arguments import one_course, one_number
from fastbreak.advice.outcomes import has_outcome, outcome_of
from fastbreak.advice.plan.alternatives import other_places
from fastbreak.advice.plan.attacks import ATTACK_RESULTS, Scenario
from fastbreak.advice.plan.defaults import DEFAULT_RIDER, RESERVE
from fastbreak.advice.plan.report import Attack, Plan
from fastbreak.advice.report import warned
from fastbreak.api.solve import evaluate, optimize, thresholds
from fastbreak.core.errors import InputError, unknown
from fastbreak.inputs.courses.course import Course
from fastbreak.inputs.crashes import Crashes
from fastbreak.inputs.riders.rider import as_rider
from fastbreak.models.breakaway import OPTIMIZE
from fastbreak.request.docstrings import documented
from fastbreak.request.keywords import OptimizeParameters
from fastbreak.request.value_types import OneRider
from fastbreak.results.codes import NO_ATTACK

CAUTIOUS_TO_BOLD = (0.0, 0.1, 0.25, 0.5, 0.75, 1.0)

_ALL_BUT_THE_LINE = 1 - 1e-9
_UNSOLVED = "this stage cannot be solved: check the units of its values, and the course's profile"


@documented(OPTIMIZE, options=False)
def plan(
    course: Course | str | os.PathLike[str],
    *,
    rider: OneRider | None = None,
    reserve_kj: float | None = None,
    smoothing_m: float | None = None,
    track: int | None = None,
    crashes: Crashes | Mapping[str, Any] | None = None,
    **parameters: Unpack[OptimizeParameters],
) -> Plan:
    """Find the best attack on a real stage, how it changes with β, and the other good places.

    It uses the paper's model, in which the peloton does not chase: `race` has one that does. The rider is
    by default a strong professional, with `sustain_watts=350`, `max_watts=900` and `fatigue_s=50`.

    It warns if the attack asks for more power than the best professionals have, if the rider trails the
    peloton on the way, or if the attack gains no time while that of a bolder rider would.

    Args:
        course: a `Course` with a length, the path of a route file, or "example".
        rider: a `Rider` or the path of a rider's file. It sets `sustain_watts`, `max_watts` and `fatigue_s`,
            and the mass and drag area if it has them. By default there is none.
        reserve_kj: the rider's energy beyond what the whole stage costs in the peloton. The default is
            500, unless `energy_kj` or `energy` gives the whole budget.
        smoothing_m: how to smooth a route file, as in `read_course`. The default is that function's.
        track: which track of a route file to read, as in `read_course`. By default all are joined.
        crashes: general crashes, as in `optimize`. By default the paper's law holds.
        **parameters: the parameters of `optimize`, with one value each. The rider's defaults above take the
            place of those listed here.

    Returns:
        A `Plan`. Print it to read the advice.

    Examples:
        >>> import fastbreak as fb
        >>> advice = fb.plan("example", beta=0.5)
        >>> round(advice.attack_km), advice.regime
        (95, 'win')
    """
    given = {
        **_with_defaults(parameters, rider),
        "course": one_course(course, smoothing_m, track),
        "crashes": crashes,
    }
    given |= _budget(given, reserve_kj)
    beta = given.pop("beta")
    optima = optimize(beta=sorted({beta, *CAUTIOUS_TO_BOLD}), variables=ATTACK_RESULTS, **given)
    if has_outcome(optima, "failed").any():
        raise InputError(_UNSOLVED)
    scenario = Scenario(optima.sel(beta=beta), given["course"])
    by_beta = {each: _attack(scenario, optima.sel(beta=each)) for each in optima["beta"].values.tolist()}
    regime, attack = outcome_of(optima.sel(beta=beta)), by_beta[beta]
    advice = Plan(
        course=scenario.course,
        parameters=scenario.parameters,
        attack=attack,
        regime=regime,
        by_beta=by_beta,
        alternatives=other_places(scenario, attack, {**given, "beta": beta}) if attack else (),
        peloton_time_s=scenario.race.peloton_time_s,
        budget_kj=scenario.race.budget_kj,
        min_energy_kj=_least_budget(given) if regime == "no_attack" else None,
    )
    return warned(advice)


def _rider_defaults(value: OneRider | None) -> dict[str, float]:
    """All-out power from fresh is the paper's fatigue law, with these three numbers."""
    if value is None:
        return DEFAULT_RIDER
    rider = as_rider(value)
    body = {name: each for name, each in rider.parameters.items() if name in ("rider_mass_kg", "rider_cda")}
    above = rider.max_watts - rider.cp_watts
    fatigue = {"fatigue_s": 1000 * rider.w_prime_kj / above} if above else {}
    return {"sustain_watts": rider.cp_watts, "max_watts": rider.max_watts, **fatigue, **body}


def _with_defaults(parameters: Mapping[str, object], one_rider: OneRider | None) -> dict[str, Any]:
    given, rows = {}, OPTIMIZE.rows
    for name, value in parameters.items():
        if name in ("attack_km", "attack_watts", "attack_position", "attack_power") and value is not None:
            raise InputError(f"{name} is given, but a plan finds the attack: use evaluate to try your own")
        if value is None:
            continue
        if name not in rows:
            raise unknown(
                "parameter", name, [*rows, "rider", "reserve_kj", "smoothing_m", "track", "crashes"]
            )
        given[name] = one_number(rows[name], value)
    taken = {other for name in given for other in rows[name].replaces}
    rider = {
        name: value
        for name, value in _rider_defaults(one_rider).items()
        if name not in taken and given.keys().isdisjoint(rows[name].replaces)
    }
    # Naming one physical parameter keeps the results in physical units, whatever else is given.
    return {**{name: rows[name].default for name in ("peloton_watts", "beta")}, **rider, **given}


def _budget(given: Mapping[str, Any], reserve_kj: float | None) -> dict[str, float]:
    """Set the budget from the stage. No fixed one suits all, since shelter saves much only on the flat."""
    if stated := given.keys() & {"energy", "energy_kj"}:
        if reserve_kj is not None:
            raise InputError(
                f"reserve_kj is given with {min(stated)}, but both set the budget: give only one"
            )
        return {}
    reserve = one_number(RESERVE, reserve_kj)
    sheltered = evaluate(
        attack_position=_ALL_BUT_THE_LINE, attack_power=1, variables="energy_used_kj", **given
    )
    if not math.isfinite(cost := sheltered["energy_used_kj"].item()):
        raise InputError(_UNSOLVED)
    return {"energy_kj": cost + reserve}


def _attack(scenario: Scenario, optimum: xr.Dataset) -> Attack | None:
    return None if outcome_of(optimum) in NO_ATTACK else scenario.attack(optimum)


def _least_budget(given: Mapping[str, Any]) -> float | None:
    """Find the least budget at which any attack gains time, which is where the boldest rider first wins."""
    least = thresholds(beta=1.0, variables=["min_energy_kj"], **given)
    if outcome_of(least) == "failed":
        raise InputError(_UNSOLVED)
    budget = least["min_energy_kj"].item()
    return budget if math.isfinite(budget) else None
