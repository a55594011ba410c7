"""From a block's parameters to the numbers that the flat and terrain kernels take."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fastbreak.core.errors import InputError
from fastbreak.modelling.solver import Settings
from fastbreak_kernels import peloton
from fastbreak_sweeps import Field


class RiderArrays(NamedTuple):
    """Arrays that broadcast to the block, with unset parameters filled in."""

    cd_front: np.ndarray
    cd_lurk: np.ndarray
    sustain_power: np.ndarray
    max_power: np.ndarray  # infinite with no cap
    mu: np.ndarray
    energy: np.ndarray


def rider_of(inputs: Mapping[str, np.ndarray]) -> RiderArrays:
    lurk = inputs.get("cd_lurk")
    if lurk is None:
        lurk = peloton.drag(*(inputs[name] for name in ("cd_front", "drag_floor", "drag_decay", "position")))
    return RiderArrays(
        inputs["cd_front"],
        lurk,
        inputs.get("sustain_power", lurk),
        inputs.get("max_power", np.array(np.inf)),
        inputs["mu"],
        inputs["energy"],
    )


def require_attack(inputs: Mapping[str, Field], settings: Settings) -> None:
    if "attack_position" not in inputs and "attack_power" not in inputs:
        raise InputError("no attack is given: give attack_position, attack_power or both")
