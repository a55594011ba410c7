"""Gathers the best powers of many ride files, holding one file at a time."""

import hashlib
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from fastbreak.core.errors import InputError, naming
from fastbreak.inputs.courses import WARNING
from fastbreak.inputs.courses.formats import archives
from fastbreak.inputs.courses.formats.detection import MAX_BYTES, read_tracks
from fastbreak.inputs.courses.sports import CYCLING, OTHER_SPORTS
from fastbreak.inputs.riders.efforts import best_means, check_could_be_ridden
from fastbreak.inputs.riders.recording import Recording, is_runners, mended
from fastbreak.inputs.riders.tables import read_power_table
from fastbreak.inputs.text.columns import Glossary
from fastbreak.inputs.text.decoding import read_bytes

_SUFFIXES = (".fit", ".tcx", ".gpx", ".csv", ".tsv", ".zip")
_DEEPEST_ZIP = 2  # an account's export is a zip of zips


@dataclass
class BestPowers:
    """The best powers so far, and what became of each file.

    Attributes:
        glossary: what tells the columns of a table.
        watts: the best mean power for each duration in seconds.
        sources: the file that set each.
        rides: the first file of each distinct ride, by a digest of the ride.
        tables: what was taken from each table that was used.
        doubts: what was kept in the files, but may be wrong.
    """

    glossary: Glossary
    watts: dict[float, float] = field(default_factory=dict)
    sources: dict[float, str] = field(default_factory=dict)
    rides: dict[bytes, str] = field(default_factory=dict)
    tables: dict[str, str] = field(default_factory=dict)
    skipped: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def add_path(self, path: Path) -> None:
        """Add a file, or all the ride files under a folder."""
        for file in _ride_files(path) if path.is_dir() else [path]:
            if file.suffix.lower() == ".zip":  # it may be far larger than any one ride
                self._add_zip(str(file), file, 1)
            else:
                self._add(str(file), partial(_unpacked, file), 0)

    def _add_zip(self, name: str, source: Path | bytes, depth: int) -> None:
        try:
            with naming(name), archives.open_zip(source) as archive:
                if depth > _DEEPEST_ZIP or not (members := archives.members(archive, _SUFFIXES)):
                    raise InputError("it holds no FIT, TCX, GPX or CSV file")
                for member in members:
                    self._add(
                        f"{name}/{member}", partial(archives.read_member, archive, member, MAX_BYTES), depth
                    )
        except InputError as error:
            self.skipped.append(str(error))

    def _add(self, name: str, read: Callable[[], bytes], depth: int) -> None:
        try:
            data = read()
            if archives.is_zip(data):
                self._add_zip(name, data, depth + 1)
            else:
                self._add_ride(name, data)
        except InputError as error:
            self.skipped.append(str(error) if str(error).startswith(name) else f"{name}: {error}")

    def _add_ride(self, name: str, data: bytes) -> None:
        notes: list[str] = []
        content: Recording | dict[float, float] | None = _samples(data, name, notes)
        taken = ""
        if content is None:
            content, taken = read_power_table(data, name, self.glossary, notes)
        if isinstance(content, dict):
            best, start = content, 0.0
        else:
            best, start = best_means(*mended(content, notes)), float(np.nanmin(content.time))
        check_could_be_ridden(best)
        # The same ride in another format has the same start and the same best powers.
        facts = np.array([start, *best, *best.values()], float).round()
        digest = hashlib.sha256(facts.tobytes()).digest()[:16]
        if digest in self.rides:
            raise InputError(f"it is the same ride as {self.rides[digest]}")
        self.rides[digest] = name
        if taken:
            self.tables[name] = taken
        self.notes += [f"{name}: {note}" for note in notes if not note.startswith(WARNING)]
        self.doubts += [f"{name}: {note.removeprefix(WARNING)}" for note in notes if note.startswith(WARNING)]
        for duration, mean in best.items():
            if mean > self.watts.get(duration, 0.0):
                self.watts[duration], self.sources[duration] = mean, name


def gather(paths: Sequence[Path], glossary: Glossary) -> BestPowers:
    """Read these files and folders. A path that does not exist is refused before any is read."""
    for path in paths:
        if not path.exists():
            raise InputError(f"{path} cannot be read: there is no such file or folder")
    found = BestPowers(glossary)
    for path in paths:
        found.add_path(path)
    return found


def _ride_files(folder: Path) -> Iterator[Path]:
    for parent, folders, files in os.walk(folder):
        folders[:] = sorted(name for name in folders if not archives.is_hidden(name))
        for name in sorted(files):
            file = Path(parent, name)
            if (
                archives.inner_name(name).suffix.lower() in _SUFFIXES
                and not archives.is_hidden(name)
                and file.is_file()
            ):
                yield file


def _unpacked(file: Path) -> bytes:
    return archives.gunzipped(read_bytes(file, MAX_BYTES), MAX_BYTES)


def _samples(data: bytes, name: str, notes: list[str]) -> Recording | None:
    """Return the samples of a file's cycling, or None if the file can only be a table."""
    if (tracks := read_tracks(data, name, notes)) is None:
        return None
    powered = [
        replace(track, sport="running") if track.sport != CYCLING and is_runners(track.cadence) else track
        for track in tracks
        if (track.watts > 0).any()
    ]
    ridden = [track for track in powered if track.sport not in OTHER_SPORTS]
    others = ", ".join(sorted({track.sport for track in powered} & OTHER_SPORTS))
    if not ridden:
        raise InputError(f"its power is from {others}" if others else "it has no power")
    if others:
        notes.append(f"left out the power from {others}")
    for sport in sorted({track.sport for track in ridden} - {CYCLING, "", "generic", "other"}):
        notes.append(f"{WARNING}took its power for a ride's, though its sport is {sport!r}")
    return Recording(*np.hstack([(track.time, track.watts, track.cadence) for track in ridden]))
