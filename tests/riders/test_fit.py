"""From ride files to best powers, and from those to a rider."""

import gzip
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import fastbreak as fb
from fastbreak.inputs.riders.efforts import best_means
from fastbreak.inputs.riders.rider import as_rider
from tests.cli.running import answer, printed, refusal
from tests.courses.route_files import MORNING, fit, gpx, road, tcx, trk, zipped
from tests.riders.ride_files import SECONDS, WATTS, assert_is_the_ride, fitted, ride, rolling_best


def table(header, cells):
    return header + "\n" + "".join(f"{cells(at)},{watts:g}\n" for at, watts in enumerate(WATTS))


FILES = {
    "indoors.fit": fit(ride(WATTS), indoors=True),
    "ride.fit.gz": gzip.compress(fit(ride(WATTS, outdoors=True))),
    "ride.tcx": tcx(ride(WATTS)),
    "segments.gpx": gpx(trk(*np.split(ride(WATTS, outdoors=True), 4))),
    "export.zip": zipped({"part.zip": zipped({"a/1.fit": fit(ride(WATTS))}), "notes.json": "{}"}),
    "seconds.csv": table("secs,cad,watts", lambda at: f"{at},90"),
    "minutes.csv": table("Minutes,Power (W)", lambda at: f"{at / 60:.7f}"),
    "dates.csv": table("timestamp,power", lambda at: f"2024-05-01 09:{at // 60:02}:{at % 60:02}"),
    "midnight.csv": table(
        "Zeit,Leistung", lambda at: f"{23 * (at < 60)}:{(59 + at // 60) % 60:02}:{at % 60:02}"
    ),
    "epoch.csv": table("time,power", lambda at: f"{(MORNING + at) * 1000:.0f}"),
}


@pytest.mark.parametrize("file", FILES)
def test_every_format_gives_the_best_rolling_means(file):
    assert_is_the_ride(fitted({file: FILES[file]}))


def test_a_pause_counts_as_zero():
    best = best_means(SECONDS + 30.0 * (SECONDS >= 200), WATTS)
    assert best == pytest.approx({at: rolling_best(np.insert(WATTS, 200, np.zeros(30)), at) for at in best})


@pytest.mark.parametrize("gaps", [[5], [30], [0.25], [1, 1, 7, 2, 1, 9, 4]])
def test_sparse_recording_is_filled_in(gaps):
    time = np.cumsum(np.resize(gaps, 2000))
    assert best_means(time, np.full(time.size, 300.0))[300] == pytest.approx(300)


@pytest.mark.parametrize(("every", "values"), [(4, (300, np.nan)), (8, (300, np.nan)), (4, (np.nan, 300))])
def test_power_in_only_some_records_is_filled_in(every, values):
    rider = fitted({"ride.fit": fit(ride(np.where(SECONDS % every == 0, *values)))})
    assert rider.best_watts[60] == pytest.approx(300)


@pytest.mark.parametrize("spike", [[65_000], [3000] * 8, [1900], [2200, 2200], [1600] * 40])
def test_an_impossible_spike_is_dropped_with_a_note(spike):
    rider = fitted({"ride.fit": fit(ride([250] * 100 + spike + [250] * 100))})
    assert max(rider.best_watts.values()) == pytest.approx(250)
    assert rider.notes == (f"ride.fit: dropped 1 impossible spike of up to {spike[0]:,} W",)


def test_a_real_sprint_is_kept():
    sprint = [900, 1750, 1900, 1850, 1700, 1600, 1500, 1400, 1300, 1200]
    rider = fitted({"ride.fit": fit(ride([250] * 100 + sprint + [0] * 100))})
    assert rider.best_watts[5] == pytest.approx(1760) and not rider.notes


def test_what_cannot_be_used_is_skipped_and_named():
    Path("rides/may").mkdir(parents=True)
    files = {
        "a.fit": fit(ride(WATTS)),
        "again.tcx": tcx(ride(WATTS)),
        "cut.fit": fit(ride(2 * WATTS))[:3000],
        "cut.zip": b"PK\x03\x04",
        "route.gpx": gpx(trk(road())),
        "run.fit": fit(ride(2 * WATTS), sessions=[(1, 0)]),
        "may/sprint.fit": fit(ride([900] * 10, 86_400)),
        "photo.jpg": "x",
    }
    for name, content in files.items():
        Path("rides", name).write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.warns(UserWarning) as caught:
        rider = fb.fit_rider("rides")
    causes = [
        "again.tcx: it is the same ride",
        "cut short",
        "cut.zip: it cannot be unzipped",
        "no power",
        "running",
    ]
    for cause, skipped, warning in zip(causes, rider.skipped, caught[:5], strict=True):
        assert cause in skipped and skipped in str(warning.message)
    assert rider.rides == 2
    assert [Path(rider.best_rides[at]).name for at in (5, 60)] == ["sprint.fit", "a.fit"]


def all_out(seconds, cp, reserve, peak, endurance):
    """The mean power in each second of an all-out effort, from the equations of the two reserves."""

    def rates(_, state):
        fast, slow, _ = state
        critical = cp * (endurance + (1 - endurance) * slow)
        power = critical + (peak - cp) * fast
        return (critical - power) / reserve, -slow / 5400, power

    ridden = solve_ivp(rates, (0, seconds), [1, 1, 0], "LSODA", np.arange(seconds + 1), rtol=1e-9, atol=1e-9)
    return np.diff(ridden.y[2])


