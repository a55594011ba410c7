"""`fastbreak plan`."""

from pathlib import Path
from typing import Any

import click

from fastbreak.advice.plan.defaults import DEFAULT_RIDER, RESERVE
from fastbreak.cli.course import draw_to, route_options
from fastbreak.cli.options import Command, flag_of, json_option
from fastbreak.cli.output import say, say_json
from fastbreak.models.breakaway import EVALUATE

_ROWS = EVALUATE.rows  # with those of a given attack, so that `plan` can say why it refuses them
_LISTED = (
    *(
        "beta",
        "sustain_watts",
        "max_watts",
        "fatigue_s",
        "reserve_kj",
        "energy_kj",
        "rider_mass_kg",
        "rider_cda",
    ),
    *("position", "peloton_watts", "peloton_mass_kg", "peloton_cda", "crr", "air_density"),
    *("riders", "crash_rate", "omega"),
)
_UNSET = {
    "energy_kj": "the cost of the stage in the peloton, and the reserve",
    "rider_mass_kg": "the peloton's",
    "rider_cda": f"{_ROWS['cd_front'].default:g} times the peloton's",
}


def _parameter_flags(command: Command) -> Command:
    """Add a flag that takes one number for every parameter, but show only the main ones in the help."""
    for name in reversed([*_LISTED, *(name for name in _ROWS if name not in _LISTED)]):
        row = _ROWS.get(name, RESERVE)
        default = (
            f"{DEFAULT_RIDER[name]:g}" if name in DEFAULT_RIDER else _UNSET.get(name, row.default_in_words)
        )
        units = "" if row.units == "1" else f" ({row.units})"
        text = f"{row.description}{units}: {row.allowed}. [default: {default}]"
        add = click.option(
            flag_of(name), name, type=float, metavar="X", hidden=name not in _LISTED, help=text
        )
        command = add(command)
    return command


@click.command("plan", epilog="The other flags of 'fastbreak optimize' work too, with one value each.")
@click.option("--rider", metavar="FILE", help="The rider's TOML file, from 'fastbreak rider'.")
@_parameter_flags
@route_options
@json_option
def command(file: str, picture: Path | None, as_json: bool, **flags: Any) -> None:
    """Advise where and how hard to attack on the stage in a GPX, TCX, FIT or CSV file.

    This is the paper's model, in which the peloton does not chase. 'fastbreak race' has one that does.

    \b
      fastbreak plan example
      fastbreak plan stage.gpx --beta 0.2 --sustain-watts 380 --plot plan.png
    """
    from fastbreak.advice.plan.advise import plan

    advice = plan(file, **flags)
    if picture:
        draw_to(picture, advice.plot())
    if as_json:
        say_json(advice.to_dict())
    else:
        say(str(advice))
