from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fastbreak.core.errors import InputError
from fastbreak.request.ranges import parse_values


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0:1:11", [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]),
        ("0.7:0.1:4", [0.7, 0.5, 0.3, 0.1]),
        ("0:1:4", [0, 1 / 3, 2 / 3, 1]),
        ("1e-5:3e-5:3", [1e-5, 2e-5, 3e-5]),
        ("10, 0,1", [10, 0, 1]),
        ("0.5,", [0.5]),
        ("2:2:1", [2]),
        ("log:1e-3:1e3:7", [0.001, 0.01, 0.1, 1, 10, 100, 1000]),
        ("log:64:1:7", [64, 32, 16, 8, 4, 2, 1]),
        ("log:3e-30:3e-28:3", [3e-30, 3e-29, 3e-28]),
        ("0,log:0.1:10:3,20:30:2", [0, 0.1, 1, 10, 20, 30]),
    ],
)
def test_an_axis_holds_exactly_the_values_that_a_person_would_type(text, values):
    assert parse_values("mu", text).tolist() == values


def test_a_lone_number_is_no_axis():
    assert np.ndim(parse_values("mu", " 1e-3 ")) == 0


@settings(derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.integers(1, 10**4), st.integers(2, 300), st.integers(-8, 3))
def test_every_decimal_step_is_exact(first, step, count, exponent):
    decimals = [Decimal(first + k * step).scaleb(exponent) for k in range(count)]
    assert parse_values("mu", f"{decimals[0]}:{decimals[-1]}:{count}").tolist() == list(map(float, decimals))


@pytest.mark.parametrize("ends", [(0.1234567890123456, 9.87654321987654), (1e-300, 1e300)])
def test_long_decimals_keep_their_ends_and_spacing(ends):
    for prefix, expected in (("", np.linspace(*ends, 50)), ("log:", np.geomspace(*ends, 50))):
        values = parse_values("mu", f"{prefix}{ends[0]!r}:{ends[1]!r}:50")
        assert (values[0], values[-1]) == ends
        np.testing.assert_allclose(values, expected, rtol=2e-13)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "beta is '', but must be a number from 0 to 1"),
        ("high", "beta is 'high'"),
        ("0:1", "start:stop:count"),
        ("0,,1", "beta is '0,,1'"),
        ("1_0", "beta is '1_0'"),
        ("0:1:0.1", "count of 0.1.*not a step"),
        ("0:1:0", "count of 0"),
        ("0:1:-3", "count of -3"),
        ("0:1:inf", "count of inf"),
        ("0:1:1", "both ends"),
        ("0:nan:3", "finite"),
        ("log:0:1:3", "both ends > 0"),
        ("0:1:1e15", r"beta has 1e\+15 values, but free memory"),
    ],
)
def test_a_bad_range_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_values("beta", text, "a number from 0 to 1")
