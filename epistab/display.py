"""Gives each result a readable `print`, and mathematics or a table in Jupyter.

The layers that define results may not import `report`, so the methods are attached from here.
They import it only when they are called.
"""

from typing import Any

from epistab import analysis, continuation, simulation, spectrum
from epistab.model.claim import Claim, Study
from epistab.model.equilibrium import Coordinate, Equilibrium
from epistab.model.model import Model
from epistab.proof.result import Bounds, Result, Validity
from epistab.symbolic.equilibria import Equilibria, Point
from epistab.symbolic.formulas import EquilibriumFormulas
from epistab.symbolic.reproduction import NextGeneration

_ONE_LINE = Claim, Equilibrium, Point
"""Messages quote these, so their `str` stays as it is."""
RESULTS = (
    *_ONE_LINE, Model, Study, Result, Validity, Bounds,
    Equilibria, EquilibriumFormulas, NextGeneration, spectrum.Roots, spectrum.Stability,
    simulation.Trajectory, analysis.Analysis, analysis.Threshold, analysis.EquilibriumAnalysis,
    analysis.CrossCheck, analysis.FunctionalCheck,
    continuation.Sweep, continuation.Critical, continuation.DelayFormula, continuation.Chart,
    continuation.Bifurcation, continuation.Ensemble,
)  # fmt: skip


def _text(result: Any) -> str:
    from epistab.report.media import as_text

    return as_text(result)


def _markdown(result: Any) -> str:
    from epistab.report.notebook import as_markdown

    return as_markdown(result)


def _pretty(result: Any, printer: Any, cycle: bool) -> None:
    printer.text(_text(result))


def _starred(coordinate: Coordinate, printer: Any) -> str:
    from epistab.report.latex import math

    return math(coordinate)


def attach() -> None:
    """Give the methods to every kind of result, and have sympy typeset E1.S as S*."""
    Coordinate._latex = _starred
    kind: Any
    for kind in RESULTS:
        kind._repr_markdown_, kind._repr_pretty_ = _markdown, _pretty
        if kind not in _ONE_LINE:
            kind.__str__ = _text
