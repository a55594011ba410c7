"""Values with units, ranges as text, the columns of a table and stacked arrays."""

import datetime

import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr

import fastbreak as fb
from fastbreak.modelling.discovery import any_built_in
from fastbreak.request.inputs import checked_field
from tests.comparing import solved

UNITS = pint.UnitRegistry()
STAGE = fb.Course.from_profile([0, 1], [0, 0.01], length_m=50_000)


def labelled(values, units):
    return xr.DataArray(values, dims=["case"] * np.ndim(values), attrs={"units": units})


class ArrayWithUnit(np.ndarray):
    """Has the shape of Astropy's quantities."""

    unit = "min"


@pytest.mark.parametrize(
    ("name", "value", "right"),
    [
        ("fatigue_s", 2 * UNITS.minute, 120),
        ("fatigue_s", np.array([1, 2]) * UNITS.minute, [60, 120]),
        ("fatigue_s", [1 * UNITS.minute, 30 * UNITS.second], [60, 30]),
        ("fatigue_s", labelled(2, "min"), 120),
        ("fatigue_s", labelled([1, 2], "minutes"), [60, 120]),
        ("fatigue_s", xr.DataArray(np.array([1, 2]) * UNITS.minute, dims="case"), [60, 120]),
        ("fatigue_s", np.array([1.0, 2.0]).view(ArrayWithUnit), [60, 120]),
        ("fatigue_s", datetime.timedelta(minutes=2), 120),
        ("fatigue_s", pd.Series(pd.to_timedelta([1, 2], "min")), [60, 120]),
        ("fatigue_s", xr.DataArray(np.array([1, 2], "m8[m]"), dims="case"), [60, 120]),
        ("fatigue_s", labelled(2, "1"), 2),
        ("rider_mass_kg", 150 * UNITS.pound, 68.0388555),
        ("rider_cda", labelled(2800, "cm2"), 0.28),
        ("air_density", labelled(1200, "g m-3"), 1.2),
        ("attack_km", 1500 * UNITS.metre, 1.5),
        ("energy_kj", 1 * UNITS.kWh, 3600),
        ("beta", labelled(30, "%"), 0.3),
        ("beta", 0.3 * UNITS.dimensionless, 0.3),
        ("beta", 0.5 * UNITS.percent, 0.005),
        ("energy", (2400 * UNITS.kJ) / (2 * UNITS.MJ), 1.2),
        ("beta", "0:1:3", [0, 0.5, 1]),
        ("mu", "0,log:0.1:10:3", [0, 0.1, 1, 10]),
    ],
)
def test_a_value_is_read_in_the_units_of_its_parameter(name, value, right):
    np.testing.assert_allclose(checked_field(any_built_in().rows[name], value).values, right, rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("fatigue_s", 2 * UNITS.kg, "fatigue_s is in s, but its value is in 'kilogram', which measures"),
        ("mu", labelled(2, "min"), "mu has no units, but its value is in 'min'"),
        ("mu", datetime.timedelta(minutes=2), "mu has no units"),
        ("beta", 10 * UNITS.degree, "beta has no units"),
        ("max_watts", labelled(6, "W/kg"), "measures something else"),
        ("max_watts", labelled(900, "wats (mean"), "no unit that fastbreak knows"),
        ("beta", "0:1:0.1", "the number of values, not a step"),
    ],
)
def test_a_value_that_cannot_be_converted_is_refused(name, value, message):
    with pytest.raises(fb.InputError, match=message):
        checked_field(any_built_in().rows[name], value)


def test_a_model_rides_the_converted_value():
    attack = {"course": STAGE, "attack_km": 40, "attack_watts": 700}
    xr.testing.assert_identical(
        solved(fb.evaluate(fatigue_s=2 * UNITS.minute, **attack)), fb.evaluate(fatigue_s=120, **attack)
    )


def test_a_course_is_made_from_the_converted_values():
    road = fb.Course.from_positions([45, 45.1], [5, 5], labelled([0, 1000], "ft"))
    assert road.ascent_m == pytest.approx(304.8)
    assert fb.Course.from_positions([45, 45.1], [5, 5], 1 * UNITS.km).h[0] == pytest.approx(
        1000 / road.length_m
    )
    bends = np.array([[1, 1.5, 0.02]]) * UNITS.km
    course = fb.Course.from_profile(
        [0, 1], [0, 0], length_m=labelled(20, "km"), heading_deg=np.pi * UNITS.radian, bends=bends
    )
    assert (course.length_m, *course.heading_deg, *course.bends[0]) == pytest.approx(
        (20_000, 180, 1000, 1500, 20)
    )


@pytest.mark.parametrize("length", ["20", [1, 2], 20 * UNITS.kg, np.nan])
def test_a_length_that_is_no_distance_is_refused(length):
    with pytest.raises(fb.InputError, match="length_m is"):
        fb.Course.from_profile([0, 1], [0, 0], length_m=length)


def test_units_left_over_from_arithmetic_on_a_result_only_warn():
    ride = fb.evaluate(course=STAGE, attack_km=40, attack_watts=700)
    share = (ride.attack_km / 50).assign_attrs(ride.attack_km.attrs)
    with pytest.warns(UserWarning, match="taken as they are"):
        assert fb.evaluate(attack_position=share).attack_position == 0.8


def test_a_table_given_as_keywords_is_a_grid_with_a_warning(recwarn):
    table = pd.DataFrame({"energy": [1.0, 1.2, 1.4], "mu": [0, 1, 2]})
    assert fb.optimize(energy=table.energy, mu=[0, 1, 2]).time_gap.shape == (3, 3)
    assert fb.optimize(cases=table).time_gap.shape == (3,)
    assert not recwarn.list
    with pytest.warns(UserWarning, match="all 9 combinations.*cases=") as caught:
        assert fb.optimize(**table).time_gap.shape == (3, 3)
    assert caught[0].filename == __file__


def test_stacked_inputs_give_a_result_that_unstacks(tmp_path):
    best = fb.optimize(mu=[0, 2], beta=[0.3, 0.6, 0.9])
    stacked = best.stack(point=["mu", "beta"])
    given = {name: stacked[name] for name in ("attack_position", "mu", "beta")}
    again = fb.evaluate(**given).objective.unstack("point")
    np.testing.assert_allclose(again.transpose("mu", "beta"), best.objective, atol=1e-12)
    with fb.sweep(model="evaluate", out=tmp_path / "scan.nc", **given) as stored:
        np.testing.assert_allclose(stored.objective, stacked.objective, atol=1e-12)


def test_a_trajectory_of_sampled_points_keeps_both_dimensions():
    design = fb.sample(4, attack_power=(3, 5))
    both = fb.microstructure(trajectory=True, **design)
    one = fb.microstructure(trajectory=True, attack_power=design["attack_power"][2].item())
    assert (both.speed.dims, one.speed.dims) == (("sample", "time_sample"), ("sample",))
    np.testing.assert_array_equal(solved(both.speed.isel(sample=2)), one.speed)
