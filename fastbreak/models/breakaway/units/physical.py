"""A terrain model that takes kilograms and watts, and adds results in km, W, s and kJ."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fastbreak.core.errors import InputError
from fastbreak.core.quantities import PARAMETERS, RESULTS, with_physical
from fastbreak.modelling.solver import Point, Settings, Solver, Tolerance
from fastbreak.models.breakaway.units.checks import check_physical
from fastbreak.models.breakaway.units.peloton import peloton_times
from fastbreak.models.breakaway.units.scales import PELOTON, Scales, rider_numbers, road_numbers, scales_of
from fastbreak_kernels.codes import FAILED
from fastbreak_sweeps import Block, Field

_SCALED = {name: row for name, row in RESULTS.items() if row.dimensionless}

# A tolerance is one number for all points, so it is scaled as for the longest of stages.
_LONG_STAGE = Scales(km=300.0, watts=400.0, seconds=25_000.0, kilojoules=10_000.0).by_units()
_PELOTON_TIME = Tolerance(0.0, 1e-6)


def in_physical_units(solver: Solver, given: Collection[str]) -> Solver:
    """The same solver for a real stage. The peloton is always physical, and the rider as far as is given."""
    _refuse_misuse(given)
    derived = {name for source in PELOTON for name in PARAMETERS[source].replaces}
    tolerances = {
        name: tolerance.times(_LONG_STAGE[row.units])
        for name, row in _SCALED.items()
        if (tolerance := solver.tolerances.get(row.dimensionless))
    }
    return replace(
        solver,
        title=f"{solver.title}, in physical units",
        parameters=tuple(name for name in with_physical(solver.parameters) if name not in derived),
        results=(*_scaled(solver.results), "peloton_time_s", *solver.results),
        optional=(*_scaled(solver.optional), *solver.optional),
        solve=partial(_solve, solver),
        reference=partial(_reference, solver),
        check=partial(check_physical, solver),
        workload=partial(_workload, solver),
        tolerances={**solver.tolerances, **tolerances, "peloton_time_s": _PELOTON_TIME},
    )


def model_inputs(inputs: Mapping[str, Any], settings: Settings) -> tuple[dict[str, Any], Scales, np.ndarray]:
    """A block's inputs as the model's numbers, with the scales and the peloton's time that relate them."""
    length_m = np.vectorize(lambda name: settings.courses[name].length_m, otypes=[float])(inputs["course"])
    numbers = {**_dimensionless(inputs), **road_numbers(inputs, length_m)}
    peloton_time = peloton_times(numbers, settings)
    scales = scales_of(inputs, length_m, peloton_time)
    numbers |= rider_numbers(inputs, scales)
    return {name: np.asarray(values) for name, values in numbers.items()}, scales, peloton_time


def _refuse_misuse(given: Collection[str]) -> None:
    physical = next(name for name, row in PARAMETERS.items() if row.physical and name in given)
    if "course" not in given:
        raise InputError(
            f"{physical} is given, but physical units need a course, for its length: give a route file. "
            "A level stage is a CSV of two rows, or Course.from_profile([0, 1], [0, 0], length_m=...)"
        )
    for name in given:
        sources = [source for source in PELOTON if name in PARAMETERS[source].replaces]
        if sources:
            cause = next((source for source in sources if source in given), physical)
            raise InputError(
                f"{name} is given with {cause}, but in physical units it follows from "
                f"{', '.join(sources)}: leave {name} out"
            )


def _scaled(results: Collection[str]) -> list[str]:
    return [name for name, row in _SCALED.items() if row.dimensionless in results]


def _dimensionless(values: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: each for name, each in values.items() if not (name in PARAMETERS and PARAMETERS[name].physical)
    }


def _workload(
    solver: Solver, inputs: Mapping[str, Field], settings: Settings, results: Collection[str]
) -> float:
    """A physical input or result costs what the dimensionless one does."""
    replaced = {
        other: inputs[name] for name in inputs if name in PARAMETERS for other in PARAMETERS[name].replaces
    }
    wanted = [RESULTS[name].dimensionless or name for name in results]
    return solver.workload({**replaced, **inputs}, settings, wanted) if solver.workload else 1.0


def _solve(solver: Solver, block: Block, settings: Settings) -> None:
    inputs, scales, peloton_time = model_inputs(block.inputs, settings)
    out = {name: values.reshape(block.shape) for name, values in block.out.items()}
    scaled = [_SCALED[name] for name in out if name in _SCALED]
    inner = {name: values for name, values in out.items() if name not in (*_SCALED, "peloton_time_s")}
    for row in scaled:  # if only the physical result is wanted, it is scaled in place
        inner.setdefault(row.dimensionless, out[row.name])
    solver.solve(Block(block.shape, inputs, inner, solver.shared), settings)
    for row in scaled:
        np.multiply(inner[row.dimensionless], scales.by_units()[row.units], out=out[row.name])
    if "peloton_time_s" in out:
        failed = out[solver.flag] == FAILED
        out["peloton_time_s"][...] = np.where(failed, np.nan, peloton_time * scales.seconds)


def _reference(solver: Solver, point: Point, stored: Point, settings: Settings) -> Point:
    from fastbreak.models.breakaway.reference.physical import solve_physical  # SciPy is slow to import

    return solve_physical(
        lambda numbers, claims: solver.reference(numbers, claims, settings), point, stored, settings.course
    )
