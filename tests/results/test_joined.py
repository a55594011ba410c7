"""Results that were masked, joined or saved, case by case. test_habits.py tries the combinations."""

import re

import numpy as np
import pytest
import xarray as xr

import fastbreak as fb
from tests.cli.running import answer, printed, refusal
from tests.comparing import solved
from tests.plots.reading import cells_of, legend_of
from tests.results.habits import COBBLES, HILL, RAMP, RIDERS


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def scan():
    return fb.optimize(energy=[0.3, 1.0, 1.2], beta=np.linspace(0.3, 1, 8))


def test_the_best_label_is_whole_from_a_file_and_from_a_lazy_result():
    with fb.sweep(cases=RIDERS, beta=[0.2, 0.9], out="r.nc"), xr.open_dataset("r.nc", chunks=1) as chunked:
        for source in ("r.nc", chunked, fb.sweep(cases=RIDERS, beta=[0.2, 0.9])):
            best = fb.best_setting(source, "case").compute()
            assert (best.case.values.tolist(), best.team.values.tolist()) == (["A+"] * 2, ["zzz"] * 2)


@pytest.mark.parametrize("name", ["mu", "max_power"])
@pytest.mark.parametrize("forgotten", [[], ["inputs"]], ids=["today's", "released"])
def test_a_rerun_refuses_a_lost_coordinate(name, forgotten):
    with fb.sweep(mu=[0, 10], max_power=[2, 3], beta=[0.2, 0.5], out="scan.nc") as whole:
        part = whole.isel({name: 1}, drop=True).compute()
    part.attrs = {key: value for key, value in part.attrs.items() if key not in forgotten}
    part.to_netcdf("sub.nc")
    assert f"lost its coordinate {name}" in refusal("sweep sub.nc -o again.nc")


@pytest.mark.parametrize("command", ["verify", "boundaries --along beta", "sweep -o again.nc"])
def test_labels_in_place_of_a_parameter_and_an_empty_selection_are_refused(scan, command):
    scan.assign_coords(energy=["weak", "fair", "strong"]).to_netcdf("named.nc")
    assert "coordinate energy holds no numbers" in refusal(f"{command} named.nc")
    scan.sel(beta=slice(2, 3)).to_netcdf("empty.nc")
    assert "beta" in refusal(f"{command} empty.nc")


def test_a_rerun_of_a_selection_does_not_claim_the_study_of_the_whole():
    printed("sweep --mu 0,10 --beta 0.2,0.5 -o scan.nc")
    xr.load_dataset("scan.nc").sel(mu=10).to_netcdf("sub.nc")
    printed("sweep sub.nc -o again.nc")
    facts = answer("info again.nc")
    assert (facts["fixed"]["mu"], facts["study"]) == (10, None)


def test_each_course_of_a_concat_keeps_its_profile():
    first, second = (fb.optimize(course=each, epsilon=0, beta=[0, 1]) for each in (HILL, RAMP))
    joined = xr.concat([first, second], "course", data_vars="all", coords="minimal", compat="override")
    expected = [fb.boundaries(each, "beta").boundary[0] for each in (first, second)]
    np.testing.assert_array_equal(fb.boundaries(joined, "beta").boundary[:, 0], expected)


def test_a_stored_scan_on_courses_is_as_robust_as_the_one_in_memory():
    request, doubt = {"course": [HILL, RAMP], "epsilon": 0}, {"factors": {"energy": (0.3, 1)}, "samples": 16}
    with fb.sweep(**request, out="scan.nc") as stored:
        found = fb.robustness(stored, **doubt).win_chance.values
    np.testing.assert_array_equal(solved(found), fb.robustness(**request, **doubt).win_chance)


@pytest.mark.parametrize(
    ("laws", "message"),
    [((None, COBBLES), "with and without crashes"), ((COBBLES, None), "fixed values or settings differ")],
)
def test_scans_with_and_without_crashes_cannot_pass_for_one(laws, message):
    both = [fb.optimize(beta=[0, 1], crashes=crashes) for crashes in laws]
    with pytest.raises(fb.InputError, match=message):
        fb.boundaries(xr.concat(both, "road", data_vars="all"), "beta")


