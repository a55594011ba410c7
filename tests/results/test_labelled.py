"""Course, weather, crashes and rider: each can be an axis, and each survives a join."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import fastbreak as fb
from tests.cli.running import answer, printed
from tests.comparing import solved


def course(name, rise):
    return fb.Course.from_profile([0, 0.6, 1], [0, 0, rise], name=name, length_m=6000, heading_deg=0)


def weather(name, kmh):
    return fb.Weather(name, km=(0.0,), wind_kmh=(kmh,), wind_from_deg=(0.0,))


FIXED = {"course": course("hill", 0.03), "cp_watts": [300, 520], "beta": 0.9}
PAIRS = {
    "course": [course("low", 0.02), course("high", 0.035)],
    "weather": [weather("breeze", 5.0), weather("gale", 20.0)],
    "crashes": [fb.Crashes(), fb.Crashes(sectors=[fb.Sector(0.1, 0.4, hazard=9)])],
    "rider": [fb.Rider(cp_watts=400, w_prime_kj=kj, max_watts=1200, name=f"r{kj}") for kj in (20, 30)],
}
EACH = pytest.mark.parametrize("name", PAIRS)
SETTINGS = pytest.mark.parametrize("name", ["course", "weather", "crashes"])


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def race(name, value):
    return fb.race(**FIXED | {name: value})


def assert_same_values(found, wanted):
    for variable in solved(wanted).data_vars:
        np.testing.assert_array_equal(found[variable].transpose(*wanted[variable].dims), wanted[variable])


@EACH
def test_an_axis_holds_what_each_value_gives_alone(name):
    both = race(name, dict(zip("ab", PAIRS[name], strict=True)))
    assert both.sizes == {name: 2, "cp_watts": 2}
    assert (abs(both.objective.diff(name)) > 1e-4).any()
    for label, value in zip("ab", PAIRS[name], strict=True):
        assert_same_values(both.sel({name: label}), race(name, value))


@EACH
@pytest.mark.parametrize("own_dimension", [True, False])
def test_the_tools_find_each_points_own_value_after_a_join_and_a_save(name, own_dimension):
    parts, dim = [race(name, value) for value in PAIRS[name]], name if own_dimension else "run"
    xr.concat(parts, dim, coords="different", compat="equals").to_netcdf("joined.nc")
    edges = fb.boundaries("joined.nc", "cp_watts", tolerance=2)
    for place, part in enumerate(parts):
        alone = fb.boundaries(part, "cp_watts", tolerance=2)
        assert_same_values(edges.isel({dim: place}).dropna("crossing", subset=["boundary"]), alone)
    with fb.open_sweep("joined.nc") as joined:
        joined.isel({dim: 1}).to_netcdf("second.nc")
    assert_same_values(fb.sweep("second.nc", out="again.nc"), parts[1])


def test_laws_that_repeat_in_a_join_or_are_relabelled_verify():
    laws = [*PAIRS["crashes"], PAIRS["crashes"][1], fb.Crashes(start=np.arange(75, 0, -1))]
    parts = [fb.optimize(beta=[0.2, 0.9], crashes=law) for law in laws]
    labels = xr.DataArray(list("abcd"), dims="crashes", name="crashes")
    joined = xr.concat(parts, labels, coords="different", compat="equals")
    assert fb.verify(joined) and fb.verify(fb.best_setting(joined, "crashes", by="crash_risk"))
    joined.crash_risk[0] = joined.crash_risk[1].values
    assert not fb.verify(joined)


@SETTINGS
@pytest.mark.parametrize("out", ["scan.nc", "scan.zarr"])
def test_a_fixed_value_extends_and_merges_into_an_axis(name, out):
    (first, second), both = PAIRS[name], race(name, PAIRS[name])
    for path, value in ((out, first), ("other.nc", second)):
        fb.sweep(model="race", out=path, **FIXED | {name: value}).close()
    with pytest.raises(fb.InputError, match="holds a different scan"):
        fb.sweep(model="race", out=out, **FIXED | {name: second})
    xr.testing.assert_equal(solved(fb.merge_sweeps([out, "other.nc"], "merged.nc").compute()), both)
    extended = fb.sweep(out=out, extend=True, **{name: [second]})
    xr.testing.assert_equal(solved(extended.compute()), both)
    assert name not in extended.attrs
    xr.testing.assert_equal(solved(fb.sweep(out, out="again.nc").compute()), both)


def rider(name, watts, **optional):
    return fb.Rider(cp_watts=watts, w_prime_kj=25, max_watts=1200, name=name, **optional)


ANA, BEA, CY = rider("ana", 430), rider("bea", 460), rider("cy", 490, rider_mass_kg=70)


def store(path, riders, **others):
    fb.sweep(model="race", out=path, course=FIXED["course"], attack_km=[3, 4], rider=riders, **others).close()
    return path


def assert_holds(found, riders, **others):
    wanted = fb.race(course=FIXED["course"], attack_km=[3, 4], rider=riders, **others)
    xr.testing.assert_allclose(solved(found.compute()), wanted, rtol=1e-12)


@pytest.mark.parametrize(
    ("stored", "added", "whole"),
    [
        (BEA, [ANA, BEA, CY], [ANA, BEA, CY]),
        ([ANA], BEA, [ANA, BEA]),
        ([ANA, BEA], [CY], [ANA, BEA, CY]),
        ([ANA, BEA], [CY, BEA, ANA], [ANA, BEA, CY]),
    ],
)
def test_a_scan_gains_riders(stored, added, whole):
    assert_holds(fb.sweep(out=store("scan.nc", stored), extend=True, rider=added), whole)


def test_an_axis_that_overrides_the_riders_holds_for_a_new_one():
    path = store("scan.nc", [ANA], w_prime_kj=[20, 30])
    assert_holds(fb.sweep(out=path, extend=True, rider=BEA), [ANA, BEA], w_prime_kj=[20, 30])


def test_a_new_rider_takes_what_it_leaves_out_from_the_stored_scan():
    path = store("scan.nc", [ANA], field="women")
    assert_holds(fb.sweep(out=path, extend=True, rider=[BEA, CY]), [ANA, BEA, CY], field="women")


def test_scans_of_riders_merge_though_only_one_rider_has_a_mass():
    merged = fb.merge_sweeps([store("two.nc", [ANA, BEA]), store("one.zarr", [CY])], "all.nc")
    assert_holds(merged, [ANA, BEA, CY])


@pytest.mark.parametrize(
    ("stored", "added", "cause"),
    [
        ([ANA, BEA], rider("bea", 470), "another rider named 'bea', with cp_watts = 460"),
        ([ANA, CY], BEA, "each stored rider has one rider_mass_kg, so give one for 'bea' too"),
        (ANA, [BEA, CY], "no value of rider here is the one that it was made with"),
    ],
)
def test_a_rider_who_does_not_fit_the_stored_scan_is_refused(stored, added, cause):
    with pytest.raises(fb.InputError, match=cause):
        fb.sweep(out=store("scan.nc", stored), extend=True, rider=added)
    with fb.open_sweep("scan.nc") as kept:
        assert_holds(kept, stored)


def test_several_settings_are_axes_at_once_and_verify():
    request = {**FIXED, "attack_km": 4, "cp_watts": 520}
    grid = fb.race(**request | {name: PAIRS[name] for name in ("crashes", "weather", "course")})
    assert grid.status.dims == ("course", "weather", "crashes")
    last = fb.race(**request | {name: PAIRS[name][1] for name in grid.status.dims})
    assert_same_values(grid.isel(course=1, weather=1, crashes=1), last)
    assert sum(fb.verify(grid.isel(course=0), samples=1).sampled.values()) == 4
    assert fb.verify(grid.isel(course=0), samples=1)


def test_a_parameter_holds_for_the_values_that_do_not_replace_it():
    table = fb.Crashes(propagation=[1, 0.9, 0.8])
    both = fb.optimize(crashes=[None, table], omega=0.1, beta=[0.1, 0.6])
    np.testing.assert_allclose(both.crash_risk[0], fb.optimize(omega=0.1, beta=[0.1, 0.6]).crash_risk, 1e-12)
    assert_same_values(both.isel(crashes=1), fb.optimize(crashes=table, beta=[0.1, 0.6]))
    assert fb.verify(both) and fb.boundaries(both.isel(crashes=1), "beta").complete
    days = fb.race(**FIXED, weather=[None, PAIRS["weather"][1]], wind_kmh=5)
    assert_same_values(days.sel(weather="none"), fb.race(**FIXED, wind_kmh=5))
    assert_same_values(days.sel(weather="gale"), race("weather", PAIRS["weather"][1]))


def test_a_law_sets_the_riders_of_its_own_points_only():
    laws = [fb.Crashes(), fb.Crashes(start=[20] + [1] * 29), fb.Crashes(start=[1] * 40)]
    every = fb.optimize(crashes=laws, beta=[0.2, 0.5])
    assert every.riders.values.tolist() == [75, 30, 40] and fb.verify(every)
    for place, law in enumerate(laws):
        assert_same_values(every.isel(crashes=place), fb.optimize(crashes=law, beta=[0.2, 0.5]))


@pytest.mark.parametrize("order", [1, -1])
def test_kinds_of_weather_that_give_different_things_join(order):
    hot = replace(PAIRS["weather"][1], name="hot", temperature_c=(35.0,))
    parts = [fb.race(**FIXED, attack_km=4, weather=each) for each in [PAIRS["weather"][0], hot][::order]]
    joined = xr.concat(parts, "weather", coords="different", compat="equals")
    assert fb.verify(joined.isel(cp_watts=1), samples=1)


def test_a_users_own_label_may_have_a_settings_name():
    winds = xr.DataArray([0.0, 9.0], coords={"weather": ["calm", "windy"]})
    for given in ({"wind_kmh": winds}, {"grip": 0.7 + winds / 100, "weather": PAIRS["weather"][0]}):
        found = fb.race(**FIXED, **given)
        assert found.weather.values.tolist() == ["calm", "windy"]
        assert fb.boundaries(found, "cp_watts", tolerance=50).complete.all()


def test_a_lost_record_is_named():
    with pytest.raises(fb.InputError, match="lost its coordinate crashes_record"):
        fb.verify(fb.optimize(crashes=PAIRS["crashes"]).isel(crashes=1, drop=True))


def test_flags_and_studies_make_axes_and_the_records_are_not_shown():
    Path("work").mkdir()
    for name, celsius in (("cool", 5), ("hot", 35)):
        Path(f"work/{name}.csv").write_text(f"km,temperature_c\n0,{celsius}\n")
    Path("work/study.toml").write_text(
        'model = "race"\ncourse = "example"\nweather = { a = "cool.csv", b = "hot.csv" }\n'
        "fixed.attack_km = 119\n"
        "[crashes.paper]\n[crashes.steep]\npropagation = [1, 0.1]\n"
    )
    printed("sweep work/study.toml -o study.nc")
    printed(
        "sweep --model race --course example --attack-km 119 -o flags.nc",
        "--weather=work/cool.csv",
        "--weather=work/hot.csv",
    )
    assert answer("info flags.nc")["varied"].keys() == {"weather"}
    assert printed("export study.nc --variables time_gap_s").startswith("weather,crashes,time_gap_s,status")
    study, flags = xr.load_dataset("study.nc"), xr.load_dataset("flags.nc")
    assert flags.weather.values.tolist() == ["cool", "hot"]
    np.testing.assert_array_equal(solved(study.time_gap_s.sel(crashes="steep")), flags.time_gap_s)
