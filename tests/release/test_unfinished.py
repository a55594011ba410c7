"""The scans that the release left unfinished go on under today's kernels."""

import pytest
import xarray as xr

import fastbreak as fb
from tests.release.bf90762.requests import UNFINISHED
from tests.release.test_stored import assert_agrees, in_memory


@pytest.mark.parametrize("keep_lock_file", [True, False])
@pytest.mark.parametrize("name", UNFINISHED)
def test_it_resumes_and_keeps_what_was_done(stored, name, keep_lock_file):
    if not keep_lock_file:  # as some versions of filelock leave it
        (stored / f"{name}.part" / "fastbreak.lock").unlink()
    with fb.open_sweep(name) as old:
        before = old.compute()
    done = before["regime" if "regime" in before else "status"] >= 0
    with pytest.warns(UserWarning, match="last bits"), fb.sweep(out=name, **UNFINISHED[name]) as new:
        assert_agrees(new, in_memory(UNFINISHED[name]))
        xr.testing.assert_equal(new.compute().where(done), before.where(done))
    assert not (stored / f"{name}.part").exists()
