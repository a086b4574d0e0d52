"""A functional along a trajectory, over its derivative."""

from matplotlib.figure import Figure

from epistab.analysis import FunctionalCheck
from epistab.report.plots.figures import BLACK, BLUE, GREY, ORANGE, draw, legend, stacked
from epistab.report.text import spread


@draw.register
def _functional(check: FunctionalCheck) -> Figure:
    figure, (top, bottom) = stacked(["functional V", "dV/dt"], "time t")
    top.plot(check.t, check.value, color=BLUE, lw=1.5)
    bottom.axhline(0, color=GREY, lw=0.6)
    bottom.plot(check.t, check.derivative, color=BLUE, lw=1.5, label="symbolic derivative")
    dots = spread(len(check.t), 81)
    style = {"color": BLACK, "mfc": "none", "ms": 4, "mew": 0.8, "label": "numerical slope"}
    bottom.plot(check.t[dots], check.slope[dots], "o", **style)
    half = check.t[1] / 2
    shades = [
        axes.axvspan(low - half, high + half, color=ORANGE, alpha=0.25, lw=0, label="V increases")
        for low, high in check.increasing
        for axes in (top, bottom)
    ]
    top.set_xlim(0, check.t[-1])
    legend(figure, *shades)
    return figure
