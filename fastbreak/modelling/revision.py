"""Tells which code computes a result, so that a resumed scan and a cluster's workers can be checked."""

import ast
import hashlib
import platform
import sys
from collections.abc import Callable, Iterator
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path

import fastbreak_kernels
from fastbreak.modelling.solver import Settings, Solver
from fastbreak.version import __version__
from fastbreak_sweeps import Block

_KERNELS = fastbreak_kernels.__name__
_PACKAGES = ("fastbreak", _KERNELS)


def root_modules(solver: Solver, settings: Settings) -> frozenset[str]:
    """The modules of a solver's `solve`, and of the objects that it is handed."""
    handed = [Block, *map(type, settings.courses.values()), *map(type, settings.values.values())]
    ours = [kind.__module__ for kind in handed if kind.__module__.startswith("fastbreak")]
    return frozenset([*_modules_of(solver.solve), *ours])


@cache
def code_revision(roots: frozenset[str]) -> str:
    """A hash of the code in these modules and in all of ours that they import.

    Comments, docstrings, layout and line ends do not count. Nor does an import inside a function, unless
    it is of a kernel, since that is how a solver reaches its SciPy reference.
    """
    code: dict[str, str] = {}
    waiting = list(roots)
    while waiting:
        module = waiting.pop()
        if module not in code and (path := _source_of(module)):
            tree = _without_docstrings(ast.parse(path.read_bytes()))
            code[module] = ast.unparse(tree)
            waiting += _imports(tree)
    return hashlib.sha256(repr(sorted(code.items())).encode()).hexdigest()[:16]


@cache
def package_versions() -> str:
    packages = ("numba", "numpy", "scipy", "xarray", "dask", "netCDF4")
    found = [f"{name} {version(name)}" for name in packages]
    return ", ".join([f"fastbreak {__version__}", f"python {platform.python_version()}", *found])


def _modules_of(function: Callable[..., object]) -> Iterator[str]:
    if not isinstance(function, partial):
        yield function.__module__
        return
    yield from _modules_of(function.func)
    for argument in function.args:
        if isinstance(argument, Solver):  # as when physical units wrap a solver
            yield from _modules_of(argument.solve)


def _folder_of(package: str) -> Path:
    return Path(str(sys.modules[package].__file__)).parent


def _source_of(module: str) -> Path | None:
    """The file of a module, found without importing it. None if the name is that of a function or class."""
    package, *parts = module.split(".")
    place = _folder_of(package).joinpath(*parts)
    return next((path for path in (place / "__init__.py", place.with_suffix(".py")) if path.is_file()), None)


def _without_docstrings(tree: ast.Module) -> ast.Module:
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node):
            del node.body[0]
    return tree


def _imports(tree: ast.Module) -> Iterator[str]:
    """The names that may be modules of ours, among all that a module imports."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module:
            names = [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        else:
            continue
        followed = _PACKAGES if node in tree.body else (_KERNELS,)
        yield from (name for name in names if name.partition(".")[0] in followed)
