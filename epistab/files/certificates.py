"""Finding and opening certificates."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from epistab.errors import InputError
from epistab.files.input import files_meant, read_bytes
from epistab.model import limits

_FIX = "give a certificate written by epistab verify --certificates DIR"


def certificate_paths(paths: Iterable[Path]) -> list[Path]:
    """The files meant: a folder stands for its `.json` files."""
    return files_meant(paths, ".json", _FIX)


def read_certificate(path: Path) -> Any:
    """The JSON in a file. Whether it proves anything is for the checker to say."""
    content = read_bytes(path, limits.CERTIFICATE_BYTES, _FIX)
    try:
        return json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not JSON: {error}", _FIX) from None
