"""Runs an analysis for a command, and saves or prints its answer."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fastbreak.cli.options import Command, json_option, overwrite_option, sel_option
from fastbreak.cli.output import say, say_json
from fastbreak.core.errors import InputError
from fastbreak.results.saving import check_answer_path, save_answer

if TYPE_CHECKING:
    import xarray as xr

Printer = Callable[["xr.Dataset"], None]


def output_options(command: Command) -> Command:
    out = click.option(
        "-o",
        "--out",
        type=click.Path(path_type=Path),
        metavar="FILE.nc",
        help="Save the answer, for plot and export to read. [default: print it]",
    )
    return out(overwrite_option(json_option(command)))


def answer_options(command: Command) -> Command:
    return sel_option(output_options(command))


def names_in(texts: Iterable[str]) -> list[str]:
    return [name.strip().replace("-", "_") for text in texts for name in text.split(",")]


def by_name(flag: str, texts: Sequence[str], read: Callable[[str], Any] = float) -> Any:
    """Read a repeatable flag that takes one VALUE for all, or NAME=VALUE for each.

    None if it is not given.
    """
    pairs = [text.rpartition("=")[::2] for text in texts]
    try:
        found = {name.strip().replace("-", "_"): read(value) for name, value in pairs}
    except InputError:
        raise
    except ValueError:
        found = {}
    if len(found) < len(pairs) or ("" in found and len(found) > 1):
        raise InputError(
            f"{flag} is {' '.join(texts)}, but must be one number, or NAME=NUMBER once for each name"
        )
    return found.get("", found or None)


def run_analysis(
    analyse: Callable[[Any], xr.Dataset],
    flags: Mapping[str, Any],
    chosen: Sequence[str] = (),
    printer: Printer | None = None,
) -> None:
    """Analyse FILE, or what `--sel` picks of it.

    An answer whose variables differ in shape has its own printer.
    """
    from fastbreak.api.sweep import open_sweep
    from fastbreak.results.datasets import as_result
    from fastbreak.results.select import select

    file, out = flags["file"], flags["out"]
    if flags["sel"] and file is None:
        raise InputError("--sel picks from a FILE, but none is given")
    if out:
        check_answer_path(out, file, flags["overwrite"])
    with open_sweep(file) if file else nullcontext() as opened:
        answer = analyse(None if opened is None else select(as_result(opened), flags["sel"]))
        if out:
            save_answer(answer, out)
        show(answer, out, flags["as_json"], chosen, printer)


def show(
    answer: xr.Dataset,
    out: Path | None,
    as_json: bool,
    chosen: Sequence[str] = (),
    printer: Printer | None = None,
) -> None:
    """Say where an answer was saved, or else print it."""
    from fastbreak.cli.models import MOST_JSON_POINTS
    from fastbreak.cli.results import answer_json, print_result, result_json, shape_in_words

    names = list(map(str, answer.data_vars))
    if out and as_json:
        say_json({"path": out, "dims": dict(answer.sizes), "variables": names})
    elif out:
        listed = ", ".join(names) if len(names) < 12 else f"{len(names)} variables"
        sizes = (answer[names[0]] if printer else answer).sizes  # the others' would make no one grid
        say(f"{out}: {listed} ({shape_in_words(sizes)})")
    elif (points := max(each.size for each in answer.data_vars.values())) > MOST_JSON_POINTS:
        raise InputError(
            f"the answer has {points:,} points, which is too many to print: give -o FILE.nc or --sel"
        )
    elif as_json:
        say_json((answer_json if printer else result_json)(answer.compute()))
    elif printer:
        printer(answer.compute())
    else:
        print_result(answer.compute(), "-o FILE.nc", chosen)
