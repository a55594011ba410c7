"""Finds models. An installed package offers its own through entry points, and so does fastbreak."""

import hashlib
import linecache
import sys
import tomllib
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any

from fastbreak.core.errors import InputError, unknown
from fastbreak.modelling.model import Model
from fastbreak.modelling.quantities import Parameter, Result
from fastbreak.modelling.user_code import blaming, package_of

GROUP = "fastbreak.models"
DEFAULT_MODEL = "optimize"

ModelName = str | Model


@cache
def offered() -> dict[str, list[EntryPoint]]:
    """The entry points by name, ours first. Nothing is imported."""
    entries = list(entry_points(group=GROUP))
    project = Path(__file__).parents[2] / "pyproject.toml"
    if not any(map(_is_ours, entries)) and project.is_file():  # a checkout that is run without installing it
        listed = tomllib.loads(project.read_text("utf-8"))["project"]["entry-points"][GROUP]
        entries += [EntryPoint(name, value, GROUP) for name, value in listed.items()]
    found: dict[str, list[EntryPoint]] = {}
    for entry in sorted(entries, key=lambda entry: (not _is_ours(entry), entry.module)):
        found.setdefault(entry.name, []).append(entry)
    return found


def _is_ours(entry: EntryPoint) -> bool:
    return package_of(entry.module) == "fastbreak"


def installed_model(name: object) -> Model:
    """Return the model that an installed package offers under this name. No other code is ever loaded."""
    if not (isinstance(name, str) and name in offered()):
        raise unknown("model", name, offered())
    first, *others = offered()[name]
    if not _is_ours(first) and (rivals := [each.value for each in others if each.value != first.value]):
        raise InputError(f"two packages offer a model {name!r}: name it as {first.value} or {rivals[0]}")
    with blaming(f"the installed model {name} cannot be loaded from {first.value}"):
        model = first.load()
    if _checked(model, first.value).name != name:
        raise InputError(f"the entry point {name!r} gives the model {model.name!r}: give both one name")
    return model


def is_from_another_package(name: object) -> bool:
    return str(name) in offered() and not _is_ours(offered()[str(name)][0])


def is_offered(model: Model) -> bool:
    """Say whether the model's name alone will find it again."""
    entries = offered().get(model.name, ())[:1]
    return any(getattr(sys.modules.get(each.module), each.attr or "", None) is model for each in entries)


def find_model(named: object, folder: Path = Path()) -> Model:
    """Return the model that a user names: a Model, an installed name, `file.py:name` or `module:name`.

    This may run any code, so a name that a stored result holds must go to `installed_model` instead.

    Args:
        folder: where a file's path starts from.
    """
    if isinstance(named, Model):
        return named
    if callable(named) and package_of(str(getattr(named, "__module__", ""))) == "fastbreak":
        return installed_model(getattr(named, "__name__", named))  # such as `fb.race`
    if callable(named):
        return _checked(named, getattr(named, "__name__", "model"))
    if not (isinstance(named, str) and ":" in named):
        if str(named).endswith(".py"):
            raise InputError(f"model is {named}, but must name the model in that file too: {named}:NAME")
        return installed_model(named)
    place, _, name = named.rpartition(":")
    if place.endswith(".py"):
        module = _run_file(folder / Path(place).expanduser())
    else:
        with blaming(f"{place} cannot be imported"):
            module = import_module(place)
    if not hasattr(module, name):
        if models := [key for key, each in vars(module).items() if isinstance(each, Model)]:
            raise InputError(f"in {place}, {unknown('model', name, models)}")
        raise InputError(f"{place} has no model: put @fastbreak.model before a function in it")
    return _checked(getattr(module, name), named)


def _checked(model: Any, name: str) -> Model:
    if not isinstance(model, Model):
        advice = ": put @fastbreak.model before it" if callable(model) else ""
        raise InputError(f"{name} is a {type(model).__name__}, but must be a model{advice}")
    return model


def _run_file(path: Path) -> ModuleType:
    """Run a file afresh, as a module that can import the files beside it."""
    if not path.is_file():
        raise InputError(f"the model's file {path} does not exist")
    file = path.resolve()
    module = ModuleType(f"model_file_{hashlib.sha256(bytes(file)).hexdigest()[:12]}")
    module.__file__, sys.modules[module.__name__] = str(file), module
    linecache.checkcache(str(file))
    sys.path.insert(0, str(file.parent))
    try:
        with blaming(f"{path} cannot be run"):
            exec(compile(decode_source(file.read_bytes()), file, "exec", dont_inherit=True), vars(module))
    finally:  # from now on its folder must not hide a library
        sys.path.remove(str(file.parent))
        sys.path += [str(file.parent)] * (str(file.parent) not in sys.path)
    return module


@cache
def built_in_models() -> dict[str, Model]:
    models = [installed_model(name) for name, (first, *_) in offered().items() if _is_ours(first)]
    if not models:
        raise InputError("fastbreak's own models are not registered with Python: install fastbreak again")
    # Those of one folder stay together, in the order in which it declares them.
    homes = [sys.modules[offered()[model.name][0].module] for model in models]
    declared = [each for home in dict.fromkeys(homes) for each in vars(home).values()]
    return {each.name: each for each in declared if isinstance(each, Model) and each in models}


@cache
def any_built_in() -> Model:
    """All that any of fastbreak's own models takes and gives, for where no model has been named yet."""
    models = list(built_in_models().values())
    parts = ("parameters", "results", "traces", "options")
    rows: dict[str, Any] = {part: merged(getattr(model, part) for model in models) for part in parts}
    rows["parameters"] = [replace(row, unset=row.unset or "unset") for row in rows["parameters"]]
    return replace(models[0], **rows)


def known_rows(model: Model) -> dict[str, Parameter]:
    """A model's rows, and for one of ours those of the others too, so that it can say why it refuses them."""
    return {**any_built_in().rows, **model.rows} if model.is_built_in else model.rows


def built_in_descriptions() -> set[str]:
    model = any_built_in()
    rows: list[Parameter | Result] = [*model.parameters, *model.results, *model.traces]
    return {row.description for row in rows}


def merged(orders: Iterable[Iterable[Any]]) -> tuple[Any, ...]:
    """Put the rows of several models in one order that keeps each one's. A name keeps its first row."""
    order: list[Any] = []
    for rows in orders:
        place = len(order)
        for row in reversed(list(rows)):
            names = [each.name for each in order]
            if row.name in names:
                place = names.index(row.name)
            else:
                order.insert(place, row)
    return tuple(order)
