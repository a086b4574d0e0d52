"""`epistab ensemble`."""

import math
from collections.abc import Iterable
from itertools import islice, product
from pathlib import Path
from typing import Annotated, Any

import typer

from epistab import continuation
from epistab.cli import options
from epistab.cli.options import grids, number, opened
from epistab.cli.output import Output, conclude, quietly
from epistab.continuation.ensembles import MOST_RUNS
from epistab.errors import InputError
from epistab.files.sets import read_sets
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
        if sets and csv and sets.resolve() == csv.resolve():
            raise InputError(f"{csv} holds the sets", "give the output a name of its own", "--csv")
        # One set too many is enough for the ensemble to refuse them.
        listed = (
            list(islice(read_sets(sets, model), MOST_RUNS + 1))
            if sets
            else _combinations(grids(model, vary or []))
        )
        drawn, end = options.state_names(model, "--states", states), number("--until", until)
        result = continuation.ensemble(
            model, listed, end, samples, rtol, atol, None, workers, progress, scheduler
        )
    output.deliver(result, states=drawn)
    conclude(result.warnings, result.statuses)


def _combinations(axes: dict[str, Any]) -> Iterable[dict[str, Any]]:
    if (count := math.prod(map(len, axes.values()))) > MOST_RUNS:
        cause = f"{count} combinations are above the limit of {MOST_RUNS}"
        raise InputError(cause, "take fewer values", "--vary")
    return (dict(zip(axes, row, strict=True)) for row in product(*axes.values()))
