"""`fastbreak chase`."""

import re
from pathlib import Path
from typing import Any

import click

from fastbreak.cli.stage_advice import ask, give, stage_options, timetable_option
from fastbreak.core.errors import InputError
from fastbreak.models.racing import CHASE

# A point is no separator here, because 3.10 could be meant as minutes or as seconds.
_CLOCK = re.compile(r"\d+(:[0-5]\d){0,2}")


def _seconds(context: click.Context, flag: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    if not _CLOCK.fullmatch(text.strip()):
        raise InputError(f"--lead is {text!r}, but must be minutes and seconds (3:10) or whole seconds (190)")
    return sum(float(part) * 60**place for place, part in enumerate(reversed(text.split(":"))))


@click.command(
    "chase", epilog="Each parameter takes one value. 'fastbreak sweep --model chase' scans several."
)
@click.option(
    "--lead", metavar="M:SS", callback=_seconds, help="The break's lead, such as 3:10, or in seconds."
)
@timetable_option
@stage_options(CHASE)
def command(picture: Path | None, as_json: bool, lead: float | None, **flags: Any) -> None:
    """Say whether a break that is away will be caught, on the stage in a route file.

    It needs --km-to-go and --lead. It also says what lead is safe, what power the chase needs, and how
    long the chase can wait.

    \b
      fastbreak chase example --km-to-go 40 --lead 3:10 --break-riders 4
      fastbreak chase stage.gpx --km-to-go 25 --lead 1:30 --chasers 3 --plot chase.png
    """
    if lead is not None and flags["lead_s"] is not None:
        raise InputError("--lead is given with --lead-s, but both set the lead: give only one")
    flags["lead_s"] = flags["lead_s"] if lead is None else lead
    if flags["km_to_go"] is None or flags["lead_s"] is None:
        raise InputError("chase needs the break's place and its lead, as in --km-to-go 40 --lead 3:10")
    from fastbreak.advice.chase.advise import advise_chase

    give(ask(advise_chase, CHASE, flags), picture, as_json)
