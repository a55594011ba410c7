import json
import re
import warnings

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.integrate import quad

import fastbreak as fb
from fastbreak.advice.plan.attacks import mean_watts
from fastbreak.advice.records import RECORDS, record_watts
from fastbreak.advice.wording import span
from fastbreak.cli.main import main
from fastbreak.core.errors import InputError


def stage(km, metres):
    return fb.Course.from_profile(
        np.divide(km, km[-1]), np.divide(metres, km[-1] * 1e3), length_m=km[-1] * 1e3
    )


LEVEL = stage([0, 180], [0, 0])
STAGES = {
    "level": LEVEL,
    "mountains": stage(
        [0, 40, 60, 80, 120, 140, 160, 168, 180], [400, 500, 2000, 600, 700, 2100, 700, 750, 1800]
    ),
    "hill climb": stage([0, 15], [0, 1100]),
    "long drag": stage([0, 150], [0, 3000]),
    "criterium": stage([0, 3], [0, 0]),
}


@pytest.fixture(scope="module")
def example():
    return fb.plan("example")


def run(*args):
    return CliRunner().invoke(main, ["plan", *map(str, args)])


@pytest.mark.parametrize("name", STAGES)
def test_the_default_advice_is_an_attack_that_a_human_can_ride(name):
    advice = fb.plan(STAGES[name])
    assert advice.attack_watts <= 900 * (1 + 1e-12)
    assert [attack.beyond_records for attack in advice.by_beta.values()] == [None] * 6


def test_the_plan_is_the_optimum_of_its_own_parameters(example):
    best = fb.optimize(course=example.course, **example.parameters)
    for name in ("attack_km", "attack_watts", "time_gap_s", "peloton_time_s"):
        assert getattr(example, name) == pytest.approx(best[name].item(), rel=1e-6)
    assert example.attack.km_to_go == pytest.approx(120 - example.attack_km)


def test_the_budget_is_the_cost_of_sitting_in_and_the_reserve():
    advice = fb.plan(LEVEL, crr=0, cd_lurk=0.5, peloton_watts=250, reserve_kj=300)
    seconds = 180e3 / (2 * 250 / (1.2 * 0.25)) ** (1 / 3)
    assert advice.peloton_time_s == pytest.approx(seconds)
    assert advice.budget_kj == pytest.approx(125 * seconds / 1000 + 300)
    attack = advice.attack
    assert attack.duration_s == pytest.approx(seconds * attack.km_to_go / 180 - attack.time_gap_s)
    spent = 125 * seconds * attack.attack_km / 180 + attack.mean_watts * attack.duration_s
    assert attack.energy_used_kj == pytest.approx(spent / 1000)


def test_a_bolder_rider_takes_more_risk_for_a_larger_gap(example):
    attacks = list(example.by_beta.values())
    assert attacks[0].time_gap_s == 0 < attacks[-1].time_gap_s
    assert (np.diff([attack.time_gap_s for attack in attacks]) >= 0).all()
    assert (np.diff([attack.crash_risk for attack in attacks]) >= 0).all()


def test_the_advice_is_the_feet_of_the_last_climbs_and_the_run_in(example):
    assert [round(attack.attack_km) for attack in (example.attack, *example.alternatives)] == [95, 110, 118]
    for other in example.alternatives:
        ridden = fb.evaluate(course=example.course, attack_km=other.attack_km, **example.parameters)
        assert other.time_gap_s == pytest.approx(ridden.time_gap_s.item(), abs=1e-3)


def test_with_no_attack_it_names_the_budget_that_would_work():
    advice = fb.plan(LEVEL, energy_kj=1000)
    assert (advice.attack, advice.regime, advice.alternatives) == (None, "no_attack", ())
    named = float(re.search(r"would with ([\d,]+) kJ", str(advice))[1].replace(",", ""))
    assert fb.plan(LEVEL, energy_kj=named).attack
    assert fb.plan(LEVEL, energy_kj=named - 2).attack is None


def test_a_rider_too_weak_for_any_budget_is_told_so():
    advice = fb.plan(LEVEL, max_watts=200)
    assert advice.min_energy_kj is None and "no budget would" in str(advice)


def test_an_inhuman_plan_warns():
    with pytest.warns(UserWarning, match=r"asks for 6\d\d W for .* best professionals"):
        advice = fb.plan(LEVEL, sustain_watts=600, reserve_kj=1500)
    assert "beyond human records" in str(advice)


