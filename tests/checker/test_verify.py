import json
import re
import shutil
from dataclasses import replace

import netCDF4
import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

import fastbreak as fb
from fastbreak.api.sweep_request import prepare
from fastbreak.cli.main import main
from fastbreak.models.breakaway import flat
from fastbreak.models.breakaway.units import scales
from fastbreak.verification import subject
from fastbreak_sweeps.grid.tiling import slabs

GRID = {"mu": [0, 3], "energy": [0.4, 0.8, 1.2, 2.5], "omega": [0.2, 0.9], "beta": np.linspace(0, 1, 21)}
WIN, ESCAPE = (1, 2, 0, 10), (0, 1, 0, 0)  # places in that grid
REGIMES = {"no_attack", "escape", "win", "win_from_start"}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    path = tmp_path_factory.mktemp("verify") / "scan.nc"
    with fb.sweep(**GRID, out=path) as scan:
        assert (scan.regime[WIN], scan.regime[ESCAPE]) == (2, 1)
    return path


@pytest.fixture
def path(original, tmp_path):
    return shutil.copy(original, tmp_path)


def run(*args):
    return CliRunner().invoke(main, ["verify", *map(str, args)])


def tamper(path, place, **changes):
    with netCDF4.Dataset(path, "r+") as file:
        file.set_auto_mask(False)
        for name, change in changes.items():
            file[name][place] = change(file[name][place]) if callable(change) else change


def test_a_right_file_passes_with_every_regime_sampled(original):
    report = fb.verify(original, samples=20)
    assert report and report.ok and not report.mismatches
    assert set(report.sampled) == REGIMES and sum(report.sampled.values()) == 20
    assert report.points == sum(report.counts.values()) == 336
    assert 0 < report.worst["time_gap"].error < 1e-9
    assert list(report.worst["time_gap"].where) == list(GRID)


def test_the_command_prints_the_worst_error_of_each_result(original):
    done = run(original, "--samples", 8)
    assert done.exit_code == 0
    for name in ("attack_position", "attack_power", "time_gap", "crash_risk", "objective", "regime", "ok:"):
        assert f"\n{name} " in done.stdout
    printed = json.loads(run(original, "--samples", 8, "--seed", 3, "--json").stdout)
    assert printed["ok"] is True
    assert (
        printed["worst"]["objective"]["error"]
        == fb.verify(original, samples=8, seed=3).worst["objective"].error
    )


def nudged(value):
    return value * (1 + 1e-5)


ERASED = dict.fromkeys(("attack_position", "attack_power", "time_gap", "crash_risk", "objective"), np.nan)


@pytest.mark.parametrize(
    ("place", "changes", "complaint"),
    [
        (WIN, {"attack_position": nudged}, "crash_risk is not that of attack_position"),
        (WIN, {"attack_power": nudged}, "does not spend its budget"),
        (WIN, {"time_gap": nudged}, "objective is not"),
        (WIN, {"crash_risk": nudged}, "crash_risk is not"),
        (WIN, {"objective": lambda value: value + 1e-6}, "objective is not"),
        (WIN, {"time_gap": np.nan}, "whether time_gap is NaN"),
        (WIN, {"attack_power": np.inf}, "attack_power is infinite"),
        (WIN, {"regime": 7}, "no legal code"),
        (WIN, {"regime": 0}, "whether objective is NaN"),
        (WIN, {"regime": 1}, "regime disagrees with time_gap"),
        (WIN, {"regime": 3}, "regime disagrees with attack_position"),
        (WIN, {"regime": 4}, "without general crashes"),
        (WIN, {"regime": -1}, "a number at a failed or pending point"),
        (WIN, {"regime": 0, **ERASED}, "whether any attack is viable"),
        (ESCAPE, {"regime": 2}, "regime is 2 but should be 1"),
    ],
)
def test_one_tampered_point_is_found_by_the_smallest_sample(path, place, changes, complaint):
    tamper(path, place, **changes)
    done = run(path, "--samples", 1)
    where = ", ".join(f"{dim}={GRID[dim][index]:g}" for dim, index in zip(GRID, place, strict=True))
    assert done.exit_code == 1
    assert any(complaint in line and where in line for line in done.stdout.splitlines())


def test_a_tampered_axis_is_found(path):
    tamper(path, 1, mu=3.001)
    done = run(path, "--samples", 8)
    assert done.exit_code == 1 and re.search("mismatch: .* mu=3.001", done.stdout)


