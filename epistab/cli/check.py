"""`epistab check`."""

from pathlib import Path
from typing import Annotated

import typer

from epistab.cli.options import Json
from epistab.cli.output import FELL_SHORT
from epistab.errors import located
from epistab.files.certificates import certificate_paths, read_certificate
from epistab.proof import verification
from epistab.proof.result import Validity
from epistab.report import as_json, show
from epistab.report.media import as_data, print_trimmed
from epistab.report.text import plain


def check(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="CERTIFICATE...", help="Certificates, or folders of them."),
    ],
    json: Json = False,
) -> None:
    """Replay saved certificates, with no search."""
    files = certificate_paths(paths)

    def replayed(path: Path) -> Validity:
        with located(file=str(path)):
            return verification.check(read_certificate(path))

    results = list(zip(files, verification.in_parallel(replayed, files), strict=True))
    if json:
        print(as_json({"certificates": [{"file": str(path), **as_data(r)} for path, r in results]}))
    for path, result in () if json else results:
        print_trimmed(plain(str(path)))
        show(result)
    if not all(result for _, result in results):
        raise typer.Exit(FELL_SHORT)
