"""Finding and opening study files."""

import runpy
import traceback
from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path

from epistab.errors import InputError, located
from epistab.files.text import read_toml
from epistab.model import limits
from epistab.model.claim import Claim, Study
from epistab.model.document import read_study
from epistab.model.model import Model

_PACKAGE = Path(__file__).resolve().parent.parent


def load(path: str | Path) -> Study:
    """The study in a file.

    A TOML file's formulas are parsed, never evaluated. A `.py` file is run, with all your rights,
    and must define `model` and may define `claims`.
    """
    path = Path(path)
    with located(file=str(path)):
        try:
            with path.open("rb") as file:
                content = file.read(limits.FILE_BYTES + 1)
        except OSError as error:
            cause = f"the file cannot be read ({error.strerror})"
            raise InputError(cause, "give the path of a .toml or .py study file") from None
        if path.suffix == ".py":
            return _script(path)
        if len(content) > limits.FILE_BYTES:
            cause = f"the size of the file is above the limit of {limits.FILE_BYTES} bytes"
            raise InputError(cause, "split the study")
        with limits.deadline():
            document = read_toml(content)
        study = read_study(document, str(path))
        if not (study.model.states or study.claims):
            raise InputError("the table is empty", 'add a state, as in S = "b - d*S"', "equations")
        return study


def study_paths(paths: Iterable[str | Path] = ()) -> list[Path]:
    """The files meant: a folder stands for its `.toml` files, no path for the bundled papers."""
    found: list[Path] = []
    for path in [Path(path) for path in paths] or [_papers()]:
        if not path.exists():
            raise InputError("there is no such file or folder", "check the path", file=str(path))
        inside = _studies_in(path) if path.is_dir() else [path]
        if not inside:
            raise InputError("the folder holds no .toml file", "name a study file", file=str(path))
        found += inside
    return list(dict.fromkeys(found))


def bundled_studies() -> dict[str, Path]:
    """The examples and the papers that ship with epistab, by name."""
    return {p.stem: p for folder in (_PACKAGE / "examples", _papers()) for p in _studies_in(folder)}


def _papers() -> Path:
    installed = _PACKAGE / "theorems"
    return installed if installed.is_dir() else _PACKAGE.parent / "theorems"


def _studies_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*.toml") if path.is_file())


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
    named = [_named(claim, f"claim-{number}") for number, claim in enumerate(claims, 1)]
    if len({claim.id for claim in named}) < len(named):
        raise InputError("two claims share an id", "rename one", "claims")
    return Study(model, tuple(named), str(path))


def _named(claim: Claim, default: str) -> Claim:
    parts = {field.name: getattr(claim, field.name) for field in fields(claim)}
    return claim if claim.id else Claim(**{**parts, "id": default})
