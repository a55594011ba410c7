"""Whatever the release stored still opens, whole, and can be worked on."""

import numpy as np
import pytest
import xarray as xr

import fastbreak as fb
from tests.cli.running import answer, printed
from tests.release.bf90762.requests import FINISHED, UNFINISHED

EVERY_FINISHED = [*FINISHED, "plain.nc", "study.nc", "cases.nc"]


def in_memory(request):
    """The same request, computed by today's code."""
    keywords = {key: value for key, value in request.items() if key not in ("model", "compress", "shards")}
    return getattr(fb, request.get("model", "optimize"))(**keywords)


def assert_agrees(found, wanted):
    """Within the tolerance of a position on terrain, which is the widest that these results have."""
    tolerance = 1e-4 if "course" in wanted.coords else 1e-7
    xr.testing.assert_allclose(found.compute(), wanted[list(found.data_vars)], tolerance, tolerance)


@pytest.mark.parametrize("name", FINISHED)
def test_a_finished_scan_holds_what_its_request_gives(stored, name):
    with fb.open_sweep(name) as old:
        assert_agrees(old, in_memory(FINISHED[name]))


@pytest.mark.parametrize("name", FINISHED)
def test_its_request_only_opens_it(stored, name):
    before = (stored / name).stat().st_mtime_ns
    fb.sweep(out=name, **FINISHED[name]).close()
    assert (stored / name).stat().st_mtime_ns == before


@pytest.mark.parametrize("name", EVERY_FINISHED)
def test_it_verifies_and_exports(stored, name):
    report = fb.verify(name, samples=1)
    assert report.ok, str(report)
    assert answer("info", name)["points"] == report.points
    assert len(printed("export", name).splitlines()) == report.points + 1


@pytest.mark.parametrize("name", [name for name in EVERY_FINISHED if name != "microstructure.nc"])
def test_it_extends(stored, name):
    with fb.open_sweep(name) as old:
        before = old.compute()
    with fb.sweep(out=name, beta=[0.77], extend=True) as new:
        assert new.sizes["beta"] == before.sizes["beta"] + 1
        xr.testing.assert_equal(new.sel(beta=before.beta).compute(), before)


@pytest.mark.parametrize(("name", "source"), [("study.nc", "study.toml"), ("cases.nc", "cases.nc")])
def test_a_study_or_a_result_runs_again(stored, name, source):
    printed("sweep", source, "-o", "again.nc")
    with fb.open_sweep(name) as old, fb.open_sweep("again.nc") as new:
        xr.testing.assert_allclose(old.compute(), new.compute(), atol=1e-7)


@pytest.mark.parametrize("name", UNFINISHED)
def test_an_unfinished_scan_shows_what_is_pending(stored, name):
    with fb.open_sweep(name) as old:
        done = old["regime" if "regime" in old else "status"].compute() >= 0
        assert 0 < np.count_nonzero(done) < done.size
        assert_agrees(old.where(done), in_memory(UNFINISHED[name]).where(done))
