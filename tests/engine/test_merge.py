"""Joining stored scans, through the public interface."""

import shutil
from pathlib import Path

import netCDF4
import pytest
import xarray as xr

import fastbreak as fb
from tests.cli.running import answer
from tests.engine.files import loaded, names

BETA = {"beta": [0.2, 0.8]}
HILLS = [fb.Course.from_profile([0, 0.6, 1], [0, 0, top], name=f"top {top}") for top in (0.004, 0.008)]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def stored(*requests, suffixes=(".nc", ".zarr", ".nc")):
    paths = [f"part{index}{suffixes[index]}" for index in range(len(requests))]
    for path, request in zip(paths, requests, strict=True):
        fb.sweep(out=path, **BETA | request).close()
    return paths


def riders(**energies):
    return {"energy": xr.DataArray(list(energies.values()), {"case": list(energies)})}


ATTACK = {"model": "evaluate", "attack_position": 0.7}


@pytest.mark.parametrize(
    ("parts", "whole"),
    [
        ([{"mu": [0, 2]}, {"mu": [1, 2, 5]}], {"mu": [0, 1, 2, 5]}),
        ([{"mu": 5}, {"mu": 0}, {"mu": [1, 2]}], {"mu": [0, 1, 2, 5]}),
        ([{"beta": [1, 0.5]}, {"beta": 0.1}], {"beta": [1, 0.5, 0.1]}),
        ([riders(A=1.1), riders(B=0.9, Zoë=1.5)], riders(A=1.1, B=0.9, Zoë=1.5)),
        ([riders(A=1.1, B=1) | {"mu": mu} for mu in (0, 1)], riders(A=1.1, B=1) | {"mu": [0, 1]}),
        ([ATTACK | {"course": hill} for hill in HILLS], ATTACK | {"course": HILLS}),
        (
            [riders(A=1.1), riders(B=0.9) | {"mu": xr.DataArray([1.0], {"case": ["B"]})}],
            riders(A=1.1, B=0.9) | {"mu": xr.DataArray([0.0, 1.0], {"case": ["A", "B"]})},
        ),
    ],
    ids=["overlapping axes", "fixed values", "a falling axis", "cases", "same cases", "courses", "a column"],
)
def test_the_parts_give_the_whole_scan(parts, whole):
    with fb.merge_sweeps(stored(*parts), "whole.nc") as merged:
        xr.testing.assert_allclose(merged.compute(), fb.sweep(**BETA | whole).compute(), atol=1e-9)
    before = Path("whole.nc").stat().st_mtime_ns
    fb.sweep(out="whole.nc", **BETA | whole).close()
    assert Path("whole.nc").stat().st_mtime_ns == before


def test_values_are_copied_and_not_computed():
    paths = stored({"mu": 0}, {"mu": 1}, suffixes=(".nc", ".nc"))
    with netCDF4.Dataset(paths[1], "a") as file:
        file["time_gap"][0] = 123
    assert answer("merge", *paths, "-o", "whole.zarr")["dims"] == {"mu": 2, "beta": 2}
    assert xr.open_zarr("whole.zarr").time_gap.sel(mu=1, beta=0.2) == 123
    assert answer("info whole.zarr")["compress"]
    answer("merge whole.zarr -o again.nc")
    assert not answer("info again.nc")["compress"]
    xr.testing.assert_equal(loaded("again.nc"), loaded("whole.zarr"))


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ([{"mu": 0, "energy": 1}, {"mu": 1, "energy": 2}], "differ in mu and in energy"),
        ([{"mu": 0}, {"mu": 1, "max_power": 3}], "max_power is 3.0 there but unset here"),
        ([{"mu": 0}, {"mu": 1, "model": "thresholds"}], "cannot be merged"),
        ([{"mu": 0}, {"mu": 1, "float32": True}], "float32 is on there"),
        ([{"mu": 0}, {"mu": 1, "variables": ["time_gap"]}], "variables is"),
        ([riders(A=1.1), riders(B=0.9) | {"max_power": xr.DataArray([3.0], {"case": ["B"]})}], "merged"),
        ([{"mu": 0}, {"mu": 1, "crashes": fb.Crashes(sectors=[fb.Sector(0.3, 0.4, hazard=5)])}], "crashes"),
    ],
)
def test_scans_that_differ_in_more_are_refused(tmp_path, parts, message):
    paths = stored(*parts)
    with pytest.raises(fb.InputError, match=message):
        fb.merge_sweeps(paths, "whole.nc")
    assert names(tmp_path) == paths


def test_a_scan_of_other_kernels_is_merged_only_if_it_agrees():
    shutil.copy(Path(__file__).parents[1] / "data" / "format-1" / "plain.nc", "old.nc")
    with fb.sweep("old.nc", mu=7, out="new.nc"), fb.merge_sweeps(["old.nc", "new.nc"], "whole.nc") as merged:
        assert merged.mu.values.tolist() == [0, 2.5, 7]
    with netCDF4.Dataset("old.nc", "a") as file:
        file["time_gap"][:] += 0.01
    with pytest.raises(fb.InputError, match="other values of time_gap"):
        fb.merge_sweeps(["old.nc", "new.nc"], "other.nc")


def test_a_source_is_never_replaced():
    paths = stored({"mu": 0}, {"mu": 1})
    with pytest.raises(fb.InputError, match="would replace"):
        fb.merge_sweeps(paths, paths[0], overwrite=True)
