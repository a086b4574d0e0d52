"""Minima, maxima and absolute values: their two sides, and those that the ranges decide."""

import sympy as sp

from epistab.model.model import Model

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
