"""An edit to a user's code is noticed, and workers need no copy of it."""

import os
import pickle
import subprocess
import sys
import threading
import warnings
from contextlib import suppress
from pathlib import Path

import dask
import numpy as np
import pytest

import fastbreak as fb
from fastbreak.api.sweep_request import prepare
from fastbreak.modelling.discovery import find_model

HELPERS = """
import functools
import numba
from typing import NamedTuple

OFFSET = 1e-13

class Tyre(NamedTuple):
    grip: float

@numba.njit
def offset():
    return OFFSET

@functools.lru_cache
def remembered():
    return OFFSET

@numba.njit("float64(int64)")
def cast(x):
    return x * OFFSET

@numba.vectorize
def spread(x):
    return x * OFFSET
"""
MINE = """
import numba
import numpy as np
import fastbreak as fb
import own_helpers
from own_helpers import Tyre

SCALE = 1e-13
TABLE = np.array([1.0, 2.0])
TYRE = Tyre(3.0)
UNUSED = 1

def bent(x, power=2):
    return x**power

@fb.model(results=["y"])
def scalar(x=1.0):
    '''A curve.'''
    return SCALE * TABLE[1] * bent(x) * TYRE.grip + own_helpers.offset()  # a remark

@numba.njit(nogil=True)
def kernel(x):
    return SCALE * TABLE[1] * x * TYRE.grip + own_helpers.offset()

def solve(block):
    block.store(y=kernel(bent(block.inputs["x"])))

plain = fb.model(lambda x=1.0: 6e-13 * x**2 + own_helpers.remembered(), results="y",
                 name="plain", compile=False)
typed = fb.model(lambda x=1.0: 6e-13 * x**2 + own_helpers.cast(1.5), name="typed", results="y")
vector = fb.model(lambda x=1.0: own_helpers.spread(x), name="vector", results="y")
fuller = fb.Model("fuller", [fb.Parameter("x", 1.0)], [fb.Result("y")], fb.Solver(solve))
"""
GRID = {"x": np.linspace(0, 1, 2_000_001)}
FORMS = pytest.mark.parametrize("form", ["scalar", "fuller"])
EDITS = {
    "the function": ("* TYRE.grip +", "* TYRE.grip -"),
    "a helper": ("x**power", "x**power / 2"),
    "a default": ("power=2", "power=3"),
    "a constant": ("SCALE = 1e-13", "SCALE = 2e-13"),
    "an array": ("2.0]", "2.5]"),
    "an object": ("Tyre(3.0)", "Tyre(4.0)"),
    "another file": ("OFFSET = 1e-13", "OFFSET = 2e-13"),
}


