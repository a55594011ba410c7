import numpy as np
import pytest
import xarray as xr
from scipy.integrate import cumulative_trapezoid, solve_ivp

import fastbreak as fb
from tests.comparing import solved
from tests.terrain.courses import RAMPS, waves

ATTACK = {"attack_position": 0.31, "attack_power": 2.5, "mu": 4}


@pytest.mark.parametrize("road", [{}, {"course": waves()}, {"course": RAMPS, "epsilon": 0}])
def test_the_trajectories_end_on_the_results_of_evaluate(road):
    race, results = fb.simulate(**road, **ATTACK), fb.evaluate(**road, **ATTACK)
    for name in results.data_vars:
        xr.testing.assert_identical(race[name], results[name])
    finish = race.sel(distance=1)
    assert finish.gap.item() == pytest.approx(results.time_gap.item(), abs=1e-12)
    assert finish.time.sel(group="peloton").item() == pytest.approx(race.peloton_time.item(), abs=1e-12)
    np.testing.assert_allclose(finish.energy_spent, [results.energy_used, 1], atol=1e-12)
    assert (race.gap.sel(distance=slice(0, 0.31)) == pytest.approx(0, abs=1e-15)).all()


def test_both_trajectories_match_an_integration_in_time():
    course, mass = fb.Course.from_profile([0, 1], [0, 0.03]), 0.9
    pull, peak = 40 * np.sin(np.arctan(0.03)), ATTACK["attack_power"]
    race = fb.simulate(course=course, epsilon=0.02, mass_ratio=mass, **ATTACK)
    options = {"method": "DOP853", "rtol": 1e-11, "atol": 1e-12, "dense_output": True}
    bunch = solve_ivp(
        lambda t, y: [y[1], (1 / y[1] - y[1] ** 2 - pull) / 0.02], (0, 2), [0, 1], **options
    ).sol
    peloton, rider = race.sel(group="peloton"), race.sel(group="rider", distance=slice(0.31, 1))
    np.testing.assert_allclose(bunch(peloton.time), [peloton.distance, peloton.speed], atol=2e-6)

    start = rider.time[0].item()

    def power(t):
        return 0.46 + (peak - 0.46) * np.exp(-4 * (t - start))

    def rates(t, y):
        return [y[1], (power(t) / y[1] - 1.43 * y[1] ** 2 - mass * pull) / (0.02 * mass)]

    alone = solve_ivp(rates, (start, 3), bunch(start), **options).sol
    np.testing.assert_allclose(alone(rider.time), [rider.distance, rider.speed], atol=2e-6)
    np.testing.assert_allclose(rider.power, power(rider.time), rtol=1e-9)


def test_the_speed_without_inertia_is_steady_everywhere():
    rider = fb.simulate(**ATTACK).sel(group="rider", distance=slice(0.31, 1))
    np.testing.assert_allclose(solved(rider.speed), np.cbrt(rider.power / 1.43), rtol=1e-5)


def test_a_lurking_rider_freewheels_downhill_and_energy_is_the_integral_of_power():
    race = fb.simulate(course=RAMPS, distance=np.linspace(0, 0.59, 20_000), attack_position=0.6).sel(
        group="rider"
    )
    np.testing.assert_allclose(race.power, np.maximum(0, 1 - 0.54 * race.speed**3), atol=1e-12)
    assert (race.power == 0).any()
    spent = cumulative_trapezoid(race.power, race.time, initial=0) / race.peloton_time.item()
    np.testing.assert_allclose(race.energy_spent, spent, atol=1e-5)


def test_sequences_become_dimensions_and_risk_adds_none_to_a_trajectory():
    races = fb.simulate(
        course=RAMPS, attack_position=[0.7, 0.2], mu=[0, 3], beta=[0.1, 0.5], distance=[0.9, 0.5]
    )
    assert races.speed.dims == ("mu", "attack_position", "group", "distance")
    one = fb.simulate(course=RAMPS, attack_position=0.2, mu=3, beta=0.5, distance=[0.9, 0.5])
    xr.testing.assert_allclose(one, races.sel(attack_position=0.2, mu=3, beta=0.5), rtol=1e-12)
    assert all({"long_name"} <= set(races[name].attrs) for name in races.variables)


def test_the_attack_is_among_the_default_samples():
    race = fb.simulate(course=RAMPS, attack_power=9, mu=30, energy=0.9)
    assert race.power.max() == pytest.approx(9)


def test_the_rider_has_no_values_past_a_stall_or_without_an_attack():
    stalled = fb.simulate(course=RAMPS, attack_position=0.1, attack_power=3, mu=20, sustain_power=0)
    assert stalled.gap.sel(distance=0.15).notnull() and stalled.gap.sel(distance=slice(0.5, 1)).isnull().all()
    spent = fb.simulate(course=RAMPS, attack_position=0.9, energy=0.1)
    assert spent.speed.sel(group="rider").isnull().all() and spent.speed.sel(group="peloton").notnull().all()


def test_physical_units_are_added():
    course = fb.Course.from_profile(RAMPS.x, RAMPS.h, length_m=150_000)
    race = fb.simulate(course=course, attack_km=120, attack_watts=450, peloton_watts=[250, 300])
    finish = race.sel(distance=1)
    assert finish.distance_km == 150
    np.testing.assert_allclose(finish.gap_s, race.time_gap_s)
    np.testing.assert_allclose(finish.power_watts, [[450, 250], [450, 300]])
    np.testing.assert_allclose(finish.energy_spent_kj.sel(group="rider"), race.energy_used_kj)
    level = race.sel(distance=[0.1, 0.2], group="peloton")
    np.testing.assert_allclose(level.speed_kmh[:, 0], 15 * 3600 / level.time_s.diff("distance")[:, 0])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"distance": [0.5, 2]}, "distance is 2"),
        ({"epsilon": 0.01}, "only with a course"),
        ({"energy": xr.DataArray([1, 2], dims="time")}, "rename it"),
    ],
)
def test_bad_input_is_refused(given, message):
    with pytest.raises(ValueError, match=message):
        fb.simulate(attack_position=0.5, **given)
