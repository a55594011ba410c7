"""Solves `pace`: the least time to the line, in a time trial or after an attack."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from fastbreak.modelling.invariants import Rules, Slab
from fastbreak.modelling.quantities import Tolerance, within
from fastbreak.modelling.solver import Cost, Numbers, Point, Settings, Solver, Trajectory
from fastbreak.models.racing.cases import Case, Cases
from fastbreak.models.racing.checks import check_race, length_km
from fastbreak.models.racing.costs import reference_workload, workload
from fastbreak.models.racing.quantities import PACE_RESULTS, RIDER, STAGE, TIME_TRIAL, results
from fastbreak.models.racing.riders import attack_states, break_body, lurk
from fastbreak.models.racing.stage import KMH, RaceStage, metres, stage_of, stages_of
from fastbreak.models.racing.trajectory import NAMES, MarkStates, along_the_marks
from fastbreak_kernels.codes import FAILED, PaceStatus
from fastbreak_kernels.pace.optimum import best_pacing
from fastbreak_kernels.pace.riding import Effort
from fastbreak_kernels.race.forces import Body, shared_drag
from fastbreak_kernels.race.stepping import PLACE, TIME, WORK
from fastbreak_sweeps import Block

_TRACES = ("elapsed_s", *NAMES[1:5])  # `time_s` is the result, and there is no peloton to lead


def with_peloton(inputs: Mapping[str, Any]) -> dict[str, Any]:
    """The inputs of a stage. In a time trial, the rider at critical power sets the clock of a forecast."""
    if "tempo_watts" in inputs:
        return dict(inputs)
    return {
        **inputs,
        "peloton_mass_kg": inputs["rider_mass_kg"],
        "tempo_cda": inputs["rider_cda"] * shared_drag(inputs["break_riders"], inputs["draft"]),
        **dict.fromkeys(("tempo_watts", "finale_watts"), inputs["cp_watts"]),
        "finale_km": np.array(0.0),
        "bunch_cornering": np.array(1.0),
    }


def effort_of(stage: RaceStage, case: Case) -> Effort | None:
    """The ride that is to be paced, or None if the rider is dropped before the attack."""
    if "attack_km" in case:
        lurker, place = lurk(stage, case), metres(np.array([case["attack_km"]]))
        if place >= lurker.dropped_at:
            return None
        start = attack_states(stage.peloton.at_places(place), lurker)[0]
        start[[TIME, WORK]] = 0.0
    else:
        kinetic = min(0.5 * (case["start_kmh"] * KMH) ** 2, stage.road["limit"][0])
        start = np.array([0.0, kinetic, 0.0, 1.0, 1.0, 0.0])
    return Effort(stage.road, Body(*break_body(case).tolist()), start, int(case["refine"]))


def watts_per_unit(case: Case) -> float:
    """What turns a kernel's power, which is per kg at the road, into watts at the pedals."""
    return float(case["rider_mass_kg"] / case["drivetrain"])


def _solve(block: Block) -> None:
    cases = Cases.of(with_peloton(block.inputs), block.shape)
    found, status = np.full((cases.count, len(PACE_RESULTS)), math.nan), np.full(cases.count, FAILED, np.int8)
    for stage, points in stages_of(cases, block.settings):
        for point in points:
            case = cases.case(point)
            if (effort := effort_of(stage, case)) is None:
                status[point] = PaceStatus.DROPPED
            elif math.isfinite((best := best_pacing(effort)).time):
                watts = watts_per_unit(case)
                mean_watts, steady_watts = watts * best.work / best.time, watts * best.steady_power
                found[point] = best.time, mean_watts, best.all_out_time, best.steady_time, steady_watts
                status[point] = best.status
    columns = {**dict(zip(PACE_RESULTS, found.T, strict=True)), "status": status}
    block.store(**{name: values.reshape(block.shape) for name, values in columns.items()})


def _trajectory(settings: Sequence[Settings], dims: Collection[str]) -> Trajectory:
    return along_the_marks(settings, _inputs_of, _trace, _TRACES, point_seconds=0.4)


