"""`rider=` and `--rider` stand for a rider's parameters."""

from pathlib import Path

import pytest
import xarray as xr

import fastbreak as fb
from fastbreak.request.build import build_scan
from tests.cli.running import answer

ANA = {"cp_watts": 400, "w_prime_kj": 20, "max_watts": 1200, "rider_mass_kg": 68}
BO = {"cp_watts": 450, "w_prime_kj": 25, "max_watts": 1100, "endurance": 0.8}
HILL = fb.Course.from_profile([0, 0.5, 1], [0, 0, 0.03], length_m=6000)


@pytest.fixture(autouse=True)
def _rider_files(_in_a_folder):
    fb.Rider(**ANA).save("ana.toml")
    fb.Rider(**BO).save("bo.toml")


def inputs(model, **keywords):
    more = {"km_to_go": 3, "lead_s": 20} if model == "chase" else {}
    scan = build_scan(model, {"course": HILL, **more, **keywords})
    return {name: field.values.tolist() for name, field in scan.inputs.items()}


@pytest.mark.parametrize("model", ["race", "chase", "pace"])
def test_a_rider_is_their_parameters_which_yield_to_keywords_and_not_to_the_field(model):
    for rider in ("ana.toml", fb.Rider(**ANA), ANA):
        assert inputs(model, rider=rider, field="women") == inputs(model, **ANA, field="women")
    assert inputs(model, rider="ana.toml", cp_watts=380)["cp_watts"] == 380
    both = inputs(model, rider=["ana.toml", "bo.toml"], field="women")
    assert (both["rider_mass_kg"], both["endurance"]) == ([68, 65], [0.7, 0.8])


def test_several_riders_make_a_dimension_in_python_and_in_a_study():
    both = fb.race(course=HILL, rider={"ana": ANA, "bo": "bo.toml"}, attack_km=3)
    assert both.time_gap_s.sel(rider="bo") == pytest.approx(
        fb.race(course=HILL, attack_km=3, chase_endurance=0.7, **BO).time_gap_s.item()
    )
    Path("studies").mkdir()
    Path("studies/team.toml").write_text(
        'model = "race"\nrider = ["../ana.toml", "../bo.toml"]\n'
        "course = {x = [0, 0.5, 1], h = [0, 0, 0.03], length_m = 6000}\n[fixed]\nattack_km = 3\n"
    )
    answer("sweep studies/team.toml -o team.nc")
    xr.testing.assert_allclose(
        xr.load_dataset("team.nc").time_gap_s.reset_coords(drop=True), both.time_gap_s.reset_coords(drop=True)
    )


def test_a_rider_gives_a_plan_its_fatigue_law():
    Path("hill.csv").write_text("km,m\n0,0\n3,0\n6,180\n")
    used = answer("plan hill.csv --rider ana.toml --reserve-kj 50")["parameters"]
    assert [used[name] for name in ("sustain_watts", "max_watts", "fatigue_s", "rider_mass_kg")] == [
        400,
        1200,
        25,
        68,
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("cp_wats = 400", "did you mean 'cp_watts'"),
        ("cp_watts = 400", "needs w_prime_kj, max_watts"),
        ("cp_watts = 400\nw_prime_kj = '20'\nmax_watts = 900", "w_prime_kj is '20'"),
        ("cp_watts = 400\nw_prime_kj = 20\nmax_watts = 300", "at most max_watts"),
        ("cp_watts = 400\nw_prime_kj = 20\nmax_watts = 900\nendurance = 70", "endurance is 70"),
        ("cp_watts: 400", "not a rider's TOML file"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(content, cause):
    Path("bad.toml").write_text(content)
    with pytest.raises(fb.InputError, match=f"bad.toml: .*{cause}"):
        inputs("race", rider="bad.toml")


@pytest.mark.parametrize("watts", [10**400, float("nan")], ids=["huge", "nan"])
def test_a_power_that_is_no_ordinary_number_is_refused(watts):
    with pytest.raises(fb.InputError, match="cp_watts is"):
        fb.Rider(cp_watts=watts, w_prime_kj=20, max_watts=1000)
