"""`epistab roots`."""

from typing import Annotated

import typer

from epistab import spectrum
from epistab.cli.options import At, Csv, File, Json, Plot, Settings, interval, opened, target
from epistab.cli.output import Output
from epistab.report.progress import progress_bar


def roots(
    file: File,
    re: Annotated[str, typer.Option("--re", metavar="A:B", help="The box's real parts.")],
    im: Annotated[str, typer.Option("--im", metavar="C:D", help="The box's imaginary parts.")],
    at: At = None,
    certify: Annotated[bool, typer.Option(help="Prove the list in interval arithmetic.")] = True,
    settings: Settings = None,
    json: Json = False,
    csv: Csv = None,
    plot: Plot = None,
) -> None:
    """Every characteristic root in a box, with its multiplicity."""
    output = Output(json, csv, plot)
    with opened(file, settings) as model, progress_bar("Locating roots"):
        box = interval("--re", re), interval("--im", im)
        result = spectrum.roots(target(model, at), *box, certify=certify)
    output.deliver(result)
