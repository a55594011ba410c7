"""Whatever xarray users do to a result, each tool gives the right answer or refuses with the cause."""

import csv
import io
import json
import os
import re
from collections import Counter

import numpy as np
import pytest
import xarray as xr

import fastbreak as fb
from fastbreak.analysis import sobol
from tests.cli.running import run
from tests.plots.reading import legend_of, line_of
from tests.results.habits import CAUSES, HABITS, SCANS, labels_as_objects, saved

pytestmark = pytest.mark.filterwarnings("ignore")

CHAINS = int(os.environ.get("FASTBREAK_CHAINS", 1))  # for each kind of scan; raise it to search further
DRAWS = {"samples": 16, "seed": 1}


class NotApplicable(Exception):
    """The result has nothing that the tool could be asked about."""


def ids(result):
    return result.id.values


def points(scans, result):
    """The index, true keywords and true result of each point that is there."""
    return [
        (index, *scans.truth(number)) for index, number in np.ndenumerate(ids(result)) if number == number
    ]


def meaning(scans, number):
    if number != number:
        return "missing"
    flag = scans.truth(number)[1][scans.flag]
    return flag.flag_meanings.split()[flag.flag_values.tolist().index(flag.item())]


def gap_of(scans):
    return "time_gap" if scans.model in ("optimize", "evaluate") else "time_gap_s"


def on_grid(values, result):
    return values.variable.set_dims(dict(result.id.sizes)).transpose(*result.id.dims).values


def command(name, result, *more):
    if any(
        each.dtype == object and isinstance(each.values.flat[0], tuple) and not each.ndim
        for each in result.coords.values()
    ):
        raise NotApplicable  # xarray cannot save the label of one stacked point
    outcome = run(name, saved(result.drop_vars("id"), f"{name}.nc"), *more)
    if outcome.exit_code == 2:
        raise fb.InputError(outcome.stderr)
    assert outcome.exit_code == 0, outcome.stderr
    return outcome.stdout


def last_point(scans, result):
    if not points(scans, result):
        raise NotApplicable
    index, keywords, truth = points(scans, result)[-1]
    return result.drop_vars("id").isel(dict(zip(result.id.dims, index, strict=True))), keywords, truth


def info(scans, result):
    facts = json.loads(command("info", result, "--json"))
    expected = Counter(meaning(scans, number) for number in ids(result).flat) if scans.flag in result else {}
    assert {name: count for name, count in facts["counts"].items() if count} == expected
    assert facts["points"] == result.id.size


def export(scans, result):
    rows = list(csv.DictReader(io.StringIO(command("export", result))))
    for row, number in zip(rows, ids(result).flat, strict=True):
        assert row.get(f"{scans.flag}_name") in (meaning(scans, number), None)
        if number == number:
            for name, value in scans.truth(number)[1].data_vars.items():
                np.testing.assert_equal(float(row.get(name, str(value.item())) or "nan"), value.item())


def rerun(scans, result):
    command("sweep", result, "-o", "again.nc", "--overwrite")
    with xr.open_dataset("again.nc") as again:
        for name in {*again.data_vars} & {*result.data_vars}:
            found = on_grid(again[name], result)
            for index, _, truth in points(scans, result):
                np.testing.assert_allclose(found[index], truth[name], atol=1e-6)


def verify(scans, result):
    if "course" in scans.requests["first"]:  # the reference is slow there
        raise NotApplicable
    report = fb.verify(result.drop_vars("id"), samples=1)
    if not report.ok:
        raise fb.InputError(str(report))
    assert +Counter(report.counts) == Counter(meaning(scans, number) for number in ids(result).flat)


def plot(scans, result):
    if not result.id.ndim >= 1:
        raise NotApplicable
    flat = result.isel(dict.fromkeys(result.id.dims[:-2], -1))
    if flat.id.ndim == 2 and any(dim not in flat.coords or dim == "point" for dim in flat.id.dims):
        flat = flat.isel({flat.id.dims[0]: -1})
    options = dict(zip("xy", flat.id.dims, strict=False))
    shown = legend_of(fb.plot(flat.drop_vars("id"), scans.flag, **options))
    assert set(shown) == {meaning(scans, number).replace("_", " ") for number in ids(flat).flat}
    ax = fb.plot(flat.drop_vars("id"), gap_of(scans), **options, kind="map" if flat.id.ndim == 2 else "lines")
    said = ax.get_title() + " ".join(legend_of(ax) if ax.get_legend() else [])
    assert ("missing" in said) == bool(flat.id.isnull().any())


def plot_ride(scans, result):
    point, keywords, _ = last_point(scans, result)
    expected = line_of(fb.plot_ride(model=scans.model, **keywords), "rider")
    assert np.isfinite(expected[1]).any()
    np.testing.assert_allclose(line_of(fb.plot_ride(point), "rider"), expected, atol=1e-9)


def plot_tradeoff(scans, result):
    if scans.model == "chase":
        raise NotApplicable
    point, keywords, _ = last_point(scans, result)
    rider = {name: value for name, value in keywords.items() if not name.startswith("attack_")}
    expected = fb.plot_tradeoff(model=scans.model, **rider).lines[0].get_xydata()
    np.testing.assert_allclose(fb.plot_tradeoff(point).lines[0].get_xydata(), expected, atol=1e-9)


