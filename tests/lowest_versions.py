"""Prints constraints.txt with each of our dependencies at the lowest version that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]


def lowest_versions():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    bounds = [
        re.fullmatch(r"([\w-]+)(?:\[.*\])?>=([\d.]+)", each).groups() for each in project["dependencies"]
    ]
    lowest = {name.lower(): version for name, version in bounds}
    return lowest | {"distributed": lowest["dask"]}  # they are released as a pair


if __name__ == "__main__":
    lines = (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines()
    pinned = dict(line.split("==") for line in lines if "==" in line)
    for name, version in (pinned | lowest_versions()).items():
        print(f"{name}=={version}")
