"""The engine under the real models, through the public interface."""

import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import fastbreak as fb
from fastbreak.api.sweep_request import prepare
from fastbreak.models.breakaway import OPTIMIZE
from fastbreak.request.extend import extended
from fastbreak_sweeps import describe
from tests.cli.running import answer, printed, run
from tests.engine.files import cf_faults, loaded
from tests.engine.toys import assert_same

GRID = {"position": [1, 5], "mu": [0, 2.5], "energy": [0.4, 1.2, 1.6], "beta": [0, 0.3, 1]}
VERSION_1 = Path(__file__).parents[1] / "data" / "format-1" / "plain.nc"


def assert_close(found, wanted):
    xr.testing.assert_allclose(found.compute(), wanted, rtol=1e-9, atol=1e-9)


def test_lazy_stored_and_in_memory_are_the_same(out):
    wanted = fb.optimize(**GRID)
    assert_same(fb.sweep(**GRID), wanted)
    with fb.sweep(**GRID, out=out) as stored:
        assert stored.time_gap.chunks
        assert_same(stored, wanted)
        assert wanted.attrs.items() <= stored.attrs.items()
    assert cf_faults(out) == []


def test_a_slice_of_1e11_points():
    axes = {name: np.linspace(0.1, 1, 1000) for name in ("beta", "omega", "energy")}
    point = fb.sweep(**axes, mu=np.arange(100.0)).isel(mu=3, energy=-1, omega=5)
    assert_close(point, fb.optimize(beta=axes["beta"], omega=axes["omega"][5], energy=1, mu=3))


def test_another_model_with_few_results_in_single_precision(out):
    options = {"variables": ["min_beta"], "energy": [0.8, 1.2]}
    with fb.sweep(model="thresholds", out=out, float32=True, compress=True, **options) as stored:
        assert dict(stored.dtypes) == {"min_beta": np.float32, "status": np.int8}
        np.testing.assert_allclose(stored.min_beta, fb.thresholds(**options).min_beta, rtol=1e-7)
    with fb.sweep(out=out, extend=True, energy=1.0) as stored:
        assert stored.energy.values.tolist() == [0.8, 1.0, 1.2]
        assert dict(stored.dtypes) == {"min_beta": np.float32, "status": np.int8}
        assert stored.min_beta.encoding["zlib"]


def test_workers_write_shards_that_merge(tmp_path, out):
    grid = {"mu": np.linspace(0, 10, 40), "energy": np.linspace(1, 2, 40), "beta": np.linspace(0, 1, 1001)}
    fb.sweep(**grid, out=tmp_path / "shards", shards=True, workers=1).close()
    assert len(list((tmp_path / "shards").glob("*.npz"))) > 1
    with fb.merge_shards(tmp_path / "shards", out) as merged:
        assert_same(merged, fb.optimize(**grid))


@pytest.mark.parametrize("shards", [False, True])
@pytest.mark.parametrize(
    "given", [{"mu": [1, 9], "omega": [0.2]}, GRID | {"mu": [0, 1, 2.5, 9], "omega": [0.2, 0.5]}]
)
def test_extend_takes_the_new_values_or_the_whole_axis(out, given, shards):
    fb.sweep(**GRID, crash_rate=3, out=out, shards=shards).close()
    summary = prepare(None, given, out=out, extend=True).write()
    assert (summary.kept, summary.computed, sum(summary.counts.values())) == (36, 108, 144)
    assert_close(loaded(out), fb.optimize(**GRID | {"mu": [0, 1, 2.5, 9], "omega": [0.2, 0.5]}, crash_rate=3))
    assert prepare(None, given, out=out, extend=True).write().already_finished


@pytest.mark.parametrize(
    ("old", "given", "joined"),
    [
        ([0, 2], [3, 1], [0, 1, 2, 3]),
        ([2, 0], [1, 3], [3, 2, 1, 0]),
        ([1, 0, 2], [5, 3], [1, 0, 2, 5, 3]),
        ([1, 0, 2], [1, 5, 0, 2], [1, 5, 0, 2]),
        ([1], 0, [0, 1]),
        ([0.3, 1], np.linspace(0, 1, 11)[2:5], [0.2, 0.3, 0.4, 1]),
    ],
)
def test_how_an_axis_is_joined(old, given, joined):
    stored = {"mu": xr.DataArray(np.array(old, float), dims="mu")}
    assert extended(OPTIMIZE, stored, {"mu": given})["mu"].tolist() == joined


