"""The commands whose flags depend on the model that their arguments name."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import click

from fastbreak.cli.options import option_flags, parameter_options
from fastbreak.core.errors import InputError, naming
from fastbreak.modelling.discovery import (
    any_built_in,
    find_model,
    installed_model,
    is_from_another_package,
    offered,
)
from fastbreak.modelling.model import Model


@dataclass(frozen=True)
class Chosen:
    """The model that the arguments name, if any, and the one whose flags the command has."""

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
        words = [part for each in args for part in (each.split("=", 1) if each.startswith("--") else [each])]
        named = [value for flag, value in pairwise(words) if flag == "--model"]
        model = find_model(named[-1]) if named else self.model_in(words)
        flagged = any_built_in() if model is None or model.is_built_in else model
        ctx.meta[__name__] = Chosen(model, flagged)
        return super().parse_args(ctx, args)

    def model_in(self, words: list[str]) -> Model | None:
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

    def model_in(self, words: list[str]) -> Model | None:
        """Return the model of the study, or of the result to run again or extend, unless it is ours."""
        for before, word in pairwise(["", *words]):
            if before in ("-o", "--out") and "--extend" not in words:
                continue
            with suppress(OSError):  # such as a list of values that is too long for a file's name
                is_study = word.lower().endswith(".toml") and Path(word).is_file()
                if model := _model_of_study(Path(word)) if is_study else _model_of_result(word):
                    return model
        return None


def _model_of_study(path: Path) -> Model | None:
    from fastbreak.studies.document import parse_study, read_study_text
    from fastbreak.studies.study import model_of_study

    try:
        document = parse_study(read_study_text(path))
    except InputError:  # it may be a rider's file. A study's faults are reported when it is read
        return None
    with naming(path):
        model = model_of_study(path, document)
    return None if model is None or model.is_built_in else model


def _model_of_result(path: str) -> Model | None:
    is_there = any(Path(each).exists() for each in (path, f"{path}.part"))
    if not (is_there and any(map(is_from_another_package, offered()))):
        return None
    from fastbreak_sweeps import describe

    try:
        attrs = describe(path).attrs
    except InputError:
        return None
    is_installed = is_from_another_package(attrs.get("model")) and "model_origin" not in attrs
    return installed_model(attrs["model"]) if is_installed else None
