"""`fastbreak bench`."""

import json
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import click

from fastbreak.cli.files import write_text
from fastbreak.cli.options import json_option, overwrite_option
from fastbreak.cli.output import say, say_json, say_table
from fastbreak.results.saving import check_output


@click.command("bench")
@click.option(
    "--rounds", type=click.IntRange(min=1), default=3, show_default=True, help="Timed runs of each job."
)
@click.option(
    "--folder",
    type=click.Path(exists=True, file_okay=False, writable=True, path_type=Path),
    default=".",
    help="Where to write, and then remove, 1.7 GB of trial files.  [default: here]",
)
@click.option("--save", type=click.Path(path_type=Path), metavar="FILE.json", help="Save the run.")
@click.option(
    "--compare", type=click.Path(path_type=Path), metavar="FILE.json", help="Hold it against a saved run."
)
@overwrite_option
@json_option
def command(
    rounds: int, folder: Path, save: Path | None, compare: Path | None, overwrite: bool, as_json: bool
) -> None:
    """Measure fastbreak's speed on this machine.

    It times the standard grid against filling and writing ready arrays, and gives the rates of
    scattered points and of terrain. It needs about 3 GB of memory.
    """
    from fastbreak.bench import quick, saved

    before = compare and saved.read_run(compare)
    if save:
        check_output(save, None, overwrite)
    machine, comparisons, rates = quick.machine(), quick.floors(folder, rounds), quick.rates(rounds)
    run: dict[str, Any] = {
        saved.FORMAT_KEY: saved.FORMAT,
        "date": datetime.now(UTC).isoformat(timespec="seconds"),
    }
    run |= {"machine": machine, "races": comparisons, "rates": rates}
    if save:
        write_text(save, json.dumps(run, indent=1) + "\n")
    changes = saved.held_against(run, before) if before else None
    if as_json:
        return say_json(run | ({"comparison": changes} if changes else {}))
    say(f"{machine['cores']} cores of {machine['cpu']}; medians of {rounds} warm runs\n")
    rows = [
        (
            comparison["work"],
            comparison["seconds"],
            f"{comparison['ratio']['median']:.2f} times as long as {comparison['against']}",
        )
        for comparison in comparisons
    ]
    rows += [
        (f"{rate['count']:,} {rate['work']}", rate["seconds"], f"{rate['per_second']:,.0f} a second")
        for rate in rates
    ]
    say_table(
        (work.replace("`", ""), f"{seconds['median']:.3f} s", text.replace("`", ""))
        for work, seconds, text in rows
    )
    if changes:
        _print_changes(changes)


def _print_changes(changes: dict[str, Any]) -> None:
    say("\nagainst the saved run" + (f" of {changes['saved_date']}" if changes["saved_date"] else ""))
    say_table(
        (
            job["work"].replace("`", ""),
            f"was {job['saved_seconds']:.3f} s",
            f"now {job['ratio']:.2f} times as long",
            job["verdict"],
        )
        for job in changes["jobs"]
    )
    for name, (before, now) in changes["machine_changes"].items():
        say(f"note: {name} was {before}, and is now {now}")
