"""A summary that is killed, for a process of its own."""

import os
import signal

import fastbreak as fb
from fastbreak_sweeps.grid import tiling
from fastbreak_sweeps.run import reduction, sources
from fastbreak_sweeps.store.checkpoint import Checkpoint


def cut_finely(patch):
    """Make blocks of under 100 points, which are reduced in runs of several and saved at once."""
    patch(tiling, "MOST_POINTS", 100)
    patch(sources, "MOST_POINTS", 100)
    patch(reduction, "FEWEST_RUNS", 16)
    patch(reduction, "SAVE_SECONDS", 0)


def killed_after_a_checkpoint(grid, options, out):
    cut_finely(setattr)
    save = Checkpoint.save
    Checkpoint.save = lambda *arguments: (save(*arguments), os.kill(os.getpid(), signal.SIGKILL))
    fb.summarize(fb.sweep(**grid), "mu", **options, out=out)
