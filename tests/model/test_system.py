import numpy as np
import pytest
import sympy as sp
from scipy.integrate import quad

import epistab as es
from epistab import InputError, Kernel, t
from epistab.model.kernels import AGE, Weight
from epistab.model.system import Reading

A, B, TAU, H = 2, 3, 0.5, 1.5
PAST = {"S": 2 + sp.sin(t), "I": 1 + 1 / (1 + (t - 1) ** 2)}
S, I = (sp.lambdify(t, PAST[name]) for name in "SI")
DEFINE = {
    "new": "a*S*I(t - tau)",
    "mean": "integral(f(u)*I(t - u), u, 0, h)",
    "window(x)": "integral(x*I(u), u, t - h, t)",
    "shifted(u)": "I(t - u)",
}
KERNELS = {"g": "gamma(2, h)", "p": "point(tau)", "k": "any(tau, h)"}


def over(function, lower=0, upper=H):
    return quad(function, lower, upper)[0]


def gamma(u):
    return (2 / H) ** 2 * u * np.exp(-2 * u / H)


def rate_at_zero(model):
    """The first rate of the normal form, along the history PAST."""

    def read(formula):
        past = {r: PAST[r.state.name].subs(t, -r.lag) for r in formula.atoms(Reading)}
        return formula.xreplace(past).xreplace(model.values)

    averages = {}
    for memory in model.system.memories:
        weight = memory.weight
        function = sp.lambdify(AGE, read(weight.density * memory.integrand))
        ends = (float(read(end)) for end in (weight.lower, weight.upper))
        averages[memory.symbol] = sp.Float(over(function, *ends))
    return float(read(model.system.rates[0].xreplace(averages)))


WINDOW = over(lambda u: I(-u))
SURVIVING = over(lambda u: np.exp(-A * u) * I(-u))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("I(t - tau - h)*S(-2*tau + t)", I(-2) * S(-1)),
        ("new(t - h)", A * S(-H) * I(-2)),
        ("integral(I(t - u), u, 0, h)", WINDOW),
        ("integral(I(v), v, t - h, t)", WINDOW),
        ("integral(I(t + u), u, -h, 0)", WINDOW),
        ("h*integral(I(t - h*u), u, 0, 1)", WINDOW),
        ("integral(shifted(v), v, 0, h)", WINDOW),
        ("integral(I(t - a), a, 0, h)*a", A * WINDOW),
        ("window(1)*window(a)", A * WINDOW**2),
        ("window(S)", S(0) * WINDOW),
        ("h*mean", WINDOW),
        ("mean(t - tau)", over(lambda u: I(-TAU - u)) / H),
        ("integral(f(t - v)*I(v), v, t - h, t)", WINDOW / H),
        ("integral(f(-u)*I(t + u), u, -inf, 0)", WINDOW / H),
        ("integral(exp(-a*u)*I(t - u), u, 0, h)", SURVIVING),
        ("integral(exp(-a*(t - v))*I(v), v, t - h, t)", SURVIVING),
        ("integral(exp(a*v - a*t)*I(v), v, t - h, t)", SURVIVING),
        ("exp(-a*t)*integral(exp(a*v)*I(v), v, t - h, t)", SURVIVING),
        ("integral(f(u)*e^(-a*u)*I(t - u), u, 0, h)", SURVIVING / H),
        ("integral(exp(-a*u)*I(t - u)/(1 + S), u, 0, h)", SURVIVING / (1 + S(0))),
        ("integral(f(u)*(S*u + I(t - u)), u, 0, h)", S(0) * H / 2 + WINDOW / H),
        ("integral(S*exp(a*u), u, -h, 0)", S(0) * over(lambda u: np.exp(-A * u))),
        ("integral(exp(a*(v - t)), v, t - h, t)", over(lambda u: np.exp(-A * u))),
        ("integral(u*S(t - u)*I(t - u), u, tau, h)", over(lambda u: u * S(-u) * I(-u), TAU)),
        ("integral(g(u)*I(t - u), u, 0, inf)", over(lambda u: gamma(u) * I(-u), 0, np.inf)),
        ("integral(g(t - v)*I(v), v, -inf, t)", over(lambda u: gamma(u) * I(-u), 0, np.inf)),
        ("integral(g(u)*I(t - u), u, 0, h)", over(lambda u: gamma(u) * I(-u))),
        ("integral(g(u)*I(t - tau - u), u, 0, 1)", over(lambda u: gamma(u) * I(-TAU - u), 0, 1)),
        ("integral(p(u)*exp(-a*u)*I(t - u), u, 0, inf)", np.exp(-A * TAU) * I(-TAU)),
        ("integral(k(u)*I(t - u), u, 0, h)", over(lambda u: I(-u), TAU) / (H - TAU)),
        ("integral((a*f(u) + b*p(u))*I(t - u), u, 0, h)", A * WINDOW / H + B * I(-TAU)),
    ],
)
def test_the_normal_form_has_the_value_of_the_formula(study, text, expected):
    model = study(equations={"S": text}, define=DEFINE, kernels=KERNELS).model
    assert rate_at_zero(model) == pytest.approx(expected, rel=1e-7)


def test_spellings_of_one_average_share_a_memory(study):
    equations = {"S": "-S*integral(I(v), v, t - h, t)", "I": "a*integral(I(t + u), u, -h, 0)"}
    assert len(study(equations=equations).model.system.memories) == 1


