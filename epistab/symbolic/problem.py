"""The equations for an equilibrium, piece by piece, as polynomials with side conditions."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from operator import methodcaller

import sympy as sp

from epistab.algebra.intervals import constant_sign
from epistab.model.model import Model
from epistab.model.ranges import NONNEGATIVE, Range
from epistab.model.statements import Comparison
from epistab.model.symbols import by_name
from epistab.model.system import System, steady
from epistab.symbolic.elimination import Branch, Elimination
from epistab.symbolic.kinks import KINKS, sides
from epistab.symbolic.linearisation import hidden_terms, singularities
from epistab.symbolic.polynomials import Polynomial, Quotient, Unsettled, power, variables
from epistab.symbolic.ring import Ring
from epistab.symbolic.totals import equilibrium_equations

SIGNS = {"<": {-1}, "<=": {-1, 0}, "=": {0}, "!=": {-1, 1}, ">=": {0, 1}, ">": {1}}
_MAXIMUM_PIECES = 64
_MAXIMUM_RADICAL = 20


@dataclass(frozen=True)
class Problem:
    """Find the `unknowns`, in their `ranges`, where `equations` vanish and `guards` hold.

    A parameter without a value is generic, and positive if it is among `positive`.
    """

    unknowns: tuple[sp.Symbol, ...]
    ranges: tuple[Range, ...]
    equations: tuple[sp.Expr, ...]
    guards: tuple[Comparison, ...] = ()
    positive: frozenset[sp.Symbol] = frozenset()


def equilibrium_problem(model: Model, levels: list[sp.Expr]) -> Problem:
    """What an equilibrium on these levels of the totals must meet, in the parameters."""
    equations = tuple(equilibrium_equations(model, levels))
    ranges = tuple(model.ranges[name] for name in model.state_names)
    positive = frozenset(p for p in model.parameters if _nonnegative(model.ranges[p.name]))
    return Problem(model.system.readings(), ranges, equations, _divisors(model.system), positive)


@lru_cache(maxsize=64)
def _divisors(system: System) -> tuple[Comparison, ...]:
    """A divisor can cancel along a constant solution, as in I(t - tau)/I(t), yet may not vanish."""
    powers = system.formulas.atoms(sp.Pow)
    bases = {steady(p.base, system.memories) for p in powers if p.exp.is_negative}
    held = (base for base in sp.ordered(bases) if base.has(*system.readings()))
    return tuple(Comparison(base, "!=", sp.S.Zero) for base in held)


def hidden_domain(model: Model) -> Iterator[Comparison]:
    """Where, at the values, the logarithms and powers that cancel at rest are defined.

    One such is log(x(t - tau)) - log(x(t)).
    """
    system = model.system
    for term, base, _ in singularities(system):
        if steady(term, system.memories) not in hidden_terms(system):
            continue
        if isinstance(term, sp.log):
            yield Comparison(base, ">", sp.S.Zero)
        elif term.is_Pow and not term.exp.is_Integer:
            exponent = steady(term.exp, system.memories).xreplace(model.values)
            if not exponent.is_integer:
                yield Comparison(base, ">=", sp.S.Zero)
            if exponent.is_negative:
                yield Comparison(base, "!=", sp.S.Zero)


@lru_cache(maxsize=64)
def pieces(problem: Problem) -> tuple[Problem, ...]:
    """Disjoint problems with no min, max or abs of an unknown."""
    waiting, smooth = [problem], []
    for piece in waiting:
        formulas = sp.Tuple(*piece.equations, *(g.left - g.right for g in piece.guards))
        kinks = [k for k in formulas.atoms(*KINKS) if k.has(*problem.unknowns)]
        if not kinks:
            smooth.append(piece)
            continue
        if len(waiting) > 2 * _MAXIMUM_PIECES:
            raise Unsettled("the equations have too many pieces")
        waiting += _halves(piece, by_name(kinks)[0])
    return tuple(smooth)


def _halves(piece: Problem, kink: sp.Expr) -> Iterator[Problem]:
    first, second, lead = sides(kink)
    for value, relation in ((first, ">="), (second, "<")):
        change = methodcaller("xreplace", {kink: value})
        guards = (*(g.map(change) for g in piece.guards), Comparison(lead, relation, sp.S.Zero))
        yield replace(piece, equations=tuple(map(change, piece.equations)), guards=guards)


class Algebraic(Ring):
    """A smooth problem in polynomials.

    A radical becomes an unknown with its own equation. Any other function of the unknowns becomes
    an unknown too, and `arguments` gives the one unknown on which it depends.
    """

    def __init__(self, problem: Problem, values: Mapping[sp.Symbol, sp.Expr]) -> None:
        spans = zip(problem.unknowns, problem.ranges, strict=True)
        guards = [*problem.guards, *(end for x, span in spans for end in span.conditions(x))]
        gaps = [guard.left - guard.right for guard in guards]
        super().__init__(problem.unknowns, [*problem.equations, *gaps], values)
        self.problem, self.closed = problem, False
        self.arguments: dict[int, int] = {}
        self.inner: dict[int, sp.Expr] = {}
        self.equations: list[Polynomial] = []
        self.guards: list[tuple[Quotient, set[int]]] = []
        self.nonnegative = {k for k, span in enumerate(problem.ranges) if _nonnegative(span)}
        for equation in problem.equations:
            self.equations.append(self.quotient(equation)[0])
        for gap, guard in zip(gaps, guards, strict=True):
            self.guards.append((self.quotient(gap), SIGNS[guard.relation]))
        self.equations += [top for (top, _), signs in self.guards if signs == {0}]
        self.closed = True
        for constant in (meaning for meaning in self.meanings if meaning.is_number):
            if constant_sign(constant) is None:
                if constant.is_real is False:
                    raise ZeroDivisionError(f"{constant} is not real")
                raise Unsettled("a constant in the equations could not be enclosed")

    @cached_property
    def positive(self) -> set[int]:
        """The generators that are certainly positive."""
        return {k for k, meaning in enumerate(self.meanings) if self._positive(k, meaning)}

    def branches(self, last: Sequence[int] = ()) -> Iterator[Branch]:
        """The triangular branches, with the unknowns in `last` kept as long as possible."""
        positive = self.positive
        removable = self.unknowns - self.arguments.keys() - set(self.arguments.values())
        elimination = Elimination(
            self.unknowns,
            removable,
            self.nonnegative | positive,
            positive,
            self._vanishes,
            frozenset(last),
        )
        strict = [top for (top, _), signs in self.guards if 0 not in signs]
        return elimination.branches(self.equations, [*self.denominators, *strict])

    def _positive(self, k: int, meaning: sp.Expr) -> bool:
        if k in self.unknowns:
            return isinstance(meaning, sp.exp)
        if meaning.is_number:
            return constant_sign(meaning) == 1
        positive = meaning.free_symbols & self.problem.positive
        return bool(meaning.xreplace({p: sp.Dummy(positive=True) for p in positive}).is_positive)

    def _vanishes(self, p: Polynomial) -> bool:
        """Whether a constant is zero. With parameters in it: whether it is so for all of them."""
        meanings = [self.meanings[k] for k in variables(p)]
        if not all(meaning.is_number for meaning in meanings):
            return not all(m.is_Symbol for m in meanings) and sp.expand(self.expression(p)) == 0
        sign = self.constant_sign(p)
        if sign is None:
            raise Unsettled("a constant could not be told from zero")
        return sign == 0

    def _irrational(self, formula: sp.Expr) -> Quotient:
        held = formula.free_symbols & set(self.problem.unknowns)
        if not held:
            return super()._irrational(formula)
        if formula.is_Pow and formula.exp.is_Rational and formula.exp.q <= _MAXIMUM_RADICAL:
            return self._power(
                (self._radical(formula.base, formula.exp.q), self.one), formula.exp.p
            )
        argument = held.pop()
        if held:
            argument, formula = self._of_one_unknown(formula)
        k = self._unknown(formula)
        self.arguments[k] = self.meanings.index(argument)
        return self.generators[k], self.one

    def _radical(self, base: sp.Expr, order: int) -> Polynomial:
        top, bottom = self.quotient(base)
        k = self._unknown(sp.Pow(base, sp.Rational(1, order), evaluate=False))
        if k not in self.nonnegative:
            self.nonnegative.add(k)
            self.equations.append(power(self.generators[k], order) * bottom - top)
            self.guards.append(((self.generators[k], self.one), SIGNS[">="]))
        return self.generators[k]

    def _of_one_unknown(self, formula: sp.Expr) -> tuple[sp.Symbol, sp.Expr]:
        """A new unknown for a function's argument, and the function of it."""
        varying = [part for part in formula.args if part.has(*self.problem.unknowns)]
        if len(varying) > 1 or not isinstance(formula, sp.Function | sp.Pow):
            raise Unsettled("a function depends on several combinations of the states")
        scale, inner = sp.factor_terms(varying[0]).as_independent(
            *self.problem.unknowns, as_Add=False
        )
        k = next((k for k, known in self.inner.items() if known == inner), None)
        if k is None:
            top, bottom = self.quotient(inner)
            k = self._unknown(sp.Dummy(real=True))
            self.inner[k] = inner
            self.equations.append(self.generators[k] * bottom - top)
        parts = (scale * self.meanings[k] if part in varying else part for part in formula.args)
        return self.meanings[k], formula.func(*parts)

    def _unknown(self, meaning: sp.Expr) -> int:
        if self.closed and meaning not in self.meanings:
            raise Unsettled("the formula holds a function that the equations do not")
        k = self.generator(meaning)
        self.unknowns.add(k)
        return k


@lru_cache(maxsize=64)
def _nonnegative(span: Range) -> bool:
    return span.within(NONNEGATIVE)


def polynomial_forms(problem: Problem, values: Mapping[sp.Symbol, sp.Expr]) -> Iterator[Algebraic]:
    """The problem's pieces in polynomials, without those that are nowhere defined."""
    for piece in pieces(problem):
        with suppress(ZeroDivisionError):
            yield Algebraic(piece, values)
