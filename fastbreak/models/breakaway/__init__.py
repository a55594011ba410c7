"""The paper's breakaway: the best attack, a given attack, and what it takes to win.

Each is solved on the flat, on terrain if a course is given, and in physical units if one is used.
"""

from __future__ import annotations

from collections.abc import Collection
from functools import partial
from typing import TYPE_CHECKING

from fastbreak.core.quantities import any_physical, with_physical
from fastbreak.modelling.model import AttackModels, Model
from fastbreak.models.breakaway.names import ATTACK, GIVEN_ON_TERRAIN, ON_TERRAIN
from fastbreak.models.options import COURSE, CRASHES

if TYPE_CHECKING:
    from fastbreak.modelling.solver import Solver

PAPER = "J. Chico-Vazquez and I. M. Griffiths (2025), arXiv:2507.02992"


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


def _declare(name: str, summary: str, parameters: tuple[str, ...], *examples: str) -> Model:
    return Model(
        name=name,
        summary=summary,
        parameters=with_physical(parameters),
        load=partial(_load, name),
        examples=examples,
        options=(COURSE, CRASHES),
        attacks=AttackModels(given="evaluate", best="optimize", parameters=with_physical(ATTACK)),
        source=PAPER,
    )


OPTIMIZE = _declare(
    "optimize",
    "Find the best attack: the one with the least M = −β Δt + (1 − β) R that is not caught.",
    ON_TERRAIN,
    "--beta 0.3 --mu 1",
    "--beta 0:1:5 --energy 1,1.2",
)
EVALUATE = _declare(
    "evaluate",
    "Give the gap, crash risk and objective of an attack at a given position, power or both.",
    GIVEN_ON_TERRAIN,
    "--attack-position 0.7",
    "--attack-power 2:5:7 --mu 1",
)
THRESHOLDS = _declare(
    "thresholds",
    "Give the earliest attack that is not caught, and the least β and energy that win.",
    ON_TERRAIN,
    "--energy 0.6:1.6:6",
)
