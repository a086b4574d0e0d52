"""The sign prover."""

from collections.abc import Callable, Iterator
from functools import partial

import sympy as sp
from flint import fmpq

from epistab.algebra.cell import Cell
from epistab.algebra.rational import Rational, monomial, total
from epistab.algebra.signs import Signs
from epistab.proof.checker.certificate import Step
from epistab.proof.checker.goals import Goal, Sign
from epistab.proof.tactics.parametrisation import Move, follow, parametrised, weak_variables
from epistab.proof.tactics.sampling import Sample, along, inside, samples, sign_at
from epistab.proof.tactics.search import Search, Stuck, tactic_for
from epistab.proof.tactics.squares import nonnegative_terms

Attempt = Callable[[], Step]
MAXIMUM_DEPTH = 3
MAXIMUM_BISECTIONS = 40
ONE = Rational(1)


@tactic_for.register
def prove_sign(wanted: Sign, search: Search, goal: Goal) -> Step:
    """Parametrise and settle the sign. If that fails, use what else is true of exp and log."""
    if search.depth:
        return _plainly(search, goal)
    return search.first(_with_refinements(search, goal), "")


def _plainly(search: Search, goal: Goal) -> Step:
    return parametrised(search, goal, partial(_settle, search))


def _with_refinements(search: Search, goal: Goal) -> Iterator[Attempt]:
    yield partial(_plainly, search, goal)
    context, cell = goal.context, goal.context.cell
    values = [cell.current(goal.statement.value), *(fact.polynomial for fact in cell.facts)]
    used = set().union(*(value.variables for value in values))
    present = {name for name in cell.names if cell[name].variables & used}
    symbols = {context.meanings[name] for name in present}
    steps = []
    for name in sorted(name for name in present if not name.startswith("epsilon#")):
        meaning = context.meanings[name]
        if meaning.is_number and not meaning.is_Pow:
            middle = sp.Rational(str(meaning.evalf(12)))
            lower, upper = (
                Rational(fmpq(x.p, x.q))
                for x in (middle - abs(middle) / 10**10, middle + abs(middle) / 10**10)
            )
            steps.append(("enclosure", {"variable": name, "lower": lower, "upper": upper}))
        elif name.startswith(("exp(", "log(")) and meaning.free_symbols <= symbols:
            steps.append(("tangents", {"variable": name}))

    def refine(remaining: list[tuple[str, dict]], goal: Goal) -> Step:
        if not remaining:
            return _plainly(search, goal)
        return search.by(goal, remaining[0][0], partial(refine, remaining[1:]), **remaining[0][1])

    if 0 < len(steps) <= 4:
        yield partial(refine, steps, goal)


def _settle(search: Search, goal: Goal) -> Step:
    """Look for a point where the goal fails, and then reduce it to irreducible polynomials."""
    cell, wanted = goal.context.cell, goal.statement
    value = cell.current(wanted.value)
    points = list(samples(cell, search.random, 30 if value.size < 3000 else 10))
    lines = (
        p for s in points[:2] for i in sorted(value.variables)[:12] for p in along(s, i, [value])
    )
    nearby = [p for p in lines if inside(cell, p)] if value.size < 300 else []
    if any(sign_at(value, point) & ~wanted.signs for point in (*points, *nearby)):
        search.suspects.append(goal)
        raise Stuck(f"{describe(wanted)} fails for some values", false=True)
    if search.depth > MAXIMUM_DEPTH + MAXIMUM_BISECTIONS:
        raise Stuck(f"{describe(wanted)} was not proved")
    if not cell.sign(value) & wanted.signs:
        return search.first(_contradictions(search, goal), f"{describe(wanted)} was not proved")
    search.depth += 1
    try:
        return _by_factors(search, goal, value, points)
    except Stuck as stuck:
        raise Stuck(f"{describe(wanted)} was not proved") from stuck
    finally:
        search.depth -= 1


def describe(wanted: Sign) -> str:
    """The goal in words."""
    if not wanted.value.variables:
        return wanted.role or "a contradiction"
    return f"“{wanted.role or 'an auxiliary quantity'} {wanted.signs.relation} 0”"


