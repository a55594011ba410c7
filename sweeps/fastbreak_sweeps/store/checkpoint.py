"""The file in which a reduction keeps what it has so far, so that it can go on after a kill."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from fastbreak_sweeps.errors import InputError
from fastbreak_sweeps.store.locking import locked
from fastbreak_sweeps.store.places import sync

State = dict[str, np.ndarray]


@dataclass(frozen=True)
class Checkpoint:
    """The checkpoint beside the file `out`.

    Attributes:
        key: tells this reduction from any other.
        overwrite: whether one of another reduction may be replaced.
    """

    out: Path
    key: str
    overwrite: bool

    def _beside(self, ending: str) -> Path:
        return self.out.with_name(f"{self.out.name}.{ending}")

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep a second writer out. Leaving without an error removes the checkpoint."""
        with locked(self._beside("lock"), self.out):
            try:
                yield
                self._beside("checkpoint").unlink(missing_ok=True)
            finally:
                self._beside("checkpoint.part").unlink(missing_ok=True)
                self._beside("lock").unlink(missing_ok=True)

    def load(self) -> tuple[State, int, int] | None:
        """Return the state, and the blocks and the points that it holds, if there is one to go on from."""
        if not (path := self._beside("checkpoint")).exists():
            return None
        try:
            with path.open("rb") as file, np.load(file) as arrays:
                state = dict(arrays)
            if state.pop("key").item() == self.key:
                blocks, points = state.pop("done").tolist()
                return state, blocks, points
            cause = "holds the unfinished work on another scan, or with other options or code"
        except (BadZipFile, EOFError, KeyError, TypeError, ValueError):
            cause = "is damaged"
        if not self.overwrite:
            raise InputError(f"{path} {cause}: give another name, or overwrite")
        return None

    def save(self, state: State, blocks: int, points: int) -> None:
        draft = self._beside("checkpoint.part")
        with draft.open("wb") as file:
            np.savez(file, key=np.array(self.key), done=np.array([blocks, points]), **state)  # type: ignore[arg-type]
        sync(draft)
        draft.replace(self._beside("checkpoint"))
