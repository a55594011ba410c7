import tomllib
from collections import Counter
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import fastbreak as fb
from fastbreak_kernels.codes import Regime
from fastbreak_sweeps.run import streaming
from tests.cli.running import answer, printed, refusal, run
from tests.comparing import solved

pytestmark = pytest.mark.usefixtures("folder")

GRID = "--beta 0:1:5 --energy 0.4,1.2,2"
STUDY = """\
# Riders on cobbles
cases = "riders.csv"
axes = { beta = [0.2, 0.8] }
sample = { count = 4, mu = [0, 3] }
crashes = { propagation = [1, 0.5], sectors = [{ start = 0.6, end = 0.7, hazard = 5 }] }
output = { path = "scan.nc", float32 = true, compress = true, variables = ["time_gap"] }
"""


def loaded(path):
    with fb.open_sweep(path) as result:
        return result.load()


def test_flags_give_the_file_and_a_count_of_each_code():
    summary = answer(f"sweep {GRID} -o scan.nc")
    expected = fb.optimize(beta=[0, 0.25, 0.5, 0.75, 1], energy=[0.4, 1.2, 2])
    xr.testing.assert_allclose(solved(xr.load_dataset("scan.nc")), expected, rtol=1e-9)
    assert +Counter(summary["counts"]) == Counter(
        Regime(code).name.lower() for code in expected["regime"].values.flat
    )
    assert (summary["points"], summary["computed"], summary["counts"]["failed"]) == (15, 15, 0)
    assert summary["dims"] == {"energy": 3, "beta": 5}


def test_the_same_command_does_nothing_and_another_needs_overwrite():
    assert ["failed", "0", "0.0%"] in map(str.split, printed(f"sweep {GRID} -o scan.nc").splitlines())
    before = Path("scan.nc").read_bytes()
    assert "already finished" in printed(f"sweep {GRID} -o scan.nc")
    assert "mu" in refusal(f"sweep {GRID} --mu 1 -o scan.nc")
    assert Path("scan.nc").read_bytes() == before
    printed(f"sweep {GRID} --mu 1 -o scan.nc --overwrite")
    assert loaded("scan.nc")["mu"] == 1


def test_the_recorded_study_of_flags_gives_the_same_file():
    printed(f"sweep {GRID} --model thresholds --mu 2 --position 3, --float32 -o first.nc")
    Path("again.toml").write_text(answer("info first.nc")["study"])
    assert answer("sweep again.toml -o first.nc")["already_finished"]


def test_a_result_alone_is_enough_to_run_its_study_again(folder):
    (folder / "in").mkdir()
    study, cases = folder / "in" / "study.toml", folder / "in" / "riders.csv"
    study.write_text(STUDY)
    cases.write_text("name,team,energy\nZoë,A,1.1\nAnna,B,0.9\n", encoding="utf-8")
    printed("sweep in/study.toml")
    study.unlink()
    cases.unlink()
    first = loaded("scan.nc")
    assert (first.attrs["study"], first["time_gap"].dtype) == (STUDY, np.float32)
    assert dict(first.sizes) == {"sample": 4, "case": 2, "beta": 2}
    assert answer("sweep scan.nc")["already_finished"]
    assert answer("sweep scan.nc -o again.nc")["computed"] == 16
    xr.testing.assert_equal(solved(loaded("again.nc")), first)
    assert (answer("info again.nc")["compress"], answer("info again.nc")["study"]) == (True, STUDY)

    printed("sweep scan.nc --beta 0.8 --no-float32 -o bold.nc")
    bold = loaded("bold.nc")
    xr.testing.assert_allclose(solved(bold), first.sel(beta=0.8), rtol=1e-6)
    assert (bold["time_gap"].dtype, tomllib.loads(bold.attrs["study"])["fixed"]) == (
        np.float64,
        {"beta": 0.8},
    )


def test_a_result_from_python_runs_again_under_another_model():
    points = fb.sample(4, energy=(1, 2), mu=(0, 1))
    fb.sweep(**points, out="scan.nc").close()
    printed("sweep scan.nc --model thresholds --cd-lurk 0.5 -o other.nc")
    xr.testing.assert_allclose(solved(loaded("other.nc")), fb.thresholds(**points, cd_lurk=0.5), rtol=1e-9)


def test_a_flag_may_give_what_was_a_result():
    printed("sweep --model evaluate --attack-position 0.5,0.7 -o scan.nc")
    printed("sweep scan.nc --attack-power 2 -o given.nc")
    xr.testing.assert_allclose(
        solved(loaded("given.nc")), fb.evaluate(attack_position=[0.5, 0.7], attack_power=2)
    )


