"""Finding and opening certificates."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from epistab.errors import InputError

MAXIMUM_BYTES = 50_000_000
_FIX = "give a certificate written by epistab verify --certificates DIR"


def certificate_paths(paths: Iterable[Path]) -> list[Path]:
    """The files meant: a folder stands for its `.json` files."""
    found = []
    for path in paths:
        inside = sorted(path.glob("*.json")) if path.is_dir() else [path]
        if not inside:
            raise InputError("the folder holds no .json file", _FIX, file=str(path))
        found += inside
    return found


def read_certificate(path: Path) -> Any:
    """The JSON in a file. Whether it proves anything is for the checker to say."""
    try:
        with path.open("rb") as file:
            content = file.read(MAXIMUM_BYTES + 1)
        if len(content) > MAXIMUM_BYTES:
            raise InputError(f"the file is larger than {MAXIMUM_BYTES // 10**6} MB", _FIX)
        return json.loads(content)
    except OSError as error:
        raise InputError(f"the file cannot be read ({error.strerror})", _FIX) from None
    except (ValueError, RecursionError) as error:
        raise (
            error
            if isinstance(error, InputError)
            else InputError(f"this is not JSON: {error}", _FIX)
        ) from None
