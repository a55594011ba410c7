import pytest
import xarray as xr

import fastbreak as fb
from tests.cli.running import answer, printed, refusal
from tests.comparing import solved

ATTACK = "--attack-position 0.5 --attack-power 2"


@pytest.fixture(autouse=True)
def routes(folder):
    for name, top in (("hill", 300), ("alp", 700)):
        (folder / f"{name}.csv").write_text(f"distance_km,elevation_m\n0,100\n10,100\n15,110\n30,{top}\n")


def test_a_course_is_ridden_with_the_smoothing_asked_for():
    found = answer(f"evaluate {ATTACK} --course hill.csv --smoothing-m 0")
    course = fb.read_course("hill.csv", smoothing_m=0)
    assert found["time_gap"] == fb.evaluate(attack_position=0.5, attack_power=2, course=course)["time_gap"]
    assert found["time_gap"] != answer(f"evaluate {ATTACK} --course hill.csv")["time_gap"]


def test_courses_make_an_axis_and_the_result_needs_their_files_no_more(folder):
    summary = answer(f"sweep --model evaluate {ATTACK} --course hill.csv --course alp.csv -o scan.nc")
    assert summary["dims"] == {"course": 2}
    for route in folder.glob("*.csv"):
        route.unlink()
    printed("sweep scan.nc -o again.nc")
    xr.testing.assert_equal(solved(xr.load_dataset("again.nc")), xr.load_dataset("scan.nc"))
    assert printed("export scan.nc --sel course=alp").splitlines()[1].startswith('"alp",')


def test_flags_move_an_earlier_result_to_physical_units_and_back_to_the_papers():
    printed(f"sweep --model evaluate {ATTACK} --course hill.csv -o plain.nc")
    printed("sweep plain.nc --attack-watts 600 --air-density 1.1 -o watts.nc")
    expected = fb.evaluate(attack_position=0.5, attack_watts=600, air_density=1.1, course="hill.csv")
    xr.testing.assert_allclose(solved(xr.load_dataset("watts.nc")), expected, rtol=1e-9)
    printed("sweep watts.nc --attack-power 3 --variables time_gap_s -o back.nc")
    assert "attack_watts" not in answer("info back.nc")["fixed"]
    assert "epsilon is given with air_density" in refusal("sweep watts.nc --epsilon 0.01 -o both.nc")
