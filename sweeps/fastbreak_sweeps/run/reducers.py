"""The work on one run of blocks that are reduced, in a form that can go to any thread or worker."""

import pickle
from collections.abc import Callable
from functools import lru_cache
from typing import Any, Protocol

from fastbreak_sweeps.grid.tiling import Box
from fastbreak_sweeps.run.jobs import Buffers
from fastbreak_sweeps.run.sources import Arrays
from fastbreak_sweeps.store.checkpoint import State

Requests = list[tuple[Box, Any]]


class Reducer(Protocol):
    """What is kept of some blocks is a `State` of arrays. A reducer pickles, and threads call it at once."""

    def of_block(self, box: Box, arrays: Arrays) -> State: ...

    def empty(self, box: Box) -> State:
        """Return the state of a box of which no block has been seen."""

    def absorb(self, state: State, box: Box, part: State, part_box: Box, is_final: bool) -> None:
        """Add to a box's state that of a box within it. `is_final` says that the box is the whole grid."""


def reduced(
    read: Callable[[Any, Buffers], Arrays], reducer: Reducer, buffers: Buffers, box: Box, requests: Requests
) -> State:
    parts = ((edges, reducer.of_block(edges, read(request, buffers))) for edges, request in requests)
    if len(requests) == 1:
        return next(parts)[1]
    state = reducer.empty(box)
    for edges, part in parts:
        reducer.absorb(state, box, part, edges, False)
    return state


def run_task(common: bytes, task: bytes) -> State:
    """Reduce a run on a worker."""
    return reduced(*_loaded(common), *pickle.loads(task))


@lru_cache(maxsize=1)
def _loaded(common: bytes) -> tuple[Any, ...]:
    return (*pickle.loads(common), Buffers())
