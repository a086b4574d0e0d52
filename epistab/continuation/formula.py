"""Critical delays as formulas, for factors P(z) + Q(z) exp(-z tau) of the characteristic function.

With coefficients that depend on the delay the formula is an equation for it, as in Beretta and
Kuang, SIAM Journal on Mathematical Analysis 33 (2002).
"""

from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp

from epistab.errors import ComputationError
from epistab.model.equilibrium import Equilibrium
from epistab.model.system import Reading
from epistab.spectrum.pencil import pencil
from epistab.symbolic.characteristic import characteristic_factors, forced
from epistab.symbolic.linearisation import Z, characteristic_matrix
from epistab.symbolic.names import fresh_symbols, names_in
from epistab.symbolic.polynomials import Unsettled
from epistab.symbolic.terms import collect_terms


@dataclass(frozen=True)
class DelayFormula:
    """The factor has the roots ±i `omega` just when `polynomial` = 0 and the delay equals `delay`.

    `n` is 0, 1, 2, … and the coefficients hold the equilibrium's coordinates. `frequencies` are the
    polynomial's roots in closed form, up to its second degree in omega**2: the real ones count.
    If `implicit`, the coefficients depend on the delay too. `abbreviated` is the same in symbols
    for the coefficients of P and Q, which `coefficients` defines.
    """

    omega: sp.Symbol
    n: sp.Symbol
    polynomial: sp.Expr
    frequencies: tuple[sp.Expr, ...]
    cosine: sp.Expr
    sine: sp.Expr
    delay: sp.Expr
    implicit: bool
    coefficients: tuple[tuple[sp.Symbol, sp.Expr], ...] = field(default=(), repr=False)
    abbreviated: "DelayFormula | None" = field(default=None, repr=False)


def delay_formulas(equilibrium: Equilibrium, parameter: sp.Symbol) -> tuple[DelayFormula, ...]:
    """One for each factor that holds the delay; none unless every such factor has this form."""
    system, known = equilibrium.model.system, forced(equilibrium)
    transforms = dict(characteristic_matrix(system).transforms)
    own = [symbol for symbol, delay in transforms.items() if delay == parameter]
    others = [symbol for symbol in transforms if symbol not in own]
    lags = sp.Tuple(*(lag for lag in system.lags if lag != parameter))
    if not own or lags.has(parameter) or pencil(system).matrix.terms is None:
        return ()
    try:
        factors = [factor for factor, _ in characteristic_factors(system, known)]
    except (ComputationError, Unsettled):
        return ()
    moving = sp.Tuple(*system.steady_rates).has(parameter)
    formulas = []
    for factor in (factor for factor in factors if factor.has(own[0])):
        p, q = factor.xreplace({own[0]: sp.S.Zero}), factor.diff(own[0])
        if q.has(own[0]) or factor.has(*others):
            return ()
        implicit = factor.has(parameter) or (moving and factor.has(Reading))
        at = dict(zip(system.readings(), equilibrium.coordinates, strict=True))
        formulas.append(_formula(p.xreplace(at), q.xreplace(at), equilibrium, implicit))
    return tuple(formulas)


def _formula(p: sp.Expr, q: sp.Expr, equilibrium: Equilibrium, implicit: bool) -> DelayFormula:
    taken = names_in(equilibrium.model)
    omega = next(fresh_symbols("omega", taken, positive=True))
    n = next(fresh_symbols("n", taken, integer=True, nonnegative=True))
    # Long coefficients stand aside while the polynomials in omega are multiplied out.
    hidden: dict[sp.Symbol, sp.Expr] = {}
    (pr, pi), (qr, qi) = (
        _on_axis(p, omega, "p", taken, hidden),
        _on_axis(q, omega, "q", taken, hidden),
    )
    gap, modulus, cosine, sine = (
        sp.collect(sp.expand(part), omega)
        for part in (
            pr**2 + pi**2 - qr**2 - qi**2,
            qr**2 + qi**2,
            -pr * qr - pi * qi,
            pi * qr - pr * qi,
        )
    )
    even = sp.Poly(gap, omega).all_coeffs()[::2]
    squares = [-even[1] / even[0]] if len(even) == 2 else []
    if len(even) == 3:
        radical = sp.sqrt(even[1] ** 2 - 4 * even[0] * even[2])
        squares = [(sign * radical - even[1]) / (2 * even[0]) for sign in (1, -1)]

    def written(names: dict[sp.Symbol, sp.Expr]) -> DelayFormula:
        left, size, across, up = (part.xreplace(names) for part in (gap, modulus, cosine, sine))
        delay = (sp.pi - sp.atan2(up, -across, evaluate=False) + 2 * sp.pi * n) / omega
        frequencies = tuple(sp.sqrt(square.xreplace(names)) for square in squares)
        return DelayFormula(omega, n, left, frequencies, across / size, up / size, delay, implicit)

    return replace(written(hidden), coefficients=tuple(hidden.items()), abbreviated=written({}))


def _on_axis(
    polynomial: sp.Expr, omega: sp.Symbol, stem: str, taken: Any, hidden: dict[sp.Symbol, sp.Expr]
) -> list[sp.Expr]:
    """The real and imaginary parts at z = i omega."""
    parts = [sp.S.Zero, sp.S.Zero]
    for shape, coefficient in collect_terms(polynomial, [Z]).items():
        power = int(sp.degree(shape, Z))
        if not coefficient.is_Atom:
            hidden[name := next(fresh_symbols(f"{stem}{power}", taken))] = coefficient
            coefficient = name
        parts[power % 2] += (-1) ** (power // 2) * coefficient * omega**power
    return parts
