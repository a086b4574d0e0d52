"""Running pdflatex."""

import os
import re
import shutil
import subprocess
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

from epistab.errors import ComputationError

SECONDS = 120


def pdflatex() -> str:
    """Where the program is."""
    if found := shutil.which("pdflatex"):
        return found
    raise ComputationError(
        "pdflatex is not installed. Install TeX Live (on Debian and Ubuntu: apt-get install "
        "texlive-latex-recommended), MacTeX or MiKTeX, or write a .tex file instead."
    )


def typeset(source: str, files: Mapping[str, bytes]) -> tuple[bytes, str]:
    """The PDF and the log. TeX runs no command, in a folder of its own, for a limited time."""
    command = [pdflatex(), "-no-shell-escape", "-interaction=batchmode", "-halt-on-error", "a.tex"]
    with TemporaryDirectory(prefix="epistab-") as name:
        folder = Path(name)
        for file, content in {**files, "a.tex": source.encode()}.items():
            (folder / file).write_bytes(content)
        try:
            run = subprocess.run(
                command,
                cwd=folder,
                env=os.environ | {"openin_any": "p", "openout_any": "p"},
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=SECONDS,
            )
        except subprocess.TimeoutExpired:
            raise ComputationError(f"pdflatex did not finish within {SECONDS} s") from None
        except OSError as error:
            raise ComputationError(f"pdflatex cannot be run ({error.strerror})") from None
        log = "".join(path.read_text(errors="replace") for path in folder.glob("a.log"))
        if run.returncode or not (folder / "a.pdf").is_file():
            first = re.search(r"^! (.*)", log, re.MULTILINE)
            cause = first[1].rstrip(".") if first else f"exit status {run.returncode}"
            raise ComputationError(f"pdflatex failed: {cause}. Write a .tex file to look into it.")
        return (folder / "a.pdf").read_bytes(), log
