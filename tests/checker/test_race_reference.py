"""The SciPy reference of `race` and `chase`, against tables computed apart from it, and closed forms."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastbreak as fb
from fastbreak.models.racing.reference.chase import outcome
from fastbreak.models.racing.reference.race import best_or_given
from fastbreak.models.racing.reference.race_peloton import PelotonRide

DATA = Path(__file__).parents[1] / "data"
DEFAULTS = {
    **{"rider_mass_kg": 75, "rider_cda": 0.28, "cp_watts": 430, "w_prime_kj": 25, "max_watts": 1200},
    **{"break_riders": 1, "position": 5, "drag_floor": 0.05 / 0.9, "drag_decay": 0.3166597840134745},
    **{"peloton_mass_kg": 75, "tempo_cda": 0.21, "tempo_watts": 335, "finale_watts": 390, "finale_km": 15},
    **{"sprint_km": 1, "chasers": 6, "chase_cda": 0.29, "chase_cp_watts": 400, "chase_w_prime_kj": 20},
    **{"chase_max_watts": 1000, "reaction_s": 15, "draft": 0.6, "endurance": 0.7, "endurance_s": 5400},
    **{"crr": 0.004, "drivetrain": 0.976, "top_speed_kmh": 80, "grip": 0.7, "braking": 0.4},
    **{"bunch_cornering": 0.9, "temperature_c": 20, "wind_kmh": 0, "wind_from_deg": 0, "wind_share": 0.6},
    **{"echelon_riders": 10, "beta": 1, "omega": 0.5, "riders": 75, "crash_rate": 2},
}
TOLERANCES = {"status": 0, "time_gap_s": 0.02, "peloton_time_s": 0.02, "caught_km": 1e-6, "dropped_km": 0.01}
HILL = fb.Course.from_profile([0, 0.6, 1], [0, 0, 0.03], length_m=4000, heading_deg=0)
AWAY = DEFAULTS | {"attack_km": 0, "km_to_go": 3, "lead_s": 8, "cp_watts": 410}


def table_course():
    distance, height, heading = np.genfromtxt(DATA / "race_course.csv", delimiter=",", skip_header=1).T
    length = distance[-1]
    return fb.Course.from_profile(
        distance / length, height / length, length_m=length, heading_deg=heading[:-1]
    )


def rows_of(name, results, every):
    """Some of a table's rows, each as its parameters and its results."""
    rows = [row for _, row in pd.read_csv(DATA / name).iloc[::every].iterrows()]
    return [(DEFAULTS | row.drop(results).dropna().to_dict(), row[results].to_dict()) for row in rows]


def assert_agrees(found, expected, tolerances=TOLERANCES):
    for name, value in expected.items():
        assert found[name] == pytest.approx(value, abs=tolerances[name], nan_ok=True), name


@pytest.mark.parametrize(("point", "expected"), rows_of("race_attack.csv", [*TOLERANCES], 4))
def test_given_attacks(point, expected):
    assert_agrees(best_or_given(point, {}, table_course()), expected)


@pytest.mark.parametrize(
    ("point", "expected"), rows_of("race_chase.csv", ["time_gap_s", "caught_km", "status"], 2)
)
def test_breaks_that_are_away(point, expected):
    assert_agrees(outcome({"attack_km": 0} | point, {}, table_course()), expected)


@pytest.mark.parametrize(
    ("point", "expected"), rows_of("race_optimum.csv", ["attack_km", "time_gap_s", "objective", "status"], 3)
)
def test_the_best_attacks_of_the_table_stand(point, expected):
    found = best_or_given(point, expected, table_course(), search_stretches=1000)
    assert_agrees(found, expected, TOLERANCES | {"attack_km": 1e-9, "objective": 4e-6})


def test_the_search_finds_the_best_attack_and_overrules_a_wrong_one():
    gaps = {km: best_or_given(DEFAULTS | {"attack_km": km}, {}, HILL) for km in np.arange(31) / 10}
    winners = {km: ride["time_gap_s"] for km, ride in gaps.items() if ride["status"] == 0}
    best, worst = max(winners, key=winners.get), min(winners, key=winners.get)
    for stored in ({}, {"status": 1, "attack_km": math.nan}, {"status": 0, "attack_km": worst}):
        assert best_or_given(DEFAULTS, stored, HILL)["attack_km"] == pytest.approx(best)


def test_the_peloton_brakes_for_a_bend_and_holds_its_speed_there():
    descent = fb.Course.from_profile([0, 1], [0.1, 0], length_m=2000, bends=[(1500, 1560, 20)])
    tempo = PelotonRide(DEFAULTS, descent, None)
    in_bend = 0.9**2 * 0.7 * 9.80665 * 20
    squares = [tempo.at(place).speed_squared for place in (1400, 1480, 1500, 1555)]
    assert squares == pytest.approx([(80 / 3.6) ** 2, in_bend + 2 * 0.4 * 9.80665 * 20, in_bend, in_bend])
    assert tempo.at(1555).work == tempo.at(1400).work


def test_steady_weather_is_the_same_as_its_parameters():
    level = fb.Course.from_profile([0, 1], [0, 0], length_m=3000, heading_deg=40)
    air = {"wind_kmh": 25, "wind_from_deg": 100, "temperature_c": 5}
    weather = fb.Weather("steady", km=(0,), **{name: (value,) for name, value in air.items()})
    point = DEFAULTS | {"attack_km": 1, "position": 20}
    expected = best_or_given(point | air, {}, level)
    assert best_or_given(point, {}, level, None, weather) == pytest.approx(expected, nan_ok=True)


def test_a_forecast_is_read_when_the_peloton_passes():
    rising = fb.Weather("rising", elapsed_s=(0, 1000), wind_kmh=(0, 60), wind_from_deg=(0, 0))
    tempo = PelotonRide(DEFAULTS, HILL, rising)
    winds = tuple(0.06 * state.time for state in tempo.states)
    km = tuple(edge / 1000 for edge in tempo.road.edges)
    by_km = fb.Weather("the same", km=km, wind_kmh=winds, wind_from_deg=(0,) * len(km))
    assert PelotonRide(DEFAULTS, HILL, by_km).time_s == pytest.approx(tempo.time_s, abs=0.02)
    assert tempo.time_s > PelotonRide(DEFAULTS, HILL, None).time_s + 10


@pytest.mark.parametrize(
    ("result", "parameter", "to_caught", "to_safe"),
    [
        ("safe_lead_s", "lead_s", -0.01, 0.01),
        ("catch_watts", "chase_cp_watts", 0.1, -0.1),
        ("latest_chase_km", "chase_km", 0, -0.2),
    ],
)
def test_each_threshold_parts_the_caught_from_the_safe(result, parameter, to_caught, to_safe):
    threshold = outcome(AWAY, {result: math.nan}, HILL)[result]
    sides = [outcome(AWAY | {parameter: threshold + step}, {}, HILL) for step in (to_caught, to_safe)]
    assert [side["status"] for side in sides] == [1, 0]
    for wrong in (0.8 * threshold, 1.2 * threshold):
        assert outcome(AWAY, {result: wrong}, HILL)[result] == pytest.approx(threshold)
