"""Finds the source files that some code is made of. It is the project's one walker of imports."""

import dis
import hashlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib.machinery import SourceFileLoader
from importlib.util import resolve_name
from itertools import takewhile
from pathlib import Path
from types import CodeType

ROOT = Path(__file__).parent


def _read(path: Path) -> bytes:
    with suppress(OSError):
        return path.read_bytes()
    return b""


_AT_IMPORT = {path: _read(path) for path in ROOT.rglob("*.py")}


def imported_modules(roots: Iterable[str], packages: Mapping[str, Path]) -> dict[str, CodeType]:
    """Return the code of these modules, and of all that they import from the packages in these folders.

    Nothing is run or parsed: the code comes from Python's own cache. An import inside a function counts
    only if it is of a kernel, since that is how a solver reaches its SciPy reference.
    """
    found: dict[str, CodeType] = {}
    seen, waiting = set(), list(roots)
    while waiting:
        name = waiting.pop()
        if name in seen or not (path := _file_of(name, packages)):
            continue
        seen.add(name)
        with suppress(SyntaxError):  # a file that cannot be compiled cannot have been imported
            if code := SourceFileLoader(name, str(path)).get_code(name):
                found[name], parent = code, name.rpartition(".")[0]
                waiting += [parent, *_imports(code, name if path.name == "__init__.py" else parent)]
    return found


def _file_of(module: str, packages: Mapping[str, Path]) -> Path | None:
    """The file of a module. None if it is in another package, or if the name is that of a function."""
    package, *parts = module.split(".")
    if package not in packages:
        return None
    place = packages[package].joinpath(*parts)
    return next((path for path in (place / "__init__.py", Path(f"{place}.py")) if path.is_file()), None)


def import_statements(code: CodeType) -> Iterator[tuple[str, tuple[str, ...], int]]:
    """The module, the members and the number of leading dots of each import that some code itself runs."""
    last, skipped_to = 2 * code.co_code[::2].rfind(dis.opmap["IMPORT_NAME"]), 0
    if last < 0:
        return
    wanted = takewhile(lambda step: step.offset <= last, dis.get_instructions(code))  # decoding is slow
    steps = [step for step in wanted if step.opname != "EXTENDED_ARG"]
    for first, second, third in zip(steps, steps[1:], steps[2:], strict=False):
        if first.argval == "TYPE_CHECKING" and first.opname == "LOAD_NAME":
            skipped_to = next((step.argval for step in (second, third) if "IF_FALSE" in step.opname), 0)
        elif third.opname == "IMPORT_NAME" and third.offset >= skipped_to:
            yield third.argval, second.argval or (), first.argval


def _imports(code: CodeType, package: str) -> Iterator[str]:
    """The names that may be modules, among all that some code imports."""
    for name, members, dots in import_statements(code):
        module = resolve_name("." * dots + name, package)
        yield from (module, *(f"{module}.{member}" for member in members))
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from (name for name in _imports(inner, package) if name.startswith(ROOT.name))


@cache
def _used_by(folder: Path) -> list[Path]:
    """The files of a folder, and every file of this package that they import, directly or not."""
    own = [path.relative_to(ROOT.parent).with_suffix("") for path in _AT_IMPORT if path.parent == folder]
    names = [".".join(path.parts).removesuffix(".__init__") for path in own]
    packages = {ROOT.name: ROOT}
    return sorted(filter(None, (_file_of(name, packages) for name in imported_modules(names, packages))))


def folder_digest(file: Path) -> str | None:
    """A hash of the sources behind the kernels in a file. It is the same in every copy of the package.

    It is None if the file is outside the package, or if a source has been edited since the package was
    imported, because nothing then says which version of it this process runs.
    """
    if file not in _AT_IMPORT or file not in (used := _used_by(file.parent)):
        return None
    digest = hashlib.sha256()
    for path in used:
        if _read(path) != _AT_IMPORT.get(path):
            return None
        digest.update(path.relative_to(ROOT).as_posix().encode() + b"\0" + _AT_IMPORT[path] + b"\0")
    return digest.hexdigest()
