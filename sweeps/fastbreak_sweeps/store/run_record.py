"""When, where and how quickly a result was computed. Two runs differ in this alone, so it is kept apart.

A stored scan has it outside its attributes and variables, where xarray does not look.
"""

import json
import platform
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Any

RUN_ATTR = "fastbreak_run"  # and the name of the group that holds it in a netCDF file
RUN_BYTES = 512
_START = '{"date": '


class RunRecord(str):
    """The record as JSON. It equals any other such record, so that xarray finds two runs identical."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, str) and other.startswith(_START)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(_START)

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str.__str__(self),)  # so that a pickled result needs no fastbreak

    def __deepcopy__(self, memo: object) -> "RunRecord":
        return self


def run_record(seconds: float | None, computed: int | None = None) -> RunRecord:
    """Describe a run that ends now.

    A lazy result has no `seconds`, and `computed` counts the points solved.
    """
    facts = {
        "date": datetime.now(UTC).isoformat(timespec="seconds"),
        "cpu": _cpu(),
        "seconds": seconds and round(seconds, 6),
    }
    return RunRecord(json.dumps(facts | ({} if computed is None else {"computed": computed})))


def padded(run: str) -> bytes:
    """Return a record as it fills its room in a netCDF file."""
    return run.encode().ljust(RUN_BYTES)[:RUN_BYTES]


def as_run_record(text: object) -> RunRecord | None:
    return RunRecord(text.rstrip()) if isinstance(text, str) and text.startswith(_START) else None


@cache
def _cpu() -> str:
    with suppress(OSError), Path("/proc/cpuinfo").open(encoding="ascii", errors="ignore") as lines:
        for line in lines:
            if line.startswith("model name"):
                return line.partition(":")[2].strip()[:100]
    return (platform.processor() or platform.machine())[:50]
