"""The workbench on which a lemma states its hypotheses as new goals."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from epistab.algebra.rational import Rational
from epistab.algebra.signs import RELATIONS, Signs
from epistab.model.ages import at_point_masses
from epistab.model.equilibrium import Coordinate, Equilibrium
from epistab.model.kernels import AGE, Weight
from epistab.model.model import Model
from epistab.model.printing import quoted, spell
from epistab.model.ranges import POSITIVE
from epistab.model.statements import R0, Both, Comparison, Either, Statement, derivative
from epistab.model.symbols import by_name, t
from epistab.model.system import Memory, NormalForm, Reading
from epistab.proof.checker.goals import Context, Goal, Sign, demand
from epistab.proof.checker.translation import Translator
from epistab.symbolic.derivative import orbital_derivative
from epistab.symbolic.formulas import symbolic_levels
from epistab.symbolic.linearisation import hidden_terms
from epistab.symbolic.reproduction import reproduction_number
from epistab.symbolic.totals import equilibrium_equations

_UNDEFINED = "a formula is undefined at these values"


def local_symbol(name: str) -> sp.Symbol:
    """A symbol of a proof. Its name holds a #, which no user's name does; u#… is an age."""
    assert "#" in name
    return (
        sp.Symbol(name, nonnegative=True) if name.startswith("u#") else sp.Symbol(name, real=True)
    )


