"""Reads an ensemble's sets of values from a table, as spreadsheets save it."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from epistab.errors import InputError, located, suggestion
from epistab.files.input import decoded, read_bytes
from epistab.model import limits
from epistab.model.model import Model
from epistab.model.names import lookup, unquoted
from epistab.model.syntax import comma_fix


def read_sets(path: Path, model: Model) -> Iterator[dict[str, float | str]]:
    """Each line's values, by the names on the first line. Empty lines and columns are skipped."""
    known = [*(symbol.name for symbol in model.parameters), *model.state_names, *model.kernels]
    with located(file=str(path)):
        text, _ = decoded(read_bytes(path, limits.SETS_BYTES, "name a CSV file"))
        rows = _rows(text)
        line, header = next(rows, (1, {}))
        with located(f"line {line}"):
            _check_names(header.values(), known)
        for line, cells in rows:
            if cells.keys() != header.keys():
                fix = "give each column a name, and each name one value, with a point in a decimal"
                raise InputError("the values do not match the names", fix, f"line {line}")
            yield {name: _value(cells[column], line) for column, name in header.items()}


def _rows(text: str) -> Iterator[tuple[int, dict[int, str]]]:
    """The number of each line that holds something, and its cells by column."""
    first = text.lstrip("\n ").partition("\n")[0]
    delimiter = next((mark for mark in ",;\t" if mark in first), ",")
    text = re.sub(r"\Asep=.(?=\n)", "", text)  # how Excel is told the delimiter
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            if cells := {column: cell.strip() for column, cell in enumerate(row) if cell.strip()}:
                yield reader.line_num, cells
    except csv.Error as error:
        cause = f"this is not CSV ({error})"
        raise InputError(cause, "close each quote", f"line {reader.line_num}") from None


def _check_names(names: Iterable[str], known: Collection[str]) -> None:
    seen = set()
    for name in (lookup(unquoted(name), known) for name in names):
        if name not in known:
            fix = suggestion(name, known, f"begin the file with some of {', '.join(known)}")
            raise InputError(f"{name} is no parameter, state or kernel of the model", fix)
        if name in seen:
            raise InputError(f"{name} is given twice", "remove one of the two columns")
        seen.add(name)


def _value(cell: str, line: int) -> float | str:
    """A plain number needs no parser."""
    try:
        return float(cell)
    except ValueError:
        if "(" not in cell and (fix := comma_fix(cell)):
            raise InputError(f"{cell} is no number", fix, f"line {line}") from None
        return cell
