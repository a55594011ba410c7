"""Borders, contours, keywords, units, fonts and legends."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba

import fastbreak as fb
from fastbreak.plots import style
from tests.cli.running import answer, printed, refusal
from tests.plots.reading import legend_of, line_of

SCAN = fb.optimize(beta="0:1:11", energy="0.4:2:9")


def test_boundaries_are_grouped_by_the_regimes_on_their_sides():
    edges = fb.boundaries(fb.optimize(beta=[0.09, 0.0925, 0.095], energy="0.4:2:161", mu=1), "energy")
    ax = fb.plot(edges, x="beta")
    found = {
        label: np.isfinite(line_of(ax, label)[1]).tolist() for label in ("no attack to escape", "win to win")
    }
    assert found == {"no attack to escape": [True, True, False], "win to win": [False, True, True]}
    assert sum(np.isfinite(line.get_ydata()).sum() for line in ax.lines) == edges.boundary.count()
    assert len(legend_of(ax)) == 5


def test_with_a_second_axis_the_borders_have_dashes_and_a_map_shows_one():
    edges = fb.boundaries(fb.optimize(beta="0:1:11", energy="0.4:2:9", mu="0:9:10"), "energy")
    ax = fb.plot(edges, sel={"mu": [0, 1]})
    assert legend_of(ax)[:3] == ["μ = 0", "μ = 1", "no attack to escape"]
    assert all(np.nanmax([0, *abs(np.diff(line.get_ydata()))]) < 0.5 for line in ax.lines)
    assert "no attack to win" in fb.plot(edges).get_title()


@pytest.mark.parametrize("x", ["beta", "energy"])
def test_a_phase_diagram_has_the_regime_of_the_model_between_its_borders(x):
    ax = fb.plot(fb.contours(SCAN, "beta", "energy", tolerance=2e-3), x=x)
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1] / 255
    colours = dict(
        zip(legend_of(ax), (each.get_facecolor() for each in ax.get_legend().get_patches()), strict=True)
    )
    places = {"no attack": (0.5, 0.43), "escape": (0.05, 1), "win": (0.5, 1), "win from start": (0.05, 1.8)}
    for name, place in places.items():
        across, up = ax.transData.transform(place if x == "beta" else place[::-1]).astype(int)
        assert tuple(pixels[up, across]) == pytest.approx(colours[name], abs=0.01)


def test_some_borders_are_only_lines_and_may_be_drawn_over_a_map():
    border = fb.contours(SCAN, "beta", "energy", between=("escape", "win"), tolerance=0.01)
    ax = fb.plot(border, lw=3)
    assert legend_of(ax) == ["escape | win"] and not ax.collections and ax.lines[0].get_linewidth() == 3
    over = fb.plot(border, ax=fb.plot(SCAN), color="white")
    assert over.lines[0].get_color() == "white"


def test_matplotlibs_keywords_are_passed_on():
    mesh = fb.plot(SCAN, cmap="magma", vmin=0.05, vmax=0.1, alpha=0.5).collections[0]
    assert (mesh.cmap.name, mesh.get_clim(), mesh.get_alpha()) == ("magma", (0.05, 0.1), 0.5)
    bands = fb.plot(SCAN, kind="contour", levels=[0.05, 0.1], cmap="Greys").collections[0]
    assert (bands.levels.tolist(), bands.cmap.name) == ([0.05, 0.1], "Greys")
    lines = fb.plot(SCAN, sel={"energy": [1, 1.2]}, ls="--", cmap="tab10").lines
    assert [(each.get_linestyle(), to_rgba(each.get_color())) for each in lines] == [
        ("--", to_rgba(f"C{at}")) for at in (0, 1)
    ]
    for looks, cause in (({"colour": "red"}, "colour"), ({"cmap": "magam"}, "did you mean 'magma'")):
        with pytest.raises(fb.InputError, match=cause):
            fb.plot(SCAN, **looks)


def test_the_command_draws_contours(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed("sweep --beta 0:1:5 --energy 1:2:5 -o scan.nc")
    assert answer("plot scan.nc --kind contour --levels 0.05,0.1 --cmap magma")["kind"] == "contour"
    assert "trace their borders" in refusal("plot scan.nc --kind contour -v regime")


@pytest.mark.parametrize(
    ("units", "written"),
    [
        ("km h-1", "km/h"),
        ("kg m-3", "kg/m³"),
        ("m2", "m²"),
        ("degC", "°C"),
        ("s-1", "1/s"),
        ("W m-2 K-1", "W/(m²·K)"),
        ("m/s", "m/s"),
    ],
)
def test_units_are_written_as_people_do(units, written):
    assert style.label(fb.Result("x", units=units)) == f"x ({written})"


def test_an_angle_has_its_sign_and_no_space():
    assert style.setting(fb.Result("wind_from_deg", units="degree"), 90.0) == "wind from = 90°"


@pytest.mark.parametrize("ending", ["pdf", "eps"])
def test_no_type_3_font_is_embedded(tmp_path, ending):
    fb.plot(SCAN, x="beta").figure.savefig(path := tmp_path / f"a.{ending}")
    content = path.read_bytes()
    assert b"/Type3" not in content and b"/FontType 3" not in content
    assert b"/FontFile2" in content or b"/FontType 42" in content


@fb.model(results=["height"])
def wave(phase=0.0, x=0.0):
    return np.sin(9 * x + phase)


@pytest.mark.parametrize("lines", [2, 7])
def test_a_legend_stays_off_curves_that_fill_the_axes(lines):
    ax = fb.plot(wave(phase=f"0:5:{lines}", x="0:9:400"))
    ax.figure.draw_without_rendering()
    box = ax.get_legend().get_window_extent()
    assert not any(box.count_contains(ax.transData.transform(line.get_xydata())) for line in ax.lines)


def test_a_histogram_runs_from_edge_to_edge_and_down_to_zero():
    stats = fb.summarize(SCAN, bins=4)
    ax = fb.plot(stats, "time_gap_histogram")
    np.testing.assert_array_equal(ax.lines[0].get_xdata(), stats.time_gap_edge)
    assert ax.get_ylim()[0] <= 0 < stats.time_gap_histogram.min()


def test_every_parameter_has_its_label():
    slopes = fb.elasticities(fb.optimize()).isel(parameter=[0, 1, 2, 3] * 8)
    assert [each.get_text() for each in fb.plot(slopes).get_xticklabels()] == ["C₁", "r", "λ", "μ"] * 8
