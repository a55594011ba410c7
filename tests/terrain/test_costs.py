"""What a request is expected to cost, which sizes its blocks and the sample that checks it."""

from dataclasses import replace

import numpy as np
import pytest

import fastbreak as fb
from fastbreak.models.breakaway.terrain import SOLVERS
from fastbreak.request.build import build_scan
from fastbreak_sweeps.grid.tiling import tile_scan
from tests.terrain.courses import RAMPS, waves

STAGE = fb.Course.from_profile(RAMPS.x, RAMPS.h, length_m=150_000)


def cost(model, variables=None, course=STAGE, **parameters):
    return build_scan(model, {"course": course, **parameters}, variables).curve_seconds


@pytest.mark.parametrize(
    ("position", "power"),
    [({"attack_position": 0.5}, {"attack_power": 3}), ({"attack_km": 75}, {"attack_watts": 600})],
)
def test_a_search_costs_more_than_a_ride(position, power):
    ride = cost("evaluate", **position, **power)
    assert cost("evaluate", **position) > 3 * ride
    assert cost("evaluate", **power) > 30 * ride


def test_cost_grows_with_refinement_points_and_the_least_budget():
    assert cost("optimize", refine=8) == pytest.approx(8 * cost("optimize"))
    assert cost("optimize", course=waves()) > 2 * cost("optimize")
    assert cost("thresholds") > 10 * cost("thresholds", ["min_beta"])


def test_searches_are_spread_over_blocks():
    scan = build_scan("evaluate", {"course": STAGE, "attack_power": np.linspace(2, 5, 5000), "refine": 4})
    assert len(tile_scan(scan)) >= 8


@pytest.fixture
def calls(monkeypatch):
    """Swaps the reference for a slow one that counts its calls, and takes every gap for 0."""
    made = []

    def reference(point):
        made.append(point)
        return {**point.stored, "time_gap": 0.0}

    monkeypatch.setitem(
        SOLVERS,
        "optimize",
        replace(
            SOLVERS["optimize"],
            reference=reference,
            cost=replace(SOLVERS["optimize"].costs, reference_seconds=10.0),
        ),
    )
    return made


def test_a_slow_reference_is_asked_little_even_of_a_wrong_result(calls):
    best = fb.optimize(course=waves(), beta=np.linspace(0.5, 1, 20))
    assert best.time_gap.min() > 0
    assert not fb.verify(best)
    assert len(calls) <= 4


def test_a_short_course_keeps_a_full_sample(calls):
    report = fb.verify(fb.optimize(course=RAMPS, beta=np.linspace(0.5, 1, 20)))
    assert sum(report.sampled.values()) == 8
