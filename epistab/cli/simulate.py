"""`epistab simulate`."""

from typing import Annotated

import typer

from epistab import simulation
from epistab.cli import options
from epistab.cli.options import number, opened, state_names
from epistab.cli.output import Output, conclude, quietly
from epistab.errors import InputError
from epistab.report.progress import progress_bar


def simulate(
    file: options.File,
    until: options.Until,
    samples: options.Samples = 1001,
    rtol: options.Rtol = 1e-8,
    atol: options.Atol = None,
    settings: options.Settings = None,
    json: options.Json = False,
    csv: options.Csv = None,
    plot: options.Plot = None,
    states: options.States = None,
    phase: Annotated[
        str | None, typer.Option(metavar="X,Y", help="Plot state Y against state X, not time.")
    ] = None,
) -> None:
    """Integrate the equations from their history."""
    output = Output(json, csv, plot)
    with opened(file, settings) as model, progress_bar("Simulating") as progress, quietly():
        drawn, pair = state_names(model, "--states", states), state_names(model, "--phase", phase)
        if pair and (len(pair) != 2 or not plot):
            fix = "write --phase X,Y --plot FILE"
            raise InputError("two states and a file are needed", fix, "--phase")
        end = number("--until", until)
        result = simulation.simulate(model, end, samples, rtol, atol, progress=progress)
    output.deliver(result, states=drawn, phase=pair)
    conclude(result.warnings, [result.status])
