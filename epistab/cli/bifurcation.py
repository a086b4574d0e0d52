"""`epistab bifurcation`."""

from typing import Annotated

import typer

from epistab import continuation
from epistab.cli import options
from epistab.cli.options import grids, number, opened, target
from epistab.cli.output import Output, conclude, quietly
from epistab.errors import InputError
from epistab.report.progress import progress_bar


def bifurcation(
    file: options.File,
    vary: Annotated[list[str], typer.Option(metavar="NAME=A:B:N", help="A parameter's N values.")],
    until: options.Until,
    at: options.At = None,
    rtol: options.Rtol = 1e-8,
    atol: options.Atol = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    settings: options.Settings = None,
    json: options.Json = False,
    csv: options.Csv = None,
    plot: options.Plot = None,
    states: options.States = None,
) -> None:
    """The extremes of the simulated attractor against one parameter."""
    output = Output(json, csv, plot)
    with opened(file, settings) as model, progress_bar("Simulating") as progress, quietly():
        if len(vary) != 1:
            raise InputError("a diagram varies one parameter", "give --vary once", "--vary")
        ((name, grid),) = grids(model, vary).items()
        drawn, end = options.state_names(model, "--states", states), number("--until", until)
        result = continuation.bifurcation(
            target(model, at), name, grid, end, rtol, atol, None, workers, progress, scheduler
        )
    output.deliver(result, states=drawn)
    conclude(result.warnings, result.statuses)
