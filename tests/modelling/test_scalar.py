"""`@fb.model`: what it declares, what it computes and what it refuses."""

import enum
import math
import time
from dataclasses import replace

import numba
import numpy as np
import pandas as pd
import pytest
import scipy.special
import xarray as xr

import fastbreak as fb
from fastbreak.request.build import build_scan
from fastbreak_sweeps import compute
from tests.modelling.models import climb, duel

TABLE = np.array([3.0, 5.0, 8.0])
BOTH_WAYS = pytest.mark.parametrize("compile", [True, False])


def test_a_grid_has_the_functions_values_in_the_order_of_its_arguments():
    found = climb(watts=[200, 400], hill_m="100:300:3")
    assert found.hill_s.dims == ("hill_m", "watts")
    np.testing.assert_allclose(found.hill_s, 70 * 9.81 * np.outer([100, 200, 300], [1 / 200, 1 / 400]), 1e-15)
    assert (found.mass_kg.item(), found.hill_s.units, found.title) == (70, "s", "Time a climb.")
    assert found.status.flag_meanings == "pending failed ok" and not found.status.any()
    assert "return weight(mass_kg) * hill_m / watts" in found.attrs["model_source"]


@pytest.mark.parametrize(
    "sizes", [(3, 1, 70_000), (70_000, 1, 3), (900, 50, 5), (1, 300_000, 1), (60, 60, 80)]
)
def test_a_large_block_of_any_shape_gets_the_values_of_numpy(sizes):
    beta, laps, mu = np.ix_(np.linspace(-1, 1, sizes[0]), np.arange(sizes[1]), np.linspace(-9, 9, sizes[2]))
    given = {"beta": beta.ravel()[::-1], "laps": laps.ravel(), "mu": mu.ravel()}
    scan = build_scan(duel, {name: each if each.size > 1 else each[0] for name, each in given.items()})
    found = compute(replace(scan, point_seconds=1e-8))  # so that no timing decides the blocks
    np.testing.assert_array_equal(found.time_gap.values.reshape(sizes), laps * beta[::-1] + mu)
    np.testing.assert_array_equal(found.status, found.time_gap <= 0)


def test_two_models_use_one_name_for_different_things():
    found = duel(mu=[-3, 1], beta=[-2, 2], laps=[1, 3])
    assert found.time_gap.dims == ("beta", "laps", "mu") and found.laps.dtype == np.int32
    xr.testing.assert_equal(found.time_gap, (found.beta * found.laps + found.mu).transpose(*found.dims))
    np.testing.assert_array_equal(found.status, found.time_gap <= 0)
    assert fb.optimize(beta=[0, 1], mu=[0, 1]).time_gap.dims == ("mu", "beta")
    with pytest.raises(fb.InputError, match="from 0 to 1"):
        fb.optimize(beta=-2)


def test_cases_samples_and_units():
    cases = pd.DataFrame({"name": ["a", "b"], "Hill m": ["100 m", "200 m"], "watts": [100, 400]})
    assert climb(cases=cases).hill_s.to_series().to_dict() == pytest.approx({"a": 686.7, "b": 343.35})
    assert climb(hill_m=xr.DataArray(0.3, attrs={"units": "km"})).hill_s == pytest.approx(686.7)
    points = fb.sample(64, model=duel, laps=(-2, 1), beta=(-1, 1))
    assert np.unique(points["laps"], return_counts=True)[1].tolist() == [16] * 4
    assert climb(**fb.sample(8, hill_m=(1, 2), watts=(1, 2))).sizes == {"sample": 8}


@BOTH_WAYS
def test_a_point_that_raises_or_has_no_result_is_failed(compile):
    @fb.model(results=["root", "inverse"], compile=compile)
    def roots(x):
        if x > 5:
            raise ValueError("too large")
        return np.sqrt(x), 1 / x if x >= -1 else math.nan

    with pytest.warns(UserWarning, match=r"ValueError: too large\n.*raise ValueError"):
        found = roots(x=[-2, -1, 0, 4, 9])
    assert found.status.values.tolist() == [-1, 0, 0, 0, -1]
    np.testing.assert_equal(found.root.values, [np.nan, np.nan, 0, 2, np.nan])
    np.testing.assert_equal(found.inverse.values, [np.nan, -1, np.inf, 0.25, np.nan])


class Sign(enum.IntEnum):
    BELOW = 2
    ABOVE = 5


@BOTH_WAYS
def test_codes_may_be_an_enumeration(compile):
    @fb.model(results="size", codes=Sign, compile=compile)
    def signed(x):
        return abs(x), Sign.ABOVE if x > 0 else Sign.BELOW

    found = signed(x=[-1, 1])
    assert (found.status.values.tolist(), found.status.flag_meanings) == (
        [2, 5],
        "pending failed below above",
    )
    assert fb.verify(found).sampled == {"below": 1, "above": 1}


