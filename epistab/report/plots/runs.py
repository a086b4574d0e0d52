"""Ensembles against time, and bifurcation diagrams."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from epistab.continuation import Bifurcation, Ensemble
from epistab.report.plots.figures import BLUE, ORANGE, chosen, draw, legend, literal, stacked
from epistab.report.plots.sweep import draw_branch
from epistab.report.runs import varied
from epistab.report.text import spread

_MOST_STATES, _MOST_LINES = 4, 300


@draw.register
def _ensemble(ensemble: Ensemble, states: Any = None) -> Figure:
    names = chosen(ensemble.names, states, _MOST_STATES)
    figure, axes = stacked(names, "time t")
    key, *others = varied(ensemble) or [""]
    levels = [values.get(key) for values in ensemble.sets]
    graded = not others and all(isinstance(x, int | float) for x in levels)
    shown = spread(len(ensemble), _MOST_LINES)
    for panel, name in zip(axes, names, strict=True):
        runs = ensemble[name].filled(np.nan)
        lines = LineCollection([np.column_stack([ensemble.t, runs[k]]) for k in shown], lw=0.9)
        if graded:
            lines.set(array=np.array(levels)[shown], cmap="viridis")
        else:
            lines.set(color=BLUE, alpha=max(0.08, len(shown) ** -0.5))
        panel.add_collection(lines)
        panel.autoscale_view()
        panel.set_xlim(0, ensemble.t[-1])
    if graded:
        figure.colorbar(lines, ax=axes, label=literal(key), aspect=35)
    if len(shown) < len(ensemble):
        axes[0].set_title(f"{len(shown)} of {len(ensemble)} runs")
    return figure


@draw.register
def _diagram(diagram: Bifurcation, states: Any = None) -> Figure:
    names = chosen(list(diagram.extremes), states, _MOST_STATES)
    figure, axes = stacked(names, diagram.parameter)
    kinds = (True, ".", BLUE, "extremes of the attractor"), (False, "x", ORANGE, "not settled")
    for panel, name in zip(axes, names, strict=True):
        counts, heights = list(map(len, diagram.extremes[name])), np.hstack(diagram.extremes[name])
        places, settled = np.repeat(diagram.values, counts), np.repeat(diagram.settled, counts)
        for wanted, marker, colour, label in kinds:
            if (kept := settled == wanted).any():
                panel.plot(places[kept], heights[kept], marker, color=colour, ms=3, label=label)
        if diagram.sweep:
            draw_branch(panel, diagram.sweep, name)
    legend(figure, columns=3)
    return figure
