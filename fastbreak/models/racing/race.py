"""Solves `race`: the best attack on a peloton that chases, or a given one."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from fastbreak.modelling.quantities import Tolerance, within
from fastbreak.modelling.solver import Cost, Numbers, Point, Settings, Solver, Trajectory
from fastbreak.models.breakaway.risk import risk_line
from fastbreak.models.racing import checks, invariants
from fastbreak.models.racing.attacks import Contest
from fastbreak.models.racing.cases import Case, Cases
from fastbreak.models.racing.costs import least_curves, reference_workload, workload
from fastbreak.models.racing.optimum import Results, best_attacks, failed_results, km_or_nan, objective
from fastbreak.models.racing.quantities import RACE_RESULTS, RISK, results
from fastbreak.models.racing.stage import RaceStage, metres, stages_of
from fastbreak.models.racing.trajectory import MarkStates, along_the_marks, trace_attack
from fastbreak_kernels.codes import FAILED, RaceStatus
from fastbreak_kernels.race.duels import ride_duels
from fastbreak_sweeps import Block


def _solve(block: Block) -> None:
    inputs, settings = block.inputs, block.settings
    risk = risk_line(inputs, settings.get("crashes"))
    if "attack_km" in inputs:
        found = _ride_given(inputs, settings, to_line="time_gap_s" in block.out)
    else:
        found = best_attacks(block, risk)
    if "crash_risk" in block.out or "objective" in block.out:
        found["crash_risk"] = risk.at(found["attack_km"] / checks.length_km(settings))
        value = objective(inputs["beta"], found["time_gap_s"] / found["peloton_time_s"], found["crash_risk"])
        found["objective"] = np.where(found["status"] == RaceStatus.WINS, value, math.nan)
    block.store(**found)


def _ride_given(inputs: Mapping[str, np.ndarray], settings: Settings, *, to_line: bool) -> Results:
    """The results of the rides. They broadcast to the block."""
    costly = {name: values for name, values in inputs.items() if name not in RISK}
    shape = np.broadcast_shapes(*(values.shape for values in costly.values()))
    everything = Cases.of(costly, shape)
    found = failed_results(everything.count)
    for stage, points in stages_of(everything, settings):
        cases = everything.chosen(points)
        contest, attack_km = Contest.among(stage, cases), cases.column("attack_km")
        places, place_of = np.unique(metres(attack_km), return_inverse=True)
        status = contest.status_unless_ridden
        goes = np.flatnonzero(places[place_of] < contest.dropped_at)
        if goes.size:
            duels = contest.duels(goes, places, place_of[goes])
            leads = ride_duels(stage.road, stage.peloton, duels, to_line=to_line)
            status[goes] = leads.status
            ridden = {
                "attack_km": attack_km[goes],
                "time_gap_s": leads.at_line,
                "caught_km": leads.caught_at / 1000,
            }
            for name, values in ridden.items():
                found[name][points[goes]] = np.where(status[goes] == FAILED, math.nan, values)
        solved = status != FAILED
        found["status"][points], found["peloton_time_s"][points[solved]] = status, stage.peloton_time
        found["dropped_km"][points[solved]] = km_or_nan(contest.dropped_at[solved])
    return {name: values.reshape(shape) for name, values in found.items()}


def _trajectory(settings: Sequence[Settings], dims: Collection[str]) -> Trajectory:
    return along_the_marks(settings, _with_attack, _trace)


def _with_attack(block: Block) -> Mapping[str, np.ndarray]:
    if "attack_km" in block.inputs:
        return block.inputs
    best = block.result("attack_km")
    if "attack_km" not in block.out:
        _solve(Block(block.shape, block.inputs, {"attack_km": best}, SOLVER.shared, block.settings))
    return {**block.inputs, "attack_km": best.reshape(block.shape)}


def _trace(stage: RaceStage, case: Case) -> MarkStates:
    contest, place = Contest.among(stage, Cases.only(case)), metres(case["attack_km"])
    states = MarkStates.in_peloton(stage, contest.before[0])
    if place < contest.dropped_at[0]:
        trace_attack(states, contest, place, 0.0)
    return states


def _reference(point: Point) -> Numbers:
    from fastbreak.models.racing.reference.race import best_or_given  # SciPy is slow to import

    course, crashes, weather = map(point.settings.get, ("course", "crashes", "weather"))
    assert course
    return best_or_given(point, point.stored, course, crashes, weather)


_TOLERANCES = {
    "attack_km": Tolerance(1e-6),
    "time_gap_s": Tolerance(0.1),
    "crash_risk": Tolerance(1e-9, 1e-6),
    "objective": Tolerance(2e-5, 1e-4),
    "caught_km": Tolerance(0.1001),
    "dropped_km": Tolerance(0.05),
    "peloton_time_s": Tolerance(0.1),
}

SOLVER: Solver = Solver(
    title="Attacks on a peloton that chases",
    results=within(_TOLERANCES, *results(*RACE_RESULTS)),
    codes=RaceStatus,
    solve=_solve,
    reference=_reference,
    shared=("attack_km", *RISK),
    check=checks.check_race,
    invariants=invariants.of_race,
    trajectory=_trajectory,
    cost=Cost(
        curve_seconds=5e-3,
        point_seconds=5e-8,
        reference_seconds=30.0,
        workload=workload,
        reference_workload=reference_workload,
        least_curves=least_curves,
    ),
)
