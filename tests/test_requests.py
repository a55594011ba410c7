"""How keywords become dimensions, and how bad ones are refused."""

import numpy as np
import pytest
import xarray as xr

import fastbreak as fb
from fastbreak.request.recall import recall
from tests.comparing import solved


def along(dim, values, **coords):
    return xr.DataArray(values, dims=dim, coords=coords)


def test_dimensions_come_in_one_order_and_axes_keep_theirs():
    result = fb.optimize(beta=[0.9, 0.1], omega=(0.5, 1), energy=[1.2], position=range(2, 4), mu=1)
    assert result.time_gap.dims == ("position", "energy", "omega", "beta")
    assert result.beta.values.tolist() == [0.9, 0.1]
    assert result.mu.dims == ()
    one = fb.optimize(beta=0.1, omega=1, energy=1.2, position=3, mu=1)
    xr.testing.assert_allclose(solved(result.sel(beta=0.1, omega=1, energy=1.2, position=3)), one)


def test_unset_and_idle_parameters_are_absent():
    assert not {"max_power", "cd_lurk", "sustain_power", "epsilon"} & set(fb.optimize(max_power=None).coords)
    assert not {"drag_floor", "drag_decay"} & set(fb.optimize(cd_lurk=0.5).coords)


def test_data_arrays_bring_dimensions_and_labels():
    energy = xr.DataArray(
        [[1.0, 1.1, 1.2], [1.3, 1.4, 1.5]], dims=("day", "rider"), coords={"rider": [*"abc"]}
    )
    result = fb.optimize(energy=energy, mu=along("rider", [0, 1, 2]), beta=along("day", [0.3, 0.6]))
    assert result.time_gap.dims == ("rider", "day")
    picked = result.sel(rider="b").isel(day=1)
    assert picked.time_gap == pytest.approx(float(fb.optimize(energy=1.4, mu=1, beta=0.6).time_gap))


def test_a_result_feeds_the_next_call():
    best = fb.optimize(energy=[1.0, 1.2], beta=[0, 0.5], mu=2)
    again = fb.evaluate(attack_position=best.attack_position, energy=best.energy, beta=best.beta, mu=2)
    np.testing.assert_allclose(again.objective, best.objective, atol=1e-12)


def test_a_result_recalls_its_request():
    crashes = fb.Crashes(start=[3, 2, 1, 1, 1, 1, 1], sectors=[fb.Sector(0.2, 0.4, hazard=5)])
    result = fb.optimize(
        energy=along("case", [1, 1.3]), beta=[0.1, 0.9], crashes=crashes, variables="time_gap"
    )
    origin = recall(result)
    again = origin.model(variables=origin.variables, **origin.keywords(result))
    xr.testing.assert_identical(solved(again), result)


def test_the_callers_array_is_not_kept():
    energy = np.array([1.0, 1.2])
    lazy = fb.sweep(energy=energy)
    energy[:] = 0.1
    assert (lazy.regime == 2).all()


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"beta": 1.5}, "beta is 1.5, but must be a number from 0 to 1"),
        ({"beta": [0.1, np.nan]}, "beta is nan"),
        ({"energy": np.inf}, "energy is inf"),
        ({"energy": 0}, "energy is 0, but must be a number > 0"),
        ({"energy": []}, "energy is empty"),
        ({"energy": [1, 2, 1]}, "energy repeats the value 1"),
        ({"energy": [[1, 2]]}, r"energy has the shape \(1, 2\)"),
        ({"energy": "1.2"}, "energy is '1.2'"),
        ({"energy": [1, None]}, r"energy is \[1, None\]"),
        ({"energy": np.ma.array([1, 2], mask=[0, 1])}, "energy is nan"),
        ({"beta": True}, "beta is True"),
        ({"position": [1, 2.5, 3]}, "position is 2.5, but must be a whole number"),
        (
            {"position": [1, 20], "riders": [10, 30]},
            "position is 20, but must be at most riders, which is 10",
        ),
        ({"cd_lurk": 1.5}, "cd_lurk is 1.5, but must be at most cd_front"),
        ({"cd_lurk": 0.5, "drag_decay": 0.25}, "drag_decay is given with cd_lurk"),
        ({"enrgy": 1}, "did you mean 'energy'"),
        ({"epsilon": 0.01}, "epsilon is given, but optimize does not use it: it applies only with a course"),
        ({"attack_power": 3}, "optimize does not use it"),
        ({"variables": ["timegap"]}, "did you mean 'time_gap'"),
        ({"mu": along("p", [1, 2]), "beta": along("p", [0.1])}, "beta has 1 values along 'p'"),
        ({"mu": along("beta", [1, 2])}, "mu has the dimension 'beta'"),
        ({"mu": along("p", [1, 2], p=[0, 1]), "beta": along("p", [0, 1], p=[1, 0])}, "coordinate 'p'"),
        ({name: np.linspace(0.1, 1, 2000) for name in ("beta", "omega", "mu", "energy")}, "memory"),
    ],
)
def test_bad_input_is_refused_by_name(parameters, message):
    with pytest.raises(ValueError, match=message):
        fb.optimize(**parameters)


def test_scattered_bounds_are_checked_point_by_point():
    result = fb.optimize(position=along("p", [2, 20]), riders=along("p", [10, 30]))
    assert (result.regime == 2).all()


def test_evaluate_needs_an_attack():
    with pytest.raises(ValueError, match="give attack_position, attack_power or both"):
        fb.evaluate()
