"""Outputs with dimensions of their own."""

import math

import numpy as np
import pytest
import xarray as xr

from fastbreak_sweeps.errors import InputError
from fastbreak_sweeps.grid import limits
from fastbreak_sweeps.grid.block import Block
from fastbreak_sweeps.grid.tiling import tile_scan
from fastbreak_sweeps.run.memory import compute
from tests.engine.toys import assert_same, expected_traces, traced

CASES = xr.DataArray([2.0, 3, 1, 5, 4], dims="case")
SCANS = {
    "a grid": {},
    "blocks cut short": {"a": range(7), "b": 1},
    "one point": {"a": 1, "b": 2, "c": 3},
    "lengths of 1": {"b": 2, "c": 3, "steps": 1, "parts": 1},
    "one value": {"a": 1, "b": 2, "c": 3, "steps": 1, "parts": 1},
    "scattered": {"a": CASES, "b": CASES},
}
every_scan = pytest.mark.parametrize("given", SCANS.values(), ids=SCANS)


@every_scan
def test_in_memory(given):
    scan, reports = traced(**given), []
    assert_same(compute(scan, lambda *counts: reports.append(counts)), expected_traces(scan))
    assert reports[-1] == (scan.points, scan.points)


@pytest.mark.parametrize("given", [SCANS["a grid"], SCANS["one point"]])
def test_the_memory_check_counts_them_before_any_work(monkeypatch, given):
    monkeypatch.setattr(limits, "free_memory", lambda: 10**8)
    scan = traced(**given, steps=2000, parts=10_000)
    with pytest.raises(InputError, match=f"{scan.points} points and needs"):
        compute(scan)
    assert not scan.kernel.shapes


@pytest.mark.parametrize(("steps", "fewest", "most"), [(2000, 200, 450), (10**6, 1, 1)])
def test_blocks_are_bounded_in_bytes(steps, fewest, most):
    scan = traced(range(1000), range(1000), range(100), steps=steps, parts=5, least_curves=64)
    assert fewest <= math.prod(tile_scan(scan, most_blocks=10).block) <= most


@pytest.mark.parametrize(
    ("shape", "given", "seen"),
    [
        ((2, 3, 4), (2, 3, 4), (2, 12)),
        ((2, 3, 4), (2, 12), (2, 12)),
        ((2, 3, 4), (24,), (2, 12)),
        ((2, 3, 4), (2, 3, 4, 5, 6), (2, 12, 5, 6)),
        ((2, 3, 4), (2, 3, 4, 1), (2, 12, 1)),
        ((2, 3, 4), (2, 12, 5), (2, 12, 5)),
        ((2, 3, 1), (2, 3, 1), (2, 3)),
        ((2,), (2, 1), (2, 1)),
        ((2,), (2, 5), (2, 1, 5)),
        ((2,), (2, 1, 5), (2, 1, 5)),
        ((), (1, 1), (1, 1)),
        ((), (5,), (1, 1, 5)),
    ],
)
def test_a_block_infers_them(shape, given, seen):
    values = np.zeros(given)
    inputs = {"a": np.ones(shape[:1] + (1,) * (len(shape) - 1))}
    block = Block(shape, inputs, {"x": values}, ())
    block.store(x=3)
    assert block.out["x"].shape == seen and (values == 3).all()
    assert block.settings == {} and Block(shape, inputs, {}, (), {"law": "x"}).settings == {"law": "x"}
