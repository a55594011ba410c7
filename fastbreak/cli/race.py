"""`fastbreak race`."""

from pathlib import Path
from typing import Any

import click

from fastbreak.advice.race.briefing import SIGNATURE
from fastbreak.advice.race.defaults import UNCERTAINTIES
from fastbreak.cli.files import starts_with, write_text
from fastbreak.cli.options import Command, flag_of
from fastbreak.cli.stage_advice import ask, document_option, give, stage_options, timetable_option
from fastbreak.models.racing import RACE
from fastbreak.results.saving import check_output


def _uncertainty_options(command: Command) -> Command:
    for row in reversed(UNCERTAINTIES):
        add = click.option(flag_of(row.name), type=float, default=row.default, metavar="X", help=row.help)
        command = add(command)
    return command


@click.command("race", epilog="Each parameter takes one value. 'fastbreak sweep --model race' scans several.")
@document_option("--html", "page", "a briefing that works offline")
@timetable_option
@_uncertainty_options
@stage_options(RACE)
def command(page: Path | None, overwrite: bool, picture: Path | None, as_json: bool, **flags: Any) -> None:
    """Advise where to attack a peloton that chases, on the stage in a route file.

    It gives the best attack, its chance of winning, and the other places that would do. If no attack
    survives, it says what would change that. With --attack-km, it judges that attack.

    \b
      fastbreak race example --html race.html
      fastbreak race stage.gpx --cp-watts 410 --peloton-kmh 42 --plot race.png
      fastbreak race stage.gpx --field women --weather forecast.json --start 2026-08-02T13:10
    """
    from fastbreak.advice.race.advise import advise_race

    if page:
        check_output(page, flags["file"], overwrite or starts_with(page, SIGNATURE))
    advice = ask(advise_race, RACE, flags, *(row.name for row in UNCERTAINTIES))
    if page:
        write_text(page, advice.briefing())
    give(advice, picture, as_json)
