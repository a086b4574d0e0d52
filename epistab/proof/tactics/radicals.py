"""Rids the hypotheses of a square root, by multiplying each with its conjugate."""

from functools import partial

import sympy as sp

from epistab.algebra.cell import Fact
from epistab.algebra.rational import Rational
from epistab.algebra.signs import Signs
from epistab.proof.checker.certificate import Step
from epistab.proof.checker.goals import Context, Goal
from epistab.proof.tactics.search import Search, Stuck, Tactic


def removable_root(context: Context) -> tuple[int, Fact] | None:
    """A square root that some other fact holds to the first power, with its defining equation."""
    cell = context.cell
    for index, meaning in enumerate(context.meanings.values()):
        if meaning.is_Pow and meaning.exp == sp.S.Half and not meaning.is_number:
            holding = [fact for fact in cell.facts if index in fact.polynomial.variables]
            defining = [
                f for f in holding if f.signs == Signs.ZERO and _is_pure_square(f.polynomial, index)
            ]
            linear = [fact for fact in holding if fact.polynomial.degrees[index] == 1]
            if (
                defining
                and linear
                and not meaning.base.is_Symbol
                and cell.signs[index] in Signs.NONNEGATIVE
            ):
                return index, defining[0]
    return None


def _is_pure_square(polynomial: Rational, index: int) -> bool:
    return polynomial.degrees[index] == 2 and not polynomial.coefficients(index)[1]


def rationalised(search: Search, goal: Goal, index: int, equation: Fact, then: Tactic) -> Step:
    """From A + B·s with s² = X, learn the sign of A² − B²X wherever A and B differ in sign."""
    cell, again = (
        goal.context.cell,
        partial(rationalised, search, index=index, equation=equation, then=then),
    )

    def have(value: Rational, signs: Signs, term: Rational) -> Step:
        """A sign that is evident for a term and for the rest."""
        if signs.strict and cell.sign(value - term) != signs:
            term = value - term
        apart = partial(search.by, lemma="combination", multiplier=Rational(1), terms=[term])
        return search.by(goal, "have", again, apart, value=value, signs=signs)

    constant, _, square = equation.polynomial.coefficients(index)
    for fact in (
        f for f in cell.facts if f.polynomial.degrees.get(index) == 1 and f.signs != Signs.NONZERO
    ):
        a, b = fact.polynomial.coefficients(index)
        for part in (b, a):
            if Signs.NONZERO in cell.sign(part):
                return search.by(goal, "split", again, value=part, signs=Signs.POSITIVE)
        root = b * Rational.variable(index)
        for value, part in ((a + root, root), (a - root, -root)):
            if cell.sign(value) not in (signs := cell.sign(a) + cell.sign(part)):
                return have(value, signs, part)
        norm = square * a * a + b * b * constant
        signs = cell.sign(square) * fact.signs * cell.sign(a - root)
        if cell.sign(norm) not in signs:
            return have(norm, signs, norm - square * (a + root) * (a - root))
    try:
        return search.by(goal, "forget", then, variables=[cell.names[index]])
    except Stuck as stuck:
        raise Stuck(stuck.reason) from None  # The goal itself may need the root's equation.
