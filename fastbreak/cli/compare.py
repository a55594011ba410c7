"""`fastbreak compare`."""

from dataclasses import asdict

import click

from fastbreak.cli.answers import by_name
from fastbreak.cli.options import json_option
from fastbreak.cli.output import say, say_json, say_table

DIFFERENT = 1


@click.command("compare")
@click.argument("first", type=click.Path())
@click.argument("second", type=click.Path())
@click.option(
    "--tolerance",
    multiple=True,
    metavar="X|NAME=X",
    help="The error that is allowed, both absolute and relative, in all results or in one. [default: 1e-9]",
)
@json_option
def command(first: str, second: str, tolerance: tuple[str, ...], as_json: bool) -> None:
    """Say how two results differ: in their inputs, their codes, and each result's worst error and its place.

    The exit code is 1 if they differ beyond the tolerance. The date, the CPU, the run time, the versions
    and the revision are noted, but do not count.
    """
    from fastbreak.analysis.comparing.compare import compare
    from fastbreak.results.datasets import place_in_words

    report = compare(first, second, tolerance=by_name("--tolerance", tolerance))
    if as_json:
        say_json({"ok": report.ok, **asdict(report)})
    else:
        rows = [
            (name, f"{each.error:.2g}", f"{each.allowed:.2g}", place_in_words(each.where))
            for name, each in report.worst.items()
            if each.error
        ]
        if rows:
            say_table([("result", "worst error", "allowed", "at"), *rows])
            say()
        say("\n".join([*(f"note: {line}" for line in report.notes), str(report)]))
    if not report:
        click.get_current_context().exit(DIFFERENT)
