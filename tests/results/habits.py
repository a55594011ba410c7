"""What xarray users do to a result, and the scans that they do it to.

Every scan has a variable `id`, which follows each point through whatever is done. `Scans.truth` then says
what that point really is, without a look at the coordinates or attributes that the tools depend on.
"""

from functools import cache

import numpy as np
import pandas as pd
import xarray as xr

import fastbreak as fb

HILL = fb.Course.from_profile([0, 0.6, 1], [0, 0, 0.03], name="hill", length_m=8_000)
RAMP = fb.Course.from_profile([0, 1], [0, 0.04], name="long ramp", length_m=6_000)
COBBLES = fb.Crashes(sectors=[fb.Sector(0.5, 0.9, hazard=6)])
RIDERS = pd.DataFrame({"name": ["A", "B", "A+"], "team": ["x", "yy", "zzz"], "energy": [0.3, 0.9, 1.3]})


class Scans:
    """A first scan, and others that a user might join to it. Each is given by its changes to the first."""

    def __init__(self, model, along, uncertain, first, **others):
        self.model, self.along, self.uncertain = model, along, uncertain
        self.requests = {"first": first, **{name: first | changes for name, changes in others.items()}}

    @cache  # noqa: B019
    def result(self, name):
        result = getattr(fb, self.model)(**self.requests[name])
        flag = result[self.flag]
        numbers = 1000 * list(self.requests).index(name) + np.arange(flag.size, dtype=float)
        return result.assign(id=(flag.dims, numbers.reshape(flag.shape)))

    @property
    def flag(self):
        return "regime" if self.model == "optimize" else "status"

    @cache  # noqa: B019
    def truth(self, number):
        """The keywords of the point with this id, and its result."""
        name = list(self.requests)[int(number) // 1000]
        request, whole = self.requests[name], self.result(name)
        point = whole.isel(dict(zip(whole.id.dims, np.argwhere(whole.id.values == number)[0], strict=True)))
        names = [*request, *(RIDERS.columns[2:] if "cases" in request else ())]
        keywords = {key: point[key].item() if key in point.coords else request[key] for key in names}
        keywords.pop("cases", None)
        keywords |= {
            key: request[key] for key in ("crashes", "weather") if key in request
        }  # not their labels
        if "course" in keywords:
            keywords["course"] = {HILL.name: HILL, RAMP.name: RAMP}[keywords["course"]]
        return keywords, point


FORM, LEGS = {"cd_front": (0.8, 1.6), "mu": (0, 4)}, {"w_prime_kj": (5, 40), "chase_cp_watts": (330, 450)}
SCANS = {
    "flat": Scans(
        "optimize",
        "beta",
        FORM,
        {"max_power": [2.0, 3.0], "energy": [0.3, 0.9, 1.3], "beta": [0.0, 0.3, 1.0]},
        longer={"energy": [1.5, 1.1], "beta": [0.05, 0.3]},
        changed={"position": 9},
        unseen={"crashes": COBBLES},
    ),
    "cases": Scans(
        "optimize",
        "beta",
        FORM,
        {"cases": RIDERS, "position": [2, 9], "beta": [0.0, 0.3, 1.0]},
        longer={"beta": [0.05, 0.6]},
        changed={"omega": 0.1},
        unseen={"crashes": COBBLES},
    ),
    "given": Scans(
        "evaluate",
        "energy",
        FORM,
        {"attack_position": [0.3, 0.7], "attack_power": [2.0, 4.0], "energy": [0.9, 1.7, 3.0]},
        longer={"energy": [1.2], "attack_power": [3.0]},
        changed={"position": 9},
        unseen={"crashes": COBBLES},
    ),
    "terrain": Scans(
        "optimize",
        "beta",
        FORM,
        {"course": [HILL], "epsilon": 0, "energy": [0.3, 1.2], "beta": [0.0, 1.0]},
        longer={"course": [RAMP], "beta": [0.0, 0.5]},
        changed={"course": [RAMP]},
        unseen={"crashes": COBBLES},
    ),
    "race": Scans(
        "race",
        "cp_watts",
        LEGS,
        {"course": [HILL], "cp_watts": [150.0, 380.0, 520.0], "beta": [0.0, 1.0]},
        longer={"course": [RAMP], "cp_watts": [380.0, 480.0]},
        changed={"chasers": 2},
        unseen={"crashes": COBBLES},
    ),
    "chase": Scans(
        "chase",
        "lead_s",
        LEGS,
        {"course": HILL, "km_to_go": [3.0, 6.0], "cp_watts": [300.0, 400.0], "lead_s": [1.0, 200.0]},
        longer={"lead_s": [20.0, 60.0], "km_to_go": [5.0]},
        changed={"course": RAMP},
        unseen={"weather": "heat.csv"},
    ),
}


def _axis(result, rng):
    return rng.choice(list(map(str, result.id.dims)))


def _like(result, other):
    """The other scan, cut down to the variables and the fixed values of this one."""
    fixed = {
        dim: result[dim].item() for dim in other.id.dims if dim in result.coords and not result[dim].ndim
    }
    return other[list(result.data_vars)].sel(fixed)


def select(result, scans, rng):
    return result.isel({_axis(result, rng): -1})


def select_and_drop(result, scans, rng):
    return result.isel({_axis(result, rng): -1}, drop=True)


def shuffle(result, scans, rng):
    dim = _axis(result, rng)
    return result.isel({dim: rng.permutation(result.sizes[dim])}).transpose(*result.id.dims[::-1])


def drop_a_variable(result, scans, rng):
    return result.drop_vars(rng.choice([name for name in result.data_vars if name != "id"]))


def drop_a_coordinate(result, scans, rng):
    asked = [name for name in scans.requests["first"] if name in result.coords]
    return result.drop_vars(rng.choice(asked))


def rename(result, scans, rng):
    return result.rename({_axis(result, rng): "renamed"})


def lose_attributes(result, scans, rng):
    return result.drop_attrs(deep=bool(rng.integers(2)))


def mask(result, scans, rng):
    return result.where(result.id % 3 != rng.integers(3))


def concat_along_an_axis(result, scans, rng):
    other = scans.result(rng.choice(["longer", "changed", "unseen"]))
    options = {"join": "outer", "coords": "different", "compat": "equals", "data_vars": "all"}
    return xr.concat([result, _like(result, other)], _axis(result, rng), **options)


def concat_along_a_new_axis(result, scans, rng):
    other = scans.result(rng.choice(["changed", "unseen"]))
    options = [{"coords": "different", "compat": "equals"}, {"coords": "minimal", "compat": "override"}]
    return xr.concat(
        [result, _like(result, other)], "run", join="outer", data_vars="all", **rng.choice(options)
    )


def merge(result, scans, rng):
    return result.combine_first(_like(result, scans.result("longer")))


def stack(result, scans, rng):
    return result.stack(point=list(result.id.dims[:2]))


def stack_and_unstack(result, scans, rng):
    return stack(result, scans, rng).isel(point=slice(1, None)).unstack("point")


def chunk(result, scans, rng):
    return result.chunk(dict.fromkeys(result.id.dims, 2))


def labels_as_objects(result, scans, rng):
    """This is how xarray reads the labels of a file that a sweep wrote."""
    texts = {name: each.variable for name, each in result.coords.items() if each.dtype.kind == "U"}
    return result.assign_coords(
        {name: each.to_base_variable().astype(object) for name, each in texts.items()}
    )


def save_and_reopen(result, scans, rng):
    name = f"saved-{rng.integers(10**9)}.nc"
    saved(result, name)
    return xr.load_dataset(name) if rng.integers(2) else fb.open_sweep(name)


def saved(result, name):
    stacked = [dim for dim in result.dims if dim in result.indexes and result.indexes[dim].nlevels > 1]
    result.reset_index(stacked).compute().drop_encoding().to_netcdf(name)
    return name


_LOST = "has lost its coordinate"
# Stacking scatters a course or a case's values over the points, which some tools cannot use.
_SCATTERED = "differs from point to point|also varies along|has no value at some of the result's points"
_JOINED = (
    "joins scans with and without|joins scans whose fixed values or settings differ|^mismatch: "
    f"|repeats the value|repeats a label|{_SCATTERED}"
)
# Each habit, with a pattern for the causes that a tool may then refuse for. With none, it must answer.
CAUSES = {
    select: None,
    shuffle: None,
    mask: None,
    merge: _SCATTERED,
    stack: _SCATTERED,
    stack_and_unstack: _SCATTERED,
    chunk: None,
    labels_as_objects: None,
    save_and_reopen: None,
    select_and_drop: _LOST,
    drop_a_variable: "(unknown|no|lost its|needs the) variable|has no attack_[a-z]+ to hold",
    drop_a_coordinate: _LOST,
    rename: _LOST,
    lose_attributes: "has lost its attribute|its attribute 'source' does not say so",
    concat_along_an_axis: _JOINED,
    concat_along_a_new_axis: _JOINED,
}
HABITS = tuple(CAUSES)
