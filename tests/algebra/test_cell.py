"""Rational functions against Python's fractions, and cells against the points that they hold."""

from fractions import Fraction
from itertools import permutations, product
from math import prod
from random import Random

import pytest
from flint import fmpq

from epistab.algebra import linear
from epistab.algebra.cell import Cell
from epistab.algebra.rational import Rational
from epistab.algebra.signs import Signs
from epistab.errors import ComputationError

X = [Rational.variable(k) for k in range(3)]
SETS = [Signs(bits) for bits in range(1, 7)]


def formula(random, depth):
    """A random function of three arguments, of any kind of number."""
    if depth == 0:
        k, c = random.randrange(3), random.choice([0, 0, 1, -1, 2])
        return lambda x: x[k] + c
    f, g = formula(random, depth - 1), formula(random, random.randrange(depth))
    return random.choice([
        lambda x: f(x) + g(x), lambda x: f(x) - g(x), lambda x: f(x) * g(x), lambda x: f(x) * g(x),
        lambda x: f(x) / g(x), lambda x: -(f(x) ** 2),
    ])  # fmt: skip


def defined(random, point, depth):
    """A random rational function that is defined at the point, with its value there."""
    while True:
        f = formula(random, random.randrange(depth + 1))
        try:
            value = f(point)
        except ZeroDivisionError:
            continue
        return f(X), value


def value_at(function, point):
    value = function.at({k: fmpq(x.numerator, x.denominator) for k, x in enumerate(point)})
    return Fraction(int(value.constant.p), int(value.constant.q))


def small_point(random):
    """Small values, so that factors often vanish."""
    return [Fraction(random.choice([-2, -1, 0, 0, 1, 1, 2, "1/2"])) for _ in X]


def test_arithmetic_factors_and_coefficients_keep_the_value():
    random = Random(0)
    for _ in range(300):
        point = small_point(random)
        f, value = defined(random, point, 3)
        assert value_at(f, point) == value
        constant, factors = f.factored
        assert prod((factor**n for factor, n in factors), start=Rational(constant)) == f
        powers = enumerate(f.numerator.coefficients(0))
        assert sum(c * X[0] ** n for n, c in powers) == f.numerator
        assert hash(f * (X[1] + 7) / (X[1] + 7)) == hash(f)


def test_substitution_is_composition():
    random = Random(1)
    for _ in range(200):
        point = small_point(random)
        g, inner = defined(random, point, 2)
        f, value = defined(random, [inner, *point[1:]], 3)
        assert value_at(f.substitute(0, g), point) == value


def test_a_derivative_follows_the_quotient_rule():
    x, y, _ = X
    assert (x**2 / (x + y)).derivative(0) == (x**2 + 2 * x * y) / (x + y) ** 2


def test_a_huge_product_is_refused():
    with pytest.raises(ComputationError, match="too large"):
        (1 + sum(X)) ** 200


def holds(cell, point):
    return (
        not cell.empty
        and all(Signs.of(x) in signs for x, signs in zip(point, cell.signs, strict=True))
        and all(Signs.of(value_at(f.polynomial, point)) in f.signs for f in cell.facts)
        and all(value_at(value, point) == point[k] for k, value in cell.solved.items())
    )


@pytest.mark.parametrize("seed", range(4))
def test_no_operation_loses_a_point_and_an_evident_sign_is_true(seed):
    random, informative = Random(seed), 0
    for _ in range(50):
        point, cell, seen = small_point(random), Cell().declare("x").declare("y").declare("z"), []
        for _ in range(6):
            f, value = defined(random, point, 2)
            free = [k for k in range(3) if k not in cell.solved]
            if free and random.random() < 0.15:
                k = random.choice(free)
                gap = point[k] - value
                solution = cell.current(f + fmpq(gap.numerator, gap.denominator))
                cell = cell if k in solution.variables else cell.solve(k, solution)
            else:
                cell = cell.assume(f, random.choice([s for s in SETS if Signs.of(value) in s]))
            assert holds(cell, point)
            seen += [(f, value), defined(random, point, 2)]
        for (f, a), (g, b) in zip(seen, random.sample(seen, len(seen)), strict=True):
            assert Signs.of(a) in cell.sign(f)
            assert Signs.of(a * b) in cell.sign(f * g)
            informative += cell.sign(f * g) != Signs.ANY
    assert informative > 150


def test_determinants_follow_the_sum_over_permutations():
    random = Random(2)
    rows = [[random.randrange(-3, 4) + random.choice(X) for _ in range(4)] for _ in range(4)]
    expected = Rational(0)
    for p in permutations(range(4)):
        swaps = sum(p[i] > p[j] for i, j in product(range(4), repeat=2) if i < j)
        expected += (-1) ** swaps * prod(rows[i][p[i]] for i in range(4))
    assert linear.determinant(rows) == expected


def test_the_hurwitz_determinant_of_a_cubic():
    c, b, a = X
    assert linear.hurwitz_determinant([c, b, a, Rational(1)], 2) == a * b - c


def test_sparse_equations_are_solved_or_found_inconsistent():
    a, b, _ = X
    one = Rational(1)
    solution = linear.solve([{0: a, 1: one, -1: -one}, {0: one, 1: -b}])
    assert (solution[0], solution[1]) == (b / (a * b + 1), 1 / (a * b + 1))
    assert linear.solve([{0: a, -1: one}, {0: a * b}]) is None