def _inputs_of(block: Block) -> dict[str, Any]:
    return with_peloton(block.inputs)


def _trace(stage: RaceStage, case: Case) -> MarkStates:
    states = MarkStates.unknown(stage)
    if effort := effort_of(stage, case):
        best, start = best_pacing(effort), effort.start[PLACE]
        ahead = stage.marks > start
        ridden = effort.states_at(np.append(start, stage.marks[ahead]), best.edges, best.asked)
        states.rider[ahead], states.rider[stage.marks == start] = ridden[1:], ridden[0]
        states.work_rate[ahead] = np.diff(ridden[:, WORK]) / np.diff(ridden[:, TIME])
        states.work_rate[stage.marks == start] = states.work_rate[ahead][0]
    return states


def _reference(point: Point) -> Numbers:
    """No result keeps its plan, so the search is repeated, and SciPy then rides the plan that it finds."""
    from fastbreak.models.racing.reference.pace import PowerPlan, ride_again  # SciPy is slow to import

    cases = Cases.of(with_peloton({name: np.array(value) for name, value in point.items()}), ())
    case, plan = cases.case(0), None
    if (stage := stage_of(case, point.settings)) and (effort := effort_of(stage, case)):
        best, watts = best_pacing(effort), watts_per_unit(case)
        if best.status == PaceStatus.CONVERGED and point.stored.get("status") == PaceStatus.NOT_CONVERGED:
            best = best_pacing(effort, splits=0)  # where an earlier release gave up, and said so
        plan = PowerPlan(best.edges, watts * best.asked, watts * best.steady_power, int(best.status))
    return ride_again(point, plan, point.settings["course"], point.settings.get("weather"))


def _invariants(slab: Slab) -> Rules:
    values, slack = slab.values, slab.slack
    yield from slab.defined(PACE_RESULTS, slab.codes != PaceStatus.DROPPED)
    fastest = 3600 * (length_km(slab.settings) - values.get("attack_km", 0.0)) / values["top_speed_kmh"]
    # Each of these times is at least the one before it.
    times = {"what top speed allows": fastest * (1 - 1e-5)}
    times |= {name: values[name] for name in ("time_s", "steady_time_s", "all_out_time_s") if name in values}
    for (low, least), (high, time) in pairwise(times.items()):
        yield f"{high} is less than {low}", time < least * (1 - slack)
    if "time_s" in values and "mean_watts" in values:
        most = _all_out_mean_watts(values, values["time_s"])
        yield "mean_watts is more than a fresh rider has", values["mean_watts"] > most * (1 + 1e-4)


def _all_out_mean_watts(values: Mapping[str, np.ndarray], seconds: np.ndarray) -> np.ndarray:
    critical, reserve, fading_s = values["cp_watts"], 1000 * values["w_prime_kj"], values["endurance_s"]
    lasting = values["endurance"] * critical
    slow = -(critical - lasting) * fading_s * np.expm1(-seconds / fading_s)
    fast = -reserve * np.expm1(-seconds * (values["max_watts"] - critical) / reserve)
    return np.asarray(lasting + (slow + fast) / seconds)


TIME_TRIAL_SOLVER = Solver(
    title="The fastest way to pace a time trial",
    parameters=TIME_TRIAL,
    results=within(
        {name: Tolerance(0.1 if name.endswith("_s") else 0.5) for name in PACE_RESULTS},
        *results(*PACE_RESULTS),
    ),
    codes=PaceStatus,
    solve=_solve,
    reference=_reference,
    check=check_race,
    invariants=_invariants,
    trajectory=_trajectory,
    cost=Cost(
        curve_seconds=0.4, reference_seconds=8.0, workload=workload, reference_workload=reference_workload
    ),
)
ATTACK_SOLVER = replace(
    TIME_TRIAL_SOLVER, title="The fastest way to pace an attack", parameters=(*STAGE, *RIDER, "attack_km")
)
