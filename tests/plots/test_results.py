import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import fastbreak as fb
from fastbreak.plots import views
from fastbreak.plots.saving import save
from tests.analysis.watching import watched, with_code
from tests.plots.reading import cells_of, legend_of, line_of

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


@pytest.fixture(scope="module")
def scan():
    axes = {"beta": np.linspace(0, 1, 21), "energy": np.linspace(0.3, 2, 18)}
    return fb.optimize(**axes, mu=[10, 0.1, 1], position=[2, 6, 9], crash_rate=3)


def test_with_no_options_it_maps_the_longest_axes_and_says_what_it_held(scan):
    ax = fb.plot(scan)
    np.testing.assert_array_equal(cells_of(ax), scan.time_gap.sel(mu=0.1, position=6))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("appetite for risk, β", "energy, E*")
    assert ax.get_title() == "i = 6,  μ = 0.1,  P(C) = 3"
    assert legend_of(ax) == ["no attack"] and ax.get_xlim() == (0, 1)


def test_a_listed_axis_becomes_lines(scan):
    ax = fb.plot(scan, "attack_power", sel={"mu": [1, 10], "energy": 0.9})
    assert legend_of(ax) == ["μ = 1", "μ = 10"]
    expected = scan.attack_power.sel(mu=10, position=6).isel(energy=6)
    np.testing.assert_array_equal(line_of(ax, "μ = 10"), [scan.beta, expected])


def test_an_unsorted_axis_is_drawn_in_order_and_logarithmic_if_it_is_so(scan):
    part = scan.isel(position=0, energy=12, beta=slice(None, None, -1))
    ax = fb.plot(part, x="mu", y="beta")
    np.testing.assert_array_equal(cells_of(ax), part.time_gap.sortby(["mu", "beta"]).T)
    assert ax.get_xscale() == "log" and ax.get_yscale() == "linear"
    assert fb.plot(part, x="mu").lines[0].get_xdata().tolist() == [0.1, 1, 10]


def test_a_regime_keeps_its_colour_whatever_else_is_in_the_map(scan):
    whole, part = fb.plot(scan, "regime"), fb.plot(scan, "regime", sel={"energy": slice(0.6, 1.2)})
    assert legend_of(whole) == ["no attack", "escape", "win", "win from start"]
    assert legend_of(part) == ["escape", "win"]
    colours = [patch.get_facecolor() for patch in whole.get_legend().get_patches()]
    assert len(set(colours)) == 4
    for ax in (whole, part):
        assert [ax.collections[0].to_rgba(code) for code in range(4)] == colours


def test_pending_and_failed_points_are_told_from_no_attack(scan):
    marked = with_code(with_code(scan, -2, beta=1), -1, beta=0)
    ax = fb.plot(marked)
    assert legend_of(ax) == ["pending", "failed", "no attack"]
    assert cells_of(ax, 1)[0, [0, 1, -1]].tolist() == [-1, 0, -2]
    assert "1 point pending,  1 point failed" in fb.plot(marked, x="beta").get_title().replace("\n", "  ")


@pytest.mark.parametrize("kind", ["lines", "map"])
def test_a_slice_with_no_values_says_so(scan, kind, tmp_path):
    ax = fb.plot(scan, sel={"energy": slice(None, 0.4), "position": 2}, kind=kind)
    assert [text.get_text() for text in ax.texts] == ["no time_gap at any of these points"]
    save(ax, tmp_path / "empty.png", dpi=30)


def test_a_lone_value_on_a_long_line_is_marked():
    ax = fb.plot(fb.optimize(energy=np.linspace(0.17, 0.47, 31)))
    assert ax.lines[0].get_markevery() == [30] and ax.get_xlim()[0] < 0.17


def test_it_reads_only_its_slice(scan):
    lazy, reads = watched(scan, mu=1, position=1)
    fb.plot(lazy, "crash_risk", sel={"mu": 1})
    assert {name: sizes for name, sizes in reads.items() if sizes} == {"crash_risk": [378], "regime": [378]}


def test_a_sweep_far_larger_than_memory_is_drawn_at_once():
    axis = np.linspace(0.01, 1, 100)
    sweep = fb.sweep(beta=axis, energy=2 * axis, mu=axis, omega=axis, crash_rate=axis, position=range(1, 51))
    ax = fb.plot(sweep, x="beta", y="energy")
    expected = fb.optimize(beta=axis, energy=2 * axis, mu=0.01, omega=axis[49], crash_rate=1).time_gap
    np.testing.assert_allclose(cells_of(ax), expected, atol=1e-9)


