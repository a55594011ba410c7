"""Holds `race` and `chase`, with their defaults, against real stages, and prints the tables of the manual.

    python -m benchmarks.real_racing FOLDER [--route NAME=FILE]... [--page docs/models/real-racing.md]

docs/models/real-racing.md says what the folder holds.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import click
import numpy as np
import pandas as pd

import fastbreak as fb
from fastbreak.advice.wording import span

DESCENT = -0.03  # the gradient of a tracked km that counts as downhill
CHASED_FROM_KM = (50, 40, 30)
SHIFTS_M = np.arange(-1000, 1001, 100)  # by which a route's finish may miss the tracked one
SAME_ROAD = 0.7  # the least correlation of km times at which a route is taken for the road that was raced
_AWAY_S = 10  # tracking shows a smaller gap as none


def stage_table(folder: Path, routes: Mapping[str, Path]) -> pd.DataFrame:
    """Each road stage of results.tsv whose speed and margin are known, with what the model says of it."""
    stages = pd.read_csv(folder / "results.tsv", sep="\t").query("kind == 'road'")
    rows = []
    for stage in stages.dropna(subset=["winner_kmh", "margin_s"]).sort_values("file").to_dict("records"):
        name = stage["file"].partition(".")[0]
        course = fb.read_course(routes.get(name, folder / stage["file"]))
        best = fb.race(course=course, field=stage["field"])
        length_km = (course.length_m or math.nan) / 1000
        kmh = 3600 * length_km / best["peloton_time_s"].item()
        found = {"name": name, "kmh": kmh, "error": kmh / stage["winner_kmh"] - 1}
        found |= {"gap_s": best["time_gap_s"].item(), "km_to_go": length_km - best["attack_km"].item()}
        rows.append(stage | found)
    return pd.DataFrame(rows)


def summary(stages: pd.DataFrame) -> str:
    """The figures that have targets, for each field."""
    columns = {f"{field}, {len(rows)} stages": _figures(rows) for field, rows in stages.groupby("field")}
    labels = next(iter(columns.values()))
    return _markdown(
        ["", *columns], ([label, *(each[label] for each in columns.values())] for label in labels)
    )


def _figures(stages: pd.DataFrame) -> dict[str, str]:
    survives, by_margin = stages["gap_s"].notna(), stages["margin_s"] > 0
    return {
        "peloton's speed against the winner's: mean error (bias)": _percent(stages["error"].mean(), "+"),
        "median size of that error": _percent(stages["error"].abs().median()),
        "largest error": _percent(max(stages["error"], key=abs), "+"),
        "an attack survives just where the stage was won by a margin": _share(survives == by_margin),
        "of stages won by a margin, an attack survives": _share(survives[by_margin]),
        "of stages won on the same time, none survives": _share(~survives[~by_margin]),
        "median winning margin in the model": f"{stages['gap_s'].median():.1f} s",
        "median winning margin in the results": f"{stages['margin_s'][by_margin].median():.0f} s",
    }


def details(stages: pd.DataFrame) -> str:
    """One row for each stage."""
    rows = []
    for stage in stages.to_dict("records"):
        survives = math.isfinite(stage["gap_s"])
        attack = f"{stage['gap_s']:.1f} s, from {stage['km_to_go']:.1f} km out" if survives else "none"
        speeds = f"{stage['winner_kmh']:.1f}", f"{stage['kmh']:.1f}", _percent(stage["error"], "+")
        verdict = "" if survives == (stage["margin_s"] > 0) else "miss"
        rows.append([stage["name"], *speeds, f"{stage['margin_s']:g} s", attack, verdict])
    return _markdown(["stage", "winner, km/h", "model", "error", "real margin", "best attack", ""], rows)


class TrackedStage:
    """A stage's route, lined up with the times at which the leader and the bunch passed each km."""

    def __init__(self, name: str, course: fb.Course, tracking: pd.DataFrame) -> None:
        self.name, self.course, self.tracking = name, course, tracking.set_index("km_to_go")
        self._length = course.length_m or math.nan
        places = self._length - 1000 * tracking["km_to_go"].to_numpy()
        self._seconds = np.diff(tracking["bunch_time_s"])
        self._tempo = _tempo_times(course)
        fits = [
            np.corrcoef(np.diff(np.interp(places + shift, *self._tempo)), self._seconds)[0, 1]
            for shift in SHIFTS_M
        ]
        self.fit, self.shift_m = max(zip(fits, SHIFTS_M, strict=True))
        self._places = places + self.shift_m

    def descents(self) -> list[str]:
        """The bunch's mean speed over the km that go downhill: tracked, in the model, and without bends."""
        heights = np.interp(self._places, self.course.x * self._length, self.course.h * self._length)
        down = np.diff(heights) / np.diff(self._places) < DESCENT
        straight = _tempo_times(replace(self.course, bends=np.empty((0, 3))))
        times = [
            self._seconds,
            *(np.diff(np.interp(self._places, *each)) for each in (self._tempo, straight)),
        ]
        metres = np.diff(self._places)[down].sum()
        speeds = [f"{3.6 * metres / each[down].sum():.1f}" for each in times]
        return [self.name, f"{self.shift_m:+d} m", f"{self.fit:.2f}", f"{metres / 1000:.0f}", *speeds]

    def chases(self) -> Iterator[list[str]]:
        """What `chase` says from each distance, with its own chasers and with none, beside what happened."""
        for km in CHASED_FROM_KM:
            lead = float(self.tracking.loc[km, "gap_s"])
            riders = round(self.tracking.loc[km + 2 : km - 2, "lead_size"].median())  # the count flickers
            said = fb.chase(
                course=self.course, km_to_go=km, lead_s=lead, break_riders=riders, chase_km=[km, 0]
            )
            fates = [
                _fate(self._length / 1000 - caught, gap)
                for caught, gap in zip(said["caught_km"].values, said["time_gap_s"].values, strict=True)
            ]
            yield [self.name, str(km), str(riders), span(lead), *fates, self._real_fate(km)]

    def _real_fate(self, km: float) -> str:
        gaps = self.tracking.loc[km:, "gap_s"]
        last_away = gaps.index[gaps >= _AWAY_S][-1]
        return _fate(last_away if gaps.iloc[-1] < _AWAY_S else math.nan, gaps.iloc[-1], decimals=0)


