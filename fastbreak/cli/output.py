"""All that commands print goes through here, so that no control character or password reaches a terminal."""

import json
import math
import os
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import click

from fastbreak.core.errors import without_passwords

# C0 and C1 controls, line separators, the marks that reorder text, and bytes that were not decoded.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def plain(text: object) -> str:
    """One line of text, with each control character spelt as its escape."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], without_passwords(str(text)))


def say(text: str = "") -> None:
    """Print a result, of one line or several, on stdout."""
    click.echo("\n".join(map(plain, text.split("\n"))))


def note(text: str) -> None:
    """Print a remark on stderr."""
    click.echo(
        "\n".join(map(plain, text.split("\n"))), file=sys.stderr
    )  # which a progress bar may have wrapped


def say_json(value: object) -> None:
    """Print strict JSON, with null for NaN and the infinities. NumPy values and paths are welcome."""
    click.echo(json.dumps(_strict(value), indent=2, allow_nan=False, default=str))


def say_table(rows: Iterable[Sequence[object]], *, right: bool = False) -> None:
    """Print rows in columns, flush left unless `right`. Floats get six digits."""
    cells = [[shown(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    pad = str.rjust if right else str.ljust
    say("\n".join("  ".join(map(pad, row, widths)).rstrip() for row in cells))


def shown(value: object) -> str:
    """A value as a person wants to read it."""
    return f"{value:.6g}" if isinstance(value, float) else plain(value)


def _strict(value: Any) -> Any:
    if getattr(getattr(value, "dtype", None), "kind", "") in ("M", "m"):
        value = value.astype(str)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): _strict(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(each) for each in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value
