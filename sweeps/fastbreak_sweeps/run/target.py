"""What a run finds under its output's name, and whether it may go on."""

import warnings
from contextlib import ExitStack
from dataclasses import dataclass

from fastbreak_sweeps.errors import AccessError, InputError, if_readable
from fastbreak_sweeps.grid.limits import check_size
from fastbreak_sweeps.grid.scan import Scan
from fastbreak_sweeps.run.agreement import code_changed, first_disagreement
from fastbreak_sweeps.run.extension import Extension
from fastbreak_sweeps.store.choice import layout_at, layout_for
from fastbreak_sweeps.store.differences import differences
from fastbreak_sweeps.store.header import Storage, header_of
from fastbreak_sweeps.store.places import PlaceName, full_path
from fastbreak_sweeps.store.stored import Stored, read_stored
from fastbreak_sweeps.store.workspace import Workspace


@dataclass(frozen=True)
class Findings:
    """What a run can build on.

    Attributes:
        same: the scan that was asked for, as far as it is stored.
        extension: the smaller scan that it extends.
    """

    same: Stored | None = None
    extension: Extension | None = None

    @property
    def finished(self) -> bool:
        return self.same is not None and self.same.finished


class Target:
    """A scan and the place where it is to be stored. Nothing here writes."""

    def __init__(
        self, scan: Scan, out: PlaceName, storage: Storage, overwrite: bool = False, extend: bool = False
    ) -> None:
        if overwrite and extend:
            raise InputError(
                "overwrite discards the old results and extend keeps them: give only one of them"
            )
        check_size(scan)
        self.scan, self.overwrite, self._extend = scan, overwrite, extend
        self.workspace = Workspace(full_path(out))
        self.workspace.check_target()
        self.header = header_of(scan, storage, layout_for(self.workspace.out, storage))

    def examine(self) -> Findings:
        """Look at the final name and then at the .part folder, and refuse what the run may not replace."""
        found = self.examine_name()
        if found.same is None and self.workspace.growing:
            found = Findings(self._unfinished(), found.extension)
        return found

    def examine_name(self) -> Findings:
        out = self.workspace.out
        if self.overwrite:
            self.workspace.check_replaceable()
            with if_readable(), read_stored(out) as old:
                is_begun = not (old.finished or old.location.growing or differences(old.header, self.header))
                if is_begun and self._is_unchanged(old):
                    return Findings(old)
            return Findings()
        with ExitStack() as stack:
            try:
                self.workspace.check_root()
                if not layout_at(out):
                    return Findings()
                old = stack.enter_context(read_stored(out))
            except AccessError:
                raise
            except InputError as error:
                raise InputError(f"{error}. {self._ways_on()}") from None
            if not (found := differences(old.header, self.header)):
                return Findings(old)
            if not self._extend:
                raise InputError(
                    f"{out} holds a different scan: {found}. Give another name, overwrite to replace it, "
                    "or extend to add values to its axes"
                )
            if not old.finished:
                raise InputError(f"{out} is unfinished: run its own sweep again before extending it")
            self.workspace.check_replaceable()
            return Findings(None, Extension(old, self.scan, self.header.storage, "extended to this scan"))

    def _ways_on(self) -> str:
        with if_readable():
            self.workspace.check_replaceable()
            return "Give another name, or overwrite to replace it"
        return "Give another name, or delete it yourself, since it may hold data of your own"

    def _unfinished(self) -> Stored | None:
        """Return the scan in the .part folder, or None if `overwrite` is to discard it."""
        try:
            with read_stored(self.workspace.folder) as begun:
                if found := differences(begun.header, self.header):
                    raise InputError(
                        f"{begun.path} holds a different, unfinished scan: {found}. "
                        "Finish that one, give another name, or delete it to start afresh"
                    )
        except InputError as error:
            if self.overwrite and not isinstance(error, AccessError):
                return None
            raise
        return None if self.overwrite and not self._is_unchanged(begun) else begun

    def _is_unchanged(self, old: Stored) -> bool:
        is_same = old.header.revision == self.header.revision
        return is_same and not (old.done.any() and first_disagreement(old, self.scan))

    def check_kernels(self, found: Findings, warn: bool = True) -> None:
        """Refuse results that other kernels made, unless today's give a sample of them again.

        A finished scan is taken as it is, unless the kernel is one that a user edits.
        """
        if found.extension:
            found.extension.check_kernels()
        scan, old = self.scan, found.same
        if old is None or not old.done.any():
            return
        if old.finished and not scan.is_editable:
            return
        since = f"{old.path} was {'made' if old.finished else 'begun'}"
        outcome = "it goes on, but the last bits of old and new values may differ"
        advice = "Finish it with the fastbreak that began it, or start afresh with overwrite"
        if old.finished:
            outcome = "they are kept. To compute them all again, overwrite"
            advice = "Give another name, or overwrite to replace it"
        elif scan.is_editable:
            advice = "Restore the code to finish it, or start afresh with overwrite"
        if name := first_disagreement(old, scan):
            raise InputError(f"{code_changed(scan, since, name)}. {advice}")
        if warn and old.header.revision != self.header.revision:
            agree, whose = ("It agrees", "the stored") if scan.is_editable else ("They agree", "its")
            warnings.warn(
                f"{code_changed(scan, since)}. {agree} with a sample of {whose} results, so {outcome}",
                stacklevel=2,
            )
