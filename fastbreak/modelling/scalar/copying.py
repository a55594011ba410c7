"""Copies a function that Numba is to compile, together with the helpers and constants that it reads."""

from collections.abc import Callable
from types import CellType, FunctionType, ModuleType
from typing import Any

import numpy as np

from fastbreak.modelling.fingerprint import Fingerprint, fixed_signatures, globals_in, is_dispatcher, names_in
from fastbreak.modelling.shipping import compiled_afresh
from fastbreak.modelling.user_code import module_of

# Makes what stands for a copied function, given the compiled function that the original was, if any.
Wrap = Callable[[FunctionType, Any], Any]


def as_it_was(function: FunctionType, dispatcher: Any) -> Any:
    return function if dispatcher is None else compiled_afresh(dispatcher)(function)


def as_plain_python(function: FunctionType, dispatcher: Any) -> Any:
    return function


def copied(function: Any, wrap: Wrap = as_it_was) -> Any:
    """Return a copy that later changes to the user's globals do not reach, with `wrap` on each function.

    Functions, modules, arrays and tuples are copied, which is all that Numba can read and a user can change.
    """
    return _Copier(Fingerprint(function).own_modules, wrap).copy(function, [])


class _Copier:
    def __init__(self, own_modules: set[str], wrap: Wrap) -> None:
        self._own, self._wrap = own_modules, wrap
        self._copies: dict[object, Any] = {}
        self._namespaces: dict[int, dict[str, Any]] = {}

    def copy(self, value: Any, names: list[str]) -> Any:
        if isinstance(value, ModuleType) and value.__name__ in self._own:
            return self._module(value, names)
        if id(value) in self._copies:
            return self._copies[id(value)]
        # One with signatures is compiled already, and casts its numbers to them.
        function = value.py_func if is_dispatcher(value) and not fixed_signatures(value) else value
        if isinstance(function, FunctionType) and module_of(function) in self._own:
            return self._function(function, value)
        if type(value) is tuple:
            return tuple(self.copy(each, names) for each in value)
        return value.copy() if type(value) is np.ndarray else value

    def _module(self, module: ModuleType, names: list[str]) -> ModuleType:
        """Copy the parts of a module that are named. Under a name that is not Python's, it pickles whole."""
        new: ModuleType = self._copies.setdefault(id(module), ModuleType(f"copy of {module.__name__}"))
        if (key := (id(module), *names)) not in self._copies:
            self._copies[key] = new
            vars(new).update(
                {name: self.copy(vars(module)[name], names) for name in names if name in vars(module)}
            )
        return new

    def _function(self, old: FunctionType, original: Any) -> Any:
        code, names, read = old.__code__, names_in(old.__code__), old.__globals__
        namespace = self._namespaces.setdefault(
            id(read), {key: read[key] for key in ("__name__", "__package__", "__builtins__") if key in read}
        )
        cells = tuple(CellType() for _ in old.__closure__ or ())
        new = FunctionType(code, namespace, old.__name__, None, cells)
        new.__defaults__, new.__kwdefaults__ = self.copy((old.__defaults__, old.__kwdefaults__), names)
        # It is noted before its parts, since they may lead back to it.
        self._copies[id(original)] = self._wrap(new, None if original is old else original)
        for cell, held in zip(cells, old.__closure__ or (), strict=True):
            cell.cell_contents = self.copy(held.cell_contents, names)
        namespace.update({name: self.copy(read[name], names) for name in globals_in(code, read)})
        return self._copies[id(original)]
