"""The folder NAME.part, which holds a scan's lock, and the scan itself until it takes its name."""

import os
import uuid
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from fastbreak_sweeps.errors import AccessError, InputError, if_readable
from fastbreak_sweeps.store.choice import ROOTS, foreign_names, layout_at, read_header, store_class
from fastbreak_sweeps.store.differences import differences
from fastbreak_sweeps.store.file_store import JOURNAL
from fastbreak_sweeps.store.handles import close_handles
from fastbreak_sweeps.store.header import Header
from fastbreak_sweeps.store.locking import locked
from fastbreak_sweeps.store.netcdf import DRAFT
from fastbreak_sweeps.store.object_store import claim, copy_over, is_copied, taking_over
from fastbreak_sweeps.store.places import (
    PART,
    Place,
    can_rename,
    drop_drafts,
    exists,
    is_empty,
    is_file,
    is_folder,
    make_folder,
    names_in,
    put,
    remove,
    sync,
)
from fastbreak_sweeps.store.protocol import Store
from fastbreak_sweeps.store.record import Layout
from fastbreak_sweeps.store.urls import Url
from fastbreak_sweeps.store.zarr_files import (
    ZARR_ROOT,
    foreign_arrays,
    has_marker,
    is_barely_begun,
)

LOCK = "fastbreak.lock"


