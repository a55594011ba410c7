"""Curves against closed forms, and against the model on each side of them."""

import numpy as np
import pytest
import xarray as xr

import fastbreak as fb
from tests.cli.running import answer, printed

PLANE = {"beta": "0:1:11", "energy": "0.4:2:9"}


def points_of(curves, x, y):
    for at in range(curves.sizes["curve"]):
        curve = curves.isel(curve=at)
        if (known := curve[x].notnull().values).any():
            yield curve, curve[x].values[known], curve[y].values[known]


def test_the_phase_diagram_is_the_papers_from_few_solves():
    found = fb.contours(fb.optimize(**PLANE), "beta", "energy", tolerance=1e-4)
    assert found.complete and found.solves < 0.01 * 10_001 * 16_001
    borders = {
        (int(curve.left), int(curve.right)): (x, y) for curve, x, y in points_of(found, "beta", "energy")
    }
    assert sorted(borders) == [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)] and found.sizes["curve"] == 5
    least_beta = fb.thresholds().min_beta.item()
    for values, right in ((borders[0, 2][1], 0.46), (borders[1, 3][1], 1.43), (borders[1, 2][0], least_beta)):
        assert abs(values - right).max() <= 1e-4
    assert borders[1, 2][1][[0, -1]] == pytest.approx(
        [0.46, 1.43], abs=1e-4
    )  # upwards, with escape on its left
    beta, energy = (xr.DataArray(each[20:-20], dims="point") for each in borders[2, 3])
    assert (fb.optimize(beta=beta + 1e-4, energy=energy - 1e-4).regime == 2).all()
    assert (fb.optimize(beta=beta - 1e-4, energy=energy + 1e-4).regime == 3).all()
    assert max(abs(np.diff(each)).max() for pair in borders.values() for each in pair) <= 1e-4


@fb.model(results=["height"], codes=["outside", "inside"])
def bowl(r=1.0, x=0.0, y=0.0):
    return (np.hypot(x, y) if x < 1.5 else np.nan), int(np.hypot(x, y) < r)


def test_a_closed_curve_is_found_in_each_plane_whatever_the_order_of_the_axes():
    scan = fb.sweep(model=bowl, r=[0.5, 1.2, 9], x=[2, 0, -2, 0.3], y="-2:2:3")
    found = fb.contours(scan, "y", "x", tolerance={"x": 0.01, "y": 0.002})
    assert found.x.dims == ("r", "curve", "point") and found.left.values.ravel().tolist() == [0, 0, -3]
    for r in (0.5, 1.2):
        ((_, x, y),) = points_of(found.sel(r=r), "x", "y")
        assert abs(np.hypot(x, y) - r).max() < 0.01 and (x[0], y[0]) == (x[-1], y[-1])
        assert np.hypot(np.diff(x), np.diff(y)).sum() == pytest.approx(
            2 * np.pi * r, rel=2e-3
        )  # no staircase


def test_level_curves_end_where_the_result_does():
    found = fb.contours(
        bowl(x="-2:2:5", y="-2:2:5"), "x", "y", of="height", levels=[1.8, 0.7, 9], tolerance=0.01
    )
    assert found.level.values.tolist() == [0.7, 1.8]
    for curve, x, y in points_of(found, "x", "y"):
        assert abs(np.hypot(x, y) - curve.level.item()).max() < 1e-4
    assert found.x[1].max() == pytest.approx(1.5, abs=0.02)


@fb.model(results=["one"], codes=["outside", "inside"])
def needle(x=0.0, y=0.0):
    return 1.0, int(abs(y - 0.3 * x) < 0.02 * (1 - x / 9))


def test_a_sliver_is_followed_through_cells_whose_corners_miss_it():
    found = fb.contours(needle(x="0:10:6", y="0:10:3"), "x", "y", tolerance=0.002)
    assert found.x.max() > 8.5


def test_the_edge_at_which_an_attack_just_survives_a_race():
    course = fb.Course.from_profile([0, 0.7, 1], [0, 0, 0.02], length_m=20_000)
    scan = fb.race(course=course, attack_km="15:19:3", cp_watts="350:650:3")
    edge = fb.contours(
        scan,
        "attack_km",
        "cp_watts",
        between=("caught", "wins"),
        tolerance={"attack_km": 0.05, "cp_watts": 2},
    )
    km, watts = (
        xr.DataArray(edge[name].values[edge[name].notnull()], dims="point")
        for name in ("attack_km", "cp_watts")
    )
    assert km.size > 50
    near = {
        "attack_km": km + xr.DataArray([-0.05, 0, 0.05], dims="a"),
        "cp_watts": watts + xr.DataArray([-2, 2], dims="b"),
    }
    wins = fb.race(course=course, **near).status == 0
    assert (wins.any(["a", "b"]) & ~wins.all(["a", "b"])).all()


def test_no_curve_is_traced_into_a_mask():
    scan = fb.optimize(**PLANE)
    found = fb.contours(
        scan.where(scan.energy < 1.1), "beta", "energy", between=("escape", "win"), tolerance=0.01
    )
    assert not found.complete and found.sizes["curve"] == 1 and found.energy.max() == 1


@pytest.mark.parametrize(
    ("axes", "options", "cause"),
    [
        (("beta", "beta"), {}, "must differ"),
        (("beta", "position"), {}, "position is a whole number"),
        (("beta", "mu"), {}, "mu is fixed"),
        (("beta", "energy"), {"of": "time_gap"}, "levels is None"),
        (("beta", "energy"), {"levels": [1]}, "of does not say"),
        (("beta", "energy"), {"tolerance": 1e-12}, "too many steps"),
        (("beta", "energy"), {"tolerance": {"mu": 1}}, "tolerance names 'mu'"),
    ],
)
def test_bad_input_is_refused(axes, options, cause):
    with pytest.raises(fb.InputError, match=cause):
        fb.contours(fb.optimize(**PLANE, position=[2, 5]), *axes, **options)


def test_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed("sweep --beta 0:1:5 --energy 0.6:1.2:3 -o scan.nc")
    line = "contours scan.nc -x beta -y energy --tolerance 0.01"
    found = answer(line)
    assert (found["left_name"], found["right_name"]) == (["escape"], ["win"])
    assert found["beta"][0] == pytest.approx([0.0949] * found["dims"]["point"], abs=0.01)
    assert f"{found['solves']} new points" in printed(line)
    printed(f"{line} --of time_gap --levels 0.02,0.05 -o levels.nc")
    assert answer("plot levels.nc")["kind"] == "curves"
