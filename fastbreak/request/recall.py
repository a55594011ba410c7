"""The one way from a result back to its inputs. Every tool that runs a model again goes through `recall`."""

import json
import os
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fastbreak.core.errors import InputError
from fastbreak.modelling.discovery import ModelName, any_built_in
from fastbreak.modelling.model import Model
from fastbreak.modelling.options import Labelled, Setting
from fastbreak.modelling.solver import FLAGS, Settings, Solver
from fastbreak.request.build import build_scan, replaced_parameters, revision_of_solver
from fastbreak.request.provenance import MODEL_ATTRS, is_users, model_to_run
from fastbreak_sweeps import Place, compute

_DIMS = ("_point", "_trial")  # no parameter's name starts so


@dataclass(frozen=True, eq=False)
class Origin:
    """All that it takes to compute a result again, but for the values of its coordinates.

    Attributes:
        parameters: the coordinates that are the model's parameters.
        settings: for each setting that was given, its values by their entries in the setting's `key`.
        variables: the model's float results that it holds.
    """

    model: Model
    parameters: tuple[str, ...]
    settings: Mapping[str, Mapping[str, Any]]
    variables: tuple[str, ...]

    @property
    def names(self) -> tuple[str, ...]:
        """All of its inputs."""
        return (*self.settings, *self.parameters)

    @cached_property
    def solver(self) -> Solver:
        return self.model.solver_for(self.names)

    def column(self, result: xr.Dataset | xr.DataArray, name: str) -> xr.Variable:
        """Return a variable as numbers. For a setting they count its values from 0, with NaN at a hole."""
        if name not in self.settings:
            return (result.coords if name in result.coords else result)[name].variable.to_base_variable()
        if (key := self.model.settings[name].key) not in result.coords:  # as an earlier release left it
            return xr.Variable((), 0.0)
        keys = result.coords[key].variable
        places = pd.Index(list(self.settings[name]), object).get_indexer(
            pd.Index(keys.values.ravel(), object)
        )
        return xr.Variable(keys.dims, np.where(places < 0, np.nan, places).reshape(keys.shape))

    def settings_at(self, point: Mapping[str, Any]) -> dict[str, Any]:
        """Return the settings of a point, from its numbers in their columns."""
        return {name: list(values.values())[int(point[name])] for name, values in self.settings.items()}

    def groups(self, columns: Mapping[str, np.ndarray]) -> Iterator[tuple[Settings, np.ndarray]]:
        """Yield each combination of the settings in these columns, with a mask of the points that have it."""
        spread = np.broadcast_arrays(np.array(0), *(columns[name] for name in self.settings))
        distinct, group_of = np.unique(np.stack(spread).reshape(len(spread), -1), axis=1, return_inverse=True)
        for group, (_, *numbers) in enumerate(distinct.T):
            point = dict(zip(self.settings, numbers, strict=True))
            yield self.settings_at(point), (group_of == group).reshape(spread[0].shape)

    def keywords(self, result: xr.Dataset, *, without: Collection[str] = ()) -> dict[str, Any]:
        """Return the keywords that give the result again, or a selection from it, less those in `without`."""
        settings = {self.model.settings[name]: self._labelled(result, name) for name in self.settings}
        gone = {*without, *replaced_parameters(self.model, (), settings)}
        keywords: dict[str, Any] = {
            name: self.given(result, name) for name in self.parameters if name not in gone
        }
        for name in (name for name, values in keywords.items() if values.isnull().any()):
            raise InputError(
                f"{name} has no value at some of the result's points: select points that have one"
            )
        return keywords | {each.name: given for each, given in settings.items() if each.name not in without}

    def given(self, result: xr.Dataset, name: str) -> xr.DataArray:
        """Return a variable as a keyword. It keeps the user's labels, and carries no other input along."""
        values, keys = result[name], (each.key for each in self.model.settings.values())
        carried = {*self.parameters, *keys}.intersection(values.coords).difference(values.xindexes)
        return values.drop_vars(carried)

    def _labelled(self, result: xr.Dataset, name: str) -> Labelled:
        numbers, setting = self.column(result, name), self.model.settings[name]
        if numbers.dims not in ((), (name,)) or numbers.isnull().any():
            raise InputError(f"the {name} differs from point to point: select a single point first")
        values = [list(self.settings[name].values())[int(number)] for number in numbers.values.flat]
        labels = result.coords.get(name)
        if labels is None or labels.dims != numbers.dims:
            return setting.labelled(values if numbers.ndim else values[0])
        if len(named := dict(zip(map(str, labels.values.flat), values, strict=True))) < len(values):
            raise InputError(f"the result repeats a label along {name}: give each value a label of its own")
        return Labelled(named, is_axis=bool(numbers.ndim))

    def solve(
        self, model: Model, columns: Mapping[str, np.ndarray], variables: Iterable[str]
    ) -> dict[str, np.ndarray]:
        """Run a model, and return a row for each point and a column for each trial.

        Each of `columns` is a scalar, has a value for each point, or has a row of trials for each point.
        Those of the settings have no trials.
        """
        shape = next(each.shape for each in columns.values() if each.ndim == 2)
        results: dict[str, np.ndarray] = {}
        for settings, mask in self.groups(columns):
            rows = np.broadcast_to(mask, shape[:1])
            # Along an axis of settings, a parameter may hold for only some of them.
            idle = {key for name, value in settings.items() for key in model.settings[name].replaces(value)}
            given: dict[str, Any] = {
                name: xr.DataArray(each[rows], dims=_DIMS[: each.ndim]) if each.ndim else each
                for name, each in columns.items()
                if name not in idle.intersection(self.parameters)
            }
            found = compute(build_scan(model, {**given, **settings}, variables))
            for name, each in found.data_vars.items():
                values = each.variable.set_dims(dict(zip(_DIMS, (rows.sum(), shape[1]), strict=True))).values
                results.setdefault(str(name), np.empty(shape, each.dtype))[rows] = values
        return results

    def attrs_of(self, result: xr.Dataset) -> dict[str, Any]:
        """Return the global attributes that `recall` reads, and the revision of the solver as it is now."""
        handed = [value for values in self.settings.values() for value in values.values()]
        revision = revision_of_solver(self.solver, handed, None, not self.model.is_built_in)()
        names = (*MODEL_ATTRS, "inputs", *self.settings)
        return {
            **{name: result.attrs[name] for name in names if name in result.attrs},
            "model_revision": revision,
        }


