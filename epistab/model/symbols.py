"""Time, and the helpers that make users' sympy objects exact and comparable by name."""

import math
from decimal import Decimal
from fractions import Fraction
from numbers import Rational, Real
from typing import Any

import sympy as sp

from epistab.errors import InputError
from epistab.model.limits import DIGITS

t = sp.Symbol("t", real=True)


def name_of(thing: Any) -> str:
    """The name of a symbol, a function, a function applied to time, or the string itself."""
    name = thing if isinstance(thing, str) else getattr(thing, "name", None)
    if not isinstance(name, str):
        raise InputError(f"{thing!r} is not a name", "give a symbol, a function or a string")
    return name


def exact(value: Any) -> sp.Expr:
    """A number or sympy expression with each float read as the decimal that it prints as.

    Any symbol named t becomes time, and each variable of integration a Dummy, which no
    substitution by name can capture.

    >>> exact(0.1)
    1/10
    """
    if isinstance(value, sp.Basic):
        if value.has(sp.nan, sp.zoo):
            raise InputError(f"{value} is undefined", "remove the division by zero")
        # A Float of 53 bits came from a Python float, whose shortest digits are those typed.
        floats = {
            x: exact(float(x) if x._prec == 53 else Decimal(str(x))) for x in value.atoms(sp.Float)
        }
        times = {s: t for s in value.atoms(sp.Symbol) if s.name == "t" and type(s) is sp.Symbol}
        return value.xreplace(floats | times).replace(lambda x: isinstance(x, sp.Integral), _bound)
    if isinstance(value, bool) or not isinstance(value, Real | Decimal) or value != value:
        raise InputError(f"{value!r} is not a number", "give a number or a formula")
    if isinstance(value, Rational):
        top, bottom = int(value.numerator), int(value.denominator)
        if math.log10(max(abs(top), bottom)) > DIGITS:
            raise InputError(f"the number of digits is above the limit of {DIGITS}", "rescale it")
        return sp.Rational(top, bottom)
    if value in (math.inf, -math.inf):
        return sp.oo if float(value) > 0 else -sp.oo
    return exact(Fraction(str(value)))


def _bound(integral: sp.Integral) -> sp.Expr:
    body = integral.function
    for variable, *ends in integral.limits:
        if variable == t or len(ends) != 2 or not variable.is_Symbol:
            fix = "write Integral(…, (u, 0, h)), with a variable other than t"
            raise InputError(f"{integral} needs a variable of its own and two limits", fix)
        dummy = variable if variable.is_Dummy else sp.Dummy(variable.name, real=True)
        body = sp.Integral(body.xreplace({variable: dummy}), (dummy, *ends))
    return body


def signed(expression: sp.Expr) -> sp.Expr:
    """The expression with symbols that carry no assumption taken as positive, for sign queries."""
    bare = (symbol for symbol in expression.free_symbols if symbol.is_real is None)
    return expression.xreplace({symbol: sp.Symbol(symbol.name, positive=True) for symbol in bare})


def outer_integral(integral: sp.Integral) -> tuple[sp.Expr, sp.Symbol, sp.Expr, sp.Expr]:
    """(body, variable, lower, upper). sympy flattens nested integrals, which this undoes."""
    *inner, (variable, lower, upper) = integral.limits
    body = sp.Integral(integral.function, *inner) if inner else integral.function
    return body, variable, lower, upper


def by_name(symbols: Any) -> list[Any]:
    """The symbols in an order that does not depend on hashing."""
    return sorted(symbols, key=sp.default_sort_key)
