import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc

import fastbreak as fb

METHODS = ["sobol", "latin_hypercube", "uniform"]


@pytest.mark.parametrize("method", METHODS)
def test_the_seed_alone_decides_the_points(method):
    first = fb.sample(16, method=method, seed=3, beta=(0, 1), energy=(1, 2))
    again = fb.sample(16, method=method, seed=3, energy=(1, 2), beta=(0, 1))
    other = fb.sample(16, method=method, seed=4, beta=(0, 1), energy=(1, 2))
    assert all(first[name].identical(again[name]) for name in first)
    assert not np.isin(first["beta"], other["beta"]).any()


def test_sobol_points_are_scipys():
    points = fb.sample(32, seed=7, energy=(1, 3), beta=(0, 1))
    expected = qmc.scale(qmc.Sobol(2, rng=7).random(32), [1, 0], [3, 1])
    np.testing.assert_allclose(np.transpose([points["energy"], points["beta"]]), expected, rtol=1e-15)


@pytest.mark.parametrize("method", ["sobol", "latin_hypercube"])
def test_each_stratum_gets_its_share(method):
    points = fb.sample(64, method=method, beta=(0, 1), mu=(0.01, 100), position=(3, 10), log="mu")
    assert np.bincount((points["beta"].values * 64).astype(int)).tolist() == [1] * 64
    assert np.histogram(points["mu"], [0.01, 0.1, 1, 10, 100])[0].tolist() == [16] * 4
    assert np.bincount(points["position"]).tolist() == [0] * 3 + [8] * 8


def test_a_whole_number_can_be_on_a_log_scale():
    position = fb.sample(64, position=(1, 15), log=["position"])["position"]
    assert np.histogram(position, [1, 2, 4, 8, 16])[0].tolist() == [16] * 4


def test_an_end_that_the_domain_excludes_may_bound_a_sample():
    points = fb.sample(8, attack_position=(0, 1), energy=(0, 2))
    assert points["attack_position"].max() < 1
    assert points["energy"].min() > 0


def test_a_sobol_count_that_is_no_power_of_two_warns_once_and_is_kept():
    with pytest.warns(UserWarning, match="64 or 128") as caught:
        assert fb.sample(100, beta=(0, 1))["beta"].size == 100
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("count", "keywords", "message"),
    [
        (8, {}, "no parameter"),
        (0, {"beta": (0, 1)}, "count is 0"),
        (2.5, {"beta": (0, 1)}, "count is 2.5"),
        (10**13, {"beta": (0, 1)}, "count is 10000000000000"),
        (8, {"beta": (0, 1), "seed": None}, "seed is None"),
        (8, {"beta": (0, 1), "seed": np.inf}, "seed is inf"),
        (8, {"beta": (0, 1), "method": "sobel"}, "did you mean 'sobol'"),
        (8, {"bta": (0, 1)}, "did you mean 'beta'"),
        (8, {"beta": 0.5}, "two numbers"),
        (8, {"beta": (0, 0.5, 1)}, "two numbers"),
        (8, {"beta": (0, 2)}, "beta is 2, but must be a number from 0 to 1"),
        (8, {"beta": (1, 0)}, "low end"),
        (8, {"energy": (1, np.inf)}, "energy is inf"),
        (8, {"position": (1, 2.5)}, "whole number"),
        (8, {"mu": (0, 1), "log": ["mu"]}, "both ends > 0"),
        (8, {"mu": (1, 2), "log": ["beta"]}, "only mu"),
        (8, {"mu": stats.expon(), "log": ["mu"]}, "only to a range"),
        (8, {"position": stats.norm(5, 1)}, "whole number"),
    ],
)
def test_a_bad_design_is_refused(count, keywords, message):
    with pytest.raises(ValueError, match=message):
        fb.sample(count, **keywords)


def test_an_end_too_large_for_a_float_is_refused():
    with pytest.raises(ValueError, match="needs two numbers"):
        fb.sample(4, mu=(0, 10**400))


@pytest.mark.parametrize("normal", [stats.norm(1.2, 0.1), stats.Normal(mu=1.2, sigma=0.1)])
def test_a_distribution_takes_the_quantiles_of_the_same_points(normal):
    shares = fb.sample(32, seed=2, energy=(0, 1), position=(1, 4), beta=(0, 1))
    points = fb.sample(32, seed=2, energy=normal, position=stats.randint(1, 5), beta=(0, 1))
    np.testing.assert_allclose(stats.norm(1.2, 0.1).cdf(points["energy"]), shares["energy"], atol=1e-12)
    assert points["position"].identical(shares["position"]) and points["beta"].identical(shares["beta"])


def test_a_distribution_is_cut_off_at_the_domain():
    with pytest.warns(UserWarning, match="50% of its distribution"):
        mu = fb.sample(256, mu=stats.norm(0, 1))["mu"]
    assert mu.mean() == pytest.approx(stats.halfnorm.mean(), abs=0.01)


def test_a_sample_for_several_models_keeps_the_points_of_its_seed():
    """These are the points of release be491f0."""
    points = fb.sample(
        8,
        energy=(1, 2),
        cp_watts=(300, 400),
        delta=(1e-5, 1e-4),
        crr=(0, 0.01),
        wind_kmh=(0, 9),
        epsilon=(0, 1),
        chasers=(1, 9),
        beta=(0, 1),
    )
    assert [points[name].values[0] for name in ("wind_kmh", "epsilon")] == pytest.approx(
        [8.677, 0.8577], rel=1e-4
    )
