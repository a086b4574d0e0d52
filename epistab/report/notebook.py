"""What `render` lays out for a terminal, as Markdown with mathematics for Jupyter."""

import html
import re
from collections.abc import Iterator
from typing import Any

import sympy as sp
from rich.console import Group
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from epistab.model.statements import Both, Comparison, Either, Statement
from epistab.report.latex import math
from epistab.report.media import render
from epistab.report.text import Line, Picture, Slope, brief, is_brief, plain

_RELATIONS = {"<": r"\lt", "<=": r"\le", "=": "=", "!=": r"\ne", ">=": r"\ge", ">": r"\gt"}


def as_markdown(result: Any) -> str:
    """The result for a notebook. Users' text in it stays text."""
    return "\n\n".join(filter(None, _blocks(render(result))))


def _blocks(part: Any) -> Iterator[str]:
    if isinstance(part, Group):
        yield from (block for member in part.renderables for block in _blocks(member))
    elif isinstance(part, Padding):
        yield from _blocks(part.renderable)
    elif isinstance(part, Picture):
        yield f"<pre>{_unpaired(html.escape(part.plain))}</pre>"
    elif isinstance(part, Table):
        yield _table(part)
    else:
        yield _inline(part)


def _table(table: Table) -> str:
    rows = [list(map(_inline, row)) for row in zip(*(c.cells for c in table.columns), strict=True)]
    if not table.show_header:
        return "<br>\n".join(f"{_label(label)}{text}" for label, text in rows)
    header = [_inline(column.header) for column in table.columns]
    lines = header, ["--:"] * len(header), *rows
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _label(label: str) -> str:
    """A word stands apart from what it labels, and the left side of an equation does not."""
    return f"{label} " if label.endswith("=") else f"<i>{label}</i>&emsp;" if label else "&emsp;"


def _inline(text: Any) -> str:
    if isinstance(text, Line):
        return "".join(map(_part, text.parts))
    text = text if isinstance(text, Text) else plain(text)
    bold = any("bold" in str(style) for style in (text.style, *(s.style for s in text.spans)))
    words = re.sub("  +", "&emsp;", _escaped(text.plain.strip()))
    return f"<b>{words}</b>" if bold and words else words


def _part(part: Any) -> str:
    if isinstance(part, Both | Either):
        members = (f"({_part(m)})" if isinstance(m, Either) else _part(m) for m in part.members)
        return (" and " if isinstance(part, Both) else " or ").join(members)
    if isinstance(part, Comparison) and is_brief(part.left) and is_brief(part.right):
        return _typeset(f"{math(part.left)} {_RELATIONS[part.relation]} {math(part.right)}")
    if isinstance(part, Statement):
        return f"<code>{_escaped(str(part))}</code>"
    if isinstance(part, sp.Basic):
        return _typeset(math(part)) if is_brief(part) else brief(part)
    return _part(part.formula) if isinstance(part, Slope) else _escaped(str(part))


def _typeset(tex: str) -> str:
    """A bar would end a table's cell, and an angle might open a tag."""
    for character, command in (("|", r"\vert "), ("<", r"\lt "), (">", r"\gt ")):
        tex = tex.replace(character, command)
    return rf"$\displaystyle {tex}$"


def _escaped(text: str) -> str:
    inert = re.sub(r"[&<>*_`\[\]|#~!]|^[-+](?= )", lambda c: f"&#{ord(c[0])};", plain(text).plain)
    return _unpaired(inert).replace("\n", "<br>")


def _unpaired(text: str) -> str:
    """Alone in a tag, a dollar or a backslash cannot open a formula."""
    return re.sub(r"[$\\]", lambda c: f"<span>&#{ord(c[0])};</span>", text)
