"""Derivatives against the paper's closed forms."""

import numpy as np
import pytest
import xarray as xr

import fastbreak as fb
from fastbreak.results.codes import meanings
from tests.cli.running import answer, printed

FRONT, LURK = 1.43, 0.46


def assert_right(found, **right):
    for name, value in right.items():
        own = found.sel(parameter=name)
        assert (own.reason == 0).all(), name
        assert (abs(own.derivative - value) <= own.derivative_error).all(), name
        assert (own.derivative_error <= 1e-4 * abs(value) + 1e-9).all(), name


def reasons(found):
    return dict(zip(found.parameter.values, meanings(found.reason, found.reason.values), strict=True))


def test_the_gap_of_a_given_attack():
    """Δt = L − √C₁ L^(3/2) / √B, with L = 1 − x and the budget B = E* − Cᵢx."""
    x = xr.DataArray([0.0, 0.5, 0.9], dims="attack_position")
    found = fb.elasticities(fb.evaluate(attack_position=x.values, cd_lurk=LURK, energy=1.6))
    length, budget = 1 - x, 1.6 - LURK * x
    time = np.sqrt(FRONT * length**3 / budget)
    assert_right(
        found,
        energy=time / (2 * budget),
        cd_lurk=-x * time / (2 * budget),
        cd_front=-time / (2 * FRONT),
        attack_position=-1 + 1.5 * time / length - LURK * time / (2 * budget),
        beta=0,
    )
    np.testing.assert_allclose(
        found.elasticity.sel(parameter="cd_front"), -time / 2 / (length - time), rtol=1e-8
    )
    assert "position" not in found.parameter


def test_the_optimum():
    """Inside, 1 − x is in proportion to E* − Cᵢ and the power is not moved.

    M follows the envelope theorem.
    """
    best = fb.optimize(beta=[0.3, 1], energy=[0.8, 1.2], cd_lurk=LURK)
    assert_right(
        fb.elasticities(best, "attack_position"), energy=(best.attack_position - 1) / (best.energy - LURK)
    )
    assert_right(fb.elasticities(best, "attack_power", parameters="energy"), energy=0)
    right = {"beta": -best.time_gap - best.crash_risk, "crash_rate": (1 - best.beta) * best.crash_risk / 2}
    assert_right(fb.elasticities(best, "objective"), **right)


def test_an_escape_follows_the_edge_and_has_no_elasticity_of_its_gap():
    best = fb.optimize(beta=0.05, cd_lurk=LURK)
    assert_right(fb.elasticities(best, "attack_position"), energy=-1 / (FRONT - LURK), beta=0)
    assert fb.elasticities(best).elasticity.isnull().all()


def test_they_are_nan_across_a_change_of_regime_but_not_beside_one():
    edge = fb.thresholds().min_beta.item()
    found = fb.elasticities(fb.optimize(beta=[edge, edge * 1.0005], energy=[0.3, 1.2]), parameters="beta")
    assert meanings(found.reason, found.reason.values) == ["no_value", "no_value", "regime_changes", "ok"]
    assert found.derivative.notnull().values.ravel().tolist() == [False, False, False, True]


@fb.model(results=["value"], domains={"d": (0, 0)})
def rough(a=1.0, b=1.0, c=1.0, d=0.0, e=1e-7):
    return max(a, 1.0) + (b >= 1) + c**2 + d + np.log(e)


def test_a_kink_a_jump_and_a_parameter_that_cannot_vary_are_named():
    found = fb.elasticities(rough())
    assert reasons(found) == {"a": "kink", "b": "kink", "c": "ok", "d": "cannot_vary", "e": "ok"}
    assert_right(found, c=2, e=1e7)


def test_a_limit_that_another_parameter_or_the_course_sets_gives_one_side():
    at_the_front = fb.elasticities(fb.evaluate(attack_position=0.5, cd_lurk=FRONT, energy=2))
    assert_right(at_the_front, cd_lurk=-0.25 * np.sqrt(FRONT / 8) / (2 - FRONT / 2) ** 1.5)
    course = fb.Course.from_profile([0, 1], [0, 0], length_m=10_000)
    late = fb.elasticities(fb.race(course=course, attack_km=9.999), "crash_risk", parameters="attack_km")
    assert reasons(late) == {"attack_km": "ok"}


def test_a_lazy_result_gives_a_lazy_answer_and_the_command_the_same(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed("sweep --beta 0.3,0.8 --mu 1 --float32 -o scan.nc")
    lazy, right = fb.elasticities("scan.nc"), fb.elasticities(fb.optimize(beta=[0.3, 0.8], mu=1))
    assert lazy.derivative.chunks
    xr.testing.assert_equal(lazy.compute(), right)
    assert answer("elasticities scan.nc")["elasticity"] == right.elasticity.values.tolist()
    with pytest.raises(fb.InputError, match="continuous parameter of this result, 'position'"):
        fb.elasticities("scan.nc", parameters=["position"])


def test_a_step_that_jumps_whole_waves_is_overruled():
    found = fb.elasticities(fb.model(lambda t=1.0: np.sin(3 * t), name="wave")(t=1e4))
    assert abs(found.derivative - 3 * np.cos(3e4)) < found.derivative_error < 0.2
