"""The entry point: finds a command, runs it, and turns what goes wrong into a line and an exit code."""

import gc
import logging
import os
import sys
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from io import TextIOWrapper
from typing import Any, NoReturn

import click

from fastbreak.cli.output import note
from fastbreak.core.errors import InputError, unknown
from fastbreak.modelling.discovery import built_in_models, installed_model, offered
from fastbreak.version import __version__

# These are written by hand. Every other model gets the command that follows from its declaration.
_SUMMARIES = {
    "sweep": "Scan a grid, a study or a table of cases into a netCDF file.",
    "info": "Describe a result, and say how far an unfinished scan is.",
    "verify": "Check a sample of a result's points against SciPy.",
    "merge": "Join scans into one, or convert a scan.",
    "export": "Write a selection of a result as CSV.",
    "plot": "Draw a result as lines, a heat map, contours or a regime map.",
    "boundaries": "Find where the regime changes along an axis of a scan.",
    "best-setting": "Find the best value of an axis of a scan.",
    "sensitivity": "Find which parameters matter, by their Sobol indices.",
    "robustness": "Estimate the chance that an attack still wins when parameters are uncertain.",
    "summarize": "Give the statistics of a scan of any size, with nothing stored.",
    "contours": "Trace level curves, or the borders between regimes, in a plane of two axes.",
    "elasticities": "Give the derivatives of a result in each parameter.",
    "calibrate": "Fit parameters to observed results.",
    "compare": "Say how two results differ.",
    "figures": "Compute and draw the paper's figures.",
    "course": "Summarise a route file.",
    "rider": "Fit a rider to their power files.",
    "race": "Advise where to attack a peloton that chases, on a real stage.",
    "chase": "Say whether a break that is away will be caught.",
    "pace": "Find the fastest way to ride a time trial or an attack, with a cue sheet.",
    "plan": "Advise where and how hard to attack on a real stage.",
    "bench": "Measure fastbreak's speed on this machine.",
}

BAD_INPUT = 2
BUG = 70  # the code for an internal error in sysexits.h
INTERRUPTED = 130  # as a shell reports SIGINT
PIPE_CLOSED = 141  # and SIGPIPE


def command_names() -> list[str]:
    """Our models, the other commands, and then the models of other packages."""
    return list(dict.fromkeys([*built_in_models(), *_SUMMARIES, *offered()]))


def _summary(name: str) -> str:
    try:
        return _SUMMARIES.get(name) or installed_model(name).summary
    except InputError:  # one broken package must not take the help with it
        return f"This model cannot be loaded. 'fastbreak {name}' says why."


def load_command(name: str) -> click.Command:
    """Import a command only when it is used, so that `--help` imports none."""
    command: click.Command
    match name:
        case "sweep":
            from fastbreak.cli.sweep import command
        case "info":
            from fastbreak.cli.info import command
        case "verify":
            from fastbreak.cli.verify import command
        case "merge":
            from fastbreak.cli.merge import command
        case "export":
            from fastbreak.cli.export import command
        case "plot":
            from fastbreak.cli.plot import command
        case "boundaries":
            from fastbreak.cli.analyses import boundaries_command as command
        case "best-setting":
            from fastbreak.cli.analyses import best_setting_command as command
        case "sensitivity":
            from fastbreak.cli.analyses import sensitivity_command as command
        case "robustness":
            from fastbreak.cli.analyses import robustness_command as command
        case "summarize":
            from fastbreak.cli.summarize import command
        case "contours":
            from fastbreak.cli.questions import contours_command as command
        case "elasticities":
            from fastbreak.cli.questions import elasticities_command as command
        case "calibrate":
            from fastbreak.cli.questions import calibrate_command as command
        case "compare":
            from fastbreak.cli.compare import command
        case "figures":
            from fastbreak.cli.figures import command
        case "course":
            from fastbreak.cli.course import command
        case "rider":
            from fastbreak.cli.rider import command
        case "race":
            from fastbreak.cli.race import command
        case "pace":
            from fastbreak.cli.pace import command
        case "chase":
            from fastbreak.cli.chase import command
        case "plan":
            from fastbreak.cli.plan import command
        case "bench":
            from fastbreak.cli.bench import command
        case _ if name in offered():
            from fastbreak.cli.models import model_command

            return model_command(installed_model(name))
        case _:
            raise unknown("command", name, command_names())
    return command


class _Program(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return command_names()

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        return load_command(cmd_name)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, _summary(name)) for name in command_names()])

    def main(self, args: Sequence[str] | None = None, *_: Any, **__: Any) -> NoReturn:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, TextIOWrapper):  # a terminal may not know the Greek letters
                stream.reconfigure(errors="backslashreplace")
        code = self._exit_code(list(sys.argv[1:] if args is None else args))
        if args is None:  # the process ends here, so spare it a last search of Numba's many objects
            gc.freeze()
        sys.exit(code)

    def _exit_code(self, args: list[str]) -> int:
        try:
            with _notices(), self.make_context("fastbreak", args or ["--help"]) as context:
                self.invoke(context)
            sys.stdout.flush()
        except click.exceptions.Exit as end:
            return end.exit_code
        except (KeyboardInterrupt, click.Abort):
            return INTERRUPTED
        except BrokenPipeError:
            with suppress(OSError):  # or Python complains as it flushes on the way out
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return PIPE_CLOSED
        except Exception as error:
            if (message := _refusal(error)) is None:
                note(traceback.format_exc().rstrip())
                note(
                    "error: this is a bug in fastbreak, and not in your input. Please report the lines above."
                )
                return BUG
            note(f"error: {message}")
            return error.exit_code if isinstance(error, click.ClickException) else BAD_INPUT
        return 0


def _refusal(error: Exception) -> str | None:
    """What to tell a user whose input, files or machine caused the error. None if it is our fault."""
    if isinstance(error, click.UsageError) and error.ctx:
        return f"{error.format_message()}\nSee '{error.ctx.command_path} --help'."
    if isinstance(error, click.ClickException):
        return error.format_message()
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, MemoryError):
        return "out of memory: ask for fewer points, or stream them to a file with 'fastbreak sweep'"
    if isinstance(error, RuntimeError) and str(error).startswith("NetCDF:"):
        return f"the file is damaged, and some of its results cannot be read ({error})"
    return str(error) if isinstance(error, InputError) else None


class _CompileNotice(logging.Handler):
    said = False

    def emit(self, record: logging.LogRecord) -> None:
        if not self.said:
            self.said = True
            note("compiling kernels for this machine; later runs will start at once")


@contextmanager
def _notices() -> Iterator[None]:
    """Say once that kernels are compiling, and show warnings as plain lines."""
    log, handler = logging.getLogger("fastbreak.compile"), _CompileNotice()
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: note(f"warning: {message}")
            yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


@click.group(cls=_Program, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, message="fastbreak %(version)s")
def main() -> None:
    """A sweep engine for breakaway strategy in road cycling.

    \b
      fastbreak optimize --beta 0.3 --mu 1
      fastbreak sweep --beta 0:1:101 --energy 0.4:2:41 --mu 0,1,10 -o scan.nc

    'fastbreak COMMAND --help' lists a command's flags.
    """
