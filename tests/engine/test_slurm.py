"""The manual's recipe for SLURM, word for word, with stand-ins that run each job on this machine."""

import os
import sys
from functools import partial
from pathlib import Path

import dask
import distributed  # noqa: F401, whose defaults must be there before any is changed

import fastbreak as fb
from fastbreak_sweeps.run import streaming
from fastbreak_sweeps.run.cluster import LOOPBACK

PAGE = Path(__file__).parents[2] / "docs" / "guides" / "large-scans.md"

# Like the real one, it reads the script before it returns, since dask-jobqueue then deletes that file.
SBATCH = f"""#!{sys.executable}
import os, subprocess, sys
script = open(sys.argv[1]).read().rstrip()
script += " --host {LOOPBACK} --dashboard-address {LOOPBACK}:0 --no-dashboard"
with open("jobs", "a+") as jobs:
    os.environ["JOB"] = "later" if jobs.tell() else "first"
    print(os.environ["JOB"], file=jobs)
log = open("log", "a")
job = subprocess.Popen(["sh", "-c", script], start_new_session=True, stdout=log, stderr=log)
print("Submitted batch job", job.pid)
"""
SCANCEL = "#!/bin/sh\nkill -9 -$1 2>/dev/null\nexit 0\n"

MODEL = """
import os, signal
import fastbreak as fb

@fb.model(results=["double"], compile=False)
def doubled(x=0.0):
    if os.environ.get("JOB") == "first":  # its time is up
        os.killpg(0, signal.SIGKILL)
    return 2 * x
"""


def test_a_job_that_runs_out_of_time_is_replaced(tmp_path, monkeypatch):
    study = 'model = "mine.py:doubled"\n[axes]\nx = [1, 2]\n'
    for name, text in {"sbatch": SBATCH, "scancel": SCANCEL, "mine.py": MODEL, "study.toml": study}.items():
        (tmp_path / name).write_text(text)
        (tmp_path / name).chmod(0o755)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(fb, "sweep", partial(fb.sweep, worker_timeout=180))  # to fail, and not to hang
    monkeypatch.setattr(streaming, "first_use", lambda scan: False)  # or this process would solve it
    settings = {
        "jobqueue.slurm.scheduler-options": {"host": LOOPBACK, "dashboard_address": f"{LOOPBACK}:0"},
        "distributed.adaptive.target-duration": "1000s",  # it never grows, so only a replacement can help
        "distributed.deploy.lost-worker-timeout": "10ms",
    }
    recipe = PAGE.read_text(encoding="utf-8").split("### SLURM")[1].split("```python")[1].split("```")[0]
    with dask.config.set(settings):
        exec(recipe, {"__name__": "__main__"})
    assert (tmp_path / "jobs").read_text().split() == ["first", "later"]
    with fb.open_sweep("scan.zarr") as scan:
        assert scan.double.values.tolist() == [2, 4]
