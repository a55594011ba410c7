"""`fastbreak export`."""

from __future__ import annotations

import bz2
import gzip
import lzma
import math
import os
import re
import stat
import sys
import warnings
from codecs import iterencode
from collections.abc import Callable, Iterable
from contextlib import nullcontext, suppress
from functools import partial
from io import UnsupportedOperation
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import click

from fastbreak.cli.options import json_option, overwrite_option, sel_option, variables_option
from fastbreak.cli.output import plain, say, say_json
from fastbreak.core.errors import InputError
from fastbreak.results.saving import check_output, draft_of

if TYPE_CHECKING:
    import xarray as xr

SPREADSHEET_ROWS = 2**20
_BYTES_A_CELL = 2  # at the very least, unless compressed

# Each wraps an open file. The gzip header gets no name or time, so that the same rows give the same file.
_COMPRESSORS: dict[str, Callable[[IO[bytes]], Any]] = {
    ".gz": partial(gzip.GzipFile, "", "wb", 6, mtime=0),
    ".bz2": partial(bz2.BZ2File, mode="wb"),
    ".xz": partial(lzma.LZMAFile, mode="wb", preset=1),
}
_DELIMITERS = {".csv": ",", ".txt": ",", "": ",", ".tsv": "\t"}
_UNUSUAL = re.compile(r"[^\t\n\r -~]+")


@click.command("export")
@click.argument("file", type=click.Path())
@click.option("-o", "--out", type=click.Path(path_type=Path), metavar="FILE.csv", help="[default: stdout]")
@sel_option
@variables_option
@click.option("--fixed", is_flag=True, help="Add a column for each parameter that the scan held fixed.")
@overwrite_option
@json_option
def command(
    file: str,
    out: Path | None,
    sel: tuple[str, ...],
    variables: list[str] | None,
    fixed: bool,
    overwrite: bool,
    as_json: bool,
) -> None:
    """Write a result, or a selection from it, as CSV with one point a row.

    A name that ends in .tsv gets tabs, and one that ends in .gz, .bz2 or .xz is compressed.

    \b
      fastbreak export scan.nc --sel mu=1 --sel beta=0.2..0.5 -o slice.csv
    """
    from fastbreak.api.sweep import open_sweep
    from fastbreak.results.csv import csv_pieces, headings, is_ascii, row_sizes
    from fastbreak.results.datasets import as_result
    from fastbreak.results.select import parse_selection, select
    from fastbreak_sweeps import reporting

    out = None if str(out) == "-" else out
    if as_json and not out:
        raise InputError("--json needs -o FILE.csv, since the rows would otherwise go to stdout too")
    with open_sweep(file) as opened:
        whole = as_result(opened)
        result = select(_numbered(whole, parse_selection(sel)), sel)
        columns = _columns(whole, variables, fixed)
        rows = math.prod(row_sizes(result, columns).values())
        if not out:
            _print(csv_pieces(result, columns))
            return
        compressed = out.suffix.lower() in _COMPRESSORS
        _check_target(out, file, overwrite, 0 if compressed else rows * len(columns) * _BYTES_A_CELL)
        delimiter = _delimiter(out.with_suffix("") if compressed else out)
        with reporting(True) as report:
            pieces = csv_pieces(result, columns, lambda done: report(done, rows), delimiter)
            # Excel takes a file for UTF-8 only if it starts with the mark.
            _write(out, pieces, "ascii" if is_ascii(result, columns) else "utf-8-sig")
    if as_json:
        say_json({"path": out, "rows": rows, "columns": headings(result, columns)})
    else:
        too_long = f", more than a spreadsheet's {SPREADSHEET_ROWS:,}" if rows >= SPREADSHEET_ROWS else ""
        say(f"{out}: {rows:,} row{'s' * (rows != 1)}{too_long}")


def _numbered(whole: xr.Dataset, picked: Iterable[str]) -> xr.Dataset:
    """Give a picked dimension with no coordinate its positions as one, so that the rows keep them."""
    bare = [dim for dim in picked if dim in whole.dims and dim not in whole.coords]
    return whole.assign_coords({dim: whole[dim].values for dim in bare})


def _columns(whole: xr.Dataset, variables: list[str] | None, fixed: bool) -> list[str]:
    """List all that varies in the scan, even if the selection fixes it, then the results, then the flag."""
    from fastbreak.results.codes import flag_of
    from fastbreak.results.datasets import check_variable, grid_sizes, shown_coords

    flag = [] if (found := flag_of(whole)) is None else [str(found.name)]
    wanted = [check_variable(whole, name) for name in variables or whole.data_vars]
    if not wanted:
        raise InputError("the result has no variable to export")
    dims = grid_sizes(whole, wanted)
    if "analysis" in whole.attrs and not flag and all(whole[name].ndim < len(dims) for name in wanted):
        widest = max(wanted, key=lambda name: whole[name].ndim)
        raise InputError(
            "these variables lie along different dimensions, so they make no one table: "
            f"give --variables, such as {widest}"
        )
    coords = [
        name
        for name, coord in shown_coords(whole).items()
        if (coord.ndim or fixed) and all(dim in dims for dim in coord.dims)
    ]
    return list(dict.fromkeys([*dims, *coords, *(name for name in wanted if name not in flag), *flag]))


def _check_target(out: Path, source: str, overwrite: bool, least_bytes: int) -> None:
    from fastbreak_sweeps import free_disk, in_bytes

    if out.suffix.lower() in (".nc", ".zarr", ".xlsx", ".xls"):
        raise InputError(f"-o is {out}, but export writes CSV: give a name such as {out.stem}.csv")
    check_output(out, source, overwrite)
    if least_bytes > (free := free_disk(out.parent)):
        raise InputError(
            f"{out} would take more than {in_bytes(least_bytes)}, but {in_bytes(free)} is free: "
            "narrow it with --sel or --variables"
        )


def _delimiter(name: Path) -> str:
    suffix = name.suffix.lower()
    if suffix not in _DELIMITERS:
        warnings.warn(
            f"the output is plain CSV, whatever {suffix} suggests: export knows .csv and .tsv, "
            f"each also with {', '.join(_COMPRESSORS)}",
            stacklevel=2,
        )
    return _DELIMITERS.get(suffix, ",")


def _write(out: Path, pieces: Iterable[str], encoding: str) -> None:
    compressor = _COMPRESSORS.get(out.suffix.lower(), nullcontext)
    with draft_of(out) as draft, draft.open("wb") as raw, compressor(raw) as file:
        file.writelines(iterencode(pieces, encoding))


def _print(pieces: Iterable[str]) -> None:
    """Spell out the control characters of labels, unless stdout is a file: a pipe may end in a terminal."""
    is_file = False
    with suppress(UnsupportedOperation):
        is_file = stat.S_ISREG(os.fstat(sys.stdout.fileno()).st_mode)
    for piece in pieces:
        if sys.stdout.isatty():
            say(piece.removesuffix("\n"))
            continue
        if not is_file:
            piece = _UNUSUAL.sub(lambda found: plain(found[0]), piece)
        rest = memoryview(piece.encode())
        while rest:  # an unbuffered stream may take only part, and fails only on the next write
            rest = rest[sys.stdout.buffer.write(rest) :]
