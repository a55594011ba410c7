"""`fastbreak boundaries`, `best-setting`, `sensitivity` and `robustness`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import click

from fastbreak.cli.answers import answer_options, names_in, run_analysis
from fastbreak.cli.model_flags import ModelCommand, chosen_model, model_option
from fastbreak.cli.options import (
    Command,
    cases_option,
    given_keywords,
)
from fastbreak.core.errors import InputError

_SPREADS_HELP = (
    "A SPREAD is a range (0.9..1.1), or the name and numbers of a SciPy distribution (norm:1:0.1). With no "
    "FILE, the parameter flags of --model say what is fixed."
)


def _draw_options(command: Command) -> Command:
    """Add the flags of an analysis that draws points, and that can run a model with no FILE."""
    for add in (
        cases_option,
        model_option("The model to run with no FILE, such as race, or your own if it made FILE."),
        click.option("--seed", type=int, metavar="S", help="Picks the draws. [default: 0]"),
        click.option("--confidence", type=float, metavar="P", help="Of the intervals. [default: 0.95]"),
    ):
        command = add(command)
    return command


@click.command("boundaries")
@click.argument("file", type=click.Path())
@click.option("--along", required=True, metavar="AXIS", help="The axis to search.")
@click.option("--between", metavar="A,B", help="Keep only the crossings between these two regimes.")
@click.option(
    "--tolerance", type=float, metavar="X", help="How narrow a bracket must get. [default: 1e-6 of a cell]"
)
@model_option("Your own model, if it made FILE.")
@answer_options
def boundaries_command(
    along: str, between: str | None, tolerance: float | None, model: str | None, **flags: Any
) -> None:
    """Find where the regime or status changes along an axis of a scan.

    \b
      fastbreak boundaries scan.nc --along beta --between escape,win
    """
    from fastbreak.analysis.boundaries import boundaries

    pair = None if between is None else names_in([between])
    run_analysis(
        lambda result: boundaries(
            result, names_in([along])[0], between=pair, tolerance=tolerance, model=model
        ),
        flags,
    )


@click.command("best-setting")
@click.argument("file", type=click.Path())
@click.option("--over", required=True, multiple=True, metavar="AXIS,...", help="The axes to choose on.")
@click.option("--by", default="objective", show_default=True, metavar="NAME", help="The result to judge by.")
@click.option("--maximize/--minimize", default=None, help="Say which is better, where that is not evident.")
@click.option("--continuous", is_flag=True, help="Go on between the grid's values, by running the model.")
@click.option(
    "--tolerance", type=float, metavar="X", help="How closely that searches. [default: 1e-6 of a cell]"
)
@model_option("Your own model, if it made FILE and is to be run.")
@answer_options
def best_setting_command(over: tuple[str, ...], **flags: Any) -> None:
    """Find the best value of an axis of a scan, for each setting of the other axes.

    \b
      fastbreak best-setting scan.nc --over position -o best.nc
    """
    from fastbreak.analysis.best import best_setting

    options = {name: flags[name] for name in ("by", "maximize", "continuous", "tolerance", "model")}
    run_analysis(lambda result: best_setting(result, names_in(over), **options), flags, names_in(over))


@click.command("sensitivity", cls=ModelCommand, epilog=_SPREADS_HELP)
@click.argument("file", required=False, type=click.Path())
@click.option(
    "--vary",
    multiple=True,
    metavar="AXIS|NAME=SPREAD",
    help="An axis to vary, or a parameter to draw, which runs the model. Repeatable. [default: every axis]",
)
@click.option("--of", metavar="NAME", help="The result to explain, or wins. [default: the time gap]")
@click.option("--fill", type=float, metavar="X", help="The value to count where that result has none.")
@click.option("--samples", type=int, metavar="N", help="A power of 2. [default: 4096]")
@answer_options
@_draw_options
def sensitivity_command(vary: tuple[str, ...], **flags: Any) -> None:
    """Find which parameters matter, by their Sobol indices.

    \b
      fastbreak sensitivity scan.nc
      fastbreak sensitivity --vary energy=0.6..2 --vary mu=expon:0:3 --beta 0.3
    """
    from fastbreak.analysis.sensitivity import sensitivity
    from fastbreak.request.spreads import parse_spreads

    drawn = any("=" in text for text in vary)
    if flags["file"] is None and not drawn:
        raise InputError("there is nothing to analyse: give a FILE, or spreads such as --vary energy=0.6..2")
    varied = parse_spreads("--vary", vary) if drawn else names_in(vary) or None
    keywords = _keywords(flags, "of", "fill")
    run_analysis(lambda result: sensitivity(result, vary=varied, **keywords), flags)


@click.command("robustness", cls=ModelCommand, epilog=_SPREADS_HELP)
@click.argument("file", required=False, type=click.Path())
@click.option("--vary", multiple=True, metavar="NAME=SPREAD", help="Draw a parameter's value. Repeatable.")
@click.option("--factor", multiple=True, metavar="NAME=SPREAD", help="Draw a factor on it. Repeatable.")
@click.option("--hold", metavar="position|power|both", help="What the rider keeps to. [default: position]")
@click.option("--samples", type=int, metavar="N", help="A power of 2. [default: 1024]")
@answer_options
@_draw_options
def robustness_command(vary: tuple[str, ...], factor: tuple[str, ...], **flags: Any) -> None:
    """Estimate the chance that each attack still wins when some parameters are uncertain.

    \b
      fastbreak robustness scan.nc --factor energy=norm:1:0.1 --vary mu=0..3
      fastbreak robustness --model race --course example --factor cp_watts=0.97..1.03
    """
    from fastbreak.analysis.robustness import robustness
    from fastbreak.request.spreads import parse_spreads

    if not (vary or factor):
        raise InputError("nothing is uncertain: give --vary or --factor, as in --factor energy=0.9..1.1")
    values, factors = parse_spreads("--vary", vary), parse_spreads("--factor", factor)
    keywords = _keywords(flags, "hold")
    run_analysis(lambda result: robustness(result, vary=values, factors=factors, **keywords), flags)


def _keywords(flags: Mapping[str, Any], *own: str) -> dict[str, Any]:
    """Collect the flags that were given, so that the function's own defaults hold for the rest."""
    names = (*own, "samples", "confidence", "seed", "cases")
    given = {name: flags[name] for name in names if flags[name] is not None}
    chosen = chosen_model()
    return {**given, "model": chosen.named, **given_keywords(chosen.flagged, flags)}
