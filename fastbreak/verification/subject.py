"""The result under test, and the model that claims to have made it."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr

from fastbreak.core.errors import InputError
from fastbreak.modelling.discovery import ModelName
from fastbreak.modelling.solver import Solver
from fastbreak.modelling.staleness import refresh
from fastbreak.request.recall import Origin, has_inputs, recall
from fastbreak.results.codes import code_names
from fastbreak_sweeps import Box, slabs

Values = Mapping[str, np.ndarray]  # by name, each broadcasting to one box

SLOW_SECONDS = 5.0  # a reference that takes this long for a point is asked as little as can be


@dataclass(frozen=True, eq=False)
class Subject:
    """`results` are the float results that the dataset holds."""

    dataset: xr.Dataset
    origin: Origin
    solver: Solver
    results: tuple[str, ...]

    @classmethod
    def of(cls, dataset: xr.Dataset, model: ModelName | None) -> Self:
        origin = recall(dataset, model)
        solver = origin.solver
        if solver.flag not in dataset.data_vars:
            raise InputError(f"the result has no variable {solver.flag!r}, but cannot be checked without it")
        code_names(dataset[solver.flag])  # which refuses a flag that has lost its meanings
        for key in (*origin.variables, *origin.names):
            if not set(origin.column(dataset, key).dims) <= set(dataset[solver.flag].dims):
                raise InputError(
                    f"{key} varies along a dimension that {solver.flag} lacks: select from it first"
                )
        if not origin.model.is_built_in:
            refresh(solver.reference)
        return cls(dataset, origin, solver, origin.variables)

    @property
    def sizes(self) -> dict[str, int]:
        return {str(dim): size for dim, size in self.dataset[self.solver.flag].sizes.items()}

    @cached_property
    def reference_seconds(self) -> float:
        """The rough cost of recomputing one point."""
        cost, columns = self.solver.costs, self.origin.settings
        if not cost.reference_workload:
            return cost.reference_seconds
        every = itertools.product(*(values.values() for values in columns.values()))
        factors = (cost.reference_workload(dict(zip(columns, each, strict=True))) for each in every)
        return cost.reference_seconds * max(factors, default=1.0)

    @property
    def is_slow(self) -> bool:
        return self.reference_seconds > SLOW_SECONDS

    def boxes(self) -> Iterator[tuple[int, dict[str, np.ndarray]]]:
        """The whole result, a slab at a time, each with the number of points before it.

        A setting is given by the number of its value. Every array has every dimension, if only of length 1.
        """
        names = (*self.origin.names, *self.results, self.solver.flag)
        variables = {name: self.origin.column(self.dataset, name) for name in names}
        everything, before = xr.Dataset({f"_{name}": each for name, each in variables.items()}), 0
        for box in slabs(tuple(self.sizes.values())):
            values = self._load(everything, box)
            yield before, values
            before += values[self.solver.flag].size

    def missing(self, values: Values) -> np.ndarray:
        """Mark the points that are masked, that a join has left empty, or that have no best setting."""
        return ~has_inputs(values[name] for name in (self.solver.flag, *self.origin.names))

    def _load(self, everything: xr.Dataset, box: Box) -> dict[str, np.ndarray]:
        dims = tuple(self.sizes)
        part = everything.isel(dict(zip(dims, box, strict=True))).compute()
        values = {
            str(name)[1:]: np.atleast_1d(each.set_dims(dims).values) for name, each in part.variables.items()
        }
        shape = values[self.solver.flag].shape
        return values | {name: np.broadcast_to(values[name], shape) for name in self.results}

    def where(self, index: int) -> dict[str, Any]:
        """The place of a point, from its number in C order: a label on each dimension, or else a position."""
        positions = np.unravel_index(index, tuple(self.sizes.values()))
        return {
            dim: self.dataset[dim].values.item(position)
            for dim, position in zip(self.sizes, positions, strict=True)
        }