def test_a_dimensionless_parameter_takes_the_place_of_a_default():
    with warnings.catch_warnings(action="ignore"):
        advice = fb.plan(LEVEL, mu=0, max_power=2, energy=1)
    assert advice.attack_watts == pytest.approx(560)
    assert advice.parameters.keys().isdisjoint({"fatigue_s", "max_watts", "energy_kj"})


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"beta": [0, 1]}, "beta is a list"),
        ({"beta": 2}, "beta is 2"),
        ({"max_wats": 900}, "did you mean 'max_watts'"),
        ({"attack_km": 3}, "a plan finds the attack"),
        ({"reserve_kj": 1, "energy": 1}, "both set the budget"),
        ({"reserve_kj": -1}, "reserve_kj is -1"),
        ({"smoothing_m": 100}, "applies only to a file"),
        ({"fatigue_s": 60, "mu": 1}, "mu is given with fatigue_s"),
    ],
)
def test_bad_input_is_refused(parameters, message):
    with pytest.raises(InputError, match=message):
        fb.plan(LEVEL, **parameters)


def test_records_and_mean_power():
    np.testing.assert_allclose(record_watts(np.array([*RECORDS]), 78), np.multiply([*RECORDS.values()], 70))
    work = quad(lambda t: 350 + 550 * np.exp(-t / 50), 0, 90)[0]
    assert mean_watts(np.array(90.0), 900, 350, 50) == pytest.approx(work / 90)
    assert mean_watts(np.array(90.0), 300, 350, 50) == 300
    assert [span(each) for each in (2.34, 59.7, 3599.8, 7190)] == [
        "2.3 s",
        "1 min 00 s",
        "1 h 00 min",
        "2 h 00 min",
    ]


def test_the_command_prints_and_draws_the_plan(example, tmp_path):
    result = run("example", "--plot", tmp_path / "plan.svg")
    assert result.stdout == f"{example}\n"
    assert result.stdout.count("does not chase") == 1
    picture = (tmp_path / "plan.svg").read_text(encoding="utf-8")
    assert "best at km 95.1" in picture and "or at km 110.1" in picture


def test_json_follows_the_flags():
    flags = {"beta": 0.3, "peloton_watts": 260, "peloton_mass_kg": 72, "peloton_cda": 0.27, "crr": 0.003}
    flags |= {"air_density": 1.1, "smoothing_m": 500}
    printed = json.loads(
        run("example", "--json", *(f"--{k.replace('_', '-')}={v}" for k, v in flags.items())).stdout
    )
    assert printed == fb.plan("example", **flags).to_dict()
    assert printed["beta"] == 0.3 and printed["attack_km"] > 0
    assert printed["course"]["ascent_m"] == fb.read_course("example", smoothing_m=500).ascent_m


def test_with_no_attack_json_has_nulls_and_the_exit_status_is_0(tmp_path):
    (tmp_path / "level.csv").write_text("km,elevation_m\n0,0\n100,0\n")
    result = run(tmp_path / "level.csv", "--json", "--energy-kj", 100, "--plot", tmp_path / "none.png")
    printed = json.loads(result.stdout)
    assert result.exit_code == 0
    assert [printed[key] for key in ("attack_km", "attack_watts", "time_gap_s")] == [None] * 3
    assert printed["peloton_time_s"] > 0 and printed["min_energy_kj"] > 100


@pytest.mark.filterwarnings("ignore:.*a bolder rider")
def test_a_late_and_narrow_win_is_not_rounded_away():
    plan = fb.plan("example", reserve_kj=1)
    at, to_go, gap = re.search(r"km (\S+), with (\S+) km.*finishes\s(\S+)", str(plan), re.DOTALL).groups()
    assert (float(at), float(to_go)) == pytest.approx((plan.attack_km, 120 - plan.attack_km), abs=5e-4)
    assert 0 < float(gap) == pytest.approx(plan.time_gap_s, rel=0.34)


def test_it_says_when_the_winner_trails_the_peloton_on_the_way():
    # A light rider loses on the descent, and takes more than that back on the last climb.
    valley = stage([0, 10, 30, 45], [1500, 1500, 300, 1500])
    with pytest.warns(UserWarning, match=r"s behind the peloton at km 30\.\d"):
        advice = fb.plan(valley, beta=0.05, rider_mass_kg=68)
    attack = advice.attack
    ride = fb.simulate(course=valley, attack_km=attack.attack_km, **advice.parameters)
    assert attack.time_gap_s > 1 and attack.behind_s > 10
    assert attack.behind_s == pytest.approx(-ride.gap_s.min().item(), abs=0.1)
    assert f"{attack.behind_s:.1f} s behind on the way" in str(advice)
    assert advice.to_dict()["behind_km"] == attack.behind_km


def test_it_says_when_a_bolder_rider_wins_where_this_one_gains_nothing():
    with pytest.warns(UserWarning, match="a bolder rider"):
        advice = fb.plan(LEVEL, beta=0.1)
    beta, bolder = next((beta, each) for beta, each in advice.by_beta.items() if each.time_gap_s)
    assert advice.time_gap_s == 0
    assert f"(β = {beta:g}) wins by {bolder.time_gap_s:.1f} s" in " ".join(str(advice).split())


def test_a_sound_plan_has_no_warning_and_points_to_race(example):
    assert (example.warnings, example.attack.behind_s, example.attack.behind_km) == ([], 0, None)
    assert "fastbreak race" in str(example)
