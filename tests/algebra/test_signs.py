"""The arithmetic of sets of signs, against all small integers."""

import operator
from itertools import product

import pytest

from epistab.algebra.signs import RELATIONS, Signs

SETS = [Signs(bits) for bits in range(1, 8)]


def members(signs):
    return [n for n in range(-2, 3) if Signs.of(n) in signs]


def signs_of(numbers):
    return Signs(sum({Signs.of(n).value for n in numbers}))


@pytest.mark.parametrize("operation", [operator.add, operator.mul])
def test_sums_and_products_give_exactly_the_possible_signs(operation):
    for a, b in product(SETS, SETS):
        assert operation(a, b) == signs_of(operation(x, y) for x in members(a) for y in members(b))


def test_powers_and_negation_give_exactly_the_possible_signs():
    for a in SETS:
        assert -a == signs_of(-x for x in members(a))
        for n in range(5):
            assert a**n == signs_of(x**n for x in members(a))


def test_relations_name_their_signs():
    assert members(RELATIONS["<="]) == [-2, -1, 0]
    assert members(~RELATIONS[">"]) == [-2, -1, 0]
    assert all(signs.relation == relation for relation, signs in RELATIONS.items())
