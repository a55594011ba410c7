import json

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import fastbreak as fb
from fastbreak_sweeps.run import sources
from tests.cli.running import answer, printed, run

GRID = {"mu": [0, 1], "energy": "0.4:2:41", "beta": [0.05, 0.5]}


def test_last_bits_order_and_storage_make_no_difference(tmp_path):
    fb.sweep(**GRID, out=tmp_path / "a.nc").close()
    other = {**GRID, "energy": np.linspace(0.4, 2, 41)[::-1], "mu": [1, 0]}
    fb.sweep(**other, float32=True, out=tmp_path / "b.zarr").close()
    for second in (tmp_path / "b.zarr", fb.sweep(**other), fb.optimize(**other).transpose()):
        report = fb.compare(tmp_path / "a.nc", second)
        assert report and report.points == 164, str(report)


def test_one_wrong_value_and_one_wrong_code_are_placed(monkeypatch):
    monkeypatch.setattr(sources, "MOST_POINTS", 10)
    first, second = fb.optimize(**GRID), fb.optimize(**GRID)
    place = {"mu": 1.0, "energy": 1.2, "beta": 0.5}
    second.time_gap.loc[place] += 1e-7
    second.regime.loc[{"mu": 0, "energy": 1.0, "beta": 0.05}] = 2
    second.crash_risk[1, 30, 0] = np.nan
    report = fb.compare(first, second)
    worst, (change,) = report.worst["time_gap"], report.codes
    assert not report and not report.inputs and report.worst["objective"].error == 0
    assert (worst.where, worst.beyond, worst.error) == (place, 1, pytest.approx(1e-7))
    assert (change.first, change.second, change.count, change.where["energy"]) == ("escape", "win", 1, 1)
    assert report.worst["crash_risk"].error == np.inf
    assert not fb.compare(first, second, tolerance={"time_gap": 1e-6}).worst["time_gap"].beyond


HILL, HIGHER = (fb.Course.from_profile([0, 0.5, 1], [0, top, 0], name="hill") for top in (0.01, 0.011))
WET = fb.Crashes(sectors=[fb.Sector(0.1, 0.5, hazard=9)])


@pytest.mark.parametrize(
    ("first", "second", "line", "points"),
    [
        ({"mu": [0, 1]}, {"mu": [1, 2]}, "only the second has mu = 2", 1),
        ({"mu": [0, 1]}, {"mu": 1}, "only the first has mu = 0", 1),
        ({"mu": [0]}, {"mu": [1e-9]}, "only the first has mu = 0", 0),
        ({}, {"riders": 80}, "riders is 75 in the first, but 80 in the second", 1),
        ({}, {"max_power": 99}, "max_power is unset in the first, but 99 in the second", 1),
        ({}, {"variables": ["time_gap"]}, "only the first has the variable attack_position, ", 1),
        ({}, {"crashes": WET}, "only the second has crashes", 1),
        ({"crashes": fb.Crashes(start=[1] * 75)}, {"crashes": WET}, "crashes differs", 1),
        ({"course": HILL}, {"course": HIGHER}, "the course hill has another profile", 1),
        (fb.sample(4, mu=(0, 1)), fb.sample(4, mu=(0, 1), seed=1), "a value of mu is", 4),
        (fb.sample(4, mu=(0, 1)), fb.sample(8, mu=(0, 1)), "sample has 4 points in the first, but 8", 0),
    ],
)
def test_inputs_that_differ_are_named_and_the_shared_points_compared(first, second, line, points):
    report = fb.compare(fb.optimize(**first), fb.optimize(**second))
    assert not report and any(each.startswith(line) for each in report.inputs), str(report)
    assert report.points == points


def test_a_users_tiny_results_are_not_lost_in_the_tolerance():
    tiny = fb.model(lambda x=1.0: x * 1e-15, name="tiny")
    changed = tiny(x=[1, 2])
    assert fb.compare(tiny(x=[1, 2]), changed)
    changed["tiny"][1] *= 1.001
    assert not fb.compare(tiny(x=[1, 2]), changed)


