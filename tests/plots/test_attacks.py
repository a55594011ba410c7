import numpy as np
import pytest

import fastbreak as fb
from fastbreak.paper.appendices import hills
from tests.analysis.watching import nothing_computed
from tests.comparing import solved
from tests.plots.reading import legend_of, line_of

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def test_the_gap_is_the_papers_formula_with_the_optimum_on_it():
    ax, best = fb.plot_gap(energy=1.1, beta=0.3), fb.optimize(energy=1.1, beta=0.3)
    x, gap = ax.lines[1].get_xydata().T
    np.testing.assert_allclose(gap, 1 - x - np.sqrt(1.43 * (1 - x) ** 3 / (1.1 - 0.46 * x)), atol=1e-12)
    np.testing.assert_allclose(
        line_of(ax, "optimum at β = 0.3").ravel(), [best.attack_position, best.time_gap]
    )


def test_a_tiny_viable_range_is_not_missed():
    _, gap = fb.plot_gap(max_power=1.44, mu=100).lines[1].get_xydata().T
    assert (gap > 0).sum() > 100


def test_the_tradeoff_is_bold_from_the_safest_attack_to_the_fastest():
    risk, gap = line_of(fb.plot_tradeoff(mu=1), "none is both")
    ends, bold = fb.optimize(mu=1, beta=[0, 1]), ~np.isnan(gap)
    np.testing.assert_allclose(risk[bold][[0, -1]], ends.crash_risk, atol=1e-12)
    np.testing.assert_allclose(gap[bold][[0, -1]], ends.time_gap, atol=1e-12)


@pytest.mark.parametrize("draw", [fb.plot_gap, fb.plot_tradeoff])
def test_a_lazy_scan_gives_its_parameters_and_is_not_computed_whole(draw):
    sweep = fb.sweep(model="evaluate", attack_position=[0.1, 0.2], energy=[1, 1.3, 1.5], mu=[2, 3])
    with nothing_computed():
        ax = draw(sweep, sel={"energy": [1, 1.5]})
    assert legend_of(ax) == ["E* = 1", "E* = 1.5", "optimum at β = 0.5"] and ax.get_title() == "μ = 2"
    np.testing.assert_array_equal(
        solved(line_of(ax, "E* = 1.5")), line_of(draw(energy=[1.5, 2], mu=2), "E* = 1.5")
    )


@pytest.mark.parametrize("draw", [fb.plot_gap, fb.plot_tradeoff])
@pytest.mark.parametrize("energy", [0.3, 1e-6])
def test_with_no_attack_it_says_so(draw, energy):
    assert [text.get_text() for text in draw(energy=energy).texts] == ["no attack stays clear"]


@pytest.mark.parametrize("options", [{}, {"course": hills()}, {"max_power": 2.5, "mu": 1}])
def test_the_optimal_ride_ends_at_the_optimal_gap(options):
    best = fb.optimize(**options)
    ax = fb.plot_ride(best)
    distance, lead = line_of(ax, "rider")
    assert lead[-1] == pytest.approx(best.time_gap.item(), abs=1e-6)
    np.testing.assert_allclose(lead[distance <= best.attack_position.item()], 0, atol=1e-12)
    assert len(ax.figure.axes) == 1 + ("course" in options)


def test_a_simulation_is_drawn_as_it_was_ridden():
    ride = fb.simulate(attack_position=0.5, attack_power=3.6, course=hills())
    ax = fb.plot_ride(ride, "speed")
    for group in ("rider", "peloton"):
        np.testing.assert_array_equal(line_of(ax, group)[1], ride.speed.sel(group=group))
    assert legend_of(ax)[-1].endswith("over budget")


def test_a_real_race_is_drawn_in_its_units():
    level = fb.Course.from_profile([0, 1], [0, 0], length_m=100_000)
    race = {"course": level, "peloton_watts": 300, "crr": 0, "attack_km": 80, "attack_watts": 500}
    ride = fb.evaluate(**race)
    last = {
        variable: line_of(fb.plot_ride(None, variable, **race), group)[:, -1]
        for variable, group in [
            ("gap", "rider"),
            ("speed", "peloton"),
            ("power", "rider"),
            ("energy_spent", "rider"),
        ]
    }
    kmh = 3.6 * (2 * 300 / (ride.air_density * ride.peloton_cda).item()) ** (1 / 3)
    expected = [ride.time_gap_s, kmh, 500, ride.energy_used_kj]
    np.testing.assert_allclose(list(last.values()), [[100, value] for value in expected], rtol=1e-5)


@pytest.mark.parametrize(
    ("draw", "options", "cause"),
    [
        (fb.plot_gap, {"attack_power": 3}, "tries every attack"),
        (fb.plot_gap, {"y": "mu", "mu": range(9)}, "at most 7 curves"),
        (fb.plot_gap, {"result": fb.sweep(), "mu": 1}, "given with a result"),
        (fb.plot_gap, {"result": fb.sweep(model="microstructure", attack_power=3)}, "no stage to draw"),
        (fb.plot_ride, {"energy": 0.3}, "no_attack"),
        (fb.plot_ride, {"energy": 0.3, "attack_position": 0.9}, "unaffordable"),
        (fb.plot_ride, {"variable": "sped"}, "did you mean 'speed'"),
    ],
)
def test_bad_input_is_refused(draw, options, cause):
    with pytest.raises(ValueError, match=cause):
        draw(**options)
