"""What all plots share: the dispatch point, the colours and the formats."""

import io
from collections.abc import Sequence
from functools import singledispatch
from inspect import signature
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from epistab.errors import InputError
from epistab.simulation.trajectory import position

# Okabe and Ito's palette, which readers with the common colour-vision deficiencies tell apart.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK = COLOURS = (
    "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000",
)  # fmt: skip
GREY = "#888888"
_FORMATS = ("png", "svg", "pdf")


class Plot(Figure):
    """A figure that a notebook displays without pyplot."""

    def _repr_png_(self) -> bytes:
        content = io.BytesIO()
        self.savefig(content, format="png", dpi=80)
        return content.getvalue()


@singledispatch
def draw(result: Any, **options: Any) -> Figure:
    """Each kind of result registers its figure here."""
    fix = "pass a result of simulate, roots, stability, analyze, sweep, chart or the like"
    raise InputError(f"a {type(result).__name__} cannot be plotted", fix)


def plot(result: Any, **options: Any) -> Figure:
    """The result as a matplotlib figure, which no window or global state holds.

    `states=[…]` chooses the states to draw, and `phase=(x, y)` draws a trajectory's phase portrait.
    """
    drawing = draw.dispatch(type(result))
    options = {name: value for name, value in options.items() if value is not None}
    _, *known = signature(drawing).parameters
    for name in (name for name in options if name not in known and known != ["options"]):
        fix = f"use {' or '.join(known)}" if known else "leave it out"
        raise InputError(f"the plot of a {type(result).__name__} has no option {name}", fix)
    return drawing(result, **options)


def image(figure: Figure, path: str | Path) -> bytes:
    """The figure in the format that the path's suffix names."""
    content = io.BytesIO()
    figure.savefig(content, format=image_format(path), dpi=150)
    return content.getvalue()


def image_format(path: str | Path) -> str:
    """The format that a path's suffix names."""
    if (suffix := Path(path).suffix.lower()[1:]) not in _FORMATS:
        raise InputError(f"{path} names no plot format", "end it in .png, .svg or .pdf")
    return suffix


def panels(count: int = 1, columns: int = 2) -> tuple[Figure, list[Any]]:
    """A figure with so many axes."""
    columns = min(count, columns)
    rows = -(-count // columns)
    figure = Plot(figsize=(1.5 + 5 * columns, 4.2 * rows), layout="constrained")
    return figure, [_bare(figure.add_subplot(rows, columns, k + 1)) for k in range(count)]


def stacked(labels: Sequence[str], across: str) -> tuple[Figure, list[Any]]:
    """A figure with axes for each label, one above another on the same scale."""
    height = min(1.8 + 1.5 * len(labels), 60)
    figure = Plot(figsize=(6.5, max(height, 4.2)), layout="constrained")
    axes = list(figure.subplots(len(labels), sharex=True, squeeze=False)[:, 0])
    for panel, label in zip(axes, labels, strict=True):
        _bare(panel).set_ylabel(literal(label))
    axes[-1].set_xlabel(literal(across))
    figure.align_ylabels()
    return figure, axes


def _bare(axes: Any) -> Any:
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def legend(figure: Figure, *more: Any, columns: int = 4) -> None:
    """One legend under the figure, with each label once."""
    artists = [*more, *(line for axes in figure.axes for line in axes.lines)]
    named = {str(artist.get_label()): artist for artist in artists}
    named = {name: artist for name, artist in named.items() if not name.startswith("_")}
    if named:
        place: Any = {"loc": "outside lower center", "ncols": columns, "frameon": False}
        figure.legend(named.values(), named, **place)


def chosen(names: Sequence[str], states: Any, most: int | None = None) -> list[str]:
    """The names of the states asked for, or else the first few."""
    if states is None:
        return list(names[:most])
    asked = states if isinstance(states, list | tuple) else [states]
    if not asked:
        raise InputError("the list of states is empty", "name one, or leave the list out")
    return [names[position(state, names)] for state in asked]


def literal(text: str) -> str:
    """A user's text, which matplotlib must not read as mathematics."""
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")
