"""Arithmetic on FLINT's polynomials in several generators, within size limits."""

from typing import Any

from epistab.errors import ComputationError

Polynomial = Any
Quotient = tuple[Polynomial, Polynomial]
MAXIMUM_TERMS = 4000
MAXIMUM_DEGREE = 200


class Unsettled(ComputationError):
    """Exact algebra gave up: the work is too large, or a sign is unknown."""


def lowest(top: Polynomial, bottom: Polynomial) -> Quotient:
    """The quotient in lowest terms."""
    common = top.gcd(bottom) * bottom.leading_coefficient()
    return top / common, bottom / common


def product(p: Polynomial, q: Polynomial) -> Polynomial:
    """The product, within the size limit."""
    if len(p) * len(q) > 100 * MAXIMUM_TERMS or len(result := p * q) > MAXIMUM_TERMS:
        raise Unsettled("the polynomials grow too large")
    return result


def power(p: Polynomial, exponent: int) -> Polynomial:
    """The power, within the size limit."""
    if p.total_degree() * exponent > MAXIMUM_DEGREE:
        raise Unsettled("the degree of the polynomials is too high")
    if len(p) < 2 or exponent < 2:
        return p**exponent
    return product(power(p, exponent // 2), power(p, exponent - exponent // 2))


def variables(p: Polynomial) -> set[int]:
    """The generators that occur."""
    return {k for k, degree in enumerate(p.degrees()) if degree > 0}


def degree(p: Polynomial, k: int) -> int:
    """The degree in generator k, which is -1 for zero."""
    return int(p.degrees()[k])


def split(p: Polynomial, k: int) -> tuple[Polynomial, Polynomial]:
    """The leading coefficient in generator k, and what is left without the leading term."""
    return divmod(p, p.context().gen(k) ** max(degree(p, k), 0))


def coefficients(p: Polynomial, k: int) -> list[Polynomial]:
    """The coefficients in generator k, from the constant one up."""
    found, x = [], p.context().gen(k)
    while not p.is_zero():
        p, last = divmod(p, x)
        found.append(last)
    return found


def divide(p: Polynomial, divisor: Polynomial, k: int) -> tuple[Polynomial, Polynomial]:
    """Pseudo-division in generator k: c p = quotient * divisor + remainder.

    Here c divides a power of the divisor's leading coefficient.
    """
    leading, x, low = split(divisor, k)[0], p.context().gen(k), degree(divisor, k)
    quotient = p * 0
    while (high := degree(p, k)) >= low:
        term, scale = lowest(split(p, k)[0], leading)
        term *= x ** (high - low)
        p, quotient = product(scale, p) - product(term, divisor), product(scale, quotient) + term
    return quotient, p


def substitute(quotient: Quotient, k: int, value: Quotient) -> Quotient:
    """The quotient with a value for generator k."""
    order = max(degree(p, k) for p in quotient)

    def cleared(p: Polynomial) -> Polynomial:
        powers = (product(power(value[0], j), power(value[1], order - j)) for j in range(order + 1))
        return sum(map(product, coefficients(p, k), powers), p * 0)

    return lowest(*map(cleared, quotient)) if order > 0 else quotient
