"""How bad input is refused."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path

from fastbreak_sweeps.errors import InputError, if_readable, without_passwords

__all__ = ["InputError", "if_readable", "naming", "unknown", "without_passwords"]


def unknown(kind: str, name: object, allowed: Iterable[str]) -> InputError:
    """The error for a name that is not among `allowed`, with the nearest one if any is near."""
    names = list(allowed)
    near = get_close_matches(str(name).lower().replace("-", "_"), names, n=1)
    advice = f"did you mean {near[0]!r}?" if near else f"choose from {', '.join(names)}"
    return InputError(f"unknown {kind} {name!r}: {advice}")


@contextmanager
def naming(file: Path | str) -> Iterator[None]:
    """Put the file's name before whatever is refused in it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
