"""Rough costs of `race` and `chase`, from which the engine sizes blocks and `verify` sizes its sample."""

from collections.abc import Collection, Iterable, Mapping

from fastbreak.modelling.solver import Settings
from fastbreak.models.racing.quantities import RIDER, of_the_chase
from fastbreak_sweeps import Field

TYPICAL_LENGTH_M = 180_000


def reference_workload(settings: Settings) -> float:
    return float(settings["course"].length_m or 0.0) / TYPICAL_LENGTH_M


def workload(inputs: Mapping[str, Field], settings: Settings, results: Collection[str]) -> float:
    """The cost of a solve over that of a lone rider on a typical stage."""
    searches = 1 + 10 * len({"catch_watts", "latest_chase_km"} & {*results})
    return float(reference_workload(settings) * inputs["refine"].values.max() * searches)


def least_curves(inputs: Mapping[str, Field]) -> int:
    """R riders against K chases need R + K sets of rides, so a block should hold several of each."""
    riders, chases = _dimensions(inputs, RIDER), _dimensions(inputs, of_the_chase(inputs))
    return 256 if riders - chases and chases - riders else 16 if riders != chases else 1


def _dimensions(inputs: Mapping[str, Field], names: Iterable[str]) -> set[str]:
    return {dim for name in names if name in inputs for dim in inputs[name].dims}
