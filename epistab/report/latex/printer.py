"""Formulas in LaTeX, with terms and factors in the order in which people write them."""

import re
from decimal import Decimal
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from epistab.model.equilibrium import Coordinate
from epistab.model.statements import ReproductionNumber, derivative
from epistab.model.symbols import outer_integral, t
from epistab.model.system import Reading
from epistab.report.latex.layout import LINE, bracketed, width
from epistab.report.latex.notation import Glyph, Notation, Rank, symbol
from epistab.report.latex.text import GREEK

_OPERATORS = {
    sp.log: r"\ln", sp.sin: r"\sin", sp.cos: r"\cos", sp.tanh: r"\tanh", sp.gamma: r"\Gamma",
}  # fmt: skip
_CONSTANTS = {sp.pi: r"\pi", sp.E: r"\mathrm{e}", sp.oo: r"\infty", -sp.oo: r"-\infty"}
_WORD = re.compile(r"\\text|\\mathrm\{\w\w")
_WIDEST = LINE - 7
"""Of a part that no line can break, such as a fraction."""


def math(expression: Any) -> str:
    """A sympy expression or matrix as LaTeX mathematics, without dollar signs.

    Coordinates of equilibria are starred, and names get Greek letters and subscripts.
    """
    expression = sp.sympify(expression, strict=True)
    found = [c.equilibrium for c in sorted(expression.atoms(Coordinate), key=str)]
    declared = [e for equilibrium in found for e in equilibrium.model.equilibria.values()]
    names = [name for equilibrium in found for name in equilibrium.model.state_names]
    names += sorted(s.name for s in expression.free_symbols if type(s) is sp.Symbol)
    return Printer(Notation(names, [*declared, *found]), timed=True)(expression)


def number(value: float, digits: int = 6) -> str:
    """A rounded number."""
    mantissa, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
    if exponent:
        return rf"{mantissa} \cdot 10^{{{int(exponent)}}}".removeprefix(r"1 \cdot ")
    return mantissa.replace("inf", r"\infty")


