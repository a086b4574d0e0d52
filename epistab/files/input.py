"""What reading any file takes: finding it, a limit on its size, and its encoding."""

import json
import re
from collections.abc import Iterable
from pathlib import Path

from epistab.errors import InputError

_LETTER = rb"[\xc1-\xd6\xd8-\xf6\xf8-\xf9]"
"""Greek in one of Windows' code pages, and accented Latin in the other."""


def files_meant(paths: Iterable[Path], suffix: str, fix: str) -> list[Path]:
    """The paths, with each folder standing for its visible files that have this suffix."""
    found = []
    for path in paths:
        if not path.exists():
            raise InputError("there is no such file or folder", "check the path", file=str(path))
        inside = [p for p in path.iterdir() if _is_listed(p, suffix)] if path.is_dir() else [path]
        if not inside:
            raise InputError(f"the folder holds no {suffix} file", fix, file=str(path))
        found += sorted(inside)
    return found


def read_bytes(path: Path, limit: int, fix: str) -> bytes:
    """The content of a file, of which no more than the limit is ever read."""
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"the file cannot be read ({error.strerror})", fix) from None
    if len(content) > limit:
        cause = f"the size of the file is above the limit of {limit // 10**6} MB"
        raise InputError(cause, f"make it smaller, or {fix}")
    return content


def decoded(content: bytes) -> tuple[str, str]:
    """The text with Unix line ends, and the encoding in which it was saved."""
    encoding: str = json.detect_encoding(content)  # by a byte-order mark, or by its zero bytes
    text = _decoded_as(content, encoding)
    if text is None and encoding == "utf-8":
        encoding = _code_page(content)
        text = _decoded_as(content, encoding)
    if text is None or "\0" in text:
        raise InputError("this is not UTF-8 text, nor UTF-16", "save it as plain text in UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a"), encoding


def _is_listed(path: Path, suffix: str) -> bool:
    """macOS leaves a hidden binary twin, ._NAME, beside each file that it archives."""
    return path.suffix.lower() == suffix and not path.name.startswith(".") and path.is_file()


def _decoded_as(content: bytes, encoding: str) -> str | None:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return None


def _code_page(content: bytes) -> str:
    """Windows' Greek page if most high letters in formulas lie in no word; else its Western one.

    The two agree on the signs that formulas use, so the choice affects names and free text only.
    """
    formulas = re.sub(rb"(?m)#.*|^[ \t]*+(?:title|source|note|id)\b.*", b"", content)
    in_words = re.findall(rb"(?<=[A-Za-z])%b|%b(?=[a-z]{2})" % (_LETTER, _LETTER), formulas)
    return "cp1253" if len(re.findall(_LETTER, formulas)) > 2 * len(in_words) else "cp1252"
