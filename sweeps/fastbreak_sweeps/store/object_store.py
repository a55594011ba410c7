"""How a Zarr store takes its name in an object store, which has no rename."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace

from fastbreak_sweeps.errors import AccessError
from fastbreak_sweeps.store.choice import ROOTS
from fastbreak_sweeps.store.header import Header
from fastbreak_sweeps.store.places import Place, exists, make_folder, names_in, put, remove
from fastbreak_sweeps.store.record import RECORD_ATTR
from fastbreak_sweeps.store.urls import Url
from fastbreak_sweeps.store.zarr_files import ZARR_ROOT, markers_in

COPIES_AT_ONCE = 16


def taking_over(out: Place, header: Header) -> Header:
    """Make way for a new store. One alike that was barely begun is written over, which needs no delete."""
    for marker in markers_in(out / header.flag):
        resumed = replace(header, token=marker.rpartition("-")[2])
        with suppress(json.JSONDecodeError):
            attrs = json.loads((out / header.flag / marker).read_bytes())
            if attrs[RECORD_ATTR] == resumed.global_attrs()[RECORD_ATTR]:
                return resumed
    remove(out)
    return header


def claim(lock: Place, out: Place) -> None:
    """Mark a .part folder as ours, and find out before any work whether the old scan can be deleted."""
    put(lock, b"")
    try:
        remove(lock)
    except AccessError as error:
        raise AccessError(f"replacing {out} takes the right to delete, and fastbreak {error}") from None
    put(lock, b"")


def copy_over(source: Place, out: Place) -> None:
    """Replace one store by a copy of another. Meanwhile it has no root, so that no reader takes it."""
    assert isinstance(source, Url) and isinstance(out, Url)
    arrays = {name: names_in(source / name) for name in names_in(source) if name != ZARR_ROOT}
    for place in (*(out / root for root in ROOTS), out):
        remove(place)
    with ThreadPoolExecutor(COPIES_AT_ONCE) as pool:
        for name, files in arrays.items():
            make_folder(out / name)
            sources, targets = ([each / name / file for file in files] for each in (source, out))
            list(pool.map(Url.copy_to, sources, targets))
    (source / ZARR_ROOT).copy_to(out / ZARR_ROOT)


def is_copied(source: Place, out: Place) -> bool:
    roots = [each / ZARR_ROOT for each in (source, out)]
    return all(map(exists, roots)) and roots[0].read_bytes() == roots[1].read_bytes()
