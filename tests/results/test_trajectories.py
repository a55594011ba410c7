"""A trajectory can be swept to a file."""

import numpy as np
import pytest
import xarray as xr

import fastbreak as fb
from fastbreak.modelling.binding import BoundSolver
from fastbreak.modelling.discovery import built_in_models
from fastbreak_sweeps.grid import limits
from tests.cli.running import printed

HILL = fb.Course.from_profile([0, 0.6, 1], [0, 0, 0.03], name="hill", length_m=6000)
RAMP = fb.Course.from_profile([0, 1], [0, 0.03], name="ramp", length_m=4050)
REQUESTS = {
    "race": ({"course": [HILL, RAMP], "beta": [0.5, 1]}, "cp_watts", [300, 400, 520]),
    "chase": ({"course": HILL, "km_to_go": 3}, "lead_s", [1, 20, 60]),
    "pace": ({"course": RAMP}, "cp_watts", [300, 400, 520]),
    "microstructure": ({"position": [2, 9]}, "attack_power", [2, 3, 4]),
}


@pytest.mark.parametrize("out", ["scan.nc", "scan.zarr"])
@pytest.mark.parametrize("model", REQUESTS)
def test_it_is_stored_extended_merged_and_run_again(model, out, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fixed, axis, values = REQUESTS[model]
    whole = getattr(fb, model)(trajectory=True, **fixed, **{axis: values})
    for path, part in ((out, values[:2]), ("rest.nc", values[2:])):
        fb.sweep(model=model, trajectory=True, out=path, **fixed, **{axis: part}).close()
    xr.testing.assert_equal(fb.merge_sweeps([out, "rest.nc"], "merged.zarr").compute(), whole)
    xr.testing.assert_equal(fb.sweep(out=out, extend=True, **{axis: values[2:]}).compute(), whole)
    printed("sweep", out, "-o", "again.nc")
    xr.testing.assert_equal(xr.load_dataset("again.nc"), whole)
    assert fb.verify("again.nc", samples=1)


def test_a_lazy_trajectory_needs_no_other_variable():
    lazy = fb.sweep(model="race", course=HILL, cp_watts=[300, 520], trajectory=True, variables=["time_gap_s"])
    assert lazy.gap_s.sel(cp_watts=520, distance_km=6) == pytest.approx(lazy.time_gap_s[1].values, abs=1e-6)


@pytest.mark.parametrize(
    "model", [name for name, each in built_in_models().items() if each.solver_for(()).trajectory]
)
def test_one_too_large_for_memory_is_refused_before_any_solve(model, monkeypatch):
    monkeypatch.setattr(BoundSolver, "__call__", lambda *given: pytest.fail("a block was solved"))
    monkeypatch.setattr(limits, "free_memory", lambda: 10**8)  # room for the results, but not for the rides
    request, axis, values = REQUESTS[model]
    with pytest.raises(fb.InputError, match="stream it to a file"):
        getattr(fb, model)(**request, **{axis: np.linspace(*values[:2], 10**5)}, trajectory=True)
