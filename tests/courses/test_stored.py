"""A result's courses follow it through what xarray does, or their loss is refused."""

import numpy as np
import pytest
import xarray as xr

import fastbreak as fb
from fastbreak.inputs.courses.stored import geometry_digest
from fastbreak.inputs.options import COURSE
from fastbreak.request.recall import upgraded


def hill(name, top, **geometry):
    return fb.Course.from_profile([0, 0.6, 1], [0, top, 0], name=name, length_m=np.int64(9000), **geometry)


A, B = hill("a", 0.01), hill("b", 0.02, heading_deg=[10, 20], bends=[(5, 50, 20)])
C = fb.Course.from_positions([45, 45.1], [5, 5], [1, 90], name="c")


def scan(course, beta=(0.2, 0.8)):
    return fb.evaluate(course=course, attack_position=0.5, beta=beta)


def assert_holds(result, *courses):
    assert list(map(geometry_digest, COURSE.recalled(result).values())) == list(map(geometry_digest, courses))


@pytest.mark.parametrize("parts", [(A, B, C), ([A, B], [C]), ([A], [B], [C])])
def test_courses_survive_a_concat_and_all_that_may_follow(tmp_path, parts):
    for index, part in enumerate(parts):
        scan(part).to_netcdf(tmp_path / f"{index}.nc")
    joined = xr.concat([xr.load_dataset(tmp_path / f"{index}.nc") for index in range(len(parts))], "course")
    joined.to_netcdf(tmp_path / "joined.nc")
    joined = xr.load_dataset(tmp_path / "joined.nc")
    assert set(joined.dims) == {"course", "beta"}
    assert joined.to_dataframe().memory_usage(deep=True).sum() < 3000
    for result in (
        joined,
        joined.where(joined.beta > 0.5),
        joined.stack(point=["course", "beta"]),
        joined.time_gap,
    ):
        assert_holds(result, A, B, C)
    assert_holds(joined.sel(course="b"), B)


def test_courses_survive_a_merge():
    assert_holds(xr.merge([scan([A]), scan([B])], join="outer", compat="no_conflicts"), A, B)


def test_two_courses_under_one_name_are_refused():
    joined = xr.concat([scan(A, [0.2]), scan(hill("a", 0.03), [0.8])], "beta", data_vars="minimal")
    with pytest.raises(fb.InputError, match="two different courses that are both named 'a'"):
        COURSE.recalled(joined)


def test_a_lost_profile_is_refused():
    with pytest.raises(fb.InputError, match="lost the attributes"):
        COURSE.recalled(scan(A).drop_attrs())
    with pytest.raises(fb.InputError, match="lost the profile of the course 'z'"):
        COURSE.recalled(scan([A]).assign_coords(course=["z"]))


def test_a_result_stored_without_the_copy_gets_it_when_opened():
    whole = scan([B])
    old = whole.drop_vars(list(filter(COURSE.is_keepsake, whole.coords)))
    with pytest.raises(fb.InputError, match="lost the profile of the course 'b'"):
        COURSE.recalled(xr.concat([scan([A]), old], "course"))
    assert_holds(xr.concat([scan([A]), upgraded(old)], "course"), A, B)


def test_a_scan_of_a_bare_profile_opens_and_extends_with_the_same_profile_and_its_geometry(tmp_path):
    given = {"model": "evaluate", "attack_position": 0.5, "out": tmp_path / "scan.nc"}
    fb.sweep(course=hill("b", 0.02), beta=[0.2], **given).close()
    fb.sweep(course=B, beta=[0.2], **given).close()
    with fb.sweep(course=B, beta=[0.8], extend=True, **given) as extended:
        xr.testing.assert_allclose(extended.compute(), scan(B))
        assert_holds(extended, B)
