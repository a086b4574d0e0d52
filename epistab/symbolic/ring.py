"""Formulas as quotients of polynomials, with a generator for each part that is not rational."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx

from epistab.algebra.intervals import constant_sign
from epistab.symbolic.polynomials import (
    Polynomial,
    Quotient,
    Unsettled,
    coefficients,
    lowest,
    power,
    product,
    variables,
)


class Ring:
    """Polynomials over the rationals. Generator k stands for `meanings[k]`.

    The first generators are the `unknowns`. The others come into use as `quotient` meets
    parameters without a value and parts that are not rational. They are treated as independent,
    so an identity here is an identity of the formulas, but not the other way round.
    """

    def __init__(
        self,
        unknowns: Iterable[sp.Symbol],
        formulas: Iterable[sp.Expr],
        values: Mapping[sp.Symbol, sp.Expr] | None = None,
    ) -> None:
        self.meanings: list[sp.Expr] = list(unknowns)
        self.values = dict(values or {})
        parts = _irrational_parts(formulas) - set(self.meanings)
        parts = {part for part in parts if not self.values.get(part, part).is_Rational}
        room = len(self.meanings) + 8 + sum(1 if part.is_Symbol else 4 for part in parts)
        self.context = fmpq_mpoly_ctx.get(("x", room), "lex")
        self.generators, self.one = self.context.gens(), self.context.constant(1)
        self.unknowns = set(range(len(self.meanings)))
        self.denominators: list[Polynomial] = []
        self._known = {
            x: (g, self.one) for x, g in zip(self.meanings, self.generators, strict=False)
        }

    def quotient(self, formula: sp.Expr) -> Quotient:
        """The formula in lowest terms. What it divides by is noted in `denominators`."""
        if formula not in self._known:
            self._known[formula] = self._convert(formula)
        return self._known[formula]

    def expression(self, polynomial: Polynomial, meanings: Any = None) -> sp.Expr:
        """The polynomial in sympy."""
        meanings = meanings or self.meanings
        return sp.Add(*(
            sp.Mul(_rational(c), *(meanings[k] ** int(e) for k, e in enumerate(powers) if e))
            for powers, c in polynomial.terms()
        ))  # fmt: skip

    def factored(self, top: Polynomial, bottom: Polynomial | None = None) -> sp.Expr:
        """A quotient in sympy, as a product of irreducible factors with few minus signs."""
        scale, factors = sp.S.One, []
        for polynomial, side in ((top, 1), (self.one if bottom is None else bottom, -1)):
            content, parts = polynomial.factor()
            scale *= _rational(content) ** side
            factors += [(part, side * int(times)) for part, times in parts]
        factors.sort(key=lambda pair: sum(c < 0 for c in pair[0].coeffs()), reverse=True)
        written = []
        for part, times in factors:
            if scale < 0 and times % 2 and min(part.coeffs()) < 0:
                scale, part = -scale, -part
            written.append(self._grouped(part) ** times)
        return sp.Mul(scale, *written)

    def _grouped(self, p: Polynomial) -> sp.Expr:
        """An irreducible polynomial as the shortest sum of two products, if that saves terms."""
        options = []
        for k in sorted(variables(p)) if 3 < len(p) < 60 else ():
            rest = p % self.generators[k]
            options.append((_length(p - rest) + _length(rest), k, rest))
        length, _, rest = min(options, default=(_length(p, whole=True), 0, None))
        if length >= _length(p, whole=True):
            return self.expression(p)
        return self.factored(p - rest) + self.factored(rest)

    def collected(self, p: Polynomial, keys: Sequence[int], bottom: Polynomial) -> sp.Expr:
        """p / bottom in sympy, as a polynomial in some generators with factored coefficients."""
        if not keys:
            return self.factored(*lowest(p, bottom))
        x, parts = self.meanings[keys[0]], enumerate(coefficients(p, keys[0]))
        return sp.Add(*(x**j * self.collected(c, keys[1:], bottom) for j, c in parts if c != 0))

    def generator(self, meaning: sp.Expr) -> int:
        """The index of the generator with this meaning, taken into use if it is new."""
        if meaning not in self.meanings:
            if len(self.meanings) == len(self.generators):
                raise Unsettled("the formulas have too many parts that are not rational")
            self.meanings.append(meaning)
        return self.meanings.index(meaning)

    def constant_sign(self, polynomial: Polynomial) -> int | None:
        """The sign of a polynomial in the generators that stand for numbers."""
        if polynomial.is_constant():
            return 0 if polynomial.is_zero() else 1 if polynomial.coeffs()[0] > 0 else -1
        return constant_sign(self.expression(polynomial))

    def _convert(self, formula: sp.Expr) -> Quotient:
        if formula.is_Rational:
            return self.context.constant(fmpq(formula.p, formula.q)), self.one
        if formula in self.values:
            return self.quotient(self.values[formula])
        if formula.is_Add or formula.is_Mul:
            top, bottom = self.quotient(formula.args[0])
            for other, below in map(self.quotient, formula.args[1:]):
                if formula.is_Mul:
                    top, bottom = product(top, other), product(bottom, below)
                else:
                    common = bottom.gcd(below)
                    top = product(top, below / common) + product(other, bottom / common)
                    bottom = product(bottom, below / common)
            return lowest(top, bottom)
        if formula.is_Pow and (exponent := self.valued(formula.exp)).is_Integer:
            return self._power(self.quotient(formula.base), int(exponent))
        valued = self.valued(formula)
        if valued.has(sp.nan, sp.zoo):
            raise ZeroDivisionError(f"{formula} is undefined")
        return self._irrational(formula) if valued == formula else self.quotient(valued)

    def valued(self, formula: sp.Expr) -> sp.Expr:
        """The formula with the parameters' values in it."""
        return formula.xreplace(self.values)

    def _power(self, base: Quotient, exponent: int) -> Quotient:
        top, bottom = base
        if exponent < 0:
            if top.is_zero():
                raise ZeroDivisionError("a denominator vanishes")
            self.denominators.append(top)
            top, bottom = bottom, top
        return power(top, abs(exponent)), power(bottom, abs(exponent))

    def _irrational(self, formula: sp.Expr) -> Quotient:
        """A generator, or powers of generators that keep exp(-2x) the square of exp(-x)."""
        if not isinstance(formula, sp.exp) or formula.is_number:
            return self.generators[self.generator(formula)], self.one
        top = bottom = self.one
        for term in sp.Add.make_args(sp.expand_mul(formula.exp)):
            times, rest = term.as_coeff_Mul()
            if not (times.is_Integer and abs(times) < 10):
                times, rest = sp.sign(times), abs(times) * rest
            if not isinstance(meaning := sp.exp(-rest), sp.exp):
                return self.generators[self.generator(formula)], self.one
            factor = self.generators[self.generator(meaning)] ** abs(int(times))
            top, bottom = (top * factor, bottom) if times < 0 else (top, bottom * factor)
        return top, bottom


def factored(formula: sp.Expr) -> sp.Expr:
    """The formula in lowest terms and factored. Raises `Unsettled` where that is too much work."""
    ring = Ring([], [formula])
    return ring.factored(*ring.quotient(formula))


def _rational(number: fmpq) -> sp.Rational:
    return sp.Rational(int(number.p), int(number.q))


def _length(p: Polynomial, whole: bool = False) -> int:
    """How many symbols it takes to write the polynomial, factored unless `whole`."""
    parts = [p] if whole else [factor for factor, _ in p.factor()[1]]
    return sum(len(powers) - powers.count(0) or 1 for part in parts for powers in part.monoms())


def _irrational_parts(formulas: Iterable[sp.Expr]) -> set[sp.Expr]:
    seen, parts, waiting = set(), set(), list(formulas)
    while waiting:
        node = waiting.pop()
        if node not in seen and not node.is_Rational:
            seen.add(node)
            waiting += node.args
            if not (node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer)):
                parts.add(node)
    return parts
