"""Joins a solver to the settings of one request, which makes the kernel that the engine calls."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastbreak.core.errors import InputError
from fastbreak.modelling.options import Labelled, Setting
from fastbreak.modelling.shipping import SentByValue
from fastbreak.modelling.solver import FAILED, Fields, Settings, Solver, Trajectory
from fastbreak.modelling.user_code import blaming, is_ours
from fastbreak_sweeps import Block, Field, Scan

__all__ = ["Block", "BoundSolver"]


@dataclass(frozen=True, eq=False)
class BoundSolver(SentByValue):
    """The solver sees one value of each setting at a time, so no model needs code for an axis of them.

    Attributes:
        name: the model's name.
        given: the values of each setting that is given. Their dimensions come first in a scan.
    """

    name: str
    solver: Solver
    given: Mapping[Setting, Labelled]
    trajectory: Trajectory | None = None

    def __call__(self, block: Block) -> None:
        with np.errstate(all="ignore"):  # NaN and infinity are results here, and flags say why
            for part in self.parts(block):
                if self.trajectory is None:
                    self._solve(part)
                    continue
                traces = [row.name for row in self.trajectory.results]
                out = {name: values for name, values in part.out.items() if name not in traces}
                self._solve(Block(part.shape, part.inputs, out, self.solver.shared, part.settings))
                self.trajectory.fill(part)

    def parts(self, block: Block) -> Iterator[Block]:
        """Cut a block into those that have one value of each setting. They write into its outputs."""
        if not self.given:
            yield block
            return
        axes = {
            setting.name: block.inputs[setting.name] for setting, each in self.given.items() if each.is_axis
        }
        sizes = np.broadcast_shapes((1,) * len(block.shape), *(labels.shape for labels in axes.values()))
        for index in np.ndindex(sizes):
            box = tuple(
                slice(at, at + 1) if n > 1 else slice(None) for at, n in zip(index, sizes, strict=True)
            )
            inputs = {name: _within(values, box) for name, values in block.inputs.items()}
            settings = self._settings({name: inputs[name].item() for name in axes})
            out = {
                name: _within(values.reshape((*block.shape, *values.shape[2:])), box)
                for name, values in block.out.items()
            }
            shape = tuple(1 if n > 1 else size for size, n in zip(block.shape, sizes, strict=True))
            yield Block(shape, self._numbers(inputs, settings), out, self.solver.shared, settings)

    def requests(self, inputs: Fields) -> Iterator[tuple[Fields, Settings]]:
        """Do the same for the inputs of a whole scan."""
        axes = {setting.name: list(each.values) for setting, each in self.given.items() if each.is_axis}
        for places in itertools.product(*(range(len(labels)) for labels in axes.values())):
            chosen = dict(zip(axes, places, strict=True))
            settings = self._settings({name: axes[name][at] for name, at in chosen.items()})
            fields = {name: _at(field, chosen) for name, field in inputs.items()} if chosen else inputs
            yield self._numbers(fields, settings), settings

    def _settings(self, labels: Mapping[str, str]) -> Settings:
        return {
            setting.name: each.values[labels[setting.name] if each.is_axis else next(iter(each.values))]
            for setting, each in self.given.items()
        }

    def _numbers(self, inputs: Mapping[str, Any], settings: Settings) -> dict[str, Any]:
        """The inputs without the labels, and without the parameters whose place these settings take."""
        gone = {*settings, *(name for each in self.given for name in each.replaces(settings[each.name]))}
        return {name: values for name, values in inputs.items() if name not in gone}

    def _solve(self, block: Block) -> None:
        if is_ours(self.solver.solve):
            self.solver.solve(block)
        else:
            _solve_guarded(self.name, self.solver, block)

    @staticmethod
    def of(scan: Scan) -> "BoundSolver":
        assert isinstance(scan.kernel, BoundSolver)
        return scan.kernel


def _within(values: np.ndarray, box: tuple[slice, ...]) -> np.ndarray:
    edges = tuple(edge if size > 1 else slice(None) for edge, size in zip(box, values.shape, strict=False))
    return values[edges] if edges else values


def _at(field: Field, chosen: Mapping[str, int]) -> Field:
    values = field.values[(*(chosen.get(dim, slice(None)) for dim in field.dims), ...)]
    return Field(tuple(dim for dim in field.dims if dim not in chosen), values, field.attrs)


def _solve_guarded(name: str, solver: Solver, block: Block) -> None:
    """Run a user's `solve`, so that what it leaves unwritten is NaN or `failed`, and never a stray number."""
    codes = [code for code in solver.meanings if code >= 0]
    out = {key: block.result(key) for key in solver.rows}
    flag = np.full_like(block.out[solver.flag], codes[0] if len(codes) == 1 else FAILED, np.float64)
    for values in out.values():
        values.fill(np.nan)
    inputs = {key: np.broadcast_to(values, values.shape) for key, values in block.inputs.items()}  # read-only
    with blaming(f"the model {name} stopped"):
        solver.solve(_CheckedBlock(block.shape, inputs, {**out, solver.flag: flag}, solver.shared))
    for code in flag[~np.isin(flag, [FAILED, *codes])][:1]:
        raise InputError(f"the model {name} gave the code {code:g}, but has only {[FAILED, *codes]}")
    if len(codes) == 1:
        flag[np.all([np.isnan(values) for values in out.values()], axis=0)] = FAILED
    for values in out.values():
        values[flag == FAILED] = np.nan
    block.out[solver.flag][...] = flag


class _CheckedBlock(Block):
    def store(self, **results: Any) -> None:
        for name in results.keys() - self.out.keys():
            raise InputError(f"it stores {name}, but its results are {', '.join(self.out)}")
        super().store(**results)
