"""Another type of CPU reads a route, and spaces an axis, with other last bits. It is still the same scan."""

import shutil
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import fastbreak as fb
from fastbreak.api.sweep_request import prepare
from fastbreak.inputs.options import COURSE
from fastbreak.request.recall import recall, stored_coordinates
from fastbreak_sweeps import describe

DATA = Path(__file__).parents[1] / "data"
HERE = fb.Course.from_positions([45, 45.02, 45.02], [5, 5, 5.02], [100, 160, 120], name="hill")


def assert_close(*results):
    """The radius of a bend moves a gap by 1e-6 s, and each course gives its holder another name."""
    bare = [each.drop_vars(list(filter(COURSE.is_keepsake, each.coords))) for each in results]
    xr.testing.assert_allclose(*bare, atol=1e-5)


def elsewhere(course, size=1.0):
    """At a size of 1, each part is off by the most that two CPUs differed by on 215 real routes."""
    most = {"h": 8e-15, "length_m": 2e-8, "heading_deg": 3e-8, "positions": 9e-14, "bends": 2e-6}
    parts = {key: part + size * by for key, by in most.items() if (part := getattr(course, key)) is not None}
    return replace(course, **parts)


def race(out, course=HERE, **keywords):
    with fb.sweep(model="race", course=course, attack_km=1.0, out=out, **keywords) as scan:
        return scan.compute()


@pytest.mark.parametrize("trajectory", [False, True])
def test_a_scan_resumes_extends_and_merges(tmp_path, trajectory):
    out, watts = tmp_path / "scan.zarr", np.array([400.0, 420.0])
    first = race(out, cp_watts=watts, trajectory=trajectory)
    (out / "status" / "c.0").unlink()
    there = {"course": elsewhere(HERE), "cp_watts": np.nextafter(watts, 0), "trajectory": trajectory}
    assert_close(race(out, **there), first)
    race(tmp_path / "part.nc", **there, break_riders=2)
    whole = race(tmp_path / "whole.nc", cp_watts=watts, trajectory=trajectory, break_riders=[1, 2])
    with fb.merge_sweeps([out, tmp_path / "part.nc"], tmp_path / "merged.nc") as merged:
        assert_close(merged.compute(), whole)
    assert_close(race(out, **there, break_riders=[2], extend=True), whole)


def test_a_sampled_value_near_zero_has_the_rounding_of_the_others(tmp_path):
    drawn = xr.DataArray([1e-5, 3.0, 9.0], dims="sample")
    for name, beta, error in (("a.nc", 0.2, 0), ("a.nc", 0.2, 2e-15), ("b.nc", 0.8, 2e-15)):
        fb.sweep(mu=drawn + error, beta=beta, out=tmp_path / name).close()
    with fb.merge_sweeps([tmp_path / "a.nc", tmp_path / "b.nc"], tmp_path / "both.nc") as both:
        assert dict(both.sizes) == {"sample": 3, "beta": 2}
    with pytest.raises(fb.InputError, match="a value of mu is 1e-05 there"):
        fb.sweep(mu=drawn + 1e-11, beta=0.2, out=tmp_path / "a.nc")


def test_a_course_that_is_off_by_more_is_another(tmp_path):
    race(tmp_path / "scan.nc")
    for other in (elsewhere(HERE, 1e4), replace(HERE, heading_deg=HERE.heading_deg + 0.01)):
        with pytest.raises(fb.InputError, match="the profile of hill differs"):
            race(tmp_path / "scan.nc", other)
        with pytest.raises(fb.InputError, match="another course named 'hill'"):
            race(tmp_path / "scan.nc", other, cp_watts=[400], extend=True)


def test_a_concat_of_both_has_one_course():
    parts = [fb.race(course=each, attack_km=[km]) for km, each in enumerate((HERE, elsewhere(HERE)), 1)]
    assert list(COURSE.recalled(xr.concat(parts, "attack_km", coords="minimal"))) == ["hill"]


@pytest.mark.parametrize(
    "name",
    [
        "format-1/physical.nc",
        "format-1/unfinished-terrain.nc.part",
        "format-1-be491f0/race.zarr",
        "format-1-be491f0/unfinished-race.nc.part",
    ],
)
def test_the_scans_of_both_releases_are_recognised(tmp_path, name):
    source, out = DATA / name, tmp_path / Path(name).name
    (shutil.copytree if source.is_dir() else shutil.copy)(source, out)
    stored = describe(out)
    old = stored_coordinates(out)
    origin = recall(old)
    keywords = origin.keywords(old)
    courses = {label: elsewhere(each) for label, each in keywords["course"].values.items()}
    keywords["course"] = replace(keywords["course"], values=courses)
    request = prepare(
        origin.model, keywords, out=stored.home, variables=origin.variables, **vars(stored.storage)
    )
    assert request.scan.identity.items() - stored._stored.header.identity.items()
    with warnings.catch_warnings(action="ignore"):  # that the kernels have changed
        outcome = request.stream()
    assert outcome.already_finished if stored.finished else outcome.resumed == stored.done > 0
