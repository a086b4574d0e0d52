"""The command line: arguments in, rendered results out."""

import _thread
import gc
import os
import signal
import sys
import threading
from contextlib import suppress
from typing import Annotated

import typer

from epistab.cli.analyze import analyze
from epistab.cli.bifurcation import bifurcation
from epistab.cli.bounds import bounds
from epistab.cli.chart import chart
from epistab.cli.check import check
from epistab.cli.derive import derive
from epistab.cli.ensemble import ensemble
from epistab.cli.example import example
from epistab.cli.functional import functional
from epistab.cli.output import INTERRUPTED, guarded
from epistab.cli.roots import roots
from epistab.cli.simulate import simulate
from epistab.cli.sweep import sweep
from epistab.cli.verify import verify
from epistab.proof import pool

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_REPEAT_SECONDS = 3.0
_COMMANDS = (
    verify, check, analyze, roots, simulate, sweep, chart,
    bifurcation, ensemble, functional, bounds, derive, example,
)  # fmt: skip
for command in _COMMANDS:
    app.command()(guarded(command))


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"epistab {version('epistab')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Stability of epidemic models with delays.

    Exit status 0: done. 1: something fell short or could not finish. 2: bad input.
    """


def main() -> None:
    """Run the command in `sys.argv`, and exit with its status."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a narrow code page must not end a run
    # sympy and numba leave many lasting objects, which the collector need not keep walking.
    gc.set_threshold(50_000)
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupt)
    try:
        app(prog_name="epistab")
    except SystemExit as ending:
        if ending.code == INTERRUPTED:
            _leave_at_once()
        raise
    finally:
        gc.freeze()


def _interrupt(*_: object) -> None:
    """Python drops an interrupt that lands in a finaliser or a callback from C, so it repeats."""
    again = threading.Timer(_REPEAT_SECONDS, _thread.interrupt_main)
    again.daemon = True
    again.start()
    raise KeyboardInterrupt


def _leave_at_once() -> None:
    """Python would wait for each thread, and one that is compiling cannot be interrupted."""
    pool.stop_all()
    with suppress(OSError):
        sys.stdout.flush()
    os._exit(INTERRUPTED)
