"""Rigorous enclosures of formulas, and the exact signs of constants.

Intervals are mpmath's. Elementary functions are evaluated at their ends in Arb, whose error
bounds are proved, where mpmath's own are only very likely.
"""

import math
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import lru_cache, reduce
from types import MappingProxyType
from typing import Any

import sympy as sp
from flint import acb, arb, ctx
from mpmath import iv, libmp

Interval = Any
_MAXIMUM_TERMS = 3000
_MAXIMUM_BITS = 50_000


class Undefined(ArithmeticError):
    """The formula may be undefined somewhere in the box, or cannot be enclosed."""


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Work with this many bits, in `mpmath.iv` and in Arb."""
    before = iv.prec, ctx.prec
    iv.prec = ctx.prec = bits
    try:
        yield
    finally:
        iv.prec, ctx.prec = before


def enclose(expr: sp.Expr, values: Mapping[sp.Symbol, Interval] = MappingProxyType({})) -> Interval:
    """An interval that holds every value of the formula on the box, where it is surely defined.

    >>> with precision(20):
    ...     1.5 in enclose(sp.sqrt(sp.Symbol("x")), {sp.Symbol("x"): iv.mpf([1, 4])})
    True
    """
    return enclose_each([expr], values)[0]


def enclose_each(
    formulas: Iterable[sp.Expr], values: Mapping[sp.Symbol, Interval]
) -> list[Interval]:
    """`enclose` for several formulas, with their common parts evaluated once."""
    known = dict(values)

    def visit(node: sp.Expr) -> Interval:
        value = known.get(node)
        if value is None:
            value = known[node] = _evaluate(node, visit, values)
        return iv.convert(value)

    with precision(iv.prec):
        return [visit(sp.S(formula)) for formula in formulas]


def interval_sign(x: Interval) -> int | None:
    """The sign that every point of the interval has, if there is one."""
    lower, upper = map(libmp.mpf_sign, x._mpi_)
    return lower if lower == upper else None


def to_ball(x: Interval) -> arb:
    """A ball that holds the interval."""
    lower, upper = x._mpi_
    if lower in (libmp.fninf, libmp.fnan) or upper in (libmp.finf, libmp.fnan):
        return arb(0, math.inf)
    ends = [arb((int(-man if sign else man), int(exp))) for sign, man, exp, _ in (lower, upper)]
    return ends[0] if lower == upper else ends[0].union(ends[1])


def to_interval(ball: arb) -> Interval:
    """An interval that holds the ball."""
    if not ball.is_finite():
        raise Undefined("a value is not finite")
    middle, radius = (
        libmp.from_man_exp(*map(int, part.man_exp())) for part in (ball.mid(), ball.rad())
    )
    lower = libmp.mpf_sub(middle, radius, iv.prec, "f")
    return iv.make_mpf((lower, libmp.mpf_add(middle, radius, iv.prec, "c")))


def _evaluate(node: sp.Expr, visit: Callable[..., Interval], values: Mapping) -> Interval:
    if node.is_Rational:
        return iv.mpf(node.p) if node.q == 1 else iv.mpf(node.p) / node.q
    if node.is_Add or node.is_Mul:
        return reduce(operator.add if node.is_Add else operator.mul, map(visit, node.args))
    if node.is_Pow:
        return _power(visit(node.base), visit(node.exp))
    if node in (sp.pi, sp.E):
        return to_interval(arb.pi() if node == sp.pi else arb.const_e())
    if node.is_Float:
        return visit(sp.Rational(node))
    if isinstance(node, sp.Integral):
        return _integral(node, values)
    if node.func not in _FUNCTIONS:
        raise Undefined(f"{node} cannot be enclosed")
    return _FUNCTIONS[node.func](*map(visit, node.args))


def _increasing(function: Callable[[arb], arb], x: Interval, least: float, most: float) -> Interval:
    """The range of an increasing function, given its limits at the infinities."""
    if x.a != x.b:
        lower = least if x.a == -math.inf else to_interval(function(to_ball(x.a))).a
        upper = most if x.b == math.inf else to_interval(function(to_ball(x.b))).b
        return _extreme(min, _extreme(max, iv.mpf([lower, upper]), iv.mpf(least)), iv.mpf(most))
    return to_interval(function(to_ball(x)))


def _exp(x: Interval) -> Interval:
    return _increasing(arb.exp, x, 0, math.inf)


def _log(x: Interval) -> Interval:
    if interval_sign(x) != 1:
        raise Undefined("a logarithm's argument may not be positive")
    return _increasing(arb.log, x, -math.inf, math.inf)


def _power(base: Interval, exponent: Interval) -> Interval:
    if exponent.a == exponent.b and abs(exponent).b < 2**30 and iv.isint(exponent):
        power = int(exponent)
        if power < 0 and not interval_sign(base):
            raise Undefined("a denominator may vanish")
        return base**power if power >= 0 else (1 / base) ** -power
    if interval_sign(base) == 1:
        return _exp(exponent * _log(base))
    if base.a == 0 and interval_sign(exponent) == 1:
        return base if base.b == 0 else iv.mpf([0, _exp(exponent * _log(_top(base))).b])
    raise Undefined("the base of a power may be negative or zero")


def _top(x: Interval) -> Interval:
    return iv.mpf([1, x.b]) if x.b == math.inf else x.b


def _extreme(pick: Callable[..., Interval], *xs: Interval) -> Interval:
    return iv.mpf([pick(x.a for x in xs), pick(x.b for x in xs)])


def _sign(x: Interval) -> Interval:
    return iv.mpf([libmp.mpf_sign(end) for end in x._mpi_])


def _step(x: Interval, _: Interval = None) -> Interval:
    """At a kink the step takes both values, as a slope between the two sides does."""
    return iv.mpf([int(x.a > 0), int(x.b >= 0)])


_FUNCTIONS: dict[Any, Any] = {
    sp.exp: _exp,
    sp.log: _log,
    sp.sin: lambda x: to_interval(to_ball(x).sin()),
    sp.cos: lambda x: to_interval(to_ball(x).cos()),
    sp.tanh: lambda x: _increasing(arb.tanh, x, -1, 1),
    sp.sinh: lambda x: _increasing(arb.sinh, x, -math.inf, math.inf),
    sp.cosh: lambda x: (_exp(x) + _exp(-x)) / 2,
    sp.atan: lambda x: _increasing(arb.atan, x, -2, 2),
    sp.gamma: lambda x: to_interval(to_ball(x).gamma()),
    sp.Abs: abs,
    sp.Min: lambda *xs: _extreme(min, *xs),
    sp.Max: lambda *xs: _extreme(max, *xs),
    sp.sign: _sign,
    sp.Heaviside: _step,
}


def _integral(integral: sp.Integral, values: Mapping[sp.Symbol, Interval]) -> Interval:
    """Arb's rigorous quadrature, once the integrand is known to be real and bounded."""
    if len(integral.limits) > 1 or len(integral.limits[0]) < 3:
        raise Undefined(f"{integral} cannot be enclosed")
    variable, *limits = integral.limits[0]
    if limits[1] == sp.oo:
        return _improper(integral.function, variable, limits[0], values)
    lower, upper = (enclose(limit, values) for limit in limits)
    first, last = min(lower.a, upper.a), max(lower.b, upper.b)
    cuts = [first, *((first + (last - first) * k / 16).a for k in range(1, 16)), last]
    for piece in zip(sorted(cuts), sorted(cuts)[1:], strict=False):
        enclose(integral.function, {**values, variable: iv.mpf(piece)})

    def at(node: sp.Expr, z: acb, analytic: bool) -> acb:
        if node == variable:
            return z
        if not node.has(variable):
            return constant(node)
        parts = [at(argument, z, analytic) for argument in node.args]
        if node.is_Add or node.is_Mul:
            return reduce(operator.add if node.is_Add else operator.mul, parts)
        if node.is_Pow and node.exp.is_Integer:
            return parts[0] ** int(node.exp)
        if node.is_Pow:
            return parts[0].pow(parts[1], analytic=analytic)
        if node.func is sp.log:
            return parts[0].log(analytic=analytic)
        if node.func is sp.Abs:
            return parts[0].real_abs(analytic=analytic)
        if node.func in (sp.exp, sp.sin, sp.cos, sp.tanh):
            return getattr(parts[0], node.func.__name__)()
        return acb(math.nan)

    constant = lru_cache(None)(lambda node: acb(to_ball(enclose(node, values))))
    ends = to_ball(lower), to_ball(upper)
    area = acb.integral(lambda z, flag: at(integral.function, z, flag), *ends, eval_limit=5000)
    return to_interval(area.real)


