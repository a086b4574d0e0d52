"""Time, and the helpers that make users' sympy objects exact and comparable by name."""

import math
from fractions import Fraction
from numbers import Real
from typing import Any

import sympy as sp

from epistab.errors import InputError

t = sp.Symbol("t", real=True)


def name_of(thing: Any) -> str:
    """The name of a symbol, a function, a function applied to time, or the string itself."""
    name = thing if isinstance(thing, str) else getattr(thing, "name", None)
    if not isinstance(name, str):
        raise InputError(f"{thing!r} is not a name", "give a symbol, a function or a string")
    return name


def exact(value: Any) -> sp.Expr:
    """A number or sympy expression with each float read as the decimal that it prints as.

    >>> exact(0.1)
    1/10
    """
    if isinstance(value, sp.Basic):
        if value.has(sp.nan, sp.zoo):
            raise InputError(f"{value} is undefined", "remove the division by zero")
        floats = {number: exact(float(number)) for number in value.atoms(sp.Float)}
        times = {symbol: t for symbol in value.atoms(sp.Symbol) if symbol.name == "t"}
        return value.xreplace(floats | times)
    if isinstance(value, bool) or not isinstance(value, Real) or value != value:
        raise InputError(f"{value!r} is not a number", "give a number or a formula")
    if isinstance(value, int | Fraction):
        return sp.Rational(value)
    if math.isinf(value):
        return sp.oo if float(value) > 0 else -sp.oo
    return sp.Rational(repr(float(value)))


def signed(expression: sp.Expr) -> sp.Expr:
    """The expression with symbols that carry no assumption taken as positive, for sign queries."""
    bare = (symbol for symbol in expression.free_symbols if symbol.is_real is None)
    return expression.xreplace({symbol: sp.Symbol(symbol.name, positive=True) for symbol in bare})


def by_name(symbols: Any) -> list[Any]:
    """The symbols in an order that does not depend on hashing."""
    return sorted(symbols, key=sp.default_sort_key)
