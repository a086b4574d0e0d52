"""The rightmost real part along a sweep, and the branch of equilibria."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from epistab.continuation import Sweep
from epistab.report.plots.figures import (
    BLACK,
    BLUE,
    GREY,
    SKY,
    VERMILION,
    chosen,
    draw,
    legend,
    stacked,
)


@draw.register
def _sweep(sweep: Sweep, states: Any = None) -> Figure:
    branch = sweep.branch
    names = [] if states is None else chosen(list(branch.states), states)
    figure, (top, *others) = stacked(["rightmost real part", *names], sweep.parameter)
    shades = [
        top.axvspan(*span, color=SKY, alpha=0.2, lw=0, label="stable") for span in sweep.stable
    ]
    top.axhline(0, color=GREY, lw=0.6)
    top.plot(branch.values, branch.rightmost.real, color=BLUE, lw=1.5)
    top.set_xlim(*sweep.span)
    _mark(top, sweep, None)
    for axes, name in zip(others, names, strict=True):
        draw_branch(axes, sweep, name)
    legend(figure, *shades, columns=3)
    return figure


def draw_branch(axes: Any, sweep: Sweep, name: str) -> None:
    """One coordinate of the equilibrium: solid where it is stable, and dashed elsewhere."""
    branch = sweep.branch
    stable = branch.unstable_roots.filled(-1) == 0
    for where, dashes, word in ((stable, "-", "stable"), (~stable, "--", "not stable")):
        if np.isfinite(heights := np.where(where, branch.states[name], np.nan)).any():
            label = f"equilibrium, {word}"
            axes.plot(branch.values, heights, dashes, color=BLACK, lw=1, label=label)
    _mark(axes, sweep, name)


def _mark(axes: Any, sweep: Sweep, name: str | None) -> None:
    """The critical values, at this coordinate or else at zero."""
    kinds = list(dict.fromkeys(critical.kind for critical in sweep.critical))
    for kind, marker in zip(kinds, "osD^v<>PX", strict=False):
        alike = [critical for critical in sweep.critical if critical.kind == kind]
        heights = [critical.state[name] if name else 0 for critical in alike]
        style = {"color": VERMILION, "mfc": "white", "ms": 6, "label": kind.replace("hopf", "Hopf")}
        axes.plot([critical.value for critical in alike], heights, marker, **style)
