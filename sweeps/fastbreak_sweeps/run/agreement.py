"""Whether today's kernels give a stored scan's values again."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from fastbreak_sweeps.grid.scan import Scan
from fastbreak_sweeps.grid.tiling import Box, box_points, likely_seconds, tile_scan
from fastbreak_sweeps.run.jobs import job_for, whole_block
from fastbreak_sweeps.store.stored import Stored

ROUNDING = 1e-9  # times max(1, |value|): what one kernel may differ by when a grid is cut in another way
ON_A_BORDER = (
    1e-3  # the share of points whose code may differ, since rounding decides between two codes there
)
SAMPLES = 64
SAMPLE_SECONDS = 4.0  # for all of them
BRIEF_SECONDS = 1.0  # and for a check that is only a precaution


def first_disagreement(old: Stored, scan: Scan) -> str | None:
    """Compute a sample of the stored points again, and name an output that is out of its tolerance.

    The same revision needs no check, unless the code is a user's, of which no digest can see everything.
    """
    is_same = old.header.revision == scan.revision
    if is_same and not scan.is_editable:
        return None
    job = job_for(scan, old.header.storage.float32)
    for box in _sample(old, scan, briefly=is_same):
        found = job.solve(whole_block(scan, box))
        if name := _first_different(scan, found, {name: old.store.read(name, box) for name in found}):
            is_random = is_same and _first_different(scan, found, job.solve(whole_block(scan, box)))
            return None if is_random else name
    return None


def _first_different(scan: Scan, new: Mapping[str, np.ndarray], old: Mapping[str, np.ndarray]) -> str | None:
    for name, values in new.items():
        if old[name].shape != values.shape:  # a copy that a user saved in another order
            return name
        if name == scan.flag:
            if np.mean(old[name] != values) > (0 if scan.is_editable else ON_A_BORDER):
                return name
        elif not _agree(old[name], values, _allowed(scan, name, abs(values))):
            return name
    return None


def code_changed(scan: Scan, since: str, name: str | None = None) -> str:
    """Say that the code has changed since some event, and which output it now gives other values of."""
    changed, gives = (
        ("the model's code has changed", "gives")
        if scan.is_editable
        else ("the kernels have changed", "give")
    )
    return f"{changed} since {since}" + (f", and now {gives} other values of {name}" if name else "")


def _sample(old: Stored, scan: Scan, briefly: bool) -> Iterator[Box]:
    """Cut the finished blocks into small boxes, and draw one from each of `SAMPLES` stretches of them."""
    tiling, done = old.store.tiling, np.flatnonzero(old.done)
    pieces = tile_scan(replace(scan, least_curves=1), tiling.block, SAMPLE_SECONDS / SAMPLES)
    count = done.size * len(pieces)
    affordable = int(BRIEF_SECONDS / likely_seconds(scan, pieces.block)) + 1 if briefly else SAMPLES
    edges = np.linspace(0, count, min(count, SAMPLES, affordable) + 1).astype(np.int64)
    for drawn in np.random.default_rng(0).integers(edges[:-1], edges[1:]).tolist():
        block, piece = tiling.box(int(done[drawn // len(pieces)])), pieces.box(drawn % len(pieces))
        box = tuple(
            slice(min(outer.start + inner.start, outer.stop), min(outer.start + inner.stop, outer.stop))
            for outer, inner in zip(block, piece, strict=True)
        )
        if box_points(box):  # a block at the far edge is cut short
            yield box


def _allowed(scan: Scan, name: str, size: np.ndarray) -> np.ndarray:
    """Return what values of this size may differ by."""
    stored_rounding = float(np.finfo(np.float32).eps) if size.dtype == np.float32 else 0.0
    if scan.is_editable:  # its results may have any scale, so a floor could hide every change
        return (ROUNDING + stored_rounding) * size
    absolute, relative = scan.tolerances.get(name, (0.0, 0.0))
    with np.errstate(invalid="ignore"):
        error = np.maximum(ROUNDING * np.maximum(1, size), absolute + relative * size)
        return np.asarray(error + stored_rounding * size)


def _agree(old: np.ndarray, new: np.ndarray, allowed: np.ndarray) -> bool:
    with np.errstate(invalid="ignore"):
        close = np.isfinite(new) & (abs(old - new) <= allowed)
    return bool((close | (old == new) | (np.isnan(old) & np.isnan(new))).all())