def has_inputs(columns: Iterable[np.ndarray]) -> np.ndarray:
    """Mark the points that have every value. A hole in a join lacks some, and so may a best setting."""
    known = np.array(True)
    for each in columns:
        known = known & ~np.isnan(each)
    return known


def recall(result: xr.Dataset, named: ModelName | None = None) -> Origin:
    """Find the model and the inputs of a result, or of a selection from one.

    Raises:
        InputError: if the result has lost an input, for which a default would otherwise stand in.
    """
    model, result = model_to_run(result, named), upgraded(result.copy())
    listed = str(result.attrs.get("inputs", "")).split()
    parameters = tuple(name for name in model.rows if name in result.coords)
    for name in (name for name in parameters if result[name].dtype.kind not in "iuf"):
        raise InputError(
            f"the result's coordinate {name} holds no numbers, so it cannot be computed again: "
            "give your own labels a coordinate of another name"
        )
    given = {each: each.recalled(result) for each in model.settings.values() if each.key in result.coords}
    names = (*(each.name for each in given), *parameters)
    solver = model.solver_for(names)
    for name in (each.name for each in given if each.key != each.name and listed and each.name not in listed):
        raise InputError(
            f"the result joins scans with and without {name}, and does not say which points had none: "
            f"give {name} to every scan, or to one scan as an axis"
        )
    if listed and not model.is_built_in:
        _check_parameters(model, solver, listed)
        _check_meanings(model, solver, result)
    # The first release listed only the coordinates, which a user's own labels are among.
    keys = [*model.rows, *(each.key for each in model.settings.values())]
    listed = listed or [name for name in scan_record(result).get("coordinates", []) if name in keys]
    for name in _inputs_needed(model, solver, names, given, listed):
        if name not in names:
            name = model.settings[name].key if name in model.settings else name
            raise InputError(
                f"the result has lost its coordinate {name}, so it cannot be computed again: select from it "
                f"without drop=True, and do not rename {name} or reduce over it"
            )
    variables = tuple(str(name) for name in result.data_vars if name in solver.rows)
    return Origin(model, parameters, {each.name: values for each, values in given.items()}, variables)


