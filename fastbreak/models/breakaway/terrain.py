"""The solvers for a course with gradients: the optimum, a given attack and the thresholds."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from fastbreak.modelling.quantities import Tolerance, on_request, within
from fastbreak.modelling.solver import Cost, Numbers, Point, Settings, Solver
from fastbreak.models.breakaway import invariants, terrain_blocks
from fastbreak.models.breakaway.quantities import (
    GIVEN_ON_TERRAIN,
    ON_TERRAIN,
    OPTIMUM_RESULTS,
    RESULTS,
    RISK,
    THRESHOLD_RESULTS,
    results,
)
from fastbreak.models.breakaway.rider import require_attack
from fastbreak_kernels.codes import AttackStatus, Regime, SolveStatus
from fastbreak_sweeps import Field


def _road_workload(inputs: Mapping[str, Field], settings: Settings, doubling_points: int) -> float:
    """Return the cost over that on a course of few points, unrefined. So many points double it."""
    points = settings["course"].x.size
    return float(inputs["refine"].values.max() * (1 + points / doubling_points))


def _curve_workload(inputs: Mapping[str, Field], settings: Settings, wanted: Collection[str]) -> float:
    return _road_workload(inputs, settings, 2000) * (25 if "min_energy" in wanted else 1)


def _ride_workload(inputs: Mapping[str, Field], settings: Settings, wanted: Collection[str]) -> float:
    """Count the rides that find what is not given. The cheapest ride costs as much as 150 equal steps."""
    rides = 60 if "attack_position" not in inputs else 5 if "attack_power" not in inputs else 1
    steps = inputs["steps"].values.max() if "steps" in inputs else 0
    return float(rides * _road_workload(inputs, settings, 500) + steps / 150)


def _least_curves(inputs: Mapping[str, Field]) -> int:
    """Setting up a block holds the GIL, so a block of cheap curves must have several."""
    return 8 if inputs["refine"].values.max() == 1 else 1


def _least_rides(inputs: Mapping[str, Field]) -> int:
    """The more rides a block has, the more alike are those that share a batch."""
    plain = "attack_position" in inputs and "attack_power" in inputs and "steps" not in inputs
    return 4096 if plain and inputs["refine"].values.max() == 1 else 1


def _reference_workload(settings: Settings) -> float:
    """Return the reference's cost, as a share of that on a course of 2,000 points."""
    points = settings["course"].x.size
    return 0.4 + 0.6 * points / 2000


def _optimize_reference(point: Point) -> Numbers:
    from fastbreak.models.breakaway.reference.terrain_optimum import optimize  # SciPy is slow to import

    return optimize(point, point.stored, point.settings["course"], point.settings.get("crashes"))


def _evaluate_reference(point: Point) -> Numbers:
    from fastbreak.models.breakaway.reference.terrain_given import evaluate

    return evaluate(point, point.stored, point.settings["course"], point.settings.get("crashes"))


def _thresholds_reference(point: Point) -> Numbers:
    from fastbreak.models.breakaway.reference.terrain_thresholds import thresholds

    return thresholds(point, point.stored, point.settings["course"], point.settings.get("crashes"))


_TOLERANCES = {
    "attack_position": Tolerance(1e-4),
    "attack_power": Tolerance(0.0, 1e-4),
    "time_gap": Tolerance(5e-6, 5e-6),
    "crash_risk": Tolerance(1e-5, 1e-4),
    "objective": Tolerance(1e-5, 1e-6),
    "energy_used": Tolerance(5e-6, 5e-6),
    "peloton_time": Tolerance(0.0, 1e-6),
    "earliest_attack": Tolerance(1e-4),
    "min_beta": Tolerance(1e-4, 2e-3),
    "min_energy": Tolerance(1e-4, 1e-3),
}
# The top of a peak is flat, so two searches that agree on the objective can stop some metres apart.
_LEEWAY = {
    "attack_position": 5e-4,
    "attack_power": 0.05,
    "time_gap": 2e-4,
    "crash_risk": 5e-5,
    "energy_used": 5e-4,
}

SOLVERS = {
    "optimize": Solver(
        title="Optimal breakaways on terrain",
        parameters=ON_TERRAIN,
        results=within(
            {name: replace(each, leeway=_LEEWAY.get(name, 0.0)) for name, each in _TOLERANCES.items()},
            *results(*OPTIMUM_RESULTS),
            *on_request(RESULTS["energy_used"], replace(RESULTS["peloton_time"], known_when_failed=True)),
        ),
        flag="regime",
        codes=Regime,
        shared=RISK,
        solve=terrain_blocks.optimize,
        reference=_optimize_reference,
        invariants=invariants.of_optimize,
        cost=Cost(
            curve_seconds=0.003,
            point_seconds=5e-8,
            reference_seconds=2.0,
            workload=_curve_workload,
            reference_workload=_reference_workload,
            least_curves=_least_curves,
        ),
    ),
    "evaluate": Solver(
        title="Given breakaways on terrain",
        parameters=GIVEN_ON_TERRAIN,
        results=within(_TOLERANCES, *results(*OPTIMUM_RESULTS, "energy_used", "peloton_time")),
        codes=AttackStatus,
        shared=RISK,
        solve=terrain_blocks.evaluate,
        reference=_evaluate_reference,
        invariants=invariants.of_evaluate,
        check=require_attack,
        cost=Cost(
            curve_seconds=2e-6,
            point_seconds=2e-8,
            reference_seconds=4.0,
            workload=_ride_workload,
            reference_workload=_reference_workload,
            least_curves=_least_rides,
        ),
    ),
    "thresholds": Solver(
        title="What it takes to win on terrain",
        parameters=ON_TERRAIN,
        results=within(_TOLERANCES, *results(*THRESHOLD_RESULTS)),
        codes=SolveStatus,
        shared=RISK,
        solve=terrain_blocks.thresholds,
        reference=_thresholds_reference,
        invariants=invariants.of_thresholds,
        cost=Cost(
            curve_seconds=0.003,
            point_seconds=1e-5,
            reference_seconds=30.0,
            workload=_curve_workload,
            reference_workload=_reference_workload,
        ),
    ),
}
