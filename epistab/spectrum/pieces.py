"""Every delay's Laplace transform as a sum of one kind of elementary piece."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from epistab.errors import ComputationError
from epistab.model.kernels import AGE, Weight

DEGREE = 7
"""Of the polynomials that stand for a density with no closed transform."""


class Piece(NamedTuple):
    """weight * exp(i phase) * exp(-z lag) * body(s), with s = z + rate + i frequency.

    For a finite `length` the body is the integral of v**power * exp(-s length v) over [0, 1],
    with a whole power: it is entire, and 1 for a point mass. For an infinite one it is
    (rate / s)**(power + 1). The fields are formulas, intervals or floats.
    """

    weight: Any
    phase: Any
    lag: Any
    rate: Any
    frequency: Any
    power: Any
    length: Any


class _Term(NamedTuple):
    """coefficient * AGE**power * exp(i phase - (rate + i frequency) AGE)."""

    coefficient: sp.Expr = sp.S.One
    power: sp.Expr = sp.S.Zero
    rate: sp.Expr = sp.S.Zero
    frequency: sp.Expr = sp.S.Zero
    phase: sp.Expr = sp.S.Zero


@lru_cache(maxsize=256)
def exact_pieces(delay: sp.Expr | Weight) -> tuple[Piece, ...] | None:
    """The pieces of a lag or a weight, unless its transform needs quadrature."""
    zero = sp.S.Zero
    if not isinstance(delay, Weight):
        return (Piece(sp.S.One, zero, delay, zero, zero, zero, zero),)
    terms = _terms(delay.factor.xreplace({AGE: delay.lower + AGE}))
    if terms is None:
        return None
    length, pieces = delay.upper - delay.lower, []
    for weight, power, rate, frequency, phase in terms:
        if delay.kernel and delay.kernel.kind == "gamma":
            shape, mean = delay.kernel.arguments
            whole = power.is_Integer
            rising = sp.rf(shape, power) if whole else sp.gamma(shape + power) / sp.gamma(shape)
            weight *= rising / (1 + rate * mean / shape) ** shape
            rate += shape / mean
            weight, power = weight / rate**power, power + shape - 1
        elif delay.upper == sp.oo:
            weight *= delay.kernel.density(AGE) if delay.kernel else 1
            weight *= sp.gamma(power + 1) / rate ** (power + 1)
        elif power.is_Integer and power >= 0:
            weight *= length ** (power if delay.kernel else power + 1)
        else:
            return None
        extent = sp.oo if delay.upper == sp.oo else length
        pieces.append(Piece(weight, phase, delay.lower, rate, frequency, power, extent))
    return tuple(pieces)


def fitted_pieces(weight: Weight, samples: Sequence[Mapping[sp.Symbol, Any]]) -> tuple[Piece, ...]:
    """The pieces of a piecewise polynomial that matches the density at each sample of values.

    This is Filon's quadrature: its error, about 1e-11 of the mass, does not grow with the
    frequency. Parameters on which the samples differ stay symbols.
    """
    shared = {s: v for s, v in samples[0].items() if all(other[s] == v for other in samples)}
    lower, upper, density = sp.Tuple(weight.lower, weight.upper, weight.density).xreplace(shared)
    scale = sp.S.One if upper == sp.oo else upper - lower
    profile = scale * density.xreplace({AGE: lower + scale * AGE})
    functions = [sp.lambdify(AGE, profile.xreplace(v), ["scipy", "numpy"]) for v in samples]
    pieces, zero = [], sp.S.Zero
    for start, width in _panels(functions, upper == sp.oo):
        ages = start + width * _NODES
        if profile.free_symbols <= {AGE}:
            heights = functions[0](ages) * np.ones(len(ages))
        else:
            heights = np.array([profile.xreplace({AGE: sp.Float(age)}) for age in ages])
        pieces += [
            Piece(sp.S(width * c), zero, lower + scale * start, zero, zero, sp.S(p), scale * width)
            for p, c in enumerate(_TO_POWERS @ (_TO_CHEBYSHEV @ heights))
        ]
    return tuple(pieces)


_chebyshev = np.polynomial.chebyshev
_NODES = (_chebyshev.chebpts1(DEGREE + 1) + 1) / 2
_TO_CHEBYSHEV = np.linalg.inv(_chebyshev.chebvander(2 * _NODES - 1, DEGREE))
_BASIS = (np.polynomial.Chebyshev.basis(k, domain=[0, 1]) for k in range(DEGREE + 1))
_POWERS = (basis.convert(kind=np.polynomial.Polynomial).coef for basis in _BASIS)
_TO_POWERS = np.transpose([np.pad(row, (0, DEGREE + 1 - len(row))) for row in _POWERS])


def _panels(functions: Sequence[Any], infinite: bool) -> list[tuple[float, float]]:
    """(start, width) of panels of [0, 1] or [0, inf) on which each function is a polynomial."""
    checks = np.linspace(0.001, 0.999, 24)
    between = _chebyshev.chebvander(2 * checks - 1, DEGREE) @ _TO_CHEBYSHEV

    def sizes(start: float, width: float) -> tuple[Any, Any]:
        ages = start + width * np.concatenate([_NODES, checks])
        with np.errstate(all="ignore"):
            heights = np.array([function(ages) * np.ones(len(ages)) for function in functions])
        heights = np.nan_to_num(heights, posinf=0, neginf=0) if start > 1 else heights
        misfit = heights[:, : DEGREE + 1] @ between.T - heights[:, DEGREE + 1 :]
        return width * abs(heights).mean(axis=1), width * abs(misfit).max(axis=1)

    def fitted(start: float, width: float) -> list[tuple[float, float]]:
        mass, misfit = sizes(start, width)
        if (misfit <= 1e-11 * total).all():
            return [(start, width)] if (mass > 1e-15 * total).any() else []
        if not np.isfinite(misfit).all() or width < 1e-14 * start or next(budget, None) is None:
            raise ComputationError("a density is too rough, or not integrable, for quadrature")
        return fitted(start, width / 2) + fitted(start + width / 2, width / 2)

    octaves = [(2.0**k, 2.0**k) for k in range(-10, 60)]
    first = [(0.0, 2.0**-10), *octaves] if infinite else [(k / 4, 0.25) for k in range(4)]
    fine = ((start + width * k / 16, width / 16) for start, width in first for k in range(16))
    total, budget = sum(sizes(*panel)[0] for panel in fine), iter(range(1000))
    if infinite and (sizes(*first[-1])[0] > 1e-11 * total).any():
        raise ComputationError("a density decays too slowly for quadrature")
    return [panel for start, width in first for panel in fitted(start, width)]


def _terms(formula: sp.Expr) -> list[_Term] | None:
    """The formula as a sum of terms, if it is a trigonometric exponential polynomial."""
    if not formula.has(AGE):
        return [_Term(formula)]
    base, exponent = formula.as_base_exp()
    if formula.is_Add or formula.is_Mul or (base.is_Add and exponent in range(2, 9)):
        arguments = [base] * exponent if formula.is_Pow else formula.args
        parts = [terms for terms in map(_terms, arguments) if terms is not None]
        if len(parts) < len(arguments):
            return None
        return [term for part in parts for term in part] if formula.is_Add else _product(parts)
    if isinstance(base, sp.sin | sp.cos) and exponent in range(1, 9):
        slope, phase = base.args[0].diff(AGE), base.args[0].subs(AGE, 0)
        phase -= sp.pi / 2 if isinstance(base, sp.sin) else 0
        pair = [_Term(sp.S.Half, frequency=-s * slope, phase=s * phase) for s in (1, -1)]
        return None if slope.has(AGE) else _product([pair] * exponent)
    if not base.has(AGE) and not exponent.diff(AGE).has(AGE):
        return [_Term(formula.subs(AGE, 0), rate=-exponent.diff(AGE) * sp.log(base))]
    if not exponent.has(AGE) and not (base / AGE).has(AGE):
        return [_Term((base / AGE) ** exponent, exponent)]
    return None


def _product(parts: Sequence[Sequence[_Term]]) -> list[_Term]:
    combined: dict[tuple[sp.Expr, ...], sp.Expr] = {}
    for factors in product(*parts):
        coefficients, *added = zip(*factors, strict=True)
        shape = tuple(sp.Add(*column) for column in added)
        combined[shape] = combined.get(shape, 0) + sp.Mul(*coefficients)
    return [_Term(coefficient, *shape) for shape, coefficient in combined.items()]
