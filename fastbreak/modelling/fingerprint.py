"""Hashes a function together with all that it calls and reads.

It follows the objects in memory, and not their files, so it sees what would really run, in a notebook too.
Comments, docstrings, line numbers and the name of the file do not count.
"""

import dis
import hashlib
import inspect
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cached_property
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

from fastbreak.modelling.user_code import OUR_PACKAGES, is_installed, module_of, package_of

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, type(Ellipsis))
_DEEPEST = 60  # an object may lead into all of a library's state


def names_in(code: CodeType) -> list[str]:
    """The globals and attributes that some code names, in its inner functions and for `getattr` too."""
    inner = [name for each in code.co_consts if isinstance(each, CodeType) for name in names_in(each)]
    quoted = [each for each in code.co_consts if isinstance(each, str) and each.isidentifier()]
    return list(dict.fromkeys([*code.co_names, *quoted, *inner]))


def code_summary(code: CodeType) -> tuple[Any, ...]:
    """All of some code that decides what it does, in a form whose `repr` is the same in every process."""
    constants = list(map(_constant, code.co_consts))
    if code.co_flags & inspect.CO_NEWLOCALS:  # a function, whose docstring comes first and is never loaded
        constants[:1] = constants[:1] if _loads_first_constant(code) else [None]
    elif "__doc__" in code.co_names[:4]:  # a module, or a class, whose name comes before its docstring
        constants[int(code.co_name != "<module>")] = None
    steps, arguments = code.co_code, (code.co_argcount, code.co_kwonlyargcount, code.co_varnames)
    return steps, code.co_exceptiontable, constants, code.co_names, arguments


def _constant(value: object) -> object:
    if isinstance(value, frozenset):  # its order differs from process to process
        return sorted(map(repr, value))
    return code_summary(value) if isinstance(value, CodeType) else value


def _loads_first_constant(code: CodeType) -> bool:
    steps = code.co_code
    return any(not steps[at + 1] and steps[at] in dis.hasconst for at in range(0, len(steps), 2))


def is_dispatcher(value: object) -> bool:
    """Say whether a value is a function that `numba.njit` made, without importing Numba."""
    return hasattr(type(value), "recompile") and isinstance(getattr(value, "py_func", None), FunctionType)


def is_caching(value: object) -> bool:
    """Say whether a value is a function that `functools.lru_cache` made."""
    return hasattr(type(value), "cache_clear") and hasattr(value, "__wrapped__")


def fixed_signatures(dispatcher: Any) -> list[Any]:
    """The signatures that a compiled function was declared with, to which it casts what it is given."""
    return [] if getattr(dispatcher, "_can_compile", True) else list(dispatcher.nopython_signatures)


