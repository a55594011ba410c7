"""What release be491f0 stored still opens, whole, and a program that uses what it added still works."""

import json
import re
import warnings
from pathlib import Path

import pytest
import xarray as xr

import fastbreak as fb
from tests.cli.running import answer, printed
from tests.release.be491f0 import program
from tests.release.be491f0.requests import ADDED, CLIMB, FINISHED, UNFINISHED
from tests.release.test_program import differences
from tests.release.test_stored import assert_agrees, in_memory

pytestmark = pytest.mark.usefixtures("stored_by_be491f0")

# The name is a digest of a course's floats, whose last bits differ between types of CPU, in the release too.
HOLDER = re.compile(r"profiles_[0-9a-f]{8}")


def with_plain_holder(result):
    (name,) = filter(HOLDER.fullmatch, result.coords)
    return result.compute().rename({name: "profiles"})


def test_the_program_prints_what_it_did():
    texts = Path("program.json").read_text(), json.dumps(program.main())
    before, now = (json.loads(HOLDER.sub("profiles", text)) for text in texts)
    assert list(differences(before, now, "")) == []


@pytest.mark.parametrize("name", FINISHED)
def test_a_finished_scan_holds_what_its_request_gives_and_that_only_opens_it(name):
    before = Path(name).stat().st_mtime_ns
    with fb.sweep(out=name, **FINISHED[name]) as old:
        assert_agrees(old, in_memory(FINISHED[name]))
    assert Path(name).stat().st_mtime_ns == before


@pytest.mark.parametrize("name", FINISHED)
def test_it_verifies_and_exports(name):
    report = fb.verify(name, samples=1)
    assert report.ok, str(report)
    assert answer("info", name)["points"] == report.points
    assert len(printed("export", name).splitlines()) == report.points + 1


@pytest.mark.parametrize("name", FINISHED)
def test_it_extends(name):
    (axis,) = ADDED[name]
    with fb.open_sweep(name) as old:
        before = old.compute()
    with fb.sweep(out=name, extend=True, **ADDED[name]) as new:
        assert new.sizes[axis] == before.sizes[axis] + 1
        xr.testing.assert_equal(new.sel({axis: before[axis]}).compute(), before)
        assert_agrees(new, in_memory({**FINISHED[name], axis: new[axis].values}))


@pytest.mark.parametrize("name", ["race.nc", "race.zarr", "pace.nc"])
def test_it_converts(name):
    with fb.open_sweep(name) as old, fb.merge_sweeps(name, "copy.zarr") as new:
        xr.testing.assert_equal(new.compute(), old.compute())


@pytest.mark.parametrize(
    ("name", "source"), [("study.zarr", "study.toml"), ("study.zarr", "study.zarr"), ("race.nc", "race.nc")]
)
def test_a_study_or_a_result_runs_again(name, source):
    printed("sweep", source, "-o", "again.nc")
    with fb.open_sweep(name) as old, fb.open_sweep("again.nc") as new:
        xr.testing.assert_allclose(with_plain_holder(old), with_plain_holder(new), atol=1e-4)


@pytest.mark.parametrize("opened", [fb.open_sweep, xr.open_dataset])
def test_a_result_that_xarray_saved_keeps_its_weather(opened):
    with opened("saved.nc") as old:
        new = fb.race(course=CLIMB, weather="wind.csv", cp_watts=[430, 470], trajectory=True)
        assert_agrees(old, new.drop_vars([name for name in new.coords if name not in old.coords]))
        assert fb.verify(old, samples=1)


@pytest.mark.parametrize("name", UNFINISHED)
def test_an_unfinished_scan_resumes_and_keeps_what_was_done(name):
    with fb.open_sweep(name) as old:
        before = old.compute()
    done = before.status >= 0
    assert 0 < done.sum() < done.size
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*last bits")
        with fb.sweep(out=name, **UNFINISHED[name]) as new:
            assert_agrees(new, in_memory(UNFINISHED[name]))
            xr.testing.assert_equal(new.compute().where(done), before.where(done))
