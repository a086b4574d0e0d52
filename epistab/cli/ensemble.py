"""`epistab ensemble`."""

import csv as csv_text
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Annotated, Any

import typer

from epistab import continuation
from epistab.cli import options
from epistab.cli.options import grids, number, opened
from epistab.cli.output import Output, conclude, quietly
from epistab.errors import InputError, located
from epistab.report.progress import progress_bar


def ensemble(
    file: options.File,
    until: options.Until,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=A:B:N", help="N values. Several give every combination."),
    ] = None,
    sets: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A CSV file: names, then a set on each line."),
    ] = None,
    samples: options.Samples = 201,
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
    """Simulate under many sets of values."""
    output = Output(json, csv, plot)
    with opened(file, settings) as model, progress_bar("Simulating") as progress, quietly():
        if bool(vary) == bool(sets):
            fix = "give either --vary NAME=A:B:N or --sets FILE"
            raise InputError("the sets of values need one source", fix)
        axes = grids(model, vary or [])
        combined = (dict(zip(axes, row, strict=True)) for row in product(*axes.values()))
        listed = list(_read_sets(sets)) if sets else combined
        drawn, end = options.state_names(model, "--states", states), number("--until", until)
        result = continuation.ensemble(
            model, listed, end, samples, rtol, atol, None, workers, progress, scheduler
        )
    output.deliver(result, states=drawn)
    conclude(result.warnings, result.statuses)


def _read_sets(path: Path) -> Iterator[dict[str, Any]]:
    with located(file=str(path)):
        try:
            text = path.read_text(encoding="utf-8-sig")
            lines = list(csv_text.reader(text.splitlines(), skipinitialspace=True))
        except (OSError, UnicodeError, csv_text.Error) as error:
            cause = f"the file cannot be read ({getattr(error, 'strerror', error)})"
            raise InputError(cause, "name a CSV file in UTF-8") from None
        header, *rows = [(k, row) for k, row in enumerate(lines, 1) if any(row)] or [(1, [])]
        names = [name.strip() for name in header[1]]
        for line, row in rows:
            if len(row) != len(set(names)) or len(row) != len(names) or not all(row):
                fix = "give one value for each name, separated by commas, and each name once"
                raise InputError("the values do not match the names", fix, f"line {line}")
            yield dict(zip(names, map(_value, row), strict=True))


def _value(text: str) -> float | str:
    """A plain number needs no parser."""
    with suppress(ValueError):
        return float(text)
    return text
