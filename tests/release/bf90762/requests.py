"""The keywords of `fb.sweep` that made each result in tests/data/format-1."""

import fastbreak as fb

HILL = fb.Course.from_profile([0, 0.5, 0.65, 0.8, 1], [0, 0, 0.006, 0, 0], name="hill", length_m=60_000)
SUMMIT = fb.Course.from_profile([0, 0.8, 1], [0, 0, 0.008], name="summit", length_m=50_000)

_GRID = {"beta": [0.0, 0.3, 1.0], "energy": [0.4, 1.2, 1.6], "mu": [0, 10]}
_MANY = {
    "model": "thresholds",
    "energy": [step / 20 for step in range(10, 50)],
    "beta": [step / 50 for step in range(51)],
    "variables": ["min_energy"],
}

FINISHED = {
    "compressed.nc": {**_GRID, "compress": True},
    "shards": {**_GRID, "shards": True},
    "compressed-shards": {**_GRID, "shards": True, "compress": True},
    "physical.nc": {
        "course": [HILL, SUMMIT],
        "rider_mass_kg": 68,
        "sustain_watts": 330,
        "max_watts": 900,
        "fatigue_s": 60,
        "energy": 1.1,
        "beta": [0.3, 1.0],
    },
    "microstructure.nc": {"model": "microstructure", "attack_power": [1.0, 3.6], "position": [2, 20]},
}

UNFINISHED = {
    "unfinished.nc": _MANY,
    "unfinished-compressed.nc": {**_MANY, "compress": True},
    "unfinished-terrain.nc": {"model": "optimize", "course": HILL, "mu": 1, "energy": [1.0, 1.1, 1.2, 1.3]},
}
