"""The best attack of each point of a block."""

import math
from collections.abc import Iterator

import numpy as np

from fastbreak.models.breakaway.risk import RiskLine
from fastbreak.models.racing.attacks import Contest
from fastbreak.models.racing.cases import Cases, members
from fastbreak.models.racing.quantities import RISK
from fastbreak.models.racing.search import Rivalry, all_attacks, earlier_attacks, no_attacks, winning_gaps
from fastbreak.models.racing.stage import metres, stages_of
from fastbreak_kernels.codes import FAILED, RaceStatus
from fastbreak_kernels.race.road import SAME_PLACE
from fastbreak_sweeps import Block

MOST_ATTACKS = 2**19  # that are set up at once, to bound the memory
MOST_OBJECTIVES = 2**20  # that are compared at once

Results = dict[str, np.ndarray]


def failed_results(shape: int | tuple[int, ...]) -> Results:
    names = ("attack_km", "time_gap_s", "caught_km", "dropped_km", "peloton_time_s")
    return {"status": np.full(shape, FAILED, np.int8), **{name: np.full(shape, math.nan) for name in names}}


def km_or_nan(place: np.ndarray) -> np.ndarray:
    """A place in km, or NaN for infinity, which stands for never."""
    return np.where(np.isinf(place), math.nan, place / 1000)


def objective(beta: np.ndarray, gap_share: np.ndarray, crash_risk: np.ndarray) -> np.ndarray:
    return np.asarray((1.0 - beta) * crash_risk - beta * gap_share)


def best_attacks(block: Block, risk: RiskLine) -> Results:
    """The results of the rides, in the shape of the block."""
    ridden = {name: values for name, values in block.inputs.items() if name not in RISK}
    everything = Cases.of(ridden, block.on_grid(np.empty(block.curves)).shape)
    rows, (betas, alone, *slopes) = block.point_tables(block.inputs["beta"], risk.start, *risk.slopes)
    rising = all((slope >= 0).all() for slope in slopes)
    rivalry = all_attacks if (betas == 1).all() else earlier_attacks if rising else no_attacks
    found = failed_results((block.curves, block.points_per_curve))
    for stage, curves in stages_of(everything, block.settings):
        cases = everything.chosen(curves)
        contest = Contest.among(stage, cases)
        dropped_km, unknown = km_or_nan(contest.dropped_at), np.isnan(contest.dropped_at)
        for alike, gaps in _races(contest, metres(cases.column("sprint_km")), rivalry):
            if unknown[alike[0]] or np.isnan(gaps).any():
                continue
            same, dropped = curves[alike], dropped_km[alike[0]]
            found["dropped_km"][same], found["peloton_time_s"][same] = dropped, stage.peloton_time
            marks = np.flatnonzero((gaps > -math.inf) & (gaps >= rivalry(gaps)))
            if not marks.size:
                found["status"][same] = RaceStatus.CAUGHT if np.isnan(dropped) else RaceStatus.DROPPED
                continue
            found["status"][same] = RaceStatus.WINS
            shares = stage.marks[marks] / stage.length, gaps[marks] / stage.peloton_time
            for curve, row in zip(same, rows[same], strict=True):
                line = RiskLine(risk.knots, alone[row], [table[row] for table in slopes])
                best = marks[_least_objective(betas[row], line, *shares)]
                found["attack_km"][curve], found["time_gap_s"][curve] = stage.marks[best] / 1000, gaps[best]
    return {name: values.reshape(block.shape) for name, values in found.items()}


def _races(
    contest: Contest, sprints: np.ndarray, rivalry: Rivalry
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each set of points that have the same race, with its gaps by mark as `winning_gaps` gives them."""
    stage, marks = contest.stage, contest.stage.marks[:-1]
    ends = np.minimum(stage.length - sprints + SAME_PLACE, contest.dropped_at)
    counts = np.searchsorted(marks, ends).clip(1)  # the start is always sought
    races = np.column_stack([contest.rider_of, contest.chase_of, counts])
    _, first, race_of = np.unique(races, return_index=True, return_inverse=True, axis=0)
    alike, size = members(race_of.ravel()), max(1, MOST_ATTACKS // marks.size)
    for start in range(0, first.size, size):
        points = first[start : start + size]
        sought = np.arange(marks.size)[:, None] < counts[points]
        mark_of, column_of = sought.nonzero()
        gaps = winning_gaps(stage, contest.duels(points[column_of], marks, mark_of), sought, rivalry)
        yield from zip(alike[start : start + size], gaps.T.copy(), strict=True)


def _least_objective(
    beta: np.ndarray, risk: RiskLine, shares: np.ndarray, gap_shares: np.ndarray
) -> np.ndarray:
    """For each β and its line of risk, the index of the best attack. Of equals it is the earliest."""
    size, best = max(1, MOST_OBJECTIVES // shares.size), np.empty(beta.size, np.int64)
    for start in range(0, beta.size, size):
        part = np.s_[start : start + size, None]
        line = RiskLine(risk.knots, risk.start[part], [slope[part] for slope in risk.slopes])
        best[start : start + size] = objective(beta[part], gap_shares, line.at(shares)).argmin(axis=1)
    return best
