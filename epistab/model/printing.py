"""Formulas as text that the parser reads back to the same expression."""

import re
from collections.abc import Collection
from functools import lru_cache
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from epistab.errors import InputError
from epistab.model.symbols import outer_integral, t

FUNCTIONS = {
    "exp": sp.exp,
    "log": sp.log,
    "sqrt": sp.sqrt,
    "sin": sp.sin,
    "cos": sp.cos,
    "tanh": sp.tanh,
    "abs": sp.Abs,
    "min": sp.Min,
    "max": sp.Max,
    "Gamma": sp.gamma,
}
_SPELLINGS = {function: name for name, function in FUNCTIONS.items()}
BUILT_IN = {*FUNCTIONS, "pi", "inf", "integral", "derivative", "limsup", "liminf", "count"}
BUILT_IN |= {"characteristic", "reproduction_number"}
"""The words that `spell` prints and that a user's name would hide."""
_RESERVED = {*BUILT_IN, "and", "or", "largest", "smallest"}
_SPELLABLE = (sp.Add, sp.Mul, sp.Pow, sp.Rational, sp.Integral, sp.Tuple, AppliedUndef)


def quoted(name: str) -> str:
    """A name as it stands in a formula: in backticks unless it is a plain, unreserved word."""
    plain = re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name) and name not in _RESERVED
    return name if plain else f"`{name}`"


class _Printer(StrPrinter):
    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        return getattr(symbol, "spelling", None) or quoted(symbol.name)

    _print_Dummy = _print_Symbol

    def _print_Function(self, call: sp.Function) -> str:
        if isinstance(call, AppliedUndef):
            name = quoted(call.name)
            return name if call.args == (t,) else f"{name}({self.stringify(call.args, ', ')})"
        name = _SPELLINGS.get(call.func) or getattr(call, "spelling", "")
        if not name:
            raise InputError(
                f"the function {call.func} is not supported", f"use {', '.join(FUNCTIONS)}"
            )
        return f"{name}({self.stringify(call.args, ', ')})"

    _print_LatticeOp = _print_Function

    def _print_Integral(self, integral: sp.Integral) -> str:
        if len(integral.limits[-1]) < 3:
            return super()._print_Integral(integral)
        body, variable, lower, upper = outer_integral(integral)
        taken = {atom.name for atom in body.atoms(sp.Symbol, AppliedUndef) if atom != variable}
        name = variable.name if quoted(variable.name) == variable.name != "t" else "u"
        while name in taken:
            name += "_"
        renamed = sp.Symbol(name)
        parts = (body.xreplace({variable: renamed}), renamed, lower, upper)
        return f"integral({self.stringify(parts, ', ')})"

    def _print_Pow(self, power: sp.Pow, rational: bool = False) -> str:
        if power.exp in (sp.S.Half, -sp.S.Half, -1):
            return super()._print_Pow(power, rational)
        base, exponent = (self.parenthesize(part, PRECEDENCE["Pow"]) for part in power.args)
        return f"{base}^{exponent}"

    def _print_Exp1(self, _: Any) -> str:
        return "exp(1)"

    def _print_Infinity(self, _: Any) -> str:
        return "inf"

    def _print_NegativeInfinity(self, _: Any) -> str:
        return "-inf"

    def _print_ImaginaryUnit(self, _: Any) -> str:
        return "sqrt(-1)"


def unhidden(text: str, hidden: Collection[str]) -> str:
    """Printed text with @ before each built-in in `hidden`. Users' names like these are quoted."""
    return re.sub(r"`[^`]*`|\w+", lambda word: "@" * (word[0] in hidden) + word[0], text)


def require_spellable(formula: sp.Basic) -> None:
    """Refuse a formula with a part that `spell` prints and the parser would not read back."""
    for symbol in formula.free_symbols:
        if symbol.is_Dummy:
            raise InputError(f"the Dummy {symbol.name} has no name of its own", "use a Symbol")
    for part in sp.preorder_traversal(formula):
        known = isinstance(part, _SPELLABLE) or type(part) in (sp.Symbol, sp.Dummy, *_SPELLINGS)
        if not (known or hasattr(part, "spelling") or part in (sp.pi, sp.E, sp.oo, -sp.oo)):
            raise InputError(f"{part} is not supported in a claim", f"use {', '.join(FUNCTIONS)}")


@lru_cache(maxsize=16384, typed=True)
def spell(expression: sp.Expr) -> str:
    """The formula in the syntax of study files.

    >>> spell(sp.Function("I")(t - 1) ** 2 / 3)
    'I(t - 1)^2/3'
    """
    return _Printer().doprint(expression)