class Printer:
    """Unless `timed`, a state at time t is written without its argument."""

    def __init__(self, notation: Notation, timed: bool = False) -> None:
        self.notation, self.timed = notation, timed
        self._printed: dict[sp.Basic, str] = {}

    def __call__(self, x: Any) -> str:
        if isinstance(x, sp.MatrixBase):
            rows = r" \\ ".join(" & ".join(map(self, row)) for row in x.tolist())
            return rf"\begin{{pmatrix}} {rows} \end{{pmatrix}}"
        if x not in self._printed:
            self._printed[x] = self._print(sp.S(x))
        return self._printed[x]

    def value(self, x: sp.Expr) -> str:
        """The value of a parameter, in which even a half is a decimal."""
        return _rational(x, 2) if x.is_Rational else self(x)

    def _print(self, x: Any) -> str:
        if x.is_Symbol:
            return self._symbol(x)
        if x.is_Rational:
            return _rational(x)
        if x.is_Float:
            return number(float(x), 15)
        if x in _CONSTANTS:
            return _CONSTANTS[x]
        if x.is_Add:
            return self._sum(x)
        if x.is_Mul or (x.is_Pow and _is_below(x)):
            return self._product(x)
        if x.is_Pow:
            return self._power(*x.args)
        if isinstance(x, sp.Integral) and len(x.limits[-1]) == 3:
            return self._integral(x)
        if isinstance(x, sp.Function | sp.Min | sp.Max) and not isinstance(x, sp.Piecewise):
            return self._call(x)
        return "{" + sp.latex(x, symbol_names={s: self(s) for s in x.free_symbols}) + "}"

    def _symbol(self, x: sp.Symbol) -> str:
        if isinstance(x, Glyph):
            return x.parts[2]
        if isinstance(x, Coordinate):
            if not x.state:
                return self.notation.equilibrium(x.equilibrium)
            return self(self.notation.coordinate(x.equilibrium, x.state))
        if isinstance(x, Reading):
            return self(x.call)
        if isinstance(x, ReproductionNumber):
            return symbol("R0")
        return self.notation.local(x.name) if x.is_Dummy else self.notation.name(x.name)

    def _sum(self, x: sp.Add) -> str:
        parts = (factor for term in x.args for factor in sp.Mul.make_args(term))
        raised = {p.base for p in parts if p.is_Pow and self._rank(p) == Rank.COORDINATE}
        leading = raised if len(raised) == 1 and len(x.args) > 2 else ()

        def order(term: sp.Expr) -> tuple[Any, ...]:
            factors = sp.Mul.make_args(term)
            powers = [(b, n) for b, n in (f.as_base_exp() for f in factors) if n.is_Integer]
            degree = sum(n for b, n in powers if b in leading or self._rank(b) == Rank.VARIABLE)
            delayed = any(self._rank(factor) == Rank.LAST for factor in factors)
            place = 0 if term == 1 else 2 if term.is_Number else 1
            tex = self(term)
            negative = tex.startswith("-")
            return delayed, -degree, negative, place, max(map(self._order, factors))[:2], tex

        terms = sorted(x.args, key=order)
        if len(terms) == 2 and self(terms[0]).startswith("-") and self(terms[1])[0] != "-":
            terms.reverse()
        first, *others = map(self, terms)
        return first + "".join(f" - {s[1:]}" if s[0] == "-" else f" + {s}" for s in others)

    def _order(self, x: sp.Expr) -> tuple[Rank, int, str]:
        base = x.base if x.is_Pow else x
        if isinstance(base, Glyph):
            return base.parts
        if isinstance(base, Coordinate | AppliedUndef):
            name = base.state if isinstance(base, Coordinate) else base.name
            return self._rank(x), self.notation.place(name), self(x)
        late = not base.is_Symbol or base.name in self.notation.delays
        return self._rank(x), 1000 * late, self(x)

    def _rank(self, x: sp.Expr) -> Rank:
        base = x.base if x.is_Pow else x
        if isinstance(base, Glyph):
            return base.parts[0]
        if x.is_Number:
            return Rank.NUMBER
        if isinstance(base, Coordinate):
            return Rank.COORDINATE
        if base.is_Symbol and not isinstance(base, Reading):
            greek = self(base).partition("_")[0][1:] in GREEK
            return Rank.GREEK if greek and base.name not in self.notation.delays else Rank.LATIN
        ranks = {self._rank(s) for s in base.free_symbols if s != t and s != base}
        moving = base.has(t, Reading)
        if isinstance(base, sp.Integral) or (isinstance(base, sp.exp) and Rank.VARIABLE in ranks):
            return Rank.LAST
        if isinstance(base, sp.exp):
            return Rank.EXPONENTIAL
        if isinstance(base, AppliedUndef) and not moving:
            return Rank.KERNEL if base.args[0].is_Symbol else Rank.STATE
        return Rank.STATE if moving or Rank.VARIABLE in ranks else Rank.SUM

    def _product(self, x: sp.Expr) -> str:
        coefficient, factors = x.as_coeff_mul()
        losses = [f for f in factors if f.is_Add and all(self(x)[0] == "-" for x in f.args)]
        if coefficient < 0 and not losses:  # (1 - p)x reads better than -(p - 1)x
            losses = [f for f in factors if f.is_Add and len(f.args) == 2 and -1 in f.args][:1]
        divisors = (f for f in factors if f.is_Pow and f.exp == -1 and f.base.is_Add)
        losses += [f for f in divisors if all(self(x)[0] == "-" for x in f.base.args)]
        factors = [(-f if f.is_Add else 1 / -f.base) if f in losses else f for f in factors]
        sign, size = "-" * bool(coefficient * (-1) ** len(losses) < 0), abs(coefficient)
        above = [f for f in factors if not _is_below(f)]
        below = [sp.Pow(f.base, -f.exp) for f in factors if _is_below(f)]
        if "frac" in _rational(size) or (size.q < 10 and size.p == 1):
            above, below = [*above, sp.Integer(size.p)], [*below, sp.Integer(size.q)]
        else:
            above.append(size)
        above, below = ([f for f in side if f != 1] for side in (above, below))
        if not below:
            return sign + self._factors(above, alone=not sign)
        bottom = self._factors(below)
        if width(bottom) > _WIDEST:
            top = self._factors(above, alone=False) + " " if above else ""
            return f"{sign}{top}{bracketed(bottom, '[]')}^{{-1}}"
        outside = [f for f in above if self._stands_apart(f)]
        inside = [f for f in above if f not in outside]
        if not inside and len(outside) == 1 and self._rank(outside[0]) == Rank.VARIABLE:
            inside, outside = outside, []
        if width(self._factors(inside)) > _WIDEST:
            inside = [f for f in inside if width(self(f)) < 4][:6]
            outside = [f for f in above if f not in inside]
        rest = " " + self._factors(outside, alone=False) if outside else ""
        return rf"{sign}\frac{{{self._factors(inside)}}}{{{bottom}}}{rest}"

    def _stands_apart(self, factor: sp.Expr) -> bool:
        tex = self(factor)
        return r"\frac" in tex or self._rank(factor) in (Rank.LAST, Rank.VARIABLE)

    def _factors(self, factors: list[sp.Expr], alone: bool = True) -> str:
        if len(factors) == 1 and alone:
            return self(factors[0])
        joined = previous = ""
        for factor in sorted(factors, key=self._order):
            tex = bracketed(self(factor)) if factor.is_Add else self(factor)
            gap = r"\, " if _WORD.match(tex) or _WORD.match(previous) else " "
            joined += (r" \cdot " if tex[0].isdigit() else gap) * bool(joined) + tex
            previous = tex
        return joined or "1"

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> str:
        tex = self(base)
        if exponent == sp.S.Half and width(tex) < _WIDEST - 4:
            return rf"\sqrt{{{tex}}}"
        simple = base.is_Symbol or base.is_Integer or isinstance(base, AppliedUndef)
        if not simple or tex.startswith("-") or "^" in tex.partition("(")[0]:
            tex = bracketed(tex)
        return f"{tex}^{{{self._flat(exponent)}}}"

    def _flat(self, x: sp.Expr) -> str:
        """With a slash for the fraction, as in an exponent."""
        top, bottom = sp.fraction(x)
        if bottom == 1 or r"\frac" not in self(x):
            return self(x)
        above = bracketed(self(top)) if top.is_Add else self(top)
        return f"{above}/{self(bottom) if bottom.is_Atom else bracketed(self(bottom))}"

    def _exponent(self, x: sp.Expr) -> str:
        """With the variable first, as in exp(-z tau)."""
        for variable in (f for f in sp.Mul.make_args(x) if self._rank(f) == Rank.VARIABLE):
            if variable.is_Symbol and (-x / variable).is_Symbol:
                return f"-{self(variable)} {self(-x / variable)}"
        return self._flat(x)

    def _integral(self, x: sp.Integral) -> str:
        body, variable, lower, upper = outer_integral(x)
        tex = bracketed(self(body)) if body.is_Add or self(body)[0] == "-" else self(body)
        limits = f"_{{{self._flat(lower)}}}^{{{self._flat(upper)}}}"
        return rf"\int{limits}{{}}{tex}\,\mathrm{{d}}{self(variable)}"

    def _call(self, x: Any) -> str:
        inside = ", ".join(map(self, x.args))
        if isinstance(x, sp.exp):
            short = width(inside) < 12 and r"\int" not in inside
            power = rf"\mathrm{{e}}^{{{self._exponent(x.args[0])}}}"
            return power if short else r"\exp" + bracketed(inside)
        if isinstance(x, sp.Heaviside):
            return r"\operatorname{step}" + bracketed(self(x.args[0]))
        if isinstance(x, sp.Abs):
            return bracketed(inside, "||")
        if isinstance(x, sp.Min | sp.Max):
            return f"\\{type(x).__name__.lower()}" + bracketed(inside, (r"\{", r"\}"))
        if isinstance(x, derivative):
            simple = isinstance(x.args[0], AppliedUndef) and x.args[0].args == (t,)
            if simple:
                return self.notation.name(x.args[0].name) + "'" + "(t)" * self.timed
            return r"\frac{\mathrm{d}}{\mathrm{d}t}" + bracketed(inside, "[]")
        if not isinstance(x, AppliedUndef):
            name = _OPERATORS.get(x.func) or rf"\operatorname{{{type(x).__name__}}}"
            return name + bracketed(inside)
        name = self.notation.name(x.name)
        if x.args == (t,) and not self.timed:
            return name
        return name + (bracketed(inside) if r"\frac" in inside else f"({inside})")


def _is_below(factor: sp.Expr) -> bool:
    return bool(factor.is_Pow and factor.exp.is_Rational and factor.exp < 0)


def _rational(x: sp.Rational, least: int = 5) -> str:
    """A decimal where people would have typed one, and otherwise a fraction."""
    if x.q == 1:
        return str(x.p)
    if x.q > 10**6 and abs(x.p) < 1000 and sp.Rational(f"{float(x):.12g}") == x:
        return number(float(x), 12)
    if 10**12 % x.q == 0 and abs(x.p) < 10**15 and x.q >= least:
        return f"{Decimal(x.p) / Decimal(x.q):f}"
    return rf"{'-' * (x.p < 0)}\frac{{{abs(x.p)}}}{{{x.q}}}"