class Work(Translator):
    """A context being extended, and the goals raised on the way.

    That a formula is defined becomes a goal, except inside `assume`.
    """

    def __init__(self, context: Context, goals: list[Goal] | None = None) -> None:
        super().__init__(context)
        self.goals = [] if goals is None else goals
        self._assuming = False

    @property
    def model(self) -> Model:
        """The context's model."""
        return self.context.model

    def branch(self, **changes: Any) -> "Work":
        """A side argument: its hypotheses stay its own, and its goals join these."""
        return Work(replace(self.context, **changes), self.goals)

    def learn(self, **changes: Any) -> None:
        """Add to what is known of the solutions."""
        self.update(solutions=replace(self.context.solutions, **changes))

    def require(self, statement: Any) -> None:
        """Raise a goal in the present context, unless it is evident."""
        goal = Goal(self.context, statement)
        if not goal.evident:
            self.goals.append(goal)

    def show(self, quantity: Any, signs: Signs, role: str = "") -> None:
        """Raise the goal that a formula or a rational function has one of these signs."""
        if not isinstance(quantity, Rational):
            quantity = self.difference(sp.S(quantity), sp.S.Zero, signs != Signs.NONZERO)
        self.require(Sign(quantity, signs, role))

    def assume(self, *statements: Statement) -> None:
        """Add hypotheses. A hypothesis that holds is defined."""
        outer, self._assuming = self._assuming, True
        for statement in statements:
            if isinstance(statement, Both):
                self.assume(*statement.members)
            elif isinstance(statement, Either):
                self.update(alternatives=(*self.context.alternatives, statement))
            else:
                assert isinstance(statement, Comparison)
                gap = self.difference(statement.left, statement.right, pointwise=False)
                self.know(gap, RELATIONS[statement.relation])
        self._assuming = outer

    def value(self, formula: sp.Expr) -> Rational:
        """A formula as a rational function."""
        return self.difference(formula, sp.S.Zero, pointwise=False)

    def difference(self, left: sp.Expr, right: sp.Expr, pointwise: bool) -> Rational:
        """left - right, with each integral over the past replaced by its integrand at one age.

        Against a nonnegative weight an integral is its mass times the integrand at some age, so
        this is exact. With `pointwise`, the integrals against one weight that enter linearly
        share one arbitrary age. The difference is then an average of the result over that age,
        so it has any sign, other than "nonzero", that the result has at all ages.
        """
        (left, right), memories = self.normal(left, right)
        aged = {}
        for memory in memories:
            self.nonnegative(memory.weight)
            if self._assuming and memory.weight.kernel and memory.weight.kernel.kind == "any":
                # The integral may be defined although there is a pole between the kernel's atoms.
                self.branch().value(in_states(at_age(memory.integrand, local_symbol("u##"))))
            siblings = [other.symbol for other in memories if other.weight == memory.weight]
            shared = pointwise and not (left - right).diff(memory.symbol).has(*siblings)
            age = age_of(memory.weight, sp.S.One if shared else memory.integrand)
            aged[memory.symbol] = memory.weight.mass * at_age(memory.integrand, age)
        minuend, subtrahend = (self.translate(side.xreplace(aged)) for side in (left, right))
        return self.cell.current(minuend) - subtrahend

    def normal(self, *formulas: sp.Expr) -> tuple[list[sp.Expr], list[Memory]]:
        """The formulas in normal form, with derived terms written out, and their memories."""
        expanded, kernels = tuple(map(self.expanded, formulas)), tuple(self.model.kernels.items())
        results, form = _normal_form(expanded, self.model.states, kernels)
        for constraint in form.constraints:
            gap = self.difference(constraint.left, constraint.right, pointwise=False)
            implied = constraint in self.model.system.constraints
            self.need(gap, RELATIONS[constraint.relation], "the delays lie in the past", implied)
        return list(results), list(form.memories.values())

    def expanded(self, formula: sp.Expr) -> sp.Expr:
        """With the fixed parameters, R0 and derivatives along solutions written out."""
        if formula.has(R0):
            formula = formula.xreplace({R0: reproduction_number(self.model)})
        formula = at_point_masses(formula, self.model.kernels, self.context.fixed)
        formula = _substituted(formula, tuple(self.context.fixed.items()))
        if formula.has(derivative):
            return _differentiated(formula, tuple(self.model.equations.items()))
        return formula

    def nonnegative(self, weight: Weight) -> None:
        """Show that a weight's density is nonnegative."""
        if not weight.factor.is_nonnegative:
            side, age = self.branch(), local_symbol("u#density")
            demand(side.variable(age)[1], "the age's name is in use")
            side.assume(Comparison(age, ">", weight.lower))
            side.assume(*([] if weight.upper == sp.oo else [Comparison(age, "<", weight.upper)]))
            side.show(weight.factor.xreplace({AGE: age}), Signs.NONNEGATIVE, "a density")

    def need(self, value: Rational, signs: Signs, role: str, implied: bool = True) -> None:
        if not (self._assuming and implied):
            self.require(Sign(value, signs, role))
        self.know(value, signs)

    def introduce(self, symbol: sp.Symbol) -> None:
        if isinstance(symbol, Reading):
            if symbol.lag not in self.context.lags:
                self.update(lags=self.context.lags | {symbol.lag})
                self.assume(*(earlier(fact, symbol.lag) for fact in self.context.always))
        elif isinstance(symbol, Coordinate):
            demand(symbol.equilibrium.name in self.context.equilibria, f"{symbol} is not in scope")
        elif symbol in self.model.parameters:
            self.assume(*self.model.ranges[symbol.name].conditions(symbol))
        elif symbol.is_positive:
            self.assume(*POSITIVE.conditions(symbol))

    def timeless(self) -> None:
        """Lemmas about whole solutions admit no hypothesis about the state at one instant."""
        pending = (either.atoms(AppliedUndef, Reading) for either in self.context.alternatives)
        demand(not self.context.lags and not any(pending), "a hypothesis mentions a state")

    def constant(self, *formulas: sp.Expr, varying: Iterable[Any] = ()) -> None:
        """Check that the formulas hold nothing that changes, other than what is listed."""
        for formula in formulas:
            local = (
                s for s in formula.free_symbols if "#" in s.name and not isinstance(s, Coordinate)
            )
            loose = {s for s in local if spell(s) not in self.cell.names}
            moving = {
                call for call in formula.atoms(AppliedUndef) if call.func in self.model.states
            }
            rest = formula.xreplace({call: sp.Dummy() for call in moving})
            moving |= formula.atoms(derivative) | (rest.free_symbols & {t})
            demand(loose | moving <= set(varying), f"{spell(formula)} is not constant enough")

    def of_the_present(self, *formulas: sp.Expr) -> None:
        """Check that the formulas are differentiable functions of the present states alone."""
        self.constant(*formulas, varying=[state(t) for state in self.model.states])
        for formula in formulas:
            kinks = [*formula.atoms(sp.Abs, sp.Min, sp.Max, sp.Integral)]
            demand(not any(kink.has(t) for kink in kinks), f"{spell(formula)} is not smooth")

    def let(self, symbol: sp.Symbol, value: Rational) -> None:
        """Give a new symbol a value."""
        _, new = self.variable(symbol)
        demand(new, f"{symbol} is in use")
        self.update(cell=self.cell.solve(len(self.cell.names) - 1, self.cell.current(value)))

    def membership(self, equilibrium: Equilibrium) -> list[Statement]:
        """What makes the coordinates an equilibrium that meets the conditions, extreme or not."""
        rest = {state(t): equilibrium[state] for state in self.model.states}
        rest |= {Reading(state): equilibrium[state] for state in self.model.states}
        ranges = (self.model.ranges[x.state].conditions(x) for x in equilibrium.coordinates)
        conditions = (c.map(lambda f: f.xreplace(rest)) for c in equilibrium.conditions)
        equations = equilibrium_equations(self.model, symbolic_levels(self.model))
        balance = (Comparison(equation.xreplace(rest), "=", sp.S.Zero) for equation in equations)
        hidden = (term.xreplace(rest) for term in hidden_terms(self.model.system))
        defined = (Comparison(term, "=", term) for term in hidden)
        return [*(end for ends in ranges for end in ends), *conditions, *balance, *defined]

    def bind(self, equilibria: Iterable[Equilibrium]) -> None:
        """Let each name that is not yet in scope stand for any equilibrium with its conditions."""
        for equilibrium in equilibria:
            if equilibrium.name not in self.context.equilibria:
                self.update(equilibria={**self.context.equilibria, equilibrium.name: equilibrium})
                self.assume(*self.membership(equilibrium))

    def unused(self, like: Equilibrium) -> Equilibrium:
        """The same conditions, with no extreme, under a new name."""
        return Equilibrium(like.model, f"E#{len(self.context.equilibria)}", like.conditions)

    def point(self, like: Equilibrium, coordinates: Sequence[sp.Expr]) -> Equilibrium:
        """A new name for the point with these coordinates. Nothing more is assumed of it."""
        demand(len(coordinates) == len(self.model.states), "a point needs one value for each state")
        values, point = [self.value(formula) for formula in coordinates], self.unused(like)
        self.update(equilibria={**self.context.equilibria, point.name: point})
        for symbol, value in zip(point.coordinates, values, strict=True):
            self.let(symbol, value)
        return point


