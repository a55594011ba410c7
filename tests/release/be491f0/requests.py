"""The keywords of `fb.sweep` that made each result in tests/data/format-1-be491f0.

The files that they name lie in that folder too.
"""

import fastbreak as fb

CLIMB = fb.Course.from_profile(
    [0, 0.5, 0.75, 1],
    [0, 0, 0, 0.02],
    name="climb",
    length_m=12_000,
    heading_deg=[0, 90, 45],
    bends=[[5_950, 6_000, 30]],
)
LEVEL = fb.Course.from_profile([0, 1], [0, 0], name="level", length_m=8_000, heading_deg=180)
COBBLES = fb.Crashes(sectors=[fb.Sector(0.3, 0.4, hazard=5)])
FORECAST = {"path": "forecast.json", "start": "2026-07-19T13:10"}

_GRID = {"beta": [0.0, 0.3, 1.0], "energy": [0.4, 1.2, 1.6], "mu": [0, 10]}

FINISHED = {
    "grid.zarr": _GRID,
    "cobbles.zarr": {**_GRID, "crashes": COBBLES, "compress": False},
    "race.nc": {
        "model": "race",
        "course": CLIMB,
        "weather": "wind.csv",
        "crashes": COBBLES,
        "rider": ["ana.toml", "bea.toml"],
        "beta": [0.5, 1.0],
    },
    "race.zarr": {
        "model": "race",
        "course": [CLIMB, LEVEL],
        "weather": FORECAST,
        "rider": "ana.toml",
        "beta": [0.5, 1.0],
    },
    "chase.nc": {"model": "chase", "course": CLIMB, "field": "women", "km_to_go": 5, "lead_s": [5, 90]},
    "pace.nc": {"model": "pace", "course": CLIMB, "weather": "wind.csv", "cp_watts": [380, 430]},
}

# For each, values that an extension adds.
ADDED = {
    **{name: {"beta": [0.77]} for name in ("grid.zarr", "cobbles.zarr", "race.nc", "race.zarr")},
    "chase.nc": {"lead_s": [40]},
    "pace.nc": {"cp_watts": [400]},
}

UNFINISHED = {
    "unfinished.zarr": {
        "model": "thresholds",
        "energy": [step / 20 for step in range(10, 50)],
        "beta": [step / 50 for step in range(51)],
        "variables": ["min_energy"],
    },
    "unfinished-race.nc": {
        "model": "race",
        "course": CLIMB,
        "weather": "wind.csv",
        "crashes": COBBLES,
        "tempo_watts": list(range(300, 360)),
    },
}
