"""Stores the files in tests/data/format-1-be491f0. Only release be491f0 can run it.

With that release installed, this repository's `tests` importable, and an empty working folder:
python store_results.py
"""

import json
from contextlib import suppress
from pathlib import Path

import dask

import fastbreak as fb
from tests.release.be491f0 import program
from tests.release.be491f0.requests import CLIMB, FINISHED, UNFINISHED
from tests.release.bf90762.store_results import command

WIND = "km,wind_kmh,wind_from_deg,temperature_c\n0,10,250,24\n6,25,280,22\n12,20,320,19\n"
FORECAST = {
    "latitude": 44.6,
    "longitude": 2.6,
    "elevation": 300,
    "utc_offset_seconds": 7200,
    "hourly_units": {"temperature_2m": "°C", "wind_speed_10m": "km/h", "wind_direction_10m": "°"},
    "hourly": {
        "time": [f"2026-07-19T{hour}:00" for hour in range(12, 21)],
        "temperature_2m": [24, 25, 26, 27, 27, 26, 25, 24, 22],
        "wind_speed_10m": [8, 10, 14, 18, 20, 20, 17, 12, 9],
        "wind_direction_10m": [240, 250, 260, 270, 280, 290, 300, 300, 310],
    },
}
STUDY = """\
model = "race"
rider = ["ana.toml", "bea.toml"]
field = "women"
weather = { path = "forecast.json", start = "2026-07-19T13:10" }
course = "example"

[axes]
beta = [0.5, 1]

[fixed]
attack_km = 112

[[crashes.sectors]]
start = 0.3
end = 0.35
hazard = 8
"""


def interrupted(out, model, variables=None, **parameters):
    from fastbreak.api.sweep_request import prepare

    def stop(done, total):
        if done:
            raise KeyboardInterrupt

    with suppress(KeyboardInterrupt), dask.config.set(num_workers=1):
        prepare(model, parameters, out=out, variables=variables).stream(stop)


def main():
    Path("wind.csv").write_text(WIND)
    Path("forecast.json").write_text(json.dumps(FORECAST))
    Path("study.toml").write_text(STUDY)
    command("rider example --rider-mass-kg 74 -o ana.toml")
    fb.Rider(cp_watts=470, w_prime_kj=22, max_watts=1150, name="Bea").save("bea.toml")
    for name, request in FINISHED.items():
        fb.sweep(out=name, **request).close()
    for name, request in UNFINISHED.items():
        interrupted(name, **request)
    command("sweep study.toml -o study.zarr")
    fb.race(course=CLIMB, weather="wind.csv", cp_watts=[430, 470], trajectory=True).to_netcdf("saved.nc")
    before = {*Path().iterdir()}
    printed = json.dumps(program.main(), separators=(",", ":"))
    print("remove what the program wrote:", *({*Path().iterdir()} - before))
    Path("program.json").write_text(printed)


if __name__ == "__main__":
    main()