@pytest.fixture(autouse=True)
def no_bytecode(monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # two edits in one second could look alike
    monkeypatch.setattr(sys, "path", list(sys.path))


def loaded(form, old="", new=""):
    assert old in MINE + HELPERS
    for name, text in {"mine.py": MINE, "own_helpers.py": HELPERS}.items():
        Path(name).write_text(text.replace(old, new))
    sys.modules.pop("own_helpers", None)
    return find_model(f"mine.py:{form}")


def revision(model):
    return prepare(model, {}).scan.revision


def begin(model):
    def stop(done, total):
        if done:
            raise KeyboardInterrupt

    with suppress(KeyboardInterrupt), dask.config.set(num_workers=1):
        prepare(model, GRID, out="scan.nc").stream(stop)
    with fb.open_sweep("scan.nc") as scan:
        assert 0 < (scan.status < 0).sum() < scan.status.size


@FORMS
def test_the_revision_follows_the_code_and_nothing_else(form):
    first = revision(loaded(form))
    assert len({first, *(revision(loaded(form, *edit)) for edit in EDITS.values())}) == 1 + len(EDITS)
    for edit in [
        ("A curve.", "Other words."),
        ("# a remark", "\n\n# more"),
        ("UNUSED = 1", "UNUSED = 2\n\n"),
    ]:
        assert revision(loaded(form, *edit)) == first, edit


@FORMS
def test_a_resume_refuses_an_edit_that_changes_the_values_however_small_they_are(form):
    begin(loaded(form))
    with pytest.raises(fb.InputError, match="code has changed"):
        fb.sweep(model=loaded(form, *EDITS["another file"]), out="scan.nc", **GRID)
    with pytest.warns(UserWarning, match="code has changed"):
        scan = fb.sweep(model=loaded(form, "x**power", "x**power + 0"), out="scan.nc", **GRID)
    np.testing.assert_allclose(scan.y, 6e-13 * GRID["x"] ** 2 + 1e-13, 1e-14)


def test_a_finished_scan_is_not_returned_extended_or_merged_for_edited_code():
    fb.sweep(model=loaded("scalar"), out="old.nc", x=[1, 2]).close()
    edited = loaded("scalar", *EDITS["a constant"])
    fb.sweep(model=edited, out="new.nc", x=[3, 4]).close()
    for extend, values in ((False, [1, 2]), (True, [5])):
        with pytest.raises(fb.InputError, match="code has changed"):
            fb.sweep(model=edited, out="old.nc", x=values, extend=extend)
    for model, words in ((None, "give it again"), (edited, "code has changed")):
        with pytest.raises(fb.InputError, match=words):
            fb.merge_sweeps(["old.nc", "new.nc"], "both.nc", model=model)
    assert fb.sweep(model=edited, out="old.nc", x=[1, 2], overwrite=True).y[0] == pytest.approx(
        13e-13, rel=1e-12, abs=0
    )


@pytest.mark.parametrize("form", ["scalar", "fuller", "plain", "typed"])
def test_a_constant_that_changes_in_a_notebook_counts_from_the_next_call(form):
    model = loaded(form)
    assert model().y == pytest.approx(7e-13, rel=1e-12, abs=0)
    sys.modules["own_helpers"].OFFSET = 2e-13  # which a compiled helper has built in
    assert model().y == pytest.approx(8e-13, rel=1e-12, abs=0)


def test_a_lazy_sweep_keeps_the_constants_that_it_began_with():
    table = np.array([1.0])
    model = fb.model(lambda x: x * table[0], results="y")
    lazy = fb.sweep(model=model, x=[1, 2])
    table[0] = 5
    assert (lazy.y.values.tolist(), model(x=2).y) == ([1, 2], 10)


def test_the_revision_is_the_same_in_another_process():
    forms = ("scalar", "fuller")
    here = [revision(loaded(form)) for form in forms]
    program = (
        "from fastbreak.api.sweep_request import prepare; import mine;"
        "print(*(prepare(each, {}).scan.revision for each in (mine.scalar, mine.fuller)))"
    )
    environment = {**os.environ, "PYTHONHASHSEED": "7"}
    assert (
        subprocess.check_output([sys.executable, "-c", program], env=environment, text=True).split() == here
    )


def test_workers_need_no_copy_of_the_users_files():
    from distributed import Client, LocalCluster

    models = [loaded("scalar"), *(find_model(f"mine.py:{form}") for form in ("fuller", "plain", "typed"))]
    for name in ("mine.py", "own_helpers.py"):
        Path(name).unlink()
    grids = {"plain": {"x": np.linspace(0, 1, 20_001)}}
    options = {
        "n_workers": 1,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**options) as cluster, Client(cluster), warnings.catch_warnings(action="ignore"):
        for offset in (1e-13, 2e-13):  # a worker must not keep to the helper that it compiled before
            sys.modules["own_helpers"].OFFSET = offset
            for model in models:
                stored = fb.sweep(
                    model=model, out=f"{model.name}{offset}.zarr", **grids.get(model.name, GRID)
                )
                for scan in (stored, fb.sweep(model=model, x=[0.5, 1])):
                    np.testing.assert_allclose(scan.y, 6e-13 * scan.x**2 + offset, 1e-14)


def test_a_ufunc_that_holds_an_old_constant_is_refused():
    model = loaded("vector")
    assert model().y == 1e-13
    sys.modules["own_helpers"].OFFSET = 2e-13
    with pytest.raises(fb.InputError, match="what spread reads has changed"):
        model()


def test_a_change_that_no_digest_sees_is_found_by_the_sample():
    model = fb.model(lambda x: x * float(Path("factor.txt").read_text()), results="y", compile=False)
    Path("factor.txt").write_text("1")
    fb.sweep(model=model, x=[1, 2], out="scan.nc").close()
    Path("factor.txt").write_text("2")
    with pytest.raises(fb.InputError, match="other values of y"):
        fb.sweep(model=model, x=[3], out="scan.nc", extend=True)


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ({"codes": ["caught", "wins"]}, "the code 0 is wins there but caught here|flag_meanings"),
        ({"units": {"x": "km", "y": "s"}}, "the unit of x is m there but km here|x has the units"),
        ({"units": {"x": "m", "y": "min"}}, "the unit of y is (s|min) there but (min|s) here"),
    ],
)
def test_an_edit_that_would_relabel_stored_values_is_refused(edit, words):
    options = {"results": "y", "codes": ["wins", "caught"], "units": {"x": "m", "y": "s"}}
    old, new = (fb.model(lambda x: (x, 0), **options | each) for each in ({}, edit))
    fb.sweep(model=old, x=[1, 2], out="old.nc").close()
    fb.sweep(model=new, x=[3, 4], out="new.nc").close()
    with pytest.raises(fb.InputError, match=words):
        fb.sweep(model=new, x=[3], out="old.nc", extend=True)
    with pytest.raises(fb.InputError, match=words):
        fb.merge_sweeps(["old.nc", "new.nc"], "both.nc")


def test_what_cannot_be_sent_to_a_worker_is_named():
    lock = threading.Lock()
    with pytest.raises(fb.InputError, match=r"cannot be sent to the workers.*lock"):
        pickle.dumps(fb.model(lambda x: lock.locked(), compile=False))


def test_a_class_may_hold_an_instance_of_itself():
    """Python notes `__slotnames__` in a class when it first takes an instance apart."""

    class Gear:
        ratio = 2.0

    Gear.usual, Gear.teeth = Gear(), 11
    model = fb.model(lambda x=1.0: x * Gear.usual.ratio, results="y", compile=False)
    assert model().y == 2