def test_extend_computes_only_new_points_and_records_the_whole_scan():
    printed(f"sweep {GRID} --model thresholds -o scan.nc")
    summary = answer("sweep --energy 1.5 --extend -o scan.nc")
    assert (summary["computed"], summary["kept"], summary["model"]) == (5, 15, "thresholds")
    assert answer("sweep scan.nc --mu 0,1 --extend")["computed"] == 20
    Path("whole.toml").write_text(answer("info scan.nc")["study"])
    assert answer("sweep whole.toml -o scan.nc")["already_finished"]
    edited = Path("whole.toml").read_text().replace("0:1:5", "0:1:9")
    Path("whole.toml").write_text(edited)
    assert answer("sweep whole.toml -o scan.nc --extend")["computed"] == 32
    assert answer("info scan.nc")["study"] == edited


def test_shards_from_workers_merge_into_the_same_file():
    line = "sweep --beta 0:1:300 --omega 0:1:300 --energy 1:2:30 --variables time_gap"
    printed(f"{line} -o whole.nc")
    printed(f"{line} --shards --workers 1 -o parts")
    assert answer("info parts")["shards"]
    assert answer("merge parts -o merged.nc")["points"] == 2_700_000
    xr.testing.assert_equal(loaded("merged.nc"), loaded("whole.nc"))
    assert "no folder of shards" in refusal("merge whole.nc -o other.nc")


def test_a_stopped_scan_shows_how_far_it_is_and_goes_on_by_its_name(monkeypatch):
    def stop_after_a_block(done, total):
        if done:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(streaming, "reporting", lambda _: nullcontext(stop_after_a_block))
        assert run("sweep --beta 0:1:300 --omega 0:1:300 --energy 1:2:30 -o scan.nc").exit_code == 130
    state = answer("info scan.nc")
    assert not state["finished"]
    assert 0 < state["done"] == state["points"] - state["counts"]["pending"] < state["points"]
    assert f"unfinished: {state['done']:,} points done" in printed("info scan.nc")
    assert printed("export scan.nc --sel energy=2 --sel omega=1 --sel beta=1").endswith(",,-2,pending\n")
    assert answer("sweep scan.nc")["resumed"] == state["done"]
    assert answer("info scan.nc")["finished"]


def test_info_gives_axes_and_fixed_values():
    printed("sweep --beta 0:1:11 --mu 5,1 -o scan.nc")
    lines = [" ".join(line.split()) for line in printed("info scan.nc").splitlines()]
    assert {"beta 11 values from 0 to 1", "mu 5, 1", "energy 1.2", "state finished"} <= set(lines)
    assert answer("info scan.nc")["varied"]["mu"] == {
        "dims": ["mu"],
        "count": 2,
        "min": 1,
        "max": 5,
        "head": [5, 1],
    }


def test_a_dry_run_gives_the_size_and_writes_nothing(folder):
    line = "sweep --beta 0:1:300 --omega 0:1:300 --float32 -o scan.nc"
    estimate = answer(line, "--dry-run")
    assert "omega 300 × beta 300" in printed(line, "--dry-run")
    assert not list(folder.iterdir())
    assert (estimate["points"], estimate["fits"]) == (90_000, True)
    assert estimate["bytes"] == pytest.approx(answer(line)["bytes"], rel=0.05)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("sweep -o scan.nc", "nothing to sweep"),
        (f"sweep {GRID}", "give -o"),
        ("sweep --beta 2 -o scan.nc", "beta is 2"),
        (f"sweep {GRID} --model optimise -o scan.nc", "did you mean 'optimize'"),
        (f"sweep {GRID} -o absent/scan.nc", "does not exist"),
        (f"sweep {GRID} --workers 0 -o scan.nc", "workers is 0"),
        (f"sweep {GRID} --workers 1 --scheduler tcp://127.0.0.1:1 -o scan.nc", "only one of them"),
        ("sweep --beta 0:1:1e6 --mu 0:1:1e6 -o scan.nc", "of disk"),
        ("sweep absent.toml -o scan.nc", "absent.toml cannot be read"),
        ("sweep absent.nc", "does not exist"),
        ("sweep riders.csv -o scan.nc", "--cases riders.csv"),
        ("sweep study.toml -o study.toml --overwrite", "one of this scan's inputs"),
        ("info study.toml", "study.toml"),
    ],
)
def test_bad_input_is_refused_and_leaves_nothing(folder, line, message):
    (folder / "study.toml").write_text("fixed.mu = 1")
    assert message in refusal(line)
    assert {path.name: path.read_text() for path in folder.iterdir()} == {"study.toml": "fixed.mu = 1"}
