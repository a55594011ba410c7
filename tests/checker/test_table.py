"""The kernel and its reference against a table of optima that was computed apart from both."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastbreak as fb
from fastbreak.models.breakaway.reference import flat
from tests.checker.agreement import points_of

TABLE = pd.read_csv(Path(__file__).parents[1] / "data" / "flat_optimum.csv")
INPUTS = ["beta", "energy", "omega", "mu", "position", "sustain_power", "max_power"]
GROUPS = [rows for _, rows in TABLE.groupby([TABLE.sustain_power.isna(), TABLE.max_power.isna()])]

pytestmark = pytest.mark.parametrize("rows", GROUPS, ids=lambda rows: f"{len(rows)} rows")


def inputs_of(rows):
    return dict(rows[INPUTS].dropna(axis="columns").to_xarray())


def assert_agrees(found, rows):
    np.testing.assert_array_equal(found["regime"], rows.regime)
    np.testing.assert_allclose(found["objective"], rows.objective, atol=1e-7, rtol=0)
    np.testing.assert_allclose(found["attack_power"], rows.attack_power, rtol=1e-5)
    for name in ("attack_position", "time_gap", "crash_risk"):
        np.testing.assert_allclose(found[name], rows[name], atol=1e-6, rtol=0)


def test_optimize(rows):
    assert_agrees(fb.optimize(**inputs_of(rows)), rows)


def test_optimize_on_a_grid_of_beta(rows):
    grid = fb.optimize(**{**inputs_of(rows), "beta": np.union1d(rows.beta, np.linspace(0, 1, 301))})
    assert_agrees(grid.sel(beta=rows.beta.to_xarray()), rows)


def test_reference(rows):
    points = points_of(fb.optimize(**inputs_of(rows)))
    assert_agrees(pd.DataFrame(flat.optimize(point, None) for point, _ in points), rows)


def test_evaluate_gives_each_attack_its_power_and_gap(rows):
    rows = rows[rows.regime > 0]
    ridden = fb.evaluate(**inputs_of(rows), attack_position=rows.attack_position.to_xarray())
    np.testing.assert_allclose(ridden.attack_power, rows.attack_power, rtol=1e-5)
    np.testing.assert_allclose(ridden.time_gap, rows.time_gap, atol=1e-6, rtol=0)
    np.testing.assert_allclose(ridden.crash_risk, rows.crash_risk, atol=1e-9, rtol=0)


def test_thresholds_part_the_wins_from_the_rest(rows):
    found, wins = fb.thresholds(**inputs_of(rows)).to_dataframe(), rows.regime >= 2
    assert (found.earliest_attack.isna() == (rows.regime == 0)).all()
    np.testing.assert_allclose(
        found.earliest_attack[rows.regime == 1], rows.attack_position[rows.regime == 1], atol=1e-6
    )
    assert (wins == ((rows.beta > found.min_beta) | (wins & (found.min_beta == 0)))).all()
    assert (rows.energy >= found.min_energy)[wins].all()
