from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fastbreak as fb
from fastbreak.advice.situation import Situation
from fastbreak.models.racing import PACE
from fastbreak.models.racing.pace import effort_of
from fastbreak_kernels.pace import optimum
from tests.comparing import solved
from tests.pace.courses import TABLE, WALLS
from tests.racing.roads import DATA, SUMMIT, road, rough_stage


@pytest.mark.parametrize("row", [row.dropna() for _, row in pd.read_csv(DATA / "pace.csv").iterrows()])
def test_it_beats_the_best_known_times_by_a_little(row):
    best = fb.pace(course=TABLE, **row.drop(["all_out_time_s", "best_known_time_s"]))
    assert best.status == 0
    assert best.all_out_time_s == pytest.approx(row["all_out_time_s"], abs=0.1)
    assert 0.997 * row["best_known_time_s"] < best.time_s < row["best_known_time_s"]


def test_scipy_rides_the_plans_of_attacks_in_the_same_time():
    best = fb.pace(course=WALLS, attack_km=[0, 0.55, 4.0, 4.32], wind_kmh=30, break_riders=3, field="women")
    assert best.status.values.tolist() == [0, 0, 0, 0]
    report = fb.verify(best)
    assert report.ok and sum(report.sampled.values()) == 4, report


def test_verify_catches_a_time_that_no_ride_gave():
    best = fb.pace(course=SUMMIT, attack_km=9.7)
    assert fb.verify(best).ok
    assert "time_s" in str(fb.verify(best.assign(time_s=best.time_s - 0.3)))
    slower = best.assign(steady_time_s=best.time_s - 1)
    assert "steady_time_s is less than time_s" in str(fb.verify(slower))


def test_odd_riders_converge_and_never_lose_to_a_simpler_plan():
    rng, count = np.random.default_rng(7), 24
    critical = rng.uniform(100, 500, count)
    riders = {
        "cp_watts": critical,
        "max_watts": critical * rng.choice([1, 1.05, 3, 6], count),
        "w_prime_kj": rng.choice([1, 10, 25, 300], count),
        "endurance": rng.choice([0.2, 0.7, 0.99, 1], count),
        "endurance_s": rng.choice([600, 5400], count),
        "start_kmh": rng.choice([1, 20, 120], count),
        "wind_kmh": rng.choice([0, 70], count),
        "top_speed_kmh": rng.choice([35, 80], count),
    }
    best = fb.pace(
        course=[TABLE, WALLS], **{name: xr.DataArray(each, dims="case") for name, each in riders.items()}
    )
    assert (best.status == 0).all()
    assert ((best.time_s <= best.steady_time_s) & (best.steady_time_s <= best.all_out_time_s)).all()


def test_a_finer_mesh_changes_the_time_by_under_a_twentieth_of_a_percent():
    time = fb.pace(course=[TABLE, WALLS, rough_stage(3)], refine=[1, 4]).time_s
    np.testing.assert_allclose(solved(time.sel(refine=1)), time.sel(refine=4), rtol=5e-4)


def test_a_road_of_slivers_has_the_time_of_the_same_road_in_one_piece():
    fine = np.sort(np.concatenate([np.linspace(0, 2000, 4001), np.linspace(1, 1999, 50) + 1e-5]))
    times = [fb.pace(course=road(each, 0.04 * each)).time_s.item() for each in (fine, np.array([0, 2000.0]))]
    assert times[0] == pytest.approx(times[1], rel=2e-4)


def test_a_plan_has_an_edge_at_a_bend_that_starts_just_past_a_mark():
    situation = Situation.of(PACE, road([0, 12_000], [0, 0], bends=[(6001, 6015, 20)]), {}, None)
    edges = optimum.best_pacing(effort_of(situation.stage(), situation.parameters)).edges
    assert {6001, 6015} <= {*edges}


@pytest.mark.parametrize(("gradient", "spacing"), [(-0.1, 120), (0, 250), (0.06, 60)])
def test_a_road_of_hairpins_converges_to_the_time_of_a_much_finer_mesh(gradient, spacing):
    starts = np.arange(33.7, 11_950, spacing)
    bends = np.column_stack([starts, starts + 16, np.full(starts.size, 5)])
    best = fb.pace(course=road([0, 12_000], [2000, 2000 + 12_000 * gradient], bends=bends), refine=[1, 8])
    assert best.status.values.tolist() == [0, 0]
    assert best.time_s[0] == pytest.approx(best.time_s[1].item(), rel=1e-3)


