"""Solves `chase`: whether a break that is away stays away, and what would change that."""

import math
from collections.abc import Collection, Sequence
from operator import attrgetter

import numpy as np

from fastbreak.modelling.quantities import Tolerance, on_request, within
from fastbreak.modelling.solver import Cost, Numbers, Point, Settings, Solver, Trajectory
from fastbreak.models.racing import checks, invariants
from fastbreak.models.racing.attacks import Contest
from fastbreak.models.racing.cases import Case, Cases
from fastbreak.models.racing.costs import least_curves, reference_workload, workload
from fastbreak.models.racing.quantities import CHASE_RESULTS, CHASE_THRESHOLDS, results
from fastbreak.models.racing.riders import attack_states, chase_body, lead_at_tempo
from fastbreak.models.racing.stage import RaceStage, metres, stages_of
from fastbreak.models.racing.trajectory import MarkStates, along_the_marks, trace_attack
from fastbreak_kernels.codes import FAILED, RaceStatus
from fastbreak_kernels.race.duels import LEAST_LEAD, Duels, ride_duels
from fastbreak_kernels.race.lanes import LANES
from fastbreak_kernels.race.pool import rides_of
from fastbreak_kernels.race.stepping import PLACE, STATE_SIZE
from fastbreak_sweeps import Block

ROUNDING_S = 1e-9  # so that a break that is given its safe lead is not caught by rounding
NO_POWER = 1e-6  # as a share of the peak, this critical power stands for none
POWER_ROUNDS = 3  # each tries a power in every lane, which leaves 1/30,000 of the peak power in doubt


class _RideFailed(ArithmeticError):
    """A ride in the search for a threshold gave no answer."""


def _solve(block: Block) -> None:
    everything = Cases.of(block.inputs, block.shape)
    found = {name: np.full(everything.count, math.nan) for name in (*CHASE_RESULTS, *CHASE_THRESHOLDS)}
    status = np.full(everything.count, FAILED, np.int8)
    for stage, points in stages_of(everything, block.settings):
        cases = everything.chosen(points)
        contest = _away(stage, cases)
        away = np.flatnonzero(metres(cases.column("attack_km")) < contest.dropped_at)
        status[points] = contest.status_unless_ridden
        if away.size:
            going, cases = points[away], cases.chosen(away)
            places, place_of = np.unique(_place(stage, cases.column("km_to_go")), return_inverse=True)
            duels = contest.duels(away, places, place_of)
            duels.head_start[:] = cases.column("lead_s")
            status[going], outcomes = _outcomes(stage, cases, duels, block.out)
            for name, values in outcomes.items():
                found[name][going] = np.where(status[going] == FAILED, math.nan, values)
    block.store(**{name: values.reshape(block.shape) for name, values in {**found, "status": status}.items()})


def _place(stage: RaceStage, km_to_go: np.ndarray) -> np.ndarray:
    return np.maximum(stage.length - metres(km_to_go), 0.0)


def _away(stage: RaceStage, cases: Cases) -> Contest:
    """The contest of breaks that have ridden at the tempo speed since they left."""
    contest = Contest.among(stage, cases, also=("attack_km",))
    rides = []
    for rider, lurker in zip(contest.riders, contest.before, strict=True):
        start = attack_states(stage.peloton.at_places(metres(np.array([rider["attack_km"]]))), lurker)[0]
        rides.append(lead_at_tempo(stage, rider, start)._replace(dropped_at=lurker.dropped_at))
    return contest._replace(before=rides)


