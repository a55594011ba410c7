"""The flat stage: the optimum, a given attack and the thresholds."""

from collections.abc import Callable, Iterable

import numpy as np

from fastbreak.modelling.quantities import Tolerance, on_request, within
from fastbreak.modelling.solver import Cost, Numbers, Point, Solver
from fastbreak.models.breakaway import invariants
from fastbreak.models.breakaway.attacks import store_attacks
from fastbreak.models.breakaway.quantities import (
    ATTACK,
    ON_THE_FLAT,
    OPTIMUM_RESULTS,
    RISK,
    THRESHOLD_RESULTS,
    results,
)
from fastbreak.models.breakaway.rider import require_attack, rider_of
from fastbreak.models.breakaway.risk import RiskLine, risk_line
from fastbreak_kernels.codes import FAILED, AttackStatus, Regime, SolveStatus
from fastbreak_kernels.flat import attacks, direct, fitted, scattered, sectors, thresholds
from fastbreak_kernels.flat.curves import gap_curves
from fastbreak_kernels.flat.prices import price_of
from fastbreak_kernels.flat.riders import FlatRiders
from fastbreak_sweeps import Block

# A fit pays once a curve has about twice as many points as the fit has nodes.
_POINTS_WORTH_FITTING = 2 * fitted.NODES
# Fewer would not repay compiling one more kernel.
_CURVES_WORTH_A_SHORT_CUT = 2000


def _riders(block: Block) -> FlatRiders:
    return FlatRiders(*map(block.per_curve, rider_of(block.inputs)))


def _is_linear(risk: RiskLine, block: Block) -> bool:
    """Whether the risk is one line that does not fall, as in the paper."""
    return "crashes" not in block.settings or (len(risk.slopes) == 1 and bool((risk.slopes[0] >= 0).all()))


def _optimize(block: Block) -> None:
    riders, beta = _riders(block), block.inputs["beta"]
    risk = risk_line(block.inputs, block.settings.get("crashes"))
    out = fitted.GridResults(*map(block.result, OPTIMUM_RESULTS), block.out["regime"])  # type: ignore[call-arg]
    if _is_linear(risk, block) and block.points_per_curve >= _POINTS_WORTH_FITTING:
        rows, (betas, starts, slopes) = block.point_tables(beta, risk.start, risk.slopes[0])
        fitted.fill(gap_curves(riders), rows, betas, starts, slopes, out)
    else:
        _solve_each(
            block,
            riders,
            risk,
            direct.FlatOptima(out.attack_position, out.power, out.gap, out.regime),
        )
        exposure, gap = risk.at(out.attack_position.reshape(block.shape)), out.gap.reshape(block.shape)
        block.store(crash_risk=exposure, objective=(1 - beta) * exposure - beta * gap)
    if "energy_used" in block.out:
        attacks.write_energy_used(riders, out.attack_position, out.power, out.gap, block.out["energy_used"])


def _solve_each(block: Block, riders: FlatRiders, risk: RiskLine, out: direct.FlatOptima) -> None:
    """The optimum of every point, with no fit."""
    beta = block.inputs["beta"]
    if not _is_linear(risk, block):
        best = sectors.solve(riders, block.per_point(beta), risk.knots, [*map(block.per_point, risk.slopes)])
        out.put(..., best)
        return
    prices = block.per_point(price_of(beta, risk.slopes[0]))
    if block.points_per_curve == 1 and block.curves >= _CURVES_WORTH_A_SHORT_CUT:
        scattered.solve(riders, prices.reshape(-1), out.reshape(-1))
    else:
        direct.solve(gap_curves(riders), prices, out)


def _evaluate(block: Block) -> None:
    x, power = (block.per_curve(block.inputs.get(name, np.nan)) for name in ATTACK[::-1])
    ridden: tuple[np.ndarray, ...] = attacks.attack(_riders(block), x, power)
    names = ("attack_position", "attack_power", "time_gap", "energy_used", "status")
    store_attacks(block, attacks.GAP_SLACK, **dict(zip(names, ridden, strict=True)))