def test_a_parameter_out_of_its_domain_is_a_mismatch(original):
    report = fb.verify(xr.load_dataset(original).assign_coords(position=0), samples=4)
    assert "position is 0, but must be" in str(report) and not report


def test_attacks_that_are_consistent_but_not_the_best_are_found():
    result = fb.optimize(beta=[0.3, 0.6], mu=2)
    late = fb.evaluate(attack_position=result.attack_position + 1e-4, beta=[0.3, 0.6], mu=2)
    for name in ERASED:
        result[name].values = late[name].values
    report = fb.verify(result)
    assert all("sampled points disagree" in line for line in report.mismatches) and not report
    assert report.worst["attack_position"].error == pytest.approx(1e-4)


def test_a_regime_with_one_point_among_thousands_is_sampled():
    energy = xr.DataArray(np.r_[np.linspace(0.8, 1.2, 5000), 0.3], dims="case")
    assert fb.verify(fb.optimize(energy=energy), samples=2).sampled == {"no_attack": 1, "win": 1}


def test_the_seed_alone_picks_the_sample(original, monkeypatch):
    whole = fb.verify(original, samples=12, seed=5)
    assert whole.worst != fb.verify(original, samples=12, seed=6).worst
    monkeypatch.setattr(subject, "slabs", lambda shape: slabs(shape, 50))
    assert repr(fb.verify(xr.load_dataset(original), samples=12, seed=5)) == repr(whole)


def test_a_fault_in_a_later_slab_is_placed_rightly(path, monkeypatch):
    tamper(path, WIN, objective=1.0)
    monkeypatch.setattr(subject, "slabs", lambda shape: slabs(shape, 50))
    assert fb.verify(path, samples=1).mismatches[0].endswith("1 point: mu=3, energy=1.2, omega=0.2, beta=0.5")


@pytest.mark.parametrize(
    "options",
    [
        {"float32": True, "compress": True},
        {"variables": ["time_gap"]},
        {"variables": ["regime"]},
        {"variables": ["energy_used", "attack_position", "attack_power", "time_gap"], "max_power": [1.43, 3]},
        {"shards": True},
        {"model": "evaluate", "attack_position": [0, 0.5, 0.99], "sustain_power": 0, "float32": True},
        {"model": "evaluate", "attack_power": [1, 1.43, 4], "max_power": 3},
        {"model": "evaluate", "attack_power": [1, 4], "attack_position": [0.1, 0.9]},
        {"model": "thresholds"},
        {"crashes": {"start": [9, 1, 1, 1, 1], "sectors": [{"start": 0.8, "end": 1, "hazard": 5}]}},
    ],
    ids=str,
)
def test_every_kind_of_scan_passes(tmp_path, options):
    fb.sweep(**GRID, **options, out=tmp_path / "scan").close()
    report = fb.verify(tmp_path / "scan", samples=12)
    assert report, str(report)
    assert set(report.sampled) == {meaning for meaning, count in report.counts.items() if count}


@pytest.mark.parametrize(
    ("make", "name", "value"),
    [
        (lambda: fb.microstructure(attack_power=[0.5, 1.3, 3, 4]), "time_lost", 1.0),
        (lambda: fb.microstructure(attack_power=[3, 4], trajectory=True), "front_speed", 1.2),
        (lambda: fb.thresholds(energy=[1, 1.2, 0.3]), "min_beta", np.nan),
        (lambda: fb.evaluate(attack_position=[0.1, 0.5]), "objective", 0.0),
        (lambda: fb.sweep(beta=[0.3, 0.5], float32=True, variables="time_gap").load(), "time_gap", 0.1),
    ],
)
def test_other_models_pass_until_they_are_changed(make, name, value):
    result = make()
    assert fb.verify(result)
    result[name][0] = value
    assert name in str(report := fb.verify(result)) and not report


def test_selections_and_lazy_sweeps_pass(original):
    with fb.open_sweep(original) as scan:
        picks = {dim: xr.DataArray([0, 1, 1], dims="pick") for dim in GRID}
        for part in (
            scan.isel(mu=1, beta=[3, 9]),
            scan.transpose(),
            scan.isel(picks),
            scan.isel(picks).isel(pick=1),
        ):
            assert fb.verify(part, samples=5)
    assert fb.verify(fb.sweep(**GRID), samples=5)


