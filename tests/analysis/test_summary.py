"""`summarize` against NumPy and xarray on the same points."""

import json
from pathlib import Path

import dask
import numpy as np
import pytest
import xarray as xr
from distributed import Client

import fastbreak as fb
from fastbreak_sweeps.run import reduction, sources
from fastbreak_sweeps.store.checkpoint import Checkpoint
from tests.analysis.killing import cut_finely, killed_after_a_checkpoint
from tests.cli.running import answer, printed, refusal
from tests.engine.children import exit_code
from tests.engine.test_cluster import in_process

GRID = {"position": [1, 5], "mu": [0, 1, 10], "energy": "0.4:2:9", "omega": [0.1, 1], "beta": "0:1:41"}
ALL = {"quantiles": [0, 0.1, 0.5, 1], "bins": 12}
SHARES = np.linspace(0, 1, 41)


@pytest.fixture
def small_blocks(monkeypatch):
    cut_finely(monkeypatch.setattr)


def assert_ranks(values, stats, name, most):
    values = np.sort(values[~np.isnan(values)])
    found, error, low, high = (
        stats[f"{name}_quantile{end}"].values for end in ("", "_error", "_low", "_high")
    )
    ranks = stats["quantile"].values * values.size
    off = np.maximum(np.searchsorted(values, found) - ranks, ranks - np.searchsorted(values, found, "right"))
    assert (off <= error * values.size + 1e-6).all() and (error <= most).all()
    right = np.quantile(values, stats["quantile"].values, method="inverted_cdf")
    assert ((low <= right) & (right <= high)).all()


@pytest.mark.parametrize("by", [[], ["mu"], ["beta"], ["energy", "position"], list(GRID)])
@pytest.mark.parametrize("kind", ["lazy", "memory", "stored", "masked"])
def test_it_gives_what_xarray_does(small_blocks, tmp_path, kind, by):
    scan = fb.sweep(**GRID, out=tmp_path / "scan.zarr" if kind == "stored" else None)
    scan = scan.where(scan.energy < 1.9).transpose("beta", ...) if kind == "masked" else scan
    whole = scan.compute()
    stats, rest = fb.summarize(whole if kind == "memory" else scan, by, bins=7), [*GRID.keys() - by]
    assert np.allclose(stats.share.sum("code"), 1) and ("missing" in stats.code) == (kind == "masked")
    np.testing.assert_allclose(stats.share.sel(code="win"), (whole.regime == 2).mean(rest))
    for name in ("time_gap", "attack_power"):
        for ending in ("count", "mean", "std", "min", "max"):
            right = getattr(whole[name], ending)(rest)
            np.testing.assert_allclose(stats[f"{name}_{ending}"], right, rtol=1e-11, atol=1e-14)
        counts = stats[f"{name}_histogram"].sum(by)
        np.testing.assert_array_equal(counts, np.histogram(whole[name], stats[f"{name}_edge"])[0])
        assert counts.sum() == whole[name].count()


def test_an_extreme_is_placed_at_its_first_point(small_blocks):
    whole, stats = fb.optimize(**GRID), fb.summarize(fb.sweep(**GRID), "mu")
    for mu in GRID["mu"]:
        gap = whole.time_gap.sel(mu=mu)
        for ending, places in (("min", gap.argmin(...)), ("max", gap.argmax(...))):
            found = {dim: stats[f"time_gap_{ending}_at_{dim}"].sel(mu=mu).item() for dim in places}
            assert found == {dim: gap[dim][at].item() for dim, at in places.items()}


def test_a_selection_of_scattered_points_and_labels_is_placed_too():
    laws = {"calm": None, "wet": fb.Crashes(sectors=[fb.Sector(0.1, 0.5, hazard=9)])}
    scan = fb.sweep(**fb.sample(16, mu=(0, 5)), crashes=laws, beta=[0.2, 0.5], energy=[0.1, 1]).sel(beta=0.5)
    stats, risk = fb.summarize(scan, "energy", of="crash_risk"), scan.crash_risk.sel(energy=1).compute()
    worst = risk[risk.argmax(...)]
    assert stats.crash_risk_max_at_crashes.values.tolist() == ["", worst.crashes.item()]
    np.testing.assert_array_equal(stats.crash_risk_max_at_mu, [np.nan, worst.mu])
    assert stats.crash_risk_count.values.tolist() == [0, 32] and stats.beta == 0.5


