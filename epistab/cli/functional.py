"""`epistab functional`."""

from typing import Annotated

import typer

from epistab.analysis import check_functional
from epistab.cli.options import Csv, File, Json, Plot, Samples, Settings, Until, number, opened
from epistab.cli.output import FELL_SHORT, Output
from epistab.report.progress import progress_bar


def functional(
    file: File,
    formula: Annotated[str, typer.Argument(metavar="V", help="A formula, or a name in [define].")],
    until: Until,
    samples: Samples = 401,
    derivative: Annotated[
        str | None, typer.Option(metavar="FORMULA", help="Check this formula for dV/dt instead.")
    ] = None,
    settings: Settings = None,
    json: Json = False,
    csv: Csv = None,
    plot: Plot = None,
) -> None:
    """Differentiate a functional, and check that along a simulation."""
    output = Output(json, csv, plot)
    with opened(file, settings) as model, progress_bar("Evaluating") as progress:
        end = number("--until", until)
        result = check_functional(formula, model, end, samples, derivative, progress=progress)
    output.deliver(result)
    if result.outcome != "agrees":
        raise typer.Exit(FELL_SHORT)
