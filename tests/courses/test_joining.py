"""Tracks and segments are put together by the clock, by the sport and by where they lie."""

import re
from itertools import permutations

import numpy as np
import pytest

import fastbreak as fb
from tests.courses.route_files import (
    LENGTH,
    assert_is_the_road,
    changed,
    fit,
    gpx,
    loop,
    road,
    tcx,
    timed,
    trk,
)

ROAD, LOOP = road(step=40), loop(step=40)
RIDE, LAP = timed(ROAD), timed(LOOP)
DAY = 86_400
RUN = timed(road(length=3000, start=ROAD[-1, :2]), 1300)
SWIM = timed(road(length=1000, start=(44.9942, 5.9903)), -200)
BLIND = changed(RIDE, ..., slice(0, 2), np.nan)
SCRAP = road(length=200, start=ROAD[-1, :2] + 0.02)


def activities(*files):
    inside = "".join(re.search("<Activity .*</Activity>", file, re.DOTALL)[0] for file in files)
    return f"<TrainingCenterDatabase><Activities>{inside}</Activities></TrainingCenterDatabase>"


MENDED = {
    "newest first": (gpx(trk(RIDE[::-1])), "turned the track round"),
    "newest first in FIT": (fit(RIDE[::-1]), "turned the track round"),
    "shuffled points": (tcx(np.random.default_rng(0).permutation(RIDE)), "order of their times"),
    "swapped halves": (gpx(trk(np.roll(RIDE, 100, axis=0))), "order of their times"),
    "twice in one segment": (gpx(trk(np.vstack([RIDE, RIDE]))), "301 points stored twice"),
    "timed segments": (gpx(trk(RIDE[200:], RIDE[:100], RIDE[199:99:-1])), "order of their times"),
    "timed and growing": (gpx(trk(RIDE[:80], RIDE[:200], RIDE)), "280 points stored twice"),
    "timed copy of the middle": (gpx(trk(RIDE), trk(RIDE[100:150])), "50 points stored twice"),
    "growing": (gpx(trk(ROAD[:80], ROAD[:200], ROAD)), "2 parts that the next one repeats"),
    "growing tracks": (gpx(trk(ROAD[:200]), trk(ROAD)), "1 part that the next one repeats"),
    "long overlap": (gpx(trk(ROAD[:250], ROAD[50:])), "200 points where parts overlap"),
    "copy of the middle": (gpx(trk(ROAD, ROAD[200:225])), "1 stray segment of 1.0 km.*--track"),
    "copy of the start": (gpx(trk(ROAD, ROAD[:25])), "stray"),
    "copy that comes first": (gpx(trk(ROAD[30:60], ROAD)), "stray"),
    "copy in between": (gpx(trk(ROAD[:150], ROAD[90:60:-1], ROAD[150:])), "stray"),
    "another recording of some": (gpx(trk(ROAD, ROAD[200:225] + 1e-5)), "stray"),
    "scrap at the end": (gpx(trk(ROAD, SCRAP)), "stray"),
    "scrap in between": (gpx(trk(ROAD[:280], SCRAP, ROAD[280:])), "stray"),
    "last reversed": (gpx(trk(ROAD[:220], ROAD[:219:-1])), "turned 1 segment round.*--track"),
    "first reversed": (gpx(trk(ROAD[59::-1], ROAD[60:])), "turned 1 segment round"),
    "longer last reversed": (gpx(trk(ROAD[:60], ROAD[:59:-1])), "turned 1 segment round"),
    "longer first reversed": (gpx(trk(ROAD[219::-1], ROAD[220:])), "turned 1 segment round"),
    "twice in one segment with no times": (gpx(trk(np.vstack([ROAD, ROAD]))), "left out"),
    "growing in one segment": (gpx(trk(np.vstack([ROAD[:80], ROAD]))), "that the next one repeats"),
    "middle reversed": (gpx(trk(ROAD[:100], ROAD[129:99:-1], ROAD[130:])), "turned 1 segment round"),
    "a pause": (gpx(trk(ROAD[:5], ROAD[5:6], ROAD[6:])), "joined 3 segments$"),
    "FIT triathlon": (
        fit(np.vstack([SWIM, RIDE, RUN]), sessions=[(5, -200), (2, 0), (1, 1300)]),
        "swimming, running",
    ),
    "chained sports": (fit(RIDE) + fit(RUN, sessions=[(1, 1300)]), "other sports: running"),
    "TCX triathlon": (
        activities(tcx(SWIM, sport="Other"), tcx(RIDE), tcx(RUN, sport="Running")),
        "other, running",
    ),
    "GPX duathlon": (gpx(trk(RIDE, sport="road_biking"), trk(RUN, sport="running")), "running"),
    "named sports": (gpx(trk(SWIM, name="Swim"), trk(RIDE, name="Bike"), trk(RUN, name="Run")), "swimming"),
    "named legs": (gpx(trk(RIDE, name="Bike leg"), trk(RUN, name="Run 2")), "running"),
    "German sports": (gpx(trk(RIDE, sport="Radfahren"), trk(RUN, sport="Laufen")), "running"),
    "a ride with no fixes too": (activities(tcx(RIDE), tcx(BLIND)), "301 points with no positions"),
    "only the run has fixes": (activities(tcx(BLIND), tcx(RUN, sport="Running")), "running.*odometer"),
}


