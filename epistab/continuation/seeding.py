"""Starting a family from the exact equilibria at a few points."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from epistab.continuation.family import Family
from epistab.continuation.program import program
from epistab.model.equilibrium import Equilibrium
from epistab.model.model import Model
from epistab.model.statements import Comparison
from epistab.spectrum.characteristic import Characteristic
from epistab.symbolic.equilibria import Point, equilibria, select

Spans = Mapping[sp.Symbol, tuple[float, float]]

# Places in the box, as shares of its sides. They avoid round numbers, where models degenerate.
_PROBES = ((0.4871, 0.5309), (0.0213, 0.9677), (0.9781, 0.0319))
_FURTHER = tuple((k * 0.7549 % 1, k * 0.5698 % 1) for k in range(1, 13))
_CORNERS = ((1e-3, 1e-3), (1e-3, 1), (1, 1e-3), (1, 1))


def seeded(equilibrium: Equilibrium, spans: Spans) -> Family:
    """The family over a box of parameters."""
    model = equilibrium.model
    found: list[Point] = []
    matched: Point | None = None
    costly = len(model.states) > 8
    for number, shares in enumerate(_PROBES if costly else _PROBES + _FURTHER):
        if matched and (costly or number >= len(_PROBES)):
            break
        there = model.with_values(_place(spans, shares))
        if all(_holds(constraint, there) for constraint in model.system.constraints):
            there.numbers()
            matched = matched or next(iter(select(equilibrium.of(there))), None)
            found += equilibria(there)
    if matched:
        Characteristic(matched)  # refuses what cannot be linearised
    samples = [{**model.values, **_place(spans, shares)} for shares in _PROBES + _CORNERS]
    formulas = program(equilibrium, found[0].model if found else model, samples)
    return Family(equilibrium, tuple(spans), formulas, *_seeds(found, model))


def _place(spans: Spans, shares: Sequence[float]) -> dict[sp.Symbol, sp.Expr]:
    sides = zip(spans.items(), shares, strict=False)
    return {
        p: sp.Rational(f"{low + share * (high - low):.15g}") for (p, (low, high)), share in sides
    }


def _holds(constraint: Comparison, model: Model) -> bool:
    gap = (constraint.left - constraint.right).xreplace(model.values)
    return not gap.is_number or bool(sp.Rel(gap, 0, constraint.relation))


def _seeds(found: Sequence[Point], model: Model) -> tuple[Any, Any]:
    """Starts for Newton's method, at and around the known states, and the states' typical sizes."""
    states = [list(point.state.values()) for point in found]
    known = np.unique(np.array(states or [[1.0] * len(model.states)]), axis=0)[::-1]
    typical = np.where(abs(known).max(axis=0) > 0, abs(known).max(axis=0), abs(known).max() or 1)
    filled = np.where(known == 0, typical, known)[(known == 0).any(axis=1)][:2] / 2
    spread = [typical * share for share in (4, 0.2, 0.04, 0.002)]
    if any(model.ranges[name].lower < 0 for name in model.state_names):
        spread.append(-2 * typical)
    return np.vstack([known, filled, *spread]), typical
