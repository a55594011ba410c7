"""Saves a run of `fastbreak bench`, and holds another against it."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fastbreak.core.errors import InputError
from fastbreak.inputs.text.decoding import read_bytes, unicode_text

Run = dict[str, Any]

FORMAT_KEY, FORMAT = "fastbreak_bench", 1
_MOST_BYTES = 10**6


def read_run(path: Path) -> Run:
    """Read what `--save` wrote, or what `--json` printed in any release."""
    try:
        run = json.loads(unicode_text(read_bytes(path, _MOST_BYTES)) or "")
        is_newer = run.get(FORMAT_KEY, FORMAT) > FORMAT
        if (
            not is_newer
            and isinstance(run["machine"], dict)
            and all(0 < each < math.inf for _, *times in _times(run) for each in times)
        ):
            return dict(run)
    except InputError:
        raise
    except (AttributeError, KeyError, RecursionError, TypeError, ValueError):
        is_newer = False
    cause = (
        "was saved by a newer fastbreak: upgrade"
        if is_newer
        else "is no saved run: make one with 'fastbreak bench --save'"
    )
    raise InputError(f"{path} {cause}")


def _times(run: Run) -> Iterator[tuple[str, float, float, float]]:
    for row in (*run["races"], *run["rates"]):
        work = f"{row['count']:,} {row['work']}" if "count" in row else row["work"]
        yield str(work), *(float(row["seconds"][key]) for key in ("least", "median", "most"))  # type: ignore[misc]


def held_against(run: Run, saved: Run) -> Run:
    """Compare the jobs that both timed.

    One is only called faster or slower if their ranges do not overlap.
    """
    before, jobs = {work: times for work, *times in _times(saved)}, []
    for work, least, median, most in (row for row in _times(run) if row[0] in before):
        old = before[work]
        is_clear = least < most and old[0] < old[2]  # one round shows nothing of the noise
        verdict = (
            "slower" if is_clear and least > old[2] else "faster" if is_clear and most < old[0] else "unclear"
        )
        jobs.append(
            {
                "work": work,
                "seconds": median,
                "saved_seconds": old[1],
                "ratio": median / old[1],
                "verdict": verdict,
            }
        )
    machine = {
        key: [saved["machine"].get(key), now]
        for key, now in run["machine"].items()
        if saved["machine"].get(key) != now
    }
    return {"saved_date": saved.get("date"), "machine_changes": machine, "jobs": jobs}
