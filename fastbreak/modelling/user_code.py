"""Tells a user's code from ours and from a library's, and reports its errors with the user's own line."""

import inspect
import linecache
import site
import sys
import sysconfig
import textwrap
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache, partial
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from fastbreak.core.errors import InputError

OUR_PACKAGES = ("fastbreak", "fastbreak_kernels", "fastbreak_sweeps")


def package_of(module: str) -> str:
    return module.partition(".")[0]


def module_of(function: Any) -> str:
    """The module in which a function, a class or an object's class was written."""
    while isinstance(function, partial):
        function = function.func
    if inspect.isfunction(function):  # a decorator may have changed `__module__`
        return str(function.__globals__.get("__name__", "__main__"))
    return str(getattr(function, "__module__", None) or type(function).__module__)


def is_ours(function: object) -> bool:
    return package_of(module_of(function)) in OUR_PACKAGES


def is_installed(module: str | ModuleType) -> bool:
    """Say whether a module is Python's own or an installed library's, and not a file of the user's."""
    found = sys.modules.get(module) if isinstance(module, str) else module
    if found is None or found.__name__ == "__main__":
        return False
    file = vars(found).get("__file__") or next(iter(vars(found).get("__path__", ())), None)
    return _is_library_file(file) if file else package_of(found.__name__) in sys.stdlib_module_names


@cache
def _is_library_file(file: str) -> bool:
    homes = [
        *map(sysconfig.get_path, ("stdlib", "platstdlib", "purelib", "platlib")),
        *site.getsitepackages(),
    ]
    path = Path(file).resolve()
    return file.startswith("<frozen") or (
        not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
        or any(path.is_relative_to(Path(home).resolve()) for home in homes)
    )


def source_of(function: Any) -> str:
    """The text of a function as it was when this was first asked, or a line that says that it is unknown."""
    if isinstance(text := getattr(function, "source_text", None), str):  # of a solver of several functions
        return text
    while isinstance(function, partial):
        function = function.func
    function = inspect.unwrap(function)
    code = getattr(function, "__code__", None) or getattr(type(function).__call__, "__code__", None)
    return _source(code and code.co_filename, code, id(code))


@lru_cache(maxsize=1024)
def _source(file: str | None, code: CodeType | None, identity: int) -> str:
    try:
        linecache.checkcache(file)
        return textwrap.dedent(inspect.getsource(code))  # type: ignore[arg-type]
    except (OSError, TypeError, SyntaxError):
        return "# Python kept no text of this function.\n"


def quoted_line(file: str, line: int) -> str:
    text = linecache.getline(file, line).strip()
    return f"{Path(file).name}, line {line}" + (f": {text}" if text else "")


def described(error: BaseException) -> str:
    """An exception in a line, and below it the last line of the user's that led to it."""
    frames = [
        (frame.f_code.co_filename, line, is_installed(module))
        for frame, line in traceback.walk_tb(error.__traceback__)
        if package_of(module := str(frame.f_globals.get("__name__"))) not in OUR_PACKAGES
    ]
    # A model that is installed has no other lines, and the first is then its own.
    places = [frame[:2] for frame in frames if not frame[2]] or [frame[:2] for frame in frames[1:2]]
    message = str(error)
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        message, places = error.msg, [(error.filename, error.lineno)]
    first = next(iter(message.strip().splitlines()), "")
    cause = first if isinstance(error, InputError) else f"{type(error).__name__}: {first}".removesuffix(": ")
    return cause + (f"\n  {quoted_line(*places[-1])}" if places else "")


@contextmanager
def blaming(what: str) -> Iterator[None]:
    """Turn an error in a user's code into bad input, so that it is not taken for a bug of ours."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise InputError(f"{what}: {described(error)}") from error
