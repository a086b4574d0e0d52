"""A formula's rational function, and each fact learnt on the way, against numerical evaluation."""

from random import Random

import pytest
import sympy as sp
from mpmath import mp, mpf

from epistab.algebra.signs import Signs
from epistab.proof.checker.certificate import replay
from epistab.proof.checker.goals import Rejected
from epistab.proof.checker.premises import opening
from epistab.proof.checker.work import Work

SHAPES = [
    *("A + B", "A - B", "A*B", "A/B", "A^2", "A^B", "2^A", "sqrt(A)", "A^(2/3)", "log(A)"),
    *("exp(A)", "exp(A)*B + exp(-A/2)", "sqrt(A)*exp(-B/2)/sqrt(b)", "A^(3/2)*B^(-3/2)"),
    *("abs(A)", "max(A, B)", "min(A, B)", "sin(A) + cos(A)", "tanh(A)", "log(A*B) - log(2*a)"),
]
LEAVES = ["a", "b", "c", "c", "a", "2", "pi", "-1/3"]


def text(random, depth):
    if depth == 0:
        return random.choice(LEAVES)
    first, second = (f"({text(random, random.randrange(depth))})" for _ in "AB")
    return random.choice(SHAPES).replace("A", first).replace("B", second)


def number(formula, values):
    """The value, or None if some part of the formula has no moderate real one."""
    if formula.is_Atom:
        return mpf(sp.N(values.get(formula, formula), mp.dps))
    parts = [number(part, values) for part in formula.args]
    if any(part is None or abs(part) > 1e3 for part in parts):
        return None
    value = sp.N(formula.func(*(sp.Float(p) if p else sp.S.Zero for p in parts)), mp.dps)
    return mpf(value) if value.is_real and value.is_finite else None


def polynomial(function, point):
    terms = function.terms()
    return sum(
        mpf(int(c.p)) / int(c.q) * mp.fprod(point[k] ** n for k, n in m.items()) for m, c in terms
    )


def rational(function, point):
    return polynomial(function.numerator, point) / polynomial(function.denominator, point)


def sign(value):
    return Signs.of(value if abs(value) > 1e-30 else 0)


@pytest.mark.parametrize("seed", range(3))
@mp.workdps(70)
def test_translation_keeps_the_value_and_learns_only_truths(script, seed):
    random, claim, checked = Random(seed), script(model="numbers", show="a > 0").claim, 0
    model = claim.model
    for _ in range(90):
        work = Work(opening(claim, "proved").context)
        values = {p: sp.Rational(random.randrange(1, 9), 4) for p in model.parameters}
        values[model.parameter("c")] -= 1
        try:
            formula = model.adopt(text(random, 3))
            function = work.value(formula)
        except (Rejected, ValueError):
            continue
        expected, cell = number(formula, values), work.cell
        point = [number(work.context.meanings[name], values) for name in cell.names]
        if expected is None or None in point:
            continue
        checked += 1
        assert not cell.empty
        assert abs(rational(function, point) - expected) < 1e-30 * (1 + abs(expected)), formula
        assert all(sign(x) in signs for x, signs in zip(point, cell.signs, strict=True)), formula
        assert all(sign(rational(f.polynomial, point)) in f.signs for f in cell.facts), formula
    assert checked > 30


@pytest.mark.parametrize(
    ("formula", "roles"),
    [
        ("1/c", ["a denominator"]),
        ("sqrt(c)*sqrt(a)", ["a radicand"]),
        ("sqrt(a)/sqrt(c^2 + b - 1)", ["a radicand"]),
        ("log(a - b)", ["the argument of a logarithm"]),
        ("exp(1/c)", ["a denominator"]),
        ("1/(1 + 1/c^2)", ["a denominator"]),
        ("sqrt(a + b)/log(1 + a)", []),
    ],
)
def test_being_defined_becomes_a_goal(script, formula, roles):
    claim = script(model="numbers", show="a > 0").claim
    work = Work(opening(claim, "proved").context)
    work.value(claim.model.adopt(formula))
    assert [goal.statement.role for goal in work.goals] == roles


@pytest.mark.parametrize(
    ("given", "show"),
    [
        ("sqrt(a*exp(-c)/b) < 1", "a*exp(-c) < b"),
        ("exp(a/2) < 2", "exp(a) < 4"),
    ],
)
def test_split_radicals_and_halved_exponents_keep_their_relations(script, given, show):
    proof = script(model="numbers", given=[given], show=show, steps=["comparison"]).certificate()
    assert replay(proof).premises
