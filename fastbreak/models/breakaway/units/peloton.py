"""The peloton's finishing time, which must be known before kilojoules can become a share of its energy."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fastbreak.modelling.solver import Settings
from fastbreak.models.breakaway.quantities import PHYSICS
from fastbreak.models.breakaway.terrain_stages import stages_of
from fastbreak_kernels.terrain.stage import Stage
from fastbreak_sweeps import Block


def stages(numbers: Mapping[str, Any], settings: Settings) -> Iterator[tuple[Stage, np.ndarray]]:
    """Each distinct ride of the peloton, and its flat indices in the grid of the physics."""
    inputs = {name: np.asarray(numbers[name]) for name in PHYSICS}
    for _, stage, places in stages_of(Block(_shape(numbers), inputs, {}, (), settings)):
        yield stage, places


def peloton_times(numbers: Mapping[str, Any], settings: Settings) -> np.ndarray:
    times = np.empty(_shape(numbers))
    for stage, places in stages(numbers, settings):
        times.flat[places] = stage.peloton_time
    return np.where(np.isfinite(times), times, np.nan)


def _shape(numbers: Mapping[str, Any]) -> tuple[int, ...]:
    return np.broadcast_shapes(*(np.shape(numbers[name]) for name in PHYSICS))
