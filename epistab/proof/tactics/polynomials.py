"""Ways to sign an irreducible polynomial: squares, means, powers and bisection."""

from collections.abc import Iterator
from functools import partial

from epistab.algebra.cell import Cell
from epistab.algebra.rational import Rational, monomial, total
from epistab.algebra.signs import Signs
from epistab.proof.checker.goals import Goal
from epistab.proof.tactics.parametrisation import (
    Move,
    follow,
    weak_variables,
)
from epistab.proof.tactics.sampling import Sample, sign_at
from epistab.proof.tactics.search import Attempt, Search
from epistab.proof.tactics.squares import nonnegative_terms

MAXIMUM_DEPTH = 3
MAXIMUM_BISECTIONS = 40
ONE = Rational(1)


def ways_for_irreducible(
    search: Search, goal: Goal, value: Rational, side: int, points: list[Sample]
) -> Iterator[Attempt]:
    """Ways to show that side * value is positive, or nonnegative."""
    cell, strict = goal.context.cell, goal.statement.signs.strict
    polynomial = side * value

    def combine(terms: list[Rational], multiplier: Rational = ONE) -> Attempt:
        signed = [side * term for term in terms if term]
        return partial(search.by, goal, "combination", multiplier=multiplier, terms=signed)

    def split(quantity: Rational, signs: Signs) -> Attempt:
        return partial(search.by, goal, "split", value=quantity, signs=signs)

    weak = weak_variables(cell, value)
    if weak and cell.sign(polynomial) in Signs.NONNEGATIVE:
        yield split(weak[0], Signs.ZERO)
        return
    unsigned = [i for i in sorted(value.variables) if cell.signs[i] not in Signs.NONNEGATIVE]
    if not unsigned and (terms := nonnegative_terms(polynomial, cell, strict)):
        yield combine(terms)
    if search.depth <= MAXIMUM_DEPTH:
        for multiplier, terms in _completed_squares(polynomial, cell, points, strict):
            yield combine(terms, multiplier)
        for terms in _by_powers(polynomial, cell, points):
            yield combine(terms)
    for index in unsigned[:1]:
        x = Rational.variable(index)
        yield (
            _reflect(search, goal, index)
            if cell.signs[index] in Signs.NONPOSITIVE
            else split(x, Signs.NEGATIVE)
        )
        return
    if weak:
        yield split(weak[0], Signs.ZERO)
    elif (
        len(value.variables) <= 3
        and search.depth <= MAXIMUM_BISECTIONS // len(value.variables) ** 2
    ):
        index = sorted(value.variables)[0]
        if Signs.NONZERO in cell.sign(Rational.variable(index) - 1):
            yield split(Rational.variable(index) - 1, Signs.POSITIVE)


def _reflect(search: Search, goal: Goal, index: int) -> Attempt:
    """Replace a nonpositive variable by its opposite."""
    cell = goal.context.cell
    move = Move(index, -Rational.variable(len(cell.names)), -Rational.variable(index))
    return partial(follow, search, goal, (move,), search.prove)


def _completed_squares(
    polynomial: Rational, cell: Cell, points: list[Sample], strict: bool
) -> Iterator[tuple[Rational, list[Rational]]]:
    """4a(av² + bv + c) = (2av + m)² + 4a(b − m)v + 4ac − m², with m all of b or its negative
    terms."""
    wanted = Signs.POSITIVE if strict else Signs.NONNEGATIVE
    quadratics = (i for i, degree in polynomial.degrees.items() if degree == 2)
    for index in quadratics if polynomial.size < 1500 else ():
        c, b, a = polynomial.coefficients(index)
        negative = total(monomial(powers, k) for powers, k in b.terms() if k < 0)
        x = Rational.variable(index)
        for m in dict.fromkeys([negative, b] if cell.signs[index] in Signs.NONNEGATIVE else [b]):
            rest = 4 * a * c - m * m
            if m and all(
                sign_at(a, p) == Signs.POSITIVE and sign_at(rest, p) in wanted for p in points
            ):
                yield 4 * a, [(2 * a * x + m) ** 2, 4 * a * (b - m) * x]


def _by_powers(polynomial: Rational, cell: Cell, points: list[Sample]) -> Iterator[list[Rational]]:
    """The terms by powers of one variable, if each seems to be nonnegative by itself."""
    for index in sorted(polynomial.variables) if points else ():
        parts = [
            c * Rational.variable(index) ** k for k, c in enumerate(polynomial.coefficients(index))
        ]
        if all(sign_at(part, point) in Signs.NONNEGATIVE for part in parts for point in points):
            surest = max(
                parts, key=lambda part: (cell.sign(part) == Signs.POSITIVE, bool(part), -part.size)
            )
            yield [part for part in parts if part is not surest]
            return
