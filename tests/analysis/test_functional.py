from importlib.resources import files

import numpy as np
import pytest
import sympy as sp

import epistab as es
from epistab import t
from epistab.analysis import functional
from epistab.model.document import read_model

KRASOVSKII = "x^2 + integral(x(v)^2, v, t - tau, t)"


def declare(rate, history="1", **tables):
    document = {"equations": {"x": rate}, "history": {"x": history}, "ranges": {"x": "real"}}
    return read_model(document | {"parameters": {"tau": 1, "a": 2}} | tables)


@pytest.fixture(scope="module")
def sir():
    return es.load(files("epistab") / "examples/sir-any-kernel.toml").model


def test_the_derivative_is_the_same_from_text_a_name_and_sympy():
    model = declare("-a*x + x(t - tau)", define={"V": KRASOVSKII})
    x, a, tau, v = model.state("x"), model.parameter("a"), model.parameter("tau"), sp.Symbol("v")
    expected = (1 - 2 * a) * x(t) ** 2 + 2 * x(t) * x(t - tau) - x(t - tau) ** 2
    for given in (KRASOVSKII, "V", x(t) ** 2 + sp.Integral(x(v) ** 2, (v, t - tau, t))):
        assert sp.expand(es.lyapunov_derivative(given, model) - expected) == 0


def test_values_and_rises_along_a_known_solution():
    model = declare("-x(t - pi/2)", "sin(t)")  # x = sin t
    check = es.check_functional("integral(x(v), v, t - pi, t)", model, 10, 101)
    assert check.outcome == "agrees" and check.discrepancy < 1e-6
    assert np.allclose(check.value, -2 * np.cos(check.t), atol=1e-8)
    assert np.allclose([check.derivative, check.slope], 2 * np.sin(check.t), atol=1e-5)
    assert np.allclose(check.increasing, [(0.1, 3.1), (6.3, 9.4)])


@pytest.mark.parametrize(
    ("kernel", "transform"),
    [
        ("point(1)", np.exp(-1j)),
        ("uniform(1, 3)", np.exp(-2j) * np.sin(1)),
        ("gamma(0.5, 0.25)", (1 + 0.5j) ** -0.5),
        ("gamma(4.5, 1)", (1 + 1j / 4.5) ** -4.5),
    ],
)
def test_a_double_integral_against_each_kernel(kernel, transform):
    model = declare("-x(t - pi/2)", "sin(t)", kernels={"f": kernel})
    double = "integral(f(u)*integral(x(v), v, t - u, t), u, 0, inf)"
    check = es.check_functional(double, model, 4, 9)
    assert np.allclose(check.value, ((transform - 1) * np.exp(1j * check.t)).real, atol=1e-6)
    assert check.outcome == "agrees"


def test_a_volterra_functional_never_rises(sir):
    check = es.check_functional("V", sir, 6, 25)
    assert (check.outcome, check.increasing) == ("agrees", ())
    assert (np.diff(check.value) < 0).all() and check.value[-1] < 0.01 * check.value[0]


def test_the_tail_of_a_kernel_gives_the_same_functional(sir):
    tail = "integral(integral(f(s), s, u, h)*g(I(t - u)/E1.I), u, 0, h)"
    for kernel in ("any(0, h)", "point(1)"):
        first, second = (
            es.check_functional(V, sir, 3, 7, values={"f": kernel}) for V in ("memory", tail)
        )
        assert second.outcome == "agrees" and np.allclose(first.value, second.value, rtol=1e-6)


def test_a_misprint_of_a_thousandth_disagrees():
    model = declare("-a*x + x(t - tau)")
    printed = "(1 - 2*a)*x^2 + 2*x*x(t - tau) - {}*x(t - tau)^2"
    right, wrong = (
        es.check_functional(KRASOVSKII, model, 5, derivative=printed.format(c)) for c in (1, 1.001)
    )
    assert (right.outcome, wrong.outcome) == ("agrees", "disagrees")
    assert wrong.discrepancy == pytest.approx(0.001 / 2, rel=0.01)  # V′(0) = -2


def test_a_fault_in_the_engines_own_derivative_would_show(monkeypatch):
    true = functional.orbital_derivative

    def forgetful(V, equations):
        return true(V.xreplace(dict.fromkeys(V.atoms(sp.Integral), 0)), equations)

    monkeypatch.setattr(functional, "orbital_derivative", forgetful)
    assert es.check_functional(KRASOVSKII, declare("-a*x + x(t - tau)"), 5).outcome == "disagrees"


def test_rounding_at_rest_is_neither_a_rise_nor_a_disagreement(sir):
    check = es.check_functional("V", sir, 2, 9, history={"S": 4, "I": 4, "R": 4})
    assert (check.outcome, check.increasing) == ("agrees", ())


def test_a_jump_at_the_start_is_no_disagreement():
    model = declare("-x(t - tau)", "0", start={"x": 1})
    assert es.check_functional(KRASOVSKII, model, 3, 31, values={"tau": 0.3}).outcome == "agrees"


def test_what_is_undefined_is_masked_and_noted(sir):
    check = es.check_functional("log(R)", sir, 2, 41)
    assert check.value.mask.tolist() == [True] + [False] * 40 and "undefined" in check.notes[0]
    assert es.check_functional("log(-1 - R)", sir, 2, 5).outcome == "unmeasured"
    late = es.check_functional("I(t - 1)", sir, 2, 5)
    assert late.outcome == "agrees" and late.derivative.mask.tolist() == [1, 1, 0, 0, 0]


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("W", "W"),
        ("integral(I(t + u), u, 0, h)", "future"),
        ("derivative(S)", "cannot stand"),
        ("S/(h - 2)", "undefined"),
    ],
)
def test_a_bad_functional_is_refused(sir, formula, words):
    with pytest.raises(es.InputError, match=words):
        es.check_functional(formula, sir, 1)
