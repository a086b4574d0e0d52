"""Finding and opening study files."""

import runpy
import traceback
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from epistab.errors import InputError, located
from epistab.files.input import files_meant, read_bytes
from epistab.files.toml import read_toml
from epistab.model import limits
from epistab.model.claim import Claim, Study
from epistab.model.document import read_study
from epistab.model.model import Model
from epistab.model.names import lookup

_PACKAGE = Path(__file__).resolve().parent.parent


def load(path: str | Path) -> Study:
    """The study in a file.

    A TOML file's formulas are parsed, never evaluated. A `.py` file is run, with all your rights,
    and must define `model` and may define `claims`.
    """
    path = Path(path)
    with located(file=str(path)):
        content = read_bytes(path, limits.STUDY_BYTES, "give the path of a .toml or .py study file")
        if path.suffix == ".py":
            return _script(path)
        with limits.deadline():
            document = read_toml(content)
        _refuse_sunken(document)
        study = read_study(document, str(path))
        if not (study.model.states or study.claims):
            raise InputError("the table is empty", 'add a state, as in S = "b - d*S"', "equations")
        return study


def study_paths(paths: Iterable[str | Path] = ()) -> list[Path]:
    """The files meant: a folder stands for its `.toml` files, no path for the bundled papers."""
    given = [Path(path) for path in paths] or [_papers()]
    return list(dict.fromkeys(files_meant(given, ".toml", "name a study file")))


def bundled_studies() -> dict[str, Path]:
    """The examples and the papers that ship with epistab, by name."""
    return {path.stem: path for path in study_paths([_PACKAGE / "examples", _papers()])}


def _papers() -> Path:
    installed = _PACKAGE / "theorems"
    return installed if installed.is_dir() else _PACKAGE.parent / "theorems"


def _refuse_sunken(document: dict[str, Any]) -> None:
    """TOML puts a line into the table above it, where a list of infected states makes no sense."""
    states = document.get("equations")
    for name, table in document.items():
        listed = table.get("infected") if isinstance(table, dict) else None
        first = listed[0] if isinstance(listed, list) and listed else None
        if isinstance(first, str) and isinstance(states, dict) and lookup(first, states) in states:
            cause = f"the infected states are listed inside [{name}]"
            raise InputError(cause, "move the line above the first table", f"{name}.infected")


def _script(path: Path) -> Study:
    try:
        names = runpy.run_path(str(path))
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f"line {frame.lineno}" for frame in frames if frame.filename == str(path)]
        cause = f"the script raised {type(error).__name__}: {error}"
        raise InputError(cause, "correct the script", lines[-1] if lines else "") from None
    model, claims = names.get("model"), names.get("claims", ())
    if not isinstance(model, Model):
        raise InputError("the script defines no model", "add model = epistab.Model(…)", "model")
    if not isinstance(claims, list | tuple) or not all(isinstance(c, Claim) for c in claims):
        raise InputError("this is no list of claims", "write claims = [epistab.Claim(…)]", "claims")
    named = [c if c.id else replace(c, id=f"claim-{k}") for k, c in enumerate(claims, 1)]
    if len({claim.id for claim in named}) < len(named):
        raise InputError("two claims share an id", "rename one", "claims")
    return Study(model, tuple(named), str(path))
