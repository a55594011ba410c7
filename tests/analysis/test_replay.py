"""A result's attacks are ridden again with its own inputs, and a call that ignores those inputs warns."""

import numpy as np
import pytest
import xarray as xr

import fastbreak as fb
from tests.comparing import solved
from tests.racing.roads import SUMMIT

pytestmark = pytest.mark.filterwarnings("error")

SAFER_IN_THE_BUNCH = fb.Crashes(start=[30] + [1] * 9)
REQUESTS = {
    "flat": (fb.optimize, {"mu": 10, "energy": [0.4, 0.9], "beta": [0.3, 1]}),
    "stays in the peloton": (fb.optimize, {"crashes": SAFER_IN_THE_BUNCH, "beta": [0, 1]}),
    "physical": (fb.optimize, {"course": SUMMIT, "energy_kj": [10, 450], "max_watts": 900}),
    "race": (fb.race, {"course": [SUMMIT], "cp_watts": [300, 450], "crashes": SAFER_IN_THE_BUNCH}),
}


@pytest.mark.parametrize("name", REQUESTS)
def test_the_best_attacks_give_their_own_results_and_points_with_none_are_missing(name):
    model, request = REQUESTS[name]
    best = model(**request)
    again = fb.replay(best)
    has_attack = best.status == 0 if model is fb.race else best.regime.isin([1, 2, 3])
    assert has_attack.any() and not has_attack.all()
    np.testing.assert_array_equal(again.status, xr.where(has_attack, 0, np.nan))
    for each in {*best.data_vars} - {"regime", "status"} & {*again.variables}:
        np.testing.assert_allclose(again[each], best[each].where(has_attack), rtol=1e-5, atol=1e-9)
    assert again.objective.count() == has_attack.sum()


def test_keywords_replace_the_results_own_and_hold_says_what_is_kept(tmp_path):
    best = fb.optimize(mu=10, energy=0.9)
    best.to_netcdf(tmp_path / "best.nc")
    place, power = best.attack_position.item(), best.attack_power.item()
    for hold, attack in {None: {"attack_position": place}, "power": {"attack_power": power}}.items():
        right = fb.evaluate(**attack, mu=[5, 20], energy=0.9)
        assert np.isfinite(right.time_gap).all()
        xr.testing.assert_equal(fb.replay(tmp_path / "best.nc", mu=[5, 20], hold=hold), right)


def test_given_attacks_are_ridden_again_by_another_rider():
    rider = fb.Rider(cp_watts=470, w_prime_kj=20, max_watts=1100, endurance=0.9)
    given = {"course": SUMMIT, "attack_km": [1, 7.5], "chase_endurance": 0.8}
    again = fb.replay(fb.race(**given), rider=rider)
    assert again.status.values.tolist() == [1, 0]
    xr.testing.assert_equal(solved(again), fb.race(**given, rider=rider))


def test_a_weather_takes_the_place_of_the_results_wind():
    gale = fb.Weather("gale", km=(0,), wind_kmh=(40,), wind_from_deg=(90,))
    again = fb.replay(fb.race(course=SUMMIT, attack_km=7.5, wind_kmh=5), weather=gale)
    xr.testing.assert_equal(solved(again), fb.race(course=SUMMIT, attack_km=7.5, weather=gale))


def test_one_rider_cannot_replace_an_axis_of_riders():
    rider = fb.Rider(cp_watts=470, w_prime_kj=20, max_watts=1100)
    with pytest.raises(fb.InputError, match="rider is given, but is an axis"):
        fb.replay(fb.race(course=SUMMIT, rider=[rider]), rider=rider)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"energy": 1}, "energy is given, but is an axis of the result"),
        ({"attack_power": 3}, "attack_power is given, but the attacks are the result's"),
        ({"cp_watts": 400}, "cp_watts is given, but evaluate does not use it"),
    ],
)
def test_refusals(changes, cause):
    with pytest.raises(fb.InputError, match=cause):
        fb.replay(fb.optimize(energy=[1, 1.2]), **changes)


@pytest.mark.parametrize(
    ("made", "given", "ignored"),
    [
        ({"mu": 10, "energy": 0.9}, {}, "mu=10, energy=0.9. .* use fastbreak.replay"),
        ({"mu": 10, "energy": 0.9}, {"mu": 3}, "energy=0.9. "),
        ({"max_power": 3}, {}, "max_power=3. "),
        ({"course": SUMMIT}, {}, "its course. "),
        ({"crashes": fb.Crashes(sectors=[fb.Sector(0.1, 0.2, hazard=2)])}, {}, "its crashes. "),
        ({"mu": xr.DataArray([0, 2], dims="case")}, {}, "its mu. "),
    ],
)
def test_a_call_warns_of_what_an_array_carries_and_it_ignores(made, given, ignored):
    places = fb.optimize(**made).attack_position
    with pytest.warns(UserWarning, match=f"ignores what attack_position carries: {ignored}"):
        fb.evaluate(attack_position=places, **given)
    fb.evaluate(attack_position=places, **made)
    fb.evaluate(attack_position=places.reset_coords(drop=True))


def test_a_users_model_and_a_sweep_warn_too():
    @fb.model(results=["work"])
    def lift(height=1.0, mass=70.0):
        return height * mass

    with pytest.warns(UserWarning, match="ignores what height carries: mass=80. "):
        fb.sweep(model=lift, height=xr.DataArray([1, 2], dims="step", coords={"mass": 80}))