def test_every_course_is_sampled_on_its_own_stored_profile(tmp_path):
    hills = {
        name: fb.Course.from_profile([0, 0.6, 1], [0, top, 0], length_m=1e5)
        for name, top in (("low", 0.002), ("high", 0.01))
    }
    given = {"course": hills, "attack_position": [0.7, 0.8], "rider_mass_kg": 68}
    with fb.sweep(model="evaluate", **given, out=tmp_path / "scan.nc") as scan:
        report = fb.verify(scan, samples=1)
        assert report and report.sampled == {"ok": 2} and "time_gap_s" in report.worst
        scan.course.attrs["profile_h"][4] *= 1.1
        report = fb.verify(scan, samples=1)
    assert not report and report.worst["time_gap"].where["course"] == "high"


def test_points_on_a_boundary_raise_no_alarm():
    def around(value):
        return value * (1 + np.arange(-3, 4) * 2.3e-16)

    for mu in (0, 4):
        edge = fb.thresholds(mu=mu, beta=0.02)
        for axis in (
            {"beta": around(edge.min_beta.item())},
            {"energy": around(0.46)},
            {"energy": around(edge.min_energy.item()), "beta": 0.02},
            {"max_power": around(1.43)},
        ):
            report = fb.verify(fb.optimize(mu=mu, **axis))
            assert report, (mu, axis, str(report))


@pytest.mark.parametrize(("beyond", "passes"), [(1e-13, True), (1e-4, False)])
def test_the_other_side_of_a_boundary_is_right_only_within_rounding(beyond, passes):
    edge = fb.thresholds().min_beta.item()
    escape = fb.optimize(beta=edge * (1 - 1e-3), variables="regime")
    assert fb.verify(escape.assign_coords(beta=edge * (1 + beyond))).ok == passes


def test_failed_points_are_reported_and_do_not_pass(path):
    tamper(path, WIN, regime=-1, **ERASED)
    done = run(path, "--samples", 4)
    assert done.exit_code == 1 and "mismatch" not in done.stdout
    assert "failed: no answer to check at 1 of 336 points" in done.stdout


@pytest.mark.parametrize("shards", [False, True])
def test_an_unfinished_scan_is_checked_as_far_as_it_goes(tmp_path, monkeypatch, shards):
    model = flat.SOLVERS["optimize"]

    def solve_until_stopped(block):
        if block.inputs["mu"].max() > 0:
            raise KeyboardInterrupt
        model.solve(block)

    monkeypatch.setitem(flat.SOLVERS, "optimize", replace(model, solve=solve_until_stopped, cost=1.0))
    with pytest.raises(KeyboardInterrupt):
        prepare(None, GRID, out=tmp_path / "scan", shards=shards).write()
    report = fb.verify(tmp_path / "scan", samples=6)
    assert 168 <= report.counts["pending"] < 336 and "pending" not in report.sampled
    assert report.sampled and not report.mismatches and not report
    done = run(tmp_path / "scan", "--samples", 1)
    assert done.exit_code == 1 and "incomplete: " in done.stdout


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda result: result, {"samples": 0}, "samples is 0"),
        (lambda result: result, {"samples": 2.5}, "samples is 2.5"),
        (lambda result: result, {"seed": -1}, "seed is -1"),
        (lambda result: result.time_gap, {}, "is a DataArray"),
        (lambda result: result.drop_attrs(), {}, "no fastbreak result"),
        (lambda result: result.drop_vars("regime"), {}, "no variable 'regime'"),
        (lambda result: result.isel(beta=0, drop=True), {}, "lost its coordinate beta"),
        (lambda result: result.isel(beta=[]), {}, "no points"),
    ],
)
def test_what_cannot_be_checked_is_refused(change, options, message):
    with pytest.raises(ValueError, match=message):
        fb.verify(change(fb.optimize(beta=[0.2, 0.4])), **options)


def test_a_missing_file_is_bad_input_and_no_mismatch(tmp_path):
    done = run(tmp_path / "none.nc")
    assert done.exit_code == 2 and "none.nc does not exist" in done.stderr


def test_a_stacked_result_is_checked():
    report = fb.verify(fb.optimize(mu=[0, 1], beta=[0.5]).stack(point=["mu", "beta"]))
    assert report
    assert report.worst["time_gap"].where["point"] in [(0, 0.5), (1, 0.5)]


def test_a_wrong_conversion_of_units_is_found(monkeypatch):
    hill = fb.Course.from_profile([0, 1], [0, 0.02], length_m=20_000)
    attack = {"course": hill, "attack_km": 15, "attack_watts": 600, "fatigue_s": 60}
    assert fb.verify(fb.evaluate(**attack))
    monkeypatch.setattr(scales, "GRAVITY", 5.0)
    assert "peloton_time_s is" in str(fb.verify(fb.evaluate(**attack)))
