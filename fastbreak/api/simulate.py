"""A given attack, followed from the start of the stage to its finish."""

import math
from collections.abc import Mapping
from typing import Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from fastbreak.api.memory import refuse_taken_names, with_trajectory
from fastbreak.core.quantities import RESULTS, TRACES, Domain, Parameter, any_physical
from fastbreak.inputs.courses.course import Course
from fastbreak.modelling.solver import BoundSolver
from fastbreak.models.breakaway import EVALUATE
from fastbreak.models.breakaway.terrain_stages import riders_of, stages_of
from fastbreak.models.breakaway.units.physical import model_inputs
from fastbreak.models.breakaway.units.scales import Scales
from fastbreak.request.build import build_scan
from fastbreak.request.docstrings import documented
from fastbreak.request.inputs import checked_field
from fastbreak.request.keywords import EvaluateKeywords
from fastbreak_kernels.terrain.traces import TIME, peloton_traces, rider_traces
from fastbreak_sweeps import Block, Scan, check_memory, compute

SAMPLES = 2001
GROUPS = ("rider", "peloton")

_DISTANCE = Parameter("distance", "", None, Domain(0, 1), TRACES["distance"].description)
_BY_GROUP = ("time", "speed", "power", "energy_spent")  # in the order of the kernels' rows

# The flat stage is a level course without inertia.
_LEVEL = Course.from_profile([0, 1], [0, 0])
_FLAT = {"course": _LEVEL.name, "epsilon": 0.0, "gamma": 0.0, "rolling": 0.0, "refine": 1, "mass_ratio": 1.0}


@documented(EVALUATE)
def simulate(
    *, distance: ArrayLike | None = None, progress: bool = True, **parameters: Unpack[EvaluateKeywords]
) -> xr.Dataset:
    """Ride a given attack, on a course or on the flat, and return the trajectories of rider and peloton.

    Args:
        distance: where to sample the stage, as shares of the course. The default is 2,001 even points,
            and the attack's position if there is only one.
        progress: whether a long call shows a bar in a terminal or a notebook. The default is True.
        **parameters: the keywords below, as for `evaluate`.

    Returns:
        A Dataset with the results of `evaluate` and `peloton_time`. It also has `time`, `speed`, `power`
        and `energy_spent` along two last dimensions, `group` ("rider" and "peloton") and `distance`, and
        the rider's lead `gap` along `distance`. The rider's values are NaN past a stall, and all along if
        there is no such attack. In physical units it also has `distance_km`, `time_s`, `speed_kmh`,
        `power_watts`, `energy_spent_kj` and `gap_s`.

    Examples:
        >>> import fastbreak as fb
        >>> ride = fb.simulate(attack_position=0.5, attack_power=3.6, distance=[0.5, 1])
        >>> ride.gap.round(3).values.tolist()
        [0.0, 0.132]
    """
    scan = build_scan(EVALUATE.name, parameters)
    # A trajectory does not depend on the appetite for risk, nor on the crashes.
    ridden = {dim for name, field in scan.inputs.items() if name not in scan.shared for dim in field.dims}
    shape = tuple(size if dim in ridden else 1 for dim, size in scan.sizes.items())
    points = None if distance is None else _checked(distance)
    refuse_taken_names(scan, ["group", *TRACES])
    numbers = (SAMPLES if points is None else points.size) * (len(GROUPS) * len(_BY_GROUP) + 1)
    check_memory(math.prod(shape), math.prod(shape) * numbers * (16 if any_physical(scan.inputs) else 8))

    result = compute(scan, progress=progress)
    if "peloton_time" not in result:
        result["peloton_time"] = (tuple(scan.sizes), np.ones(scan.shape), RESULTS["peloton_time"].attrs)
    rides = tuple(map(slice, shape))
    attacks = [
        result[name].variable.set_dims(scan.sizes).values[rides].ravel()
        for name in ("attack_position", "attack_power", "time_gap")
    ]
    points = _default_points(attacks[0]) if points is None else points
    inputs, courses, scales = _in_model_units(scan, scan.inputs_at(rides))
    ridden_traces = _rides(Block(shape, inputs, {}, shared=()), courses, attacks, points)

    traces = _labelled(tuple(scan.sizes), ridden_traces.reshape(*shape, *ridden_traces.shape[1:]), points)
    if scales is not None:
        traces = _with_physical_units(traces, scales, tuple(scan.sizes))
    traces = traces.isel({dim: 0 for dim in scan.sizes if dim not in ridden})
    return with_trajectory(result, traces)


