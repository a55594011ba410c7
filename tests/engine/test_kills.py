import os
import signal
import time

import pytest

from fastbreak_sweeps.errors import InputError
from fastbreak_sweeps.run.streaming import stream
from fastbreak_sweeps.store.header import Storage
from fastbreak_sweeps.store.stored import describe
from tests.engine import children
from tests.engine.files import assert_holds, in_modes, loaded, name_in, names
from tests.engine.toys import MODES, assert_same, toy_scan, with_gate

RUNS = {name: (Storage(**MODES[name]), {}) for name in ("plain", "compress", "shards", "zarr")} | {
    "overwrite": (Storage(), {"overwrite": True}),
    "extend": (Storage(), {"extend": True}),
    "extend shards": (Storage(shards=True), {"extend": True}),
    "extend zarr": (Storage(compress=True), {"extend": True}),
}


class Trial:
    """One command, run in fresh folders, and held to what it gives when nothing stops it."""

    def __init__(self, folder, name):
        self.folder, self.name, (self.storage, self.options) = folder, name_in(name), RUNS[name]
        self.scan = toy_scan(range(3), marks=True, pause=0.002)
        out = self.fresh()
        self.old = loaded(out) if self.options else None
        assert self.run(out, killed_at=None) == 0
        self.events, self.unbroken = sorted({*(folder / "log").read_text().splitlines()}), loaded(out)

    def run(self, out, killed_at):
        command = (self.scan, out, self.storage, self.options)
        return children.exit_code(children.killed_at, killed_at, self.folder / "log", *command)

    def fresh(self):
        out = self.folder / str(len(names(self.folder))) / self.name
        out.parent.mkdir()
        if self.options:
            stream(toy_scan([1], [0, 2], marks=True), out, self.storage)
        return out

    def check_recovery(self, out):
        if out.exists():
            found = loaded(out)
            wanted = self.unbroken if found.sizes == self.unbroken.sizes else self.old
            if self.name == "scan.zarr" and not self.options:  # it grows under its final name
                done = found.code != -2
                wanted = wanted.where(done).assign(code=wanted.code.where(done, -2))
            assert_same(found, wanted)
        outcome = stream(self.scan, out, self.storage, **self.options)
        assert_same(loaded(out), self.unbroken)
        assert names(out.parent) == [self.name]
        return outcome


@pytest.mark.parametrize("name", RUNS)
def test_sigkill_at_any_step_loses_nothing(tmp_path, name):
    trial = Trial(tmp_path, name)
    assert children.SOME_ARE_SAFE in trial.events and any("os.rename" in each for each in trial.events)
    for event in trial.events:
        out = trial.fresh()
        assert trial.run(out, event) == -signal.SIGKILL, event
        outcome = trial.check_recovery(out)
        assert outcome.resumed or outcome.already_finished or "are safe" not in event


@pytest.mark.parametrize("name", ["plain", "compress", "zarr"])
def test_sigkill_again_and_again(tmp_path, name):
    trial = Trial(tmp_path, name)
    out = trial.fresh()
    for _ in range(3):
        assert trial.run(out, children.SOME_ARE_SAFE) == -signal.SIGKILL
    assert trial.check_recovery(out).resumed == 30  # the first block of each run is synced alone


@in_modes("plain", "compress", "shards", "zarr")
def test_a_second_writer_is_refused_until_the_first_is_killed(out, storage):
    here, there = children.FORKS.Pipe()
    with children.running(children.waiting, there, toy_scan(), out, storage):
        assert here.poll(120)
        for options in ({}, {"overwrite": True}):
            with pytest.raises(InputError, match="another process is writing"):
                stream(toy_scan(), out, storage, **options)
        assert describe(out).done == here.recv()
    assert stream(toy_scan(), out, storage).resumed
    assert_holds(out, toy_scan(), storage)


@in_modes("plain", "compress", "shards", "zarr")
def test_ctrl_c_keeps_the_finished_blocks(tmp_path, out, storage):
    here, there = children.FORKS.Pipe()
    scan = with_gate(toy_scan(), tmp_path / "gate")
    with children.running(children.waiting, there, scan, out, storage) as child:
        assert here.poll(120)
        here.send("go on")
        while (done := describe(out).done) < 30:
            time.sleep(0.05)
        os.kill(child.pid, signal.SIGINT)
        (tmp_path / "gate").touch()
        child.join(120)
        assert child.exitcode == children.INTERRUPTED
    assert stream(toy_scan(), out, storage).computed <= 120 - done
    assert_holds(out, toy_scan(), storage)


@pytest.mark.parametrize(
    ("mode", "at_points"), [("plain", -1), ("plain", 10), ("shards", 10), ("compress", 10), ("compress", 120)]
)
def test_a_full_disk_is_reported_and_loses_nothing(tmp_path, out, mode, at_points):
    storage, log = Storage(**MODES[mode]), tmp_path / "message"
    assert (
        children.exit_code(children.disk_fills, at_points, log, toy_scan(), out, storage) == children.REFUSED
    )
    assert log.read_text().startswith(f"cannot write {out}")
    assert ("finished blocks are kept" in log.read_text()) == (at_points > 0)
    assert not out.exists()
    assert stream(toy_scan(), out, storage).resumed == max(at_points, 0)
    assert_holds(out, toy_scan(), storage)
