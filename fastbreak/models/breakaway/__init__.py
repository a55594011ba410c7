"""The paper's breakaway: the best attack, a given attack, and what it takes to win.

Each is solved on the flat, on terrain if a course is given, and in physical units if one is used.
"""

from __future__ import annotations

from collections.abc import Collection
from functools import partial
from typing import TYPE_CHECKING

from fastbreak.inputs.options import COURSE, CRASHES
from fastbreak.modelling.model import AttackModels, Model
from fastbreak.models.breakaway.quantities import (
    ATTACK,
    GIVEN_ON_TERRAIN,
    IN_UNITS,
    ON_TERRAIN,
    OPTIMUM_RESULTS,
    PARAMETERS,
    RESULTS,
    THRESHOLD_RESULTS,
    TRACES,
    any_physical,
    with_physical,
)

if TYPE_CHECKING:
    from fastbreak.modelling.solver import Solver

PAPER = "J. Chico-Vazquez and I. M. Griffiths (2025), arXiv:2507.02992"

_OF_AN_ATTACK = (*OPTIMUM_RESULTS, "energy_used", "peloton_time")


def _load(name: str, given: Collection[str]) -> Solver:
    # Each is imported only now, so that a run loads no kernel that it does not use.
    if "course" in given:
        from fastbreak.models.breakaway.terrain import SOLVERS
    else:
        from fastbreak.models.breakaway.flat import SOLVERS
    if not any_physical(given):
        return SOLVERS[name]
    from fastbreak.models.breakaway.units.physical import in_physical_units

    return in_physical_units(SOLVERS[name], given)


def _declare(
    name: str, summary: str, takes: tuple[str, ...], gives: tuple[str, ...], *examples: str
) -> Model:
    takes, gives = with_physical(takes), (*gives, *(IN_UNITS.get(each, each) for each in gives))
    return Model(
        name,
        [row for row in PARAMETERS.values() if row.name in takes],
        [row for row in RESULTS.values() if row.name in (*gives, "peloton_time_s")],
        partial(_load, name),
        summary=summary,
        examples=examples,
        traces=tuple(TRACES.values()) if name == "evaluate" else (),
        options=(COURSE, CRASHES),
        attacks=AttackModels(given="evaluate", best="optimize", parameters=with_physical(ATTACK)),
        source=PAPER,
    )


OPTIMIZE = _declare(
    "optimize",
    "Find the best attack: the one with the least M = −β Δt + (1 − β) R that is not caught.",
    ON_TERRAIN,
    _OF_AN_ATTACK,
    "--beta 0.3 --mu 1",
    "--beta 0:1:5 --energy 1,1.2",
)
EVALUATE = _declare(
    "evaluate",
    "Give the gap, crash risk and objective of an attack at a given position, power or both.",
    GIVEN_ON_TERRAIN,
    _OF_AN_ATTACK,
    "--attack-position 0.7",
    "--attack-power 2:5:7 --mu 1",
)
THRESHOLDS = _declare(
    "thresholds",
    "Give the earliest attack that is not caught, and the least β and energy that win.",
    ON_TERRAIN,
    THRESHOLD_RESULTS,
    "--energy 0.6:1.6:6",
)
