"""The terms of the equations, seen as flows between states."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.utilities.iterables import connected_components

from epistab.model.model import Model
from epistab.model.symbols import by_name, t
from epistab.model.system import Reading, steady
from epistab.proof.checker.work import in_states
from epistab.symbolic.terms import collect_terms

Terms = dict[sp.Expr, sp.Expr]


@dataclass(frozen=True)
class Flows:
    """A model's rates as sums of coefficient * shape, in normal form."""

    model: Model
    constant_sums: Mapping[sp.Expr, sp.Expr] = field(default_factory=dict)

    def simplified(self, formula: sp.Expr) -> sp.Expr:
        """With each sum of states that is known to be constant replaced, at every time."""
        times = {call.args[0] for call in formula.atoms(AppliedUndef)} | {t}
        known = {s.xreplace({t: time}): x for s, x in self.constant_sums.items() for time in times}
        return formula.xreplace(known)

    @cached_property
    def rates(self) -> dict[str, sp.Expr]:
        """By state."""
        return dict(zip(self.model.state_names, self.model.system.rates, strict=True))

    def present(self, name: str) -> Reading:
        """A state now."""
        return Reading(self.model.state(name))

    def terms(self, formula: sp.Expr) -> Terms:
        """The coefficient of each shape."""
        memories = [memory.symbol for memory in self.model.system.memories]
        return collect_terms(sp.S(formula), [*sp.S(formula).atoms(Reading), *memories])

    def combined(self, weights: Mapping[str, sp.Expr]) -> sp.Expr:
        """The rate of a weighted sum of states."""
        return sp.Add(*(weight * self.rates[name] for name, weight in weights.items()))

    def steady(self, formula: sp.Expr) -> sp.Expr:
        """With every past state read at the present."""
        return steady(formula, self.model.system.memories)

    def in_states(self, formula: sp.Expr) -> sp.Expr:
        """As a lemma's argument."""
        return in_states(sp.S(formula), self.model.system.memories)

    def states_in(self, formula: sp.Expr) -> set[str]:
        """The states on which it depends, at any time."""
        inlined = formula.xreplace({m.symbol: m.integrand for m in self.model.system.memories})
        return {reading.state.name for reading in inlined.atoms(Reading)}

    def is_delayed(self, shape: sp.Expr) -> bool:
        """Whether it reads the past, at one lag or through one integral, and not the present."""
        lags = {reading.lag for reading in shape.atoms(Reading)}
        return (
            shape.is_Symbol
            and not isinstance(shape, Reading)
            or (
                len(lags) == 1
                and lags != {0}
                and shape.free_symbols.isdisjoint(m.symbol for m in self.model.system.memories)
            )
        )

    def core(self, names: Iterable[str], rates: Mapping[str, sp.Expr] | None = None) -> list[str]:
        """The states left when those that feed no other are removed, again and again."""
        left = list(names)
        inputs = {name: self.states_in((rates or self.rates)[name]) - {name} for name in left}
        while left[1:] and (idle := [x for x in left if not any(x in inputs[y] for y in left)]):
            left.remove(idle[-1])
        return left

    def populations(self) -> list[list[str]]:
        """Groups of states between which individuals move: one's outflow is another's inflow."""
        names = list(self.rates)
        terms = {name: self.terms(self.steady(rate)) for name, rate in self.rates.items()}
        edges = [
            (x, y)
            for x in names
            for y in names
            for shape, coefficient in terms[x].items()
            if shape != 1 and shape in terms[y] and _moves(coefficient, terms[y][shape])
        ]
        return [[x for x in names if x in group] for group in connected_components((names, edges))]

    def majorant(self, shape: sp.Expr, large: Collection[str] = ()) -> sp.Expr:
        """A bound on a shape that has no sum below the line, of least degree in the large
        states."""
        decays = (
            e
            for e in shape.atoms(sp.exp)
            if self.states_in(e) and e.args[0].could_extract_minus_sign()
        )
        shape = shape.xreplace(
            {decay: 1 / (1 - decay.args[0]) for decay in decays} if large else {}
        )
        for memory in self.model.system.memories:
            bound = (
                self.majorant(memory.integrand, large)
                if large and shape.has(memory.symbol)
                else None
            )
            if bound is not None and not self.states_in(bound):
                shape = shape.xreplace({memory.symbol: memory.weight.mass * bound})
        for factor in by_name(sp.Mul.make_args(shape)):
            base, power = factor.as_base_exp()
            if base.is_Add and power.is_negative and self.states_in(base):
                terms = {s: c for s, c in self.terms(sp.expand(base)).items() if c.is_positive}
                parts = [c * s for s, c in terms.items()]
                parts += [  # a + b x^n is at least min(a, b) x.
                    terms[1] * c / (terms[1] + c) * s.base
                    for s, c in terms.items()
                    if large and 1 in terms and s.is_Pow and s.exp.is_Integer and s.exp > 1
                ]
                options = [shape / factor * part**power for part in parts]
                usable = [option for option in options if not self._divides_by_state(option)]
                shape = min(
                    usable or [shape],
                    key=lambda option: (
                        len(self.states_in(option) & {*large}),
                        sp.count_ops(option),
                    ),
                )
        return shape

    def _divides_by_state(self, shape: sp.Expr) -> bool:
        powers = (factor.as_base_exp() for factor in sp.Mul.make_args(shape))
        return any(
            base.is_Symbol and self.states_in(base) and power.is_negative for base, power in powers
        )


def _moves(inflow: sp.Expr, outflow: sp.Expr) -> bool:
    """Whether an inflow is part of an outflow, as opposed to a product such as a virus."""
    lost = sp.Add.make_args(sp.expand(-outflow))
    gained = sp.Add.make_args(sp.expand(inflow))
    return any(
        g in lost or (g / term).is_positive and term.free_symbols <= g.free_symbols
        for g in gained
        for term in lost
    )
