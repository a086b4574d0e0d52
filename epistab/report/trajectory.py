"""A trajectory, in each medium."""

from dataclasses import asdict
from typing import Any

from rich.console import RenderableType

from epistab.report.media import Rows, as_data, as_table, render
from epistab.report.text import number, plain, spaced, table
from epistab.simulation import Trajectory

_ROWS, _COLUMNS = 21, 4


@render.register
def _render(trajectory: Trajectory) -> RenderableType:
    count, work = len(trajectory.t), trajectory.statistics
    shown = sorted({round(k * (count - 1) / (_ROWS - 1)) for k in range(_ROWS)})
    parts: list[RenderableType] = []
    for first in range(0, len(trajectory.names), _COLUMNS):
        names = trajectory.names[first : first + _COLUMNS]
        columns = [trajectory.t, *(trajectory[name] for name in names)]
        parts.append(table(["t", *names], ([number(c[k]) for c in columns] for k in shown)))
    stiff = f", {work.implicit_steps} of them stiff" if work.implicit_steps else ""
    summary = f"Reached t = {number(trajectory.reached)} in {work.steps} steps{stiff}."
    if len(shown) < count:
        summary += f"\nThese are {len(shown)} of {count} samples: --csv and --json give them all."
    return spaced([*parts, plain(summary)])


@as_data.register
def _data(trajectory: Trajectory) -> Any:
    return {
        "t": trajectory.t.tolist(),
        "states": dict(zip(trajectory.names, trajectory.states.tolist(), strict=True)),
        "status": trajectory.status,
        "reached": trajectory.reached,
        "statistics": asdict(trajectory.statistics),
        "warnings": list(trajectory.warnings),
    }


@as_table.register
def _table(trajectory: Trajectory) -> Rows:
    rows = zip(trajectory.t.tolist(), *trajectory.states.tolist(), strict=True)
    return ["t", *trajectory.names], rows
