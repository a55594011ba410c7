import numpy as np
import pytest

import fastbreak as fb
from fastbreak.cli.options import flag_of
from fastbreak.modelling.discovery import any_built_in, find_model
from tests.cli.running import answer, printed, refusal


@pytest.mark.parametrize(
    ("model", "given"),
    [
        ("optimize", {"beta": 0.3, "mu": 1}),
        ("evaluate", {"attack_position": 0.7}),
        ("thresholds", {"energy": 0.9}),
        ("microstructure", {"attack_power": 3.6}),
    ],
)
def test_one_point_has_its_results_at_the_top_level(model, given):
    found = answer(model, *(f"{flag_of(name)}={value}" for name, value in given.items()))
    expected = getattr(fb, model)(**given)
    assert {name: found[name] for name in expected} == {name: each.item() for name, each in expected.items()}
    assert given.items() <= found["parameters"].items()
    assert (found["model"], found["dims"]) == (model, {})


def test_codes_have_names_and_what_is_undefined_is_null():
    lost = answer("optimize --energy 0.3")
    assert (lost["regime"], lost["regime_name"], lost["time_gap"]) == (0, "no_attack", None)
    given = answer("evaluate --attack-position 0.1 --attack-power 9")
    assert (given["status_name"], given["attack_power"], given["objective"]) == ("over_budget", 9, None)


def test_a_grid_nests_in_the_order_of_its_dims():
    found = answer("optimize --beta 0:1:3 --energy 2,1.2 --variables energy_used,time_gap")
    expected = fb.optimize(beta=[0, 0.5, 1], energy=[2, 1.2])
    assert list(found["dims"].items()) == [("energy", 2), ("beta", 3)]
    assert found["time_gap"] == expected["time_gap"].values.tolist()
    assert found["regime_name"][1] == ["escape", "win", "win"]
    assert found["parameters"]["energy"] == [2, 1.2]
    assert "energy_used" in found
    assert "objective" not in found


def test_a_point_a_table_and_a_summary():
    gap = f"{fb.optimize()['time_gap'].item():.6g}"
    assert ["time_gap", gap] in [line.split()[:2] for line in printed("optimize").splitlines()]
    assert [
        line.split() for line in printed("optimize --energy 0.3,1.2 --variables time_gap").splitlines()
    ] == [
        ["energy", "time_gap", "regime"],
        ["0.3", "-", "no_attack"],
        ["1.2", gap, "win"],
    ]
    summary = [line.split() for line in printed("optimize --energy 0.3,1.2 --beta 0.5:1:200").splitlines()]
    assert ["no_attack", "200", "50.0%"] in summary
    assert ["failed", "0", "0.0%"] in summary
    assert ["time_gap", gap] in [line[:2] for line in summary]


def test_cases_keep_their_names_and_the_terminal_is_safe_from_them(folder):
    (folder / "riders.csv").write_text("name,energy\n\x1b[2JZoe,1.1\nAnna,0.9\n")
    assert "\\x1b[2JZoe" in printed("optimize --cases riders.csv")
    found = answer("optimize --cases riders.csv")
    assert found["parameters"]["case"] == ["\x1b[2JZoe", "Anna"]
    np.testing.assert_allclose(found["time_gap"], fb.optimize(energy=[1.1, 0.9])["time_gap"], rtol=1e-9)
    assert "energy is a column of riders.csv" in refusal("optimize --cases riders.csv --energy 1")


@pytest.mark.parametrize("model", ["optimize", "evaluate", "thresholds", "microstructure"])
def test_help_lists_exactly_the_parameters_that_a_model_takes(model):
    requests = [[], ["course"], ["course", "peloton_watts"]]
    taken = {name for given in requests for name in find_model(model).solver_for(given).parameters}
    text = printed(f"{model} --help")
    listed = {name for name in any_built_in().rows if f"{flag_of(name)} VALUES" in text}
    assert listed == taken


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("optimize --beta 1.5", "beta is 1.5, but must be a number from 0 to 1"),
        ("optimize --beta -0.5", "beta is -0.5, but must be a number from 0 to 1"),
        ("optimize --mu -1:1:3", "mu is -1, but must be a number from 0 to 10000"),
        ("optimize --energy nan", "energy is nan"),
        ("optimize --mu 1,2,1", "mu repeats the value 1"),
        ("optimize --mu 1 --mu 2", "give one list, 1,2"),
        ("optimize --position 1:10:3", "position is 5.5, but must be a whole number"),
        ("optimize --epsilon 0.01", "only with a course"),
        ("optimize --smoothing-m 100", "only with --course"),
        ("optimize --attack-power 3", "optimize does not use it"),
        ("optimize --variables gap", "unknown variable 'gap'"),
        ("optimize --beta 0:1:1e5 --mu 0:1:1e5 --omega 0:1:99", "of memory"),
        ("optimize --beta 0:1:2000 --mu 0:1:2000 --json", "fastbreak sweep"),
        ("evaluate", "no attack is given"),
    ],
)
def test_bad_input_is_refused(line, message):
    assert message in refusal(line)
