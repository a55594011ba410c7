"""The commands whose flags depend on the model that their arguments name."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import click

from fastbreak.cli.options import option_flags, parameter_options
from fastbreak.core.errors import InputError
from fastbreak.modelling.discovery import any_built_in, built_in_models, find_model, installed_model, offered
from fastbreak.modelling.model import Model


@dataclass(frozen=True)
class Chosen:
    """The model that --model names, and the one whose flags the command has."""

    named: Model | None
    flagged: Model


def chosen_model() -> Chosen:
    chosen: Chosen = click.get_current_context().meta[__name__]
    return chosen


def model_option(text: str) -> Any:
    return click.option("--model", metavar="NAME|FILE.py:NAME", help=text)


class ModelCommand(click.Command):
    """Adds the flags of the model that --model, a study or a result names, or else those of all of ours."""

    shows_parameters = False

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        text = _value_of("--model", args)
        named = None if text is None else find_model(text)
        model = named or next(filter(None, map(self.model_in, args)), None)
        flagged = any_built_in() if model is None or model.is_built_in else model
        ctx.meta[__name__] = Chosen(named or model, flagged)
        return super().parse_args(ctx, args)

    def model_in(self, argument: str) -> Model | None:
        return None

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        own = super().get_params(ctx)
        if (key := f"{__name__}.flags") not in ctx.meta:
            model = ctx.meta[__name__].flagged if __name__ in ctx.meta else any_built_in()
            blank = parameter_options(model, hidden=not self.shows_parameters)(lambda: None)
            flags = click.command()(option_flags(model.options)(blank)).params
            # A user's parameter may have the name of one of the command's own flags, which then keeps it.
            taken = {name for each in own for name in (each.name, *each.opts)}
            ctx.meta[key] = [each for each in flags if taken.isdisjoint([each.name, *each.opts])]
        return [*own[:-1], *ctx.meta[key], own[-1]]  # the last is --help


class SweepCommand(ModelCommand):
    shows_parameters = True

    def model_in(self, argument: str) -> Model | None:
        """Return the model of a study, or that of a result if it is another package's."""
        with suppress(OSError):  # such as a list of values that is too long for a file's name
            if argument.lower().endswith(".toml") and Path(argument).is_file():
                return _model_of_study(Path(argument))
            if Path(argument).exists() or Path(f"{argument}.part").exists():
                return _installed_model_of_result(argument)
        return None


def _value_of(flag: str, args: list[str]) -> str | None:
    values = [value for name, value in pairwise(args) if name == flag]
    values += [each.removeprefix(f"{flag}=") for each in args if each.startswith(f"{flag}=")]
    if len({*values}) > 1:
        raise InputError(f"{flag} is given {len(values)} times: give it once")
    return next(iter(values), None)


def _model_of_study(path: Path) -> Model | None:
    from fastbreak.core.errors import naming
    from fastbreak.studies.document import parse_study, read_study_text
    from fastbreak.studies.study import model_of_study

    try:
        document = parse_study(read_study_text(path))
    except InputError:  # it may be a rider's file. A study's faults are reported when it is read
        return None
    with naming(path):
        return (
            model_of_study(path, document)
            if ":" in document.get("model", "") or _is_others(document.get("model"))
            else None
        )


def _is_others(name: object) -> bool:
    return name in offered().keys() - built_in_models()


def _installed_model_of_result(path: str) -> Model | None:
    if not offered().keys() - built_in_models():
        return None
    from fastbreak_sweeps import describe

    try:
        attrs = describe(path).attrs
    except InputError:
        return None
    return (
        installed_model(attrs["model"])
        if _is_others(attrs.get("model")) and "model_origin" not in attrs
        else None
    )