def test_the_command_exits_with_1_on_a_difference(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, mu in (("a.nc", 1), ("b.zarr", 1), ("c.nc", 1.001)):
        printed(f"sweep --beta 0:1:5 --mu {mu} -o {name}")
    assert "ok: the two agree at all 5 points" in printed("compare a.nc b.zarr")
    outcome = run("compare a.nc c.nc --json")
    assert outcome.exit_code == 1 and json.loads(outcome.stdout)["worst"]["time_gap"]["beyond"] == 4
    assert run("compare a.nc none.nc").exit_code == 2
    assert answer("compare a.nc a.nc --tolerance time_gap=0")["ok"]


@pytest.mark.parametrize("options", [{}, {"compress": True}, {"shards": True}, {"suffix": ".zarr"}], ids=str)
def test_a_run_is_recorded_and_two_runs_are_still_identical(tmp_path, options):
    suffix, options = options.get("suffix", ".nc"), {key: options[key] for key in options.keys() - {"suffix"}}
    paths = [tmp_path / f"{name}{suffix}" for name in "ab"]
    first, second = (fb.sweep(**GRID, out=path, **options) for path in paths)
    record = json.loads(first.fastbreak_run)
    assert record["date"].endswith("+00:00") and record["cpu"] and record["seconds"] > 0
    assert record["computed"] == 164 and first.revision == fb.optimize().revision
    xr.testing.assert_identical(first, second)
    assert answer("info", paths[0])["run"] == record
    if suffix == ".nc" and "shards" not in options:
        xr.testing.assert_identical(*map(xr.load_dataset, paths))
    else:
        assert json.loads(fb.merge_shards(paths[0], tmp_path / "one.nc").fastbreak_run) == record


def test_the_date_and_the_versions_are_noted_and_do_not_count():
    first, second = fb.optimize(), fb.optimize()
    xr.testing.assert_identical(first, second)
    second.attrs |= {"fastbreak_run": '{"date": "2020", "cpu": "abacus", "seconds": 9}', "revision": "0"}
    report = fb.compare(first, second)
    assert (
        report
        and sum(line.endswith(("2020 in the second", "abacus in the second")) for line in report.notes) == 2
    )


def test_an_analysis_can_be_repeated_from_its_record():
    doubts = {"vary": {"mu": stats.expon(0, scale=3)}, "factors": {"energy": (0.9, 1.1)}}
    first = fb.robustness(fb.optimize(beta=[0.1, 0.2]), **doubts, samples=16, seed=4)
    record = json.loads(first.analysis)
    asked = record["arguments"]
    drawn = asked.pop("vary")["mu"]
    spread = getattr(stats, drawn["distribution"])(*drawn["args"], **drawn["kwds"])
    del asked["parameters"]
    again = getattr(fb, record["function"])(fb.optimize(beta=first.beta), vary={"mu": spread}, **asked)
    assert fb.compare(first, again)
    other = fb.robustness(fb.optimize(beta=first.beta), **doubts, samples=16, seed=5)
    assert "seed is 4 in the first, but 5 in the second" in fb.compare(first, other).inputs


SCAN = fb.optimize(beta="0:1:5", energy=[0.8, 1.2])


@pytest.mark.parametrize(
    ("analyse", "kept"),
    [
        (lambda: fb.boundaries(SCAN, "beta"), '"values": [0.0, 0.25, 0.5, 0.75, 1.0]'),
        (lambda: fb.best_setting(SCAN, iter(["energy"])), '"over": ["energy"]'),
        (lambda: fb.sensitivity(SCAN, samples=16), '"values": [0.8, 1.2]'),
        (lambda: fb.sensitivity(vary={"mu": (0, 1), "beta": stats.Uniform(a=0.2, b=1)}, samples=16), "a=0.2"),
        (lambda: fb.summarize(SCAN, quantiles=0.5), '"quantiles": [0.5]'),
        (lambda: fb.contours(SCAN, "beta", "energy", tolerance=0.1), '"tolerance": 0.1'),
        (lambda: fb.elasticities(fb.best_setting(SCAN, "energy")), '"analysis": {"function": "best_setting"'),
        (lambda: fb.calibrate(SCAN, vary={"cd_front": (1, 2)}), '"vary": {"cd_front": [1.0, 2.0]}'),
    ],
)
def test_every_analysis_records_itself_and_compares_as_equal(tmp_path, analyse, kept):
    first = analyse()
    assert kept in first.analysis and first.revision and "numba" in first.package_versions
    assert first.attrs.get("model_revision", SCAN.revision) == SCAN.revision
    xr.testing.assert_identical(first, analyse())
    first.to_netcdf(tmp_path / "answer.nc")
    assert fb.compare(tmp_path / "answer.nc", analyse())
    assert fb.plot(tmp_path / "answer.nc").has_data()


def test_points_that_are_pending_in_both_do_not_agree():
    unfinished = SCAN.where(SCAN.beta < 0.9).assign(regime=SCAN.regime.where(SCAN.beta < 0.9, -2))
    assert fb.compare(unfinished, unfinished).inputs == (
        "2 point(s) are pending in both, and have no values to compare",
    )
