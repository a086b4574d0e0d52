"""Mixed directional derivatives of a formula, by the chain rule on its tree.

Each function in the formula is differentiated symbolically. The whole is never written out, so
the work grows with the formula's length and not with the cube of its variables.

A jet in k directions is a list of 2**k derivatives: the bits of an index name the directions.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache, reduce
from itertools import product
from math import prod
from typing import Any

import sympy as sp
from sympy.utilities.iterables import multiset_partitions

Jet = list[Any]
_ARGUMENTS = sp.symbols("x:8", cls=sp.Dummy, real=True)


def jet(formula: sp.Expr, known: dict[sp.Expr, Jet], values: Mapping[sp.Symbol, sp.Expr]) -> Jet:
    """The formula's jet, from its variables' in `known`, where those of its parts go too."""
    if formula not in known:
        if formula.free_symbols <= values.keys():
            length = len(next(iter(known.values())))
            known[formula] = [float(formula.xreplace(values)), *[0.0] * (length - 1)]
        else:
            parts = [jet(argument, known, values) for argument in formula.args]
            known[formula] = _applied(formula, parts, values)
    return known[formula]


def _applied(formula: sp.Expr, parts: list[Jet], values: Mapping[sp.Symbol, sp.Expr]) -> Jet:
    if formula.is_Add:
        return [sum(column) for column in zip(*parts, strict=True)]
    if formula.is_Mul:
        return reduce(_times, parts)
    if isinstance(formula, sp.Min | sp.Max):
        return (min if isinstance(formula, sp.Min) else max)(parts, key=lambda part: part[0])
    moving = [k for k, part in enumerate(formula.args) if not part.free_symbols <= values.keys()]
    arguments = (
        _ARGUMENTS[k] if k in moving else part.xreplace(values)
        for k, part in enumerate(formula.args)
    )
    function, point = formula.func(*arguments), tuple(part[0] for part in parts)
    # Faà di Bruno's formula: each block of directions moves one argument.
    return [
        sum(
            _derivative(function, tuple(sorted(by)), point)
            * prod(parts[k][block] for k, block in zip(by, blocks, strict=True))
            for blocks in _partitions(index)
            for by in product(moving, repeat=len(blocks))
        )
        for index in range(len(parts[0]))
    ]


def _times(first: Jet, second: Jet) -> Jet:
    """Leibniz's rule."""
    return [
        sum(first[part] * second[index ^ part] for part in range(index + 1) if part & index == part)
        for index in range(len(first))
    ]


@lru_cache(maxsize=8)
def _partitions(index: int) -> list[list[int]]:
    bits = [1 << k for k in range(index.bit_length()) if index >> k & 1]
    return [list(map(sum, blocks)) for blocks in multiset_partitions(bits)] if bits else [[]]


@lru_cache(maxsize=8192)
def _derivative(function: sp.Expr, by: Sequence[int], point: Sequence[float]) -> float:
    """NaN where the function is not that smooth."""
    at = {x: sp.Float(value) for x, value in zip(_ARGUMENTS, point, strict=False)}
    value = _differentiated(function, by).xreplace(at)
    return float(value) if value.is_real else float("nan")


@lru_cache(maxsize=1024)
def _differentiated(function: sp.Expr, by: Sequence[int]) -> sp.Expr:
    return reduce(lambda formula, k: formula.diff(_ARGUMENTS[k]), by, function)
