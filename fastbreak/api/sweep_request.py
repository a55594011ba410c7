"""A checked request for a sweep, which `fb.sweep` and the command line then run."""

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from fastbreak.core.errors import InputError, if_readable, without_passwords
from fastbreak.modelling.discovery import DEFAULT_MODEL, ModelName, find_model
from fastbreak.modelling.model import Model
from fastbreak.request.build import build_scan, expanded_keywords, with_revision
from fastbreak.request.extend import extended
from fastbreak.request.inputs import name_list
from fastbreak.request.recall import own_dimensions, recall, stored_coordinates
from fastbreak_sweeps import (
    RUN_ATTR,
    Cluster,
    Estimate,
    Place,
    Progress,
    Scan,
    Storage,
    Streamed,
    describe,
    estimate,
    full_path,
    is_zarr_name,
    stream,
)

if TYPE_CHECKING:
    from fastbreak.studies.study import Study

_OUTDATED = ("study", "history", RUN_ATTR)  # by an extension or a merge, which keep what a user added
_OTHER_FORMATS = ".csv .tsv .txt .json .toml .xls .xlsx .parquet .feather .npy .npz .mat .gz .zip .png .pdf"


@dataclass(frozen=True)
class Summary(Streamed):
    """What a run did, with the size of the result and the number of its points that have each code."""

    bytes: int = 0
    counts: Mapping[str, int] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Request:
    """A checked sweep. With `extend`, its scan is the whole new one, stored values included."""

    model: str
    scan: Scan
    out: Place | None
    storage: Storage
    overwrite: bool
    extend: bool
    cluster: Cluster

    def stream(self, progress: bool | Progress = False) -> Streamed:
        """Write the scan to `out`, or resume it."""
        if self.out is None:
            raise InputError("out is not given, but must name the file to write")
        options = {"overwrite": self.overwrite, "extend": self.extend}
        return stream(self.scan, self.out, self.storage, cluster=self.cluster, progress=progress, **options)

    def write(self, progress: bool | Progress = False) -> Summary:
        """Stream the scan, and then count its codes, which takes a pass over the flag."""
        streamed = self.stream(progress)
        stored = describe(streamed.path)
        return Summary(**vars(streamed), bytes=stored.bytes, counts=stored.counts)

    def dry_run(self) -> Estimate:
        """Estimate the size and the time from a trial of about a second, and look at what `out` holds."""
        return estimate(self.scan, self.storage, self.out, self.cluster.workers, self.overwrite, self.extend)


def prepare_study(study: "Study", **options: Any) -> Request:
    """Do what `prepare` does for a study, whose text the result will record."""
    from fastbreak.studies.earlier import extended_record

    output = dict(study.output)
    request = prepare(study.model, study.parameters, out=output.pop("path", None), **output, **options)
    text = extended_record(request.out, study, request.scan) if request.extend and request.out else study.text
    attrs = {**request.scan.attrs, **({"study": without_passwords(text)} if text else {})}
    return replace(request, scan=replace(request.scan, attrs=attrs))


def prepare(
    named: ModelName | None,
    parameters: Mapping[str, Any],
    *,
    out: str | os.PathLike[str] | Place | None = None,
    variables: Iterable[str] | None = None,
    trajectory: bool | None = None,
    float32: bool | None = None,
    compress: bool | None = None,
    overwrite: bool = False,
    extend: bool = False,
    shards: bool | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    worker_timeout: float | None = None,
) -> Request:
    """Check the arguments of `sweep`, and do no work. A model of None is "optimize", or the stored one."""
    options = checked_switches(float32=float32, compress=compress, shards=shards)
    checked_switches(overwrite=overwrite, extend=extend, trajectory=trajectory)
    cluster, path = Cluster(workers, scheduler, worker_timeout), None if out is None else full_path(out)
    names = None if variables is None else name_list("variables", variables)
    attrs: Mapping[str, Any] = {}
    model = find_model(DEFAULT_MODEL if named is None else named)
    if extend:
        if path is None:
            raise InputError("extend adds to a stored scan: give its name as out")
        stored, old = describe(path), stored_coordinates(path)
        if named is not None and model.name != old.attrs.get("model"):
            raise InputError(
                f"{path} cannot be extended to this scan: "
                f"model is {old.attrs.get('model')} there but {model.name} here"
            )
        options, attrs, origin = vars(stored.storage) | options, stored.attrs, recall(old, named and model)
        model, names = origin.model, [*origin.variables] if names is None else names
        trajectory = bool(own_dimensions(old)) if trajectory is None else trajectory
        parameters = extended(model, origin.keywords(old), parameters)
    elif path is not None and model.follows and not overwrite:
        parameters = expanded_keywords(model, parameters, _followed_in(path, model))
    scan = storable_scan(model, parameters, names, bool(trajectory), attrs)
    if path is not None:
        warn_of_suffix(path, options.get("shards", False))
        options.setdefault("compress", is_zarr_name(path) and not options.get("shards"))
    return Request(model.name, scan, path, Storage(**options), bool(overwrite), bool(extend), cluster)


def _followed_in(path: Place, model: Model) -> dict[str, Any]:
    """Return the parameters that others follow in the scan at `path`, which goes on as it was begun."""
    with if_readable():
        stored = stored_coordinates(path).coords
        leaders = (leader for name, leader in model.follows.items() if name not in stored)
        return {name: stored[name] for name in leaders if name in stored}
    return {}  # there is none, or the engine will say what is there


def checked_switches(**switches: object) -> dict[str, bool]:
    """Return the switches that are given, and refuse any that is not True, False or None."""
    for name, value in switches.items():
        if not isinstance(value, bool | np.bool_ | None):
            raise InputError(f"{name} is {value!r}, but must be True or False")
    return {name: bool(value) for name, value in switches.items() if value is not None}


def storable_scan(
    model: Model,
    parameters: Mapping[str, Any],
    variables: Iterable[str] | None,
    trajectory: bool,
    old_attrs: Mapping[str, Any],
) -> Scan:
    """Build the scan with its revision, and with the attributes that a user added to an earlier one."""
    scan = with_revision(build_scan(model, parameters, variables, trajectory))
    kept = {key: value for key, value in old_attrs.items() if key not in (*_OUTDATED, *model.settings)}
    return replace(scan, attrs={**kept, **scan.attrs})


def warn_of_suffix(out: Place, shards: bool = False) -> None:
    """Warn of a name that promises another format than the one that will be written."""
    suffix = out.suffix.lower()
    if shards and suffix == ".zarr":
        warnings.warn(f"{out.name} will be a folder of shards: leave out shards to write Zarr", stacklevel=2)
    elif suffix in _OTHER_FORMATS.split():
        written = "a folder of shards" if shards else "a Zarr store" if is_zarr_name(out) else "a netCDF file"
        warnings.warn(
            f"{out.name} will be {written}, whatever its name ends in: name it .nc or .zarr, and make a "
            "table of it with 'fastbreak export'",
            stacklevel=2,
        )
