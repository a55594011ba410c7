"""`fastbreak summarize`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from fastbreak.cli.answers import answer_options, by_name, names_in
from fastbreak.cli.model_flags import SweepCommand, model_option
from fastbreak.cli.options import CLUSTER, RANGES_HELP, cases_option, cluster_options
from fastbreak.core.errors import InputError

_OWN = ("sel", "out", "overwrite", "as_json")  # any other flag describes points that are to be solved


@click.command("summarize", cls=SweepCommand, epilog=RANGES_HELP)
@click.argument("source", metavar="[FILE|STUDY]", required=False, type=click.Path())
@click.option("--by", multiple=True, metavar="AXIS,...", help="The axes to keep. [default: none]")
@click.option("--of", multiple=True, metavar="NAME,...", help="The results to summarise. [default: all]")
@click.option(
    "--quantiles", metavar="VALUES", help="The shares at which to find quantiles, such as 0.05,0.5,0.95."
)
@click.option(
    "--rank-error",
    type=float,
    metavar="X",
    help="The most that a quantile's rank may be off. [default: 0.001]",
)
@click.option(
    "--bins", multiple=True, metavar="N|NAME=EDGES", help="Add histograms, with N even bins or these edges."
)
@answer_options
@model_option("The model to run with no FILE. Its flags follow. [default: optimize]")
@cases_option
@cluster_options
def command(source: str | None, **flags: Any) -> None:
    """Give the statistics of a stored scan, or of a grid of any size whose points are never stored. With -o,
    the same command goes on from where it was stopped.

    \b
      fastbreak summarize scan.nc --by mu --quantiles 0.05,0.5,0.95
      fastbreak summarize --beta 0:1:1001 --energy 0.4:2:1001 --mu 0:10:11 --by mu -o stats.nc
    """
    from fastbreak.cli.statistics import write_summary
    from fastbreak.cli.sweep import study_of_command
    from fastbreak.results.datasets import as_result
    from fastbreak.results.select import select
    from fastbreak.studies.earlier import is_result

    asked = {
        "by": names_in(flags["by"]) or None,
        "of": names_in(flags["of"]) or None,
        "bins": by_name("--bins", flags["bins"], lambda text: int(text) if text.strip().isdigit() else text),
        **{name: flags[name] for name in ("quantiles", "rank_error")},
    }
    options = {name: value for name, value in asked.items() if value is not None}
    if source and is_result(Path(source)):
        for name in (
            name
            for name, value in flags.items()
            if name not in (*asked, *_OWN, *CLUSTER) and _is_given(value)
        ):
            raise InputError(f"{name} is given with a file, which has its own values: use --sel {name}=VALUE")
        return write_summary(
            select(as_result(source), flags["sel"]) if flags["sel"] else source, options, flags["out"], flags
        )
    from fastbreak.api.sweep import lazy_study

    study = study_of_command(source, flags)
    out = flags["out"] or (study.output.get("path") if study.summary is not None else None)
    scan = select(lazy_study(study, options.get("of")), flags["sel"])
    return write_summary(scan, {**(study.summary or {}), **options}, out and Path(out), flags)


def _is_given(value: object) -> bool:
    return value is not None and not (isinstance(value, tuple) and not value)
