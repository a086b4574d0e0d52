"""Rewrites an integral over the past as one over ages: a sum of weights times states."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from epistab.errors import InputError
from epistab.model.growth import expandable
from epistab.model.kernels import AGE, Kernel
from epistab.model.printing import spell
from epistab.model.symbols import by_name, outer_integral, signed, t


def over_ages(integral: sp.Integral, states: Sequence[Any]) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """The integrand and limits after the change of variable that reads states at t - AGE."""
    if (
        len(integral.limits) > 1
        or len(integral.limits[0]) < 3
        or integral.function.has(sp.Integral)
    ):
        cause = f"{spell(integral)} is nested or has no limits"
        raise InputError(cause, "write one integral(…, u, 0, h)")
    variable, lower, upper = expandable(integral).limits[0]
    age = sp.expand(_age(integral, states))
    slope = age.diff(variable)
    ends = [
        sp.expand(age.subs(variable, end))
        if end.is_finite is not False
        else sp.sign(signed(slope)) * end
        for end in (lower, upper)
    ]
    if sp.Tuple(age, *ends).has(AppliedUndef):
        raise InputError(f"{spell(integral)} has a state-dependent delay", "use constant limits")
    forward, backward = signed(slope).is_positive, signed(slope).is_negative
    if sp.Tuple(slope, *ends).has(t, variable, sp.nan) or not (forward or backward):
        raise InputError(
            f"the delays in {spell(integral)} depend on time, or not linearly on the age",
            "integrate I(t - u) between constant limits",
        )
    body = integral.function.subs(variable, sp.expand((AGE - age) / slope + variable)) / slope
    if slope not in (1, -1):
        body = body.xreplace({c: c.func(sp.expand(*c.args)) for c in body.atoms(AppliedUndef)})
    return (body, ends[0], ends[1]) if forward else (-body, ends[1], ends[0])


def at_point_masses(
    formula: sp.Expr, kernels: Mapping[str, Kernel], values: Mapping[sp.Symbol, sp.Expr]
) -> sp.Expr:
    """With each integral that these values shrink onto a point mass replaced by its integrand
    there. Once its limits are equal, sympy would take it for zero, as in exp(0) = 1."""
    atomic = {name: k for name, k in kernels.items() if k.kind in ("any", "point")}

    def shrunk(integral: sp.Integral) -> sp.Expr:
        body, variable, lower, upper = outer_integral(integral)
        body = shrunk(body) if isinstance(body, sp.Integral) else body
        calls = [c for c in body.atoms(AppliedUndef) if c.name in atomic and c.has(variable)]
        if not (calls and sp.S((upper - lower).xreplace(values)).is_zero):
            return sp.Integral(body, (variable, lower, upper))
        call, age = calls[0], calls[0].args[0].subs(variable, lower)
        gaps = (sp.S((end - age).xreplace(values)) for end in atomic[call.name].support)
        coefficient = body.xreplace({call: (density := sp.Dummy())}).diff(density)
        if calls[1:] or coefficient.has(density) or not all(gap.is_zero for gap in gaps):
            cause = f"{spell(integral)} leaves out part of its kernel at these values"
            raise InputError(cause, "integrate over the kernel's whole interval")
        return at_point_masses(coefficient.subs(variable, lower), kernels, values)

    if not (atomic and values):
        return formula
    return formula.replace(lambda part: isinstance(part, sp.Integral), shrunk)


def separated(
    body: sp.Expr, states: Sequence[Any], whole: sp.Integral
) -> list[tuple[sp.Expr, sp.Expr]]:
    """The integrand as a sum of (function of the age) * (function of the states)."""
    calls = {c: sp.Dummy() for c in body.atoms(AppliedUndef) if c.func in states}
    restore = {dummy: call for call, dummy in calls.items()}
    for form in _forms(body.xreplace(calls)):
        pairs = [term.as_independent(AGE, as_Add=False) for term in sp.Add.make_args(form)]
        if not any(factor.has(t, *restore) for _, factor in pairs):
            return [
                (weight, (scale * rest).xreplace(restore))
                for rest, factor in pairs
                for scale, weight in _mixture(factor)
            ]
    if any(factor.has(t) for _, factor in pairs):
        cause = f"{spell(whole)} depends explicitly on time"
        raise InputError(cause, "let the weight depend on the age only")
    raise InputError(
        f"the integrand of {spell(whole)} mixes the age with the states",
        "write it as (a function of u) * (a function of the states)",
    )


def _age(integral: sp.Integral, states: Sequence[Any]) -> sp.Expr:
    """How long ago the integrand looks: as its states say, or its kernel, or its limits."""
    variable, lower, _ = integral.limits[0]
    calls = [c for c in by_name(integral.function.atoms(AppliedUndef)) if c.has(variable)]
    ages = [t - call.args[0] for call in calls if call.func in states]
    ages += [call.args[0] for call in calls]
    if ages or lower.has(t):
        return ages[0] if ages else t - variable
    return -variable if lower != 0 and signed(lower).is_extended_nonpositive else variable


def _forms(integrand: sp.Expr) -> Iterator[sp.Expr]:
    """The integrand, multiplied out further and further."""
    yield integrand
    split = integrand.replace(sp.exp, lambda exponent: sp.exp(exponent).expand())
    yield split
    yield sp.expand_mul(split, deep=False)
    yield sp.expand_mul(split)
    yield sp.expand(split, multinomial=False)


def _mixture(factor: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """A weight as constants times weights that hold one kernel each."""
    if not factor.has(AppliedUndef) or not any(x.has(AppliedUndef) for x in factor.atoms(sp.Add)):
        return [(sp.S.One, factor)]
    terms = sp.Add.make_args(sp.expand_mul(factor))
    return [term.as_independent(AGE, as_Add=False) for term in terms]
