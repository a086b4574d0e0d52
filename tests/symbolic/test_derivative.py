"""Derivatives along solutions, against finite differences on solutions in closed form."""

import pytest
import sympy as sp
from scipy.integrate import quad

from epistab.errors import InputError
from epistab.model.document import read_study
from epistab.model.symbols import t
from epistab.symbolic.derivative import needs_past_equations, orbital_derivative

MODEL = read_study({
    "equations": {"x": "-x(t - pi/2) + 2", "y": "integral(x(t - u), u, 0, pi) - 2*pi"},
    "kernels": {"f": "gamma(2, 1)"},
}).model  # fmt: skip
CLOSED = {
    "x": lambda s: 2 + sp.sin(s),
    "y": lambda s: 3 - 2 * sp.sin(s),
    "f": lambda u: 4 * u * sp.exp(-2 * u),
}


def along_solution(formula, at):
    """The value, by quadrature, where the symbols have the values `at`."""
    if isinstance(formula, sp.Integral):
        *inner, (v, lower, upper) = formula.limits
        body = sp.Integral(formula.function, *inner) if inner else formula.function
        ends = (min(max(along_solution(end, at), -25), 25) for end in (lower, upper))
        return quad(lambda s: along_solution(body, at | {v: s}), *ends, epsabs=1e-10)[0]
    if formula.has(sp.Integral):
        return float(formula.func(*(along_solution(part, at) for part in formula.args)))
    if formula not in COMPILED:
        closed = formula
        for name, function in CLOSED.items():
            closed = closed.replace(sp.Function(name), function)
        symbols = list(closed.free_symbols)
        COMPILED[formula] = symbols, sp.lambdify(symbols, closed, "math")
    symbols, function = COMPILED[formula]
    return function(*(at[symbol] for symbol in symbols))


COMPILED = {}


@pytest.mark.parametrize(
    ("functional", "past"),
    [
        ("x*log(y) + sqrt(x)/y", False),
        ("x(t - 1)*y", True),
        ("integral(x(u)^2*y(u), u, t - 2, t)", False),
        ("integral(u^2*exp(-u)*log(x(t - u)), u, 1/2, 2)", False),
        ("integral(x(t + u)*y, u, -1, 0)^2", False),
        ("integral(exp(u - t)*x(u), u, -inf, t)", False),
        ("integral(x(t - u)*y(t - 1), u, 0, 2)", True),
        ("integral(x(t - 2*u), u, 0, 1)", True),
        ("integral(f(u)*x(t - u), u, 0, inf)", True),
        ("integral(exp(-u)*integral(x(v)^2, v, t - u, t), u, 0, 2)", False),
        ("integral(f(u)*integral(x(t - v), v, 0, u), u, 0, inf)", False),
        ("integral(integral(y(v), v, u, t), u, t - 1, t)", False),
    ],
)
def test_against_finite_differences(functional, past):
    functional, time, step = MODEL.adopt(functional), 0.7, 1e-4
    later, earlier = (along_solution(functional, {t: time + s}) for s in (step, -step))
    rate = along_solution(orbital_derivative(functional, MODEL.equations), {t: time})
    assert rate == pytest.approx((later - earlier) / (2 * step), abs=1e-5)
    assert needs_past_equations(functional, MODEL.equations) == past


@pytest.mark.parametrize("functional", ["x(t - y)", "integral(x(u), u, t - y, t)"])
def test_a_state_dependent_delay_is_refused(functional):
    with pytest.raises(InputError):
        orbital_derivative(MODEL.adopt(functional), MODEL.equations)
