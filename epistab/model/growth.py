"""Builds expressions within the limits. sympy evaluates as it builds, so the checks come first."""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from epistab.errors import InputError
from epistab.model import limits


class Size(NamedTuple):
    """An expression as a tree, and estimates of what multiplying it out would give."""

    nodes: int
    depth: int
    digits: float
    terms: int


@lru_cache(maxsize=2**14)
def size(formula: sp.Basic) -> Size:
    """The size of an expression. Shared parts are measured once, and counted wherever used."""
    if formula in (sp.nan, sp.zoo, sp.I) or isinstance(formula, sp.AccumBounds):
        raise InputError("the value is undefined or not real", "correct the formula")
    if formula.is_Rational:
        return Size(1, 0, math.log10(max(abs(formula.p), formula.q)), 1)
    if not formula.args:
        return Size(1, 0, 1, 1)
    nodes, depths, digits, terms = zip(*map(size, formula.args), strict=True)
    length, count = max(digits), 1
    if formula.is_Add:
        count = sum(terms)
    elif formula.is_Mul:
        length, count = sum(digits), math.prod(terms)
    elif formula.is_Pow:
        length, count = _power_size(*formula.args)
    return Size(1 + sum(nodes), 1 + max(depths), length, min(count, limits.TERMS + 1))


def checked(formula: sp.Expr) -> sp.Expr:
    """The formula, if it is within the limits."""
    nodes, depth, digits, _ = size(formula)
    _limit(nodes, limits.NODES, "the number of parts of the formula, definitions written out,")
    _limit(depth, limits.NESTING, "the nesting of the formula, definitions written out,")
    _limit(digits, limits.DIGITS, "the number of digits, or the degree,")
    return formula


def build(function: Any, *arguments: sp.Expr) -> sp.Expr:
    """`function(*arguments)`, unless evaluating it could take long or much memory."""
    if function not in (sp.Add, sp.Mul, sp.Tuple) and any(map(_unbounded, arguments)):
        raise InputError("the value is undefined", "use inf only as the end of an interval")
    _check_growth(function, arguments)
    if function is sp.Mul:
        digits = sum(size(factor).digits for factor in arguments)
        _limit(digits, 2 * limits.DIGITS, "the number of digits, or the degree,")
    elif function is sp.Pow:
        _check_power(*arguments)
    elif function is sp.exp:
        _limit(_under_logarithms(*arguments), limits.EXPONENTIAL, "the number of digits")
    elif function is sp.Integral and arguments[0].has(AppliedUndef):
        # sympy would take it for zero, although a kernel may have a point mass there.
        if any(lower == upper for _, lower, upper in arguments[1:]):
            raise InputError("the limits of the integral are equal", "widen them, or remove it")
    elif function in (sp.Min, sp.Max):
        count = sum(len(a.args) if a.func is function else 1 for a in arguments)
        _limit(count, limits.ARGUMENTS, "the number of arguments")
    result = function(*arguments)
    if function is sp.Pow and result.is_number and result.is_extended_real is False:
        raise InputError("the value is undefined or not real", "correct the formula")
    return checked(result)


def substitute(formula: sp.Expr, replacements: Mapping[Any, sp.Expr]) -> sp.Expr:
    """`formula.xreplace(replacements)`, within the limits."""
    done = dict(replacements)

    def visit(part: sp.Expr) -> sp.Expr:
        if part not in done:
            arguments = tuple(map(visit, part.args))
            done[part] = part if arguments == part.args else build(part.func, *arguments)
        return done[part]

    return visit(formula)


def expandable(formula: sp.Expr) -> sp.Expr:
    """The formula, if it is small enough to multiply out."""
    terms = max(size(part).terms for part in sp.preorder_traversal(formula))
    _limit(terms, limits.TERMS, "the number of terms, multiplied out,")
    return formula


@lru_cache(maxsize=2**12)
def growing_parts(formula: sp.Expr) -> tuple[sp.Expr, ...]:
    """The powers, exponentials and gamma functions that values can make huge, innermost first."""
    parts = formula.atoms(sp.Pow, sp.exp, sp.gamma)
    growing = (p for p in parts if not (p.args[-1].is_Number or p.args[-1].has(sp.Integral)))
    return tuple(sorted(growing, key=lambda part: size(part).depth))


def check_values(parts: Iterable[sp.Expr], values: Mapping[sp.Symbol, sp.Expr]) -> None:
    """Refuse values that make a tower of the `growing_parts`, as a = 9 does in a^a^a."""
    for part in parts:
        last = part.args[-1]
        if last.free_symbols <= values.keys():
            floats = {symbol: values[symbol].evalf() for symbol in last.free_symbols}
            _check_growth(part.func, [last.xreplace(floats)])


def _unbounded(formula: sp.Expr) -> bool:
    inside = formula.args if formula.is_Add or formula.is_Mul else ()
    return formula in (sp.oo, -sp.oo) or any(map(_unbounded, inside))


def _check_growth(function: Any, arguments: Any) -> None:
    bounds = {
        sp.Pow: (limits.EXPONENT, "the exponent"),
        sp.gamma: (limits.EXPONENT, "the argument of Gamma"),
        sp.exp: (limits.EXPONENTIAL, "the argument of exp"),
    }
    if function in bounds:
        last = arguments[-1]
        constant = last if last.is_number else last.as_coeff_Add()[0]
        if not constant.has(sp.Integral) and (value := abs(constant.evalf(15))).is_Float:
            _limit(value, *bounds[function])


def _check_power(base: sp.Expr, exponent: sp.Expr) -> None:
    digits, terms = _power_size(base, exponent)
    _limit(digits, limits.DIGITS, "the number of digits, or the degree,")
    if exponent.is_Rational and abs(exponent) > 2:
        _limit(terms, limits.TERMS, "the number of terms, multiplied out,")
    if exponent.is_Rational:
        # To take a root, sympy raises the base's prime factors to powers as high as its order.
        digits = size(base.as_coeff_Mul()[0]).digits
        _limit(digits * min(exponent.q, 10**100), limits.EXPONENTIAL, "the order of the root")


def _power_size(base: sp.Expr, exponent: sp.Expr) -> tuple[float, int]:
    constant = exponent.as_coeff_Add()[0]
    power = int(min(abs(constant), 10**6)) if constant.is_Rational else 1
    _, _, digits, terms = size(base)
    count = math.comb(min(power, limits.EXPONENT) + terms - 1, terms - 1)
    return max(digits * max(power, 1), size(exponent).digits), count


def _under_logarithms(exponent: sp.Expr) -> float:
    """The digits of the numbers that sympy may work out, as it takes exp(n log k) to k^n."""
    if isinstance(exponent, sp.log):
        return size(exponent.args[0].as_coeff_Mul()[0]).digits
    if not (exponent.is_Add or exponent.is_Mul):
        return 0
    scale = size(exponent.as_coeff_Mul()[0]).digits
    return min(10 ** min(scale, 100) * sum(map(_under_logarithms, exponent.args)), 1e100)


def _limit(amount: Any, limit: int, what: str) -> None:
    if amount > limit:
        raise InputError(f"{what} is above the limit of {limit}", "simplify or rescale it")
