from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import fastbreak as fb
from fastbreak.models.racing.cues.powers import CueSearch
from fastbreak.models.racing.reference.pace import set_off
from fastbreak.models.racing.reference.race_motion import the_break
from tests.cli.running import answer, printed, refusal
from tests.pace.courses import TABLE, WALLS, route_file


@pytest.mark.parametrize(
    ("course", "given"),
    [(TABLE, {}), (WALLS, {"cp_watts": 260, "w_prime_kj": 12}), (WALLS, {"attack_km": 2.25, "wind_kmh": 25})],
)
def test_scipy_can_hold_every_power_to_the_end_of_its_stretch(course, given):
    advice = fb.advise_pace(course, **given)
    point, cues = advice.parameters, advice.cue_sheet.cues
    tempo, place, state = set_off(point, course, None)
    assert (1000 * cues[0].from_km, 1000 * cues[-1].to_km) == pytest.approx((place, course.length_m))
    critical, lasting = point["cp_watts"], point["endurance"] * point["cp_watts"]
    for cue in cues:
        rider = replace(the_break(point), asked_watts=cue.watts)
        for start, end in pairwise(
            np.linspace(1000 * cue.from_km, min(1000 * cue.to_km, course.length_m), 30)
        ):
            state = tempo.ride(rider, state, start, end)
            now = lasting + (critical - lasting) * state.slow_reserve
            assert cue.watts <= now + (point["max_watts"] - critical) * state.fast_reserve + 0.01
        assert (cue.elapsed_s, cue.fast_reserve) == pytest.approx((state.time, state.fast_reserve), abs=0.02)
        assert cue.watts % 5 == 0
    assert advice.to_dict()["rounding_cost_s"] == pytest.approx(
        state.time - advice.result.time_s.item(), abs=0.02
    )


def test_a_dozen_powers_keep_most_of_the_gain():
    advice = fb.advise_pace(TABLE)
    assert 10 <= len(advice.cue_sheet.cues) <= 12
    assert (
        0 < advice.to_dict()["rounding_cost_s"] < 0.25 * (advice.result.steady_time_s - advice.result.time_s)
    )


@pytest.mark.parametrize(
    ("length", "gradient", "given"),
    [(1000, 0.28, {"cp_watts": 100, "rider_mass_kg": 130}), (10_000, 0.08, {"cp_watts": 250})],
)
@pytest.mark.filterwarnings("ignore:.*too steep for a road")
def test_the_search_for_the_powers_does_not_stall_on_a_steady_climb(
    length, gradient, given, monkeypatch, tmp_path
):
    calls, rides = [], CueSearch.rides
    monkeypatch.setattr(CueSearch, "rides", lambda *given: calls.append(1) or rides(*given))
    distance = np.linspace(0, length, 21)
    route = tmp_path / "climb.csv"
    pd.DataFrame({"km": distance / 1000, "m": gradient * distance}).to_csv(route, index=False)
    advice = fb.advise_pace(route, **given)
    assert 0 < len(calls) < 300
    assert advice.cue_sheet.time_s < 1.003 * advice.result.time_s


def test_the_last_metres_make_a_sheet_of_one_line():
    (cue,) = fb.advise_pace(TABLE, attack_km=11.97).cue_sheet.cues
    assert (cue.from_km, cue.to_km) == (11.97, 12.0) and cue.watts > 800


def test_the_command_prints_and_writes_one_sheet(tmp_path):
    route, table = route_file(tmp_path), tmp_path / "cues.csv"
    text = printed("pace", route, "--csv", table, "--plot", tmp_path / "pace.png")
    found = answer("pace", route, "--csv", table)  # an older sheet is replaced
    assert found["outcome"] == "converged"
    assert found["time_s"] == fb.pace(course=fb.read_course(route)).time_s
    assert found["cue_sheet_time_s"] - found["time_s"] == found["rounding_cost_s"]
    written = pd.read_csv(table)
    pd.testing.assert_frame_equal(written, pd.DataFrame(found["cue_sheet"]), check_dtype=False, atol=1e-3)
    assert all(f" {watts} W " in text for watts in written["watts"])
    assert f"costs {found['rounding_cost_s']:.1f} s" in text
    assert (tmp_path / "pace.png").read_bytes().startswith(b"\x89PNG")


def test_refusals_lose_nothing(tmp_path):
    route, notes = route_file(tmp_path), tmp_path / "notes.csv"
    notes.write_text("mine")
    assert "--overwrite" in refusal("pace", route, "--csv", notes)
    assert "is the input too" in refusal("pace", route, "--csv", route, "--overwrite")
    assert notes.read_text() == "mine"
    assert "dropped before that" in refusal("pace --attack-km 9.5 --cp-watts 250", route)
    assert "a time trial has no peloton" in refusal("pace --peloton-kmh 40", route)
    assert "--model pace" in refusal("pace --cp-watts 300,400", route)