def test_a_long_axis_is_thinned_and_it_says_so(scan, monkeypatch):
    monkeypatch.setattr(views, "MOST_CELLS", 20)
    ax = fb.plot(scan)
    assert cells_of(ax).shape == (18, 11) and "1 in 2 values of beta" in ax.get_title()


def test_a_column_of_one_value_is_not_said_to_vary():
    cases = {name: xr.DataArray(each, dims="case") for name, each in {"energy": [1, 2], "mu": [3, 3]}.items()}
    assert "μ varies" not in fb.plot(fb.optimize(**cases), x="energy").get_title()


def test_scattered_points_are_dots():
    result = fb.optimize(**fb.sample(16, energy=(0.6, 2), beta=(0, 1), mu=(0, 1)))
    ax = fb.plot(result)
    np.testing.assert_array_equal(ax.collections[0].get_offsets().T, [result.beta, result.energy])
    np.testing.assert_array_equal(cells_of(ax), result.time_gap)
    assert ax.get_title() == "μ varies too"
    for options in ({"x": "mu"}, {"kind": "lines"}):
        assert fb.plot(result, **options).lines[0].get_linestyle() == "None"


def test_labels_stay_text(tmp_path):
    names = [r"$\frac$", "_b"]
    result = fb.optimize(energy=xr.DataArray([1, 1.2], dims="_rider", coords={"_rider": names}), mu=[0, 1, 2])
    lines, marks = fb.plot(result), fb.plot(result, x="_rider")
    assert legend_of(lines) == [r"rider = \$\frac\$", "rider = _b"]
    assert [label.get_text() for label in marks.get_xticklabels()] == [r"\$\frac\$", "_b"]
    for ax in (lines, marks):
        save(ax, tmp_path / "labels.svg")


def test_it_draws_on_the_users_axes_and_draws_analyses(scan):
    ax, best = Figure().add_subplot(), fb.best_setting(scan.sel(mu=1), "position")
    assert fb.plot(best, "position", ax=ax) is ax
    np.testing.assert_array_equal(cells_of(ax), best.position)
    assert fb.plot(fb.boundaries(scan, "beta")).get_ylabel() == "β at the boundary"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"variable": "timegap"}, "did you mean 'time_gap'"),
        ({"x": "omega"}, "fixed at 0.5"),
        ({"x": "mu", "y": "mu"}, "must differ"),
        ({"x": "mu", "sel": {"mu": 1}}, "fixed at 1"),
        ({"sel": {"mu": 2}}, "nearest is 1"),
        ({"sel": "mu=1"}, "must map axes"),
        ({"sel": {"mu": 1, "position": 2, "energy": 1, "beta": 0}}, "no axis is left"),
        ({"sel": {"mu": 1, "position": 2, "energy": 1}, "kind": "map"}, "two axes"),
        ({"variable": "regime", "kind": "lines"}, "holds codes"),
        ({"kind": "pie"}, "unknown kind"),
        ({"ax": "left"}, "one matplotlib Axes"),
    ],
)
def test_bad_input_is_refused(scan, options, cause):
    with pytest.raises(ValueError, match=cause):
        fb.plot(scan, **options)


@pytest.mark.parametrize("kind", ["map", "lines"])
def test_the_title_counts_attacks_that_cannot_be_afforded(kind):
    rides = fb.evaluate(attack_position=[0.1, 0.9], attack_power=[2, 3])
    assert rides.status.values.tolist() == [[1, 0], [1, 0]]
    assert fb.plot(rides, kind=kind).get_title() == "2 points over budget"
    assert fb.plot(rides, "status").get_title() == ""


def test_confidence_intervals_are_drawn_as_bars(scan):
    indices = fb.sensitivity(scan, samples=16)
    bars = np.array(fb.plot(indices).collections[0].get_segments())
    np.testing.assert_array_equal(bars[:, :, 1].T, [indices.total_order_low, indices.total_order_high])


def test_the_title_says_when_the_course_differs_from_point_to_point():
    mixed = xr.Dataset({"time_gap": ("beta", [0.0, 1.0])}, {"beta": [0, 1], "course": ("beta", ["a", "b"])})
    assert fb.plot(mixed).get_title() == "course varies too"
