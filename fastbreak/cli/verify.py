"""`fastbreak verify`."""

from dataclasses import asdict

import click

from fastbreak.cli.model_flags import model_option
from fastbreak.cli.options import json_option
from fastbreak.cli.output import plain, say, say_json, say_table

NOT_VERIFIED = 1


@click.command("verify")
@click.argument("file", type=click.Path())
@click.option(
    "--samples",
    type=int,
    metavar="N",
    help="Points to recompute; every regime gets at least one. [default: up to 200, fewer for slow models]",
)
@click.option("--seed", type=int, default=0, metavar="S", show_default=True, help="Picks the sample.")
@model_option("Your own model, if it made FILE.")
@json_option
def command(file: str, samples: int | None, seed: int, model: str | None, as_json: bool) -> None:
    """Check every point of a result for consistency, and recompute a sample with SciPy.

    FILE is a scan, finished or not, or any result or analysis that was saved with to_netcdf. The exit code
    is 1 on a mismatch, or if any point is failed or pending.
    """
    from fastbreak.results.datasets import place_in_words
    from fastbreak.verification import verify

    report = verify(file, samples=samples, seed=seed, model=model)
    if as_json:
        say_json({"ok": report.ok, **asdict(report)})
    else:
        drawn = ", ".join(f"{count:,} {meaning}" for meaning, count in report.sampled.items())
        say(f"{plain(file)}: {report.model}, sampled {drawn or 'nothing'}\n")
        rows = [
            (
                name,
                f"{worst.error:.2g}",
                f"{worst.allowed:.2g}",
                place_in_words(worst.where) if worst.error else "",
            )
            for name, worst in report.worst.items()
        ]
        if rows:
            say_table([("result", "worst error", "allowed", "at"), *rows])
        say(f"\n{report}")
    if not report:
        click.get_current_context().exit(NOT_VERIFIED)