def test_a_lazy_sweep_never_meets_dasks_graph(monkeypatch):
    monkeypatch.setattr(sources, "_computed", None)
    scan = fb.sweep(beta="0:1:100001", energy="0.4:2:100001").isel(energy=[7, 50000], beta=slice(9))
    assert fb.summarize(scan, of="time_gap").time_gap_count == 9


DRAWS = {
    "normal": lambda draw, size: draw.normal(1e6, 1, size),
    "heavy tails": lambda draw, size: draw.standard_cauchy(size) ** 3,
    "few values": lambda draw, size: draw.integers(0, 5, size) * 0.1,
    "an atom and holes": lambda draw, size: np.maximum(np.log(draw.normal(1, 1, size)), -0.3),
    "rising": lambda draw, size: np.sort(draw.exponential(1e-200, size)),
    "infinities": lambda draw, size: draw.choice([-np.inf, np.inf, *draw.random(500)], size),
    "constant": lambda draw, size: np.full(size, 0.1),
}


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize(("block", "error"), [(40_000, 1e-3), (700, 1e-3), (3000, 0.02)])
@pytest.mark.parametrize("kind", DRAWS)
def test_quantiles_and_histograms_hold_for_any_values(monkeypatch, kind, block, error):
    monkeypatch.setattr(sources, "MOST_POINTS", block)
    monkeypatch.setattr(reduction, "FEWEST_RUNS", 8)
    values = DRAWS[kind](np.random.default_rng(0), 120_000)
    stats = fb.summarize(xr.Dataset({"v": ("n", values)}), quantiles=SHARES, rank_error=error, bins=9)
    assert_ranks(values, stats, "v", error)
    np.testing.assert_array_equal(stats.v_histogram, np.histogram(values, stats.v_edge)[0])
    assert stats.v_histogram.sum() == np.isfinite(values).sum()
    right = [np.nanmean(values), np.nanstd(values)]
    np.testing.assert_allclose([stats.v_mean, stats.v_std], right, rtol=1e-9, atol=1e-15)


def test_few_values_give_exact_quantiles_and_edges_may_be_given():
    whole, edges = fb.optimize(**GRID), [0, 0.01, 0.1, 0.15]
    stats = fb.summarize(whole, "mu", quantiles=SHARES, bins={"time_gap": edges}).sel(mu=1)
    gaps = whole.time_gap.sel(mu=1).values
    np.testing.assert_array_equal(
        stats.time_gap_quantile, np.nanquantile(gaps, SHARES, method="inverted_cdf")
    )
    np.testing.assert_array_equal(stats.time_gap_histogram, np.histogram(gaps, edges)[0])
    assert not stats.time_gap_quantile_error.any() and "objective_histogram" not in stats


@fb.model(results=["height"])
def hill(x=0.0, y=0.0):
    return np.sin(x) * y


@pytest.mark.parametrize(
    "request_", [GRID, {"model": hill, "x": "0:9:300", "y": "1:2:50"}], ids=["ours", "own"]
)
def test_the_values_do_not_depend_on_the_workers(small_blocks, request_):
    found = []
    for threads in (1, 3):
        with dask.config.set(num_workers=threads):
            found.append(fb.summarize(fb.sweep(**request_), rank_error=0.01, **ALL))
    with in_process(2) as cluster, Client(cluster) as client:
        found.append(fb.summarize(fb.sweep(**request_), rank_error=0.01, **ALL))
        assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) > 2
    for other in found[1:]:
        xr.testing.assert_identical(found[0], other)


