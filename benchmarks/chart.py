"""The picture on the benchmarks page."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from fastbreak.plots.style import BLUE, VERMILION


def draw(comparisons: list[dict[str, Any]], scaling: list[dict[str, Any]], path: Path) -> None:
    figure = Figure(figsize=(11, 17), layout="constrained")
    top, bottom = figure.subfigures(2, height_ratios=[5, 1], squeeze=False).flat
    ratios, (times, memory) = top.subplots(), bottom.subplots(1, 2)
    for row, comparison in enumerate(comparisons):
        power = -1 if "long" in comparison["measure"] else 1
        least, median, most = (comparison["ratio"][key] ** power for key in ("least", "median", "most"))
        ratios.plot([least, most], [row, row], color=BLUE)
        ratios.plot(median, row, "o", color=BLUE, label=None if row else "median and range")
        ratios.plot(
            comparison["target"] ** power,
            row,
            "|",
            ms=16,
            mew=2,
            color=VERMILION,
            label=None if row else "target",
        )
    labels = [
        f"{comparison['work']}\nagainst {comparison['against']}".replace("`", "")
        for comparison in comparisons
    ]
    ratios.set_yticks(range(len(comparisons)), labels, fontsize=8)
    ratios.set(xscale="log", xlabel="fastbreak's speed over the peer's", ylim=(len(comparisons) - 0.5, -0.5))
    ratios.axvline(1, color="grey", linewidth=0.8)
    ratios.legend(loc="lower right")

    points = [row["points"] for row in scaling]
    times.loglog(points, [row["seconds"] for row in scaling], "o-", color=BLUE)
    times.set(xlabel="points streamed to netCDF", ylabel="time (s)")
    memory.semilogx(points, [row["peak_bytes"] / 1e6 for row in scaling], "o-", color=BLUE)
    memory.set(xlabel="points streamed to netCDF", ylabel="peak memory (MB)", ylim=(0, 1500))
    for axes in (ratios, times, memory):
        axes.grid(alpha=0.3)
    figure.savefig(path, dpi=100)
