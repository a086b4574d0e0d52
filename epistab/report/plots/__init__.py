"""Plots, as a step apart from computing. This package imports matplotlib."""

from epistab.report.plots import bounds, chart, spectrum, sweep, trajectory
from epistab.report.plots.figures import image, plot
from epistab.report.plots.trajectory import phase_portrait

__all__ = ["bounds", "chart", "image", "phase_portrait", "plot", "spectrum", "sweep", "trajectory"]
