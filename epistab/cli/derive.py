"""`epistab derive`."""

from pathlib import Path
from typing import Annotated

import typer

from epistab.cli.claims import certificate_files, chosen_claims, save_certificate
from epistab.cli.options import File, Settings, option, values_set
from epistab.cli.output import check_writable, tell
from epistab.errors import located
from epistab.files import load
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
            check_writable(output)
            check_output(output.name, fragment)
    study = load(file)
    chosen = chosen_claims([study], only or [])
    paths = certificate_files(chosen, certificates) if certificates else []
    with located(file=str(file)), progress_bar("Deriving") as progress:
        derivation = latex.derive(
            study,
            only=only or None,
            values=values_set(study.model, settings),
            budget=budget,
            figures=figures and output is not None,
            progress=progress,
        )
    for path, result in zip(paths, derivation.results, strict=False):
        save_certificate(result, path)
    if output is None:
        print(derivation.latex(fragment), end="")
        return
    written = ", ".join(map(str, derivation.save(output, fragment)[::-1]))
    tell("wrote", f"{written}. {tally(list(derivation.results)) if chosen else ''}".strip())
