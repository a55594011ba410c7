"""How a result records its model, and how the model is found again.

A stored result never decides which code runs. Its attribute `model` can only pick one of the models that are
installed, and any other must be named by the user.
"""

import re
from dataclasses import dataclass
from typing import Any, NoReturn

import xarray as xr

from fastbreak.core.errors import InputError
from fastbreak.modelling.discovery import (
    ModelName,
    any_built_in,
    built_in_models,
    find_model,
    installed_model,
    is_from_another_package,
    is_offered,
)
from fastbreak.modelling.model import Model, can_name_a_row
from fastbreak.modelling.quantities import Domain, Parameter, Result
from fastbreak.modelling.solver import Solver
from fastbreak.modelling.user_code import source_of

MODEL_ATTRS = ("model", "model_source", "model_origin")


class _LiveName(str):
    """The name of a model that this process has just run. It holds the model, until it is saved or sent."""

    model: Model

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str.__str__(self),)

    def __copy__(self) -> "_LiveName":
        return self

    def __deepcopy__(self, memo: object) -> "_LiveName":
        return self


def model_attrs(model: Model, solver: Solver) -> dict[str, str]:
    """The global attributes that say which model made a result."""
    if model.is_built_in:
        return {"model": model.name}
    if isinstance(solver.solve, _Absent):
        return {"model": model.name}  # the result's own attributes say the rest
    name = _LiveName(model.name)
    name.model = model
    origin = {} if is_offered(model) else {"model_origin": "script"}
    return {"model": name, "model_source": source_of(solver.solve), **origin}


def is_users(result: xr.Dataset) -> bool:
    """Say whether a result is from a model that does not come with fastbreak."""
    return "model_source" in result.attrs


def model_to_run(result: xr.Dataset, named: ModelName | None = None) -> Model:
    """Return the model that made a result, which `named` gives if it is neither installed nor just run."""
    if "model" not in result.attrs:
        raise InputError("this is no fastbreak result, or it has lost its attributes: none is named 'model'")
    name = result.attrs["model"]
    if named is not None:
        model = find_model(named)
        if model.name != name or model.is_built_in == is_users(result):
            owner = "a user's model" if is_users(result) else "fastbreak's own model"
            raise InputError(f"model is {model.name} here, but the result was made by {owner} {name}")
        return model
    if isinstance(name, _LiveName):
        return name.model
    if _needs_naming(result):
        raise _unnamed(name)
    return installed_model(name)


def model_to_show(result: xr.Dataset) -> Model:
    """Return the rows of a result's model, for a tool that runs nothing. No user's code is imported."""
    name = result.attrs.get("model")
    if isinstance(name, _LiveName):
        return name.model
    if is_users(result):
        return _as_recorded(result)
    return built_in_models().get(str(name)) or any_built_in()


def model_to_copy(result: xr.Dataset, named: ModelName | None) -> Model:
    """Return the model of a result for a tool that needs to run it only if its code has changed."""
    if named is None and _needs_naming(result):
        return _as_recorded(result)
    return model_to_run(result, named)


def _needs_naming(result: xr.Dataset) -> bool:
    is_installed = is_from_another_package(result.attrs.get("model"))
    return is_users(result) and ("model_origin" in result.attrs or not is_installed)


def _unnamed(name: object) -> InputError:
    return InputError(
        f"the result was made by the model {name}, and fastbreak runs no code that a result names: "
        f"give it again, as model={name} or --model FILE.py:{name}"
    )


@dataclass(frozen=True)
class _Absent:
    name: str

    def __call__(self, block: object) -> NoReturn:
        raise _unnamed(self.name)


def _as_recorded(result: xr.Dataset) -> Model:
    """A model with the rows and codes that a result shows, and no code. It is enough to copy the result."""

    def words(name: str) -> dict[str, Any]:
        attrs = result[name].attrs
        return {"description": str(attrs.get("long_name", "")), "units": str(attrs.get("units", "1"))}

    inputs = [
        name
        for name in dict.fromkeys(str(result.attrs.get("inputs", "")).split())
        if name in result.coords and can_name_a_row(name)
    ]
    parameters = [Parameter(n, None, Domain(whole=result[n].dtype.kind == "i"), **words(n)) for n in inputs]
    flag_name = "regime" if "regime" in result else "status"
    flag = result[flag_name].attrs if flag_name in result else {}
    pairs = zip(flag.get("flag_values", ()), flag.get("flag_meanings", "").split(), strict=False)
    codes = {int(code): meaning for code, meaning in pairs if code >= 0}
    # An analysis has other variables, which are no results of the model.
    results = [
        Result(name, **words(name)) for name in map(str, result.data_vars) if flag and can_name_a_row(name)
    ]
    name = re.sub(r"[^\w-]", "_", str(result.attrs.get("model"))).lstrip("-") or "unnamed"
    title = str(result.attrs.get("title", ""))
    solver = Solver(_Absent(name), inputs, codes or ("ok",), cost=1e-8, title=title, flag=flag_name)
    return Model(name, parameters, results, solver)