@pytest.mark.parametrize("known", [(430, 25, 1200, 0.7), (210, 12, 750, 0.7), (330, 18, 1500, 0.85)])
def test_known_parameters_come_back_from_a_simulated_effort(known):
    cp, reserve, peak, endurance = known
    rows = "".join(
        f"{at},{watts:.2f}\n" for at, watts in enumerate(all_out(7200, cp, 1000 * reserve, peak, endurance))
    )
    rider = fitted({"test.csv": "time_s,watts\n" + rows})
    assert (rider.cp_watts, rider.w_prime_kj, rider.max_watts, rider.endurance) == pytest.approx(
        known, rel=2e-3
    )
    assert rider.fit_error < 1e-3 and not rider.warnings


BESTS = "duration,watts\n5 s,1100\n1:00,680\n00:05:00,470\n20min,420 W\n"


def test_a_long_easy_ride_changes_nothing():
    alone, beside = fitted({"a.csv": BESTS}), fitted({"a.csv": BESTS + "1h 30min,150\n"})
    assert alone.best_watts == {5: 1100, 60: 680, 300: 470, 1200: 420} and beside.best_watts[5400] == 150
    assert beside.parameters == alone.parameters and alone.endurance == 0.7


def test_the_two_parameter_model_is_the_textbooks():
    rider = fitted({"test.csv": "Duration (min);W/kg;Best power\n3;6,1;400\n12;5;325\n"})
    assert rider.two_parameter == {"cp_watts": 300, "w_prime_kj": 18}
    assert rider.warnings[0] == "max_watts is not pinned down: the files do not hold a sprint of 5 to 15 s"


def test_a_steady_ride_pins_nothing_down():
    rider = fitted({"ride.csv": "time,watts\n" + "".join(f"{at},200\n" for at in range(2000))})
    assert [each.split()[0] for each in rider.warnings] == [
        "max_watts",
        "w_prime_kj",
        "cp_watts",
        "endurance",
    ]


def test_an_endurance_that_is_only_the_default_is_called_assumed_everywhere():
    Path("bests.csv").write_text(BESTS + "4 h,211\n6 h,150\n")
    with pytest.warns(
        UserWarning, match=r"0\.7 is assumed: .* (\d+) W for 4 h, but the best .* 211 W"
    ) as caught:
        rider = fb.fit_rider("bests.csv")
    credited = all_out(14_400, rider.cp_watts, 1000 * rider.w_prime_kj, rider.max_watts, 0.7).mean()
    assert f"{credited:.0f} W for 4 h" in str(caught[0].message)
    assert answer("rider bests.csv")["endurance_assumed"] is True
    assert "0.7, assumed" in printed("rider bests.csv -o ana.toml --plot power.svg")
    assert "endurance 0.7 (assumed)" in Path("power.svg").read_text(encoding="utf-8")
    assert "endurance = 0.7  # assumed" in Path("ana.toml").read_text()
    assert as_rider("ana.toml").parameters == rider.parameters


def test_an_endurance_that_a_long_effort_raised_is_not_called_assumed():
    rider = fitted({"bests.csv": BESTS + "4 h,370\n"})
    rider.save("ana.toml")
    assert rider.endurance > 0.7 and not rider.endurance_assumed and not rider.warnings
    assert "#" not in Path("ana.toml").read_text()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("time,cadence\n0,90\n1,90\n", "'time', 'cadence' in row 1, but no power"),
        ("duration_s,watts\n5,15.2\n60,8.1\n", "15.2 is no rider's best power"),
        ("duration_s,watts\n300,400\n", "two durations or more"),
        ("secs,watts\n" + "".join(f"{at},{1000 - at}\n" for at in range(1, 600)), "may be a ride or a table"),
    ],
)
def test_a_table_that_cannot_be_fitted_is_refused(content, cause):
    with pytest.raises(fb.InputError, match=cause):
        fitted({"power.csv": content})


def test_the_command_prints_saves_and_draws():
    Path("bests.csv").write_text(BESTS)
    facts = answer("rider bests.csv --rider-mass-kg 70 -o ana.toml --plot power.svg")
    assert facts["best_watts"] == {"5": 1100, "60": 680, "300": 470, "1200": 420}
    names = ("cp_watts", "w_prime_kj", "max_watts", "endurance", "rider_mass_kg")
    assert tomllib.loads(Path("ana.toml").read_text()) == {name: facts[name] for name in names}
    assert "two-parameter" in Path("power.svg").read_text(encoding="utf-8")
    assert "20 min" in printed("rider bests.csv")
    assert "no such file" in refusal("rider bests.csv absent.fit")
    assert ".toml" in refusal("rider bests.csv -o ride.fit")


def test_a_mean_power_is_preferred_to_the_maximum_beside_it():
    rider = fitted({"tests.csv": "duration,max power,avg power\n5s,1400,1250\n1min,1100,690\n5min,900,470\n"})
    assert rider.best_watts == {5: 1250, 60: 690, 300: 470}


@pytest.mark.parametrize("clock", ["01/05/2026 10:{:02}", "1:{:02} PM"])
def test_a_time_of_day_without_seconds_counts_minutes(clock):
    rows = "".join(f"{clock.format(minute)},{500 if minute == 9 else 200}\n" for minute in range(30))
    best = fitted({"ride.csv": "time,watts\n" + rows}).best_watts
    assert (best[60], best[300]) == pytest.approx((500, 260))
