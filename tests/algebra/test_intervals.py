import random

import mpmath
import pytest
import sympy as sp
from mpmath import iv

from epistab.algebra.intervals import Undefined, constant_sign, enclose, precision

x, u = sp.symbols("x u", real=True)
half, e, root = sp.S.Half, sp.E, sp.sqrt


def holds(interval, value):
    with precision(400):
        return iv.mpf(str(sp.N(value, 100))) in interval + iv.mpf(["-1e-90", "1e-90"])


def test_precision_is_restored_after_an_error():
    before = iv.prec
    with pytest.raises(Undefined), precision(200):
        enclose(1 / x, {x: iv.mpf(0)})
    assert iv.prec == before


@pytest.mark.parametrize(
    "formula",
    [
        sp.exp(-x) * sp.sin(3 * x) + sp.cos(sp.pi * x),
        sp.log(1 + x**2) - sp.tanh(x) / (x - 7) ** 3,
        abs(x) ** sp.Rational(7, 10) + 2**x + (3 + x) ** x,
        sp.Min(x, 1, x**2) - sp.Max(x, half) + sp.sign(x) + sp.Heaviside(x),
        sp.gamma(x + 4),
    ],
)
def test_enclosures_hold_the_values_at_any_precision(formula):
    generator = random.Random(1)
    for _ in range(20):
        centre = sp.Rational(generator.randrange(-128, 128), 64)
        radius = generator.choice([0, 1 / 1024, 1 / 4])
        with precision(generator.choice([12, 53, 200])):
            value = enclose(formula, {x: iv.mpf([float(centre) - radius, float(centre) + radius])})
        for side in (-1, 0, 1):
            assert holds(value, formula.subs(x, centre + side * sp.Rational(radius)))


@pytest.mark.parametrize("formula", [1 / x, sp.log(x), root(x - half), x**-half, sp.gamma(x), u])
def test_what_may_be_undefined_is_refused(formula):
    with pytest.raises(Undefined):
        enclose(formula, {x: iv.mpf([0, 1])})


def test_unbounded_intervals():
    tail = {x: iv.mpf([1, mpmath.inf])}
    assert enclose(sp.exp(-x) + 1 / x - root(x), tail).b < 0.37
    assert enclose(sp.sin(x), tail) in iv.mpf([-1.01, 1.01])
    assert enclose(root(x), {x: iv.mpf([0, mpmath.inf])}).b == mpmath.inf


@pytest.mark.parametrize(
    ("integrand", "area"),
    [(sp.exp(-(u**2)), root(sp.pi) * sp.erf(2) / 2), (root(u), 4 * root(2) / 3), (abs(u - 1), 1)],
)
def test_integrals(integrand, area):
    value = enclose(sp.Integral(integrand, (u, 0, 2)))
    assert holds(value, area)
    assert value.delta < 1e-10


def test_integrals_to_infinity():
    value = enclose(sp.Integral(sp.exp(-(u**2)) - root(u) * sp.exp(-u / 50), (u, 0, sp.oo)))
    assert holds(value, root(sp.pi) / 2 * (1 - 50 * root(50)))
    assert value.delta < 1e-8
    with pytest.raises(Undefined):
        enclose(sp.Integral(1 / (1 + u), (u, 0, sp.oo)))


@pytest.mark.parametrize(
    "zero",
    [
        sp.exp(2 * sp.log(3)) - 9,
        sp.log(6) - sp.log(2) - sp.log(3),
        root(5 + 2 * root(6)) - root(2) - root(3),
        (1 + sp.exp(half)) ** 2 - 1 - 2 * sp.exp(half) - e,
        1 / (1 + e) + 1 / (1 + 1 / e) - 1,
        root((1 + e) ** 2 - 1 - 2 * e - e**2),
        (2 + root(5)) ** sp.Rational(1, 3) - (1 + root(5)) / 2,
    ],
)
def test_exact_zeros_and_their_neighbours(zero):
    tiny = sp.Rational(1, 10**200)
    assert [constant_sign(zero + k * tiny) for k in (-1, 0, 1)] == [-1, 0, 1]


def test_unknown_signs_are_not_guessed():
    assert constant_sign(1 / (root(3 + 2 * root(2)) - 1 - root(2))) is None
    assert constant_sign(sp.sin(1) ** 2 + sp.cos(1) ** 2 - 1 + sp.exp(-(10**6))) in (None, 1)


def test_zero_times_an_undefined_constant_has_no_sign():
    zero = root(3 + 2 * root(2)) - 1 - root(2)
    assert constant_sign(1 + zero * root(sp.sin(4))) is None
    assert constant_sign(zero * root(sp.sin(3))) == 0
