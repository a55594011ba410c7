import math

import pytest

import fastbreak as fb
from fastbreak.advice.wording import span
from tests.cli.running import answer, printed, refusal

RESULTS = ["time_gap_s", "caught_km", "safe_lead_s", "catch_watts", "latest_chase_km"]


def words(*arguments):
    return " ".join(printed(*arguments).split())


def test_the_json_and_the_words_are_the_answer_of_the_model(flat, tmp_path):
    model = fb.chase(course=flat, km_to_go=8, lead_s=50, variables=RESULTS)
    found = answer("chase", flat, "--km-to-go", 8, "--lead", "0:50", "--plot", tmp_path / "chase.png")
    assert {name: found[name] for name in RESULTS} == pytest.approx(
        {name: model[name].item() for name in RESULTS}
    )
    assert found["outcome"] == "caught" and (tmp_path / "chase.png").exists()
    own = next(row for row in found["by_chasers"] if row["chasers"] == 6)
    assert own["caught_km"] == found["caught_km"]

    text = words("chase", flat, "--km-to-go", 8, "--lead", 50)
    assert f"is caught at km {found['caught_km']:.1f}" in text
    assert f"A lead of {span(math.ceil(found['safe_lead_s']))} is safe" in text
    assert f"critical power of {math.ceil(found['catch_watts'])} W" in text
    assert f"wait until {found['latest_chase_km']:.1f} km to go" in text


@pytest.mark.parametrize(
    ("flags", "phrases"),
    [
        ("--lead 3:10 --break-riders 4", ["leads by 3 min 10 s", "stays away", "too late"]),
        ("--lead 5 --cp-watts 300", ["tempo alone brings the break back"]),
        ("--lead 30 --cp-watts 200 --attack-km 10.5", ["are dropped before km 10.5"]),
    ],
)
def test_each_kind_of_race_has_its_own_words(summit, tmp_path, flags, phrases):
    to_go = 1 if "attack" in flags else 8
    text = words("chase", summit, "--km-to-go", to_go, *flags.split(), "--plot", tmp_path / "chase.svg")
    assert [phrase for phrase in phrases if phrase not in text] == []


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--km-to-go 8", "needs the break's place and its lead"),
        ("--km-to-go 8 --lead 3.10", "minutes and seconds"),
        ("--km-to-go 8 --lead 3:70", "minutes and seconds"),
        ("--km-to-go 8 --lead 60 --lead-s 60", "give only one"),
        ("--km-to-go 80 --lead 60", "km_to_go is 80"),
    ],
)
def test_bad_flags_are_refused(flat, flags, message):
    assert message in refusal("chase", flat, *flags.split())


def test_a_break_that_needs_no_lead_may_still_lose_time_on_the_way():
    advice = fb.advise_chase("example", km_to_go=30, lead_s=120, break_riders=4)
    leads = advice.result.gap_s.dropna("distance_km")
    assert leads.min() >= 120 - 1e-6 and leads[-1] < leads.max() - 5
    assert "the lead never falls below what it is now" in " ".join(str(advice).split())
