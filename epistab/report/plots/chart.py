"""A stability chart, with its Hopf and threshold curves."""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from epistab.continuation import Chart
from epistab.report.plots.figures import BLACK, GREY, SKY, draw, legend, literal, panels
from epistab.report.text import counted, spread


@draw.register
def _chart(chart: Chart) -> Figure:
    figure, (axes,) = panels()
    (x, across), (y, up) = chart.axes.items()
    counts = np.unique(chart.unstable_roots.compressed())
    # Blue is stable, and the oranges darken with the count, so lightness alone tells them apart.
    shades = colormaps["Oranges"](np.linspace(0.15, 0.8, max((counts > 0).sum(), 2)))
    colours = [*[SKY] * int(0 in counts), *shades][: len(counts)]
    ranks = np.searchsorted(counts, chart.unstable_roots.filled(0))
    ranks[np.ma.getmaskarray(chart.unstable_roots)] = len(counts)
    ranks[chart.absent] = len(counts) + 1
    palette = ListedColormap([*colours, GREY, "white"])
    norm = BoundaryNorm(np.arange(palette.N + 1) - 0.5, palette.N)
    mesh = axes.pcolormesh(_edges(across), _edges(up), ranks.T, cmap=palette, norm=norm)
    mesh.set_rasterized(True)
    for curve in chart.curves:
        dashes, name = ("-", "Hopf curve") if curve.kind == "hopf" else ("--", "threshold")
        axes.plot(*curve.points.T, dashes, color=BLACK, lw=1.2, label=name)
    axes.set(xlabel=literal(x), ylabel=literal(y))
    axes.spines[:].set_visible(True)
    words = [counted(int(n), "unstable root") if n else "stable" for n in counts]
    words += ["undecided", "no equilibrium"]
    shown = [*spread(len(counts), 8), *(k for k in (len(counts), len(counts) + 1) if k in ranks)]
    keys = [Patch(facecolor=palette(k), edgecolor=GREY, label=words[k]) for k in shown]
    legend(figure, *keys, columns=3)
    return figure


def _edges(values: np.ndarray) -> np.ndarray:
    """The borders of cells round the values, which end where the values do."""
    if len(values) == 1:
        return values[0] + np.array([-0.01, 0.01]) * (abs(values[0]) or 1)
    return np.concatenate([values[:1], (values[:-1] + values[1:]) / 2, values[-1:]])
