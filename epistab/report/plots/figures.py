"""What all plots share: the dispatch point, the colours and the formats."""

import io
from functools import singledispatch
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from epistab.errors import InputError

# Okabe and Ito's palette, which readers with the common colour-vision deficiencies tell apart.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK = COLOURS = (
    "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000",
)  # fmt: skip
GREY = "#888888"
_FORMATS = ("png", "svg", "pdf")


@singledispatch
def plot(result: Any) -> Figure:
    """The result as a matplotlib figure, which no window or global state holds."""
    raise TypeError(f"a {type(result).__name__} cannot be plotted")


def image(figure: Figure, path: str | Path) -> bytes:
    """The figure in the format that the path's suffix names."""
    content = io.BytesIO()
    figure.savefig(content, format=image_format(path), dpi=150)
    return content.getvalue()


def image_format(path: str | Path) -> str:
    """The format that a path's suffix names."""
    if (suffix := Path(path).suffix.lower()[1:]) not in _FORMATS:
        raise InputError(f"{path} names no plot format", "end it in .png, .svg or .pdf", "--plot")
    return suffix


def panels(count: int = 1, columns: int = 2) -> tuple[Figure, list[Any]]:
    """A figure with so many axes."""
    columns = min(count, columns)
    rows = -(-count // columns)
    figure = Figure(figsize=(1.5 + 5 * columns, 4.2 * rows), layout="constrained")
    axes = [figure.add_subplot(rows, columns, k + 1) for k in range(count)]
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def literal(text: str) -> str:
    """A user's text, which matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")
