"""Solves `race`: the best attack on a peloton that chases, or a given one."""

import math
from collections.abc import Mapping

import numpy as np
import xarray as xr

from fastbreak.inputs.courses.stored import geometry_digest
from fastbreak.modelling.solver import Point, Settings, Solver, Tolerance
from fastbreak.models.breakaway.risk import risk_line
from fastbreak.models.racing import checks, invariants
from fastbreak.models.racing.attacks import Contest
from fastbreak.models.racing.cases import Case, Cases
from fastbreak.models.racing.costs import least_curves, reference_workload, workload
from fastbreak.models.racing.names import RISK
from fastbreak.models.racing.optimum import Results, best_attacks, failed_results, km_or_nan, objective
from fastbreak.models.racing.stage import RaceStage, metres, stages_of
from fastbreak.models.racing.trajectory import MarkStates, trace_attack, traces_of
from fastbreak_kernels.codes import FAILED, RaceStatus
from fastbreak_kernels.race.duels import ride_duels
from fastbreak_sweeps import Block, Scan


def _solve(block: Block, settings: Settings) -> None:
    inputs, risk = block.inputs, risk_line(block.inputs, settings.crashes)
    if "attack_km" in inputs:
        found = _ride_given(inputs, settings, to_line="time_gap_s" in block.out)
    else:
        found = best_attacks(block, settings, risk)
    if "crash_risk" in block.out or "objective" in block.out:
        found["crash_risk"] = risk.at(found["attack_km"] / checks.lengths_km(inputs["course"], settings))
        value = objective(inputs["beta"], found["time_gap_s"] / found["peloton_time_s"], found["crash_risk"])
        found["objective"] = np.where(found["status"] == RaceStatus.WINS, value, math.nan)
    block.store(**found)


def _ride_given(inputs: Mapping[str, np.ndarray], settings: Settings, *, to_line: bool) -> Results:
    """The results of the rides. They broadcast to the block."""
    ridden = {name: values for name, values in inputs.items() if name not in RISK}
    shape = np.broadcast_shapes(*(values.shape for values in ridden.values()))
    everything = Cases.of(ridden, shape)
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
            results = {
                "attack_km": attack_km[goes],
                "time_gap_s": leads.at_line,
                "caught_km": leads.caught_at / 1000,
            }
            for name, values in results.items():
                found[name][points[goes]] = np.where(status[goes] == FAILED, math.nan, values)
        solved = status != FAILED
        found["status"][points], found["peloton_time_s"][points[solved]] = status, stage.peloton_time
        found["dropped_km"][points[solved]] = km_or_nan(contest.dropped_at[solved])
    return {name: values.reshape(shape) for name, values in found.items()}


def _trajectory(scan: Scan, result: xr.Dataset, settings: Settings) -> xr.Dataset:
    inputs = scan.inputs_at([slice(None)] * len(scan.sizes))
    if "attack_km" in result.data_vars:
        inputs["attack_km"] = result["attack_km"].values
    elif "attack_km" not in inputs:
        best = np.empty(scan.shape)
        scan.kernel(Block(scan.shape, inputs, {"attack_km": best}, scan.shared))
        inputs["attack_km"] = best
    return traces_of(scan, inputs, settings, _trace)


def _trace(stage: RaceStage, case: Case) -> MarkStates:
    contest, place = Contest.among(stage, Cases.only(case)), metres(case["attack_km"])
    states = MarkStates.in_peloton(stage, contest.before[0])
    if place < contest.dropped_at[0]:
        trace_attack(states, contest, place, 0.0)
    return states


def _reference(point: Point, stored: Point, settings: Settings) -> Point:
    from fastbreak.models.racing.reference.race import best_or_given  # SciPy is slow to import

    return best_or_given(point, stored, settings.course, settings.crashes, settings.values.get("weather"))


SOLVER = Solver(
    title="Attacks on a peloton that chases",
    results=(
        "attack_km",
        "time_gap_s",
        "crash_risk",
        "objective",
        "caught_km",
        "dropped_km",
        "peloton_time_s",
    ),
    codes=RaceStatus,
    solve=_solve,
    reference=_reference,
    tolerances={
        "attack_km": Tolerance(1e-6),
        "time_gap_s": Tolerance(0.1),
        "crash_risk": Tolerance(1e-9, 1e-6),
        "objective": Tolerance(2e-5, 1e-4),
        "caught_km": Tolerance(0.1001),
        "dropped_km": Tolerance(0.05),
        "peloton_time_s": Tolerance(0.1),
    },
    shared=("attack_km", *RISK),
    check=checks.check_race,
    invariants=invariants.of_race,
    course_digest=geometry_digest,
    trajectory=_trajectory,
    curve_seconds=5e-3,
    point_seconds=5e-8,
    workload=workload,
    least_curves=least_curves,
    reference_seconds=30.0,
    reference_workload=reference_workload,
)
