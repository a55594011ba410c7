"""`fastbreak course`, and the flags that say how a route file is read."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fastbreak.cli.options import Command, json_option, overwrite_option
from fastbreak.cli.output import note, say_json, say_table
from fastbreak.core.errors import InputError
from fastbreak.inputs.courses import DEFAULT_SMOOTHING_M
from fastbreak.results.saving import check_output

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def route_options(command: Command) -> Command:
    """FILE, how to read it, and where to draw it."""
    options = [
        click.argument("file"),
        click.option(
            "--smoothing-m",
            type=float,
            default=DEFAULT_SMOOTHING_M,
            show_default=True,
            metavar="METRES",
            help="Width over which elevations are averaged; 0 keeps the file's own points.",
        ),
        click.option(
            "--track", type=int, metavar="N", help="Read only this track of several, counted from 1."
        ),
        click.option(
            "--plot",
            "picture",
            metavar="FILE",
            callback=checked_picture,
            help="Draw the profile in this PNG, SVG or PDF file.",
        ),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def draw_to(picture: Path, ax: "Axes") -> None:
    from fastbreak.plots.saving import save

    note(f"wrote {save(ax, picture)}")


def checked_picture(context: click.Context, flag: click.Parameter, path: str | None) -> Path | None:
    """Refuse a picture's name before any work is done."""
    if path is None:
        return None
    from fastbreak.plots.saving import picture_path

    return picture_path(path)


@click.command("course")
@route_options
@click.option(
    "--map",
    "map_picture",
    metavar="FILE",
    callback=checked_picture,
    help="Draw the map in this PNG, SVG or PDF file.",
)
@click.option(
    "--start-km",
    type=float,
    default=0.0,
    metavar="KM",
    help="Cut this much from the start, if it is neutralised.",
)
@click.option("--laps", type=int, default=1, metavar="N", help="Ride the lap this many times in all.")
@click.option(
    "--lap-km",
    type=float,
    metavar="KM",
    help="Length of the lap that the file ends with. [default: the whole file]",
)
@click.option(
    "-o",
    "--out",
    type=Path,
    metavar="FILE",
    help="Save the mended route as a CSV file, which every command reads.",
)
@overwrite_option
@json_option
def command(
    file: str,
    smoothing_m: float,
    picture: Path | None,
    map_picture: Path | None,
    out: Path | None,
    overwrite: bool,
    as_json: bool,
    **choices: Any,
) -> None:
    """Summarise a GPX, TCX, FIT, KML, GeoJSON or CSV route, and say what was mended in it.

    \b
      fastbreak course stage.gpx --plot profile.png --map map.png
      fastbreak course stage.gpx --start-km 4.2 --laps 3 --lap-km 12 -o raced.csv
      fastbreak course example --json
    """
    from fastbreak.inputs.courses.reading import read_route, smoothed_course
    from fastbreak.inputs.courses.summary import TIGHT_BEND_M, summary, tight_bends

    if out and out.suffix.lower() != ".csv":
        raise InputError(f"-o is {out}, but must end in .csv")
    if out:
        check_output(out, file, overwrite)
    route = read_route(file, **choices)
    course = smoothed_course(route, smoothing_m)
    facts = summary(course) | {"tight_bends": None if course.positions is None else tight_bends(course).size}
    if map_picture:
        from fastbreak.plots.course_map import plot_map

        draw_to(map_picture, plot_map(course))
    if picture:
        from fastbreak.plots.profile import plot_profile

        draw_to(picture, plot_profile(course))
    if out:
        route.write_csv(out)
        note(f"wrote {out}")
    if as_json:
        say_json({**facts, "smoothing_m": smoothing_m})
        return
    lines = {
        "course": "{name}",
        "length": "{length_km:.2f} km",
        "ascent": "{ascent_m:,.0f} m up, {descent_m:,.0f} m down",
        "start, finish": "{start_elevation_m:z,.0f} m, {finish_elevation_m:z,.0f} m",
        "lowest, highest": "{min_elevation_m:z,.0f} m, {max_elevation_m:z,.0f} m",
        "steepest": "{steepest_climb:z.1%} up, {steepest_descent:z.1%} down",
        "profile": "{points:,} points, "
        + (f"smoothed over {smoothing_m:g} m" if smoothing_m else "unsmoothed"),
    }
    if course.positions is not None:
        lines["bends"] = "{tight_bends:,} of under " + f"{TIGHT_BEND_M:g} m radius"
    repairs = [("mended", repair) for repair in course.mended or ["nothing"]]
    say_table([*((label, line.format(**facts)) for label, line in lines.items()), *repairs])
