"""Taylor coefficients of the delays' transforms in interval arithmetic, and bounds on them."""

from collections.abc import Callable, Sequence
from math import factorial
from typing import Any, NamedTuple

from flint import acb
from mpmath import iv

from epistab.algebra.intervals import to_ball, to_interval
from epistab.spectrum.pieces import Piece

Series = list[Any]


class Region(NamedTuple):
    """The points of a complex interval whose modulus is at least `beyond`."""

    real: Any
    imag: Any
    beyond: Any = 0


def times(first: Series, second: Series) -> Series:
    """The product of two truncated series."""
    return [
        sum((first[j] * second[k - j] for j in range(1, k + 1)), first[0] * second[k])
        for k in range(len(first))
    ]


def complex_ball(z: Any) -> acb:
    """A ball that holds the complex interval."""
    return acb(to_ball(z.real), to_ball(z.imag))


def complex_interval(ball: acb) -> Any:
    """A complex interval that holds the ball."""
    return iv.mpc(to_interval(ball.real), to_interval(ball.imag))


def _exp(z: Any) -> Any:
    # Elementary functions are Arb's, whose error bounds are proved.
    return complex_interval(complex_ball(z).exp())


def _real_exp(x: Any) -> Any:
    return to_interval(to_ball(x).exp())


def taylor(pieces: Sequence[Piece], z: Any, length: int) -> Series:
    """Enclosures of the first `length` Taylor coefficients of a transform at z."""

    def series(piece: Piece) -> Series:
        front = piece.weight * _exp(iv.mpc(0, piece.phase) - z * piece.lag)
        shift = _exponential(front, -piece.lag, length)
        return shift if _is_point(piece) else times(shift, _body(piece, z, length))

    return _summed(series, pieces)


def majorant(pieces: Sequence[Piece], region: Region, length: int) -> Series:
    """Intervals whose upper ends bound the moduli of those coefficients throughout the region."""

    def series(piece: Piece) -> Series:
        front = abs(piece.weight) * _real_exp(-region.real.a * piece.lag)
        shift = _exponential(front, abs(piece.lag), length)
        return shift if _is_point(piece) else times(shift, _body_bounds(piece, region, length))

    return _summed(series, pieces)


def _is_point(piece: Piece) -> bool:
    return piece.length is not None and piece.length == iv.zero == piece.power


def _summed(series: Callable[[Piece], Series], pieces: Sequence[Piece]) -> Series:
    return [sum(column[1:], column[0]) for column in zip(*map(series, pieces), strict=True)]


def _exponential(first: Any, slope: Any, length: int) -> Series:
    terms = [first]
    for k in range(1, length):
        terms.append(terms[-1] * (slope / k if k > 1 else slope))
    return terms


def _binomial(first: Any, exponent: Any, slope: Any, length: int) -> Series:
    """The series of first * (1 - slope x)**-exponent."""
    terms = [first]
    for k in range(1, length):
        terms.append(terms[-1] * slope * ((exponent + k - 1) / k))
    return terms


def _body(piece: Piece, z: Any, length: int) -> Series:
    s = z + iv.mpc(piece.rate, piece.frequency)
    if piece.length is None:
        exponent, ratio = piece.power + 1, iv.mpc(piece.rate) / s
        if iv.isint(exponent):
            first = ratio ** int(exponent.a)
        else:
            first = complex_interval(complex_ball(ratio) ** to_ball(exponent))
        return _binomial(first, exponent, iv.mpc(-1) / s, length)
    scales = _exponential(iv.one, -piece.length, length)
    power = int(piece.power.a)
    return [scale * _moment(power + k, s * piece.length) for k, scale in enumerate(scales)]


def _moment(power: int, x: Any) -> Any:
    """The integral of v**power * exp(-x v) over [0, 1]."""
    decay = _exp(-x)
    if abs(x).b > (power + 1) / 8:
        moment = (1 - decay) / x
        for k in range(1, power + 1):
            moment = (k * moment - decay) / x
        return moment
    # Kummer's series, whose terms at least halve: what is left is at most twice the next term.
    total, term, k = iv.mpc(0), iv.mpc(1) / (power + 1), power + 1
    while (size := abs(term).b) > iv.eps:
        k += 1
        total, term = total + term, term * x / k
    rest = size * iv.mpf([-2, 2])
    return decay * (total + iv.mpc(rest, rest))


def _body_bounds(piece: Piece, region: Region, length: int) -> Series:
    least_real = (region.real.a + piece.rate).a
    distance = max(
        iv.sqrt(abs(region.real + piece.rate).a ** 2 + abs(region.imag + piece.frequency).a ** 2).a,
        (region.beyond - abs(piece.rate) - abs(piece.frequency)).a,
    )
    if piece.length is None:
        if distance == 0:
            return [iv.inf] * length
        exponent = piece.power + 1
        first = to_interval(to_ball(piece.rate / distance) ** to_ball(exponent))
        return _binomial(first, exponent, 1 / distance, length)
    # A moment is at most its integrand's size, its parts' boundary terms, or the infinite moment.
    peak = max(iv.one, _real_exp(-least_real * piece.length).b)
    spread, damping = (distance * piece.length).a, (least_real * piece.length).a
    bounds = []
    for k, scale in enumerate(_exponential(iv.one, abs(piece.length), length)):
        power = int(piece.power.a) + k
        options = [peak / (power + 1)]
        options += [2 * peak / spread] if spread > 0 else []
        options += [factorial(power) / damping ** (power + 1)] if damping > 0 else []
        bounds.append(scale * min(option.b for option in options))
    return bounds
