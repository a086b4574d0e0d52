"""Critical values along one parameter, and stability charts over two."""

from epistab.continuation.charts import Chart, chart
from epistab.continuation.critical import Critical
from epistab.continuation.curves import Curve
from epistab.continuation.formula import DelayFormula
from epistab.continuation.sweeps import Branch, Sweep, sweep

__all__ = ["Branch", "Chart", "Critical", "Curve", "DelayFormula", "Sweep", "chart", "sweep"]
