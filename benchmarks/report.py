"""From a run's results to the marked parts of the docs. Run it alone to redo them from the stored JSON."""

import json
import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.chart import draw
from benchmarks.scale import STANDARD_POINTS

ROOT = Path(__file__).parents[1]
RESULTS = ROOT / "benchmarks" / "results.json"
PAGES = (ROOT / "README.md", ROOT / "docs" / "reference" / "benchmarks.md")
CHART = ROOT / "docs" / "figures" / "benchmarks.png"

Results = dict[str, Any]

# The sections of a run that each table of ratios shows.
_GROUPS = {
    "paper": ("floors", "flat", "terrain", "startup"),
    "own": ("own",),
    "questions": ("questions",),
    "racing": ("race", "pace"),
    "release": ("release", "verify"),
    "engine": ("workers", "zarr"),
}
_MARKED = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def publish(results: Results) -> None:
    RESULTS.write_text(json.dumps(results, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
    for page in PAGES:
        page.write_text(filled(page.read_text(encoding="utf-8"), results), encoding="utf-8")
    draw(_comparisons(results), results["scaling"], CHART)


def filled(text: str, results: Results) -> str:
    return _MARKED.sub(lambda found: f"{found[1]}{_PARTS[found[2]](results)}\n{found[3]}", text)


def _comparisons(results: Results, *groups: str) -> list[Results]:
    return [each for group in groups or _GROUPS for section in _GROUPS[group] for each in results[section]]


def _table(header: str, rows: Iterable[Sequence[object]]) -> str:
    names = header.split(" | ")
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (names, ["---"] * len(names), *rows))


def _number(value: float) -> str:
    """Three significant digits."""
    return f"{float(f'{value:.3g}'):,.0f}" if value >= 100 else f"{value:.3g}"


def _time(seconds: float) -> str:
    for unit, size in (("h", 3600), ("s", 1), ("ms", 1e-3)):
        if seconds >= size:
            return f"{_number(seconds / size)} {unit}"
    return f"{_number(seconds * 1e6)} µs"


def _time_with_range(seconds: Results) -> str:
    return f"{_time(seconds['median'])} ({_time(seconds['least'])} to {_time(seconds['most'])})"


def _verdict(row: Results) -> str:
    return "met" if row["met"] else "**missed**"


def _size(count: float) -> str:
    return f"{_number(count / 1e6)} MB"


def _machine(results: Results) -> str:
    return (
        "Measured on {date}, on {cores} cores ({cpu}) and {memory_gb} GB under {system}, with {packages}. "
        "The peers were {peers}."
    ).format(**results["machine"]) + "".join(
        f" The sections {', '.join(f'`{name}`' for name in names)} of `benchmarks/results.json` were "
        "measured " + "apart, on {date}, on {cores} cores ({cpu}).".format(**json.loads(machine))
        for machine, names in _measured_apart(results).items()
    )


def _measured_apart(results: Results) -> dict[str, list[str]]:
    sections: dict[str, list[str]] = {}
    for name, machine in results.get("machines", {}).items():
        sections.setdefault(json.dumps(machine), []).append(name)
    return sections


def _huge(results: Results) -> str:
    run, machine = results["huge"], results.get("machines", {}).get("huge", results["machine"])
    seconds = _time(run["seconds"])
    return (
        f"The statistics of 1e10 optima by μ, with three quantiles of every result, took {seconds} "
        f"on {machine['cores']} cores\n({machine['cpu']}) and {_size(run['peak_bytes'])} of memory. "
        f"The first block was solved after {_time(run['first_block_seconds'])}."
    )


def _targets(results: Results) -> str:
    rows = (
        (row["work"], f"{_number(row['value'])} {row['unit']}", row["target"], _verdict(row))
        for row in (*results["targets"], *results["huge"]["rows"])
    )
    return _table("work | measured | target | ", rows)


def _headline(results: Results) -> str:
    rows = [
        (
            comparison["work"],
            _time_with_range(comparison["seconds"]),
            f"{_ratio(comparison)} as {comparison['against']}",
        )
        for comparison in (*results["floors"], results["terrain"][0], results["race"][0])
    ]
    cores = results["machine"]["cores"]
    return f"Warm, on {cores} cores. The standard grid has 20,705,000 optima.\n\n" + _table(
        "work | median time (range) | which is", rows
    )


def _ratio(comparison: Results) -> str:
    return f"{_number(comparison['ratio']['median'])} {comparison['measure']}"


def _ratios(group: str, results: Results) -> str:
    return _table(
        "work | against | fastbreak | peer | ratio | range | target | ",
        (
            (
                comparison["work"],
                comparison["against"],
                _time_with_range(comparison["seconds"]),
                _time(comparison["peer_seconds"]["median"]) + ("*" if comparison["peer_share"] < 1 else ""),
                _ratio(comparison),
                f"{_number(comparison['ratio']['least'])}–{_number(comparison['ratio']['most'])}",
                f"{'≤' if 'long' in comparison['measure'] else '≥'} {comparison['target']:,}",
                _verdict(comparison),
            )
            for comparison in _comparisons(results, group)
        ),
    )


def _settings(results: Results) -> str:
    rows = (
        (each["work"], each["against"], each["settings"], each["agreement"], each["rounds"])
        for each in _comparisons(results)
    )
    return _table("work | peer | settings | checked first | rounds", rows)


def _rates(results: Results) -> str:
    rows = (
        (f"{row['count']:,} {row['work']}", _time(row["seconds"]["median"]), _number(row["per_second"]))
        for row in results["rates"]
    )
    return _table("work | time | a second", rows)


def _advice(results: Results) -> str:
    rows = (
        (row["work"], _time_with_range(row["seconds"]), f"≤ {_time(row['target_seconds'])}", _verdict(row))
        for row in results["advice"]
    )
    return _table("work | time | target | ", rows)


def _riders(results: Results) -> str:
    rows = (
        (row["files"], _time(row["seconds"]), _size(row["peak_mb"] * 1e6))
        for row in results["riders"]["rows"]
    )
    return _table("one-hour FIT files | time | peak of allocated memory", rows)


def _commands(results: Results) -> str:
    rows = (
        (
            f"`fastbreak {row['command']}`",
            "first run" if row["compiles"] else "any run",
            _time(row["seconds"]),
        )
        for row in results["commands"]
    )
    return _table("command | when | time", rows)


def _stage(results: Results) -> str:
    rows = (
        (
            row["curves"],
            f"{row['points_per_curve']:,}",
            _time(row["seconds"]["median"]),
            _number(row["per_second"]),
        )
        for row in results["stage"]
    )
    return _table("curves | (β, ω) on each | time | optima a second", rows)


def _standard_run(rows: list[Results]) -> Results:
    return next(row for row in rows if row["points"] == STANDARD_POINTS)


def _units(results: Results) -> str:
    times = [_time(_standard_run(results[each])["seconds"]) for each in ("scaling", "shapes", "storage")]
    return (
        "Each of the three tables below gives its times as multiples of its own run of the standard grid.\n"
        "Those runs took {}, {} and {}, so compare times only within a table. For the standard grid's\n"
        "own speed, take the median [above](#the-papers-models)."
    ).format(*times)


def _streams(section: str, label: str, results: Results) -> str:
    """Times are given against the section's own run of the standard grid."""
    rows, standard = results[section], _standard_run(results[section])
    if section == "shapes":  # the standard shape at ten times the size stands once, under "scaling"
        rows = [row for row in rows if row is standard or row["shape"] != "standard"]
    return _table(
        f"{label} | points | time, against the standard grid's | inputs | peak memory | stored",
        (
            (
                row[label],
                f"{row['points']:,}",
                _number(row["seconds"] / standard["seconds"]),
                _size(row["input_bytes"]) if row["input_bytes"] > 1e6 else "",
                _size(row["peak_bytes"]),
                _size(row["file_bytes"]),
            )
            for row in rows
        ),
    )


def _scheduler(results: Results) -> str:
    rows = (
        (
            row["blocks"],
            row["workers"],
            _time(row["task_seconds"]),
            _time(row["scheduler_seconds"]),
            _number(row["task_seconds"] / row["scheduler_seconds"]),
            _number(row["projected_cores"]),
        )
        for row in results["scheduler"]
    )
    header = "blocks | workers | a task lasts | and costs the scheduler | ratio | **projected** cores"
    return _table(header, rows)


def _writer(results: Results) -> str:
    costs = results["blocks"]
    sent = costs["one_writer_seconds"]
    rows = [
        (f"to write and sync a full block of {_size(costs['block_bytes'])}", _time(costs["writer_seconds"])),
        ("to receive it from a local worker, and then write and sync it", _time(sent)),
        ("**projected** cores that saturate it, if a full block takes a core 1 s", _number(1 / sent)),
    ]
    return _table("the one writer of a netCDF file | ", rows)


_PARTS: dict[str, Callable[[Results], str]] = {
    "machine": _machine,
    "headline": _headline,
    **{group: partial(_ratios, group) for group in _GROUPS},
    "settings": _settings,
    "huge": _huge,
    "targets": _targets,
    "advice": _advice,
    "riders": _riders,
    "rates": _rates,
    "commands": _commands,
    "stage": _stage,
    "units": _units,
    "scaling": partial(_streams, "scaling", "shape"),
    "shapes": partial(_streams, "shapes", "shape"),
    "storage": partial(_streams, "storage", "storage"),
    "scheduler": _scheduler,
    "writer": _writer,
}


if __name__ == "__main__":
    publish(json.loads(RESULTS.read_text(encoding="utf-8")))
