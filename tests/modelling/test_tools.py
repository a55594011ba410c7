"""Every tool works on a user's model, and none runs code that a result names."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import fastbreak as fb
from tests.cli.running import answer, printed, refusal
from tests.comparing import solved
from tests.modelling.models import climb, duel

GRID = {"beta": "-1:2:7", "laps": [1, 2, 4]}
MARKING = """
from pathlib import Path
import fastbreak as fb

Path("ran").touch()

@fb.model(results=["y"])
def line(x=1.0, start=0.0, seed=2.0):
    return start + seed * x
"""


@pytest.mark.parametrize(
    ("out", "options"),
    [("scan.nc", {}), ("scan.nc", {"compress": True}), ("scan.zarr", {}), ("scan", {"shards": True})],
)
def test_every_store_holds_it_and_extends(out, options):
    fb.sweep(model=duel, out=out, **GRID, **options).close()
    with fb.sweep(model=duel, out=out, laps=[3], extend=True) as scan:
        xr.testing.assert_equal(scan.compute(), duel(**GRID | {"laps": [1, 2, 3, 4]}))
    assert (
        str(fb.verify(out, model=duel))
        == "ok: a sample of 28 of 28 points agrees with duel run as plain Python"
    )


def test_a_lazy_sweep_and_a_rerun():
    xr.testing.assert_equal(
        solved(fb.sweep(model=duel, **GRID).sel(laps=2).compute()), duel(**GRID).sel(laps=2)
    )
    fb.sweep(model=duel, out="scan.nc", **GRID).close()
    xr.testing.assert_equal(
        solved(fb.sweep("scan.nc", model=duel, mu=0, out="again.nc").compute()), duel(**GRID, mu=0)
    )


def test_scans_merge_without_their_model():
    for mu in (0, 1):
        fb.sweep(model=duel, out=f"{mu}.zarr", mu=mu, **GRID).close()
    with fb.merge_sweeps(["0.zarr", "1.zarr"], "both.nc") as both:
        xr.testing.assert_equal(both.compute(), duel(mu=[0, 1], **GRID))
        assert "def duel" in both.attrs["model_source"]
    assert fb.verify("both.nc", model=duel)


def test_the_analyses_give_the_closed_forms():
    duel(**GRID).to_netcdf("scan.nc")
    edges = fb.boundaries("scan.nc", "beta", model=duel)
    np.testing.assert_allclose(edges.boundary.squeeze(), [1, 1 / 2, 1 / 4], atol=1e-6)
    assert fb.verify(edges, model=duel)
    assert fb.best_setting("scan.nc", "beta", by="root", maximize=False).beta.values.tolist() == [1.5, 1, 0.5]
    chances = fb.robustness("scan.nc", vary={"mu": (-4, 0)}, model=duel).win_chance
    np.testing.assert_allclose(chances, (chances.beta * chances.laps / 4).clip(0, 1), atol=2e-3)
    indices = fb.sensitivity(model=duel, vary={"beta": (0, 1), "mu": (0, 1)})
    np.testing.assert_allclose(indices.first_order, [0.8, 0.2], atol=0.01)
    assert fb.sensitivity(climb(hill_m=[1, 2], mass_kg=[70, 71])).total_order.idxmax() == "hill_m"
    with pytest.raises(fb.InputError, match="name one of its codes 'wins'"):
        fb.robustness(climb(), factors={"watts": (0.9, 1.1)})


def test_a_parameter_may_have_a_name_that_a_tool_uses():
    named = fb.model(lambda point, width=1.0: (point, int(point > width)), results="y", codes=["low", "high"])
    assert fb.verify(named(point=[0, 2]))
    assert fb.boundaries(named(point=1, width=[0, 2]), "width").boundary == pytest.approx(1, abs=1e-5)
    with pytest.raises(fb.InputError, match="'width', as the answer has"):
        fb.boundaries(named(point=[0, 2]), "point")


def test_where_no_code_means_success_every_point_can_be_the_best():
    peak = fb.model(lambda x: (-((x - 2) ** 2), int(x > 0)), results="y", codes=["left", "right"])
    assert fb.best_setting(peak(x=range(-3, 4)), "x", by="y", maximize=True).x == 2


def test_verify_finds_a_wrong_value_and_a_wrong_function():
    result = climb(hill_m="100:900:9")
    result.hill_s[3] *= 1 + 1e-7
    assert "at hill_m=400" in str(fb.verify(result))
    wrong = fb.model(lambda x: x * x, name="square", reference=lambda x: x**2 + 1e-4 * (x > 2))
    assert "agrees with the reference of square" in str(fb.verify(wrong(x=[0, 1, 2])))
    assert not fb.verify(wrong(x=[0, 1, 3]))


def test_plots_and_exports_use_its_own_words():
    duel(**GRID).to_netcdf("duel.nc")
    ax = fb.plot("duel.nc")
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_title(loc="left") or ax.get_title()) == (
        "beta",
        "time gap",
        "mu = -1",
    )
    climb(hill_m=[100, 200]).to_netcdf("climb.nc")
    assert fb.plot("climb.nc").get_xlabel() == "hill (m)"
    assert printed("export duel.nc --sel beta=1 --sel laps=4").splitlines()[1] == "1.0,4,3.0,1.0,0,wins"


def test_the_command_line_takes_the_models_own_flags_and_a_study_names_its_file():
    Path("work").mkdir()
    Path("work/mine.py").write_text(MARKING)
    Path("work/study.toml").write_text('model = "mine.py:line"\naxes.x = [1, 2]\n')
    assert "--seed VALUES" in printed("sweep --model work/mine.py:line --help")
    printed("sweep work/study.toml --start 10 -o line.nc")
    assert xr.load_dataset("line.nc").y.values.tolist() == [12, 14]
    found = answer(
        "sensitivity --model work/mine.py:line --vary x=0..1 --vary start=0..1 --seed 7 --samples 256"
    )
    assert found["first_order"] == pytest.approx([0.8, 0.2], abs=0.03)  # --seed is the command's
    assert "No such option" in refusal("sweep --model work/mine.py:line --beta 1 -o other.nc")
    assert "did you mean 'line'" in refusal("sweep --model work/mine.py:lien --x 1 -o other.nc")
    assert "does not exist" in refusal("sweep --model nothing.py:line --x 1 -o other.nc")
    Path("broken.py").write_text("x = 1\ny = x / 0\n")
    assert "broken.py, line 2: y = x / 0" in refusal("sweep --model broken.py:line --x 1 -o other.nc")


@pytest.mark.parametrize("name", ["line", "mine.py:line", "mine:line", "optimize"])
@pytest.mark.parametrize("dropped", [(), ("model_origin",), ("model_origin", "model_source")])
def test_no_tool_runs_the_code_that_a_result_names(name, dropped, monkeypatch):
    Path("mine.py").write_text(MARKING)
    monkeypatch.syspath_prepend(Path.cwd())
    printed("sweep --model mine.py:line --x 1,2 -o made.nc")
    result = xr.load_dataset("made.nc").assign_attrs(model=name, model_source=MARKING)
    result.attrs = {key: value for key, value in result.attrs.items() if key not in dropped}
    result.to_netcdf("scan.nc")
    Path("ran").unlink()
    for line in ("info", "export", "plot", "best-setting --over x --by y --maximize"):
        printed(line, "scan.nc")
    as_ours = "lost its coordinate" if name == "optimize" else f"unknown model {name!r}"
    cause = as_ours if "model_source" in dropped else "runs no code that a result names"
    for line in ("verify", "sweep -o again.nc", "sweep --extend --mu 1", "boundaries --along x"):
        assert cause in refusal(line, "scan.nc")
    assert not Path("ran").exists()


def test_a_study_that_poses_as_a_result_runs_no_code():
    Path("mine.py").write_text(MARKING)
    Path("scan.zarr").write_text('model = "mine.py:line"\naxes.x = [1, 2]\n')
    assert "ends in .toml" in refusal("sweep scan.zarr -o again.nc")
    assert not Path("ran").exists()


def test_a_result_knows_its_model_only_in_the_process_that_ran_it():
    result = climb(hill_m=[1, 2])
    assert fb.verify(result.isel(hill_m=0).copy(deep=True))
    with pytest.raises(fb.InputError, match="give it again, as model=climb"):
        fb.verify(pickle.loads(pickle.dumps(result)))


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (duel, "model is duel here, but the result was made by a user's model climb"),
        (fb.model(lambda hill_m=1.0, watts=1.0: 1, name="climb", results="hill_s"), "no longer takes it"),
        (
            fb.model(lambda hill_m=1, mass_kg=1, watts=1, wind=0: 1, name="climb", results="hill_s"),
            "now takes wind",
        ),
    ],
)
def test_another_model_is_refused(other, words):
    with pytest.raises(fb.InputError, match=words):
        fb.verify(climb(), model=other)


def test_a_users_model_does_not_pass_for_ours_of_the_same_name():
    mine = fb.model(lambda beta=0.5: beta, name="optimize", results="time_gap")
    fb.sweep(model=mine, beta=[0, 1], out="scan.nc").close()
    with pytest.raises(fb.InputError, match="give it again"):
        fb.verify("scan.nc")
    with pytest.raises(fb.InputError, match="holds a different scan"):
        fb.sweep(beta=[0, 1], out="scan.nc")
    assert fb.verify("scan.nc", model=mine)