def test_scattered_points_with_labels_extend_along_an_axis(out):
    riders = {"rider": ["Zoë", "Ana"]}
    cases = {"energy": xr.DataArray([1.1, 1.3], riders), "position": xr.DataArray([3, 8], riders)}
    fb.sweep(**cases, beta=[0.2], out=out).close()
    assert cf_faults(out) == []
    with fb.sweep(beta=[0.6], out=out, extend=True) as stored:
        assert_close(stored, fb.optimize(**cases, beta=[0.2, 0.6]))


def test_an_earlier_result_keeps_its_values_when_the_file_is_extended(out):
    with fb.sweep(**GRID, out=out) as old, fb.sweep(mu=1, out=out, extend=True) as new:
        xr.testing.assert_equal(new.sel(mu=GRID["mu"]).compute(), old.compute())


def test_the_summary_counts_each_code(out):
    summary = prepare("optimize", GRID, out=out).write()
    regimes = fb.optimize(**GRID).regime
    assert summary.counts["failed"] == summary.counts["pending"] == 0
    assert (summary.counts["no_attack"], summary.counts["win"]) == (
        (regimes == 0).sum(),
        (regimes == 2).sum(),
    )
    assert prepare("optimize", GRID, out=out).write().already_finished


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"compress": True}, "compress applies only to a sweep that is written"),
        ({"workers": 2}, "start a distributed Client"),
        ({"extend": True}, "give its name as out"),
        ({"float32": "no"}, "float32 is 'no', but must be True or False"),
        ({"out": 3}, "must name a file"),
        ({"out": "absent.nc", "extend": True}, "does not exist"),
        ({"out": "scan.nc", "extend": True, "overwrite": True}, "give only one"),
        ({"out": "scan.nc", "extend": True, "omega": 0.7}, "omega is 0.5 there but 0.7 here"),
        ({"out": "scan.nc", "extend": True, "max_power": 3}, "max_power is unset there"),
        ({"out": "scan.nc", "extend": True, "mu": -1}, "mu is -1"),
        ({"out": "scan.nc", "extend": True, "float32": True}, "float32 is off there"),
    ],
)
def test_options_that_cannot_hold_are_refused(tmp_path, out, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    fb.sweep(**GRID, out=out).close()
    before = out.read_bytes()
    with pytest.raises(ValueError, match=message):
        fb.sweep(**options)
    assert (out.read_bytes(), list(tmp_path.iterdir())) == (before, [out])


def test_a_file_of_format_version_1_still_reads(out):
    """The file holds `GRID`. It must never be written again."""
    shutil.copy(VERSION_1, out)
    assert loaded(out).attrs["fastbreak_format"] == 1
    assert_close(loaded(out), fb.optimize(**GRID))
    assert describe(out).counts["no_attack"] == (loaded(out).regime == 0).sum()
    assert prepare("optimize", GRID, out=out).write().already_finished


def hill(name, height):
    x = np.linspace(0, 1, 41)
    return fb.Course.from_profile(x, height * np.sin(np.pi * x) ** 2, name=name)


@pytest.mark.parametrize("first", [hill("Liège", 0.002), [hill("Liège", 0.002)]], ids=["fixed", "axis"])
def test_a_course_is_added_with_its_profile(out, first):
    attack, both = {"attack_position": [0.5, 0.7]}, [hill("Liège", 0.002), hill("Mont Cassel", 0.004)]
    fb.sweep(model="evaluate", course=first, **attack, out=out).close()
    assert cf_faults(out) == []
    with pytest.raises(ValueError, match="another course named 'Liège'"):
        fb.sweep(course=[hill("Liège", 0.003)], out=out, extend=True)
    with pytest.raises(ValueError, match="the profile of Liège differs"):
        fb.sweep(model="evaluate", course=hill("Liège", 0.003), **attack, out=out)
    assert prepare(None, {"course": both[1:]}, out=out, extend=True).write().computed == 2
    wanted = fb.evaluate(course=both, **attack)
    assert_close(loaded(out), wanted)
    xr.testing.assert_identical(loaded(out).course, wanted.course)
    assert cf_faults(out) == []
    assert prepare("evaluate", {"course": both, **attack}, out=out).write().already_finished


def test_the_command_killed_in_mid_scan_ends_as_an_unbroken_one(tmp_path, out, part):
    flags = ["--beta", "0:1:101", "--energy", "0.4:2:41", "--omega", "0.1:1:20", "--mu", "0:10:50"]
    command = [sys.executable, "-m", "fastbreak", "sweep", *flags, "--variables", "time_gap", "--compress"]
    subprocess.run([*command, "-o", tmp_path / "unbroken.nc"], check=True)
    with subprocess.Popen([*command, "-o", out]) as writer:
        while writer.poll() is None and not any(part.glob("blocks/*.npz")):
            time.sleep(0.002)
        writer.kill()
    subprocess.run([*command, "-o", out], check=True)
    assert_same(loaded(out), loaded(tmp_path / "unbroken.nc"))


def labelled(values, **attrs):
    return xr.DataArray([1.0, 2.0], dims="day", coords={"day": ("day", values, attrs)})


def test_units_that_would_make_the_file_unreadable_are_refused_first(out):
    with pytest.raises(ValueError, match="day has the units 'days since the start'"):
        fb.sweep(energy=labelled([1, 2], units="days since the start"), out=out)
    assert list(out.parent.iterdir()) == []


@pytest.mark.parametrize(
    "energy", [labelled([1, 2], scale_factor="2"), labelled(np.array(["2026-07-04", "NaT"], "M8[ns]"))]
)
def test_odd_labels_come_back_as_given(out, energy):
    for _ in range(2):
        with fb.sweep(energy=energy, out=out) as scan:
            np.testing.assert_array_equal(scan.day.values, energy.day.values)


def test_variables_must_be_names():
    for call in (fb.sweep, fb.optimize):
        with pytest.raises(ValueError, match="variables is 3, but must be a name"):
            call(variables=3)


def test_another_model_is_no_extension(out):
    fb.sweep(mu=[0, 1], out=out).close()
    with pytest.raises(ValueError, match="model is optimize there but thresholds here"):
        fb.sweep(model="thresholds", mu=[2], out=out, extend=True)


def test_zarr_is_compressed_by_default_and_every_tool_takes_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with fb.sweep(**GRID, out="scan.zarr") as scan:
        assert_same(scan, fb.optimize(**GRID))
        scan.to_netcdf("saved.nc")
    assert answer("info scan.zarr")["compress"]
    assert fb.verify("scan.zarr", samples=1).ok
    assert printed("export scan.zarr") == printed("export saved.nc")
    printed("plot scan.zarr --sel position=5 --sel mu=0 -o scan.png")
    assert answer("sweep scan.zarr")["already_finished"]
    printed("sweep scan.zarr -o again.nc")
    printed("sweep again.nc -o again.zarr")
    assert [answer("info", name)["compress"] for name in ("again.nc", "again.zarr")] == [False, True]


def test_a_dry_run_from_python_writes_nothing_and_warns_of_a_different_scan(tmp_path, out):
    estimate = fb.sweep(**GRID, out=out, dry_run=True)
    assert isinstance(estimate, fb.Estimate)
    assert (estimate.points, estimate.refusal, list(tmp_path.iterdir())) == (36, "", [])
    fb.sweep(**GRID, out=out).close()
    with pytest.warns(UserWarning, match=r"would be refused.*holds a different scan"):
        fb.sweep(beta=[0.1], out=out, dry_run=True)
    assert "holds a different scan" in run("sweep --beta 0:1:3 --dry-run -o", out).stderr


@pytest.mark.parametrize(
    ("name", "shards", "message"),
    [("x.csv", False, "a netCDF file"), ("x.CSV.gz", False, "export"), ("x.zarr", True, "folder of shards")],
)
def test_a_suffix_that_promises_another_format_is_warned_of(tmp_path, name, shards, message):
    with pytest.warns(UserWarning, match=message):
        fb.sweep(beta=[0.5], out=tmp_path / name, shards=shards).close()
