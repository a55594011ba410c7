import json

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import brentq
from scipy.stats import norm

import fastbreak as fb
from fastbreak.advice.race.chances import Uncertainty, chances
from fastbreak.advice.situation import Situation
from fastbreak.models.racing import RACE
from fastbreak.models.racing.reference.race_motion import the_break
from fastbreak.models.racing.reference.race_peloton import PelotonRide
from tests.cli.running import answer, printed, refusal


@pytest.fixture(scope="module")
def advice(summit):
    return fb.advise_race(fb.read_course(summit))


def test_the_json_is_the_answer_of_the_model(summit, tmp_path):
    found = answer("race", summit, "--beta", 0.9, "--plot", tmp_path / "race.png")
    best = fb.race(course=summit, beta=0.9)
    for name in ("status", "attack_km", "time_gap_s", "crash_risk", "objective", "peloton_time_s"):
        assert found[name] == pytest.approx(best[name].item()), name
    assert (found["outcome"], found["caught_km"], found["dropped_km"]) == ("wins", None, None)
    assert found["likeliest"]["chance"] >= found["chance"] > 0.5
    for other in found["alternatives"]:
        ridden = fb.race(course=summit, attack_km=other["attack_km"])
        assert (ridden.status, ridden.time_gap_s.item()) == (0, pytest.approx(other["time_gap_s"]))
    assert (tmp_path / "race.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("attack_km", [None, 8.03])
def test_the_effort_is_that_of_the_reference(summit, attack_km):
    advice = fb.advise_race(fb.read_course(summit), attack_km=attack_km)
    point, place = advice.situation.parameters, 1000 * advice.attack.attack_km
    tempo = PelotonRide(point, advice.course, None)
    start = tempo.at(place)
    end = tempo.ride(the_break(point), start, place, advice.course.length_m)
    assert advice.attack.duration_s == pytest.approx(end.time - start.time, abs=1.5 if attack_km else 0.1)
    assert advice.attack.mean_watts == pytest.approx(
        (end.work - start.work) / (end.time - start.time), abs=2 if attack_km else 0.2
    )


def test_the_window_of_winning_attacks_is_exact(advice):
    km = np.arange(111) / 10
    wins = dict(zip(km, fb.race(course=advice.course, attack_km=km).status.values == 0, strict=True))
    before = max(at for at in km if at < advice.attack.attack_km and not wins[at])
    after = min([at for at in km if at > advice.attack.attack_km and not wins[at]], default=11.1)
    assert f"from km {before + 0.1:.1f} to km {after - 0.1:.1f} wins" in " ".join(str(advice).split())


def test_a_chance_is_that_of_the_form_which_just_wins(advice):
    situation, km = advice.situation, advice.attack.attack_km

    def fate(form):
        powers = {name: form * situation.parameters[name] for name in ("cp_watts", "w_prime_kj", "max_watts")}
        return situation.solve("status", attack_km=km, **powers).status.item() - 0.5

    least = brentq(fate, 0.8, 1, xtol=1e-4)
    found = chances(situation, Uncertainty(10, 0, 0), [km]).item()
    assert found == pytest.approx(norm.sf(least, 1, 0.1), abs=0.01)
    assert chances(situation, Uncertainty(0, 0, 0), [0, km]).values.tolist() == [0, 1]


def test_steady_weather_gives_the_chances_of_the_same_wind(summit, tmp_path):
    (tmp_path / "wind.csv").write_text("km,wind_kmh,wind_from_deg\n0,30,20\n")
    shared = ("race", summit, "--form-sd-percent", 0, "--chase-sd-percent", 0, "--wind-sd-kmh", 20)
    shared += ("--attack-km", 7, "--cp-watts", 420)
    by_file = answer(*shared, "--weather", tmp_path / "wind.csv")
    by_flags = answer(*shared, "--wind-kmh", 30, "--wind-from-deg", 20)
    assert 0 < by_file["chance"] == by_flags["chance"] < 1
    assert by_file["time_gap_s"] == pytest.approx(by_flags["time_gap_s"])


def test_each_remedy_for_a_lost_race_is_the_least_that_works(flat, tmp_path):
    given = {"cp_watts": 380, "sprint_km": 3, "finale_watts": 300}
    advice = fb.advise_race(fb.read_course(flat), **given)
    found = advice.to_dict()
    assert (found["status"], found["duration_s"]) == (1, None)
    steps = {"cp_watts": ("min_cp_watts", -1), "break_riders": ("min_break_riders", -1)}
    for name, (key, step) in (steps | {"chase_km": ("max_chase_km", 0.1)}).items():
        sides = xr.DataArray([found[key], found[key] + step], dims="side")
        assert fb.race(course=flat, **given | {name: sides}).status.values.tolist() == [0, 1], name
    text = " ".join(str(advice).split())
    assert "No attack survives" in text and f"a critical power of {found['min_cp_watts']:.0f} W" in text
    assert "leaves out" in text
    assert advice.plot().axes[1].get_ylabel() == "caught after (km)"


def test_a_weak_rider_is_told_where_the_peloton_drops_them(summit, tmp_path):
    dropped = fb.race(course=summit, cp_watts=250).dropped_km.item()
    text = printed("race", summit, "--cp-watts", 250, "--attack-km", 11.5, "--plot", tmp_path / "race.svg")
    assert f"is dropped at km {dropped:.1f}" in text and "comes too late" in text


def test_the_timetable_sets_the_tempo_of_a_womens_race(summit):
    found = answer("race", summit, "--field", "women", "--peloton-kmh", 30)
    given = found["parameters"]
    assert given["peloton_mass_kg"] == 65 and given["finale_watts"] / given["tempo_watts"] == pytest.approx(
        275 / 235
    )
    hours = fb.race(course=summit, **given).peloton_time_s.item() / 3600
    assert found["course"]["length_km"] / hours == pytest.approx(30, abs=1e-3)


def test_warnings_name_powers_beyond_the_records_and_a_forecast_for_elsewhere(summit, tmp_path):
    hourly = {"time": ["2026-07-19T12:00", "2026-07-19T13:00"], "temperature_2m": [20, 20]}
    forecast = {"latitude": 40, "longitude": 6, "utc_offset_seconds": 0, "hourly": hourly}
    (tmp_path / "f.json").write_text(json.dumps(forecast | {"hourly_units": {"temperature_2m": "°C"}}))
    weather = ("--weather", tmp_path / "f.json", "--start", "2026-07-19T12:00Z")
    text = " ".join(answer("race", summit, "--cp-watts", 520, "--tempo-watts", 410, *weather)["warnings"])
    assert "a chase adds little" in text
    assert "this attack asks for" in text and "a place 555 km from the route" in text


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--cp-watts 400,430", "sweep --model race"),
        ("--peloton-kmh 40 --tempo-watts 300", "give only one"),
        ("--peloton-kmh 400", "from 15 to 65"),
        ("--form-sd-percent -1", "from 0 to 20"),
        ("--field juniors", "unknown field"),
        ("--energy 1", "does not use it"),
    ],
)
def test_bad_flags_are_refused(summit, flags, message):
    assert message in refusal("race", summit, *flags.split())


def test_a_forecast_need_only_cover_the_race_of_the_timetable(summit, tmp_path):
    hourly = {"time": ["2026-07-19T12:00", "2026-07-19T13:00"], "temperature_2m": [20, 25]}
    forecast = {"utc_offset_seconds": 0, "hourly": hourly, "hourly_units": {"temperature_2m": "°C"}}
    (tmp_path / "f.json").write_text(json.dumps(forecast))
    km = fb.read_course(summit).length_m / 1000
    flags = ("chase", summit, "--km-to-go", 1, "--lead", 5, "--weather", tmp_path / "f.json")
    flags += ("--start", "2026-07-19T12:45Z")
    assert answer(*flags, "--peloton-kmh", 4.02 * km)["peloton_time_s"] == pytest.approx(3600 / 4.02, abs=0.1)
    assert "the forecast f.json has values for" in refusal(*flags, "--peloton-kmh", 3.9 * km)


def test_the_draws_of_a_gale_stay_within_the_range_of_the_wind(summit):
    situation = Situation.of(RACE, fb.read_course(summit), {"wind_kmh": 199, "wind_share": 0}, None)
    assert chances(situation, Uncertainty(0, 0, 5), [0]).item() == 0