class Fingerprint:
    """What some values are made of.

    Code of fastbreak is only listed, since its files stand for it. A library counts by its version, and by
    the functions and numbers that are named. The package of the first other code that is met is the model's
    own, and is followed like the user's files, even if it is installed.

    Attributes:
        our_modules: the modules of fastbreak that were met.
        own_modules: those that were followed.
        frozen: the compiled and the caching functions that were met, each after those that it calls. They
            keep to the constants that they first saw.
    """

    def __init__(self, *values: object) -> None:
        self.our_modules: set[str] = set()
        self.own_modules: set[str] = set()
        self.frozen: list[Any] = []
        self._hash, self._depth = hashlib.sha256(), 0
        self._own_package: str | None = None
        self._seen: dict[object, tuple[int, object]] = {}  # it holds each value, so that no id is used again
        self._add(values, ())

    @property
    def digest(self) -> str:
        return self._hash.hexdigest()[:16]

    @property
    def dispatchers(self) -> list[Any]:
        return list(filter(is_dispatcher, self.frozen))

    def _note(self, *parts: object) -> None:
        self._hash.update(repr(parts).encode())

    def _add(self, value: Any, names: tuple[str, ...]) -> None:
        """`names` are those in the code that holds the value. They say which parts of a module it reads."""
        if type(value) in _PLAIN:
            return self._note(value)
        if type(value) is not tuple:  # whether two equal tuples are one object is up to the compiler
            key = (id(value), names if isinstance(value, ModuleType) else ())
            if key in self._seen:
                return self._note("again", self._seen[key][0])
            self._seen[key] = (len(self._seen), value)
        if self._depth < _DEEPEST:
            self._depth += 1
            for part in self._parts(value, names):
                self._add(part, tuple(names_in(value.__code__)) if type(value) is FunctionType else names)
            self._depth -= 1
            self._note("end")

    def _parts(self, value: Any, names: tuple[str, ...]) -> Iterator[object]:
        numpy = sys.modules.get("numpy")
        if numpy and isinstance(value, numpy.ndarray | numpy.generic) and type(value).__module__ == "numpy":
            self._note(str(value.dtype), value.shape)
            yield value.tolist() if value.dtype.hasobject else hashlib.sha256(value.tobytes()).digest()
        elif type(value) in (tuple, list):
            yield from value
        elif type(value) in (set, frozenset):
            yield from sorted(value, key=repr)
        elif type(value) in (dict, MappingProxyType):
            yield from list(value.items())
        elif isinstance(value, Enum):
            yield value.value
        elif isinstance(value, FunctionType):
            yield from self._function_parts(value)
        elif isinstance(value, ModuleType):
            yield from self._module_parts(value, names)
        elif isinstance(value, type):
            yield from self._class_parts(value)
        elif is_dispatcher(value):
            yield from (value.py_func, value.targetoptions, repr((value.locals, fixed_signatures(value))))
            self.frozen.append(value)
        else:
            yield from _object_parts(value)
            if is_caching(value) or (
                package_of(module_of(type(value))) == "numba" and hasattr(value, "__wrapped__")
            ):
                self.frozen.append(value)

    def _follows(self, module: str | ModuleType, *, is_code: bool = False) -> bool:
        """Say whether a module is the user's, and note what stands for it if it is not."""
        name = module if isinstance(module, str) else module.__name__
        package = package_of(name)
        if package in OUR_PACKAGES:
            self.our_modules.add(name)
            return False
        if is_code and self._own_package is None and package not in sys.stdlib_module_names:
            self._own_package = package
        if package == self._own_package or not is_installed(module):
            self.own_modules.add(name)
            return True
        self._note(name, str(getattr(sys.modules.get(package), "__version__", "")))
        return False

    def _function_parts(self, function: FunctionType) -> Iterator[object]:
        module, code = module_of(function), function.__code__
        is_own = self._follows(module, is_code=not hasattr(function, "__wrapped__"))
        self._note(code_summary(code) if package_of(module) not in OUR_PACKAGES else function.__qualname__)
        for cell in function.__closure__ or ():  # a library's decorator may hold a function of the user's
            with suppress(ValueError):
                if is_own or callable(cell.cell_contents):
                    yield cell.cell_contents
        if is_own:
            yield from (
                function.__defaults__,
                function.__kwdefaults__,
                *_imported(code, function.__globals__),
            )
            yield from ((name, function.__globals__[name]) for name in globals_in(code, function.__globals__))

    def _module_parts(self, module: ModuleType, names: tuple[str, ...]) -> Iterator[object]:
        is_own = self._follows(module)
        # Code that is handed a user's module may read any of its numbers.
        numbers = [name for name, each in vars(module).items() if is_own and isinstance(each, int | float)]
        for name in dict.fromkeys([*names, *numbers]):
            with warnings.catch_warnings(action="ignore"), suppress(Exception):
                part = getattr(module, name)
                if is_own or isinstance(part, int | float | FunctionType | ModuleType) or is_dispatcher(part):
                    yield name, part

    def _class_parts(self, kind: type) -> Iterator[object]:
        self._note(kind.__name__)
        if self._follows(module_of(kind), is_code=callable(vars(kind).get("__call__"))):
            yield kind.__bases__
            for name, part in list(vars(kind).items()):  # the walk may add `__slotnames__` to it
                is_method = isinstance(part, FunctionType | staticmethod | classmethod)
                if is_method or not name.startswith(("__", "_abc")):
                    yield name, part


def globals_in(code: CodeType, namespace: Mapping[str, Any]) -> list[str]:
    """The globals that some code reads. An attribute that only shares a name with one does not count."""
    read = [step.argval for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
    for inner in code.co_consts:
        read += globals_in(inner, namespace) if isinstance(inner, CodeType) else ()
    return [name for name in dict.fromkeys(read) if name in namespace]


def _imported(code: CodeType, namespace: dict[str, Any]) -> Iterator[ModuleType]:
    """The modules that a function imports as it runs."""
    from fastbreak_kernels.sources import import_statements  # it reads every kernel's file

    for name, members, dots in import_statements(code):
        with suppress(ImportError):
            yield __import__(name, namespace, None, members, dots)


def _object_parts(value: Any) -> Iterator[object]:
    """The class of any other object, with the function that it wraps, or else the state that it pickles."""
    yield type(value)
    if isinstance(value, MethodType):
        yield from (value.__func__, value.__self__)
    elif isinstance(value, property | cached_property):
        yield value.fget if isinstance(value, property) else value.func
    elif is_dataclass(value) and package_of(module_of(type(value))) in OUR_PACKAGES:
        yield from (getattr(value, field.name) for field in fields(value))  # and not what it has cached
    elif callable(value) and is_installed(module_of(type(value))) and hasattr(value, "__wrapped__"):
        yield value.__wrapped__
    elif isinstance(value, classmethod):
        yield value.__func__
    else:
        with suppress(Exception):  # such as a lock or an open file, of which only the class counts
            state = value.__reduce_ex__(4)
            yield (
                state
                if isinstance(state, str)
                else [list(p) if isinstance(p, Iterator) else p for p in state]
            )
