"""One result of the kernels against the SciPy reference, within the tolerances that `verify` uses."""

import pytest

from fastbreak.modelling.solver import Point
from fastbreak.models.breakaway.terrain import SOLVERS


def point_of(result):
    return {name: coord.item() for name, coord in result.coords.items() if coord.dtype.kind != "U"}


def values_of(result):
    return {name: values.item() for name, values in result.data_vars.items()}


def assert_agrees(result, course, crashes=None, blind=False):
    """With `blind`, the reference is not shown the result."""
    model, stored = SOLVERS[result.attrs["model"]], values_of(result)
    right = model.reference(
        Point(point_of(result), {} if blind else stored, {"course": course, "crashes": crashes})
    )
    assert stored.pop(model.flag) == right[model.flag]
    for name, value in stored.items():
        tolerance = model.rows[name].tolerance
        allowed = pytest.approx(right[name], abs=tolerance.absolute, rel=tolerance.relative, nan_ok=True)
        assert value == allowed, name