def _check_parameters(model: Model, solver: Solver, listed: Collection[str]) -> None:
    """Refuse a user's model that has gained or lost a parameter since it made the result."""
    for name in (name for name in listed if name not in model.rows):
        raise InputError(
            f"the result has the parameter {name}, but the model {model.name} no longer takes it"
        )
    replaced = replaced_parameters(model, listed, {})
    for name in solver.parameters:
        if name not in (*listed, *replaced) and not model.rows[name].unset:
            raise InputError(
                f"the model {model.name} now takes {name}, which it did not when it made the result"
            )


def _check_meanings(model: Model, solver: Solver, result: xr.Dataset) -> None:
    """Refuse a user's model whose codes or whose parameters' units are no longer the result's."""
    now = {name: ("units", row.units) for name, row in model.rows.items()}
    now[solver.flag] = ("flag_meanings", " ".join(solver.meanings.values()))
    for name, (key, text) in now.items():  # the answer of `boundaries` adds the code `none`
        if name in result.variables and (stored := result[name].attrs.get(key, text)) not in (
            text,
            f"none {text}",
        ):
            raise InputError(f"{name} has the {key} {stored!r} in the result, but {text!r} in {model.name}")


def own_dimensions(result: xr.Dataset) -> set[Hashable]:
    """Return the dimensions that the flag lacks, as it does that of a trajectory."""
    flags = [result[name] for name in result.data_vars if name in FLAGS]
    return {*result.dims} - {*flags[0].dims} if flags else set()


def upgraded(result: xr.Dataset) -> xr.Dataset:
    """Add, in place, the coordinates of its settings that the release which made a result did not keep."""
    if not is_users(result):
        for setting in any_built_in().settings.values():
            setting.upgrade(result)
    return result


def stored_coordinates(path: str | os.PathLike[str] | Place) -> xr.Dataset:
    """Open a stored result, load its coordinates, and close it. Its values can still be read lazily."""
    from fastbreak_sweeps import open_scan  # Dask's arrays are slow to import

    with open_scan(path) as result:
        traced = own_dimensions(result)
        for coordinate in result.coords.variables.values():
            if traced.isdisjoint(coordinate.dims):
                coordinate.load()
        return upgraded(result)


def scan_record(result: xr.Dataset) -> dict[str, Any]:
    """Return what a sweep recorded of its layout, which xarray carries into a selection or a copy."""
    with suppress(KeyError, TypeError, ValueError):
        return dict(json.loads(result.attrs["fastbreak_scan"]))
    return {}


def revision_of(result: xr.Dataset) -> str | None:
    """An earlier release kept the revision only in the record of a stored scan."""
    return result.attrs.get("revision") or scan_record(result).get("revision")


def _inputs_needed(
    model: Model,
    solver: Solver,
    names: Collection[str],
    settings: Mapping[Setting, Mapping[str, Any]],
    listed: Collection[str],
) -> list[str]:
    """List the inputs that the result says it had, and those that every result of its model has."""
    replaced = replaced_parameters(model, names, {each: Labelled(v, True) for each, v in settings.items()})
    idle = {name for name in names if name in model.rows} - {*solver.parameters}
    return [
        *(name for name in listed if name in model.rows or name in model.settings),
        # A parameter that only another solver uses shows that the setting which chose it is lost.
        *(name for name in model.settings if idle and idle & {*model.solver_for([*names, name]).parameters}),
        *model.required,
        *(
            name
            for name in solver.parameters
            if model.rows[name].default is not None and name not in replaced
        ),
    ]
