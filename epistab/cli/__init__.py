"""The command line: arguments in, rendered results out."""

import gc
import sys
from typing import Annotated

import typer

from epistab.cli.analyze import analyze
from epistab.cli.chart import chart
from epistab.cli.check import check
from epistab.cli.example import example
from epistab.cli.output import guarded
from epistab.cli.roots import roots
from epistab.cli.simulate import simulate
from epistab.cli.sweep import sweep
from epistab.cli.verify import verify

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (verify, check, analyze, roots, simulate, sweep, chart, example):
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
    try:
        app(prog_name="epistab")
    finally:
        gc.freeze()
