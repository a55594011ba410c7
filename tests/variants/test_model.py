"""A variant is a model like any other."""

import pickle
from pathlib import Path

import numba
import numpy as np
import pytest
import xarray as xr

import fastbreak as fb
from fastbreak.request.build import build_scan
from tests.cli.running import answer, printed, refusal
from tests.comparing import solved

TIRING = fb.variant(fatigue=lambda s, p: 1 / (1 + p.mu * s))
SCALE = 1.0


def test_work_is_shared_along_what_the_ride_does_not_read():
    model = fb.variant(
        parameters={"taste": 2.0, "chase": 0.1},
        peloton_speed=lambda s, p: 1 + p.chase * s * p.omega,
        objective=lambda gap, risk, p: risk**p.taste - p.beta * gap,
    )
    axes = {"beta": [0.2, 0.8], "omega": [0.1, 1], "taste": [1, 2], "chase": [0, 0.2], "mu": [0, 1]}
    scan = build_scan(model, axes)
    assert list(scan.sizes) == ["chase", "mu", "taste", "omega", "beta"]
    assert scan.shared == {"taste", "beta", "riders", "crash_rate"}
    point = {name: values[1] for name, values in axes.items()}
    xr.testing.assert_allclose(solved(model(**axes).sel(point)), model(**point), rtol=1e-6)


def test_a_law_may_call_helpers_and_sees_what_the_parameters_come_to():
    @numba.njit
    def rate(p):
        return p.mu * p.cd_lurk / p.sustain_power

    def fatigue(s, p, base=np.e):
        return base ** (-rate(p) * s) if p.max_power == np.inf else np.nan

    found = fb.variant(fatigue=fatigue)(mu=[1, 5])
    xr.testing.assert_allclose(found, solved(fb.optimize(mu=[1, 5])), rtol=1e-7)


def test_a_changed_constant_is_seen(monkeypatch):
    model = fb.variant(fatigue=lambda s, p: np.exp(-SCALE * p.mu * s))
    before = model(mu=2)
    monkeypatch.setitem(globals(), "SCALE", 3.0)
    assert model(mu=2).time_gap == pytest.approx(fb.optimize(mu=6).time_gap.item(), abs=1e-8)
    assert model(mu=2).revision != before.revision


def test_it_is_stored_extended_and_named_again(tmp_path):
    out = tmp_path / "scan.nc"
    fb.sweep(model=TIRING, beta="0:1:5", mu=[1], out=out).close()
    with fb.sweep(model=TIRING, mu=[4], extend=True, out=out) as scan:
        assert fb.compare(scan, TIRING(beta="0:1:5", mu=[1, 4]))
        assert "1 / (1 + p.mu * s)" in scan.model_source
    with pytest.raises(fb.InputError, match="give it again"):
        fb.verify(out)
    assert fb.boundaries(out, "beta", model=TIRING).boundary.notnull().all()
    assert fb.plot(out, "regime").get_legend()
    with fb.merge_sweeps(out, tmp_path / "copy.zarr") as copy:
        assert fb.compare(out, copy)
    with pytest.raises(fb.InputError, match="code has changed"):
        fb.sweep(
            model=fb.variant(fatigue=lambda s, p: 1 / (1 + 2 * p.mu * s)), beta="0:1:5", mu=[1, 4], out=out
        )


def test_it_goes_to_a_worker_by_value():
    lazy = fb.sweep(model=TIRING, mu=[1, 4])
    xr.testing.assert_equal(pickle.loads(pickle.dumps(lazy)).compute(), solved(TIRING(mu=[1, 4])))


def test_robustness_and_replay_hold_the_place_of_the_attack():
    keywords, doubts = {"beta": [0.1, 0.5], "mu": 1}, {"factors": {"energy": (0.8, 1.1)}, "samples": 64}
    odds = fb.robustness(fb.variant()(**keywords), **doubts).win_chance
    assert 0 < odds[0] < 1
    np.testing.assert_array_equal(odds, fb.robustness(fb.optimize(**keywords), **doubts).win_chance)
    best = TIRING(**keywords)
    rides = fb.replay(best, energy=[0.5, 1.2])
    np.testing.assert_allclose(rides.time_gap.sel(energy=1.2), solved(best.time_gap), atol=1e-9)
    assert (rides.status.sel(energy=0.5) == 1).all() and fb.verify(rides)


def test_it_is_a_model_on_the_command_line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    law = "parameters={'k': 1.0}, fatigue=lambda s, p: 1 / (1 + p.k * p.mu * s)"
    Path("laws.py").write_text(f"import fastbreak as fb\ntiring = fb.variant({law})\n")
    printed("sweep --model laws.py:tiring --k 1,2 --mu 2 -o scan.nc")
    assert answer("verify scan.nc --model laws.py:tiring --samples 1")["ok"]
    assert "--model FILE.py" in refusal("elasticities scan.nc")
    with fb.open_sweep("scan.nc") as scan:
        np.testing.assert_allclose(scan.time_gap, solved(TIRING(mu=[2, 4]).time_gap), rtol=1e-9)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"fatigue": 0.5}, r"must be a function of \(s, p\)"),
        ({"hazard": lambda v, p: v}, r"must take \(x, v, p\)"),
        ({"fatigue": lambda s, p: p.muu}, "did you mean 'mu'"),
        ({"parameters": {"mu": 1.0}}, "mu is the paper's"),
        ({"parameters": {"time_gap": 1.0}}, "uses the name 'time_gap', twice"),
        ({"parameters": {"k": "2"}}, "the default of k"),
        ({"parameters": ["k"]}, "must map new names to defaults"),
        ({"fatigue": lambda s, p: (s, s)}, "returns a tuple of 2"),
        ({"fatigue": lambda s, p: Path(s)}, "Numba cannot compile fatigue"),
    ],
)
def test_bad_laws_are_refused(options, cause):
    with pytest.raises(fb.InputError, match=cause):
        fb.variant(**options)()


def test_a_new_parameter_keeps_its_domain_and_one_that_no_law_reads_gets_a_warning():
    model = fb.variant(parameters=[fb.Parameter("k", 1.0, fb.Domain(0, 2))], fatigue=lambda s, p: p.k**s)
    with pytest.raises(fb.InputError, match="k is 3"):
        model(k=3)
    with pytest.warns(UserWarning, match="no law of variant reads mu"):
        model(mu=[1, 2])
