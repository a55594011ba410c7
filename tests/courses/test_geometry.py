"""Headings and bends, from roads that are drawn in metres."""

import numpy as np
import pytest
from scipy.signal import lfilter

import fastbreak as fb
from fastbreak.inputs.courses.geometry import to_degrees
from fastbreak.inputs.courses.stored import course_digest, geometry_digest


def course_of(line, decimals=9):
    """A level course through points east + i north."""
    return fb.Course.from_positions(*np.round(to_degrees(line.real, line.imag), decimals), 100)


def arc(radius, degrees, spacing):
    """A straight to the east, a bend to the left and another straight."""
    angles = np.linspace(0, np.radians(degrees), max(round(radius * np.radians(degrees) / spacing), 6) + 1)
    bend = radius * 1j * (1 - np.exp(1j * angles))
    straight = np.arange(spacing, 501, spacing)
    return np.concatenate([-straight[::-1], bend, bend[-1] + straight * np.exp(1j * angles[-1])])


@pytest.mark.parametrize("spacing", [1, 5, 10, 20])
@pytest.mark.parametrize(
    ("radius", "degrees"), [(12, 180), (20, 180), (30, 90), (50, 360), (100, 90), (250, 60)]
)
def test_points_on_an_arc_give_its_radius_and_its_place(radius, degrees, spacing):
    bends = course_of(arc(radius, degrees, min(spacing, radius / 2))).bends
    start, end, found = bends[bends[:, 2].argmin()]
    assert found == pytest.approx(radius, rel=0.05)
    assert (start, end) == pytest.approx((500, 500 + radius * np.radians(degrees)), abs=30)


@pytest.mark.parametrize("radius", [15, 40, 100])
def test_positions_rounded_to_a_metre_give_nearly_the_same_radius(radius):
    assert course_of(arc(radius, 180, 8), decimals=5).bends[:, 2].min() == pytest.approx(radius, rel=0.12)


@pytest.mark.parametrize("spacing", [2, 10, 50, 500])
@pytest.mark.parametrize(("degrees", "radius"), [(45, 65.7), (90, 17.1), (135, 8.1), (180, 5.0)])
def test_a_junction_of_one_point_gives_the_turn_that_fits_the_road(spacing, degrees, radius):
    leg = np.arange(spacing, 501, spacing)
    bends = course_of(np.concatenate([-leg[::-1], [0], leg * np.exp(1j * np.radians(degrees))])).bends
    start, end, found = bends[bends[:, 2].argmin()]
    assert found == pytest.approx(radius, rel=0.2)
    assert 460 < start < 501 and 499 < end < 540


@pytest.mark.parametrize(("spacing", "wander", "memory"), [(3, 1, 0), (8, 2, 0), (10, 3, 0), (8, 1.5, 0.9)])
def test_gps_wander_on_a_straight_gives_no_bend(spacing, wander, memory):
    shocks = np.random.default_rng(1).normal(0, wander * np.sqrt(1 - memory**2), (2, 1000))
    east, north = lfilter([1], [1, -memory], shocks)
    assert not course_of(np.arange(1000) * spacing + east + 1j * north).bends.size


def test_each_piece_has_its_heading_and_each_point_its_position():
    course = course_of(np.array([0, 1000j, 1000 + 1000j, 1000, 500]))
    assert course.heading_deg == pytest.approx([0, 90, 180, 270], abs=0.02)
    assert course.positions[0] == pytest.approx([45, 5])


def test_a_road_across_the_date_line_runs_straight_on():
    course = fb.Course.from_positions([-16.8] * 3, [179.99, -179.99, -179.98], 5)
    assert course.heading_deg == pytest.approx([90, 90], abs=0.01) and not course.bends.size


def test_a_profile_takes_one_heading_or_one_for_each_piece():
    def made(**geometry):
        return fb.Course.from_profile([0, 0.5, 1], [0, 0, 0], length_m=1000, **geometry)

    assert made().heading_deg is None and made().bends.shape == (0, 3)
    assert made(heading_deg=-90).heading_deg.tolist() == [270, 270]
    assert made(heading_deg=[10, 20]).heading_deg.tolist() == [10, 20]
    courses = [made(), made(heading_deg=0), made(heading_deg=1), made(bends=[(10, 20, 30)])]
    assert len(set(map(course_digest, courses))) == 1 and len(set(map(geometry_digest, courses))) == 4
    for bad in ([1, 2, 3], np.nan, "north"):
        with pytest.raises(fb.InputError, match="heading_deg"):
            made(heading_deg=bad)
    for bad in ([(20, 10, 5)], [(0, 20, 5), (10, 30, 5)], [(0, 2000, 5)], [(0, 10, 0)], [1, 2, 3]):
        with pytest.raises(fb.InputError, match="bends"):
            made(bends=bad)


def test_the_example_stage_has_hairpins():
    course = fb.read_course("example")
    assert (course.bends[:, 2] < 19).sum() == 11
    assert course.heading_deg.shape == course.gradient.shape and course.positions.shape == (course.x.size, 2)
