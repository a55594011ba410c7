import csv
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import fastbreak as fb
from fastbreak.modelling.solver import Point
from fastbreak.models.breakaway import terrain_blocks
from fastbreak.models.breakaway.terrain import SOLVERS
from fastbreak_kernels.codes import AttackStatus, Regime
from tests.comparing import solved
from tests.terrain.agreement import assert_agrees, point_of, values_of
from tests.terrain.courses import LEVEL, RAMPS, drawn_rider, rough, waves

with (Path(__file__).parents[1] / "data" / "terrain_optimum.csv").open() as table:
    ROWS = [{name: float(cell) for name, cell in row.items() if cell} for row in csv.DictReader(table)]
WAVES = waves()
BETAS = np.array([0, 0.003, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1])
COBBLES = fb.Crashes(sectors=[fb.Sector(0.4, 0.55, hazard=6, omega_factor=0.3)])
NERVOUS_FRONT = fb.Crashes(start=[8] + [1] * 19, sectors=COBBLES.sectors)
HILL = fb.Course.from_profile([0, 0.3, 0.4, 0.6, 1], [0, 0, 0.006, 0.001, 0.002])


@pytest.mark.parametrize("row", ROWS)
def test_optima_match_the_table(row):
    results = (*SOLVERS["optimize"].usual_results, "regime")
    best = fb.optimize(course=WAVES, **{name: value for name, value in row.items() if name not in results})
    assert best.regime == row["regime"]
    assert best.objective.item() == pytest.approx(row["objective"], abs=2e-6)
    assert best.attack_position.item() == pytest.approx(row["attack_position"], abs=3e-5)
    assert best.attack_power.item() == pytest.approx(row["attack_power"], rel=1e-4)


@pytest.mark.parametrize("seed", range(18))
def test_a_fine_scan_of_a_rough_course_finds_nothing_better(seed):
    rider = drawn_rider(np.random.default_rng(seed))
    given = {"course": rough(seed, [8, 40, 150][seed % 3]), "beta": BETAS, **rider}
    given["crashes"] = [None, COBBLES, None, NERVOUS_FRONT][seed % 4]
    best = fb.optimize(**given)
    scan = fb.evaluate(attack_position=np.arange(8000) / 8000, **given)
    assert (best.regime >= 0).all() and (scan.status >= 0).all()
    assert (best.objective.fillna(9) <= scan.objective.min("attack_position").fillna(9) + 3e-7).all()

    # The optimum is real: ridden as given, it keeps to the limits and gives the same results.
    chosen = best.isel(beta=(best.regime > Regime.NO_ATTACK) & (best.regime < Regime.STAY_IN_PELOTON))
    if chosen.beta.size:
        attack = {"attack_position": chosen.attack_position, "attack_power": chosen.attack_power}
        again = fb.evaluate(**{**given, "beta": chosen.beta, **attack})
        assert (again.status == AttackStatus.OK).all()
        for name in ("time_gap", "crash_risk", "objective"):
            np.testing.assert_allclose(again[name], chosen[name], atol=5e-7)


def test_the_viable_set_can_have_gaps():
    course = fb.Course.from_profile([0, 0.5, 0.6, 0.9, 0.95, 1], [0, 0, 0.008, 0.008, 0.013, 0.013])
    given = {"course": course, "energy": 1.1, "mu": 20, "sustain_power": 0.95, "max_power": 3}
    scan = fb.evaluate(attack_position=np.arange(1000) / 1000, **given)
    viable = scan.attack_position[scan.time_gap >= 0].values
    assert np.diff(viable).max() > 0.01
    assert fb.optimize(beta=0, **given).attack_position.item() == pytest.approx(viable[0], abs=1e-3)


@pytest.mark.parametrize(
    "given",
    [
        {"beta": 0.2, "mu": 2},
        {"beta": 0.0, "energy": 0.9, "epsilon": 0},
        {"beta": 0.6, "max_power": 2, "mass_ratio": 0.9, "rolling": 0.004, "crashes": COBBLES},
    ],
)
def test_the_reference_finds_the_same_optimum_unaided(given):
    best = fb.optimize(
        course=HILL, variables=[*SOLVERS["optimize"].usual_results, "energy_used", "peloton_time"], **given
    )
    assert_agrees(best, HILL, given.get("crashes"), blind=True)


def test_the_reference_keeps_a_right_answer_and_not_a_worse_one():
    best = fb.optimize(course=HILL, beta=0.2)
    assert_agrees(best, HILL)
    worse = {**values_of(best), "attack_position": best.attack_position.item() + 0.01}
    right = SOLVERS["optimize"].reference(Point(point_of(best), worse, {"course": HILL}))
    assert right["attack_position"] == pytest.approx(best.attack_position.item(), abs=1e-4)


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"mu": 30, "max_power": 3},
        {"mu": 2, "sustain_power": 0},
        {"mu": 5, "sustain_power": 1.6},
        {"mu": 100, "max_power": 1.44},
        {"mu": 1, "crashes": COBBLES},
        {"crashes": NERVOUS_FRONT},
        {"max_power": 2, "crashes": NERVOUS_FRONT},
    ],
)
def test_a_level_course_without_inertia_is_the_flat_stage(given):
    given = {"beta": BETAS, "energy": [0.3, 0.8, 1.2, 2], **given}
    flat, level = fb.optimize(**given), fb.optimize(course=LEVEL, epsilon=0, **given)
    np.testing.assert_array_equal(level.regime, flat.regime)
    np.testing.assert_allclose(solved(level.objective), flat.objective, atol=2e-7)
    np.testing.assert_allclose(solved(level.attack_position), flat.attack_position, atol=5e-6)
    np.testing.assert_allclose(solved(level.attack_power), flat.attack_power, rtol=1e-4)


