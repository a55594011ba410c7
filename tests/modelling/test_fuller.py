"""`fb.Model` and `fb.Solver`, which let a model share work along axes."""

import numpy as np
import pytest

import fastbreak as fb

PARAMETERS = [fb.Parameter("costly", 1.0), fb.Parameter("cheap", 1.0)]
RESULTS = [fb.Result("product"), fb.Result("square")]


def declared(solve, **options):
    return fb.Model("sharing", PARAMETERS, RESULTS, fb.Solver(solve, **options))


def test_the_costly_work_is_done_once_for_each_curve():
    solved = []

    def solve(block):
        costly = block.per_curve(block.inputs["costly"])
        solved.extend(costly)
        block.out["product"][...] = costly[:, None] * block.per_point(block.inputs["cheap"])
        block.store(square=block.on_grid(costly**2))

    found = declared(solve, shared=["cheap"], cost=0.01)(costly=range(50), cheap=range(1000))
    assert sorted(solved) == list(range(50))
    np.testing.assert_array_equal(found.product, np.outer(range(50), range(1000)))
    assert "agrees with sharing solved one point at a time" in str(fb.verify(found, samples=5))


def test_verify_finds_work_that_is_shared_wrongly():
    def solve(block):
        block.store(product=block.inputs["costly"] * block.inputs["cheap"].flat[0], square=1)

    assert not fb.verify(declared(solve, shared=["cheap"])(cheap=[1, 2, 3]))


def test_what_is_not_stored_is_nan_or_failed():
    def solve(block):
        block.store(product=np.where(block.inputs["costly"] > 0, 1, np.nan))

    found = declared(solve)(costly=[0, 1])
    assert found.status.values.tolist() == [-1, 0] and found.square.isnull().all()
    assert declared(solve)(costly=[0, 1], variables=["square"]).status.values.tolist() == [-1, 0]
    uncoded = declared(solve, codes=["near", "far"])()
    assert uncoded.status == -1 and uncoded.product.isnull()


def scribble(block):
    block.inputs["costly"][...] = 0


@pytest.mark.parametrize(
    ("solve", "options", "words"),
    [
        (lambda block: block.store(prodcut=1), {}, "it stores prodcut, but its results are product, square"),
        (lambda block: block.store(status=7), {}, "gave the code 7"),
        (scribble, {}, r"read-only\n.*line \d+: block.inputs"),
        (scribble, {"shared": ["chaep"]}, "did you mean 'cheap'"),
        (scribble, {"cost": 0}, "cost is 0"),
    ],
)
def test_a_faulty_solver_is_refused_with_its_cause(solve, options, words):
    with pytest.raises(fb.InputError, match=words):
        declared(solve, **options)(costly=[1, 2])


def test_a_reference_must_give_every_result():
    model = declared(lambda block: block.store(product=1, square=1), reference=lambda point: {"product": 1})
    assert "the reference of sharing gives no square" in str(fb.verify(model()))
