"""A scan whose kernel is a user's code, which may have been edited since the results were stored."""

import warnings

import numpy as np
import pytest

from fastbreak_sweeps.errors import InputError
from fastbreak_sweeps.run.estimate import estimate
from fastbreak_sweeps.run.merging import join
from fastbreak_sweeps.run.streaming import stream
from fastbreak_sweeps.store.header import Storage
from tests.engine.files import assert_holds, begin, contents, every_mode, loaded
from tests.engine.toys import expected, formula, toy_scan


def version(revision, scale=1.0, *inputs, flipped=None, **changes):
    """With `total` scaled, and another code where c is `flipped`."""

    def kernel(block):
        found = formula(*(block.inputs[name] for name in "abc"))
        code = np.where(block.inputs["c"] == flipped, -1, found["code"])
        block.store(total=found["total"] * scale, ratio=found["ratio"], code=code)

    return toy_scan(*inputs, kernel=kernel, revision=revision, **{"is_editable": True} | changes)


@every_mode
def test_a_finished_scan_is_checked(tmp_path, out, storage):
    stream(version("one"), out, storage)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"model's code has changed.*values of total.*another name") as error:
        stream(version("two", 2), out, storage)
    with pytest.warns(UserWarning, match="model's code has changed.*agrees"):
        assert stream(version("two", 1 + 1e-12), out, storage).already_finished
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert estimate(version("two", 2), storage, out).refusal == str(error.value)
        assert estimate(version("two"), storage, out).done == 120
        assert stream(version("one"), out, storage).already_finished
        assert stream(version("two", 2, is_editable=False), out, storage).already_finished
    assert contents(tmp_path) == before
    assert stream(version("two", 2), out, storage, overwrite=True).computed == 120
    np.testing.assert_array_equal(loaded(out).total, 2 * expected(toy_scan(), storage.float32).total)


@pytest.mark.parametrize(
    ("old", "new", "name"),
    [
        (1e-15, {"scale": 2e-15}, "total"),
        (1.0, {"scale": 1.001, "tolerances": {"total": (1.0, 0.01)}}, "total"),
        (1.0, {"flipped": 7}, "code"),
    ],
    ids=["tiny values", "tolerances", "one code in 2,000"],
)
def test_only_relative_rounding_is_allowed(tmp_path, old, new, name):
    def scan(revision, scale=1.0, a=(0, 1), **changes):
        return version(revision, scale, a, 1, range(2000), **changes)

    for file in ("mine.nc", "ours.nc"):
        stream(scan("one", old), tmp_path / file)
    with pytest.raises(InputError, match=f"other values of {name}"):
        stream(scan("two", a=range(3), **new), tmp_path / "mine.nc", extend=True)
    assert stream(scan("two", a=range(3), is_editable=False, **new), tmp_path / "ours.nc", extend=True).kept


@every_mode
def test_an_unfinished_scan_is_checked(out, storage):
    begin(version("one"), out, storage)
    with pytest.raises(InputError, match=r"model's code has changed.*Restore the code.*overwrite"):
        stream(version("two", 2), out, storage)
    with pytest.warns(UserWarning, match="model's code has changed.*goes on"):
        assert stream(version("two"), out, storage).resumed
    assert_holds(out, toy_scan(), storage)


def test_extending_and_merging_speak_of_the_models_code(tmp_path):
    parts = [tmp_path / "first.nc", tmp_path / "second.nc"]
    stream(version("one", 1, [0, 1, 2]), parts[0])
    stream(version("two", 2, [3, 4, 5]), parts[1])
    message = r"the model's code has changed since it was made.*Restore the code.*overwrite"
    with pytest.raises(InputError, match=f"cannot be extended to this scan: {message}"):
        stream(version("two", 2), parts[0], extend=True)
    with pytest.raises(InputError, match=f"cannot be merged with the others: {message}"):
        join(version("two", 2), parts, tmp_path / "whole.nc", Storage())


def test_a_change_that_the_revision_missed_is_found_but_a_random_kernel_goes_on(tmp_path):
    out, storage = tmp_path / "scan.nc", Storage()
    begin(version("one"), out, storage)
    with pytest.raises(InputError, match="model's code has changed"):
        stream(version("one", 2), out, storage)
    assert stream(version("one", 2), out, storage, overwrite=True).computed == 120

    draws = np.random.default_rng(0)
    random = toy_scan(
        kernel=lambda block: block.store(total=draws.random(), ratio=1, code=0),
        revision="one",
        is_editable=True,
    )
    begin(random, tmp_path / "random.nc", storage)
    assert stream(random, tmp_path / "random.nc", storage).resumed
