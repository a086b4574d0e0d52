"""`epistab simulate`."""

import warnings
from pathlib import Path
from typing import Annotated

import typer

from epistab import simulation
from epistab.cli.options import Csv, File, Json, Plot, Settings, number, opened, option
from epistab.cli.output import FELL_SHORT, Output, tell
from epistab.errors import InputError
from epistab.model.model import Model
from epistab.report.progress import progress_bar


def simulate(
    file: File,
    until: Annotated[str, typer.Option(metavar="T", help="The last time.")],
    samples: Annotated[int, typer.Option(metavar="N", help="Evenly spaced, from 0 to T.")] = 1001,
    rtol: Annotated[float, typer.Option(metavar="R", help="The relative tolerance.")] = 1e-8,
    atol: Annotated[
        float | None,
        typer.Option(metavar="A", help="The absolute tolerance. By default it scales with states."),
    ] = None,
    settings: Settings = None,
    json: Json = False,
    csv: Csv = None,
    plot: Plot = None,
    phase: Annotated[
        str | None, typer.Option(metavar="X,Y", help="Plot state Y against state X, not time.")
    ] = None,
) -> None:
    """Integrate the equations from their history."""
    output = Output(json, csv, plot)
    with (
        opened(file, settings) as model,
        progress_bar("Simulating") as progress,
        warnings.catch_warnings(action="ignore", category=RuntimeWarning),
    ):
        pair, end = _pair(model, phase, plot), number("--until", until)
        result = simulation.simulate(model, end, samples, rtol, atol, progress=progress)
    output.deliver(result, phase=pair)
    for warning in result.warnings:
        tell("warning", warning)
    if result.status != "finished":
        raise typer.Exit(FELL_SHORT)


def _pair(model: Model, phase: str | None, plot: Path | None) -> list[str] | None:
    if phase is None:
        return None
    with option("--phase"):
        names = [model.state(name.strip()).name for name in phase.split(",")]
        if len(names) != 2 or not plot:
            raise InputError("two states and a file are needed", "write --phase X,Y --plot FILE")
        return names
