"""The result under test, and the model that claims to have made it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

from fastbreak.core.errors import InputError
from fastbreak.inputs.courses.course import Course
from fastbreak.modelling.model import Model
from fastbreak.modelling.solver import Settings, Solver
from fastbreak.request.recall import recall
from fastbreak.results.codes import code_names
from fastbreak_sweeps import Box, slabs

Values = Mapping[str, np.ndarray]  # by name, each broadcasting to one box

SLOW_SECONDS = 5.0  # a reference that takes this long for a point is asked as little as can be


@dataclass(frozen=True, eq=False)
class Subject:
    """`results` are the float results that the dataset holds. `parameters` are those that are set."""

    dataset: xr.Dataset
    model: Model
    solver: Solver
    parameters: tuple[str, ...]
    results: tuple[str, ...]
    courses: tuple[Course, ...]
    settings: Settings

    @classmethod
    def of(cls, dataset: xr.Dataset) -> Self:
        origin = recall(dataset)
        solver = origin.solver
        if solver.flag not in dataset.data_vars:
            raise InputError(f"the result has no variable {solver.flag!r}, but cannot be checked without it")
        code_names(dataset[solver.flag])  # which refuses a flag that has lost its meanings
        for key in (*origin.variables, *origin.names):
            if not set(dataset[key].dims) <= set(dataset[solver.flag].dims):
                raise InputError(
                    f"{key} varies along a dimension that {solver.flag} lacks: select from it first"
                )
        parameters = tuple(key for key in origin.names if key != "course")
        courses = tuple(origin.settings.courses.values())
        return cls(dataset, origin.model, solver, parameters, origin.variables, courses, origin.settings)

    @property
    def sizes(self) -> dict[str, int]:
        return {str(dim): size for dim, size in self.dataset[self.solver.flag].sizes.items()}

    @property
    def reference_seconds(self) -> float:
        """The rough cost of recomputing one point."""
        workload = self.solver.reference_workload
        return self.solver.reference_seconds * (workload(self.settings) if workload else 1.0)

    @property
    def is_slow(self) -> bool:
        return self.reference_seconds > SLOW_SECONDS

    def boxes(self) -> Iterator[tuple[int, dict[str, np.ndarray]]]:
        """The whole result, a slab at a time, each with the number of points before it.

        `course` holds an index into `courses`. Every array has all the dimensions, if only of length 1.
        """
        names = (*self.parameters, *self.results, self.solver.flag)
        variables = {name: self.dataset.variables[name] for name in names}
        variables["course"] = xr.Variable((), 0)
        if self.courses:
            labels = self.dataset.variables["course"]
            places = {label: place for place, label in enumerate(self.settings.courses)}
            numbers = [places.get(label, -1) for label in labels.values.ravel().tolist()]
            variables["course"] = xr.Variable(labels.dims, np.reshape(numbers, labels.shape))
        everything, before = xr.Dataset({f"_{name}": each for name, each in variables.items()}), 0
        for box in slabs(tuple(self.sizes.values())):
            values = self._load(everything, box)
            yield before, values
            before += values[self.solver.flag].size

    def missing(self, values: Values) -> np.ndarray:
        """Mark the points that are masked, that a join has left empty, or that have no best setting."""
        missing = np.isnan(values[self.solver.flag]) | (values["course"] < 0)
        for name in self.parameters:
            missing = missing | np.isnan(values[name])
        return missing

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
