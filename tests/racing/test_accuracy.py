"""Gaps are good to 0.1 s: against SciPy, and against rides with more steps."""

import math

import numpy as np
import pytest
import xarray as xr

import fastbreak as fb
from fastbreak.models.racing.reference.race import best_or_given
from tests.racing.roads import SUMMIT, road, rough_stage

SECTORS = fb.Crashes(start=[3] + [1] * 9, sectors=[fb.Sector(0.6, 0.9, hazard=5, omega_factor=0.3)])
TABLE = fb.Weather("table", km=(1, 3, 3.001, 7), wind_kmh=(5, 30, 45, 10), wind_from_deg=(350, 20, 200, 90))
FORECAST = fb.Weather(
    "forecast",
    elapsed_s=(0, 300, 3600),
    wind_kmh=(0, 40, 5),
    wind_from_deg=(0, 100, 270),
    temperature_c=(10, 30, 35),
    elevation_m=200,
)


def scattered(seed, count, **ranges):
    rng = np.random.default_rng(seed)
    return {name: xr.DataArray(rng.uniform(*ends, count), dims="draw") for name, ends in ranges.items()}


def conditions(seed, count):
    return scattered(
        seed,
        count,
        **{"cp_watts": (380, 480), "w_prime_kj": (12, 30), "endurance": (0.5, 1), "tempo_watts": (250, 340)},
        **{"wind_kmh": (0, 50), "wind_from_deg": (0, 360), "top_speed_kmh": (50, 85), "finale_km": (0, 5)},
        **{"grip": (0.35, 0.9), "braking": (0.15, 0.6), "bunch_cornering": (0.7, 1), "chase_km": (2, 14)},
    )


def assert_verified(result):
    report = fb.verify(result, samples=result.status.size)
    assert report.ok, str(report)
    assert sum(report.sampled.values()) == result.status.size


def test_given_attacks_on_bends_and_ramps_agree_with_scipy():
    given = conditions(1, 6) | scattered(2, 6, attack_km=(0, 7), reaction_s=(0, 60))
    assert_verified(fb.race(course=rough_stage(1, 8050, steepest=0.3), position=20, break_riders=2, **given))


def test_the_thresholds_of_a_chase_agree_with_scipy():
    given = conditions(3, 3) | scattered(
        4, 3, km_to_go=(3, 5), lead_s=(2, 6), attack_km=(0, 1), finale_watts=(250, 300)
    )
    wanted = ["time_gap_s", "caught_km", "safe_lead_s", "catch_watts", "latest_chase_km"]
    away = fb.chase(course=rough_stage(2, 6050, steepest=0.03), chasers=12, variables=wanted, **given)
    assert (away.catch_watts > 0).any()
    assert (away.latest_chase_km > 0).any()
    assert_verified(away)


@pytest.mark.parametrize("weather", [TABLE, FORECAST], ids=str)
def test_weather_along_the_course_agrees_with_scipy(weather):
    ridden = fb.race(course=SUMMIT, weather=weather, attack_km=[0.5, 7.2], position=15)
    assert abs(ridden.peloton_time_s[0] - fb.race(course=SUMMIT).peloton_time_s) > 5
    assert_verified(ridden)


def test_the_best_attack_with_general_crashes_is_that_of_brute_force():
    course = rough_stage(3, 3050, steepest=0.08)
    best = fb.race(course=course, crashes=SECTORS, break_riders=3, sprint_km=0.3, beta=[0.1, 1])
    assert best.attack_km[0] != best.attack_km[1]
    for beta in best.beta:
        found = best.sel(beta=beta)
        point = {name: value.item() for name, value in found.coords.items()}
        right = best_or_given(point, {}, course, SECTORS, search_stretches=math.inf)
        assert found.attack_km == pytest.approx(right["attack_km"])
        assert found.objective == pytest.approx(right["objective"], abs=1e-4)


EDGES = np.arange(0, 200_001, 100)
HAIRPINS = np.column_stack([EDGES[:-1] + 10, EDGES[:-1] + 20, np.full(EDGES.size - 1, 5)])


@pytest.mark.parametrize(
    "course",
    [road(EDGES, 30 * (np.arange(EDGES.size) % 2)), road([0, 200_000], [0, 0], bends=HAIRPINS)],
    ids=["ramps of 30 %", "hairpins"],
)
def test_small_errors_do_not_add_up_over_200_km(course):
    ridden = fb.race(course=course, attack_km=0, cp_watts=[120, 430, 600], refine=[1, 4])
    assert (ridden.status >= 0).all()
    for name in ("time_gap_s", "peloton_time_s"):
        assert 0 < abs(ridden[name].diff("refine")).max() < 0.08


@pytest.mark.parametrize("who", [{"finale_watts": [1, 390]}, {"cp_watts": [1, 430], "w_prime_kj": 1}])
def test_a_ride_that_cannot_be_made_accurate_fails_alone(who):
    wall = road([0, 300], [0, 90])
    for result in (
        fb.race(course=wall, attack_km=0, **who),
        fb.chase(course=wall, km_to_go=0.3, lead_s=9, **who),
    ):
        assert result.status[0] == -1
        assert result.status[1] >= 0
        assert all(np.isnan(result[name][0]) for name in result if name != "status")


def test_an_attack_fails_if_it_is_unknown_whether_the_rider_is_dropped():
    """Legs that recover this fast need too many steps on the wall, though not on the flat after it."""
    wall = road([0, 100, 400], [0, 30, 30])
    assert fb.race(course=wall, attack_km=0.3, endurance_s=0.02, cp_watts=900).status == -1


@pytest.mark.parametrize(
    ("name", "change"), [("time_gap_s", 0.3), ("safe_lead_s", 0.3), ("caught_km", -0.3), ("catch_watts", 5)]
)
def test_verify_notices_a_wrong_chase(name, change):
    away = fb.chase(course=SUMMIT, km_to_go=3, lead_s=2, attack_km=7, cp_watts=405, variables=[name])
    assert name in str(fb.verify(away.assign({name: away[name] + change})))


@pytest.mark.parametrize(
    ("model", "given"),
    [
        ("race", {"attack_km": 2}),
        ("chase", {"attack_km": 2, "km_to_go": 0.5, "lead_s": 9}),
        ("pace", {"attack_km": 2}),
    ],
)
def test_scipy_drops_a_rider_whose_reserve_is_empty_only_between_two_marks(model, given):
    over_the_top = road([0, 1500, 4000], [300, 420, 100])
    for cp_watts, is_dropped in ((278.8, True), (279.1, False)):
        result = getattr(fb, model)(course=over_the_top, cp_watts=cp_watts, **given)
        assert (result.status == 2) == is_dropped
        assert_verified(result)
