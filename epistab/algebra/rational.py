"""Multivariate rational functions over the rationals, on FLINT's polynomials."""

from collections.abc import Iterable, Mapping
from functools import cache, cached_property, lru_cache
from itertools import compress
from typing import Any

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from epistab.errors import ComputationError

CAPACITY = 112
"""How many variables there are."""
MAXIMUM_WORK = 20_000_000
"""The most pairs of terms that one product may multiply."""

RING = fmpq_mpoly_ctx.get(("v", CAPACITY), "lex")
_ONE = RING.constant(1)


class Rational:
    """A quotient of coprime polynomials whose variables are numbered. Immutable."""

    def __init__(self, numerator: Any, denominator: Any = _ONE) -> None:
        if not isinstance(numerator, fmpq_mpoly):
            numerator = RING.constant(numerator)
        if not denominator.is_one():
            if denominator.is_zero():
                raise ZeroDivisionError
            common = numerator.gcd(denominator) * denominator.leading_coefficient()
            numerator, denominator = numerator / common, denominator / common
        self.top, self.bottom = numerator, denominator

    @staticmethod
    def _reduced(top: Any, bottom: Any) -> "Rational":
        """Of polynomials known to be coprime, the one below monic. It saves the costly gcd."""
        result = Rational(top)
        result.bottom = bottom if result else _ONE
        return result

    @staticmethod
    @cache
    def variable(index: int) -> "Rational":
        """The variable with this number."""
        return Rational(RING.gen(index))

    def __add__(self, other: Any) -> "Rational":
        other = _lifted(other)
        if not (self and other):
            return self or other
        if self.bottom == other.bottom:
            return Rational(self.top + other.top, self.bottom)
        common = self.bottom.gcd(other.bottom)
        mine, theirs = self.bottom / common, other.bottom / common
        top, bottom = _times(self.top, theirs) + _times(other.top, mine), mine * other.bottom
        return Rational._reduced(*_cancelled(top, bottom, common))

    def __mul__(self, other: Any) -> "Rational":
        other = _lifted(other)
        if self is _UNIT or other is _UNIT:
            return other if self is _UNIT else self
        (a, d), (c, b) = _cancelled(self.top, other.bottom), _cancelled(other.top, self.bottom)
        return Rational._reduced(_times(a, c), _times(b, d))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Rational":
        return Rational._reduced(-self.top, self.bottom)

    def __sub__(self, other: Any) -> "Rational":
        return self + -_lifted(other)

    def __rsub__(self, other: Any) -> "Rational":
        return -self + other

    def __truediv__(self, other: Any) -> "Rational":
        return self * _lifted(other) ** -1

    def __rtruediv__(self, other: Any) -> "Rational":
        return self**-1 * other

    def __pow__(self, exponent: int) -> "Rational":
        if exponent < 0:
            if not self:
                raise ZeroDivisionError
            scale = self.top.leading_coefficient()
            return Rational._reduced(self.bottom / scale, self.top / scale) ** -exponent
        if exponent < 2:
            return self if exponent else _UNIT
        half = self ** (exponent // 2)
        return half * half * self ** (exponent % 2)

    def __eq__(self, other: Any) -> bool:
        other = _lifted(other)
        return bool(self.top == other.top and self.bottom == other.bottom)

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.size, *(int(c.p) for c in self.top.coeffs()[:4]), *self.degrees.items()))

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __repr__(self) -> str:
        return f"({self.top})/({self.bottom})"

    @property
    def numerator(self) -> "Rational":
        """The polynomial above."""
        return self if self.bottom.is_one() else Rational(self.top)

    @property
    def denominator(self) -> "Rational":
        """The polynomial below, whose leading coefficient is 1."""
        return _UNIT if self.bottom.is_one() else Rational(self.bottom)

    @property
    def size(self) -> int:
        """The number of terms."""
        return len(self.top) + len(self.bottom)

    @cached_property
    def degrees(self) -> Mapping[int, int]:
        """The numerator's degree in each variable that it holds."""
        return {} if self.top.is_constant() else sparse(self.top.degrees())

    @cached_property
    def variables(self) -> frozenset[int]:
        """The variables on which it depends."""
        below = () if self.bottom.is_one() else sparse(self.bottom.degrees())
        return frozenset((*self.degrees, *below))

    @property
    def constant(self) -> fmpq:
        """The value of a function of no variables."""
        return self.top.leading_coefficient() if self else fmpq(0)

    @cached_property
    def factored(self) -> tuple[fmpq, list[tuple["Rational", int]]]:
        """A constant, and irreducible polynomials with their powers, negative for those below.

        A factor has integer coefficients, no content and a positive leading term, so factors
        that are proportional are equal.
        """
        (above, tops), (below, bottoms) = _factor(self.numerator), _factor(self.denominator)
        return above / below, tops + [(factor, -power) for factor, power in bottoms]

    def coefficients(self, index: int) -> list["Rational"]:
        """By rising power of a variable that the denominator lacks."""
        return [Rational(part, self.bottom) for part in _coefficients(self.top, index)]

    def collect(self, indices: Iterable[int]) -> dict[tuple[int, ...], "Rational"]:
        """The nonzero coefficient of each monomial in variables that the denominator lacks."""
        parts: dict[tuple[int, ...], Any] = {(): self.top} if self else {}
        for index in indices:
            parts = {
                (*powers, power): coefficient
                for powers, part in parts.items()
                for power, coefficient in enumerate(_coefficients(part, index))
                if coefficient
            }
        return {powers: Rational(part, self.bottom) for powers, part in parts.items()}

    def terms(self) -> list[tuple[Mapping[int, int], fmpq]]:
        """The numerator's monomials, each as the powers of its variables, with coefficients."""
        return [(sparse(powers), coefficient) for powers, coefficient in self.top.terms()]

    def derivative(self, index: int) -> "Rational":
        """The partial derivative."""
        above = self.top.derivative(index) * self.bottom - self.top * self.bottom.derivative(index)
        return Rational(above, self.bottom**2)

    @lru_cache(maxsize=4096)  # noqa: B019
    def substitute(self, index: int, value: "Rational") -> "Rational":
        """With a variable replaced by a value."""
        if index not in self.variables:
            return self
        (above, m), (below, n) = (_composed(part, index, value) for part in (self.top, self.bottom))
        return Rational(above, below) * value.denominator ** (n - m)

    def at(self, point: Mapping[int, fmpq]) -> "Rational":
        """With some variables replaced by numbers."""
        numbers = {index: point[index] for index in self.variables if index in point}
        return Rational(self.top.subs(numbers), self.bottom.subs(numbers)) if numbers else self


