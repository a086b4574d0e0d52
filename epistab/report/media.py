"""The dispatch points: the terminal, JSON and CSV. Plots have theirs in `plots`."""

import io
import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import singledispatch
from typing import Any

import sympy as sp
from rich.console import Console, RenderableType
from rich.text import Text

from epistab.report.text import formula

Rows = tuple[Sequence[str], Iterable[Sequence[Any]]]


@singledispatch
def render(result: Any) -> RenderableType:
    """The result for a terminal of 80 columns."""
    raise TypeError(f"a {type(result).__name__} cannot be rendered")


@singledispatch
def as_table(result: Any) -> Rows:
    """The result as a header and rows."""
    raise TypeError(f"a {type(result).__name__} is no table")


@singledispatch
def as_data(result: Any) -> Any:
    """The result in JSON's types. Formulas become text, and a number that is not finite None."""
    if result is None or isinstance(result, str | int):
        return result
    if isinstance(result, float):
        return result if math.isfinite(result) else None
    if isinstance(result, complex):
        return {"re": as_data(result.real), "im": as_data(result.imag)}
    if isinstance(result, sp.Basic):
        return formula(result)
    if isinstance(result, Mapping):
        return {key: as_data(value) for key, value in result.items()}
    if hasattr(result, "tolist"):
        return as_data(result.tolist())
    return [as_data(item) for item in result]


def as_json(result: Any) -> str:
    """The result as strict JSON."""
    return json.dumps(as_data(result), allow_nan=False)


def console(stderr: bool = False) -> Console:
    """A console that takes all text literally, since it may be a user's."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def show(result: Any) -> None:
    """Print the result on standard output."""
    print_trimmed(render(result))


def print_trimmed(renderable: RenderableType) -> None:
    """Print without the spaces with which rich pads each line, so that it pastes well."""
    terminal = console()
    for line in _lines(renderable, terminal):
        terminal.print(line, soft_wrap=True)


def as_text(result: Any) -> str:
    """The result in 80 columns, with no colour."""
    page = Console(file=io.StringIO(), width=80, force_jupyter=False, legacy_windows=False)
    return "\n".join(line.plain for line in _lines(render(result), page))


def _lines(renderable: RenderableType, terminal: Console) -> Iterator[Text]:
    for segments in terminal.render_lines(renderable, pad=False):
        line = Text.assemble(*((segment.text, segment.style or "") for segment in segments))
        line.rstrip()
        yield line
