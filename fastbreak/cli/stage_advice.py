"""What the commands that advise on one stage share: their flags, and how they print."""

import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from fastbreak.cli.course import route_options
from fastbreak.cli.options import (
    Command,
    given_keywords,
    json_option,
    option_flags,
    overwrite_option,
    parameter_options,
)
from fastbreak.cli.output import note, say, say_json
from fastbreak.inputs.options import COURSE
from fastbreak.modelling.model import Model
from fastbreak.modelling.options import Option

if TYPE_CHECKING:
    from fastbreak.advice.report import Advice

Kind = TypeVar("Kind", bound="Advice")

timetable_option = click.option(
    "--peloton-kmh",
    type=float,
    metavar="KMH",
    help="Find the tempo at which the peloton has this mean speed, as in the race's timetable.",
)


def document_option(flag: str, name: str, what: str) -> Callable[[Command], Command]:
    """Add a flag such as `--csv` that names a file to write, and `--overwrite` for it."""
    text = f"Write {what} to this file. An older one is replaced, and another file only with --overwrite."
    add = click.option(flag, name, type=click.Path(path_type=Path), metavar=f"FILE.{flag[2:]}", help=text)
    return lambda command: add(overwrite_option(command))


def stage_options(model: Model) -> Callable[[Command], Command]:
    """Add FILE, the flags for the output, and those of the model."""

    def decorate(command: Command) -> Command:
        for add in (
            parameter_options(model),
            option_flags(_but_course(model)),
            json_option,
            route_options,
        ):
            command = add(command)
        return command

    return decorate


def ask(advise: Callable[..., Kind], model: Model, flags: Mapping[str, Any], *own: str) -> Kind:
    """Call a public function with the flags of `stage_options`, the timetable, and those named in `own`."""
    from fastbreak.advice.report import AdviceWarning

    given = given_keywords(model, flags)
    given |= {name: flags[name] for name in ("smoothing_m", "track", "peloton_kmh", *own)}
    with warnings.catch_warnings(action="ignore", category=AdviceWarning):  # `give` prints them last
        return advise(flags["file"], **given)


def give(advice: "Advice", picture: Path | None, as_json: bool) -> None:
    """Print the advice with its warnings, and draw it if a picture is asked for."""
    if picture:
        from fastbreak.plots.saving import save

        note(f"wrote {save(advice.plot(), picture)}")
    if as_json:
        say_json(advice.to_dict())
    else:
        say(str(advice))
    for warning in advice.warnings:
        warnings.warn(warning, stacklevel=2)


def _but_course(model: Model) -> list[Option]:
    return [option for option in model.options if option.name != COURSE.name]