_UNIT = Rational(1)


def sparse(powers: Iterable[Any]) -> dict[int, int]:
    """The nonzero entries of an exponent vector."""
    powers = tuple(powers)
    return {index: int(powers[index]) for index in compress(range(len(powers)), powers)}


def monomial(powers: Mapping[int, int], coefficient: Any = 1) -> Rational:
    """The term with these powers, which may be negative."""
    result = Rational(coefficient)
    for index, power in powers.items():
        result *= Rational.variable(index) ** power
    return result


def product(factors: Iterable[Any]) -> Rational:
    """The product, which is 1 for no factors."""
    result = _UNIT
    for factor in factors:
        result *= factor
    return result


def total(terms: Iterable[Any]) -> Rational:
    """The sum, which is 0 for no terms."""
    return sum(terms, Rational(0))


@lru_cache(maxsize=8192)
def _factor(polynomial: Rational) -> tuple[fmpq, list[tuple[Rational, int]]]:
    # FLINT factors twenty times as fast in a ring with no idle variables.
    if not polynomial.variables:
        return polynomial.constant, []
    outward = dict(enumerate(sorted(polynomial.variables)))
    small = fmpq_mpoly_ctx.get(("w", len(outward)), "lex")
    inward = {index: position for position, index in outward.items()}
    constant, factors = polynomial.top.project_to_context(small, inward).factor()
    return constant, [(Rational(f.project_to_context(RING, outward)), int(n)) for f, n in factors]


def _lifted(value: Any) -> Rational:
    return value if isinstance(value, Rational) else Rational(value)


def _cancelled(top: Any, bottom: Any, within: Any = None) -> tuple[Any, Any]:
    """Without their monic common factor, which must divide `within` if that is given."""
    within = bottom if within is None else within
    if within.is_one() or top.is_constant():
        return top, bottom
    common = top.gcd(within)
    return (top, bottom) if common.is_one() else (top / common, bottom / common)


def _times(first: Any, second: Any) -> Any:
    if len(first) * len(second) > MAXIMUM_WORK:
        raise ComputationError("the polynomials grow too large")
    return first * second


def _coefficients(polynomial: Any, index: int) -> list[Any]:
    parts = []
    while polynomial:
        polynomial, lowest = divmod(polynomial, RING.gen(index))
        parts.append(lowest)
    return parts or [polynomial]


def _composed(polynomial: Any, index: int, value: Rational) -> tuple[Any, int]:
    """Horner's rule with denominators cleared, and the power of the denominator that cleared."""
    *lower, result = _coefficients(polynomial, index)
    scale = _ONE
    for coefficient in reversed(lower):
        scale = _times(scale, value.bottom)
        result = _times(result, value.top) + _times(coefficient, scale)
    return result, len(lower)
