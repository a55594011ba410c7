"""`fastbreak sweep`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fastbreak.cli.model_flags import SweepCommand, chosen_model, model_option
from fastbreak.cli.options import (
    CLUSTER,
    RANGES_HELP,
    cases_option,
    cluster_options,
    given_parameters,
    json_option,
    option_entries,
    overwrite_option,
    typed_parameters,
    variables_option,
)
from fastbreak.cli.output import note
from fastbreak.core.errors import InputError
from fastbreak.modelling.discovery import DEFAULT_MODEL, built_in_models, offered
from fastbreak.modelling.model import Model

if TYPE_CHECKING:
    from fastbreak.api.sweep_request import Request
    from fastbreak.studies.document import Document
    from fastbreak.studies.study import Study

_MODELS = ", ".join({**built_in_models(), **offered()})
_STORAGE = ("variables", "trajectory", "float32", "compress", "shards")


@click.command("sweep", cls=SweepCommand, epilog=RANGES_HELP)
@click.argument("source", metavar="[STUDY]", required=False, type=click.Path())
@click.option(
    "-o", "--out", type=click.Path(), metavar="FILE", help="The .nc file, .zarr store or URL to write."
)
@model_option(f"One of {_MODELS}, or your own. Its flags follow. [default: {DEFAULT_MODEL}]")
@cases_option
@click.option("--dry-run", is_flag=True, help="Print the shape, size and likely time, and write nothing.")
@variables_option
@click.option("--trajectory/--no-trajectory", default=None, help="Add the ride at each point.")
@click.option("--float32/--no-float32", default=None, help="Store 7 digits, in half the space.")
@click.option("--compress/--no-compress", default=None, help="Compress the results. [default: for Zarr]")
@overwrite_option
@click.option("--extend", is_flag=True, help="Add values to a finished scan's axes; compute only those.")
@click.option("--shards/--no-shards", default=None, help="Make the output a folder that workers write to.")
@cluster_options
@json_option
def command(source: str | None, dry_run: bool, as_json: bool, **flags: Any) -> None:
    """Run a model over a grid and stream the results to netCDF or Zarr. If it is stopped, the same command
    goes on from the finished blocks.

    STUDY is a TOML study file, or an earlier result to run again. Flags override it.

    \b
      fastbreak sweep --beta 0:1:101 --energy 0.4:2:41 --mu 0,1,10 -o scan.nc
      fastbreak sweep study.toml --dry-run
      fastbreak sweep scan.nc --mu 100 --extend
      fastbreak sweep --model mine.py:climb --hill-m 100:1000:10 -o climb.nc
    """
    from fastbreak.api.sweep import check_summary, lazy_study
    from fastbreak.api.sweep_request import prepare_study
    from fastbreak.cli.summaries import print_estimate

    study = study_of_command(source, flags)
    if study.summary is not None:
        from fastbreak.cli.statistics import write_summary

        check_summary(study, dry_run=dry_run, extend=flags["extend"])
        out = study.output.get("path")
        return write_summary(
            lazy_study(study), study.summary, out and Path(out), {**flags, "as_json": as_json}
        )
    options = {name: flags[name] for name in ("overwrite", "extend", *CLUSTER)}
    request = prepare_study(study, **options)
    if dry_run:
        print_estimate(request, request.dry_run(), as_json)
    else:
        _write(request, as_json)


def study_of_command(source: str | None, flags: dict[str, Any]) -> Study:
    """Return the study that a command's STUDY and flags make together."""
    from fastbreak.studies.earlier import is_result, load_study
    from fastbreak.studies.study import study_of_flags

    chosen = chosen_model()
    document = _as_document(chosen.flagged, flags)
    study = (
        load_study(source, document, {}, chosen.named) if source else study_of_flags(chosen.named, document)
    )
    if not (source or study.parameters or flags.get("extend")):
        raise InputError("there is nothing to sweep: give a study, or a flag such as --beta 0:1:101")
    if (out := study.output.get("path")) and flags["overwrite"]:
        files = [flags[option.name] for option in chosen.flagged.options if option.is_file]
        inputs = [each for given in files for each in (given if isinstance(given, tuple) else [given])]
        _spare_inputs(
            Path(str(out)),
            [
                flags["cases"],
                str(flags["model"]).rpartition(":")[0],
                *inputs,
                None if source and is_result(Path(source)) else source,
            ],
        )
    return study


def _as_document(model: Model, flags: dict[str, Any]) -> Document:
    """Write the flags as the study that would do the same."""
    values = given_parameters(model, flags)
    output = {"path": flags["out"] and str(flags["out"]), **{name: flags.get(name) for name in _STORAGE}}
    document = {
        "model": flags["model"],
        "cases": flags["cases"] and str(flags["cases"]),
        **option_entries(flags, model.options),
        "axes": {name: text for name, text in typed_parameters().items() if hasattr(values[name], "shape")},
        "fixed": {name: value for name, value in values.items() if not hasattr(value, "shape")},
        "output": {name: value for name, value in output.items() if value is not None},
    }
    return {key: value for key, value in document.items() if value not in (None, {})}


def _spare_inputs(out: Path, inputs: list[Any]) -> None:
    for each in filter(None, inputs):
        if out.exists() and Path(each).exists() and out.samefile(each):
            raise InputError(f"the output is {out}, which is one of this scan's inputs: give another name")


def _write(request: Request, as_json: bool) -> None:
    from time import perf_counter

    from fastbreak.cli.summaries import print_summary

    if request.out is None:
        raise InputError(
            "no output is named: give -o FILE.nc or -o FILE.zarr, or path under [output] in the study"
        )
    start = perf_counter()
    try:
        summary = request.write(progress=True)
    except KeyboardInterrupt:
        note("stopped: the same command goes on from the finished blocks")
        raise
    print_summary(request, summary, perf_counter() - start, as_json)