def _contradictions(search: Search, goal: Goal) -> Iterator[Attempt]:
    if search.depth <= MAXIMUM_DEPTH:
        for fact in sorted(goal.context.cell.facts, key=lambda fact: -fact.polynomial.size)[:4]:
            yield partial(
                _deeper,
                search,
                partial(search.by, goal, "contradiction", polynomial=fact.polynomial),
            )


def _deeper(search: Search, attempt: Attempt) -> Step:
    search.depth += 1
    try:
        return attempt()
    except Stuck as stuck:
        raise Stuck(stuck.reason) from None
    finally:
        search.depth -= 1


def _by_factors(search: Search, goal: Goal, value: Rational, points: list[Sample]) -> Step:
    cell, wanted = goal.context.cell, goal.statement.signs
    unit, factors = cell.open_factors(value)
    weak = Signs.ZERO & wanted
    factors = [
        (f, power)
        for f, power in factors
        if not cell.sign(f**power) in Signs.NONNEGATIVE & (Signs.POSITIVE | weak)
    ]
    if wanted in (Signs.ZERO, Signs.NONZERO):
        return search.first(_zero_or_not(search, goal, value, points), "")
    factor, power = min(factors or cell.open_factors(value)[1], key=lambda pair: pair[0].size)
    if value.numerator == value and len(value.factored[1]) == 1 == power:
        side = 1 if Signs.POSITIVE in wanted else -1
        return search.first(_irreducible(search, goal, value, side, points), "")
    seen = Signs(sum({sign_at(factor, point).value for point in points})) & Signs.NONZERO
    if len(factors) == 1 and power % 2 and not points:
        seen = unit * wanted & Signs.NONZERO
    if seen.strict and cell.sign(factor) not in seen | weak:
        return search.by(goal, "have", partial(_settle, search), value=factor, signs=seen | weak)
    return search.by(goal, "split", value=factor, signs=_dividing(cell.sign(factor)))


def _dividing(signs: Signs) -> Signs:
    """A part of the signs, for a split."""
    return Signs.POSITIVE if Signs.NONZERO in signs else Signs.ZERO


def _zero_or_not(
    search: Search, goal: Goal, value: Rational, points: list[Sample]
) -> Iterator[Attempt]:
    cell = goal.context.cell
    if goal.statement.signs == Signs.NONZERO:
        seen = {sign_at(value, point) for point in points} or {Signs.POSITIVE, Signs.NEGATIVE}
        for signs in sorted(seen, key=lambda s: -s.value) if len(seen) == 1 or not points else ():
            yield partial(search.by, goal, "have", value=value, signs=signs)
        yield partial(search.by, goal, "split", value=value, signs=Signs.ZERO)
        return
    multiples, rest = [], value.numerator
    for fact in cell.facts:
        if fact.signs == Signs.ZERO:
            quotient, remainder = divmod(rest.top, fact.polynomial.top)
            multiples, rest = (
                [*multiples, Rational(quotient) * fact.polynomial],
                Rational(remainder),
            )
    if not rest and cell.sign(value.denominator).strict:
        square = value.denominator**2
        yield partial(
            search.by,
            goal,
            "combination",
            multiplier=square,
            terms=[m * value.denominator for m in multiples],
        )
    if search.depth <= MAXIMUM_DEPTH:
        yield partial(
            search.by,
            goal,
            "split",
            value=value,
            signs=Signs.POSITIVE if Signs.NONZERO in cell.sign(value) else Signs.ZERO,
        )


def _irreducible(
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
        yield split(Rational.variable(index) - 1, Signs.POSITIVE)


def _reflect(search: Search, goal: Goal, index: int) -> Attempt:
    """Replace a nonpositive variable by its opposite."""
    cell = goal.context.cell
    move = Move(index, -Rational.variable(len(cell.names)), -Rational.variable(index))
    return partial(follow, search, goal, (move,), search.prove)


def _completed_squares(
    polynomial: Rational, cell: Cell, points: list[Sample], strict: bool
) -> Iterator[tuple[Rational, list[Rational]]]:
    """4a(av² + bv + c) = (2av + m)² + 4a(b − m)v + 4ac − m², with m all of b or its negative terms."""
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
