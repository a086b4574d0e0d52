"""Taking formulas apart, into terms, slopes and integrands, without expanding them."""

from collections import defaultdict
from collections.abc import Collection
from functools import lru_cache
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


@lru_cache(maxsize=8192)
def slope(formula: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The derivative. Sums and products are taken apart here, which sympy does far more slowly."""
    parts = formula.args
    if x not in formula.free_symbols:
        return sp.S.Zero
    if formula.is_Add:
        return sp.Add(*(slope(part, x) for part in parts))
    if formula.is_Mul:
        slopes = ((k, slope(part, x)) for k, part in enumerate(parts))
        return sp.Add(*(sp.Mul(*parts[:k], s, *parts[k + 1 :]) for k, s in slopes if s != 0))
    return formula.diff(x)


def joined_powers(entry: sp.Expr) -> sp.Expr:
    """sympy differentiates x**p to p x**p / x, which is undefined at 0."""
    symbolic = any(not power.exp.is_Number for power in entry.atoms(sp.Pow))
    return sp.powsimp(entry, combine="exp", deep=True) if symbolic else entry


def _distributed(formula: sp.Expr, variables: frozenset[sp.Symbol]) -> list[sp.Expr]:
    if formula.free_symbols.isdisjoint(variables) or not (formula.is_Add or formula.is_Mul):
        return [formula]
    parts = [_distributed(argument, variables) for argument in formula.args]
    if formula.is_Add:
        return [term for part in parts for term in part]
    return [sp.Mul(*factors) for factors in product(*parts)]
