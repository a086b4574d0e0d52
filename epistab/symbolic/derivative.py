"""The derivative of a functional along solutions."""

from collections.abc import Collection, Mapping
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from epistab.errors import InputError
from epistab.model.printing import spell
from epistab.model.symbols import by_name, outer_integral, t


def orbital_derivative(functional: sp.Expr, equations: Mapping[Any, sp.Expr]) -> sp.Expr:
    """d/dt of a formula in the states and in integrals over their past, by Leibniz's rule.

    A state's derivative is its equation, read at the same time. An integral is differentiated
    through its limits where that is possible, so that only present states need an equation.
    """
    for call in functional.atoms(AppliedUndef):
        loose = (s for s in call.free_symbols & functional.free_symbols if s.is_Dummy)
        if call.func in equations and not call.has(t) and any(loose):
            fix = "move the derivative outside the integral, or read the state at t - u"
            raise InputError(f"{spell(call)} does not move with time", fix)
    return _along(functional, {t: 1}, equations)


def needs_past_equations(functional: sp.Expr, equations: Mapping[Any, sp.Expr]) -> bool:
    """Whether the derivative uses the equations at earlier times, which a history need not obey."""
    rates = {state: sp.Function(f"{state.name}#")(t) for state in equations}
    calls = orbital_derivative(functional, rates).atoms(AppliedUndef)
    return any(call.name.endswith("#") and call.args != (t,) for call in calls)


def _along(
    formula: sp.Expr, speeds: dict[sp.Symbol, Any], equations: Mapping[Any, sp.Expr]
) -> sp.Expr:
    """The rate of change while time, and some variables of integration, move at these speeds."""
    if formula.free_symbols.isdisjoint(speeds):
        return sp.S.Zero
    if isinstance(formula, sp.Integral):
        return _of_integral(formula, speeds, equations)
    if isinstance(formula, AppliedUndef):
        (time,) = formula.args
        pace = _along(time, speeds, equations)
        if pace != 0 and (formula.func not in equations or time.has(AppliedUndef)):
            fix = "read states at t - delay, and a kernel at the age"
            raise InputError(f"{spell(formula)} has no known derivative", fix)
        return pace and pace * _fresh(equations[formula.func]).xreplace({t: time})
    parts = {part: sp.Dummy(real=True) for part in by_name(_outermost(formula))}
    outer, restore = formula.xreplace(parts), {dummy: part for part, dummy in parts.items()}
    rates = speeds | {dummy: _along(part, speeds, equations) for part, dummy in parts.items()}
    return sp.Add(
        *(outer.diff(x).xreplace(restore) * rate for x, rate in rates.items() if rate != 0)
    )


def _outermost(formula: sp.Expr) -> set[sp.Expr]:
    """The states, kernels and integrals in a formula that lie inside no other."""
    if isinstance(formula, sp.Integral | AppliedUndef):
        return {formula}
    return set().union(*map(_outermost, formula.args))


def _of_integral(
    integral: sp.Integral, speeds: dict[sp.Symbol, Any], equations: Mapping[Any, sp.Expr]
) -> sp.Expr:
    """Leibniz's rule, with the variable moving so that a kernel, or else the states, stand
    still."""
    body, variable, lower, upper = outer_integral(integral)
    calls = [
        c for c in by_name(_outermost(body)) if isinstance(c, AppliedUndef) and c.has(variable)
    ]
    if lower == upper and all(call.func in equations for call in calls):
        return sp.S.Zero
    speed = sp.S.Zero
    for call in sorted(calls, key=lambda call: call.func in equations)[:1]:
        (time,) = call.args
        slope = time.diff(variable)
        speed = -_along(time, speeds, equations) / slope if slope in (1, -1) else speed
    drift = _along(body, speeds | {variable: speed}, equations)
    total = sp.Integral(drift, (variable, lower, upper)) if drift != 0 else sp.S.Zero
    for end, side in ((upper, 1), (lower, -1)):
        if end.has(sp.oo, -sp.oo):
            continue  # The weights that can be integrated there vanish in the far past.
        if end.has(AppliedUndef):
            raise InputError("a limit of integration depends on the state", "use constant delays")
        motion = _along(end, speeds, equations) - speed
        total += side * motion * _from_outside(body, variable, end, side, equations)
    return total


def _from_outside(
    body: sp.Expr, variable: sp.Symbol, end: sp.Expr, side: int, states: Collection[Any]
) -> sp.Expr:
    """The integrand's limit at an end of its range, from outside.

    A kernel's atom at the end belongs to the range, so an inner integral must not count it again.
    """

    def limit(inner: sp.Integral) -> sp.Expr:
        rest, own, lower, upper = outer_integral(inner)
        kernels = [c for c in rest.atoms(AppliedUndef) if c.func not in states and c.has(own)]
        slopes = {x.diff(variable) for x in (lower, upper) if x.has(variable)}
        if kernels and (sp.Tuple(*kernels).has(variable) or not slopes <= {1, -1}):
            fix = "write a kernel's tail as integral(f(s), s, u, h)"
            raise InputError(f"{spell(inner)} has no known derivative", fix)
        if not slopes:
            return inner
        if lower.subs(variable, end) == upper.subs(variable, end):
            return sp.S.Zero
        ends = ((lower, side), (upper, -side)) if kernels else ()
        passed = (x for x, inward in ends if x.has(variable) and x.diff(variable) == inward)
        return inner - sum(sp.Integral(rest, (own, x, x)) for x in passed)

    return body.replace(lambda part: isinstance(part, sp.Integral), limit).subs(variable, end)


def _fresh(formula: sp.Expr) -> sp.Expr:
    """With new variables of integration, so that a shift in time captures none."""
    return formula.replace(
        lambda part: isinstance(part, sp.Integral),
        lambda part: part.xreplace({v: sp.Dummy(v.name, real=True) for v in part.variables}),
    )