def best_setting(scans, result):
    if not result.id.ndim:
        raise NotApplicable
    gap, dim = gap_of(scans), result.id.dims[0]
    best = fb.best_setting(result, dim, by=gap).compute()
    scores = np.full(result.id.shape, -np.inf)
    for index, _, truth in points(scans, result):
        if scans.flag == "regime" or truth.status == 0:
            scores[index] = truth[gap].fillna(-np.inf)
    expected = np.where(scores.max(0) > -np.inf, scores.max(0), np.nan)
    np.testing.assert_allclose(best[gap].transpose(*result.id.dims[1:]), expected, atol=1e-9)
    for index, _, truth in points(scans, best):
        for name in {"case", "team", "course", "energy"} & {*best.coords} & {*truth.coords}:
            was_chosen = dim in result[name].dims and "run" not in result.dims
            assert not was_chosen or on_grid(best[name], best)[index] in on_grid(result[name], result)


def boundaries(scans, result):
    if scans.along not in result.id.dims or result.sizes[scans.along] < 2:
        raise NotApplicable
    found = fb.boundaries(
        result.drop_vars("id"), scans.along, tolerance=np.ptp(result[scans.along].values) / 200
    )
    lines = result.id.max(scans.along).compute()
    assert (found.complete == result.id.notnull().all(scans.along)).all()
    for index in np.argwhere(found.boundary.transpose(*lines.dims, ...).notnull().values)[-3:]:
        edge = found.isel(dict(zip([*lines.dims, "crossing"], index, strict=True)))
        sides = [float(edge.boundary + sign * edge.width / 2) for sign in (-1, 1)]
        keywords = scans.truth(lines.values[tuple(index[:-1])])[0] | {scans.along: np.clip(sides, 0, None)}
        assert getattr(fb, scans.model)(**keywords)[scans.flag].values.tolist() == [edge.below, edge.above]


def robustness(scans, result):
    found = on_grid(fb.robustness(result.drop_vars("id"), vary=scans.uncertain, **DRAWS).win_chance, result)
    for index, _, truth in points(scans, result)[::-3]:
        np.testing.assert_equal(
            found[index], fb.robustness(truth, vary=scans.uncertain, **DRAWS).win_chance.item()
        )
    assert scans.flag not in result or np.isnan(found[np.isnan(ids(result))]).all()


def sensitivity_by_model(scans, result):
    point, keywords, _ = last_point(scans, result)
    options = {"vary": scans.uncertain, "of": "wins", **DRAWS}
    assert (
        fb.sensitivity(point, **options)["mean"]
        == fb.sensitivity(model=scans.model, **options, **keywords)["mean"]
    )


def sensitivity_on_grid(scans, result):
    if sum(size > 1 for size in result.id.shape) < 2:
        raise NotApplicable
    wins = np.full(result.id.shape, np.nan)
    for index, _, truth in points(scans, result):
        name = meaning(scans, truth.id.item())
        wins[index] = name.startswith("win") or (name == "ok" and truth.time_gap > 0)
    plain = xr.Dataset({"wins_": (result.id.dims, wins), "status": (result.id.dims, 0 * wins)})
    options = {"vary": [dim for dim in result.id.dims if result.sizes[dim] > 1], **DRAWS}
    found = fb.sensitivity(result.drop_vars("id"), of="wins", **options)
    np.testing.assert_allclose(found["mean"], fb.sensitivity(plain, of="wins_", **options)["mean"])


TOOLS = (info, export, rerun, verify, plot, plot_ride, plot_tradeoff, best_setting, boundaries, robustness)
TOOLS += (sensitivity_by_model, sensitivity_on_grid)


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sobol, "RESAMPLES", 2)
    (tmp_path / "heat.csv").write_text("km,temperature_c\n0,45\n")


def names_a_cause(error, habits):
    """Whether a refusal gives a cause that one of these habits can have."""
    patterns = filter(None, map(CAUSES.get, habits))
    return isinstance(error, fb.InputError) and any(re.search(each, str(error)) for each in patterns)


def check_all_tools(scans, habits, rng):
    result, done = scans.result("first"), []
    assert np.isfinite(result[gap_of(scans)]).any()
    for habit in habits:
        try:
            result = habit(result, scans, rng)
            done.append(habit)
        except (KeyError, ValueError) as error:  # xarray refuses some habits after others
            if not done or (isinstance(error, fb.InputError) and not names_a_cause(error, done)):
                raise
    for tool in TOOLS:
        try:
            tool(scans, result)
        except NotApplicable:
            pass
        except Exception as error:
            error.add_note(f"in {tool.__name__}, after {[habit.__name__ for habit in done]}")
            if not names_a_cause(error, done):
                raise
    return done


@pytest.mark.parametrize("habit", HABITS, ids=lambda habit: habit.__name__)
def test_each_habit(habit):
    scans = SCANS["terrain" if habit is labels_as_objects else "flat"]
    assert check_all_tools(scans, [habit], np.random.default_rng(0)) == [habit]


@pytest.mark.parametrize("seed", range(CHAINS))
@pytest.mark.parametrize("name", SCANS)
def test_chains_of_habits(name, seed):
    rng = np.random.default_rng([seed, list(SCANS).index(name)])
    check_all_tools(SCANS[name], rng.choice(HABITS, rng.integers(1, 4)), rng)
