"""The mass of a weight, in a form that interval arithmetic can enclose."""

import math
from collections.abc import Mapping

import sympy as sp

from epistab.model.kernels import AGE, Weight, exponential_terms
from epistab.model.model import Model


def with_masses(formula: sp.Expr, model: Model, values: Mapping | None = None) -> sp.Expr:
    """The formula with each unevaluated mass taken at the values, and `any` as uniform."""
    if not formula.has(sp.Integral):
        return formula
    weights = (w for w in model.system.weights if w.mass.has(sp.Integral))
    values = model.values if values is None else values
    return formula.xreplace({w.mass: _mass_at(w, values) for w in weights})


def _mass_at(weight: Weight, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    def at(formula: sp.Expr) -> sp.Expr:
        return sp.S(formula).xreplace(values)

    lower, upper = at(weight.lower), at(weight.upper)
    if lower == upper:
        return at(weight.factor).xreplace({AGE: lower}) if weight.kernel else sp.S.Zero
    return _enclosable(at(weight.density), lower, upper)


def _enclosable(density: sp.Expr, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
    """The integral of a density over the ages. Every form that is returned equals it exactly."""
    mass = Weight(density, lower, upper).mass
    if not (isinstance(mass, sp.Integral) and mass.is_number):
        return mass
    if upper == sp.oo and density.has(sp.sin, sp.cos):
        closed = _oscillating(density.xreplace({AGE: lower + AGE}))
        return mass if closed is None else closed
    roots = [p.exp.q for p in density.atoms(sp.Pow) if p.base == AGE and p.exp.is_Rational]
    if lower == 0 and (order := math.lcm(*roots)) > 1:
        return _without_roots(density, upper, order)
    return mass


def _oscillating(density: sp.Expr) -> sp.Expr | None:
    """Over [0, inf), u^p exp(-s u) has the integral Gamma(p + 1)/s^(p + 1) if Re s > 0."""
    terms = exponential_terms(density.rewrite([sp.sin, sp.cos], sp.exp))
    if terms is None or not all(sp.re(s).is_positive and (p + 1).is_positive for _, p, s in terms):
        return None
    return sp.Add(
        *(sp.expand_complex(sp.re(c * sp.gamma(p + 1) / s ** (p + 1))) for c, p, s in terms)
    )


def _without_roots(density: sp.Expr, upper: sp.Expr, order: int) -> sp.Expr:
    """The substitution u = v^order removes an integrable singularity such as that of 1/sqrt(u)."""
    v = sp.Dummy(positive=True)
    smooth = sp.expand_mul(order * v ** (order - 1) * density.xreplace({AGE: v**order}))
    return Weight(smooth.xreplace({v: AGE}), sp.S.Zero, upper ** sp.Rational(1, order)).mass
