"""`epistab sweep`."""

from typing import Annotated

import typer

from epistab import continuation
from epistab.cli.options import At, Csv, File, Json, Plot, Settings, opened, target, varied
from epistab.cli.output import FELL_SHORT, Output, tell
from epistab.errors import InputError
from epistab.report.progress import progress_bar


def sweep(
    file: File,
    vary: Annotated[list[str], typer.Option(metavar="NAME=A:B", help="A parameter and its range.")],
    at: At = None,
    certify: Annotated[
        bool, typer.Option(help="Prove the counts on both sides of each critical value.")
    ] = True,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Also simulate on both sides of each.")
    ] = False,
    formulas: Annotated[
        bool, typer.Option("--formulas", help="Also give the critical delays as formulas.")
    ] = False,
    settings: Settings = None,
    json: Json = False,
    csv: Csv = None,
    plot: Plot = None,
) -> None:
    """Critical values of a delay or any other parameter."""
    output = Output(json, csv, plot)
    with opened(file, settings) as model, progress_bar("Sweeping") as progress:
        if len(vary) != 1:
            raise InputError("a sweep varies one parameter", "use `chart` for two", "--vary")
        name, (low, high) = varied(model, vary[0], "NAME=A:B")
        result = continuation.sweep(
            target(model, at), name, (low, high), None, certify, simulate, progress
        )
        more = {"formulas": result.formulas} if formulas else {}
    output.deliver(result, more)
    if formulas and not result.formulas:
        tell("note", f"the characteristic function gives no formula for {name}")
    if any(check.outcome == "disagrees" for c in result.critical for _, check in c.simulations):
        tell("error", "a simulation disagrees with the rightmost root")
        raise typer.Exit(FELL_SHORT)
