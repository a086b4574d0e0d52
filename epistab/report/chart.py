"""A stability chart, in each medium."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from rich.console import RenderableType

from epistab.continuation import Chart
from epistab.report.media import Rows, as_data, as_table, render
from epistab.report.text import Picture, counted, number, plain, spaced, spread, table

_COLUMNS, _ROWS = 64, 20


@render.register
def _render(chart: Chart) -> RenderableType:
    (x, across), (y, up) = chart.axes.items()
    heading = f"Unstable roots on a {len(across)} × {len(up)} grid of {x} and {y}, not certified"
    kinds = Counter(curve.kind.replace("hopf", "Hopf") for curve in chart.curves)
    curves = " and ".join(counted(count, f"{kind} curve") for kind, count in kinds.items())
    ending = f"Traced {curves}." if curves else "No boundary curve crosses the grid."
    census = table(["mark", "unstable roots", "points"], _census(chart))
    return spaced([plain(heading, "bold"), Picture("\n".join(_map(chart))), census, plain(ending)])


def _mark(count: int | None, absent: bool = False) -> str:
    if count is None:
        return " " if absent else "?"
    return "." if count == 0 else str(count) if count < 10 else "+"


def _map(chart: Chart) -> Iterator[str]:
    """Evenly chosen points of the grid, with the first parameter running across."""
    (x, across), (y, up) = chart.axes.items()
    columns, rows = spread(len(across), _COLUMNS), spread(len(up), _ROWS)
    wide = _COLUMNS // len(columns) if len(columns) > 10 else 6
    yield f"{y[:70]:>11}"
    for j in reversed(rows):
        cells = zip(
            chart.unstable_roots[columns, j].tolist(), chart.absent[columns, j], strict=True
        )
        yield f"{number(up[j], 4):>11} |" + "".join(_mark(*cell) * wide for cell in cells)
    width, first, last = wide * len(columns), number(across[0], 4), number(across[-1], 4)
    yield " " * 12 + "+" + "-" * width
    yield " " * 13 + first + f" {x[:40]} ".center(width - len(first) - len(last)) + last


def _census(chart: Chart) -> Iterator[tuple[str, Any, int]]:
    counts, points = np.unique(chart.unstable_roots.compressed(), return_counts=True)
    for count, number_of in zip(counts.tolist(), points.tolist(), strict=True):
        if count < 10:
            yield _mark(count), count or "0, stable", number_of
    others = (
        ("+", "10 or more", points[counts >= 10].sum()),
        ("?", "undecided", np.ma.count_masked(chart.unstable_roots) - chart.absent.sum()),
        ("blank", "no equilibrium", chart.absent.sum()),
    )
    yield from (row for row in others if row[2])


@as_data.register
def _data(chart: Chart) -> Any:
    return {
        "axes": as_data(chart.axes),
        "unstable_roots": chart.unstable_roots.tolist(),
        "undecided": np.argwhere(np.ma.getmaskarray(chart.unstable_roots) & ~chart.absent).tolist(),
        "curves": [as_data(vars(curve)) for curve in chart.curves],
    }


@as_table.register
def _table(chart: Chart) -> Rows:
    first, second = (axis.tolist() for axis in chart.axes.values())
    rows = (
        (x, y, count, not absent)
        for x, counts, gaps in zip(first, chart.unstable_roots, chart.absent, strict=True)
        for y, count, absent in zip(second, counts.tolist(), gaps.tolist(), strict=True)
    )
    return [*chart.axes, "unstable_roots", "exists"], rows
