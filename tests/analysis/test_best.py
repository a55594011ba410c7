import numpy as np
import pytest
import xarray as xr

import fastbreak as fb
from tests.analysis.watching import nothing_computed, watched, with_code
from tests.comparing import solved


@pytest.fixture(scope="module")
def scan():
    axes = {"position": range(1, 21), "energy": [0.05, 0.6, 1.2], "beta": [0, 0.1, 0.5, 1], "mu": [1, 0]}
    return fb.optimize(**axes, omega=0.05)


def test_it_is_the_result_at_the_least_objective(scan):
    some = scan.sel(energy=[0.6, 1.2])
    best = fb.best_setting(some, "position")
    expected = some.isel(position=some.objective.argmin("position"))
    np.testing.assert_array_equal(best.position, expected.position)
    assert np.unique(best.position).tolist() == [2, 5, 20]
    for name in scan.data_vars:
        np.testing.assert_array_equal(best[name], expected[name])


def test_with_no_attack_anywhere_there_is_no_best(scan):
    best = fb.best_setting(scan, "position").sel(energy=0.05)
    assert best.position.isnull().all() and best.time_gap.isnull().all()
    assert (best.regime == 0).all() and (best.ties == 0).all()


def test_several_axes_and_another_score(scan):
    best = fb.best_setting(scan, ["position", "mu"], by="time_gap").sel(beta=1.0, energy=1.2)
    assert (best.position, best.mu) == (20, 0)
    assert best.time_gap == scan.time_gap.sel(energy=1.2).max()
    lazy = fb.best_setting(scan.chunk(position=3, mu=1, beta=3), ["position", "mu"], by="time_gap")
    xr.testing.assert_identical(lazy.compute().sel(beta=1.0, energy=1.2), best)
    latest = fb.best_setting(scan, "position", by="attack_position", maximize=True)
    np.testing.assert_array_equal(latest.attack_position, scan.attack_position.max("position"))


@pytest.mark.parametrize("positions", [[2, 5, 9], [9, 5, 2], [5, 2, 9]])
def test_a_tie_goes_to_the_lowest_value_despite_rounding(positions):
    result = fb.optimize(position=positions, energy=2.0, beta=0.0)  # all leave at the start
    result["objective"] = result.objective * (1 - 2e-16 * result.position)
    for each in (result, result.chunk(position=1)):
        best = fb.best_setting(each, "position").compute()
        assert (best.position, best.ties) == (2, 3)


@pytest.mark.parametrize("code", [-1, -2])
def test_an_unsolved_point_leaves_the_best_unknown(scan, code):
    best = fb.best_setting(with_code(scan, code, position=7, beta=0.5), "position").sel(energy=1.2, mu=0)
    assert best.position.isnull().values.tolist() == [False, False, True, False]
    assert best.regime.sel(beta=0.5) == code


def test_a_mask_rules_points_out(scan):
    line = scan.sel(mu=0, energy=1.2, beta=1)
    best = fb.best_setting(line.where(line.crash_risk < 0.15), "position")
    assert 2 < best.position == line.position[line.crash_risk < 0.15].max() < 20


def test_stacked_axes_are_scattered_points(scan):
    best = fb.best_setting(scan.stack(rider=["position", "mu"]), "rider")
    np.testing.assert_array_equal(solved(best.objective), scan.objective.min(["position", "mu"]))


def test_an_attack_over_its_budget_is_no_candidate():
    attacks = fb.evaluate(attack_position=0.5, attack_power=[1.5, 2.0, 9.0])
    assert fb.best_setting(attacks, "attack_power", by="time_gap").attack_power == 2


def test_scattered_points_bring_their_parameters_and_labels():
    riders = {"dims": "rider", "coords": {"rider": ["a", "b", "c"]}}
    result = fb.optimize(energy=xr.DataArray([1.0, 1.3, 0.8], **riders), cd_lurk=[0.5, 1.4])
    for each in (result, result.chunk(rider=2)):
        best = fb.best_setting(each, "rider")
        assert best.rider.values.tolist() == ["b", ""]
        np.testing.assert_array_equal(best.energy, [1.3, np.nan])


