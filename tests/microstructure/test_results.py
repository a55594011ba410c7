from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fastbreak as fb
from fastbreak.models.microstructure.reference import microstructure as reference
from tests.comparing import solved

TABLE = Path(__file__).parents[1] / "data" / "microstructure.csv"
OK, NEVER_IN_FRONT, CAUGHT = range(3)


def point_of(result):
    return {name: value.item() for name, value in result.coords.items()}


def assert_matches_reference(result):
    for name, right in reference(point_of(result)).items():
        assert result[name].item() == pytest.approx(right, rel=2e-7, abs=0, nan_ok=True), (
            name,
            point_of(result),
        )


def test_kernel_and_reference_agree_with_the_table():
    table = pd.read_csv(TABLE).to_xarray()
    result = fb.microstructure(**table[["attack_power", "position", "epsilon"]])
    references = pd.DataFrame(
        reference(point_of(result.isel(index=row))) for row in range(table.sizes["index"])
    )
    for name in ("front_time", "front_speed", "peak_speed"):
        np.testing.assert_allclose(result[name], table[name], rtol=1e-6)
        np.testing.assert_allclose(references[name], table[name], rtol=1e-6)


def test_agrees_with_the_reference_over_the_domain():
    rng, count = np.random.default_rng(0), 120

    def spread(low, high):
        return np.exp(rng.uniform(np.log(low), np.log(high), count))

    draws = {
        "attack_power": np.choose(rng.integers(3, size=count), [spread(0.05, 1.5), spread(1, 300), 1.43]),
        "position": np.floor(spread(1, 200)),
        "epsilon": spread(1e-4, 0.05),
        "delta": spread(1e-8, 1e-2),
        "mass_ratio": spread(0.5, 2),
        "drag_decay": spread(0.02, 3) * (rng.random(count) > 0.1),
        "drag_floor": np.minimum(spread(0.01, 1.2), 1),
    }
    result = fb.microstructure(**{name: xr.DataArray(values, dims="case") for name, values in draws.items()})
    assert set(result.status.values) == {OK, NEVER_IN_FRONT, CAUGHT}
    for case in range(count):
        assert_matches_reference(result.isel(case=case))


def test_a_ride_of_very_few_time_scales_keeps_its_accuracy():
    assert_matches_reference(
        fb.microstructure(attack_power=15.5, position=9, epsilon=0.04, delta=1e-7, drag_decay=0)
    )


def test_from_the_front_the_rider_only_has_to_speed_up():
    result = fb.microstructure(attack_power=3.6, position=1)
    assert (result.status, result.front_time, result.front_speed) == (OK, 0, 1)
    assert result.peak_speed == result.solo_speed
    assert_matches_reference(result)


def test_a_rider_already_close_to_solo_speed_settles_on_reaching_the_front():
    assert fb.microstructure(attack_power=1.44, position=1).settle_time == 0


@pytest.mark.parametrize(
    ("power", "position", "status"),
    [
        (0.05, 5, NEVER_IN_FRONT),  # below the least drag: dropped
        (0.3, 5, NEVER_IN_FRONT),  # drops back, and rebounds
        (0.6, 5, NEVER_IN_FRONT),  # moves up part of the way
        (1.3, 5, CAUGHT),
        (1.43, 5, CAUGHT),
        (1.43, 1, CAUGHT),
        (1.0, 1, CAUGHT),
    ],
)
def test_weak_riders_are_marked_and_what_is_undefined_is_nan(power, position, status):
    result = fb.microstructure(attack_power=power, position=position)
    assert result.status == status
    assert np.isnan(result.settle_time) and np.isnan(result.time_lost)
    assert np.isnan(result.front_time) == np.isnan(result.front_speed) == (status == NEVER_IN_FRONT)
    assert result.peak_speed >= 1
    assert_matches_reference(result)


def test_the_front_is_found_when_it_is_barely_touched():
    weak, strong = 0.6, 1.3
    for _ in range(24):
        middle = (weak + strong) / 2
        reaches = fb.microstructure(attack_power=middle).status == CAUGHT
        weak, strong = (weak, middle) if reaches else (middle, strong)
    touch = fb.microstructure(attack_power=strong)
    assert touch.front_speed == pytest.approx(1, abs=1e-4)
    statuses = [reference({**point_of(touch), "attack_power": strong + by})["status"] for by in (-1e-6, 1e-6)]
    assert statuses == [NEVER_IN_FRONT, CAUGHT]


def test_speed_peaks_before_the_front_only_if_the_slipstream_beats_solo_speed():
    usual, deep = (fb.microstructure(attack_power=3.6, position=position) for position in (5, 15))
    assert usual.front_speed == pytest.approx(1.243, abs=5e-4)
    assert usual.peak_speed == usual.solo_speed == pytest.approx(1.360, abs=5e-4)
    assert deep.peak_speed > deep.front_speed > deep.solo_speed


def test_the_inner_layer_scales_as_epsilon_to_three_halves_and_gains_its_root():
    epsilon = xr.DataArray([1e-6, 1e-7], dims="case")
    result = fb.microstructure(attack_power=3.6, epsilon=epsilon, delta=0.8 * epsilon**2)

    def order(values):
        return np.log10(values[0] / values[1]).item()

    assert order(result.front_time) == pytest.approx(1.5, abs=0.01)
    assert order(result.front_speed - 1) == pytest.approx(0.5, abs=0.01)
    assert order(result.settle_time) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("name", ["front_time", "front_speed", "settle_time", "time_lost"])
def test_refining_converges_at_the_fourth_order(name):
    refine = np.array([1, 2, 3])  # any finer, and the error is down to rounding
    values = fb.microstructure(attack_power=10, position=2, refine=[*refine, 16])[name].values
    order = -np.polyfit(np.log(refine), np.log(np.abs(values[:-1] - values[-1])), 1)[0]
    assert order == pytest.approx(4, abs=0.25)


def test_mass_and_epsilon_act_only_as_their_product():
    heavy = fb.microstructure(attack_power=2, epsilon=0.004, mass_ratio=1.25)
    xr.testing.assert_allclose(
        solved(heavy.to_array().variable), fb.microstructure(attack_power=2).to_array().variable
    )


def test_a_ride_that_needs_too_many_steps_fails_and_gives_no_number():
    result = fb.microstructure(attack_power=1.43 * (1 + 1e-12), drag_decay=0)
    assert result.status == -1
    assert result.drop_vars("status").to_array().isnull().all()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "attack_power is not given"),
        ({"attack_power": 2, "epsilon": [0, 0.01]}, "epsilon is 0"),
        ({"attack_power": 2, "mu": 1}, "mu is given"),
        ({"attack_power": 2, "crashes": {}}, "crashes is given"),
        ({"attack_power": 2, "trajectory": "yes"}, "trajectory is 'yes'"),
    ],
)
def test_bad_input_is_refused(given, message):
    with pytest.raises(ValueError, match=message):
        fb.microstructure(**given)
