"""From a block's parameters to stages and riders. The peloton is ridden once for a course and its physics."""

import threading
from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import lru_cache, partial
from typing import Generic, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from fastbreak.inputs.courses.course import Course
from fastbreak.inputs.courses.stored import course_digest
from fastbreak.models.breakaway.names import PHYSICS
from fastbreak.models.breakaway.rider import rider_of
from fastbreak_kernels.terrain.road import build_terrain
from fastbreak_kernels.terrain.stage import RIDER, Riders, Stage, ride_peloton
from fastbreak_sweeps import Block

Value = TypeVar("Value")

_digests: WeakKeyDictionary[Course, str] = WeakKeyDictionary()


class SharedCache(Generic[Value]):
    """Keeps the last few results of a costly function. A thread waits for one that another is computing."""

    def __init__(self, size: int) -> None:
        self._turn = threading.Lock()
        self._slot = lru_cache(maxsize=size)(self._new_slot)
        self.clear = self._slot.cache_clear

    def _new_slot(self, key: Hashable) -> "tuple[threading.Lock, list[Value]]":
        return threading.Lock(), []

    def get(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        with self._turn:
            lock, held = self._slot(key)
        with lock:
            if not held:
                held.append(compute())
        return held[0]


# The course and the physics are a scan's slowest dimensions, so blocks need few stages at a time.
_stages: SharedCache[Stage] = SharedCache(8)


def stages_of(block: Block, courses: Mapping[str, Course]) -> Iterator[tuple[Hashable, Stage, np.ndarray]]:
    """Yield each stage in a block, with a key that names it in any block, and the curves that lie on it."""
    names, *physics = np.broadcast_arrays(*(block.inputs[name] for name in ("course", *PHYSICS)))
    groups: dict[tuple[str, float, float, float, int], int] = {}
    rows = zip(*(values.ravel().tolist() for values in (names, *physics)), strict=True)
    labels = np.array([groups.setdefault(row, len(groups)) for row in rows])
    group_of = block.per_curve(labels.reshape(names.shape))
    members = np.split(np.argsort(group_of, kind="stable"), np.cumsum(np.bincount(group_of))[:-1])
    for (name, *values), curves in zip(groups, members, strict=True):
        course = courses[name]
        if course not in _digests:
            _digests[course] = course_digest(course)
        key = (_digests[course], *values)
        yield key, _stages.get(key, partial(_ride, course, *values)), curves


def _ride(course: Course, epsilon: float, gamma: float, rolling: float, refine: float) -> Stage:
    return ride_peloton(build_terrain(course.x, course.gradient, float(epsilon), gamma, rolling, int(refine)))


def riders_of(block: Block) -> Riders:
    """Return one rider for each curve."""
    rider, riders = rider_of(block.inputs), np.empty(block.curves, RIDER)
    columns = {
        "drag": rider.cd_front,
        "lurk": rider.cd_lurk,
        "mass": block.inputs["mass_ratio"],
        "sustain": rider.sustain_power,
        "cap": rider.max_power,
        "mu": rider.mu,
        "energy": rider.energy,
    }
    for name, values in columns.items():
        riders[name] = block.per_curve(values) if values.ndim else values
    return riders
