"""A trajectory, in each medium."""

from dataclasses import asdict
from typing import Any

from rich.console import RenderableType

from epistab.report.media import Rows, as_data, as_table, render
from epistab.report.text import number, plain, sampled_tables, spaced
from epistab.simulation import Trajectory


@render.register
def _render(trajectory: Trajectory) -> RenderableType:
    work, columns = trajectory.statistics, [(x, trajectory[x]) for x in trajectory.names]
    stiff = f", {work.implicit_steps} of them stiff" if work.implicit_steps else ""
    summary = f"Reached t = {number(trajectory.reached)} in {work.steps} steps{stiff}."
    return spaced([*sampled_tables(("t", trajectory.t), columns, "samples"), plain(summary)])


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