def _outcomes(
    stage: RaceStage, cases: Cases, duels: Duels, wanted: Collection[str]
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The status and the results of each point, which has the duel of the same number."""
    to_line = "time_gap_s" in wanted or "safe_lead_s" in wanted
    leads = ride_duels(stage.road, stage.peloton, duels, to_line=to_line)
    status = leads.status
    found = {
        "time_gap_s": leads.at_line,
        "caught_km": leads.caught_at / 1000,
        "safe_lead_s": np.maximum(duels.head_start - leads.least + LEAST_LEAD + ROUNDING_S, 0.0),
    }
    for name, search in (("catch_watts", _catch_watts), ("latest_chase_km", _latest_chase_km)):
        if name in wanted:
            found[name] = np.empty(cases.count)
            pairs = zip(duels.breaks[duels.break_of], duels.chases[duels.chase_of], strict=True)
            for point, (the_break, the_chase) in enumerate(pairs):
                try:
                    found[name][point] = search(stage, cases.case(point), the_break, the_chase)
                except _RideFailed:
                    status[point] = FAILED
    return status, found


def _first_to_catch(stage: RaceStage, case: Case, the_break: np.ndarray, chases: np.ndarray) -> int | None:
    """The number of the first of these chases that catches the break."""
    count = len(chases)
    lead = np.full(count, float(case["lead_s"]))
    duels = Duels(the_break[None], chases, np.zeros(count, np.int64), np.arange(count), lead)
    status = ride_duels(stage.road, stage.peloton, duels, to_line=False).status
    if (status == FAILED).any():
        raise _RideFailed
    catches = status == RaceStatus.CAUGHT
    return int(catches.argmax()) if catches.any() else None


def _catch_watts(stage: RaceStage, case: Case, the_break: np.ndarray, the_chase: np.ndarray) -> float:
    low, high = NO_POWER * case["chase_max_watts"], float(case["chase_max_watts"])
    starts = np.tile(the_chase[:STATE_SIZE], (LANES, 1))
    for _ in range(POWER_ROUNDS):
        powers = np.linspace(low, high, LANES)
        chases = rides_of(starts, chase_body({**case, "chase_cp_watts": powers}))
        first = _first_to_catch(stage, case, the_break, chases)
        if not first:
            return math.nan if first is None else 0.0
        low, high = powers[first - 1], powers[first]
    return high


def _latest_chase_km(stage: RaceStage, case: Case, the_break: np.ndarray, the_chase: np.ndarray) -> float:
    places = np.append(stage.marks[stage.marks > the_break[PLACE]][::-1], the_break[PLACE])
    chases = rides_of(stage.peloton.at_places(places), the_chase[STATE_SIZE:])
    first = _first_to_catch(stage, case, the_break, chases)
    return math.nan if first is None else float(np.round(stage.length - places[first], 6)) / 1000


def _trajectory(settings: Sequence[Settings], dims: Collection[str]) -> Trajectory:
    return along_the_marks(settings, attrgetter("inputs"), _trace)


def _trace(stage: RaceStage, case: Case) -> MarkStates:
    states, contest = MarkStates.unknown(stage), _away(stage, Cases.only(case))
    if metres(case["attack_km"]) < contest.dropped_at[0]:
        trace_attack(states, contest, _place(stage, case["km_to_go"]), case["lead_s"])
    return states


def _reference(point: Point) -> Numbers:
    from fastbreak.models.racing.reference.chase import outcome  # SciPy is slow to import

    return outcome(point, point.stored, point.settings["course"], point.settings.get("weather"))


_TOLERANCES = {
    "time_gap_s": Tolerance(0.1),
    "caught_km": Tolerance(0.1001),
    "safe_lead_s": Tolerance(0.1),
    "catch_watts": Tolerance(0.5),
    "latest_chase_km": Tolerance(0.1001),
}

SOLVER = Solver(
    title="Breaks that are away, against a peloton that chases",
    results=within(_TOLERANCES, *results(*CHASE_RESULTS), *on_request(*results(*CHASE_THRESHOLDS))),
    codes=RaceStatus,
    solve=_solve,
    reference=_reference,
    check=checks.check_chase,
    invariants=invariants.of_chase,
    trajectory=_trajectory,
    cost=Cost(
        curve_seconds=3e-3,
        reference_seconds=10.0,
        workload=workload,
        reference_workload=reference_workload,
        least_curves=least_curves,
    ),
)
