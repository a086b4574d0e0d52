"""`epistab analyze`."""

import typer

from epistab import analysis
from epistab.cli.options import At, Csv, File, Json, Plot, Settings, opened, target
from epistab.cli.output import FELL_SHORT, Output, tell
from epistab.report.progress import progress_bar


def analyze(
    file: File,
    at: At = None,
    settings: Settings = None,
    json: Json = False,
    csv: Csv = None,
    plot: Plot = None,
) -> None:
    """R0, equilibria and certified stability, checked by simulation."""
    output = Output(json, csv, plot)
    with opened(file, settings) as model, progress_bar("Analysing") as progress:
        chosen = None if at is None else target(model, at)
        result = analysis.analyze(model, at=chosen, progress=progress)
    output.deliver(result)
    if not result.consistent:
        tell("error", "an equilibrium has no verdict, or a simulation disagrees with its root")
        raise typer.Exit(FELL_SHORT)
