"""The errors for bad input. They are defined here because the engine cannot import fastbreak."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

_PASSWORD = re.compile(
    r"""
    ([a-z][a-z0-9+.-]+:[/\\]+[^\s/:]*:)  # a URL that was taken for a path has only one slash
    (?!\*\*\*@)
    (?:[^/\n]*@)?                       # the password as the standard has it, and also with spaces
    (?:[^\s"']*(?<!/)@)?                # or with a slash that should have been escaped
    (?<=@)
    """,
    re.VERBOSE | re.IGNORECASE,
)


def without_passwords(text: str) -> str:
    """Put stars in place of the password of every URL in a text."""
    return _PASSWORD.sub(r"\1***@", text) if "@" in text else text


class InputError(ValueError):
    """Bad input: a value, a request or a file that fastbreak refuses. The message names the cause."""

    __module__ = "fastbreak"  # where users find it, and so what a traceback should call it

    def __init__(self, *args: object) -> None:
        super().__init__(*(without_passwords(each) if isinstance(each, str) else each for each in args))


class AccessError(InputError):
    """A request to a store failed or was refused. That says nothing about what the store holds."""


@contextmanager
def if_readable() -> Iterator[None]:
    """Leave the block if a store is absent, foreign or damaged, but raise if it could not be asked."""
    try:
        yield
    except AccessError:
        raise
    except InputError:
        pass
