"""Results for people and for programs.

Each medium has one function that dispatches on the result's type, and each kind of result has one
module that registers with them. Importing this package registers them all.
"""

from epistab.report import analysis, chart, roots, sweep, trajectory, verdicts
from epistab.report.media import as_data, as_json, as_table, render, show

__all__ = [
    "analysis",
    "as_data",
    "as_json",
    "as_table",
    "chart",
    "render",
    "roots",
    "show",
    "sweep",
    "trajectory",
    "verdicts",
]
