import numpy as np
import pytest
import xarray as xr
from scipy.integrate import solve_ivp

import fastbreak as fb
from fastbreak.models.breakaway.reference.rider import drag_at_depth
from tests.comparing import solved


@pytest.mark.parametrize("position", [1, 5, 15])
@pytest.mark.parametrize("power", [0.05, 0.6, 1.3, 1.43, 3.6])
def test_follows_the_full_equation_through_the_front_in_either_direction(power, position):
    ride = fb.microstructure(attack_power=power, position=position, trajectory=True)
    point = {name: ride[name].item() for name in ("cd_front", "drag_floor", "drag_decay")}

    def motion(time, state):
        depth, speed = state
        return [(1 - speed) / 2e-5, (power / speed - drag_at_depth(point, depth) * speed**2) / 0.005]

    times = ride.time.values
    right = solve_ivp(motion, (0, times[-1]), [position - 1, 1], "DOP853", times, rtol=1e-12, atol=1e-12)
    assert times[0] == 0 < times[-1]
    np.testing.assert_allclose(solved(ride.depth), right.y[0], atol=1e-6, rtol=1e-6)
    np.testing.assert_allclose(solved(ride.speed), right.y[1], atol=1e-7, rtol=0)


def test_shows_the_events_that_the_results_name():
    ride = fb.microstructure(attack_power=2, position=15, trajectory=True)
    assert np.interp(ride.front_time, ride.time, ride.depth) == pytest.approx(0, abs=1e-3)
    assert ride.speed.max() == pytest.approx(ride.peak_speed.item(), rel=1e-4)
    settled = (abs(ride.speed / ride.solo_speed - 1) <= 0.01) & (ride.depth <= 0)
    assert (settled == (ride.time >= ride.settle_time)).all()
    # By the end, the speed closes on solo speed exponentially, which gives the delay still to come.
    end, solo = ride.isel(sample=-1), ride.solo_speed
    so_far = end.time - (end.time - end.delta * end.depth) / solo
    to_come = (1 - end.speed / solo) * end.epsilon / (3 * end.cd_front * solo)
    assert (so_far + to_come).item() == pytest.approx(ride.time_lost.item(), rel=1e-5)


def test_each_point_of_a_grid_has_its_own():
    grid = fb.microstructure(attack_power=[1.3, 3.6], position=[2, 5, 9], trajectory=True)
    assert grid.speed.dims == grid.time.dims == ("position", "attack_power", "sample")
    alone = fb.microstructure(attack_power=1.3, position=9, trajectory=True)
    xr.testing.assert_equal(solved(grid.sel(attack_power=1.3, position=9)), alone)
