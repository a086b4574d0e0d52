"""Varying parameters: critical values, stability charts, bifurcation diagrams and ensembles."""

from epistab.continuation.charts import Chart, chart
from epistab.continuation.critical import Critical
from epistab.continuation.curves import Curve
from epistab.continuation.diagrams import Bifurcation, bifurcation
from epistab.continuation.ensembles import Ensemble, ensemble
from epistab.continuation.formula import DelayFormula
from epistab.continuation.sweeps import Branch, Sweep, sweep

__all__ = [
    "Bifurcation",
    "Branch",
    "Chart",
    "Critical",
    "Curve",
    "DelayFormula",
    "Ensemble",
    "Sweep",
    "bifurcation",
    "chart",
    "ensemble",
    "sweep",
]
