"""`epistab chart`."""

from typing import Annotated

import typer

from epistab import continuation
from epistab.cli.options import (
    At,
    Csv,
    File,
    Json,
    Plot,
    Scheduler,
    Settings,
    Workers,
    grids,
    opened,
    target,
)
from epistab.cli.output import Output
from epistab.errors import InputError
from epistab.report.progress import progress_bar


def chart(
    file: File,
    vary: Annotated[
        list[str], typer.Option(metavar="NAME=A:B:N", help="An axis of N values. Give two.")
    ],
    at: At = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    settings: Settings = None,
    json: Json = False,
    csv: Csv = None,
    plot: Plot = None,
) -> None:
    """A stability chart over two parameters, with its boundary curves."""
    output = Output(json, csv, plot)
    with opened(file, settings) as model, progress_bar("Charting") as progress:
        if len(vary) != 2:
            fix = "write --vary X=A:B:N --vary Y=C:D:M"
            raise InputError("a chart varies two parameters", fix, "--vary")
        axes = grids(model, vary)
        result = continuation.chart(target(model, at), axes, None, workers, progress, scheduler)
        _ = result.curves  # traced here, under the bar
    output.deliver(result)
