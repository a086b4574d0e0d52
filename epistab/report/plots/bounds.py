"""The monotone bounds, round by round."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from epistab.proof.result import Bounds
from epistab.report.plots.figures import BLUE, GREY, VERMILION, chosen, draw, legend, stacked


@draw.register
def _bounds(bounds: Bounds, states: Any = None) -> Figure:
    names = chosen(list(bounds.lower), states, 6)
    figure, axes = stacked(names, "round")
    for panel, name in zip(axes, names, strict=True):
        lower, upper = bounds.lower[name], bounds.upper[name]
        panel.fill_between(range(len(lower)), lower, upper, color=GREY, alpha=0.15, lw=0)
        panel.plot(upper, "v-", color=VERMILION, ms=4, lw=1, label="bound on limsup")
        panel.plot(lower, "^-", color=BLUE, ms=4, lw=1, label="bound on liminf")
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend(figure)
    return figure
