"""The points of a block as a list, and the groups among them that share a ride."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

Case = dict[str, Any]  # one point's parameters


@dataclass(frozen=True)
class Cases:
    """A list of `count` points. An input that is the same for them all has no dimension."""

    inputs: Mapping[str, np.ndarray]
    count: int

    @classmethod
    def of(cls, inputs: Mapping[str, np.ndarray], shape: tuple[int, ...]) -> Self:
        """The points, in C order, of inputs that broadcast to `shape`."""
        columns = {
            name: values.reshape(()) if values.size == 1 else np.broadcast_to(values, shape).ravel()
            for name, values in inputs.items()
        }
        return cls(columns, math.prod(shape))

    @classmethod
    def only(cls, case: Case) -> Self:
        return cls({name: np.asarray(value) for name, value in case.items()}, 1)

    def column(self, name: str) -> np.ndarray:
        return np.broadcast_to(self.inputs[name], self.count)

    def case(self, index: int) -> Case:
        return {name: values.item(index if values.ndim else 0) for name, values in self.inputs.items()}

    def chosen(self, indices: np.ndarray) -> "Cases":
        columns = {name: values[indices] if values.ndim else values for name, values in self.inputs.items()}
        return Cases(columns, indices.size)

    def distinct(self, names: Iterable[str]) -> tuple[list[Case], np.ndarray]:
        """One case for each set of values that these inputs take, and the number of each point's set."""
        first, labels = np.zeros(1, np.int64), np.zeros(self.count, np.int64)
        for name in names:
            if name in self.inputs and self.inputs[name].ndim:
                codes = np.unique(self.inputs[name], return_inverse=True)[1]
                _, first, labels = np.unique(
                    labels * self.count + codes, return_index=True, return_inverse=True
                )
        return [self.case(index) for index in first.tolist()], labels

    def groups(self, names: Iterable[str]) -> Iterator[tuple[Case, np.ndarray]]:
        """One case for each set of values that these inputs take, with the points that have that set."""
        cases, labels = self.distinct(names)
        return zip(cases, members(labels), strict=True)


def members(labels: np.ndarray) -> list[np.ndarray]:
    """For each label from 0 to the largest, the indices that have it, in order."""
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
