"""A claim at given values, evaluated in exact or interval arithmetic. None means "cannot tell"."""

import operator
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from epistab.algebra.intervals import Undefined, constant_sign, enclose, interval_sign, precision
from epistab.algebra.signs import RELATIONS, Signs
from epistab.model.ages import at_point_masses
from epistab.model.equilibrium import Coordinate, Equilibrium
from epistab.model.model import Model
from epistab.model.statements import R0, Both, Comparison, Either, Printed, Statement, derivative
from epistab.model.symbols import t
from epistab.model.system import Memory, NormalForm, Reading
from epistab.proof.checker.algebraic import printed_bounds
from epistab.proof.checker.goals import Context, Rejected, demand
from epistab.proof.checker.positivity import is_on_level_set
from epistab.proof.checker.work import Work, substituted
from epistab.symbolic.derivative import needs_past_equations
from epistab.symbolic.equilibria import Equilibria, Point, equilibria, select
from epistab.symbolic.formulas import symbolic_levels
from epistab.symbolic.reproduction import is_threshold, next_generation
from epistab.symbolic.totals import at_start, conserved_totals, is_population, level

Truth = bool | None
Points = Mapping[str, Point]


def every(truths: Iterable[Truth]) -> Truth:
    """Three-valued conjunction."""
    unknown = False
    for truth in truths:
        if truth is False:
            return False
        unknown |= truth is None
    return None if unknown else True


def opposite(truth: Truth) -> Truth:
    """Three-valued negation."""
    return None if truth is None else not truth


