"""Minima, maxima and absolute values: their two sides, tangents, and those the ranges decide."""

from collections.abc import Sequence

import sympy as sp

from epistab.model.model import Model
from epistab.model.symbols import signed
from epistab.symbolic.terms import slope

KINKS = (sp.Min, sp.Max, sp.Abs)


def sides(kink: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """(first, second, lead): the kink equals the first where lead >= 0, and else the second."""
    first = kink.args[0]
    second = -first if isinstance(kink, sp.Abs) else kink.func(*kink.args[1:])
    return first, second, second - first if isinstance(kink, sp.Min) else first - second


def settled(formula: sp.Expr, model: Model) -> sp.Expr:
    """The formula without the steps, signs and extremes that the parameters' ranges decide."""
    kinks = formula.atoms(sp.Heaviside, sp.sign, *KINKS)
    there = assumed(model) if kinks else {}
    back = {signed: symbol for symbol, signed in there.items()}
    return formula.xreplace({kink: kink.xreplace(there).xreplace(back) for kink in kinks})


def assumed(model: Model) -> dict[sp.Symbol, sp.Symbol]:
    """The substitution that gives each parameter the sign of its range."""
    return {p: model.ranges[p.name].symbol(p.name) for p in model.parameters}


def one_sided(formula: sp.Expr, rising: Sequence[sp.Symbol]) -> sp.Expr:
    """The formula with each kink replaced by its tangent, as these symbols rise from zero.

    It holds nan where the side that a kink takes depends on which of them rises.
    """
    if not formula.has(*KINKS):
        return formula
    return formula.replace(
        lambda part: isinstance(part, KINKS) and part.has(*rising), lambda k: _tangent(k, rising)
    )


def _tangent(kink: sp.Expr, rising: Sequence[sp.Symbol]) -> sp.Expr:
    origin = dict.fromkeys(rising, sp.S.Zero)

    def gradient(formula: sp.Expr) -> list[sp.Expr]:
        return [slope(formula, x).xreplace(origin) for x in rising]

    first, second, lead = (one_sided(part, rising) for part in sides(kink))
    trends = [trend for trend in gradient(lead) if trend != 0]
    agreed = all(signed(trend / trends[0]).is_positive for trend in trends[1:])
    gap, tie = lead.xreplace(origin), sp.Heaviside(sum(trends)) if agreed else sp.nan
    if gap.has(sp.nan, sp.zoo) or sp.Tuple(*trends).has(sp.nan, sp.zoo):
        return sp.nan
    pairs = zip(gradient(first), gradient(second), strict=True)
    if gap == 0 and agreed:
        slopes = [(sp.Min if isinstance(kink, sp.Min) else sp.Max)(a, b) for a, b in pairs]
    else:
        # The gap may still vanish at some values, where a step takes its second argument.
        slopes = [a * sp.Heaviside(gap, tie) + b * sp.Heaviside(-gap, 1 - tie) for a, b in pairs]
    return kink.xreplace(origin) + sum(s * x for s, x in zip(slopes, rising, strict=True))
