"""Computes a summary for `fastbreak summarize` or for a study that asks for one, and prints it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from fastbreak.analysis.summary.summarize import summarize
from fastbreak.cli.answers import show
from fastbreak.cli.options import CLUSTER
from fastbreak.cli.output import note, say
from fastbreak.cli.results import print_result

_MOMENTS = ("count", "mean", "std", "min", "max")


def write_summary(
    result: Any, options: Mapping[str, Any], out: Path | None, flags: Mapping[str, Any]
) -> None:
    try:
        answer = summarize(
            result, **options, out=out, **{name: flags[name] for name in ("overwrite", *CLUSTER)}
        )
    except KeyboardInterrupt:
        if out:
            note("stopped: the same command goes on from the last checkpoint")
        raise
    show(answer, out, flags["as_json"], printer=_print_statistics)
    if "share" in answer and (
        failed := answer["share"].where(answer["code"] == "failed", 0).sum("code").mean().item()
    ):
        note(f"warning: the solve failed at {100 * failed:.3g} % of the points, which have no results")


def _print_statistics(answer: xr.Dataset) -> None:
    if "share" in answer:
        occurs = (answer["share"] > 0).any([dim for dim in answer["share"].dims if dim != "code"])
        say("share of each code")
        print_result(
            answer["share"].sel(code=occurs).to_dataset("code").reset_coords(drop=True), "-o FILE.nc"
        )
        say()
    names = [
        str(name).removesuffix("_count")
        for name in answer
        if str(name).endswith("_count") and f"{str(name)[:-6]}_std" in answer
    ]
    columns = {ending: [answer[f"{name}_{ending}"] for name in names] for ending in _MOMENTS}
    for share in answer["quantile"].values.tolist() if "quantile" in answer.dims else ():
        columns[f"{100 * share:g}%"] = [answer[f"{name}_quantile"].sel(quantile=share) for name in names]
    if names:
        table = {
            key: xr.concat([each.reset_coords(drop=True) for each in column], "_result")
            for key, column in columns.items()
        }
        print_result(xr.Dataset(table).assign_coords(_result=names).rename(_result="result "), "-o FILE.nc")
    say("\nFor the places of the extremes, and for any histograms, give --json or -o FILE.nc.")