def _thresholds(block: Block) -> None:
    rider, beta = rider_of(block.inputs), block.inputs["beta"]
    risk = risk_line(block.inputs, block.settings.get("crashes"))
    curves = block.on_grid(gap_curves(_riders(block)))
    failed = curves["regime"] == FAILED
    is_linear = _is_linear(risk, block)
    found = {"earliest_attack": np.minimum(1 - curves["edge_distance"], direct.LATEST_ATTACK)}
    # Each search runs over the inputs that it depends on, and no others.
    if "min_beta" in block.out and is_linear:
        found["min_beta"] = thresholds.min_beta(curves, risk.slopes[0])
    elif "min_beta" in block.out:
        spread, fails = _spreader(*rider, *risk.slopes)
        least = thresholds.min_beta_by_sector(
            FlatRiders(*spread(rider)), risk.knots, spread(risk.slopes), fails.reshape(-1)
        )
        found["min_beta"], failed = least.reshape(fails.shape), failed | fails
    if "min_energy" in block.out:
        rider = rider._replace(energy=np.array(np.nan))
        spread, fails = _spreader(*rider, beta, *risk.slopes)
        betas, *slopes = spread([beta, *risk.slopes])
        if is_linear:
            least = thresholds.min_energy(FlatRiders(*spread(rider)), betas, slopes[0], fails.reshape(-1))
        else:
            least = thresholds.min_energy_by_sector(
                FlatRiders(*spread(rider)), betas, risk.knots, slopes, fails.reshape(-1)
            )
        found["min_energy"], failed = least.reshape(fails.shape), failed | fails
    block.store(status=np.where(failed, FAILED, SolveStatus.OK))
    block.store(**{name: np.where(failed, np.nan, values) for name, values in found.items()})


def _spreader(
    *inputs: np.ndarray,
) -> tuple[Callable[[Iterable[np.ndarray]], tuple[np.ndarray, ...]], np.ndarray]:
    """A function that flattens arrays over the grid that `inputs` span, and a mask of that grid."""
    shape = np.broadcast_shapes(*(values.shape for values in inputs))
    return lambda arrays: tuple(np.broadcast_to(a, shape).flatten() for a in arrays), np.zeros(shape, bool)


def _optimize_reference(point: Point) -> Numbers:
    from fastbreak.models.breakaway.reference.flat import optimize  # SciPy is slow to import

    return optimize(point, point.settings.get("crashes"))


def _evaluate_reference(point: Point) -> Numbers:
    from fastbreak.models.breakaway.reference.flat import evaluate

    return evaluate(point, point.settings.get("crashes"))


def _thresholds_reference(point: Point) -> Numbers:
    from fastbreak.models.breakaway.reference.flat import thresholds

    return thresholds(point, point.settings.get("crashes"))


_TOLERANCES = {
    "attack_position": Tolerance(1e-6),
    "attack_power": Tolerance(0.0, 1e-5),
    "time_gap": Tolerance(1e-6, 1e-7),
    "crash_risk": Tolerance(1e-6, 1e-6),
    "objective": Tolerance(1e-7, 1e-7),
    "energy_used": Tolerance(1e-6, 1e-6),
    **dict.fromkeys(THRESHOLD_RESULTS, Tolerance(1e-6, 1e-6)),
}

SOLVERS = {
    "optimize": Solver(
        title="Optimal breakaways on a flat stage",
        parameters=ON_THE_FLAT,
        results=within(_TOLERANCES, *results(*OPTIMUM_RESULTS), *on_request(*results("energy_used"))),
        flag="regime",
        codes=Regime,
        shared=RISK,
        solve=_optimize,
        reference=_optimize_reference,
        invariants=invariants.of_flat_optimize,
        cost=Cost(curve_seconds=3e-7, point_seconds=1e-8),
    ),
    "evaluate": Solver(
        title="Given breakaways on a flat stage",
        parameters=(*ON_THE_FLAT, *ATTACK),
        results=within(_TOLERANCES, *results(*OPTIMUM_RESULTS, "energy_used")),
        codes=AttackStatus,
        shared=RISK,
        solve=_evaluate,
        reference=_evaluate_reference,
        invariants=invariants.of_evaluate,
        check=require_attack,
        cost=Cost(curve_seconds=5e-7, point_seconds=2e-8, reference_seconds=0.01),
    ),
    "thresholds": Solver(
        title="What it takes to win a flat stage",
        parameters=ON_THE_FLAT,
        results=within(_TOLERANCES, *results(*THRESHOLD_RESULTS)),
        codes=SolveStatus,
        shared=RISK,
        solve=_thresholds,
        reference=_thresholds_reference,
        invariants=invariants.of_thresholds,
        cost=Cost(curve_seconds=1e-5, point_seconds=1e-5, reference_seconds=0.05),
    ),
}
