"""Solves the microstructure, and traces each ride on request."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from fastbreak.modelling.invariants import Rules, Slab, differs
from fastbreak.modelling.quantities import Tolerance, within
from fastbreak.modelling.solver import Cost, Numbers, Point, Settings, Solver, Trajectory
from fastbreak.models.microstructure.quantities import RESULTS, TRACES
from fastbreak_kernels.codes import MicrostructureStatus
from fastbreak_kernels.microstructure import ride
from fastbreak_kernels.microstructure.forces import Attacker
from fastbreak_sweeps import Block

SAMPLES = 501

_ROWS = {
    "front_time": ride.FRONT_TIME,
    "front_speed": ride.FRONT_SPEED,
    "peak_speed": ride.PEAK_SPEED,
    "solo_speed": ride.SOLO_SPEED,
    "settle_time": ride.SETTLE_TIME,
    "time_lost": ride.TIME_LOST,
}


def _riders(inputs: Mapping[str, np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    fields = {
        "power": inputs["attack_power"],
        "depth": inputs["position"] - 1.0,
        "inertia": inputs["epsilon"] * inputs["mass_ratio"],
        "spacing": inputs["delta"],
        "solo_drag": inputs["cd_front"],
        "shelter": inputs["cd_front"] * (1 - inputs["drag_floor"]),
        "decay": inputs["drag_decay"],
        "refine": inputs["refine"],
    }
    return np.array([np.broadcast_to(fields[name], shape).ravel() for name in Attacker._fields], dtype=float)


def _ride(riders: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    count = riders.shape[1]
    results, status = np.empty((ride.DURATION + 1, count)), np.empty(count, np.int8)
    ride.ride_all(riders, results, status)
    return results, status


def _solve(block: Block) -> None:
    results, status = _ride(_riders(block.inputs, block.shape))
    for name, out in block.out.items():
        out[...] = (status if name == "status" else results[_ROWS[name]]).reshape(out.shape)


def _trajectory(settings: Sequence[Settings], dims: Collection[str]) -> Trajectory:
    # A design from `fb.sample` lies along `sample` too, and keeps that name.
    dimension = "time_sample" if "sample" in dims else "sample"
    return Trajectory(TRACES, dimension, SAMPLES, _trace, point_seconds=1e-4, coordinates=("time",))


def _trace(block: Block) -> None:
    riders = _riders(block.inputs, block.shape)
    times, depths, speeds = (block.out[row.name].reshape(-1, SAMPLES) for row in TRACES)
    np.outer(_ride(riders)[0][ride.DURATION], np.linspace(0, 1, SAMPLES), out=times)
    ride.trace_all(riders, times, depths, speeds)


def _reference(point: Point) -> Numbers:
    from fastbreak.models.microstructure.reference import microstructure  # SciPy is slow to import

    return microstructure(point)


def _invariants(slab: Slab) -> Rules:
    values, status, slack = slab.values, slab.codes, slab.slack
    yield from slab.defined(["peak_speed", "solo_speed"], status >= 0)
    yield from slab.defined(["front_time", "front_speed"], status != MicrostructureStatus.NEVER_IN_FRONT)
    yield from slab.defined(["settle_time", "time_lost"], status == MicrostructureStatus.OK)
    for low, high in (
        ("front_speed", "peak_speed"),
        ("solo_speed", "peak_speed"),
        ("front_time", "settle_time"),
    ):
        if low in values and high in values:
            yield f"{low} is above {high}", values[low] > values[high] * (1 + slack)
    if "solo_speed" in values:
        right = np.cbrt(values["attack_power"] / values["cd_front"])
        yield "solo_speed is not that of attack_power", differs(values["solo_speed"], right, slack * right)


SOLVER = Solver(
    title="An attack from inside the peloton to solo speed",
    # The time lost can pass through 0, so it needs a floor.
    results=within(
        {name: Tolerance(1e-10 if name == "time_lost" else 0.0, 1e-6) for name in _ROWS}, *RESULTS
    ),
    codes=MicrostructureStatus,
    solve=_solve,
    reference=_reference,
    invariants=_invariants,
    trajectory=_trajectory,
    cost=Cost(curve_seconds=3e-5, reference_seconds=0.02),
)
