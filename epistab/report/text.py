"""Pieces that the terminal renderings share."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from rich import box
from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from epistab.errors import InputError
from epistab.model.printing import spell

_LONGEST, _COLUMNS = 700, 4
_UNNAMED = re.compile(r"(`E\[[^`]*`)\.(\w+|`[^`]*`)(?=([*/^])?)")
Column = tuple[str, Any]


def plain(text: str, style: str = "") -> Text:
    """Text with no markup, and none of the control characters that a terminal would obey."""
    return Text("".join(c if c.isprintable() or c == "\n" else " " for c in text), style=style)


def formula(expression: sp.Basic) -> str:
    """The formula as a study file spells it, or else as sympy does."""
    if isinstance(expression, sp.MatrixBase):
        return "\n".join(f"[{', '.join(map(formula, row))}]" for row in expression.tolist())
    try:
        return spell(expression)
    except InputError:
        return str(expression).replace("**", "^")


def starred(text: str) -> str:
    """The text with S* for each coordinate, if it reads just one equilibrium that has no name.

    >>> starred("k*`E[I > 0]`.S*`E[I > 0]`.I - 1")
    'k*(S*)*I* - 1'
    """
    if len({match[1] for match in _UNNAMED.finditer(text)}) != 1:
        return text
    return _UNNAMED.sub(lambda match: f"({match[2]}*)" if match[3] else f"{match[2]}*", text)


def brief(expression: sp.Basic) -> str:
    """The formula, unless it is too long to read."""
    text = starred(formula(expression))
    return text if len(text) <= _LONGEST else f"{len(text)} characters: see --json"


def is_brief(expression: sp.Basic) -> bool:
    """Whether the formula is short enough to read."""
    return len(starred(formula(expression))) <= _LONGEST


@dataclass(frozen=True)
class Slope:
    """The left side of an equation, as a part of a `Line`."""

    name: str
    formula: sp.Expr

    def __str__(self) -> str:
        return f"{self.name}'"


class Line(Text):
    """Text, formulas and statements in a row. A notebook typesets the last two."""

    def __init__(self, *parts: Any, style: str = "") -> None:
        spelt = (
            brief(part) if isinstance(part, sp.Basic) else starred(str(part)) for part in parts
        )
        super().__init__(plain("".join(spelt)).plain, style)
        self.parts = parts


class Picture(Text):
    """Lines of characters that must stay aligned."""

    def __init__(self, text: str) -> None:
        super().__init__(plain(text).plain)


def number(value: complex | None, digits: int = 7) -> str:
    """A real number, or a complex one with its conjugate."""
    if value is None:
        return "none"
    return f"{value.real + 0:.{digits}g}" + (
        f" ± {abs(value.imag):.{digits}g}i" if value.imag else ""
    )


def coordinates(state: dict[str, float]) -> str:
    """An equilibrium's coordinates on one line. Many go without spaces, to wrap in pairs."""
    equals = " = " if len(state) <= 3 else "="
    return ", ".join(f"{name}{equals}{number(value)}" for name, value in state.items())


def counted(count: int, noun: str) -> str:
    """So many of a noun with a regular plural."""
    return f"{count} {noun}{'s' * (count != 1)}"


def spread(count: int, most: int) -> list[int]:
    """At most so many evenly spread indices of a range, with both its ends."""
    return sorted({round(k * (count - 1) / (most - 1)) for k in range(most * bool(count))})


def notes(lines: Iterable[str]) -> list[Text]:
    """Each note as a sentence."""
    return [plain(f"Note: {line.rstrip('.')}.") for line in lines]


def facts(pairs: Iterable[tuple[str | Text, str | Text]]) -> Table:
    """Labels, each with a text that wraps beside it."""
    grid = Table.grid(padding=(0, 1))
    grid.add_column(overflow="fold", max_width=30)
    grid.add_column(overflow="fold")
    for label, text in pairs:
        grid.add_row(_cell(label), _cell(text))
    return grid


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> Table:
    """A table with right-aligned columns."""
    result = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name in header:
        result.add_column(plain(name), justify="right", overflow="fold")
    for row in rows:
        result.add_row(*map(_cell, row))
    return result


def sampled_tables(
    first: Column | None, columns: Sequence[Column], noun: str, most: int = 21
) -> list[RenderableType]:
    """Evenly chosen rows, in as many tables as 80 columns need. Each starts with `first`."""
    count = len((first or columns[0])[1])
    shown, parts = spread(count, most), list[RenderableType]()
    for k in range(0, len(columns), _COLUMNS):
        names, series = zip(*filter(None, [first]), *columns[k : k + _COLUMNS], strict=True)
        parts.append(table(names, ([_entry(x[row]) for x in series] for row in shown)))
    if len(shown) < count:
        parts.append(plain(f"These are {len(shown)} of {count} {noun}."))
    return parts


def _entry(value: Any) -> str:
    return value if isinstance(value, str) else number(None if value is np.ma.masked else value)


def _cell(content: Any) -> Text:
    return content if isinstance(content, Text) else plain(str(content))


def section(title: str, *parts: RenderableType) -> Group:
    """A heading over indented parts."""
    return Group(plain(title, "bold"), Padding(Group(*parts), (0, 0, 0, 2), expand=False))


def spaced(parts: Iterable[RenderableType]) -> Group:
    """The parts with an empty line between them."""
    return Group(*[item for part in parts for item in ("", part)][1:])