def _improper(integrand: sp.Expr, u: sp.Symbol, start: sp.Expr, values: Mapping) -> Interval:
    """Beyond a cut, a term f with f'/f <= -c < 0 has an integral between 0 and f(cut)/c.

    The factors of a term that oscillate stand apart from f, and multiply that by their range.
    """
    parts = (_without_waves(term) for term in sp.Add.make_args(integrand))
    terms = [(f, waves, sp.expand(f.diff(u) / f)) for f, waves in parts]
    for doubling in range(24):
        cut, tail = start + 2**doubling, iv.mpf(0)
        with suppress(Undefined):
            at = enclose(cut, values)
            beyond = {**values, u: iv.mpf([at.a, math.inf])}
            for term, waves, rate in terms:
                enclose(term, beyond)
                decay = _power(-enclose(rate, beyond).b, iv.mpf(-1))
                size = enclose(term, {**values, u: at}) * iv.mpf([0, 1]) * enclose(waves, beyond)
                tail += size * decay if decay.a > 0 else iv.mpf([-math.inf, math.inf])
            if tail.delta.b < iv.mpf(2) ** -iv.prec:
                return _integral(sp.Integral(integrand, (u, start, cut)), values) + tail
    raise Undefined("an integral's tail could not be bounded")


def _without_waves(term: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The product of the factors that hold no sine or cosine, and that of the others."""
    if not term.has(sp.sin, sp.cos):
        return term, sp.S.One
    return sp.expand_power_exp(term).as_independent(sp.sin, sp.cos, as_Add=False)


@lru_cache(maxsize=4096)
def constant_sign(expr: sp.Expr) -> int | None:
    """The sign of a constant, or None if it is unknown or undefined. Zero is never a guess.

    >>> constant_sign(sp.sqrt(3 + 2 * sp.sqrt(2)) - 1 - sp.sqrt(2))
    0
    """
    expr = sp.S(expr)
    if expr.is_Rational:
        return (expr.p > 0) - (expr.p < 0)
    defined = False
    for bits in (64, 512):
        with precision(bits), suppress(Undefined):
            sign, defined = interval_sign(enclose(expr)), True
            if sign is not None:
                return sign
    plain = _without_zeros(expr)
    if plain != expr:
        return constant_sign(plain)
    if defined and _cancels(expr):
        return 0
    return _by_separation(expr)


def _without_zeros(expr: sp.Expr) -> sp.Expr:
    """The constant with each argument of a power or a function that is exactly zero written so."""
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow or expr.func in _FUNCTIONS):
        return expr
    if any(constant_sign(a) is None for a in expr.args):
        return expr  # Zero times what may be undefined is not zero.
    parts = [0 if a.args and constant_sign(a) == 0 else _without_zeros(a) for a in expr.args]
    return expr if tuple(parts) == expr.args else expr.func(*parts)


def _cancels(expr: sp.Expr) -> bool:
    """Whether the numerator of a defined constant expands to zero, within a size limit."""
    logarithms = {
        call: sum(k * sp.log(p) for p, k in sp.factorrat(call.args[0], limit=1000).items())
        for call in expr.atoms(sp.log)
        if call.args[0].is_Rational
    }
    expr = expr.xreplace(logarithms).rewrite(sp.tanh, sp.exp)
    for _ in range(3):
        expr = expr.as_numer_denom()[0]
        if _terms(expr) > _MAXIMUM_TERMS:
            return False
        expr = sp.expand(expr)
    return expr == 0


def _terms(expr: sp.Expr) -> int:
    """A bound on the number of terms that expanding writes."""
    counts = [min(_terms(argument), _MAXIMUM_TERMS + 1) for argument in expr.args]
    if expr.is_Pow and expr.exp.is_Rational:
        power = min(int(abs(expr.exp)) + (not expr.exp.is_Integer), _MAXIMUM_TERMS)
        return math.comb(counts[0] + power - 1, power)
    return sum(counts) if expr.is_Add else math.prod(counts)


def _by_separation(expr: sp.Expr) -> int | None:
    """The sign at high precision. A nonzero constant in radicals cannot be arbitrarily small.

    The bound is that of Burnikel, Funke, Mehlhorn, Schirra and Schmitt (2001).
    """
    radicals: set[tuple[sp.Expr, int]] = set()

    def heights(node: sp.Expr) -> tuple[float, float]:
        """Bits that bound the conjugates of a numerator and a denominator, both integral."""
        if node.is_Rational:
            return node.p.bit_length(), node.q.bit_length()
        if node.is_Add or node.is_Mul:
            tops, bottoms = zip(*map(heights, node.args), strict=True)
            top = max(tops) + sum(bottoms) + len(tops) if node.is_Add else sum(tops)
            return top, sum(bottoms)
        if not (node.is_Pow and node.exp.is_Rational):
            return math.inf, math.inf
        (top, bottom), p, q = heights(node.base), node.exp.p, node.exp.q
        radicals.add((node.base, q))
        top = (top + (q - 1) * bottom) / q + 1 if q > 1 else top
        return (p * top, p * bottom) if p > 0 else (-p * bottom, -p * top)

    top, bottom = heights(expr)
    gap = top * min(math.prod(q for _, q in radicals), _MAXIMUM_BITS) + bottom + 1
    bounded = gap < _MAXIMUM_BITS
    with precision(int(gap + 2 * top) + 512 if bounded else 2048), suppress(Undefined):
        value = enclose(expr)
        if bounded and abs(value).b < iv.mpf(2) ** -math.ceil(gap):
            return 0
        return interval_sign(value)
    return None
