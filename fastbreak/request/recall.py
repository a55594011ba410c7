"""The one way from a result back to its inputs. Every tool that runs a model again goes through `recall`."""

import json
import os
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from fastbreak.core.errors import InputError
from fastbreak.inputs.courses.stored import courses_of, with_profiles
from fastbreak.modelling.model import Model
from fastbreak.modelling.solver import Settings, Solver
from fastbreak.models.registry import find_model
from fastbreak.request.build import build_scan, replaced_parameters
from fastbreak_sweeps import Place, compute

_DIMS = ("point", "trial")


@dataclass(frozen=True, eq=False)
class Origin:
    """All that it takes to compute a result again, but for the values of its coordinates.

    Attributes:
        model_name: the name of the model that made it.
        names: the coordinates that are the model's inputs, `course` among them.
        settings: its courses, and the inputs that no coordinate holds.
        variables: the model's float results that it holds.
    """

    model_name: str
    names: tuple[str, ...]
    settings: Settings
    variables: tuple[str, ...]

    @property
    def model(self) -> Model:
        return find_model(self.model_name)

    @property
    def solver(self) -> Solver:
        return self.model.solver([*self.names, *self.settings.values])

    def keywords(self, result: xr.Dataset, *, without: Collection[str] = ()) -> dict[str, Any]:
        """Return the keywords that give the result again, or a selection from it, less those in `without`."""
        names = [name for name in self.names if name not in without]
        keywords: dict[str, Any] = {name: result[name] for name in names}
        for name in (name for name in names if name != "course" and result[name].isnull().any()):
            raise InputError(
                f"{name} has no value at some of the result's points: select points that have one"
            )
        if "course" in names:
            labels = result["course"]
            known = all(label in self.settings.courses for label in labels.values.flat)
            if labels.dims not in ((), ("course",)) or not known:
                raise InputError("the course differs from point to point: select a single point first")
            courses = [self.settings.courses[label] for label in labels.values.flat]
            keywords["course"] = courses if labels.ndim else courses[0]
        return keywords | {name: each for name, each in self.settings.values.items() if name not in without}

    def has_inputs(self, values: Mapping[str, np.ndarray]) -> np.ndarray:
        """Mark the points that have every value. A hole in a join lacks some, and so may a best setting."""
        known = np.array(True)
        for name, each in values.items():
            labels = list(self.settings.courses)
            known = known & (np.isin(each.astype(str), labels) if name == "course" else ~np.isnan(each))
        return known

    def solve(
        self, model: str, values: Mapping[str, np.ndarray], variables: Iterable[str]
    ) -> dict[str, np.ndarray]:
        """Run a model with these settings, and return a row for each point and a column for each trial.

        Each of `values` is a scalar, has a value for each point, or has a row of trials for each point.
        """
        shape = next(each.shape for each in values.values() if each.ndim == 2)
        numbers = {name: each for name, each in values.items() if name != "course"}
        labels = np.broadcast_to(values.get("course", np.array("")), shape[:1])
        results: dict[str, np.ndarray] = {}
        for label in np.unique(labels):
            rows = labels == label
            given: dict[str, Any] = {
                name: xr.DataArray(each[rows], dims=_DIMS[: each.ndim]) if each.ndim else each
                for name, each in numbers.items()
            }
            given |= {"course": self.settings.courses[label]} if "course" in values else {}
            scan = build_scan(model, {**given, **self.settings.values}, variables)
            for name, each in compute(scan).transpose(*_DIMS).data_vars.items():
                results.setdefault(str(name), np.empty(shape, each.dtype))[rows] = each.values
        return results

    def attrs_of(self, result: xr.Dataset) -> dict[str, Any]:
        """Return the global attributes that `recall` reads, for the answer of an analysis to carry."""
        names = ("model", "inputs", *self.settings.values)
        return {name: result.attrs[name] for name in names if name in result.attrs}


def recall(result: xr.Dataset) -> Origin:
    """Find the model and the inputs of a result, or of a selection from one.

    Raises:
        InputError: if the result has lost an input, for which a default would otherwise stand in.
    """
    if "model" not in result.attrs:
        raise InputError("this is no fastbreak result, or it has lost its attributes: none is named 'model'")
    model = find_model(result.attrs["model"])
    names = tuple(name for name in ("course", *model.rows) if name in result.coords)
    for name in (name for name in names if name != "course" and result[name].dtype.kind not in "iuf"):
        raise InputError(
            f"the result's coordinate {name} holds no numbers, so it cannot be computed again: "
            "give your own labels a coordinate of another name"
        )
    settings = Settings(courses_of(result) if "course" in names else {}, _setting_values(model, result))
    solver = model.solver([*names, *settings.values])
    for name in _inputs_needed(model, solver, names, settings, result):
        if name not in names:
            raise InputError(
                f"the result has lost its coordinate {name}, so it cannot be computed again: select from it "
                f"without drop=True, and do not rename {name} or reduce over it"
            )
    variables = tuple(str(name) for name in result.data_vars if name in (*solver.results, *solver.optional))
    return Origin(model.name, names, settings, variables)


def stored_coordinates(path: str | os.PathLike[str] | Place) -> xr.Dataset:
    """Open a stored result, load its coordinates, and close it. Its values can still be read lazily."""
    from fastbreak_sweeps import open_scan  # Dask's arrays are slow to import

    with open_scan(path) as result:
        for coordinate in result.coords.variables.values():
            coordinate.load()
        return with_profiles(result)


def scan_record(result: xr.Dataset) -> dict[str, Any]:
    """Return what a sweep recorded of its layout, which xarray carries into a selection or a copy."""
    with suppress(KeyError, TypeError, ValueError):
        return dict(json.loads(result.attrs["fastbreak_scan"]))
    return {}


def _setting_values(model: Model, result: xr.Dataset) -> dict[str, Any]:
    values = {}
    for setting in (each for each in model.settings if each.name in result.attrs):
        try:
            record = json.loads(result.attrs[setting.name])
        except (TypeError, ValueError):
            raise InputError(
                f"the result is damaged: its attribute {setting.name!r} cannot be read"
            ) from None
        values[setting.name] = setting.read(record)
    return values


def _inputs_needed(
    model: Model, solver: Solver, names: Collection[str], settings: Settings, result: xr.Dataset
) -> list[str]:
    """List the inputs that the result says it had, and those that every result of its model has."""
    listed = str(result.attrs.get("inputs", "")).split() or scan_record(result).get("coordinates", [])
    on_a_course = any(name not in solver.parameters for name in names if name != "course")
    replaced = replaced_parameters(model, names, settings)
    return [
        *(name for name in listed if name == "course" or name in model.rows),
        *(["course"] if on_a_course else []),
        *model.required,
        *(
            name
            for name in solver.parameters
            if model.rows[name].default is not None and name not in replaced
        ),
    ]
