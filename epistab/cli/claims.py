"""Choosing claims and saving their certificates, for `verify` and `derive`."""

import json
import re
from pathlib import Path

from epistab.errors import InputError, located, suggestion
from epistab.files import write_atomically
from epistab.model.claim import Claim, Study
from epistab.model.document import write_claim
from epistab.proof.result import Result


def chosen_claims(studies: list[Study], only: list[str]) -> list[tuple[Study, Claim]]:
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


def certificate_files(chosen: list[tuple[Study, Claim]], folder: Path) -> list[Path]:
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


def save_certificate(result: Result, path: Path) -> None:
    """Write the result's certificate, if it has one."""
    if result.certificate:
        write_atomically(path, json.dumps(result.certificate) + "\n")
