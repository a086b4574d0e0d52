"""`epistab derive`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from epistab.cli.options import File, Settings, option
from epistab.cli.output import tell
from epistab.cli.verify import _certificate_paths, _chosen
from epistab.errors import InputError, located
from epistab.files import load, write_atomically
from epistab.model.model import Model
from epistab.proof.verification import BUDGET
from epistab.report import latex
from epistab.report.latex.derivation import check_output
from epistab.report.progress import progress_bar
from epistab.report.verdicts import tally


def derive(
    file: File,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="OUT",
            help="A .tex file, or a .pdf to compile. Without it the LaTeX is printed.",
        ),
    ] = None,
    fragment: Annotated[
        bool, typer.Option("--fragment", help="Leave out the preamble, for \\input.")
    ] = False,
    figures: Annotated[
        bool, typer.Option(help="Include plots. Those of a .tex file are written beside it.")
    ] = True,
    only: Annotated[
        list[str] | None,
        typer.Option("--only", metavar="ID", help="Write only this claim. May be repeated."),
    ] = None,
    budget: Annotated[
        float, typer.Option(metavar="SECONDS", help="The time for each claim.")
    ] = BUDGET,
    settings: Settings = None,
    certificates: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save each certificate in this folder.")
    ] = None,
) -> None:
    """Write the derivation and the proofs as a LaTeX document."""
    if output:
        with option("-o"):
            if output.is_dir() or not output.parent.is_dir():
                raise InputError(
                    f"{output} cannot be written", "name a file in a folder that exists"
                )
            check_output(output.name, fragment)
    study = load(file)
    chosen = _chosen([study], only or [])
    paths = _certificate_paths(chosen, certificates) if certificates else []
    with located(file=str(file)), progress_bar("Deriving") as progress:
        derivation = latex.derive(
            study,
            only=only or None,
            values=_values(study.model, settings or []),
            budget=budget,
            figures=figures and output is not None,
            progress=progress,
        )
    for path, result in zip(paths, derivation.results, strict=False):
        if result.certificate:
            write_atomically(path, json.dumps(result.certificate) + "\n")
    if output is None:
        print(derivation.latex(fragment), end="")
        return
    written = ", ".join(map(str, derivation.save(output, fragment)[::-1]))
    tell("wrote", f"{written}. {tally(list(derivation.results)) if chosen else ''}".strip())


def _values(model: Model, settings: list[str]) -> dict[str, str]:
    values = {}
    for setting in settings:
        name, _, value = (part.strip() for part in setting.partition("="))
        if not (name and value):
            raise InputError(f"{setting!r} sets nothing", "write NAME=VALUE", "--set")
        with option(f"--set {name}"):
            model.with_values({name: value})
        values[name] = value
    return values
