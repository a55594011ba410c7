"""`fastbreak merge`."""

import click

from fastbreak.cli.model_flags import model_option
from fastbreak.cli.options import json_option, overwrite_option
from fastbreak.cli.output import say, say_json


@click.command("merge")
@click.argument("sources", metavar="SCAN...", nargs=-1, required=True, type=click.Path())
@click.option(
    "-o", "--out", required=True, type=click.Path(), metavar="FILE", help="The .nc or .zarr to write."
)
@click.option("--compress/--no-compress", default=None, help="Compress the results. [default: for Zarr]")
@model_option("Your own model, if its code changed between the scans.")
@overwrite_option
@json_option
def command(
    sources: tuple[str, ...],
    out: str,
    compress: bool | None,
    model: str | None,
    overwrite: bool,
    as_json: bool,
) -> None:
    """Join finished scans that differ along one axis, or write one scan in another format. No point is
    computed, and each SCAN stays as it is.

    \b
      fastbreak merge low.nc high.nc -o both.nc
      fastbreak merge scan.zarr -o scan.nc
    """
    from fastbreak.api.merge import merge
    from fastbreak.cli.summaries import nearby, points_in_words
    from fastbreak_sweeps import describe, in_bytes

    merged = describe(merge(sources, out, compress, overwrite, progress=True, named=model))
    if as_json:
        say_json({"path": merged.path, "dims": merged.sizes, "points": merged.points, "bytes": merged.bytes})
    else:
        say(
            f"{nearby(merged.path)}: {points_in_words(merged.points, merged.sizes)}, {in_bytes(merged.bytes)}"
        )