def test_an_answer_does_not_depend_on_the_others_asked_for():
    many = fb.optimize(course=RAMPS, mu=2, beta=BETAS, omega=[0.1, 0.5, 2])
    xr.testing.assert_identical(
        solved(fb.optimize(course=RAMPS, mu=2, beta=0.1, omega=2)), many.sel(beta=0.1, omega=2)
    )


def test_each_curve_is_solved_once(monkeypatch):
    solves, solve = [], terrain_blocks.solve_frontier
    monkeypatch.setattr(terrain_blocks, "solve_frontier", lambda *given: solves.append(1) or solve(*given))
    fb.optimize(course=RAMPS, energy=[1, 1.1], beta=np.linspace(0, 1, 101), omega=np.linspace(0.1, 1, 20))
    assert len(solves) == 2


def test_a_budget_below_the_lurking_drag_can_win_on_a_descent():
    descent = fb.Course.from_profile([0, 0.9, 1], [0, -0.06, -0.06])
    assert fb.optimize(course=descent, energy=0.3).regime == Regime.WIN
    assert fb.optimize(energy=0.3).regime == Regime.NO_ATTACK


def test_an_escape_has_no_gap_and_no_attack_has_no_results():
    best = fb.optimize(course=RAMPS, beta=0, energy=[0.2, 1])
    assert best.regime.values.tolist() == [Regime.NO_ATTACK, Regime.ESCAPE]
    assert best.time_gap[1] == 0
    assert best.isel(energy=0).drop_vars("regime").to_dataarray().isnull().all()


def test_a_rider_who_is_safer_in_the_peloton_stays_there():
    best = fb.optimize(course=HILL, beta=0.01, max_power=3, crashes=NERVOUS_FRONT)
    assert (best.regime, best.attack_position, best.time_gap) == (Regime.STAY_IN_PELOTON, 1, 0)
    assert_agrees(best, HILL, NERVOUS_FRONT)


def test_a_narrow_viable_stretch_between_hopeless_attacks_is_found():
    rider = {"epsilon": 0.002, "mass_ratio": 1.178, "position": 7, "mu": 100, "max_power": 2.619}
    given = {"course": rough(9), "energy": 0.9318, "beta": 1, **rider}
    scan = fb.evaluate(attack_position=np.linspace(0.994, 0.997, 3000), **given)
    best = fb.optimize(**given)
    assert best.time_gap >= scan.time_gap.max() > 0
    again = fb.evaluate(attack_position=best.attack_position.item(), **given)
    assert again.time_gap.item() == pytest.approx(best.time_gap.item(), abs=1e-7)


def test_a_sharp_peak_on_a_ramp_is_found():
    given = {"course": RAMPS, "epsilon": 5e-4, "mass_ratio": 1.25, "position": 10, "mu": 632}
    x = np.linspace(0.97, 0.975, 500)
    cheapest = fb.evaluate(attack_position=x, energy=np.arange(0.57, 0.62, 0.001), **given).time_gap.max(
        "attack_position"
    )
    energy = cheapest.energy[cheapest > 0][0].item()
    assert 0.97 < fb.optimize(energy=energy, beta=0, **given).attack_position < 0.975


def test_uniform_crashes_give_the_papers_results():
    given = {"course": RAMPS, "beta": BETAS, "mu": 1}
    uniform = fb.Crashes(start=[1] * 75, sectors=[fb.Sector(0.2, 0.6)])
    paper, general = fb.optimize(**given), fb.optimize(crashes=uniform, **given)
    np.testing.assert_array_equal(general.regime, paper.regime)
    np.testing.assert_allclose(solved(general.objective), paper.objective, atol=1e-7)


def test_a_surge_that_is_spent_long_before_the_finish_is_solved():
    given = {"course": RAMPS, "mu": 1e4, "sustain_power": 0, "beta": 1}
    best = fb.optimize(**given)
    scan = fb.evaluate(attack_position=np.linspace(0.97, 0.9999, 300), **given)
    assert best.regime == Regime.WIN
    assert best.time_gap.item() == pytest.approx(scan.time_gap.max().item(), abs=1e-6)


def test_a_sweep_over_courses_verifies_from_its_file_alone(tmp_path):
    path = tmp_path / "hills.nc"
    fb.sweep(course={"hill": HILL, "level": LEVEL}, beta=[0.1, 0.9], out=path).close()
    assert fb.verify(path, samples=2)


@pytest.mark.parametrize("epsilon", [0, 0.005])
def test_a_dead_heat_is_no_win(epsilon):
    rider = {"course": LEVEL, "epsilon": epsilon, "position": 1, "energy": 1.43, "mu": [0, 3, 100, 1e4]}
    best = fb.optimize(beta=[0, 1], **rider)
    assert (best.regime == Regime.ESCAPE).all()
    assert (best.attack_position == 0).all()
    assert fb.thresholds(variables=["min_beta"], **rider).min_beta.isnull().all()
