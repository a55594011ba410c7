"""Making one scan out of stored ones, without computing any point."""

import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from fastbreak_sweeps.errors import InputError
from fastbreak_sweeps.grid.scan import Scan
from fastbreak_sweeps.grid.tiling import Tiling, box_shape
from fastbreak_sweeps.run.conversion import as_one_file, write_netcdf
from fastbreak_sweeps.run.extension import Extension
from fastbreak_sweeps.run.jobs import BlockSpec
from fastbreak_sweeps.run.progress import Progress, reporting
from fastbreak_sweeps.run.streaming import fill_target
from fastbreak_sweeps.run.target import Target
from fastbreak_sweeps.store.choice import foreign_names
from fastbreak_sweeps.store.differences import differences
from fastbreak_sweeps.store.header import Header, Storage
from fastbreak_sweeps.store.places import Place, PlaceName, exists, full_path, local
from fastbreak_sweeps.store.record import Layout, read_record
from fastbreak_sweeps.store.run_notes import read_run, write_run
from fastbreak_sweeps.store.stored import Stored, read_stored
from fastbreak_sweeps.store.workspace import Workspace


def to_netcdf(
    source: PlaceName,
    out: PlaceName,
    compress: bool = False,
    overwrite: bool = False,
    progress: bool | Progress = False,
) -> Place:
    """Write finished shards or a Zarr store as one file. It does nothing if `out` is that file already."""
    workspace = Workspace(local(full_path(out)))
    workspace.check_target()
    with read_stored(source) as old:
        _check_source(old, workspace.out)
        if old.header.layout is Layout.FILE:
            raise InputError(f"{old.path} is no folder of shards or Zarr, so there is nothing to merge")
        if foreign := foreign_names(old.path):
            warnings.warn(
                f"{workspace.out} leaves out {', '.join(foreign)}, as no part of the scan", stacklevel=2
            )
        storage = replace(old.header.storage, compress=compress)
        if exists(workspace.out) and not overwrite:
            _check_merged(workspace.out, as_one_file(old.header, storage))
            workspace.sweep_up()
            return workspace.out
        workspace.check_replaceable()
        with reporting(progress) as report, workspace.held(overwrite):
            if workspace.growing and not overwrite:
                raise InputError(
                    f"{workspace.folder} holds an unfinished scan: give another name, or overwrite"
                )
            whole = write_netcdf(old.store, old.header, storage, workspace, report)
            if run := read_run(old.path, read_record(old.path, old.header.global_attrs())):
                write_run(whole, as_one_file(old.header, storage), run)
            workspace.publish(whole, overwrite)
    return workspace.out


def join(
    scan: Scan,
    sources: Sequence[PlaceName],
    out: PlaceName,
    storage: Storage,
    overwrite: bool = False,
    progress: bool | Progress = False,
) -> Place:
    """Store `scan` from the results of finished scans, which together fill one of its dimensions."""
    with ExitStack() as stack:
        olds = [stack.enter_context(read_stored(source)) for source in sources]
        for old in olds:
            _check_source(old, full_path(out))
        if len(revisions := {old.header.revision for old in olds}) == 1:  # then today's kernels play no part
            scan = replace(scan, revision=revisions.pop(), local_revision=None, is_editable=False)
        parts = _parts(scan, olds, storage)

    def copied(tiling: Tiling, run: range) -> list[BlockSpec]:
        boxes = map(tiling.box, run)
        return [
            BlockSpec(box_shape(box), [], [*filter(None, (part.kept(box) for part in parts))])
            for box in boxes
        ]

    return fill_target(Target(scan, out, storage, overwrite), None, progress, copied).path


def _parts(scan: Scan, olds: Sequence[Stored], storage: Storage) -> list[Extension]:
    """Place each old scan in the new one, and check that they leave no point out."""
    short = [
        dim for dim, size in scan.sizes.items() if any(old.header.sizes.get(dim, 1) != size for old in olds)
    ]
    if len(short) > 1:
        raise InputError(
            f"the scans differ in {' and in '.join(short)}, but can be merged along only one at a time"
        )
    parts, start = [], 0
    for old in olds:
        parts.append(Extension(old, scan, storage, "merged with the others", dict.fromkeys(short, start)))
        start += sum(old.header.sizes.get(dim, 1) for dim in short)
    for axis, (dim, size) in enumerate(scan.sizes.items()):
        if np.unique(np.concatenate([part.positions[axis] for part in parts])).size < size:
            raise InputError(f"the scans do not hold every value of {dim}")
    for part in parts:
        part.check_kernels()
    return parts


def _check_source(old: Stored, out: Place) -> None:
    if not old.finished:
        raise InputError(f"{old.path} is unfinished: run its sweep again, then merge it")
    if old.path in (out, *out.parents):
        raise InputError(f"{out} would replace, or lie in, the scan that is merged: give another name")


def _check_merged(out: Place, header: Header) -> None:
    try:
        with read_stored(out) as stored:
            found = differences(stored.header, header)
            if not found and stored.header.revision != header.revision:
                found = "other kernels made it"
    except InputError:
        found = "it is no scan"
    if found:
        raise InputError(f"{out} exists, and is not this scan ({found}): give another name, or overwrite")
