"""Arithmetic cancels only the factors that it expects, so it is held against plain fractions."""

import operator
from random import Random

import pytest
from flint import fmpq

from epistab.algebra.rational import Rational, product

x, y = Rational.variable(0), Rational.variable(1)
FACTORS = [x, y, 2 * x + 3, x - y, 1 - 3 * x * y, Rational(-2), x + y + 1]
POINT = {0: fmpq(5, 7), 1: fmpq(-11, 3)}


def quotient(random):
    top, bottom = (product(random.choices(FACTORS, k=random.randrange(4))) for _ in range(2))
    return Rational(top.top, bottom.top)


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_a_result_has_the_right_value_and_is_in_lowest_terms(operation):
    random = Random(0)
    for _ in range(300):
        a, b = quotient(random), quotient(random)
        result = operation(a, b)
        assert result.at(POINT).constant == operation(a.at(POINT).constant, b.at(POINT).constant)
        assert result.top.gcd(result.bottom).is_one()
        assert result.bottom.leading_coefficient() == 1


def test_zero_has_one_form_and_no_inverse():
    assert (1 / x) * Rational(0) == 1 / x - 1 / x == 0
    with pytest.raises(ZeroDivisionError):
        Rational(0) ** -1
