"""A program that uses what release be491f0 added. It printed tests/data/format-1-be491f0/program.json.

Run it in a copy of that folder. Never change it to suit new code: what it does is promised to keep working.
"""

import json

import xarray as xr
from scipy import stats

import fastbreak as fb
from tests.release.be491f0.requests import CLIMB, COBBLES, LEVEL
from tests.release.bf90762.program import command, outline, refused


def without(answer, *keys):
    """A command's answer, less what differs from run to run or from release to release."""
    return {**answer, "json": {key: each for key, each in answer["json"].items() if key not in keys}}


def main():
    wind = fb.read_weather("wind.csv")
    forecast = fb.read_weather("forecast.json", start="2026-07-19T13:10")
    fitted = fb.fit_rider("example", name="Cleo", rider_cda=0.27)
    sprinter = fb.Rider(cp_watts=400, w_prime_kj=32, max_watts=1600)
    road = fb.Course.from_positions([45, 45.03, 45.03], [5, 5, 5.05], [200, 200, 380], name="road")
    race = fb.race(course=CLIMB, weather=wind, crashes=COBBLES, cp_watts=[380, 470], beta=0.9)
    fb.sweep(beta=[0.2, 0.8], mu=0, out="fresh.zarr").close()
    fb.sweep(beta=[0.2, 0.8], mu=10, out="tired.nc").close()
    estimate = fb.sweep(beta="0:1:11", mu="0,1", out="never.zarr", dry_run=True)
    report = fb.verify(fb.chase(course=LEVEL, km_to_go=3, lead_s=30))
    results = {
        "race": race,
        "riders": fb.race(
            course=[CLIMB, LEVEL], rider=[fitted, sprinter, "bea.toml"], tempo_watts=[320, 340]
        ),
        "women": fb.race(course=road, field="women", weather=forecast, attack_km=[2, 5]),
        "race trajectory": fb.race(course=CLIMB, trajectory=True).isel(distance_km=[10, 110]),
        "chase": fb.chase(course=CLIMB, km_to_go=5, lead_s=[5, 90], variables=["safe_lead_s", "catch_watts"]),
        "pace": fb.pace(course=CLIMB, rider="ana.toml", trajectory=True).isel(distance_km=[10, 110]),
        "paced attack": fb.pace(course=CLIMB, attack_km=8),
        "steps": fb.evaluate(course=CLIMB, attack_position=0.7, attack_power=3, steps=400),
        "ranges": fb.optimize(beta="0:1:3", mu="log:0.1:10:3"),
        "distribution": fb.optimize(**fb.sample(4, seed=2, energy=stats.norm(1.2, 0.1))),
        "joined": xr.concat([fb.race(course=each) for each in (CLIMB, LEVEL)], "course", join="outer"),
        "merged": fb.merge_sweeps(["fresh.zarr", "tired.nc"], "both.zarr"),
        "again": fb.sweep("race.nc", beta=0.7, out="again.nc"),
        "study": fb.sweep("study.toml", attack_km=100).compute(),
        "boundaries": fb.boundaries(race, "cp_watts", tolerance=0.5),
        "robustness": fb.robustness(race.sel(cp_watts=470), factors={"cp_watts": (0.9, 1.1)}, samples=16),
    }
    return {
        "results": {name: outline(result) for name, result in results.items()},
        "attributes": {name: json.loads(race.attrs[name]) for name in ("weather", "crashes")},
        "weather": [list(wind.km), list(wind.wind_kmh), forecast.start, forecast.varies_in_time],
        "rider": [fitted.name, fitted.parameters, fitted.rides, isinstance(fitted, fb.FittedRider)],
        "estimate": [isinstance(estimate, fb.Estimate), estimate.sizes, estimate.points, estimate.fits],
        "verify": [isinstance(report, fb.Report), report.ok, report.model, dict(report.counts)],
        "plan": isinstance(fb.plan(CLIMB), fb.Plan),
        "plots": [
            type(figure).__name__
            for figure in (
                fb.plot_map(road),
                fb.plot_rider(fitted),
                fb.plot_ride(race.sel(cp_watts=470)),
                fb.plot_gap(race.sel(cp_watts=470)),
            )
        ],
        "refusals": [
            issubclass(fb.InputError, ValueError),
            refused(fb.race),
            refused(fb.race, course=CLIMB, weather=wind, wind_kmh=10),
            refused(fb.pace, course=CLIMB, crashes=COBBLES),
        ],
        "commands": {
            **{
                line: command(line)
                for line in (
                    "race example --rider ana.toml --weather wind.csv --break-riders 3 --json",
                    "chase example --km-to-go 40 --lead 3:10 --field women --json",
                    "pace example --attack-km 110 --json",
                    "rider example --json",
                    "merge fresh.zarr -o fresh.nc",
                    "sweep --model pace --course example --weather forecast.json --start 2026-07-19T13:10 "
                    "--rider ana.toml --rider bea.toml --attack-km 112 -o paced.zarr",
                    "race example --mu 1",
                )
            },
            "info": without(command("info race.nc --json"), "path", "bytes", "source", "package_versions"),
        },
    }


if __name__ == "__main__":
    print(json.dumps(main(), separators=(",", ":")))
