"""`epistab bounds`."""

from typing import Annotated

import typer

from epistab.cli.options import Csv, File, Json, Plot, Settings, opened
from epistab.cli.output import Output
from epistab.proof import verification
from epistab.report.progress import progress_bar


def bounds(
    file: File,
    budget: Annotated[
        float, typer.Option(metavar="SECONDS", help="The time allowed.")
    ] = verification.BUDGET,
    settings: Settings = None,
    json: Json = False,
    csv: Csv = None,
    plot: Plot = None,
) -> None:
    """Proved bounds on where solutions end up, by monotone iteration."""
    output = Output(json, csv, plot)
    with opened(file, settings) as model, progress_bar("Iterating"):
        result = verification.bounds(model, budget=budget)
    output.deliver(result)
