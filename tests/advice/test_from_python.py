"""Every kind of advice behaves alike in Python, and is what its command prints."""

import html
import re

import pytest

import fastbreak as fb
from tests.cli.running import answer, printed, run

KINDS = {
    "plan": (fb.plan, {"beta": 0.9}),
    "race": (fb.advise_race, {"field": "women", "peloton_kmh": 26, "wind_sd_kmh": 0}),
    "chase": (fb.advise_chase, {"km_to_go": 8, "lead_s": 50, "smoothing_m": 400}),
    "pace": (fb.advise_pace, {"attack_km": 9}),
}
NEEDED = {fb.advise_race: {}, fb.advise_chase: {"km_to_go": 8, "lead_s": 50}, fb.advise_pace: {}}


@pytest.mark.parametrize("name", KINDS)
def test_the_text_the_json_and_the_html_are_those_of_the_command(name, summit):
    function, given = KINDS[name]
    advice = function(summit, **given)
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in given.items()]
    assert f"{advice}\n" == f"{advice!r}\n" == printed(name, summit, *flags)
    assert advice.to_dict() == answer(name, summit, *flags)
    assert advice.to_dict()["parameters"] == advice.parameters
    words = html.unescape(re.sub("<.*?>", " ", advice._repr_html_())).split()
    assert words == str(advice).replace("\n  - ", " ").split()


def test_the_files_are_those_of_the_commands(summit, tmp_path):
    printed("race", summit, "--html", tmp_path / "race.html")
    printed("pace", summit, "--csv", tmp_path / "cues.csv")
    assert fb.advise_race(summit).briefing() == (tmp_path / "race.html").read_text("utf-8")
    assert fb.advise_pace(summit).cue_sheet.to_csv() == (tmp_path / "cues.csv").read_text("utf-8")


@pytest.mark.parametrize("function", NEEDED)
def test_a_warning_points_at_the_caller_and_is_in_the_html(function, summit):
    with pytest.warns(UserWarning) as caught:
        advice = function(summit, cp_watts=600, **NEEDED[function])
    assert [(str(each.message), each.filename) for each in caught] == [(x, __file__) for x in advice.warnings]
    assert advice.to_html().count("Warning: ") == len(caught)


def test_a_command_warns_once_and_after_its_advice(summit):
    output = run("pace --cp-watts 600", summit).output
    assert output.count("warning: ") == 1 and output.splitlines()[-1].startswith("warning: this plan asks")


def test_crashes_reach_the_model(summit):
    given = {"crashes": {"sectors": [{"start": 0, "end": 0.5, "hazard": 3}]}, "attack_km": 9}
    risk = fb.advise_race(summit, wind_sd_kmh=0, **given).attack.crash_risk
    assert risk == fb.race(course=summit, **given).crash_risk > fb.race(course=summit, attack_km=9).crash_risk


@pytest.mark.parametrize("function", NEEDED)
@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"cp_watts": [400, 430]}, "cp_watts has several values"),
        ({"cp_wats": 400}, "did you mean 'cp_watts'"),
        ({"trajectory": True}, "unknown parameter 'trajectory'"),
        ({"course": ["example"]}, "must be one Course"),
        ({"course": fb.Course.from_profile([0, 1], [0, 0])}, "has no length"),
        ({"weather": 3}, "must be one Weather"),
        ({"field": ["men"]}, "unknown field"),
        ({"peloton_kmh": "fast", "attack_km": 1}, "peloton_kmh is 'fast'"),
        ({"peloton_kmh": [40, 42], "attack_km": 1}, "peloton_kmh is a list"),
        ({"form_sd_percent": float("nan")}, "form_sd_percent"),
    ],
)
def test_bad_input_is_refused(function, given, message, summit):
    with pytest.raises(fb.InputError, match=message):
        function(**{"course": summit, **NEEDED[function], **given})
