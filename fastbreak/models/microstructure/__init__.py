"""The paper's microstructure: how an attack gets from inside the peloton to solo speed."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

from fastbreak.core.quantities import POSITIVE
from fastbreak.modelling.model import Model, own_row
from fastbreak.models.breakaway import PAPER

if TYPE_CHECKING:
    from fastbreak.modelling.solver import Solver


def _load(given: Collection[str]) -> Solver:
    from fastbreak.models.microstructure.solver import SOLVER

    return SOLVER


MICROSTRUCTURE = Model(
    name="microstructure",
    summary="Follow an attack at constant power from inside the peloton to the front.",
    parameters=(
        *("epsilon", "refine", "delta", "mass_ratio"),
        *("cd_front", "drag_floor", "drag_decay", "position", "attack_power"),
    ),
    load=_load,
    examples=("--attack-power 3.6 --position 2,5,20",),
    own_rows=(own_row("epsilon", domain=POSITIVE), own_row("position", at_most="")),
    required=("attack_power",),
    source=PAPER,
)