def test_a_python_variable_of_integration_captures_no_parameter():
    x, u = sp.Function("I"), sp.Symbol("u")
    positive_u = sp.Symbol("u", positive=True)
    rate = sp.Integral(positive_u * u * x(t - u), (u, 0, H))
    model = es.Model({x: rate}, values={"u": A})
    assert rate_at_zero(model) == pytest.approx(A * over(lambda v: v * I(-v)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a*I'(t - tau)", r"I'\(t - tau\) is a neutral term"),
        ("derivative(I(t - tau))", r"derivative\(I\(t - tau\)\) is a neutral term"),
        ("I(t + tau)", r"I\(t \+ tau\) is an advanced term"),
        ("integral(I(t + u), u, 0, h)", r"integral\(I\(t \+ u\), u, 0, h\) is an advanced term"),
        ("integral(I(v), v, t - h, t + h)", "is an advanced term"),
        ("I(t - S)", r"I\(t - S\) has a state-dependent delay"),
        ("integral(I(t - u), u, 0, S)", "state-dependent delay"),
        ("S(1 - S/a)", r"write S\*"),
        ("I + sin(t)*S", r"S\*sin\(t\) depends explicitly on time"),
        ("I(t/2)", r"I\(t/2\) depends explicitly on time"),
        ("integral(I(u), u, 0, t)", r"integral\(I\(u\), u, 0, t\) depend on time"),
        ("integral(u*I(u), u, t - h, t)", "depends explicitly on time"),
        ("integral(exp(u*I(t - u)), u, 0, h)", "mixes the age with the states"),
        ("integral(I(t - u)*S(t - 2*u), u, 0, h)", "another age"),
        ("integral(f(u)^2*I(t - u), u, 0, h)", "kernel once"),
        ("integral(f(u)*I(t - u), u, 0, h/2)", "leaves out part of the kernel"),
        ("integral(I(t - u), u, 2, 1)", "cannot hold"),
        ("integral(integral(I(v), v, t - u, t), u, 0, h)", "nested"),
        ("f*S", "f is a kernel, not a number"),
        ("limsup(I)", r"limsup\(I\) cannot stand in \[equations\]"),
        ("R0*I", "cannot stand in"),
        ("E1.S", "claims only"),
        ("inf*S", "infinite"),
    ],
)
def test_a_term_outside_the_theory_is_refused_by_name(study, text, message):
    with pytest.raises(InputError, match=message) as caught:
        study(equations={"S": text})
    assert caught.value.key == "equations.S"


def test_a_delay_without_assumptions_cannot_be_given_a_negative_value():
    x, lag = sp.Function("x"), sp.Symbol("lag")
    with pytest.raises(InputError, match="lag >= 0"):
        es.Model({x: x(t - lag)}, ranges={lag: "real"}, values={lag: -1}).numbers()


def test_a_python_derivative_is_a_neutral_term():
    x = sp.Function("x")
    with pytest.raises(InputError, match="neutral"):
        es.Model({x: x(t - 1).diff(t)})


@pytest.mark.parametrize(
    ("text", "condition"),
    [("I(t - tau + h)", "-h + tau >= 0"), ("integral(f(u)*I(t - u), u, 0, tau)", "h <= tau")],
)
def test_what_signs_do_not_settle_becomes_a_condition(study, text, condition):
    model = study(equations={"S": text}).model
    assert condition in map(str, model.system.constraints)
    with pytest.raises(InputError, match="the delays need"):
        model.numbers()
    assert model.with_values({"tau": 2}).numbers()[model.parameter("tau")] == 2


@pytest.mark.parametrize("z", [0, sp.Rational(3, 10), -sp.Rational(1, 5)])
@pytest.mark.parametrize(
    ("factor", "lower", "upper", "kernel", "density"),
    [
        (1, 1, 3, Kernel.uniform(1, 3), lambda u: 0.5),
        (AGE * sp.exp(-AGE), 1, 3, Kernel.uniform(1, 3), lambda u: u * np.exp(-u) / 2),
        (1, 0, sp.oo, Kernel.gamma(2, H), gamma),
        (
            AGE**2 * sp.exp(1 - AGE),
            0,
            sp.oo,
            Kernel.gamma(2, H),
            lambda u: gamma(u) * u**2 * np.exp(1 - u),
        ),
        ((2 - AGE) ** 2, 0, 2, None, lambda u: (2 - u) ** 2),
        (sp.sqrt(AGE) * sp.exp(-AGE), 0, sp.oo, None, lambda u: u**0.5 * np.exp(-u)),
        (AGE * sp.exp(-2 * AGE), 1, sp.oo, None, lambda u: u * np.exp(-2 * u)),
        (1 / (1 + AGE**2), 0, 2, None, lambda u: 1 / (1 + u**2)),
    ],
)
def test_transform_and_mass_agree_with_quadrature(z, factor, lower, upper, kernel, density):
    weight = Weight(*map(sp.S, (factor, lower, upper)), kernel, "f")
    variable = sp.Symbol("z")
    value = weight.transform(variable).subs(variable, z) if z else weight.mass
    expected = over(lambda u: density(u) * np.exp(-float(z) * u), lower, min(upper, 200))
    assert float(value.evalf(10)) == pytest.approx(expected, rel=1e-7)


def test_a_mass_never_divides_by_a_rate_that_may_vanish():
    rate = sp.Symbol("rate", nonnegative=True)
    assert Weight(sp.exp(-rate * AGE), sp.S(0), sp.S(2)).mass.subs(rate, 0).doit() == 2
