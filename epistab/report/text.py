"""Pieces that the terminal renderings share."""

from collections.abc import Iterable, Sequence
from typing import Any

import sympy as sp
from rich import box
from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from epistab.errors import InputError
from epistab.model.printing import spell

_LONGEST = 700


def plain(text: str, style: str = "") -> Text:
    """Text with no markup, and none of the control characters that a terminal would obey."""
    return Text("".join(c if c.isprintable() or c == "\n" else " " for c in text), style=style)


def formula(expression: sp.Basic) -> str:
    """The formula as a study file spells it, or else as sympy does."""
    try:
        return spell(expression)
    except InputError:
        return str(expression)


def brief(expression: sp.Basic) -> str:
    """The formula, unless it is too long to read."""
    text = formula(expression)
    return text if len(text) <= _LONGEST else f"{len(text)} characters: see --json"


class Line(Text):
    """Text, formulas and statements in a row. A notebook typesets the last two."""

    def __init__(self, *parts: Any, style: str = "") -> None:
        spelt = (brief(part) if isinstance(part, sp.Basic) else str(part) for part in parts)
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
    result = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in header:
        result.add_column(plain(name), justify="right", overflow="fold")
    for row in rows:
        result.add_row(*map(_cell, row))
    return result


def _cell(content: Any) -> Text:
    return content if isinstance(content, Text) else plain(str(content))


def section(title: str, *parts: RenderableType) -> Group:
    """A heading over indented parts."""
    return Group(plain(title, "bold"), Padding(Group(*parts), (0, 0, 0, 2), expand=False))


def spaced(parts: Iterable[RenderableType]) -> Group:
    """The parts with an empty line between them."""
    return Group(*[item for part in parts for item in ("", part)][1:])
