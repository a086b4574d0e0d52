"""Conserved totals, and the level that the history gives each."""

import random
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.polys.matrices import DomainMatrix

from epistab.model.kernels import AGE, Weight
from epistab.model.model import Model
from epistab.model.symbols import by_name, signed, t
from epistab.model.system import Reading, System
from epistab.symbolic.terms import collect_terms


@dataclass(frozen=True)
class Total:
    """A quantity that no solution changes: `linear` plus what is in transit through delays.

    Each (lag, flow) of `transit` adds the integral of `flow` over the last `lag` of time. The
    formulas are in the present readings. The total stands in for the equation of state `pivot`,
    whose coefficient is 1 here and 0 in the other totals.
    """

    pivot: int
    linear: sp.Expr
    transit: tuple[tuple[sp.Expr, sp.Expr], ...]

    @property
    def steady(self) -> sp.Expr:
        """Its value along a constant solution."""
        return self.linear + sum(lag * flow for lag, flow in self.transit)

    @property
    def formula(self) -> sp.Expr:
        """The total in the states as functions of time."""
        stores = (sp.Integral(_at(flow, t - AGE), (AGE, 0, lag)) for lag, flow in self.transit)
        return _at(self.linear, t) + sum(stores)


@lru_cache(maxsize=64)
def conserved_totals(system: System) -> tuple[Total, ...]:
    """The linear combinations of states whose rates cancel, at once or after discrete delays.

    Each is conserved identically. Nonlinear invariants, and totals that pass through a
    distributed delay, are not looked for.
    """
    present = system.readings()
    rows = [collect_terms(rate, present) for rate in system.steady_rates]
    for row, rate in zip(rows, system.rates, strict=True):  # These must cancel as they stand.
        row |= {s: c for s, c in _terms(rate, system).items() if _mixes_times(s, system)}
    shapes = by_name({shape for row in rows for shape in row})
    balance = sp.Matrix(len(shapes), len(rows), lambda i, j: rows[j].get(shapes[i], 0))
    totals = []
    for pivot, weights in _null_vectors(balance):
        transit = _transit(
            sp.Add(*(w * f for w, f in zip(weights, system.rates, strict=True))), system
        )
        if transit is not None:
            linear = sp.Add(*(w * x for w, x in zip(weights, present, strict=True)))
            totals.append(Total(pivot, linear, transit))
    return tuple(totals)


def level(total: Total, model: Model) -> sp.Expr | None:
    """The total's value at t = 0, in the parameters, if the history and the start determine it."""
    stores = (sp.Integral(_at(flow, -AGE), (AGE, 0, lag)) for lag, flow in total.transit)
    return at_start(_at(total.linear, t) + sum(stores), model)


def at_start(formula: sp.Expr, model: Model) -> sp.Expr | None:
    """A formula at t = 0, in the parameters, if the history and the start determine it."""

    def read(formula: sp.Expr, waiting: tuple[Any, ...]) -> sp.Expr:
        def value(call: AppliedUndef) -> sp.Expr:
            state, (time,) = call.func, call.args
            if time == 0 and state in model.start and state not in waiting:
                return read(model.start[state], (*waiting, state))
            return model.history[state].subs(t, time) if state in model.history else call

        return formula.subs(t, 0).replace(lambda call: isinstance(call, AppliedUndef), value)

    found = read(formula, ())
    return None if found.has(AppliedUndef) else found.replace(sp.Integral, _evaluated)


def is_population(total: Total, model: Model) -> bool:
    """Whether the total is evidently positive whenever the states that start positive are."""
    counted = [x for x in model.system.readings() if model.ranges[x.state.name].lower >= 0]
    inside = {x: sp.Dummy(positive=True) for x in counted}
    start = inside | {
        x: sp.Dummy(nonnegative=True) for x in counted if x.state in model.compatibility
    }
    flows = (signed(flow.xreplace(inside)).is_nonnegative for _, flow in total.transit)
    return bool(signed(total.linear.xreplace(start)).is_positive and all(flows))


def equilibrium_equations(model: Model, levels: list[sp.Expr]) -> list[sp.Expr]:
    """What vanishes at an equilibrium on the given level of each total, in the present readings."""
    equations = list(model.system.steady_rates)
    for total, value in zip(conserved_totals(model.system), levels, strict=True):
        equations[total.pivot] = total.steady - value
    return equations


def _at(formula: sp.Expr, time: sp.Expr) -> sp.Expr:
    return formula.xreplace({reading: reading.state(time) for reading in formula.atoms(Reading)})


def _evaluated(integrand: sp.Expr, *limits: sp.Tuple) -> sp.Expr:
    whole = sp.Integral(integrand, *limits)
    if limits[1:]:
        return whole
    ((variable, lower, upper),) = limits
    place = upper - AGE if lower != 0 else AGE  # An age is nonnegative; the variable may not be.
    if place.has(sp.oo) or not signed(upper - lower).is_extended_nonnegative:
        return whole
    mass = Weight(integrand.xreplace({variable: place}), sp.S.Zero, upper - lower).mass
    return whole if mass.has(sp.Integral) else mass


def _null_vectors(matrix: sp.Matrix) -> list[tuple[int, list[sp.Expr]]]:
    """A basis of the null space, each vector with the index at which it alone is nonzero."""
    opaque = matrix.atoms(sp.Function, sp.Integral, sp.NumberSymbol)
    opaque |= {power for power in matrix.atoms(sp.Pow) if not power.exp.is_Integer}
    hidden = {atom: sp.Dummy() for atom in by_name(opaque)}
    matrix = matrix.xreplace(hidden)
    generator = random.Random(0)
    sample = {symbol: generator.randrange(2, 10**6) for symbol in by_name(matrix.free_symbols)}
    if DomainMatrix.from_Matrix(matrix.xreplace(sample)).to_field().rank() == matrix.cols:
        return []
    reduced, pivots = DomainMatrix.from_Matrix(matrix).to_field().rref()
    entries = reduced.to_Matrix().xreplace({dummy: atom for atom, dummy in hidden.items()})
    return [
        (free, [-entries[pivots.index(j), free] if j in pivots else sp.S(int(j == free))
                for j in range(matrix.cols)])
        for free in range(matrix.cols)
        if free not in pivots
    ]  # fmt: skip


def _terms(rate: sp.Expr, system: System) -> dict[sp.Expr, sp.Expr]:
    return collect_terms(rate, [*rate.atoms(Reading), *(m.symbol for m in system.memories)])


def _mixes_times(shape: sp.Expr, system: System) -> bool:
    lags = {reading.lag for reading in shape.atoms(Reading)}
    return len(lags) > 1 or shape.has(*(memory.symbol for memory in system.memories))


def _transit(rate: sp.Expr, system: System) -> tuple[tuple[sp.Expr, sp.Expr], ...] | None:
    """The delayed terms of a rate that vanishes on constants, unless some term mixes times."""
    flows: dict[sp.Expr, sp.Expr] = {}
    for shape, coefficient in _terms(rate, system).items():
        if sp.cancel(coefficient) == 0 or shape == 1:
            continue
        if _mixes_times(shape, system):
            return None
        now = shape.xreplace({reading: Reading(reading.state) for reading in shape.atoms(Reading)})
        lag = shape.atoms(Reading).pop().lag
        flows[lag] = flows.get(lag, 0) + coefficient * now
    return tuple((lag, flows[lag]) for lag in by_name(flows) if lag != 0)