def test_a_result_whose_search_gave_up_before_splitting_still_verifies(monkeypatch):
    starts = np.arange(33.7, 2950, 60)
    bends = np.column_stack([starts, starts + 16, np.full(starts.size, 5)])
    course = road([0, 3000], [2000, 2180], bends=bends)
    with monkeypatch.context() as patch:
        patch.setattr("fastbreak.models.racing.pace.best_pacing", partial(optimum.best_pacing, splits=0))
        earlier = fb.pace(course=course)
    assert (earlier.status, fb.pace(course=course).status) == (1, 0)
    assert fb.verify(earlier).ok


def test_a_wall_that_the_least_power_cannot_climb_still_has_a_plan():
    # A ride has only so many steps for each piece of road, so on short pieces none fails.
    walls = [road(each, 0.28 * each) for each in (np.array([0, 200]), np.linspace(0, 200, 11))]
    best = fb.pace(course=walls, cp_watts=100, rider_mass_kg=130, w_prime_kj=5)
    assert best.status.values.tolist() == [0, 0]
    assert best.time_s[0] == pytest.approx(best.time_s[1].item(), abs=0.1)


def test_a_long_day_over_mountains_converges_with_one_power_on_each_stretch():
    distance = np.arange(0, 120_001, 200.0)
    height = 12 * np.sin(distance / 500) + np.interp(
        distance, [0, 7e4, 8.2e4, 9.4e4, 1.1e5, 1.2e5], [0, 0, 1e3, 0, 0, 900]
    )
    best = fb.pace(course=road(distance, height))
    assert best.status == 0 and best.time_s < 0.98 * best.steady_time_s


def test_a_search_that_gives_up_says_so_and_keeps_the_steady_ride(monkeypatch):
    def give_up(stretches, body, unknowns, values):
        values.fill(np.nan)
        return False

    monkeypatch.setattr(optimum, "minimise_time", give_up)
    best = fb.pace(course=SUMMIT)
    assert best.status == 1 and best.time_s == best.steady_time_s


def test_an_attack_starts_as_in_a_race():
    best = fb.pace(course=SUMMIT, attack_km=7.25, trajectory=True)
    race = fb.race(course=SUMMIT, attack_km=7.25, trajectory=True)
    passing = fb.race(course=SUMMIT, attack_km=9.0, trajectory=True).time_s.sel(distance_km=[7.2, 7.3]).mean()
    assert best.all_out_time_s == pytest.approx((race.time_s[-1] - passing).item(), abs=0.3)
    assert best.speed_kmh.sel(distance_km=slice(0, 7.2)).isnull().all()


def test_a_rider_who_is_dropped_has_no_plan():
    best = fb.pace(course=SUMMIT, attack_km=9.5, cp_watts=250, trajectory=True)
    assert best.status == 2 and best.time_s.isnull() and best.power_watts.isnull().all()
    assert fb.verify(best).ok


def test_the_trajectory_is_the_ride_and_keeps_within_the_limits():
    best = fb.pace(course=TABLE, trajectory=True)
    assert best.elapsed_s[-1] == pytest.approx(best.time_s.item(), abs=0.02)
    work = (best.power_watts[1:] * best.elapsed_s.diff("distance_km")).sum()
    assert work / best.time_s == pytest.approx(best.mean_watts.item(), abs=0.05)
    assert best.speed_kmh[0] == pytest.approx(20) and best.speed_kmh.max() < 80.001
    assert best.fast_reserve.min() >= 0 and best.fast_reserve[-1] < 0.1


def test_a_sweep_streams_and_verifies(tmp_path):
    with fb.sweep(model="pace", course=SUMMIT, cp_watts=[380, 430], out=tmp_path / "pace.nc") as scan:
        assert scan.time_s[0] > scan.time_s[1] == fb.pace(course=SUMMIT).time_s
    assert fb.verify(tmp_path / "pace.nc", samples=1).ok


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"attack_km": 2, "start_kmh": 30}, "start_kmh is given, but pace does not use it"),
        ({"tempo_watts": 300}, "tempo_watts is given, but pace does not use it"),
        ({"chasers": 3, "attack_km": 2}, "chasers is given, but pace does not use it"),
        ({"attack_km": 10}, "less than the course's length"),
        ({"start_kmh": 0}, "start_kmh is 0"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(fb.InputError, match=message):
        fb.pace(course=SUMMIT, **given)
