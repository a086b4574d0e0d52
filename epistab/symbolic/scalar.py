"""All the roots of one transcendental equation, by interval bisection."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache

import sympy as sp
from mpmath import iv

from epistab.algebra.intervals import Interval, Undefined, enclose, interval_sign, precision
from epistab.symbolic.polynomials import Unsettled
from epistab.symbolic.ring import factored

_MAXIMUM_PIECES = 600
_FAR = 1e60


@dataclass(frozen=True)
class Equation:
    """`formula` = 0 in `x`. `constants(bits)` encloses its other symbols.

    `vanishes(formula, point)` is true only if that formula is exactly zero at a rational point.
    """

    formula: sp.Expr
    x: sp.Symbol
    constants: Callable[[int], Mapping[sp.Symbol, Interval]]
    vanishes: Callable[[sp.Expr, sp.Expr], bool]

    def roots(self, lower: float, upper: float) -> tuple[list[float], list[Interval], bool]:
        """The exact roots, intervals that hold one root each, and whether there is no other."""
        marks = sorted({x for x in (lower, -1.0, 0.0, 1.0, upper) if lower <= x <= upper})
        orders = {x: self._order(sp.Rational(x)) for x in marks if math.isfinite(x)}
        waiting, found = list(zip(marks, marks[1:], strict=False)), []
        with precision(80):
            complete = all(order or self._missed(x) for x, order in orders.items())
            for a, b in waiting:
                count = self._count(a, b, orders.get(a, 0), orders.get(b, 0))
                if count == 1:
                    found.append(iv.mpf([a, b]))
                elif count is None:
                    cut = _between(a, b)
                    if (
                        a < cut < b
                        and 1 / _FAR < abs(cut) < _FAR
                        and len(waiting) < _MAXIMUM_PIECES
                    ):
                        waiting += [(a, cut), (cut, b)]
                    else:
                        complete = False
        return [x for x, order in orders.items() if order], found, complete

    def refined(self, box: Interval, bits: int) -> Interval:
        """A narrow interval around the root in one of the intervals of `roots`."""
        with precision(bits):
            for _ in range(bits + 100):
                middle = box.mid
                newton = middle - self._on(self.formula, middle) / self._slope(box)
                width, box = box.delta.b, iv.mpf([max(box.a, newton.a), min(box.b, newton.b)])
                if not box.delta.b < 0.9 * width:
                    break
        return box

    @cached_property
    def _slopes(self) -> list[sp.Expr]:
        """The derivative as a sum and as a product: on a wide interval either may show its sign."""
        forms = [self.formula.diff(self.x)]
        with suppress(Unsettled):
            forms.append(factored(forms[0]))
        return forms

    def _slope(self, box: Interval) -> Interval:
        lower, upper = -math.inf, math.inf
        for form in self._slopes:
            with suppress(Undefined):
                value = self._on(form, box)
                lower, upper = max(value.a, lower), min(value.b, upper)
        return iv.mpf([lower, upper])

    @cached_property
    def _scaled(self) -> list[sp.Expr]:
        return _over_powers(self.formula, self.x)

    @cached_property
    def _logarithmic(self) -> list[list[sp.Expr]]:
        """Those in x and in 1/x for a positive x, with logarithms expanded to reach infinity."""
        y, forms = sp.Dummy(positive=True), [f for f in self._scaled if f.has(sp.log)]
        return [
            [sp.expand_log(f.xreplace({self.x: value})).xreplace({y: self.x}) for f in forms]
            for value in (y, 1 / y)
        ]

    def _order(self, point: sp.Expr) -> int:
        """How many derivatives, from the zeroth on, are known to vanish at the point."""
        order = 0
        while order < 4 and self.vanishes(self.formula.diff(self.x, order), point):
            order += 1
        return order

    def _missed(self, point: float) -> bool:
        """Whether the point is certainly no root."""
        if self._sign(self.formula, iv.mpf(point)):
            return True
        value = self.formula.xreplace({self.x: sp.Rational(point)})
        return value.has(sp.nan, sp.zoo) or value.is_real is False

    def _count(self, a: float, b: float, order_a: int, order_b: int) -> int | None:
        """The number of roots strictly between a and b, if it is certainly 0 or 1."""
        box = iv.mpf([a, b])
        if self._sign(self.formula, box):
            return 0
        at_infinity = math.isinf(a) or math.isinf(b)
        if (at_infinity or a == 0 or b == 0) and any(self._apart(f, a, b) for f in self._scaled):
            return 0
        if a == 0 or b == math.inf:
            start = a or 0.999 / b
            if any(self._apart(f, start, math.inf) for f in self._logarithmic[a == 0]):
                return 0
        if order_a or order_b:
            # By Taylor's theorem a root of order m is alone while derivative m keeps its sign.
            forms = _over_powers(self.formula.diff(self.x, order_a or order_b), self.x)
            forms = forms if max(order_a, order_b) == 1 and self._defined(box) else forms[:1]
            return 0 if any(self._sign(form, box) for form in forms) else None
        ends = [self._sign(self.formula, iv.mpf(x)) for x in (a, b) if math.isfinite(x)]
        slope = interval_sign(self._slope(box)) if self._defined(box) else None
        if not (slope and all(ends)):
            return None
        if at_infinity:
            return 0 if ends[0] == (slope if math.isinf(b) else -slope) else None
        return int(ends[0] != ends[1])

    def _apart(self, formula: sp.Expr, a: float, b: float) -> bool:
        """Whether a sum keeps one sign. A term that shrinks towards infinity is bounded at a."""
        box, total = iv.mpf([a, b]), iv.mpf(0)
        try:
            for term in sp.Add.make_args(formula):
                value = self._on(term, box)
                if math.isinf(b) and self._sign(sp.expand(term.diff(self.x) / term), box) == -1:
                    value = self._on(term, iv.mpf(a)) * iv.mpf([0, 1])
                total += value
        except Undefined:
            return False
        return bool(interval_sign(total))

    def _on(self, formula: sp.Expr, box: Interval) -> Interval:
        return enclose(formula, {**self.constants(iv.prec), self.x: box})

    def _defined(self, box: Interval) -> bool:
        with suppress(Undefined):
            return self._on(self.formula, box) is not None
        return False

    def _sign(self, formula: sp.Expr, box: Interval) -> int | None:
        with suppress(Undefined):
            return interval_sign(self._on(formula, box))
        return None


@lru_cache(maxsize=64)
def _over_powers(formula: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """The formula, then it over each power of x in it: one may be bounded at 0 or infinity."""
    terms = sp.Add.make_args(formula)
    powers = dict.fromkeys([0, *(term.as_powers_dict()[x] for term in terms)])
    return [sp.Add(*(sp.powsimp(term / x**p) for term in terms)) for p in powers]


def _between(a: float, b: float) -> float:
    """A cut in an interval on one side of zero. It is off centre, to miss round roots."""
    if a < 0:
        return -_between(-b, -a)
    if a == 0 or math.isinf(b):
        return b / 9.7 if a == 0 else a * 9.7
    return math.sqrt(a * b) * 1.013 if b > 4 * a else a + 0.4871 * (b - a)
