"""Stores the results in tests/data/format-1. Only release bf90762 can run it.

With that release on PYTHONPATH, and an empty working folder: python store_results.py
"""

import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import dask

import fastbreak as fb

STUDY = """\
model = "optimize"

[axes]
beta = "0:1:3"

[sample]
count = 4
seed = 1
energy = [0.6, 2]
mu = [0.1, 100]
log = ["mu"]

[[crashes.sectors]]
start = 0.3
end = 0.35
hazard = 8

[output]
float32 = true
"""
CASES = "case,energy,mu,team\nA,1.2,0,red\nB,0.9,1,blue\nA+,1.6,10,red\n"


def command(line):
    subprocess.run([sys.executable, "-m", "fastbreak", *line.split()], check=True)


def interrupted(out, model, parameters, **options):
    from fastbreak.sweeping import prepare

    def stop(done, total):
        if done:
            raise KeyboardInterrupt

    with suppress(KeyboardInterrupt), dask.config.set(num_workers=1):
        prepare(model, parameters, out=out, **options).stream(stop)


def main():
    from tests.release.bf90762.requests import FINISHED, UNFINISHED

    for name, request in FINISHED.items():
        fb.sweep(out=name, **request).close()
    for name, request in UNFINISHED.items():
        options = {key: request[key] for key in ("compress", "shards", "variables") if key in request}
        parameters = {key: value for key, value in request.items() if key not in (*options, "model")}
        interrupted(name, request["model"], parameters, **options)
    Path("study.toml").write_text(STUDY)
    Path("cases.csv").write_text(CASES)
    command("sweep study.toml -o study.nc")
    command("sweep --cases cases.csv --beta 0.2,0.8 -o cases.nc")


if __name__ == "__main__":
    main()
