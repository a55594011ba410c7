from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import fastbreak as fb
from tests.cli.running import answer, printed, refusal

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SEEN = fb.optimize(energy="0.8:1.4:12", beta=[0.3, 0.8], mu=3, cd_front=1.5)
X = np.linspace(0, 1, 15)
Y = 2 + 3 * X + np.random.default_rng(0).normal(0, 0.1, X.size)
POINTS = xr.Dataset({"y": ("n", Y)}, {"x": ("n", X)})
RANGES = {"a": (-10, 10), "b": (-10, 10)}


@fb.model(results=["y"])
def line(a=0.0, b=0.0, x=0.0):
    return a + b * x


def test_it_recovers_the_parameters_that_made_a_result():
    found = fb.calibrate(SEEN, vary={"mu": (0, 10), "cd_front": (1, 2)})
    np.testing.assert_allclose(found.estimate, [3, 1.5], rtol=1e-6)
    assert found.parameter.values.tolist() == ["mu", "cd_front"] and "mu" not in found.coords


def test_a_straight_line_has_the_errors_of_a_regression():
    found, right = fb.calibrate(POINTS, line, vary=RANGES, confidence=0.9), stats.linregress(X, Y)
    np.testing.assert_allclose(found.estimate, [right.intercept, right.slope], rtol=1e-7)
    np.testing.assert_allclose(found.standard_error, [right.intercept_stderr, right.stderr], rtol=1e-6)
    np.testing.assert_allclose(
        found.estimate_high - found.estimate, stats.t.ppf(0.95, 13) * found.standard_error
    )
    assert found.correlation[0, 1] == pytest.approx(-X.mean() / np.sqrt((X**2).mean()))


def test_a_sigma_for_each_point_weighs_it():
    sigma = 0.1 + 0.2 * X
    found = fb.calibrate(POINTS.assign(y_sigma=("n", sigma)), line, vary=RANGES)
    right, covariance = np.polyfit(X, Y, 1, w=1 / sigma, cov="unscaled")
    np.testing.assert_allclose(found.estimate, right[::-1], rtol=1e-7)
    np.testing.assert_allclose(found.standard_error, np.sqrt(np.diag(covariance))[::-1], rtol=1e-6)


def test_results_of_unlike_noise_are_each_weighed_by_their_own():
    noise = np.random.default_rng(0).normal(size=(2, *SEEN.time_gap.shape))
    seen = xr.Dataset(
        {"time_gap": SEEN.time_gap + 1e-2 * noise[0], "attack_power": SEEN.attack_power + 1e-4 * noise[1]}
    )
    found = fb.calibrate(seen, vary={"mu": (0, 10)})
    assert abs(found.estimate - 3) < 3 * found.standard_error < 1e-3


@pytest.mark.parametrize(
    ("vary", "warning", "is_free"),
    [
        (
            {"omega": (0, 2), "crash_rate": (1, 6), "mu": (0, 9)},
            "cannot tell omega and crash_rate apart",
            [1, 1, 0],
        ),
        ({"max_power": (50, 90), "mu": (0, 9)}, "do not depend on max_power", [1, 0]),
        ({"mu": (0, 2)}, "mu is at an end of its range", [0]),
    ],
)
def test_it_warns_of_what_the_data_do_not_settle(vary, warning, is_free):
    with pytest.warns(UserWarning, match=warning):
        found = fb.calibrate(SEEN[["time_gap"]], vary=vary)
    assert np.isinf(found.standard_error).values.tolist() == is_free


def test_it_warns_of_estimates_that_move_together_and_of_a_sigma_that_is_too_small():
    with pytest.warns(UserWarning, match="can hardly tell a and b apart"):
        fb.calibrate(POINTS.assign_coords(x=("n", X + 2.5)), line, vary=RANGES)
    with pytest.warns(UserWarning, match="times as large as sigma allows"):
        fb.calibrate(POINTS, line, vary=RANGES, sigma=0.01)


def test_a_result_brings_its_course_and_a_table_takes_one():
    course = fb.Course.from_profile([0, 0.7, 1], [0, 0, 0.02], length_m=20_000)
    seen = fb.race(course=course, attack_km=[16, 17, 18], cp_watts=600, rider_cda=0.23)[["time_gap_s"]]
    table = seen.reset_coords(drop=True).to_dataframe().reset_index()
    for found in (
        fb.calibrate(seen, vary={"rider_cda": (0.2, 0.3)}),
        fb.calibrate(table, "race", vary={"rider_cda": (0.2, 0.3)}, course=course, cp_watts=600),
    ):
        assert found.estimate.item() == pytest.approx(0.23, rel=1e-5)


@pytest.mark.parametrize(
    ("observed", "options", "cause"),
    [
        (SEEN, {"vary": {"beta": (0, 1)}}, "beta differs among the observations"),
        (SEEN, {"vary": {"position": (1, 9)}}, "whole number"),
        (SEEN, {"vary": {"mu": (5, 1)}}, "low end must be below"),
        (SEEN, {"vary": {"mu": (0, 9)}, "omega": [1, 2]}, "omega has several values"),
        (SEEN, {"vary": {"mu": (0, 9)}, "sigma": {"time_gap": 1}}, "give it for all or none"),
        (SEEN, {"vary": {"cd_lurk": (1.3, 1.4)}}, "gives no value for"),
        (POINTS, {"vary": {"mu": (0, 9)}}, "holds no result of optimize"),
        (SEEN.time_gap * np.nan, {"vary": {"mu": (0, 9)}}, "no finite value"),
    ],
)
def test_bad_input_is_refused(observed, options, cause):
    with pytest.raises(fb.InputError, match=cause):
        fb.calibrate(observed, **options)


def test_the_command_reads_a_table_with_holes_and_an_export(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gaps = SEEN.time_gap.sel(beta=0.3)
    rows = "".join(f"r{at};{energy};{gap}\n" for at, (energy, gap) in enumerate(gaps.to_series().items()))
    Path("gaps.csv").write_text(f"Rider;Energy;Time gap\n{rows}late;1.5;\n".replace(".", ","))
    line = "calibrate gaps.csv --vary mu=0..10 --beta 0.3 --cd-front 1.5"
    found = answer(line)
    assert (found["estimate"], found["observations"]) == ([pytest.approx(3)], [12])
    assert "standard_error" in printed(line)
    printed("sweep --energy 0.8:1.4:4 --mu 3 -o scan.nc")
    printed("export scan.nc -o scan.csv")
    for name in ("scan.nc", "scan.csv"):
        assert answer(f"calibrate {name} --vary mu=0..10")["estimate"] == [pytest.approx(3)]
    Path("gaps.csv").write_text("energy,time_gap\n1.0,soon\n")
    assert "row 2" in refusal(line)


@pytest.mark.parametrize("table", [{"enrgy": [1, 1.2]}, {"energy": [1, 1.2], "betta": [0.3, 0.3]}])
def test_a_misspelt_heading_is_refused(table):
    with pytest.raises(fb.InputError, match="did you mean"):
        fb.calibrate(pd.DataFrame({**table, "time_gap": [0.06, 0.08]}), vary={"mu": (0, 9)})


def test_a_heading_may_have_capitals():
    table = pd.DataFrame(
        {"Energy": 1.0, "Beta": [0.2], "Time gap": fb.optimize(energy=1, beta=0.2, mu=3).time_gap.item()}
    )
    assert fb.calibrate(table, vary={"mu": (0, 9)}, sigma=1e-3).estimate.item() == pytest.approx(3)
