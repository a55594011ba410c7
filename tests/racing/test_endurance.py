"""The chasers' endurance follows the keyword `endurance`, and never a rider's file."""

from contextlib import suppress
from dataclasses import replace

import dask
import numpy as np
import pytest
import xarray as xr

import fastbreak as fb
from fastbreak.api.sweep_request import prepare
from tests.racing.roads import SUMMIT

pytestmark = pytest.mark.filterwarnings("error")

USUAL = fb.Rider(cp_watts=430, w_prime_kj=25, max_watts=1200, endurance=0.7, name="usual")
DIESEL = replace(USUAL, endurance=0.9, name="diesel")
FADER = replace(USUAL, endurance=0.5, name="fader")
RACE = {"model": "race", "course": SUMMIT, "attack_km": 2}
SHARED = "the earlier result has no chase_endurance"


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def gap(**given):
    return fb.race(course=SUMMIT, attack_km=2, **given).time_gap_s.values.tolist()


def stored_gap(out, **given):
    with fb.sweep(out=out, **given) as scan:
        return scan.time_gap_s.values.tolist()


@pytest.mark.parametrize("model", ["race", "chase"])
@pytest.mark.parametrize(("name", "usual", "own"), [("endurance", 0.7, 0.95), ("endurance_s", 5400, 600)])
def test_a_rider_leaves_the_chasers_alone_and_a_keyword_does_not(model, name, usual, own):
    def peloton(**given):
        start = {"attack_km": 2} if model == "race" else {"km_to_go": 8, "lead_s": 30}
        ride = getattr(fb, model)(course=SUMMIT, trajectory=True, **start, **given)
        assert fb.verify(ride).ok
        return (ride.time_s + ride.gap_s)[-1].item()

    unchanged, changed = peloton(), peloton(**{f"chase_{name}": own})
    assert abs(changed - unchanged) > 1
    assert peloton(rider=replace(USUAL, **{name: own})) == pytest.approx(unchanged, abs=1e-9)
    assert peloton(**{name: own, f"chase_{name}": usual}) == pytest.approx(unchanged, abs=1e-9)
    assert peloton(**{name: own}, rider=FADER if name == "endurance" else USUAL) == pytest.approx(
        changed, abs=1e-9
    )


def test_axes_of_riders_and_of_either_endurance():
    alone = [gap(endurance=each, chase_endurance=0.7) for each in (0.5, 0.7, 0.9)]
    assert alone[0] < alone[1] < alone[2]
    assert gap(rider=[FADER, USUAL, DIESEL]) == alone
    both = np.array(gap(endurance=[0.5, 0.9], chase_endurance=[0.5, 0.9]))
    assert gap(endurance=[0.5, 0.9]) == both.diagonal().tolist()
    assert gap(rider=DIESEL, chase_endurance=[0.5, 0.9]) == both[1].tolist()


def test_advice_keeps_the_chasers_apart():
    advice = fb.advise_chase(SUMMIT, km_to_go=8, lead_s=30, rider=DIESEL)
    assert (advice.parameters["endurance"], advice.parameters["chase_endurance"]) == (0.9, 0.7)


@pytest.mark.parametrize("first", [USUAL, [USUAL]])
def test_a_scan_of_a_usual_rider_gains_one_who_lasts(first):
    stored_gap("scan.nc", **RACE, rider=first)
    assert stored_gap("scan.nc", rider=[USUAL, DIESEL], extend=True) == gap(rider=[USUAL, DIESEL])
    assert stored_gap("scan.nc", rider=FADER, extend=True) == gap(rider=[USUAL, DIESEL, FADER])
    assert stored_gap("scan.nc", **RACE, rider=[USUAL, DIESEL, FADER]) == gap(rider=[USUAL, DIESEL, FADER])


def test_a_new_rider_meets_the_stored_chasers():
    stored_gap("scan.nc", **RACE, rider=[USUAL], chase_endurance=0.8)
    both = gap(rider=[USUAL, DIESEL], chase_endurance=0.8)
    assert stored_gap("again.nc", study="scan.nc", rider=DIESEL) == both[1]
    assert stored_gap("scan.nc", rider=DIESEL, extend=True) == both


@pytest.mark.parametrize("riders", [[USUAL, DIESEL], [DIESEL, USUAL]])
def test_scans_with_and_without_the_coordinate_merge(riders):
    for rider in riders:
        stored_gap(f"{rider.name}.nc", **RACE, rider=[rider])
    with fb.merge_sweeps([f"{rider.name}.nc" for rider in riders], "both.nc") as both:
        assert both.time_gap_s.values.tolist() == gap(rider=riders)
        assert (both.chase_endurance == 0.7).all()


def test_a_scan_whose_chasers_had_the_riders_endurance_goes_on_so_and_warns():
    def stop(done, total):
        if done:
            raise KeyboardInterrupt

    # The keywords store what release be491f0 stored for the rider's file.
    request = {"course": SUMMIT, "attack_km": 2, "tempo_watts": range(280, 380)}
    with suppress(KeyboardInterrupt), dask.config.set(num_workers=1):
        prepare("race", request | DIESEL.parameters, out="scan.nc").stream(stop)
    with fb.open_sweep("scan.nc") as begun:
        assert 0 < (begun.status >= 0).sum() < 100
    with pytest.warns(UserWarning, match=SHARED):
        resumed = stored_gap("scan.nc", model="race", **request, rider=DIESEL)
    assert resumed == gap(endurance=0.9, tempo_watts=range(280, 380))
    with pytest.warns(UserWarning, match=SHARED):
        extended = stored_gap("scan.nc", tempo_watts=[380], rider=DIESEL, extend=True)
    assert extended == gap(endurance=0.9, tempo_watts=range(280, 381))
    afresh = stored_gap("scan.nc", **RACE, rider=DIESEL, overwrite=True)
    assert afresh == gap(endurance=0.9, chase_endurance=0.7)


def test_a_rider_who_joins_such_a_scan_meets_its_chasers():
    stored_gap("scan.nc", **RACE, endurance=xr.DataArray([0.9], coords={"rider": ["diesel"]}))
    with pytest.warns(UserWarning, match=SHARED):
        both = stored_gap("scan.nc", rider=FADER, extend=True)
    assert both == gap(rider=[DIESEL, FADER], chase_endurance=0.9)
