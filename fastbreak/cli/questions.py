"""`fastbreak contours`, `elasticities` and `calibrate`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from fastbreak.cli.answers import answer_options, by_name, names_in, output_options, run_analysis, show
from fastbreak.cli.model_flags import ModelCommand, chosen_model, model_option
from fastbreak.cli.options import given_keywords
from fastbreak.cli.output import note, say, say_table
from fastbreak.results.saving import check_answer_path, save_answer

if TYPE_CHECKING:
    import xarray as xr


@click.command("contours")
@click.argument("file", type=click.Path())
@click.option("-x", "--x", required=True, metavar="AXIS", help="One axis of the plane.")
@click.option("-y", "--y", required=True, metavar="AXIS", help="The other.")
@click.option(
    "--of", metavar="NAME", help="The result whose levels to trace. [default: the borders of the regimes]"
)
@click.option("--levels", metavar="VALUES", help="Its values to trace, as a list or a range.")
@click.option("--between", metavar="A,B", help="Keep only the borders between these two regimes.")
@click.option(
    "--tolerance",
    multiple=True,
    metavar="X|AXIS=X",
    help="How far a point may be off. [default: 1/1000 of each axis]",
)
@model_option("Your own model, if it made FILE.")
@answer_options
def contours_command(x: str, y: str, between: str | None, tolerance: tuple[str, ...], **flags: Any) -> None:
    """Trace level curves, or the borders between regimes, in the plane of two axes of a scan.

    \b
      fastbreak contours scan.nc -x beta -y energy --tolerance 1e-4 -o borders.nc
      fastbreak contours scan.nc -x beta -y energy --of time_gap --levels 0.05,0.1
    """
    from fastbreak.analysis.tracing.contours import contours

    options = {name: flags[name] for name in ("of", "levels", "model")}
    options |= {"between": between and names_in([between]), "tolerance": by_name("--tolerance", tolerance)}
    across, up = (each.replace("-", "_") for each in (x, y))
    run_analysis(lambda result: contours(result, across, up, **options), flags, printer=_print_curves)


def _print_curves(answer: xr.Dataset) -> None:
    """Give each curve's kind and extent. Its points are too many for a screen."""
    from fastbreak.cli.results import print_result

    names = answer.attrs["plane"].split()
    table = answer.drop_dims(["point", *(f"{name}_grid" for name in names)]).drop_vars(["solves", "complete"])
    table["points"] = answer[names[0]].count("point")
    for name in names:
        table[f"least_{name}"], table[f"most_{name}"] = answer[name].min("point"), answer[name].max("point")
    print_result(table, "-o FILE.nc")
    say(
        f"\n{answer['solves'].item():,} new points were solved. For the curves themselves, "
        "give --json or -o FILE.nc."
    )
    if not answer["complete"].all():
        note("warning: some points are pending, failed or missing, and no curve is traced beside them")


@click.command("elasticities")
@click.argument("file", type=click.Path())
@click.option(
    "--of", default="time_gap", metavar="NAME", help="The result to differentiate. [default: the time gap]"
)
@click.option("--parameters", multiple=True, metavar="NAME,...", help="[default: every continuous one]")
@model_option("Your own model, if it made FILE.")
@answer_options
def elasticities_command(of: str, parameters: tuple[str, ...], model: str | None, **flags: Any) -> None:
    """Give the derivative and the elasticity of a result in each parameter, at every point of a scan.

    \b
      fastbreak elasticities scan.nc --sel beta=0.5 --sel energy=1.2
    """
    from fastbreak.analysis.elasticities import elasticities

    run_analysis(
        lambda result: elasticities(result, of, parameters=names_in(parameters) or None, model=model), flags
    )


@click.command(
    "calibrate", cls=ModelCommand, epilog="The parameter flags of --model fix what OBSERVED does not."
)
@click.argument("observed", type=click.Path())
@click.option(
    "--vary", required=True, multiple=True, metavar="NAME=LOW..HIGH", help="A parameter to fit. Repeatable."
)
@click.option(
    "--of", multiple=True, metavar="NAME,...", help="The results to fit to. [default: all that are observed]"
)
@click.option(
    "--sigma",
    multiple=True,
    metavar="X|NAME=X",
    help="The observations' standard deviation. [default: estimated]",
)
@click.option("--confidence", type=float, default=0.95, metavar="P", help="Of the intervals. [default: 0.95]")
@click.option("--seed", type=int, default=0, metavar="S", help="Picks the starts of the search. [default: 0]")
@model_option("The model to fit. [default: the one that OBSERVED names, or optimize]")
@output_options
def calibrate_command(
    observed: str, vary: tuple[str, ...], of: tuple[str, ...], sigma: tuple[str, ...], **flags: Any
) -> None:
    """Fit parameters to observed results, and give their uncertainty.

    OBSERVED is a netCDF file, or a CSV table with a row for each observation, whose headings are results and
    the parameters at which they were seen.

    \b
      fastbreak calibrate gaps.csv --vary mu=0..10 --beta 0.5
    """
    from fastbreak.analysis.fitting.calibrate import calibrate
    from fastbreak.request.spreads import parse_spreads

    chosen, out = chosen_model(), flags["out"]
    if out:
        check_answer_path(out, observed, flags["overwrite"])
    options = {
        "of": names_in(of) or None,
        "sigma": by_name("--sigma", sigma),
        "vary": parse_spreads("--vary", vary),
    }
    options |= {name: flags[name] for name in ("confidence", "seed")}
    answer = calibrate(observed, chosen.named, **options, **given_keywords(chosen.flagged, flags))
    if out:
        save_answer(answer, out)
    show(answer, out, flags["as_json"], printer=_print_estimates)


def _print_estimates(answer: xr.Dataset) -> None:
    for columns in (
        ("parameter", "estimate", "standard_error", "estimate_low", "estimate_high"),
        ("result", "observations", "rms_residual"),
    ):
        say_table(
            [columns, *zip(*(answer[name].values.tolist() for name in columns), strict=True)], right=True
        )
        if columns[0] == "parameter":
            say()
