"""`fastbreak pace`."""

from pathlib import Path
from typing import Any

import click

from fastbreak.cli.files import starts_with, write_text
from fastbreak.cli.stage_advice import ask, document_option, give, stage_options, timetable_option
from fastbreak.models.racing import PACE
from fastbreak.results.saving import check_output


@click.command("pace", epilog="Each parameter takes one value. 'fastbreak sweep --model pace' scans several.")
@document_option("--csv", "table", "the cue sheet")
@timetable_option
@stage_options(PACE)
def command(table: Path | None, overwrite: bool, picture: Path | None, as_json: bool, **flags: Any) -> None:
    """Find the fastest way to ride the route in a file, and round it to a cue sheet.

    It is a time trial from the start. With --attack-km, the rider leaves the peloton there instead.

    \b
      fastbreak pace trial.gpx --cp-watts 380 --rider-cda 0.21 --csv cues.csv
      fastbreak pace example --attack-km 20 --plot pace.png
    """
    from fastbreak.advice.pace.advise import advise_pace
    from fastbreak.advice.pace.cue_sheet import CSV_HEADING

    if table:
        check_output(table, flags["file"], overwrite or starts_with(table, CSV_HEADING))
    advice = ask(advise_pace, PACE, flags)
    if table:
        write_text(table, advice.cue_sheet.to_csv())
    give(advice, picture, as_json)
