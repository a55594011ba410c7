import numpy as np
import pytest
import xarray as xr
from scipy import stats

import fastbreak as fb
from fastbreak.analysis import sobol
from tests.cli.running import answer, printed, refusal
from tests.comparing import solved


@pytest.fixture(autouse=True)
def scan(folder, monkeypatch):
    monkeypatch.setattr(sobol, "RESAMPLES", 9)
    with fb.sweep(position=[2, 6, 12], energy=[0.3, 1.2], beta=[0, 0.5, 1], out="scan.nc") as stored:
        return stored.compute()


CALLS = {
    "boundaries scan.nc --along beta --between escape,win --tolerance 0.01": lambda scan: fb.boundaries(
        scan, "beta", between=("escape", "win"), tolerance=0.01
    ),
    "best-setting scan.nc --over position,beta --by crash_risk --maximize": lambda scan: fb.best_setting(
        scan, ["position", "beta"], by="crash_risk", maximize=True
    ),
    "sensitivity scan.nc --vary energy --vary beta --of wins --samples 16": lambda scan: fb.sensitivity(
        scan, vary=["energy", "beta"], of="wins", samples=16
    ),
    "sensitivity --vary energy=0.6..2 --vary mu=expon:0:3 --samples 16 --seed 2": lambda _: fb.sensitivity(
        vary={"energy": (0.6, 2), "mu": stats.expon(0, 3)}, samples=16, seed=2
    ),
    "robustness scan.nc --sel position=6 --factor cd-front=norm:1:0.2 --hold power": lambda scan: (
        fb.robustness(scan.sel(position=6), factors={"cd_front": stats.norm(1, 0.2)}, hold="power")
    ),
}


@pytest.mark.parametrize("line", CALLS)
def test_a_command_prints_and_saves_what_its_function_returns(scan, line):
    expected = CALLS[line](scan)
    printed(line, "-o", "answer.nc")
    xr.testing.assert_equal(solved(xr.load_dataset("answer.nc")), expected)
    found = answer(line)
    for name, values in expected.data_vars.items():
        np.testing.assert_array_equal(
            solved(np.array(found[name], float)), values.variable.set_dims(found["dims"])
        )
    assert set(expected.data_vars) <= set(printed(line).split())


def test_one_best_setting_is_printed_with_its_value(scan):
    lines = printed("best-setting scan.nc --over position --sel energy=1.2 --sel beta=1").splitlines()
    assert [line.split()[:2] for line in lines[:2]] == [["regime", "win"], ["position", "12"]]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("boundaries scan.nc --along mu", "mu is fixed at 0"),
        ("boundaries scan.nc --along beta -o scan.nc --overwrite", "the input too"),
        ("boundaries scan.nc --along beta -o edges.csv", "name it edges.nc"),
        ("sensitivity", "nothing to analyse"),
        ("sensitivity scan.nc --vary energy=1..2 --vary beta", "must be NAME=LOW..HIGH"),
        ("robustness scan.nc", "give --vary or --factor"),
        ("robustness scan.nc --vary mu=describe:1", "a SciPy distribution with its numbers"),
        ("robustness scan.nc --vary mu=norm:1:-1", "never gives"),
        ("robustness scan.nc --vary mu=0..1 --beta 1", "given with a result"),
        ("robustness --vary mu=0..1 --sel beta=1", "none is given"),
    ],
)
def test_bad_input_is_refused(line, message):
    assert message in refusal(line)