@BOTH_WAYS
def test_a_code_of_minus_one_blanks_the_results_and_an_unknown_one_is_refused(compile):
    coded = fb.model(lambda x: (x, x), results="y", codes=["low", "high"], compile=compile)
    np.testing.assert_equal(coded(x=[-1, 0, 1]).y.values, [np.nan, 0, 1])
    for code in (257, 0.5, -2):
        with pytest.raises(fb.InputError, match=f"returns the code {code}"):
            coded(x=[0, code])


@BOTH_WAYS
def test_an_index_out_of_range_stops_the_scan(compile):
    @fb.model(compile=compile)
    def looked_up(row: int):
        return TABLE[row]

    assert looked_up(row=[0, 2]).looked_up.values.tolist() == [3, 8]
    with pytest.raises(fb.InputError, match=r"row=3: IndexError.*\n.*return TABLE\[row\]"):
        looked_up(row=[0, 3])


@numba.njit
def _halved(x):
    return x / 2


def _factorial(n):
    return 1 if n < 2 else n * _factorial(n - 1)


def test_helpers_may_be_compiled_already_recursive_or_closures():
    def shifted(x, *, by=0.5):
        return x + by * scale

    scale = 2.0
    mixed = fb.model(lambda x, n=3.0: _halved(shifted(x)) + _factorial(int(n)), name="mixed")
    found = mixed(x=[1, 3])
    assert found.mixed.values.tolist() == [7, 8] and fb.verify(found)


def _gamma(x):
    return scipy.special.gamma(x)


def through_a_helper(x=4.0):
    return _gamma(x)


def with_no_such_name(x=1.0):
    return x * nothing  # noqa: F821


def with_a_float_range(count=2.5):
    return sum([2 * step for step in range(count)])


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (through_a_helper, r"cannot compile .*compile=False.*\n.*line \d+: return scipy.special.gamma\(x\)$"),
        (with_no_such_name, r"'nothing' is not defined.*\n.*return x \* nothing"),
        (with_a_float_range, r"Annotate .* as int.*\n.*range\(count\)"),
        (lambda x=1.0: (x, x), "returns a tuple of 2, but must return one number"),
        (lambda x=1.0: x if x else None, "returns None on some paths"),
    ],
)
def test_code_that_cannot_be_compiled_gets_a_short_error_before_anything_is_written(
    function, words, tmp_path
):
    with pytest.raises(fb.InputError, match=words) as refusal:
        fb.sweep(model=fb.model(function), out="scan.nc")
    assert len(str(refusal.value)) < 350 and not list(tmp_path.iterdir())


STATE = {}


class Reader:
    def read(self):
        time.sleep(0)  # which lets any other thread run
        return STATE["x"] * globals().get("TABLE", [0])[0]


def test_plain_python_may_keep_its_state_in_globals():
    @fb.model(compile=False)
    def stateful(x):
        STATE["x"] = x
        return Reader().read()

    np.testing.assert_array_equal(stateful(x=range(5000)).stateful, 3 * np.arange(5000))


def test_it_then_runs_as_plain_python():
    assert fb.model(through_a_helper, compile=False)(x=[4, 5]).through_a_helper.values.tolist() == [6, 24]


@pytest.mark.parametrize(
    ("function", "options", "words"),
    [
        (lambda out=1.0: out, {}, "'out', which fastbreak needs"),
        (lambda x=1.0: x, {"results": ["x"]}, "'x', twice"),
        (lambda x=1.0: x, {"results": ["a b"]}, "one plain word"),
        (lambda *x: x, {}, "needs a keyword"),
        (lambda: 1, {}, "has no argument"),
        (lambda x="a": x, {}, "the default of x is 'a'"),
        (
            lambda x=1.0: x,
            {"domains": {"x": (2, 3)}},
            "the default of x is 1.0, but must be a number from 2 to 3",
        ),
        (lambda x=1.0: x, {"domains": {"x": (3, 2)}}, "needs low <= high"),
        (lambda speed=1.0: speed, {"units": {"sped": "m"}}, "did you mean 'speed'"),
        (lambda x=1.0: x, {"codes": ["ok", "failed"]}, "which is taken"),
        (lambda x=1.0: x, {"result": ["y"]}, "did you mean 'results'"),
    ],
)
def test_a_bad_declaration_is_refused(function, options, words):
    with pytest.raises(fb.InputError, match=words):
        fb.model(function, **options)


@pytest.mark.parametrize(
    ("model", "keywords", "words"),
    [
        (climb, {"hill": 1}, "did you mean 'hill_m'"),
        (climb, {"course": "example"}, "unknown parameter 'course'"),
        (climb, {"watts": [1, 0]}, "watts is 0, but must be a number > 0"),
        (climb, {"hill_m": -math.inf}, "must be a finite number"),
        (climb, {"trajectory": True}, "climb has none"),
        (duel, {}, "beta is not given"),
        (duel, {"beta": 1, "laps": 1.5}, "whole number"),
        (duel, {"beta": 1, "laps": 2**32 + 1}, "whole number"),
    ],
)
def test_a_bad_request_is_refused(model, keywords, words):
    with pytest.raises(fb.InputError, match=words):
        model(**keywords)
