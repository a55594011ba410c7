"""What the files of a Zarr store show without the zarr library, and so even when its metadata is damaged."""

import json
import re
from contextlib import suppress

from fastbreak_sweeps.store.places import Place, is_empty, is_folder, names_in

ZARR_ROOT = "zarr.json"  # the metadata of a Zarr group or array
MARKER = re.compile(r"fastbreak-[0-9a-f]{8}")
CHUNK = re.compile(r"c(\.\d+)*")


def marker_of(store: Place, flag: str, token: str) -> Place:
    """Return the file that shows which scan a store holds. It keeps a copy of the global attributes."""
    return store / flag / f"fastbreak-{token}"


def markers_in(array: Place) -> list[str]:
    return list(filter(MARKER.fullmatch, names_in(array)))


def has_marker(store: Place) -> bool:
    with suppress(PermissionError):  # then it is someone else's folder
        return any(markers_in(store / name) for name in names_in(store))
    return False


def is_barely_begun(store: Place) -> bool:
    """Say whether a store with no root is one whose writer was stopped before it could hold a result."""
    if flag := next((store / name for name in names_in(store) if markers_in(store / name)), None):
        return not any(map(CHUNK.fullmatch, names_in(flag))) and not foreign_arrays(store)
    return is_empty(store)


def has_our_chunks(array: Place) -> bool | None:
    """Say whether an array's chunks are named and checked as ours are. None if it has no whole metadata."""
    try:
        metadata = json.loads((array / ZARR_ROOT).read_bytes())
        separator = metadata["chunk_key_encoding"]["configuration"]["separator"]
        return bool(separator == "." and metadata["codecs"][-1]["name"] == "crc32c")
    except (FileNotFoundError, NotADirectoryError, ValueError, LookupError, TypeError):
        return None


def foreign_arrays(store: Place) -> list[str]:
    """List what a store holds that no sweep wrote, by its files alone."""

    def is_ours(array: Place) -> bool:
        files = names_in(array)
        named_so = all(each == ZARR_ROOT or CHUNK.fullmatch(each) or MARKER.fullmatch(each) for each in files)
        return named_so and bool(files or is_folder(array)) and has_our_chunks(array) is not False

    return [name for name in names_in(store) if name != ZARR_ROOT and not is_ours(store / name)]
