"""A program written against release bf90762, which printed tests/data/format-1/program.json.

Run it in an empty folder. Never change it to suit new code: what it does is promised to keep working.
"""

import json
import subprocess
import sys

import numpy as np
import xarray as xr

import fastbreak as fb


def outline(result):
    return {
        name: {"dims": list(each.dims), "values": each.values.tolist(), "units": each.attrs.get("units")}
        for name, each in result.variables.items()
    }


def command(line):
    done = subprocess.run([sys.executable, "-m", "fastbreak", *line.split()], capture_output=True, text=True)
    return {"exit": done.returncode, "json": json.loads(done.stdout) if "--json" in line else None}


def refused(function, **keywords):
    try:
        function(**keywords)
    except ValueError:
        return True
    return False


def main():
    hill = fb.Course.from_profile([0, 0.6, 1], [0, 0, 0.01], name="hill", length_m=40_000)
    crashes = fb.Crashes(sectors=[fb.Sector(0.3, 0.4, hazard=5)])
    grid = fb.optimize(beta=[0.05, 0.5, 1], energy=[0.4, 1.2], mu=1)
    scan = fb.sweep(beta=[0.2, 0.8], mu=[0, 1], out="scan.nc", variables=["time_gap"])
    fb.sweep(beta=[0.2, 0.8], out="folder", shards=True).close()
    report, advice = fb.verify("scan.nc", samples=2, seed=1), fb.plan(hill, beta=0.9)
    results = {
        "optimize": grid,
        "scattered": fb.optimize(**fb.sample(4, seed=3, energy=(0.6, 2), mu=(0.1, 10), log=["mu"])),
        "labelled": fb.optimize(energy=xr.DataArray([1.1, 1.3], coords={"rider": ["a", "b"]})),
        "crashes": fb.optimize(crashes=crashes, beta=0.3),
        "evaluate": fb.evaluate(attack_position=[0.3, 0.8], max_power=3),
        "thresholds": fb.thresholds(energy=[0.9, 1.5]),
        "microstructure": fb.microstructure(attack_power=3.6),
        "trajectory": fb.microstructure(attack_power=3.6, trajectory=True).isel(sample=[100, 500]),
        "simulate": fb.simulate(attack_position=0.5, attack_power=3.6, course=hill, distance=[0.4, 0.9]),
        "physical": fb.evaluate(course=hill, attack_km=30, attack_watts=600, energy_kj=2000, fatigue_s=90),
        "lazy": fb.sweep(model="evaluate", attack_power=[2, 3]).compute(),
        "stored": scan,
        "extended": fb.sweep(out="folder", beta=[0.5], extend=True),
        "merged": fb.merge_shards("folder", "merged.nc"),
        "best_setting": fb.best_setting(grid, "energy"),
        "boundaries": fb.boundaries(fb.optimize(beta=np.linspace(0, 1, 5)), "beta"),
        "robustness": fb.robustness(grid.sel(energy=1.2), factors={"energy": (0.5, 1.1)}, samples=64),
        "sensitivity": fb.sensitivity(vary={"energy": (1, 1.4), "mu": (0, 1)}, samples=64),
    }
    return {
        "results": {name: outline(result) for name, result in results.items()},
        "course": [hill.length_m, hill.ascent_m, hill.max_gradient, fb.read_course("example").length_m],
        "verify": [report.ok, report.model, report.points, dict(report.counts)],
        "plan": [advice.regime, advice.attack.attack_km, advice.attack.time_gap_s, advice.budget_kj],
        "plots": [
            type(draw(grid.sel(energy=1.2))).__name__
            for draw in (fb.plot, fb.plot_gap, fb.plot_ride, fb.plot_tradeoff)
        ],
        "refusals": [refused(fb.optimize, beta=2), refused(fb.optimize, epsilon=0.1), refused(fb.evaluate)],
        "commands": {
            line: command(line)
            for line in (
                "optimize --beta 0:1:3 --mu 1 --json",
                "evaluate --attack-power 3 --variables time_gap --json",
                "course example --json",
                "optimize --beta 2",
            )
        },
    }


if __name__ == "__main__":
    print(json.dumps(main(), separators=(",", ":")))
