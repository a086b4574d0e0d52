"""Plots, as a step apart from computing. This package imports matplotlib."""

from epistab.report.plots import (  # noqa: F401  (they register their figures)
    bounds,
    chart,
    functional,
    runs,
    spectrum,
    sweep,
    trajectory,
)
from epistab.report.plots.figures import image, plot

__all__ = ["image", "plot"]
