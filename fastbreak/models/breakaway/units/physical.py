"""A terrain model that takes kilograms and watts, and adds results in km, W, s and kJ."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import astuple, replace
from functools import partial
from typing import Any

import numpy as np

from fastbreak.core.errors import InputError
from fastbreak.modelling.quantities import Result, Tolerance
from fastbreak.modelling.solver import Numbers, Point, Settings, Solver
from fastbreak.models.breakaway.quantities import (
    IN_UNITS,
    PARAMETERS,
    PELOTON,
    PHYSICAL,
    RESULTS,
    with_physical,
)
from fastbreak.models.breakaway.units.checks import check_physical
from fastbreak.models.breakaway.units.peloton import peloton_times
from fastbreak.models.breakaway.units.scales import Scales, rider_numbers, road_numbers, scales_of
from fastbreak_kernels.codes import FAILED
from fastbreak_sweeps import Block, Field

_SCALED = {name: number for number, name in IN_UNITS.items() if name in RESULTS}  # each with its number

# A tolerance is one number for all points, so it is scaled as for the longest of stages.
_LONG_STAGE = Scales(km=300.0, watts=400.0, seconds=25_000.0, kilojoules=10_000.0).by_units()
_PELOTON_TIME = replace(RESULTS["peloton_time_s"], tolerance=Tolerance(0.0, 1e-6))


def in_physical_units(solver: Solver, given: Collection[str]) -> Solver:
    """The same solver for a real stage. The peloton is always physical, and the rider as far as is given."""
    _refuse_misuse(given)
    derived = {name for source in PELOTON for name in PARAMETERS[source].replaces}
    usual, requested = ([row for row in solver.results if row.on_request is each] for each in (False, True))
    return replace(
        solver,
        title=f"{solver.title}, in physical units",
        parameters=tuple(name for name in with_physical(solver.parameters) if name not in derived),
        results=(*_scaled(usual), _PELOTON_TIME, *usual, *_scaled(requested), *requested),
        solve=partial(_solve, solver),
        reference=partial(_reference, solver),
        check=partial(check_physical, solver),
        cost=replace(solver.costs, workload=partial(_workload, solver)),
    )


def model_inputs(inputs: Mapping[str, Any], settings: Settings) -> tuple[dict[str, Any], Scales, np.ndarray]:
    """A block's inputs as the model's numbers, with the scales and the peloton's time that relate them."""
    length_m = np.float64(settings["course"].length_m)
    numbers = {**_dimensionless(inputs), **road_numbers(inputs, length_m)}
    peloton_time = peloton_times(numbers, settings)
    scales = scales_of(inputs, length_m, peloton_time)
    numbers |= rider_numbers(inputs, scales)
    return {name: np.asarray(values) for name, values in numbers.items()}, scales, peloton_time


def _refuse_misuse(given: Collection[str]) -> None:
    physical = next(name for name in PHYSICAL if name in given)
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


def _scaled(results: Collection[Result]) -> Iterator[Result]:
    """Those of these results that have a physical form, in that form."""
    rows = {row.name: row for row in results}
    for name, number in _SCALED.items():
        if row := rows.get(number):
            scale, (absolute, relative, leeway) = _LONG_STAGE[RESULTS[name].units], astuple(row.tolerance)
            tolerance = Tolerance(absolute * scale, relative, leeway * scale)
            yield replace(RESULTS[name], tolerance=tolerance, on_request=row.on_request)


def _dimensionless(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: each for name, each in values.items() if name not in PHYSICAL}


def _workload(
    solver: Solver, inputs: Mapping[str, Field], settings: Settings, results: Collection[str]
) -> float:
    """A physical input or result costs what the dimensionless one does."""
    replaced = {other: inputs[name] for name in inputs for other in PARAMETERS[name].replaces}
    wanted, workload = [_SCALED.get(name, name) for name in results], solver.costs.workload
    return workload({**replaced, **inputs}, settings, wanted) if workload else 1.0


def _solve(solver: Solver, block: Block) -> None:
    inputs, scales, peloton_time = model_inputs(block.inputs, block.settings)
    out = {name: values.reshape(block.shape) for name, values in block.out.items()}
    scaled = [name for name in out if name in _SCALED]
    inner = {name: values for name, values in out.items() if name not in (*_SCALED, "peloton_time_s")}
    for name in scaled:  # if only the physical result is wanted, it is scaled in place
        inner.setdefault(_SCALED[name], out[name])
    solver.solve(Block(block.shape, inputs, inner, solver.shared, block.settings))
    for name in scaled:
        np.multiply(inner[_SCALED[name]], scales.by_units()[RESULTS[name].units], out=out[name])
    if "peloton_time_s" in out:
        failed = out[solver.flag] == FAILED
        out["peloton_time_s"][...] = np.where(failed, np.nan, peloton_time * scales.seconds)


def _reference(solver: Solver, point: Point) -> Numbers:
    from fastbreak.models.breakaway.reference.physical import solve_physical  # SciPy is slow to import

    def in_numbers(numbers: Numbers, stored: Numbers) -> Numbers:
        assert solver.reference
        return solver.reference(Point(numbers, stored, point.settings))

    return solve_physical(in_numbers, point, point.stored, point.settings["course"])
