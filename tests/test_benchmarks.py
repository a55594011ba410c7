"""The benchmarks' harness, its peers' answers, and the figures in the docs. Nothing here is timed."""

import json

import numpy as np
import pytest

import fastbreak as fb
from benchmarks import report
from benchmarks.peers import slsqp
from fastbreak.bench import quick
from fastbreak.bench.floors import file_comparison, memory_comparison
from fastbreak.bench.timing import Comparison, Entrant, run_comparison, spread, within
from fastbreak.bench.workloads import standard_grid
from tests.cli.running import answer, printed, refusal


@pytest.mark.parametrize("page", report.PAGES, ids=lambda page: page.name)
def test_the_docs_show_the_stored_results(page):
    text = page.read_text(encoding="utf-8")
    assert "<!-- generated" in text
    assert report.filled(text, json.loads(report.RESULTS.read_text(encoding="utf-8"))) == text


def test_nothing_is_timed_if_the_answers_differ():
    runs = []
    ours, peer = Entrant(lambda: runs.append("ours") or 1.0), Entrant(lambda: runs.append("peer") or 1.1)
    comparison = Comparison(
        "work", "peer", ours, peer, lambda a, b: within(abs(a - b), 1e-9, "the answer"), target=1
    )
    with pytest.raises(AssertionError, match="the answer differs by"):
        run_comparison(comparison, rounds=3)
    assert runs == ["ours", "peer"]


def test_the_floors_check_their_answers_and_write_afresh_each_round(tmp_path):
    grid = {name: axis[::7] for name, axis in standard_grid().items()}
    assert "verify" in run_comparison(memory_comparison(grid), rounds=1)["agreement"]
    comparison = file_comparison(grid, tmp_path)
    assert "same values" in run_comparison(comparison, rounds=1)["agreement"]
    comparison.ours.reset()
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("beta", [0.02, 0.6])
def test_the_papers_method_finds_our_optimum(beta):
    point = {"position": 4, "mu": 3.0, "energy": 1.1, "omega": 0.3, "beta": beta}
    np.testing.assert_allclose(slsqp.least_objective(**point), fb.optimize(**point).objective, atol=1e-9)


def test_a_run_is_saved_and_held_against_another(tmp_path, monkeypatch):
    def timed(**jobs):
        rows = [
            {"work": work, "count": 5, "seconds": spread(times), "per_second": 1.0}
            for work, times in jobs.items()
        ]
        monkeypatch.setattr(quick, "rates", lambda rounds: rows)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(quick, "floors", lambda folder, rounds: [])
    timed(a=[1, 2, 3], b=[1, 2, 3], c=[1, 2, 3], gone=[1])
    printed("bench --save old.json")
    assert "old.json exists" in refusal("bench --save old.json")
    timed(a=[4, 5, 6], b=[2, 3, 4], c=[0.1, 0.5, 0.9], new=[1])
    jobs = answer("bench --compare old.json")["comparison"]["jobs"]
    assert [(job["ratio"], job["verdict"]) for job in jobs] == [
        (2.5, "slower"),
        (1.5, "unclear"),
        (0.25, "faster"),
    ]
    assert "now 2.50 times as long" in printed("bench --compare old.json")
    (tmp_path / "other.json").write_text("[1]")
    assert "is no saved run" in refusal("bench --compare other.json")