def test_a_killed_run_goes_on_to_the_same_bits(small_blocks, tmp_path):
    out = tmp_path / "stats.nc"
    assert exit_code(killed_after_a_checkpoint, GRID, ALL, out) == -9
    with pytest.raises(fb.InputError, match="unfinished work on another scan"):
        fb.summarize(fb.sweep(**GRID), "mu", out=out)
    resumed = fb.summarize(fb.sweep(**GRID), "mu", **ALL, out=out)
    assert 0 < json.loads(resumed.fastbreak_run)["computed"] < 4428
    xr.testing.assert_equal(resumed, fb.summarize(fb.sweep(**GRID), "mu", **ALL))
    assert list(tmp_path.iterdir()) == [out]


def test_a_finished_summary_is_only_opened_and_never_replaced_unasked(tmp_path, monkeypatch):
    out, whole = tmp_path / "stats.nc", fb.optimize(**GRID)
    first = fb.summarize(fb.sweep(**GRID), "mu", out=out)
    with monkeypatch.context() as patch:
        patch.setattr(Checkpoint, "held", None)
        xr.testing.assert_identical(fb.summarize(fb.sweep(**GRID), "mu", out=out), first)
    for other in (fb.sweep(**GRID, crash_rate=3), fb.sweep(**GRID).isel(beta=slice(3)), whole):
        with pytest.raises(fb.InputError, match="is not this summary"):
            fb.summarize(other, "mu", out=out)
    fb.summarize(whole, "mu", out=out, overwrite=True)
    fb.summarize(whole, "mu", out=out)
    with pytest.raises(fb.InputError, match="is not this summary"):
        fb.summarize(whole.assign(time_gap=2 * whole.time_gap), "mu", out=out)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"by": "riders"}, "riders is fixed at 75"),
        ({"of": "regime"}, "holds no quantity"),
        ({"quantiles": [50]}, "numbers from 0 to 1"),
        ({"rank_error": 0}, "rank_error is 0"),
        ({"bins": [2, 1]}, "rising finite edges"),
        ({"bins": {"gap": 3}}, "bins has 'gap'"),
        ({"out": "stats.csv"}, "the answer is netCDF"),
    ],
)
def test_bad_input_is_refused(options, cause):
    with pytest.raises(fb.InputError, match=cause):
        fb.summarize(fb.sweep(**GRID), **options)


def test_statistics_too_large_for_memory_are_refused():
    with pytest.raises(fb.InputError, match="keep fewer axes"):
        fb.summarize(fb.sweep(beta="0:1:1000001", energy="1:2:100001"), ["beta", "energy"])


def test_the_command_and_a_study_give_the_same(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("study.toml").write_text(
        '[axes]\nbeta = "0:1:9"\nmu = [0, 5]\n[summary]\nby = ["mu"]\nquantiles = [0.5]\n'
    )
    right = fb.summarize(fb.optimize(beta="0:1:9", mu=[0, 5]), "mu", quantiles=0.5)
    xr.testing.assert_equal(fb.sweep("study.toml"), right)
    printed("sweep study.toml -o a.nc")
    printed("summarize --beta 0:1:9 --mu 0,5 --by mu --quantiles 0.5 -o b.nc")
    printed("sweep --beta 0:1:9 --mu 0,5 -o scan.nc")
    printed("summarize scan.nc --by mu --quantiles 0.5 -o c.nc")
    assert all(fb.compare(name, right) for name in ("a.nc", "b.nc", "c.nc")) and fb.verify("a.nc")
    found = answer("summarize study.toml --bins time_gap=0:0.1:3")
    assert found["time_gap_mean"] == right.time_gap_mean.values.tolist()
    assert found["variable_dims"]["time_gap_histogram"] == ["mu", "time_gap_bin"]
    printed("summarize study.toml --bins 9 -o e.nc")
    assert "give --variables" in refusal("export e.nc") and answer("info e.nc")["points"] == 2
    assert len(printed("export e.nc --variables time_gap_histogram").splitlines()) == 1 + 2 * 9
    assert "50%" in printed("summarize study.toml")
    assert "has its own values" in refusal("summarize scan.nc --mu 1")
    assert "has a [summary]" in refusal("sweep study.toml --float32 -o d.nc")