@dataclass(frozen=True)
class Instance:
    """Values for every free parameter and `any` kernel, and perhaps a history.

    The history is `present` at time 0, and `past` at all times before a stretch of time that is
    as short as need be. Integrals take their limit as that stretch shrinks, so they decide only
    strict signs.
    """

    context: Context
    values: Mapping[str, str]
    present: Mapping[str, sp.Expr] = field(default_factory=dict)
    past: Mapping[str, sp.Expr] = field(default_factory=dict)

    @cached_property
    def model(self) -> Model:
        """The model at these values. Raises if they are not admissible."""
        general, fixed = self.context.model, self.context.fixed
        free = {symbol.name for symbol in general.parameters if symbol not in fixed}
        free |= {name for name, kernel in general.kernels.items() if kernel.kind == "any"}
        demand(set(self.values) == free, f"values are needed for exactly {', '.join(sorted(free))}")
        model = general.with_values(self.values)
        model = model.with_values({s: value.xreplace(model.values) for s, value in fixed.items()})
        for name, kernel in general.kernels.items():
            if kernel.kind == "any":
                chosen, (lower, upper) = model.kernels[name], kernel.support
                margins = [chosen.support[0] - lower] + [upper - chosen.support[1]] * (
                    upper != sp.oo
                )
                inside = all(
                    margin.xreplace(model.values).is_extended_nonnegative for margin in margins
                )
                demand(chosen.kind != "any" and inside, f"{chosen} is not one of {kernel}")
        model.numbers()
        for states in (self.present, self.past):
            demand(set(states) in (set(), set(model.state_names)), "a history needs every state")
            inside = all(
                x.is_number and x.is_real and x in model.ranges[n] for n, x in states.items()
            )
            demand(inside, "the history leaves the ranges")
        settled = {state.name for state in (*model.history, *model.start)}
        unset = {name: x for name, x in self.present.items() if name not in settled}
        return model.with_values(unset) if conserved_totals(general.system) else model

    @cached_property
    def numbers(self) -> dict[sp.Symbol, sp.Expr]:
        """The value of each parameter, and of each level that the model's history leaves open."""
        general, numbers = self.context.model, dict(self.model.values)
        for symbol, total in zip(
            symbolic_levels(general), conserved_totals(general.system), strict=True
        ):
            if level(total, general) is None:
                value = level(total, self.model)
                demand(value is not None, "a conserved total needs a history")
                numbers[symbol] = sp.S(value).xreplace(numbers)
                reached = numbers[symbol].is_positive if symbol.is_positive else self._may_start
                reached = reached and self._ties_start_inside
            else:
                empty = sp.S(symbol).xreplace(numbers).is_nonpositive
                reached = not (empty and is_population(total, general))
            demand(reached, "no admissible solution lies on this level")
        return numbers

    @property
    def _may_start(self) -> bool:
        tied = {state.name for state in self.model.compatibility}
        return self.admissible({name: x for name, x in self.present.items() if name not in tied})

    @property
    def _ties_start_inside(self) -> bool:
        model = self.model
        starts = {x.name: at_start(x(t), model) for x in model.compatibility}
        return all(
            x is not None and x.xreplace(model.values) in model.ranges[name]
            for name, x in starts.items()
        )

    def equilibria(self, equilibrium: Equilibrium | None = None) -> Equilibria:
        """Those that are certain, and meet the conditions if any are given.

        None are certain if they were sought on the level of a total that only these values
        conserve, since the claim is not judged there.
        """
        _ = self.numbers  # It rejects a level on which no admissible solution lies.
        found = select(equilibrium.of(self.model)) if equilibrium else equilibria(self.model)
        own, general = (conserved_totals(m.system) for m in (found.model, self.context.model))
        if len(own) != len(general):
            return replace(found, points=(), complete=False)
        sure = tuple(point for point in found if point.certified)
        return replace(found, points=sure, complete=found.complete and len(sure) == len(found))

    def choices(self, names: list[Equilibrium]) -> Iterator[dict[str, Point]]:
        """Each way to give the names equilibria that certainly meet their conditions."""
        lists = zip(names, map(self.equilibria, names), strict=True)
        options = [found if found.complete or not e.extreme else () for e, found in lists]
        for points in product(*options):
            yield {e.name: point for e, point in zip(names, points, strict=True)}

    def holds(self, statement: Statement, points: Points) -> Truth:
        """Whether a combination of relations holds."""
        if isinstance(statement, Printed):
            return self.holds(printed_bounds(statement), points)
        if isinstance(statement, Both):
            return every(self.holds(member, points) for member in statement.members)
        if isinstance(statement, Either):
            return opposite(every(opposite(self.holds(m, points)) for m in statement.members))
        assert isinstance(statement, Comparison)
        sign = self.sign(statement.left, statement.right, points)
        return None if sign is None else Signs.of(sign) in RELATIONS[statement.relation]

    def sign(self, left: sp.Expr, right: sp.Expr, points: Points) -> int | None:
        """The sign of left - right, if both are certainly defined."""
        sides = [self.constant(side) for side in (left, right)]
        if not all(side is not None and self._is_defined(side, points) for side in sides):
            return None
        sign = self._sign(operator.sub(*sides), points)
        averaged = sp.Tuple(*map(Work(self.context).expanded, (left, right))).atoms(sp.Integral)
        blurred = self.past != self.present and any(i.has(*self.model.states) for i in averaged)
        return None if sign == 0 and blurred else sign

    def constant(self, formula: sp.Expr) -> sp.Expr | None:
        """The formula with everything put in but the coordinates of equilibria."""
        work = Work(self.context)
        functionals = [work.expanded(term.args[0]) for term in formula.atoms(derivative)]
        if any(needs_past_equations(f, self.model.equations) for f in functionals):
            return None
        if formula.has(R0) and not self._has_threshold:
            return None
        formula = work.expanded(formula)
        states = {call.func for call in formula.atoms(AppliedUndef)} & set(self.model.states)
        if states and (states & set(self.context.model.compatibility) or not self._is_history):
            return None
        if states and functionals and not (self.admissible(self.present) and self.has_rates):
            return None
        return self._evaluated(formula)

    def normal(self, formula: sp.Expr) -> tuple[sp.Expr, list[Memory]]:
        """The formula at these values in normal form, and its memories."""
        formula = at_point_masses(formula, self.model.kernels, self.numbers)
        formula = substituted(formula, self.numbers)
        if not formula.has(AppliedUndef, sp.Integral):
            return formula, []
        kernels = {name: k.xreplace(self.numbers) for name, k in self.model.kernels.items()}
        rewrite = NormalForm(self.model.states, kernels)
        formula = rewrite(formula)
        demand(not rewrite.constraints, "a delay may not lie in the past")
        return formula, list(rewrite.memories.values())

    def _evaluated(self, formula: sp.Expr) -> sp.Expr | None:
        with suppress(Rejected):
            formula, memories = self.normal(formula)
            formula = substituted(
                formula, {m.symbol: m.weight.mass * m.integrand for m in memories}
            )
            times = {r: self.past if r.lag else self.present for r in formula.atoms(Reading)}
            formula = substituted(formula, {r: x[r.state.name] for r, x in times.items()})
            return None if formula.has(sp.nan, sp.zoo, sp.I, t) else formula
        return None

    @cached_property
    def _is_history(self) -> bool:
        """Whether there is a history, which starts each tied state in its range, and lies on the
        level sets on which the claim is judged."""
        general = self.context.model
        if not (self.present and self.past):
            return False
        needed = [
            end
            for state, tie in general.compatibility.items()
            for end in general.ranges[state.name].conditions(tie)
        ]
        if is_on_level_set(Work(self.context)):
            ties = {state(t): tie for state, tie in general.compatibility.items()}
            for total, value in zip(
                conserved_totals(general.system), symbolic_levels(general), strict=True
            ):
                needed.append(Comparison(total.formula.xreplace(ties), "=", value))
        gaps = ((self._evaluated(c.left - c.right), RELATIONS[c.relation]) for c in needed)
        signs = ((None if gap is None else self._sign(gap, {}), allowed) for gap, allowed in gaps)
        return all(sign is not None and Signs.of(sign) in allowed for sign, allowed in signs)

    @cached_property
    def has_rates(self) -> bool:
        """Whether every rate is defined at the history."""
        general = self.context.model
        ties = {state(t): tie for state, tie in general.compatibility.items()}
        rates = (self._evaluated(rate.xreplace(ties)) for rate in general.equations.values())
        return all(rate is not None and self._is_defined(rate, {}) for rate in rates)

    @cached_property
    def _has_threshold(self) -> bool:
        found = next_generation(self.context.model)
        F, V = (matrix.applyfunc(self._at_values) for matrix in (found.F, found.V))
        state = {name: self._at_values(x) for name, x in found.disease_free.items()}
        return is_threshold(replace(found, F=F, V=V, disease_free=state), self.model)

    def _at_values(self, constant: sp.Expr) -> sp.Expr:
        return (
            self.normal(constant)[0]
            if constant.has(sp.Integral)
            else constant.xreplace(self.numbers)
        )

    def admissible(self, states: Mapping[str, Any]) -> bool:
        """Whether a solution may start there: no nonnegative state is zero."""
        return all(x != 0 or self.model.ranges[name].lower != 0 for name, x in states.items())

    def enclosure(self, constant: sp.Expr, points: Points, bits: int) -> Any:
        """An interval that holds the value, or None if it may be undefined."""
        with precision(bits), suppress(Undefined):
            boxes = {name: point.enclosure(bits) for name, point in points.items()}
            index = {name: k for k, name in enumerate(self.model.state_names)}
            at = {c: boxes[c.equilibrium.name][index[c.state]] for c in constant.atoms(Coordinate)}
            return enclose(constant, at)
        return None

    def _is_defined(self, constant: sp.Expr, points: Points) -> bool:
        if constant.is_number and constant_sign(constant) is not None:
            return True
        return self.enclosure(constant, points, 256) is not None

    def _sign(self, gap: sp.Expr, points: Points) -> int | None:
        coordinates = gap.atoms(Coordinate)
        names = {coordinate.equilibrium.name for coordinate in coordinates}
        if not names:
            return constant_sign(gap) if gap.is_number else None
        if len(names) == 1:
            readings = {c: Reading(self.model.state(c.state)) for c in coordinates}
            return points[names.pop()].sign(gap.xreplace(readings))
        box = self.enclosure(gap, points, 256)
        if box is not None and interval_sign(box) is not None:
            return interval_sign(box)
        exact = {c: points[c.equilibrium.name].exact.get(c.state, c) for c in coordinates}
        return constant_sign(value) if (value := sp.S(gap.xreplace(exact))).is_number else None
