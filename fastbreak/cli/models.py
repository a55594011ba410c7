"""The command of a model, made from its declaration. It computes in memory and prints the result."""

import gc
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import click

from fastbreak.cli.options import (
    RANGES_HELP,
    cases_option,
    given_keywords,
    json_option,
    option_flags,
    parameter_options,
    variables_option,
)
from fastbreak.cli.output import say_json
from fastbreak.core.errors import InputError
from fastbreak.modelling.model import Model

MOST_JSON_POINTS = 10**6


def model_command(model: Model) -> click.Command:
    examples = "".join(f"\n  fastbreak {model.name} {arguments}" for arguments in model.examples)
    text = f"{model.summary}\n\n\b{examples}" if examples else model.summary

    @click.command(model.name, help=text, epilog=RANGES_HELP)
    @option_flags(model.options)
    @cases_option
    @variables_option
    @json_option
    @parameter_options(model)
    def command(**flags: Any) -> None:
        with _no_garbage_collection():
            _answer(model, flags)

    return command


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """A small job is mostly imports, which the collector slows and in which it finds nothing."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def _answer(model: Model, flags: Mapping[str, Any]) -> None:
    from fastbreak.cli.results import print_result, result_json
    from fastbreak.request.build import build_scan
    from fastbreak_sweeps import compute

    keywords = {**given_keywords(model, flags), "cases": flags["cases"]}
    scan = build_scan(model, keywords, flags["variables"])
    if not flags["as_json"]:
        print_result(compute(scan))
    elif scan.points <= MOST_JSON_POINTS:
        say_json(result_json(compute(scan)))
    else:
        raise InputError(
            f"the result has {scan.points:,} points, but --json prints at most {MOST_JSON_POINTS:,}: "
            f"write it to a file with 'fastbreak sweep --model {model.name}'"
        )