@pytest.mark.parametrize("fault", MENDED)
def test_the_parts_give_the_road_and_nothing_goes_without_a_word(read, fault):
    content, report = MENDED[fault]
    course = read(content, "stage")
    assert_is_the_road(course)
    assert re.search(report, "; ".join(course.mended))


def test_segments_in_any_order_give_the_road(read):
    for order in permutations([ROAD[:60], ROAD[60:150], ROAD[150:200], ROAD[200:]]):
        assert_is_the_road(read(gpx(trk(*order))))


@pytest.mark.parametrize("join", [lambda *laps: gpx(*map(trk, laps)), lambda *laps: gpx(trk(*laps))])
def test_the_clock_tells_a_copy_from_a_second_lap(read, join):
    assert read(join(LAP, LAP)).length_m == pytest.approx(LENGTH, rel=1e-3)
    assert read(join(LAP, LAP[::3])).length_m == pytest.approx(LENGTH, rel=1e-3)
    for second, guessed in ((timed(LOOP, 1205), False), (LOOP, True)):
        course = read(join(LAP, second))
        assert course.length_m == pytest.approx(2 * LENGTH, rel=1e-3)
        assert ("--track" in "".join(course.mended)) == guessed


@pytest.mark.parametrize("gap", [DAY * 5, 21 * 3600])
def test_rides_on_different_days_are_not_joined(read, gap):
    later = timed(LOOP[:150], gap)
    both = np.vstack([LAP, later])
    for content in (gpx(trk(LAP), trk(later)), gpx(trk(later, LAP)), gpx(trk(both)), fit(LAP) + fit(later)):
        with pytest.raises(fb.InputError, match=r"different days.*--track"):
            read(content, "rides")
        assert sorted(round(read(content, "rides", track=n).length_m, -2) for n in (1, 2)) == [6000, 12_000]


@pytest.mark.parametrize(
    "time",
    [
        RIDE[:, 4] + 14.5 * 3600,
        RIDE[:, 4] - 3600 * (np.arange(301) > 100),
        RIDE[:, 4] - 300 * (np.arange(301) > 100),
        np.where(np.arange(301) == 0, 5, RIDE[:, 4]),
        np.where(np.arange(301) == 40, RIDE[:, 4] + DAY, RIDE[:, 4]),
        np.full(301, RIDE[0, 4]),
    ],
    ids=["past midnight", "summer time ends", "put back", "not yet set", "one wrong", "all the same"],
)
def test_a_wrong_clock_does_not_undo_a_right_road(read, time):
    for rows in (RIDE, LAP):
        course, plain = read(gpx(trk(changed(rows, ..., 4, time)))), read(gpx(trk(rows[:, :4])))
        assert course.mended == () and np.array_equal(course.h, plain.h)


def test_made_up_times_that_restart_in_each_segment_are_ignored(read):
    assert_is_the_road(read(gpx(trk(RIDE[:150], timed(ROAD[150:], -600)))))


def test_a_loop_with_a_pause_keeps_its_start_and_offers_its_segments(read):
    content = gpx(trk(LOOP[:100], LOOP[125:]))
    course = read(content)
    assert course.positions[0] == pytest.approx(LOOP[0, :2])
    assert "which is a guess: --track 2 to 3" in "".join(course.mended)
    assert read(content, track=3).length_m == pytest.approx(7000, rel=1e-3)


def test_a_way_back_along_the_same_road_is_ridden(read):
    assert read(gpx(trk(ROAD, ROAD[:200:-1]))).length_m == pytest.approx(LENGTH + 3960)


def test_a_guess_is_a_warning_where_only_the_path_is_given(tmp_path):
    from fastbreak.inputs.options import COURSE

    (tmp_path / "stage.gpx").write_text(MENDED["copy of the middle"][0], encoding="utf-8")
    with pytest.warns(UserWarning, match="stray segment"):
        COURSE.labelled(tmp_path / "stage.gpx")


def test_laps_in_one_segment_are_all_ridden(read):
    assert read(gpx(trk(np.vstack([LOOP[:-1], LOOP])))).length_m == pytest.approx(2 * LENGTH, rel=1e-3)


def test_other_sports_that_stay_in_get_a_warning(read):
    course = read(gpx(trk(RIDE), trk(RUN, sport="running")))
    assert re.search("warning: no track is marked as cycling, so running", "; ".join(course.mended))
