"""Opening study files."""

import tomllib
from pathlib import Path

from epistab.errors import InputError
from epistab.model.claim import Study
from epistab.model.document import read_study


def load(path: str | Path) -> Study:
    """The study in a TOML file. Formulas are parsed, never evaluated as Python."""
    try:
        document = tomllib.loads(Path(path).read_text(encoding="utf-8"))
    except OSError as error:
        raise InputError(str(error.strerror), "check the path", file=str(path)) from None
    except ValueError as error:
        raise InputError(
            f"this is not TOML: {error}", "correct that line", file=str(path)
        ) from None
    return read_study(document, str(path))
