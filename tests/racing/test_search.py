"""The search for the best attack, against every attack ridden to the line."""

import numpy as np
import pytest

import fastbreak as fb
from fastbreak.models.racing import search
from fastbreak_kernels.race.duels import ride_duels
from tests.comparing import solved
from tests.racing.roads import SUMMIT, rough_stage

STAGE = rough_stage(5, 52_345, steepest=0.08)
MARKS_KM = np.arange(514) / 10
SAFER_IN_THE_BUNCH = fb.Crashes(start=[30] + [1] * 9)
LASTING = {
    "a group": {"break_riders": 5},
    "a late chase": {"chase_km": 12, "cp_watts": 470, "tempo_watts": 290},
    "legs that do not fade": {"break_riders": 3, "endurance": 1, "wind_kmh": 30},
    "a reserve that lasts": {"break_riders": 4, "w_prime_kj": 90, "max_watts": 600, "chasers": 1},
    "a slow reaction": {"break_riders": 2, "reaction_s": 600, "tempo_watts": 280},
}


@pytest.mark.parametrize("case", LASTING.values(), ids=LASTING)
def test_the_estimates_hold_the_true_gaps(case, monkeypatch):
    calls, estimate = [], search._gap_ranges
    monkeypatch.setattr(search, "_gap_ranges", lambda *given: calls.append(given) or estimate(*given))
    fb.race(course=STAGE, **case)
    assert calls
    for stage, duels, spacing in calls:
        least, most = estimate(stage, duels, spacing)
        true = ride_duels(stage.road, stage.peloton, duels, to_line=True).at_line
        assert (np.abs(true - (least + most) / 2) < 0.5 * (most - least) / 2).all()
        assert np.median(most - least) < np.ptp(true), "ranges this wide tell no two attacks apart"


@pytest.mark.parametrize("case", [{}, *LASTING.values()], ids=["alone", *LASTING])
@pytest.mark.parametrize(
    "risk",
    [{"beta": [1]}, {"beta": [0, 0.2, 0.7, 1]}, {"beta": [0, 0.5, 0.9], "crashes": SAFER_IN_THE_BUNCH}],
    ids=["no risk", "rising risk", "falling risk"],
)
def test_the_best_attack_is_the_best_of_them_all(case, risk):
    best = fb.race(course=STAGE, **case, **risk)
    every = fb.race(course=STAGE, attack_km=MARKS_KM, **case, **risk)
    assert (best.status == 0).all()
    right = every.isel(attack_km=every.objective.argmin("attack_km"))
    for name in ("attack_km", "time_gap_s", "objective"):
        np.testing.assert_array_equal(best[name], right[name])
        assert np.isfinite(best[name]).all()


def test_a_point_has_the_same_bits_alone_in_a_grid_and_scattered():
    axes = {
        "break_riders": [1, 4],
        "cp_watts": [400, 460],
        "chase_cp_watts": [370, 410],
        "chase_km": [20, 60],
    }
    grid = fb.race(course=STAGE, **axes).stack(case=list(axes))
    assert (grid.status >= 0).all() and (np.isfinite(grid.time_gap_s) == (grid.status == 0)).all()
    order = np.random.default_rng(0).permutation(grid.case.size)
    shuffled = grid.reset_index("case").isel(case=order)
    scattered = fb.race(course=STAGE, **{name: shuffled[name].reset_coords(drop=True) for name in axes})
    for name in grid:
        np.testing.assert_array_equal(scattered[name], shuffled[name])
    solved(grid.time_gap_s[order[:5]])
    for index in order[:5]:
        alone = fb.race(course=STAGE, **{name: grid[name][index].item() for name in axes})
        np.testing.assert_array_equal([alone[name] for name in grid], [grid[name][index] for name in grid])


def test_stopping_caught_attacks_changes_no_result():
    whole = fb.race(course=STAGE, attack_km=MARKS_KM[::7] + 0.013)
    quick = fb.race(course=STAGE, attack_km=MARKS_KM[::7] + 0.013, variables=["caught_km"])
    assert {*quick.status.values} == {0, 1} and (np.isfinite(quick.caught_km) == (quick.status == 1)).all()
    assert quick.equals(whole[["caught_km", "status"]])


def test_no_attack_is_sought_in_the_sprint_but_the_start_always_is():
    best = fb.race(course=SUMMIT, cp_watts=480, chase_km=0, tempo_watts=200, finale_km=0, sprint_km=[0, 99])
    assert best.attack_km.values.tolist() == [0, 0]
    best = fb.race(course=SUMMIT, sprint_km=[1, 2.9, 3.5])
    assert best.attack_km[1] <= 7.1
    assert best.attack_km[0] == best.attack_km[1] or best.attack_km[0] > 7.1
    assert best.status.values.tolist() == [0, 0, 1] and best.attack_km[2].isnull()
