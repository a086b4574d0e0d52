"""Sums of terms, split without expanding any denominator."""

from collections import defaultdict
from collections.abc import Collection
from itertools import product

import sympy as sp


def collect_terms(formula: sp.Expr, variables: Collection[sp.Symbol]) -> dict[sp.Expr, sp.Expr]:
    """The formula as a sum of coefficient * shape, with the variables in the shapes alone.

    >>> x, a = sp.symbols("x a")
    >>> collect_terms(a * (1 - x) / (a + x) + x, [x])
    {x: 1, 1/(a + x): a, x/(a + x): -a}
    """
    collected: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for term in _distributed(formula, frozenset(variables)):
        coefficient, shape = term.as_independent(*variables, as_Add=False)
        collected[shape] += coefficient
    return {shape: coefficient for shape, coefficient in collected.items() if coefficient != 0}


def _distributed(formula: sp.Expr, variables: frozenset[sp.Symbol]) -> list[sp.Expr]:
    if formula.free_symbols.isdisjoint(variables) or not (formula.is_Add or formula.is_Mul):
        return [formula]
    parts = [_distributed(argument, variables) for argument in formula.args]
    if formula.is_Add:
        return [term for part in parts for term in part]
    return [sp.Mul(*factors) for factors in product(*parts)]