def _checked(distance: ArrayLike) -> np.ndarray:
    values = distance.values if isinstance(distance, xr.DataArray) else distance
    return np.atleast_1d(checked_field(_DISTANCE, values).values)


def _default_points(positions: np.ndarray) -> np.ndarray:
    even, starts = np.arange(SAMPLES) / (SAMPLES - 1), np.unique(positions[~np.isnan(positions)])
    return np.union1d(even, starts) if starts.size == 1 else even


def _in_model_units(
    scan: Scan, inputs: dict[str, np.ndarray]
) -> tuple[dict[str, np.ndarray], Mapping[str, Course], Scales | None]:
    """The inputs as the terrain kernels take them, their courses, and the scales if they were physical."""
    settings = BoundSolver.of(scan).settings
    if not settings.courses:
        return inputs | {name: np.array(value) for name, value in _FLAT.items()}, {_LEVEL.name: _LEVEL}, None
    if not any_physical(scan.inputs):
        return inputs, settings.courses, None
    numbers, scales, _ = model_inputs(inputs, settings)
    return numbers, settings.courses, scales


def _rides(
    block: Block, courses: Mapping[str, Course], attacks: list[np.ndarray], points: np.ndarray
) -> np.ndarray:
    """Return the traces by ride, group, quantity and point."""
    riders, (positions, powers, gaps) = riders_of(block), attacks
    steps = block.per_curve(block.inputs.get("steps", np.array(0)))
    traces = np.full((block.curves, len(GROUPS), len(_BY_GROUP), points.size), np.nan)
    for _, stage, rides in stages_of(block, courses):
        if not math.isfinite(stage.peloton_time):
            continue
        traces[rides, 1] = peloton_traces(stage, points)
        for ride in rides[~np.isnan(gaps[rides])]:
            rider = riders[ride : ride + 1]
            attack = (positions[ride], powers[ride], gaps[ride])
            traces[ride, 0] = rider_traces(stage, rider, *attack, points, int(steps[ride]))
    return traces


def _labelled(dims: tuple[str, ...], rides: np.ndarray, points: np.ndarray) -> xr.Dataset:
    traces = {
        name: ((*dims, "group", "distance"), rides[..., row, :], TRACES[name].attrs)
        for row, name in enumerate(_BY_GROUP)
    }
    gap = rides[..., 1, TIME, :] - rides[..., 0, TIME, :]
    traces["gap"] = ((*dims, "distance"), gap, TRACES["gap"].attrs)
    coords = {
        "group": ("group", list(GROUPS), {"long_name": "who rides"}),
        "distance": ("distance", points, TRACES["distance"].attrs),
    }
    return xr.Dataset(traces, coords)


def _with_physical_units(traces: xr.Dataset, scales: Scales, dims: tuple[str, ...]) -> xr.Dataset:
    for row in TRACES.values():
        if row.dimensionless:
            scale = scales.by_units()[row.units]
            factor = xr.Variable(dims[: np.ndim(scale)], scale).squeeze()
            scaled = (traces[row.dimensionless].variable * factor).transpose(
                *dims, ..., missing_dims="ignore"
            )
            traces[row.name] = (scaled.dims, scaled.values, row.attrs)
    return traces.set_coords("distance_km")
