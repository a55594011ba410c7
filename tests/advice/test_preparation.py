"""Advice lays a road once, and rides the peloton once for each tempo and air."""

from collections import defaultdict

import pytest

from fastbreak.models.racing import stage
from tests.cli.running import printed

WINDS = 1 + 32 + 4  # as given, of the draws, and of the slider's other notches


@pytest.fixture
def calls(monkeypatch):
    """The arguments of each call that the stage makes to these kernels."""
    made = defaultdict(list)

    def watch(name):
        real = getattr(stage, name)
        monkeypatch.setattr(stage, name, lambda *given: made[name].append(given) or real(*given))

    watch("lay_road")
    watch("ride_tempo")
    return made


def distinct(rides):
    air = ("density", "headwind", "crosswind")
    return len({(tempo, *(tuple(road[name].tolist()) for name in air)) for road, tempo, _ in rides})


@pytest.mark.parametrize("flags", ["", "--wind-kmh 20 --wind-from-deg 250", "--weather wind.csv"])
def test_a_briefing_rides_each_wind_once(flags, summit, calls, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "wind.csv").write_text("km,wind_kmh,wind_from_deg\n0,10,90\n10,30,0\n")
    printed(f"race --html race.html {flags}", summit)
    assert len(calls["lay_road"]) == 2  # with a break's limits in the bends, and with the peloton's
    assert len(calls["ride_tempo"]) == distinct(calls["ride_tempo"]) == WINDS


@pytest.mark.parametrize("line", ["race", "chase --km-to-go 8 --lead 50", "pace --attack-km 5"])
def test_the_search_for_a_timetable_rides_no_tempo_twice(line, summit, calls):
    printed(f"{line} --peloton-kmh 30", summit)
    assert len(calls["lay_road"]) == 2
    assert len(calls["ride_tempo"]) == distinct(calls["ride_tempo"]) > 1