def substituted(formula: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """With the values put in. Rejects a part that has no real value there, which sympy might
    absorb, as in 1/(1 + 1/0), and the slope of a kink at the kink."""
    if not (values and formula.has(*values)):
        return formula
    done = {symbol: sp.S(value) for symbol, value in values.items()}

    def visit(part: sp.Expr) -> sp.Expr:
        if part not in done:
            arguments = tuple(map(visit, part.args))
            done[part] = value = part if arguments == part.args else part.func(*arguments)
            if isinstance(part, sp.sign | sp.Heaviside):
                demand(not arguments[0].is_zero, _UNDEFINED)
            elif isinstance(part, sp.Pow | sp.log | sp.gamma):
                unreal = value.is_number and (value is sp.nan or value.is_real is False)
                demand(not unreal and not value.has(sp.zoo, sp.I), _UNDEFINED)
        return done[part]

    return visit(formula)


@lru_cache(maxsize=4096)
def _substituted(formula: sp.Expr, fixed: tuple[tuple[sp.Symbol, sp.Expr], ...]) -> sp.Expr:
    return substituted(formula, dict(fixed))


@lru_cache(maxsize=4096)
def _normal_form(
    formulas: tuple[sp.Expr, ...], states: Any, kernels: Any
) -> tuple[Any, NormalForm]:
    rewrite = NormalForm(states, dict(kernels))
    return tuple(map(rewrite, formulas)), rewrite


@lru_cache(maxsize=512)
def _differentiated(formula: sp.Expr, equations: Any) -> sp.Expr:
    return formula.replace(derivative, lambda v: orbital_derivative(v, dict(equations)))


@lru_cache(maxsize=1024)
def age_of(weight: Weight, integrand: sp.Expr = sp.S.One) -> sp.Symbol:
    """The age at which the integral of this integrand is read, or with none, the shared age."""
    plain = weight.kernel and weight.factor == 1 and integrand == 1
    text = quoted(weight.name) if plain else spell(weight.integral(in_states(integrand)))
    return local_symbol("u#" + text.replace("\\", "\\\\").replace("`", "\\'"))


def at_age(integrand: sp.Expr, age: sp.Expr) -> sp.Expr:
    """A memory's integrand read at this age."""
    aged = (reading for reading in integrand.atoms(Reading) if reading.lag == AGE)
    return integrand.xreplace({reading: Reading(reading.state, age) for reading in aged})


def in_states(formula: sp.Expr, memories: Iterable[Memory] = ()) -> sp.Expr:
    """A formula in normal form, back in integrals and the states as functions of time."""
    formula = formula.xreplace({m.symbol: m.weight.integral(m.integrand) for m in memories})
    return formula.xreplace({reading: reading.call for reading in formula.atoms(Reading)})


@lru_cache(maxsize=4096)
def earlier(statement: Statement, lag: sp.Expr) -> Statement:
    """The statement read this long ago."""
    return statement.map(lambda formula: formula.xreplace({t: t - lag}))


def formulas_in(*statements: Statement) -> list[sp.Expr]:
    """The formulas that the statements are made of."""
    return [part for whole in statements for part in whole.parts() if isinstance(part, sp.Basic)]


def mentioned(statement: Statement) -> list[Equilibrium]:
    """The equilibria whose coordinates the statement uses."""
    return list(dict.fromkeys(c.equilibrium for c in by_name(statement.atoms(Coordinate))))
