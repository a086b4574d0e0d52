"""`epistab verify`."""

import json as json_text
import re
from pathlib import Path
from typing import Annotated

import typer

from epistab.cli.options import Json
from epistab.cli.output import FELL_SHORT
from epistab.errors import InputError, located, suggestion
from epistab.files import load, study_paths, write_atomically
from epistab.model.claim import Claim, Study
from epistab.model.document import write_claim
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
        chosen = _chosen([load(path) for path in study_paths(paths or ())], only or [])
    names = _certificate_paths(chosen, certificates) if certificates else []
    results, previous = [], None
    coming = verify_each([claim for _, claim in chosen], budget=budget)
    for k, (study, _) in enumerate(chosen):
        with progress_bar(f"Claim {k + 1} of {len(chosen)}") as progress:
            progress(k / len(chosen))
            result = next(coming)
        results.append(result)
        if names and result.certificate:
            write_atomically(
                names[k], json_text.dumps(result.certificate, ensure_ascii=True) + "\n"
            )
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


def _chosen(studies: list[Study], only: list[str]) -> list[tuple[Study, Claim]]:
    """The claims to decide. One that cannot be written down is refused before any work is done."""
    claims = [(study, claim) for study in studies for claim in study.claims]
    known = [claim.id for _, claim in claims]
    for name in (name for name in only if name not in known):
        fix = suggestion(name, known, "use the id of a claim in the file")
        raise InputError(
            f"no claim has the id {name}",
            fix,
            "--only",
            ", ".join(s.file for s in studies[:1] if not studies[1:]),
        )
    for study, claim in claims:
        with located(f"claim.{claim.id}", study.file):
            write_claim(claim)
    return [(study, claim) for study, claim in claims if not only or claim.id in only]


def _certificate_paths(chosen: list[tuple[Study, Claim]], folder: Path) -> list[Path]:
    """A file for each claim, inside the folder whatever the ids hold, and distinct anywhere."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = f"{folder} cannot be made a folder ({error.strerror})"
        raise InputError(cause, "name a folder that can be written", "--certificates") from None
    taken: dict[str, Path] = {}
    for study, claim in chosen:
        stem = re.sub(r"[^\w.-]+", "_", f"{Path(study.file).stem}.{claim.id}", flags=re.ASCII)[
            :150
        ].lstrip(".-")
        options = (stem + f"-{k}" * (k > 1) for k in range(1, len(chosen) + 2))
        name = next(option for option in options if option.lower() not in taken)
        taken[name.lower()] = folder / f"{name}.json"
    return list(taken.values())