def test_a_variable_in_other_units_and_filled_values_are_no_obstacle(scan):
    doubt = {"factors": {"energy": (0.5, 1)}, "samples": 16}
    edited = scan.assign(time_gap=3600 * scan.time_gap).fillna(0)
    xr.testing.assert_equal(fb.robustness(edited, **doubt), fb.robustness(scan, **doubt))


@pytest.mark.parametrize("only_the_gap", [False, True])
def test_a_map_tells_masked_points_from_no_attack(scan, only_the_gap):
    keep = scan.energy < 1.1
    ax = fb.plot(
        scan.assign(time_gap=scan.time_gap.where(keep)) if only_the_gap else scan.where(keep), kind="map"
    )
    assert legend_of(ax) == ["missing", "no attack"]
    np.testing.assert_array_equal(cells_of(ax, 1)[:, 0], [0, np.nan, -4])


def test_a_masked_gap_is_not_counted_as_a_gap_of_zero(scan):
    with pytest.raises(fb.InputError, match="give fill"):
        fb.sensitivity(scan.assign(time_gap=scan.time_gap.where(scan.energy < 1.1)), samples=16)


def test_info_counts_the_holes_of_a_merge():
    parts = [fb.optimize(energy=[energy], beta=[beta]) for energy, beta in [(1.0, 0.5), (1.2, 0.9)]]
    xr.merge(parts, join="outer", compat="no_conflicts").to_netcdf("merged.nc")
    lines = [line.split() for line in printed("info merged.nc").splitlines()]
    assert ["win", "2", "50.0%"] in lines and ["missing", "2", "50.0%"] in lines


def test_without_its_status_a_given_attack_is_not_judged_by_its_gap():
    attacks = fb.evaluate(attack_position=0.5, attack_power=[2.0, 9.0])
    with pytest.raises(fb.InputError, match="lost its variable status"):
        fb.best_setting(attacks[["time_gap"]], "attack_power", by="time_gap")


ANSWERS = {
    "a model": lambda scan: scan,
    "a simulation": lambda scan: fb.simulate(attack_position=[0.6, 0.7], distance=[0.5, 0.9]),
    "best_setting": lambda scan: fb.best_setting(scan, "beta", by="crash_risk"),
    "boundaries": lambda scan: fb.boundaries(scan.isel(beta=[0, 1]), "energy"),
    "no boundary": lambda scan: fb.boundaries(scan.isel(beta=[4, 5]), "beta"),
    "robustness": lambda scan: fb.robustness(scan, factors={"energy": (0.5, 1)}, samples=16),
    "one chance": lambda scan: fb.robustness(factors={"energy": (0.5, 1)}, samples=16),
    "sensitivity": lambda scan: fb.sensitivity(scan, samples=16),
}


@pytest.mark.parametrize("name", ANSWERS)
def test_every_command_takes_whatever_was_saved(scan, name):
    result = ANSWERS[name](scan)
    result.to_netcdf("saved.nc")
    assert answer("info saved.nc")["variables"] == list(result.data_vars)
    assert answer("verify saved.nc --samples 1")["ok"]
    assert answer("plot saved.nc --dpi 30")["variable"] in result
    assert answer("export saved.nc -o rows.csv")["rows"] == np.prod(list(result.sizes.values()))


@pytest.mark.parametrize(
    ("name", "variable", "cause"),
    [
        ("boundaries", "boundary", "regime is . but should be"),
        ("robustness", "win_chance", "do not sum to 1"),
        ("sensitivity", "total_order_high", "is above total_order_high"),
    ],
)
def test_verify_finds_a_wrong_answer_of_an_analysis(scan, name, variable, cause):
    wrong = ANSWERS[name](scan)
    wrong[variable] = 0.9 * wrong[variable] - (name == "sensitivity")
    report = fb.verify(wrong, samples=1)
    assert not report.ok and re.search(cause, str(report))