def _tempo_times(course: fb.Course) -> tuple[np.ndarray, np.ndarray]:
    """The marks in metres and the peloton's time at each, which is that of a rider who is never dropped."""
    last_km = (course.length_m or math.nan) / 1000 - 0.01
    ride = fb.race(course=course, attack_km=last_km, cp_watts=1200, trajectory=True)
    return 1000 * ride["distance_km"].values, ride["time_s"].values


def tracked_stages(folder: Path, routes: Mapping[str, Path]) -> Iterator[TrackedStage]:
    """Each stage that has a file NAME_gaps.csv, unless its route is not the road that was tracked."""
    for file in sorted(folder.glob("*_gaps.csv")):
        name = file.name.removesuffix("_gaps.csv")
        route = routes.get(name) or next(folder.glob(f"{name}.*"))
        stage = TrackedStage(name, fb.read_course(route), pd.read_csv(file))
        if stage.fit >= SAME_ROAD:
            yield stage
        else:
            click.echo(
                f"{route} is left out: it does not fit {file.name} (correlation {stage.fit:.2f})", err=True
            )


def tables(folder: Path, routes: Mapping[str, Path]) -> dict[str, str]:
    """Every table of the page, in Markdown, by name."""
    stages, tracked = stage_table(folder, routes), list(tracked_stages(folder, routes))
    descents = [
        "stage",
        "shift",
        "correlation",
        "km downhill",
        "tracked, km/h",
        "model",
        "model without bends",
    ]
    chases = [
        "stage",
        "km to go",
        "riders",
        "lead",
        "with the default chase",
        "with no chase",
        "what happened",
    ]
    return {
        "summary": summary(stages),
        "descents": _markdown(descents, (stage.descents() for stage in tracked)),
        "chases": _markdown(chases, (row for stage in tracked for row in stage.chases())),
        "stages": details(stages),
    }


def _fate(caught_to_go: float, gap_s: float, decimals: int = 1) -> str:
    return (
        f"wins by {span(gap_s)}" if math.isnan(caught_to_go) else f"caught {caught_to_go:.{decimals}f} km out"
    )


def _percent(share: float, sign: str = "") -> str:
    return f"{100 * share:{sign}z.1f} %"


def _share(agrees: pd.Series) -> str:
    return f"{agrees.sum()} of {agrees.size}"


def _markdown(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (heading, ["---"] * len(heading), *rows))


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--route", multiple=True, metavar="NAME=FILE", help="Use this route file for the stage NAME.")
@click.option("--page", type=click.Path(exists=True, path_type=Path), help="Rewrite this page's tables.")
def main(folder: Path, route: tuple[str, ...], page: Path | None) -> None:
    found = tables(folder, {name: Path(file) for name, _, file in (each.partition("=") for each in route)})
    click.echo("\n\n".join(found.values()))
    if page:
        generated = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
        text = generated.sub(
            lambda old: f"{old[1]}{found[old[2]]}\n{old[3]}", page.read_text(encoding="utf-8")
        )
        page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
