"""The paper's microstructure: how an attack gets from inside the peloton to solo speed."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

from fastbreak.modelling.model import Model
from fastbreak.models.breakaway import PAPER
from fastbreak.models.breakaway.quantities import results
from fastbreak.models.microstructure.quantities import PARAMETERS, RESULTS, TRACES

if TYPE_CHECKING:
    from fastbreak.modelling.solver import Solver


def _load(given: Collection[str]) -> Solver:
    from fastbreak.models.microstructure.solver import SOLVER

    return SOLVER


MICROSTRUCTURE = Model(
    "microstructure",
    PARAMETERS,
    [*results("attack_power"), *RESULTS],  # the command repeats the attack that was given
    _load,
    summary="Follow an attack at constant power from inside the peloton to the front.",
    examples=("--attack-power 3.6 --position 2,5,20",),
    traces=TRACES,
    source=PAPER,
)
