"""A given attack, followed from the start of the stage to its finish."""

import math
from typing import Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from fastbreak.api.memory import with_record
from fastbreak.inputs.courses.course import Course
from fastbreak.inputs.options import CRASHES
from fastbreak.modelling.binding import BoundSolver
from fastbreak.modelling.quantities import Domain, Parameter, attrs_of
from fastbreak.models.breakaway import EVALUATE
from fastbreak.models.breakaway.quantities import IN_UNITS, RESULTS, TRACES, any_physical
from fastbreak.models.breakaway.terrain_stages import riders_of, stages_of
from fastbreak.models.breakaway.units.physical import model_inputs
from fastbreak.models.breakaway.units.scales import Scales
from fastbreak.request.build import build_scan, refuse_taken_names
from fastbreak.request.docstrings import documented
from fastbreak.request.inputs import checked_field
from fastbreak.request.keywords import EvaluateKeywords
from fastbreak_kernels.terrain.traces import TIME, peloton_traces, rider_traces
from fastbreak_sweeps import Block, check_memory

SAMPLES = 2001
GROUPS = ("rider", "peloton")

_DISTANCE = Parameter("distance", None, Domain(0, 1), TRACES["distance"].description)
_BY_GROUP = ("time", "speed", "power", "energy_spent")  # in the order of the kernels' rows

# The flat stage is a level course without inertia.
_LEVEL = Course.from_profile([0, 1], [0, 0])
_FLAT = {
    "epsilon": np.array(0.0),
    "gamma": np.array(0.0),
    "rolling": np.array(0.0),
    "refine": np.array(1),
    "mass_ratio": np.array(1.0),
}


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
    scan = build_scan(EVALUATE, parameters)
    # A trajectory does not depend on the appetite for risk, nor on the crashes.
    idle = {*scan.shared, CRASHES.name}
    ridden = {dim for name, field in scan.inputs.items() if name not in idle for dim in field.dims}
    shape = tuple(size if dim in ridden else 1 for dim, size in scan.sizes.items())
    points = None if distance is None else _checked(distance)
    refuse_taken_names(scan, ["group", *TRACES])
    numbers = (SAMPLES if points is None else points.size) * (len(GROUPS) * len(_BY_GROUP) + 1)
    check_memory(math.prod(shape), math.prod(shape) * numbers * (16 if any_physical(scan.inputs) else 8))

    result = with_record(scan, progress)
    if "peloton_time" not in result:
        result["peloton_time"] = (tuple(scan.sizes), np.ones(scan.shape), attrs_of(RESULTS["peloton_time"]))
    rides = tuple(map(slice, shape))
    attacks = {
        name: result[name].variable.set_dims(scan.sizes).values[rides].copy()
        for name in ("attack_position", "attack_power", "time_gap")
    }
    points = _default_points(attacks["attack_position"]) if points is None else points
    own = {"traces": (len(GROUPS), len(_BY_GROUP), points.size), "scales": (len(Scales._fields),)}
    out = {name: np.full((*shape, *sizes), np.nan) for name, sizes in own.items()}
    for part in BoundSolver.of(scan).parts(
        Block(shape, scan.inputs_at(rides), {**out, **attacks}, shared=())
    ):
        _ride(part, points)

    traces = _labelled(tuple(scan.sizes), out["traces"], points)
    if any_physical(scan.inputs):
        traces = _with_physical_units(traces, Scales(*np.moveaxis(out["scales"], -1, 0)), tuple(scan.sizes))
    traces = traces.isel({dim: 0 for dim in scan.sizes if dim not in ridden})
    return result.assign({name: traces[name].variable for name in traces}).assign_coords(traces.coords)


def _checked(distance: ArrayLike) -> np.ndarray:
    values = distance.values if isinstance(distance, xr.DataArray) else distance
    return np.atleast_1d(checked_field(_DISTANCE, values).values)


def _default_points(positions: np.ndarray) -> np.ndarray:
    even, starts = np.arange(SAMPLES) / (SAMPLES - 1), np.unique(positions[~np.isnan(positions)])
    return np.union1d(even, starts) if starts.size == 1 else even


def _ride(block: Block, points: np.ndarray) -> None:
    """Fill the traces by ride, group, quantity and point, and in physical units, the scales."""
    inputs, settings = block.inputs, {"course": _LEVEL, **block.settings}
    if any_physical(inputs):
        inputs, scales, _ = model_inputs(inputs, settings)
        block.store(scales=np.stack(np.broadcast_arrays(*scales), axis=-1))
    numbers = Block(block.shape, {**_FLAT, **inputs}, {}, (), settings)
    riders, steps = riders_of(numbers), numbers.per_curve(inputs.get("steps", 0))
    attacks = np.column_stack(
        [block.out[name].ravel() for name in ("attack_position", "attack_power", "time_gap")]
    )
    traces = block.out["traces"][:, 0]
    for _, stage, rides in stages_of(numbers):
        if not math.isfinite(stage.peloton_time):
            continue
        traces[rides, 1] = peloton_traces(stage, points)
        for ride in rides[~np.isnan(attacks[rides, -1])]:
            position, power, gap = attacks[ride]
            traces[ride, 0] = rider_traces(
                stage, riders[ride : ride + 1], position, power, gap, points, int(steps[ride])
            )


def _labelled(dims: tuple[str, ...], rides: np.ndarray, points: np.ndarray) -> xr.Dataset:
    traces = {
        name: ((*dims, "group", "distance"), rides[..., row, :], attrs_of(TRACES[name]))
        for row, name in enumerate(_BY_GROUP)
    }
    gap = rides[..., 1, TIME, :] - rides[..., 0, TIME, :]
    traces["gap"] = ((*dims, "distance"), gap, attrs_of(TRACES["gap"]))
    coords = {
        "group": ("group", list(GROUPS), {"long_name": "who rides"}),
        "distance": ("distance", points, attrs_of(TRACES["distance"])),
    }
    return xr.Dataset(traces, coords)


def _with_physical_units(traces: xr.Dataset, scales: Scales, dims: tuple[str, ...]) -> xr.Dataset:
    for number, row in ((number, TRACES[name]) for number, name in IN_UNITS.items() if number in TRACES):
        factor = xr.Variable(dims, scales.by_units()[row.units])
        for dim in dims:  # so that the distance depends on the course alone
            if factor.equals(factor.isel({dim: 0}).set_dims(factor.sizes)):
                factor = factor.isel({dim: 0})
        scaled = (traces[number].variable * factor).transpose(*dims, ..., missing_dims="ignore")
        traces[row.name] = (scaled.dims, scaled.values, attrs_of(row))
    return traces.set_coords("distance_km")