def test_a_lazy_result_stays_lazy_and_each_chunk_is_read_once(scan):
    lazy, reads = watched(scan, position=3, energy=2)
    with nothing_computed():
        best = fb.best_setting(lazy, "position")
    xr.testing.assert_identical(solved(best.compute()), fb.best_setting(scan, "position"))
    for sizes in reads.values():
        assert sum(sizes) == scan.regime.size and max(sizes) == 3 * 2 * 2 * 4


def test_the_answer_can_be_computed_again_and_stored(scan, tmp_path):
    best = fb.best_setting(scan.sel(energy=1.2), "position")
    again = fb.optimize(position=best.position, mu=best.mu, beta=best.beta, omega=0.05)
    np.testing.assert_allclose(again.objective, best.objective, atol=1e-12)
    best.to_netcdf(tmp_path / "best.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "best.nc"), best)


@pytest.mark.parametrize(
    ("over", "options", "cause"),
    [
        ("omega", {}, "fixed at"),
        ([], {}, "over is empty"),
        ("position", {"by": "gap"}, "unknown variable"),
        ("position", {"by": "attack_power"}, "maximize is None"),
    ],
)
def test_bad_input_is_refused(scan, over, options, cause):
    with pytest.raises(ValueError, match=cause):
        fb.best_setting(scan, over, **options)


def test_between_the_grids_values_the_best_attack_is_the_optimum():
    rider = {"beta": [0.05, 0.5], "mu": [0, 2], "energy": [0.3, 1.2, 1.9]}
    best = fb.best_setting(
        fb.sweep(model="evaluate", attack_position="0:0.9:10", **rider), "attack_position", continuous=True
    )
    right = fb.optimize(**rider)
    assert {1, 2, 3} <= {*right.regime.values.ravel().tolist()}
    for name in ("attack_position", "time_gap", "objective"):
        np.testing.assert_allclose(best[name].transpose(*right.dims), right[name], atol=1e-6)
    assert fb.verify(best, samples=2)


@fb.model(results=["cost"])
def valley(n: int = 0, x=0.0, y=0.0):
    return 30 * (x - y - 0.1) ** 2 + (x + y - 0.37 * n) ** 2 + (n == 2) * 1e-3 + (n == 0)


def test_several_axes_are_searched_together_and_whole_ones_stay_on_the_grid():
    scan = valley(n=[0, 1, 2], x=[1, 0, -1], y="-1:1:5")
    best = fb.best_setting(scan, ["n", "x", "y"], by="cost", maximize=False, continuous=True)
    assert (best.n, best.x, best.y) == (1, pytest.approx(0.235, abs=1e-4), pytest.approx(0.135, abs=1e-4))


def test_a_continuous_search_is_refused_where_it_would_mislead():
    scan = fb.optimize(position=[2, 5], mu=[0, 1])
    with pytest.raises(fb.InputError, match="nothing lies between the values of position"):
        fb.best_setting(scan, "position", continuous=True)
    with pytest.raises(fb.InputError, match="would ignore the mask"):
        fb.best_setting(scan.where(scan.mu > 0), "mu", continuous=True)
    with pytest.raises(fb.InputError, match="tolerance applies only"):
        fb.best_setting(scan, "mu", tolerance=0.1)


def test_a_search_of_two_axes_follows_the_edge_of_the_budget():
    scan = fb.evaluate(attack_position="0:0.9:7", attack_power="1.5:6:6", beta=1, mu=1)
    best, right = (
        fb.best_setting(scan, ["attack_position", "attack_power"], continuous=True),
        fb.optimize(beta=1, mu=1),
    )
    for name in ("attack_position", "attack_power", "time_gap"):
        assert best[name].item() == pytest.approx(right[name].item(), rel=1e-4)


def test_a_continuous_best_of_a_float32_scan_verifies():
    assert fb.verify(
        fb.best_setting(fb.sweep(beta=[0.4, 0.8], mu=[0, 5], float32=True), "mu", continuous=True)
    )


@pytest.mark.parametrize(
    "tool",
    [
        lambda scan: fb.best_setting(scan, "energy", by="time_gap", continuous=True),
        lambda scan: fb.contours(scan, "beta", "energy", of="time_gap", levels=180),
        fb.elasticities,
    ],
)
def test_a_tool_that_computes_a_result_anew_refuses_one_in_other_units(tool):
    scan = fb.optimize(beta=[0.3, 1], energy=[0.8, 1.2])
    with pytest.raises(fb.InputError, match="it was edited"):
        tool(scan.assign(time_gap=3600 * scan.time_gap))
