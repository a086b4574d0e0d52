"""`epistab verify`."""

from pathlib import Path
from typing import Annotated

import typer

from epistab.cli.claims import certificate_files, chosen_claims, save_certificate
from epistab.cli.options import Json
from epistab.cli.output import FELL_SHORT
from epistab.files import load, study_paths
from epistab.proof.verification import BUDGET, verify_each
from epistab.report import as_json, show
from epistab.report.media import as_data, print_trimmed
from epistab.report.progress import progress_bar
from epistab.report.text import plain
from epistab.report.verdicts import tally


def verify(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[PATH]...", help="Study files or folders. With none, the bundled papers."
        ),
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option("--only", metavar="ID", help="Decide only this claim. May be repeated."),
    ] = None,
    budget: Annotated[
        float, typer.Option(metavar="SECONDS", help="The time for each claim.")
    ] = BUDGET,
    certificates: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save each certificate in this folder.")
    ] = None,
    json: Json = False,
) -> None:
    """Decide claims: proved, refuted, vacuous, contradicted, supported or undecided."""
    with progress_bar("Reading"):
        chosen = chosen_claims([load(path) for path in study_paths(paths or ())], only or [])
    names = certificate_files(chosen, certificates) if certificates else []
    results, previous = [], None
    coming = verify_each([claim for _, claim in chosen], budget=budget)
    for k, (study, _) in enumerate(chosen):
        with progress_bar(f"Claim {k + 1} of {len(chosen)}") as progress:
            progress(k / len(chosen))
            result = next(coming)
        results.append(result)
        if names:
            save_certificate(result, names[k])
        if not json:
            if study is not previous:
                heading = ": ".join(filter(None, [Path(study.file).name, study.model.title]))
                print_trimmed(plain("\n" * bool(k) + heading))
            show(result)
        previous = study
    if json:
        pairs = zip(chosen, results, strict=True)
        print(as_json({"claims": [{"file": study.file, **as_data(r)} for (study, _), r in pairs]}))
    else:
        print("\n" * bool(results) + tally(results))
    if not all(result.as_expected for result in results):
        raise typer.Exit(FELL_SHORT)
