"""Finding and describing a stored scan, whether it is finished or not, in whichever layout."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fastbreak_sweeps.errors import InputError, if_readable
from fastbreak_sweeps.grid.scan import PENDING
from fastbreak_sweeps.store.choice import layout_at, read_header, store_class
from fastbreak_sweeps.store.header import Header, Storage
from fastbreak_sweeps.store.places import PART, Place, PlaceName, disk_use, exists, full_path
from fastbreak_sweeps.store.protocol import Store
from fastbreak_sweeps.store.record import Layout
from fastbreak_sweeps.store.shard_store import HEADER
from fastbreak_sweeps.store.workspace import Workspace
from fastbreak_sweeps.store.zarr_files import markers_in


class Location(NamedTuple):
    """Where a scan is.

    Attributes:
        home: its final name.
        path: the name to show, which is its .part folder while it grows there.
        store: the file or folder of its store.
    """

    home: Place
    path: Place
    store: Place

    @property
    def growing(self) -> bool:
        return self.store != self.home


@dataclass(frozen=True, eq=False)
class Stored:
    """A stored scan, with the mask of the blocks that were done when it was read."""

    location: Location
    header: Header
    store: Store
    done: np.ndarray

    @property
    def path(self) -> Place:
        return self.location.path

    @property
    def finished(self) -> bool:
        return bool(self.done.all()) and not self.location.growing

    @property
    def done_points(self) -> int:
        return self.store.tiling.points_in(self.done)


@dataclass(frozen=True)
class Description:
    """How far a stored scan is, and what it holds.

    Attributes:
        path: what was read: a file, a folder, a URL, or the .part folder of an unfinished scan.
        home: the scan's final name.
        layout: "file", "shards" or "zarr".
        own_sizes: the dimensions that only some variables have, which `sizes` and `points` leave out.
        done: the points computed so far.
        attrs: its global attributes, without the record.
    """

    path: Place
    home: Place
    layout: str
    finished: bool
    sizes: dict[str, int]
    own_sizes: dict[str, int]
    points: int
    done: int
    variables: list[str]
    flag: str
    storage: Storage
    attrs: dict[str, Any]
    _stored: Stored = field(repr=False)

    @cached_property
    def bytes(self) -> int:
        """The space that it takes."""
        return disk_use(self.path)

    @cached_property
    def counts(self) -> dict[str, int]:
        """The points with each code of the flag, by meaning. This reads every code, a block at a time."""
        store, flag = self._stored.store, self._stored.header.outputs[self.flag]
        meanings = dict(
            zip(np.ravel(flag["flag_values"]).tolist(), flag["flag_meanings"].split(), strict=True)
        )
        counts = dict.fromkeys(meanings, 0) | {PENDING: self.points - self.done}
        for index in np.flatnonzero(self._stored.done).tolist():
            codes = store.read(self.flag, store.tiling.box(index))
            for code in meanings:
                counts[code] += int(np.count_nonzero(codes == code))
        return {meaning: counts[code] for code, meaning in meanings.items()}


def locate(path: PlaceName) -> Location:
    """Find the scan that a name stands for. One under the final name comes before one in its .part."""
    place = full_path(path)
    # On its own, a file in a .part folder would show blanks as results.
    for parent in (place.parent, place.parent.parent):
        if parent.name.endswith(PART) and _workspace(parent).is_ours:
            place = parent
    if place.name == HEADER:
        with if_readable(), read_header(place.parent):
            place = place.parent
    if layout_at(place):
        return Location(place, place, place)
    workspace = _workspace(place)
    if store := workspace.growing:
        return Location(workspace.out, workspace.folder, store)
    if workspace.is_ours and not exists(workspace.out):
        raise InputError(
            f"the scan {workspace.out} has stored nothing yet: run its sweep again, or wait for it"
        )
    workspace.check_root()
    if exists(place):
        raise InputError(f"{place} is no fastbreak scan: it is neither a file nor a folder of shards or Zarr")
    raise InputError(f"{place} does not exist, nor does an unfinished scan of that name")


def _workspace(place: Place) -> Workspace:
    return Workspace(place.with_name(place.name.removesuffix(PART)) if place.name.endswith(PART) else place)


@contextmanager
def read_stored(path: PlaceName, only_to_show: bool = False) -> Iterator[Stored]:
    """Yield the scan that a name stands for. All but its coordinates stay valid after the context.

    A scan that may be a mix of two is refused, or with `only_to_show` gets a warning.
    """
    location = locate(path)
    with read_header(location.store, location.growing) as header:
        # Version 0.2 wrote over a scan where it was not allowed to delete it.
        if header.layout is Layout.ZARR and len(markers_in(location.store / header.flag)) > 1:
            mixed = f"{location.path} was written over a scan that could not be deleted, and may mix the two"
            if not only_to_show:
                raise InputError(mixed)
            warnings.warn(f"{mixed}: verify it, or overwrite it with the right to delete", stacklevel=3)
        store = store_class(header.layout)(location.store, header, location.growing)
        yield Stored(location, header, store, store.done())


def describe(path: PlaceName) -> Description:
    with read_stored(path, only_to_show=True) as stored:
        header = stored.header
        return Description(
            path=stored.path,
            home=stored.location.home,
            layout=header.layout.value,
            finished=stored.finished,
            sizes=dict(header.sizes),
            own_sizes=dict(header.own_sizes),
            points=header.points,
            done=stored.done_points,
            variables=list(header.outputs),
            flag=header.flag,
            storage=header.storage,
            attrs=dict(header.attrs),
            _stored=stored,
        )
