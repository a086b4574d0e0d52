"""Writing results: a file is replaced whole or not at all."""

import csv
import io
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from epistab.errors import InputError


def write_atomically(path: str | Path, content: str | bytes) -> None:
    """Write the file. If that fails or is interrupted, an existing file is left as it was."""
    write_together({Path(path): content.encode() if isinstance(content, str) else content})


def write_together(contents: Mapping[Path, bytes]) -> None:
    """Write each file in full beside its place, and only then move them all there."""
    drafts: dict[Path, Path] = {}
    try:
        for path, data in contents.items():
            with _writing(path):
                if path.exists() and not path.is_file():
                    path.write_bytes(data)  # a pipe or a device must not be replaced
                    continue
                drafts[path] = path.resolve().with_name(f".epistab-{secrets.token_hex(8)}")
                drafts[path].write_bytes(data)
                if path.exists():
                    shutil.copymode(path, drafts[path])
        for path, draft in drafts.items():
            with _writing(path):
                draft.replace(path.resolve())
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def write_csv(path: str | Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write a table. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    write_atomically(path, text.getvalue())


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = f"the file cannot be written ({error.strerror})"
        raise InputError(cause, "name a file in a writable folder", file=str(path)) from None


def _cell(value: Any) -> Any:
    runnable = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if runnable else value
