"""Flags that several commands share. Nothing heavy is imported until a flag is used."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import click

from fastbreak.core.errors import InputError
from fastbreak.modelling.discovery import known_rows
from fastbreak.modelling.model import Model
from fastbreak.modelling.options import LabelledInput, Option
from fastbreak.modelling.quantities import Parameter

Command = TypeVar("Command", bound=Callable[..., Any])

RANGES_HELP = (
    "A parameter takes a number (0.5), a list (0,1,10), a range with both ends included "
    "(start:stop:count) or a logarithmic one (log:start:stop:count). A list or a range is an axis."
)

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, for a program to read.")

overwrite_option = click.option("--overwrite", is_flag=True, help="Replace the output if it exists.")

sel_option = click.option(
    "--sel",
    multiple=True,
    metavar="NAME=VALUE",
    help="Pick a value of an axis (mu=1), several (mu=0,1) or all between two (beta=0.2..0.5). Repeatable.",
)

cases_option = click.option(
    "--cases",
    type=click.Path(path_type=Path),
    metavar="FILE.csv",
    help="Take one case a row from a table whose headings are parameters.",
)

variables_option = click.option(
    "--variables",
    multiple=True,
    metavar="NAME,...",
    callback=lambda context, flag, texts: (
        [name.strip() for text in texts for name in text.split(",")] or None
    ),
    help="Keep only these results; the regime or status is always kept. energy_used is given on request.",
)


CLUSTER = ("workers", "scheduler", "worker_timeout")


def cluster_options(command: Command) -> Command:
    for add in (
        click.option(
            "--worker-timeout", type=float, metavar="SECONDS", help="Stop after this long with no worker."
        ),
        click.option("--scheduler", metavar="ADDRESS", help="Compute on this dask.distributed cluster."),
        click.option(
            "--workers", type=int, metavar="N", help="Compute on N local processes, and not on threads."
        ),
    ):
        command = add(command)
    return command


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def parameter_options(model: Model, *, hidden: bool = False) -> Callable[[Command], Command]:
    """Add a flag for each parameter. The command gets a float, an array, or None if it is not given.

    Those that only our other models take are not in the help. They reach the model, which says why it
    refuses them.
    """

    def decorate(command: Command) -> Command:
        # Our models end with the parameters that are used most, and click lists the last flag added first.
        rows = list(known_rows(model).values())
        for row in rows if model.is_built_in else rows[::-1]:
            add = click.option(
                flag_of(row.name),
                row.name,
                multiple=True,
                metavar="VALUES",
                callback=partial(_values, row),
                hidden=hidden or row.name not in model.rows,
                help=row.help,
            )
            command = add(command)
        return command

    return decorate


def option_flags(options: Iterable[Option]) -> Callable[[Command], Command]:
    """Add the flags of these inputs that are not numbers, such as a model's `options`."""

    def decorate(command: Command) -> Command:
        for option in reversed([option for option in options if option.metavar]):
            for flag in reversed(option.flags):
                add = click.option(
                    flag_of(flag.name), type=flag.type, metavar=flag.metavar, help=flag.description
                )
                command = add(command)
            several = isinstance(option, LabelledInput)
            text = option.description.replace("`", "") + " Repeatable." * several
            add = click.option(flag_of(option.name), multiple=several, metavar=option.metavar, help=text)
            command = add(command)
        return command

    return decorate


def given_parameters(model: Model, flags: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords for a model: the parameter flags that were given."""
    # A user's parameter may share its name with a flag of the command's own.
    rows = known_rows(model) if model.is_built_in else typed_parameters()
    return {name: value for name, value in flags.items() if name in rows and value is not None}


def option_entries(flags: Mapping[str, Any], options: Iterable[Option]) -> dict[str, Any]:
    """The flags of `option_flags` that were given, as a study would give them."""
    found = {}
    for option in (option for option in options if option.name in flags):
        given = flags[option.name]
        values = [] if given is None else list(given) if isinstance(given, tuple) else [given]
        further = {flag.name: flags[flag.name] for flag in option.flags if flags.get(flag.name) is not None}
        if further and not values:
            raise InputError(
                f"{flag_of(min(further))} applies only with {flag_of(option.name)}; "
                f"a study sets it for each {option.name}"
            )
        entries = [{"path": value, **further} if further else value for value in values]
        if entries:
            found[option.name] = entries[0] if len(entries) == 1 else entries
    return found


def given_keywords(model: Model, flags: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords for a model, from the flags of `parameter_options` and `option_flags`."""
    given = given_parameters(model, flags)
    if entries := option_entries(flags, model.options):
        from fastbreak.studies.sections import keywords

        given |= keywords(model, entries)
    return given


def typed_parameters() -> dict[str, str]:
    """The running command's parameter flags, as they were typed."""
    return dict(click.get_current_context().meta.get(__name__, {}))


def _values(row: Parameter, context: click.Context, flag: click.Parameter, texts: tuple[str, ...]) -> Any:
    if not texts:
        return None
    name = row.name
    if len(texts) > 1:
        raise InputError(f"{flag_of(name)} is given {len(texts)} times: give one list, {','.join(texts)}")
    from fastbreak.request.ranges import parse_values

    context.meta.setdefault(__name__, {})[name] = texts[0]
    return parse_values(name, texts[0], row.allowed)
