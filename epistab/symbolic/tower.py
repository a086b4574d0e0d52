"""Real numbers defined one over another, with enclosures of any width and exact zero tests."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, cached_property

import sympy as sp
from flint import acb_poly, arb

from epistab.algebra.intervals import Undefined, constant_sign, enclose, precision, to_ball
from epistab.symbolic.polynomials import (
    Polynomial,
    Unsettled,
    coefficients,
    degree,
    divide,
    split,
    variables,
)
from epistab.symbolic.ring import Ring

PRECISIONS = (128, 512, 2048, 8192)


@dataclass(frozen=True, eq=False)
class Tower:
    """A value for `variable`, over the values of `below`. The lowest level holds the constants.

    `ball` encloses the value at a working precision. It is a simple root of `polynomial` where
    there is one, and `formula` gives it in closed form where it can. `relation` vanishes here.
    """

    ring: Ring
    below: "Tower | None" = None
    variable: int = -1
    ball: Callable[[int], arb] = arb
    polynomial: Polynomial | None = None
    formula: Callable[[], sp.Expr | None] = lambda: None
    relation: Polynomial | None = None
    _balls: dict[int, dict[int, arb]] = field(default_factory=dict)

    @cached_property
    def solved(self) -> frozenset[int]:
        """The unknowns that have a value."""
        return self.below.solved | {self.variable} if self.below else frozenset()

    @cached_property
    def closed_forms(self) -> dict[int, sp.Expr]:
        """The values that are known in closed form."""
        if self.below is None:
            return {}
        zero = self.polynomial is not None and self.sign(self.ring.generators[self.variable]) == 0
        value = sp.S.Zero if zero else self.formula()
        return self.below.closed_forms | ({} if value is None else {self.variable: value})

    def closed_form(self, p: Polynomial) -> sp.Expr | None:
        """The polynomial's value in closed form, if its variables have one."""
        if not variables(p) & self.ring.unknowns <= self.closed_forms.keys():
            return None
        return self.ring.expression(p, dict(enumerate(self.ring.meanings)) | self.closed_forms)

    def value(self, k: int, bits: int) -> arb:
        """A ball that holds generator k. It is infinite if the precision does not suffice."""
        if self.below and k != self.variable:
            return self.below.value(k, bits)
        known = self._balls.setdefault(bits, {})
        if k not in known:
            known[k] = arb("nan")
            with precision(bits), suppress(Undefined):
                meaning = self.ring.meanings[k]
                known[k] = self.ball(bits) if self.below else to_ball(enclose(meaning))
        return known[k]

    def evaluate(self, p: Polynomial, bits: int) -> arb:
        """A ball that holds the polynomial's value."""
        balls = [(k, self.value(k, bits)) for k in variables(p)]
        total = arb(0)
        with precision(bits):
            for powers, coefficient in p.terms():
                term = arb(coefficient)
                for k, ball in balls:
                    if powers[k]:
                        term *= _power(ball, int(powers[k]))
                total += term
        return total

    def sign(self, p: Polynomial) -> int | None:
        """The exact sign of the polynomial here, or None."""
        for bits in PRECISIONS:
            ball = self.evaluate(p, bits)
            if ball > 0 or ball < 0 or ball.is_zero():
                return int(ball > 0) - int(ball < 0)
            with suppress(Unsettled):
                if bits == PRECISIONS[0] and self._vanishes(p):
                    return 0
        return None

    def is_zero(self, p: Polynomial) -> bool:
        """Whether the polynomial vanishes here. Raises `Unsettled` if that is unknown."""
        sign = self.sign(p)
        if sign is None:
            raise Unsettled("a quantity could not be told from zero")
        return sign == 0

    def roots(self, p: Polynomial, k: int) -> Iterator["Tower"]:
        """A level for each distinct real root of p in generator k. Here p must not be zero."""
        p = self.trimmed(p, k)
        if degree(p, k) > 1 and self._real_roots(p, k, PRECISIONS[0]) is None:
            p = self.trimmed(divide(p, self._gcd(p, p.derivative(k), k), k)[0], k)
        balls = cache(lambda bits: self._real_roots(p, k, bits))
        found = next((roots for roots in map(balls, PRECISIONS) if roots is not None), None)
        if found is None:
            raise Unsettled("the roots of a polynomial could not be separated")

        def level(index: int) -> Tower:
            def ball(bits: int) -> arb:
                return (balls(bits) or found)[index]

            return Tower(self.ring, self, k, ball, p, lambda: self._radical(p, k, index))

        return map(level, range(len(found)))

    def trimmed(self, p: Polynomial, k: int) -> Polynomial:
        """The polynomial without the leading terms in generator k that vanish here."""
        while not p.is_zero() and self.is_zero((parts := split(p, k))[0]):
            p = parts[1]
        return p

    def _gcd(self, p: Polynomial, q: Polynomial, k: int) -> Polynomial:
        while not (q := self.trimmed(q, k)).is_zero():
            p, q = q, _primitive(self.trimmed(divide(p, q, k)[1], k), k)
        return p

    def _vanishes(self, p: Polynomial) -> bool:
        """True only if the polynomial is zero here."""
        below, k = self.below, self.variable
        if below is None:
            return self.ring.constant_sign(p) == 0
        if self.relation is not None and (p % self.relation).is_zero():
            return True
        if degree(p, k) <= 0:
            return below._vanishes(p)
        if self.polynomial is None:
            value = self.closed_form(p)
            if value is not None:
                return constant_sign(value) == 0
            return all(below.sign(c) == 0 for c in coefficients(p, k))
        if degree(self.polynomial, k) == 1:
            return below.sign(divide(p, self.polynomial, k)[1]) == 0
        # The root is simple, so it belongs to the common factor exactly if not to the cofactor.
        cofactor = divide(self.polynomial, below._gcd(self.polynomial, p, k), k)[0]
        return any(self.evaluate(cofactor, bits) != 0 for bits in PRECISIONS[:3])

    def _real_roots(self, p: Polynomial, k: int, bits: int) -> list[arb] | None:
        """The real roots in increasing order, if every complex root is shown to be simple."""
        balls = [self.evaluate(c, bits) for c in coefficients(p, k)]
        if len(balls) < 2:
            return []
        if not (all(ball.is_finite() for ball in balls) and balls[-1] != 0):
            return None
        with precision(bits):
            if len(balls) == 2:
                return [-balls[0] / balls[1]]
            polynomial = acb_poly(balls)
            tolerance = polynomial.root_bound() * arb(2) ** (-bits // 2)
            try:
                roots = polynomial.roots(tol=tolerance, maxprec=2 * bits)
            except ValueError:
                return None
            real = [root for root in roots if root.imag.contains(0)]
            # A root is real if its mirror image can be no other root.
            if any(sum(r.conjugate(exact=True).overlaps(s) for s in roots) > 1 for r in real):
                return None
            return sorted((root.real for root in real), key=arb.mid)

    def _radical(self, p: Polynomial, k: int, index: int) -> sp.Expr | None:
        parts = coefficients(p, k)
        known = [] if len(parts) > 3 else [c for c in map(self.closed_form, parts) if c is not None]
        if len(known) < len(parts):
            return None
        if len(known) == 2:
            return _rationalised(-known[0] / known[1])
        c, b, a = known
        side = self.sign(parts[2])
        return side and (-b + (2 * index - 1) * side * sp.sqrt(b**2 - 4 * a * c)) / (2 * a)


def _rationalised(value: sp.Expr) -> sp.Expr:
    """In the form a + b sqrt(n), where the value has it."""
    radicals = [p for p in value.atoms(sp.Pow) if not p.exp.is_Integer]
    if len(radicals) != 1 or not radicals[0].base.is_Integer or radicals[0].exp != sp.S.Half:
        return value
    x = sp.Dummy()
    top, bottom = value.xreplace({radicals[0]: x}).as_numer_denom()
    if sp.Tuple(top, bottom).has(sp.Function, sp.NumberSymbol, sp.Integral):
        return value
    modulus = sp.Poly(x**2 - radicals[0].base, x, domain=sp.QQ)
    top, bottom = (sp.Poly(part, x, domain=sp.QQ) for part in (top, bottom))
    return (top * bottom.invert(modulus)).rem(modulus).as_expr(radicals[0])


def _power(ball: arb, exponent: int) -> arb:
    """Arb's own power is undefined on a ball around zero."""
    if exponent == 1:
        return ball
    half = _power(ball, exponent // 2)
    return half * half * ball if exponent % 2 else half * half


def _primitive(p: Polynomial, k: int) -> Polynomial:
    """Without its content, which divides the leading coefficient and so is not zero."""
    content = p * 0
    for coefficient in coefficients(p, k):
        content = content.gcd(coefficient)
    return p if p.is_zero() else p / content / p.leading_coefficient()
