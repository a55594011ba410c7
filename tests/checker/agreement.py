"""Whether a flat result agrees with its reference at every point, far more closely than `verify` asks."""

import numpy as np
import pytest

from fastbreak.models.breakaway.reference import flat

EVERYTHING = ("attack_position", "attack_power", "time_gap", "crash_risk", "objective", "energy_used")


def points_of(result):
    """The parameters and the results of each point."""
    table = result.to_dataframe().reset_index() if result.dims else result.expand_dims("case").to_dataframe()
    for row in table.to_dict("records"):
        yield {name: row[name] for name in result.coords}, {name: row[name] for name in result.data_vars}


def assert_matches_reference(result, crashes=None):
    reference = getattr(flat, result.attrs["model"])
    for point, found in points_of(result):
        right = reference(point, crashes)
        for name, value in found.items():
            within = {"rel": 1e-7, "abs": 0} if name == "attack_power" else {"rel": 1e-8, "abs": 1e-8}
            assert value == pytest.approx(right[name], nan_ok=True, **within), (name, point, crashes)


def assert_unbeaten(best, scan):
    """No attack of the scan beats the optimum, and none wins where there is no optimum."""
    lowest = scan.objective.where(scan.time_gap >= 0).fillna(np.inf).min("attack_position")
    assert (best.objective.fillna(np.inf) <= lowest + 1e-11).where(best.regime != 0, True).all()
    # A budget of exactly Cᵢ, or a cap of exactly C₁, can only ever tie with the peloton.
    assert (scan.time_gap.fillna(-1).max("attack_position") <= 1e-12).where(best.regime == 0, True).all()