class Workspace:
    """The places that belong to the scan named `out`."""

    def __init__(self, out: Place) -> None:
        self.out = out
        self.folder = out.with_name(out.name + PART) if out.name else out / PART
        self.draft = self.folder / DRAFT
        self._file, self._blocks = self.folder / "results", self.folder / "blocks"
        self._replaced, self._lock = self.folder / "replaced", self.folder / LOCK

    @property
    def growing(self) -> Place | None:
        """The store of the unfinished scan in the folder, if there is one."""
        return self._store() if self.is_ours else None

    @property
    def is_ours(self) -> bool:
        """Whether the folder is empty, has our lock file, or holds a scan. filelock may delete its file."""
        if not is_folder(self.folder):
            return False
        if not (names := names_in(self.folder)) or LOCK in names:
            return True
        if store := self._store():
            with if_readable(), read_header(store, growing=True):
                return True
        return False

    def _store(self) -> Place | None:
        present = names_in(self.folder)
        return next((at for at in (self._file, self._blocks) if at.name in present and layout_at(at)), None)

    def check_target(self) -> None:
        """Refuse a name that no option makes safe to write."""
        out = self.out
        if out.name.endswith(PART):
            raise InputError(f"{out} ends in {PART}, which marks an unfinished scan: give its final name")
        # An object store has no folders but its bucket, and a policy may forbid asking about that.
        home = out.parent if isinstance(out, Path) or out.is_server else out.bucket
        with suppress(AccessError):
            if home and not is_folder(home):
                raise InputError(f"cannot write {out}: the folder {home} does not exist")
        if self._is_rootless() and not has_marker(out):
            raise InputError(
                f"{out} exists, and is neither a file nor a folder of shards or Zarr: give another name"
            )

    def _is_rootless(self) -> bool:
        """Say whether the final name is taken by what is no store, nor is about to become one."""
        if not exists(self.out) or layout_at(self.out):
            return False
        return can_rename(self.out) or not (exists(self._replaced) or is_barely_begun(self.out))

    def check_root(self) -> None:
        """Refuse a Zarr store of ours that has no root."""
        if self._is_rootless() and has_marker(self.out):
            raise InputError(f"{self.out} is damaged: it has lost its {ZARR_ROOT}")

    def check_replaceable(self) -> None:
        """Refuse to replace a folder that holds anything of the user's own."""
        if not is_folder(self.out) or not (layout_at(self.out) or self._is_rootless()):
            return  # a file, or what a stopped run of ours left
        self._spare(foreign_names(self.out))

    def _spare(self, foreign: list[str]) -> None:
        if foreign:
            raise InputError(
                f"{self.out} holds {foreign[0]}, which is no part of its scan: move it out first"
            )

    def check_folder(self, overwrite: bool) -> None:
        """Refuse a .part that is not ours. Only a file of that name may be overwritten."""
        taken = os.path.lexists(self.folder) if isinstance(self.folder, Path) else exists(self.folder)
        if taken and not self.is_ours and not (overwrite and is_file(self.folder)):
            raise InputError(
                f"{self.folder} is in the way, and is no unfinished scan: move it, or give another name"
            )

    @contextmanager
    def held(self, overwrite: bool = False) -> Iterator[None]:
        """Be the one writer, and turn a write that fails into an InputError."""
        self.check_folder(overwrite)
        with ExitStack() as stack:
            try:
                if is_file(self.folder):
                    remove(self.folder)
                make_folder(self.folder)
                # It runs after the lock is gone, whose file Windows keeps until then.
                stack.callback(self._remove_empty_folder)
                stack.enter_context(locked(self._lock, self.out))
            except OSError as error:
                raise InputError(f"cannot write in {self.out.parent}: {error.strerror or error}") from None
            stack.callback(self._tidy)
            try:
                self._recover()
                yield
            except AccessError as error:
                raise AccessError(
                    f"{error}. Nothing is lost: once that is mended, run the same command again"
                ) from None
            except OSError as error:
                kept = "; the finished blocks are kept, and the same sweep goes on" * self._has_blocks()
                raise InputError(f"cannot write {self.out}: {error.strerror or error}{kept}") from error

    def _has_blocks(self) -> bool:
        return bool(self._store()) or layout_at(self.out) is Layout.ZARR

    def sweep_up(self, header: Header | None = None) -> None:
        """Remove what a kill just after the last rename left: litter, or the blocks of `header`'s scan."""
        with suppress(InputError), ExitStack() as stack:
            if not self.is_ours:
                return
            stack.enter_context(self.held())
            if header and (place := self._store()):
                with read_header(place, growing=True) as left:
                    same = left.revision == header.revision and not differences(left, header)
                if (
                    same
                    and left.is_joined_at_end
                    and store_class(left.layout)(place, left, True).done().all()
                ):
                    self.clear()

    def start(self, header: Header) -> tuple[Header, Store]:
        """Make a new, empty store. Return it with its header, which now has a token.

        Every reader shows a missing Zarr chunk as pending, so such a store takes its name at once if that
        is free. Any other grows in the folder.
        """
        self.clear()
        in_one_file = header.layout is Layout.FILE
        header = header if in_one_file else replace(header, token=uuid.uuid4().hex[:8])
        place, kind = self._file if in_one_file else self._blocks, store_class(header.layout)
        takes_name = header.layout is Layout.ZARR and not exists(self.out)
        if not can_rename(self.out):
            if takes_name or (not layout_at(self.out) and is_barely_begun(self.out)):
                kind.create(self.out, header := taking_over(self.out, header))
                return header, kind(self.out, header, False)
            claim(self._lock, self.out)
        kind.create(place, header)
        sync(self.folder)
        sync(self.out.parent)
        if takes_name:
            self.publish(place, replacing=False)
        return header, kind(self.out if takes_name else place, header, not takes_name)

    def publish(self, store: Place, replacing: bool) -> None:
        """Give a store in the folder its final name. After a kill, `held` undoes or completes the step."""
        if exists(self.out):
            if not replacing:
                raise InputError(
                    f"{self.out} appeared during the scan: move it, and run the same sweep again"
                )
            self.check_replaceable()
        if can_rename(store):
            self._rename(store)
        else:
            put(self._replaced, b"")
            copy_over(self._blocks, self.out)
        try:
            self.clear()
        except AccessError as error:
            warnings.warn(f"{self.out} is in place, but {self.folder} is left over: {error}", stacklevel=2)

    def _rename(self, store: Place) -> None:
        out = self.out
        if exists(out) and (is_folder(store) or is_folder(out)):  # only a file can replace a file in one step
            remove(self._replaced)
            _move(out, self._replaced)
        _move(store, out)
        sync(out.parent)

    def _recover(self) -> None:
        """Deal with a run that was stopped while it changed the final name."""
        if can_rename(self.out):
            if exists(self._replaced) and not exists(self.out):  # stopped between two renames
                _move(self._replaced, self.out)
        elif not exists(self._replaced):
            return
        elif self._store() and layout_at(self.out) and not is_copied(self._blocks, self.out):
            remove(self._replaced)  # the old scan is still whole, and this run may not want it replaced
        else:
            if self._store() and not layout_at(self.out):
                self._spare([name for name in foreign_arrays(self.out) if not exists(self._blocks / name)])
                copy_over(self._blocks, self.out)
            self.clear()

    def clear(self) -> None:
        """Empty the folder but for the lock. Headers go first, so that what a kill leaves is no scan."""
        present = names_in(self.folder)
        for place in (self._file, self._blocks, self.folder / JOURNAL, self.draft, self._replaced):
            if place.name in present:
                for root in ROOTS if place is self._blocks else ():
                    remove(place / root)
                remove(place)

    def _tidy(self) -> None:
        with suppress(OSError, AccessError):
            remove(self.draft)
            drop_drafts(self.folder)
            if self._store() is None:
                self._recover()
                self.clear()
                remove(self._lock)

    def _remove_empty_folder(self) -> None:
        with suppress(OSError, AccessError):
            if isinstance(self.folder, Path):
                self.folder.rmdir()
            elif is_empty(self.folder):
                remove(self.folder)


def _move(source: Place, target: Place) -> None:
    if isinstance(source, Url) or isinstance(target, Url):
        assert isinstance(source, Url) and isinstance(target, Url)
        return source.move_to(target)
    try:
        source.replace(target)
    except PermissionError:  # Windows renames no file that is open, and over none
        close_handles(source)
        close_handles(target)
        source.replace(target)
