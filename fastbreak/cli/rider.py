"""`fastbreak rider`."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fastbreak.cli.course import checked_picture, draw_to
from fastbreak.cli.options import json_option, overwrite_option
from fastbreak.cli.output import note, say, say_json, say_table
from fastbreak.core.errors import InputError
from fastbreak.results.saving import check_output

if TYPE_CHECKING:
    from fastbreak.inputs.riders.rider import FittedRider

_SHOWN_S: tuple[float, ...] = (5, 15, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 14_400)


@click.command("rider")
@click.argument("files", nargs=-1, required=True)
@click.option("-o", "--out", type=Path, metavar="FILE", help="Save the rider in this TOML file, for --rider.")
@click.option(
    "--name", default="rider", metavar="TEXT", help="The rider's label. [default: the saved file's name]"
)
@click.option(
    "--rider-mass-kg", type=float, metavar="X", help="Mass of the rider and bike, to save with the fit."
)
@click.option("--rider-cda", type=float, metavar="X", help="Drag area alone (m2), to save with the fit.")
@click.option(
    "--columns",
    metavar="KEY=HEADING,...",
    help="The columns to read in CSV files. The keys are watts, and one of time_s, time_ms, time_min, time_h "
    "and time_days for a ride, or duration_s or duration_min for best powers.",
)
@click.option(
    "--plot",
    "picture",
    metavar="FILE",
    callback=checked_picture,
    help="Draw the power curve in this PNG, SVG or PDF file.",
)
@overwrite_option
@json_option
def command(
    files: tuple[str, ...],
    out: Path | None,
    overwrite: bool,
    picture: Path | None,
    as_json: bool,
    **body: Any,
) -> None:
    """Fit a rider to the power in FIT, TCX, GPX or CSV files, or in folders and zips of them.

    A CSV file may also be a table of best powers by duration, as 'example' is.

    \b
      fastbreak rider rides/ --rider-mass-kg 74 -o rider.toml --plot power.png
      fastbreak race stage.gpx --rider rider.toml
    """
    from fastbreak.inputs.riders.fitting import fit_rider

    if out and out.suffix.lower() != ".toml":
        raise InputError(f"-o is {out}, but must end in .toml")
    if out:
        check_output(out, None, overwrite)
    rider = fit_rider(files, **body)
    if out:
        rider.save(out)
        note(f"wrote {out}")
    if picture:
        from fastbreak.plots.power_curve import plot_rider

        draw_to(picture, plot_rider(rider))
    if as_json:
        by_seconds = {
            key: {f"{at:g}": each for at, each in getattr(rider, key).items()}
            for key in ("best_watts", "best_rides")
        }
        say_json({**vars(rider), **by_seconds})
    else:
        _say(rider)


def _tables_in_words(tables: Mapping[str, str]) -> Iterator[str]:
    """One line for all the tables that were read alike."""
    for taken in dict.fromkeys(tables.values()):
        first, *others = (name for name in tables if tables[name] == taken)
        yield f"{first}{f' and {len(others)} more' if others else ''}: {taken}"


def _say(rider: "FittedRider") -> None:
    from fastbreak.inputs.riders.curve import all_out_watts, within
    from fastbreak.inputs.riders.efforts import duration_in_words

    textbook = rider.two_parameter
    basis = "assumed and not fitted" if rider.endurance_assumed else "raised to reach the best long effort"
    say_table(
        [
            ("files", f"{rider.rides} used, {len(rider.skipped)} skipped"),
            ("cp_watts", f"{rider.cp_watts:.0f} W"),
            ("w_prime_kj", f"{rider.w_prime_kj:.1f} kJ"),
            ("max_watts", f"{rider.max_watts:.0f} W"),
            ("endurance", f"{rider.endurance:g}, {basis}"),
            ("fit", f"off by {rider.fit_error:.1%} (root mean square) from 5 s to 30 min"),
            (
                "two-parameter",
                "CP {cp_watts:.0f} W, W′ {w_prime_kj:.1f} kJ, from 2 to 20 min".format(**textbook)
                if textbook
                else "needs two efforts of 2 to 20 min",
            ),
            *(("read", each) for each in _tables_in_words(rider.tables)),
            *(("mended", each) for each in rider.notes),
        ]
    )
    best = rider.best_watts
    shown = best if len(best) <= len(_SHOWN_S) + 3 else {at: best[at] for at in _SHOWN_S if at in best}
    seconds, watts = within(shown, 0)
    curve = all_out_watts(seconds, rider.cp_watts, rider.w_prime_kj, rider.max_watts, rider.endurance or 1.0)
    rows = [
        (duration_in_words(at), f"{mean:.0f}", f"{fitted:.0f}", rider.best_rides[at])
        for at, mean, fitted in zip(seconds, watts, curve, strict=True)
    ]
    say()
    say_table([("duration", "best W", "fit W", "set by"), *rows])
    if rider.rider_mass_kg is None:
        say("\nNo mass is given, so the models will use their default: add --rider-mass-kg, with the bike.")
