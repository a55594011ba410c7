"""From a block's parameters to stages and riders. The peloton is ridden once for a course and its physics."""

from collections.abc import Hashable, Iterator
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from fastbreak.core.caching import SharedCache
from fastbreak.inputs.courses.course import Course
from fastbreak.inputs.courses.stored import course_digest
from fastbreak.models.breakaway.quantities import PHYSICS
from fastbreak.models.breakaway.rider import rider_of
from fastbreak_kernels.terrain.road import build_terrain
from fastbreak_kernels.terrain.stage import RIDER, Riders, Stage, ride_peloton
from fastbreak_sweeps import Block

_digests: WeakKeyDictionary[Course, str] = WeakKeyDictionary()


# The course and the physics are a scan's slowest dimensions, so blocks need few stages at a time.
_stages: SharedCache[Stage] = SharedCache(8)


def stages_of(block: Block) -> Iterator[tuple[Hashable, Stage, np.ndarray]]:
    """Yield each stage in a block, with a key that names it in any block, and the curves that lie on it."""
    course, physics = block.settings["course"], np.broadcast_arrays(*(block.inputs[name] for name in PHYSICS))
    if course not in _digests:
        _digests[course] = course_digest(course)
    groups: dict[tuple[float, float, float, int], int] = {}
    rows = zip(*(values.ravel().tolist() for values in physics), strict=True)
    labels = np.array([groups.setdefault(row, len(groups)) for row in rows])
    group_of = block.per_curve(labels.reshape(physics[0].shape))
    members = np.split(np.argsort(group_of, kind="stable"), np.cumsum(np.bincount(group_of))[:-1])
    for values, curves in zip(groups, members, strict=True):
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
