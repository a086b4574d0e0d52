import math
import random

import numpy as np
import pytest
import sympy as sp

from epistab import ComputationError, InputError
from epistab.files import bundled_studies, load
from epistab.symbolic.reproduction import (
    next_generation,
    reproduction_number,
    reproduction_value,
    sensitivity,
)

ANY = {"kernels": {"f": "any(0, h)"}, "define": {"past": "integral(f(u)*I(t - u), u, 0, h)"}}
TIAN_XU = (
    "S = A - mu*S - new + gamma*I; E = new - exp(-mu*tau)*new(t - tau) - mu*E;"
    "I = exp(-mu*tau)*new(t - tau) - (mu + gamma + alpha)*I",
    "E I",
    {"define": {"new": "beta*S*I/(S + I)"}},
)
OUNCHAROEN = (
    "S = (1 - p)*C - new - sigma*S; I = p*C + new - (gamma + sigma + alpha)*I;"
    "R = gamma*I - sigma*R",
    "I",
    {"define": {"new": "beta*S*I(t - tau)/(1 + omega*I(t - tau))"}, "ranges": {"p": "[0, 1]"}},
)
CLOSED = "S = -beta*S*I + w*R; I = beta*S*I - g*I; R = g*I - w*R"
KNOWN = {
    "tian-xu": (*TIAN_XU, "beta*exp(-mu*tau)/(mu + gamma + alpha)"),
    "ouncharoen": (*OUNCHAROEN, "beta*C/(sigma*(gamma + sigma + alpha))"),
    "jin-ma": (
        "S = b - mu*S - b1*S*past - b2*S*I; I = b1*S*past + b2*S*I - (mu + c + l)*I;"
        "R = l*I - mu*R",
        "I", ANY, "(b1 + b2)*b/(mu*(mu + c + l))",
    ),
    "seo": (
        "S = L - (b0 + b1*I)*S*past - m1*S + d*R; I = (b0 + b1*I)*S*past - (m2 + g)*I;"
        "R = g*I - (m3 + d)*R",
        "I", ANY, "b0*L/(m1*(m2 + g))",
    ),
    "seir": (
        "S = L - b*S*I - m*S; E = b*S*I - (m + s)*E; I = s*E - (m + g)*I; R = g*I - m*R",
        "E I", {}, "b*L*s/(m*(m + s)*(m + g))",
    ),
    "vector-host": (
        "S = L - a*S*W - m*S; I = a*S*W - (m + g)*I; V = M - c*V*I - n*V; W = c*V*I - n*W",
        "I W", {}, "sqrt(a*c*L*M/(m*n^2*(m + g)))",
    ),
    "ross": ("x = a*y*(1 - x) - r*x; y = c*x*(1 - y) - m*y", "x y", {}, "sqrt(a*c/(r*m))"),
    "two strains": (
        "S = L - a*S*I - c*S*J - m*S; I = a*S*I - g*I; J = c*S*J - h*J",
        "I J", {}, "max(a*L/(m*g), c*L/(m*h))",
    ),
    "two groups": (
        "S = 1 - S - S*(a*I + b*J); I = S*(a*I + b*J) - g*I;"
        "T = 1 - T - T*(c*I + d*J); J = T*(c*I + d*J) - h*J",
        "I J", {}, "(a/g + d/h + sqrt((a/g - d/h)^2 + 4*b*c/(g*h)))/2",
    ),
    "symmetric groups": (
        "x = (a*x + b*y)*(1 - x) - g*x; y = (b*x + a*y)*(1 - y) - g*y", "x y", {}, "(a + b)/g",
    ),
    "vertical": (
        "S = m - b*S*I - p*m*I - m*S; I = b*S*I + p*m*I - (m + g)*I", "I", {}, "(b + p*m)/(m + g)",
    ),
    "vertical into latency": (
        "S = m - b*S*I - p*m*I - m*S; E = b*S*I + p*m*I - (m + s)*E; I = s*E - (m + g)*I",
        "E I", {}, "s*(b + p*m)/((m + s)*(m + g))",
    ),
    "relapse": (
        "S = m - b*S*I - m*S; I = b*S*I - (m + g)*I + r*R; R = g*I - (m + r)*R",
        "I R", {}, "b*(m + r)/(m*(m + r + g))",
    ),
    "treatment": (
        "S = m - b*S*(I + e*T) - m*S; I = b*S*(I + e*T) - m*I - a*I/(1 + c*I) + (1 - p)*k*T;"
        "T = a*I/(1 + c*I) - (m + k)*T",
        "I T", {}, "b*(m + k + e*a)/((m + a)*(m + k) - (1 - p)*k*a)",
    ),
    "limited treatment": (
        "S = m - b*S*I - m*S; I = b*S*I - m*I - min(r*I, K)", "I", {}, "b/(m + r)",
    ),
    "reservoir": (
        "S = m - S*(b*I + c*W/(K + W)) - m*S; I = S*(b*I + c*W/(K + W)) - g*I; W = x*I - d*W",
        "I W", {}, "b/g + c*x/(K*g*d)",
    ),
    "virus": (
        "T = s - d*T - b*T*V; I = b*exp(-m*tau)*T(t - tau)*V(t - tau) - a*I; V = k*I - c*V",
        "I V", {}, "b*exp(-m*tau)*s*k/(d*a*c)",
    ),
    "virus with absorption and immunity": (
        "T = s - d*T - b*T*V; I = b*T*V - a*I - p*I*Z; V = n*a*I - c*V - b*T*V; Z = q*I*Z - e*Z",
        "I V", {}, "n*b*s/(c*d + b*s)",
    ),
    "standard incidence": (
        "S = L - b*S*I/N - m*S; I = b*S*I/N - (m + g + a)*I; R = g*I - m*R",
        "I", {"define": {"N": "S + I + R"}}, "b/(m + g + a)",
    ),
    "vaccination": (
        "S = L - b*S*I - (m + v)*S; V = v*S - (1 - e)*b*V*I - m*V; I = b*(S + (1 - e)*V)*I - g*I",
        "I", {}, "b*L*(m + (1 - e)*v)/(g*m*(m + v))",
    ),
    "logistic": ("S = r*S*(1 - S/K) - b*S*I; I = b*S*I - g*I", "I", {}, "b*K/g"),
    "ricker": (
        "S = r*(S + I)*exp(-a*(S + I)) - d*S - b*S*I; I = b*S*I - g*I",
        "I", {}, "b*log(r/d)/(a*g)",
    ),
    "closed": (CLOSED, "I", {"history": {"S": "n - 1", "I": 1, "R": 0}}, "beta*n/g"),
    "closed epidemic": (
        "S = -b*S*I; I = b*S*I - g*I; R = g*I", "I",
        {"history": {"S": 9, "I": 1, "R": 0}}, "10*b/g",
    ),
    "fixed period": (
        "S = m - b*S*I - m*S; I = b*S*I - b*exp(-m*tau)*S(t - tau)*I(t - tau) - m*I",
        "I", {}, "b*(1 - exp(-m*tau))/m",
    ),
    "gamma survival": (
        "S = m - b*S*I - m*S; I = b*integral(f(u)*exp(-m*u)*S(t - u)*I(t - u), u, 0, inf) - g*I",
        "I", {"kernels": {"f": "gamma(2, T)"}}, "b/(g*(1 + m*T/2)^2)",
    ),
    "clipped": ("S = 1 - S - b*S*max(I, 0); I = b*S*max(I, 0) - g*I", "I", {}, "b/g"),
    "absolute": ("S = 1 - S - b*S*I; I = b*S*abs(I) - g*I", "I", {}, "b/g"),
    "slower of two": ("S = 1 - S; I = b*S*I - min(r*I, c*I/(1 + I))", "I", {}, "b/min(r, c)"),
    "chance per contact": (
        "S = 1 - S; I = -c*log(1 - p)*S*I - g*I", "I", {}, "-c*log(1 - p)/g",
    ),
    "other neighbours": (
        "S = 1 - S; I = b*(n - 1)*S*I - g*I", "I", {"ranges": {"n": "[2, inf)"}}, "b*(n - 1)/g",
    ),
    "susceptibles written out": (
        "V = v*(1 - V - I) - w*V; I = b*(1 - V - I)*I - g*I", "I", {}, "b*w/((v + w)*g)",
    ),
    "infected arrivals": (
        "S = (1 - p)*A - S - b*S*I; I = p*A + b*S*I - g*I", "I",
        {"ranges": {"A": "nonnegative", "p": "[0, 1]"}}, "b*A/g",
    ),
    "spillover": (
        "S = 1 - S - b*S*(I + e); I = b*S*(I + e) - g*I", "I",
        {"ranges": {"b": "nonnegative", "e": "nonnegative"}}, "b/g",
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", KNOWN)
def test_known_formulas(name, declare, same):
    text, infected, tables, expected = KNOWN[name]
    model = declare(text, infected, **tables)
    assert same(reproduction_number(model), model.adopt(expected))


def test_an_abbreviation_changes_nothing(switches, same):
    assert same(reproduction_number(switches), switches.adopt("b*k*exp(-d*tau)/(d*(d + mu))"))
    assert reproduction_value(switches, {"tau": 37.942399697718}) == pytest.approx(1, abs=1e-12)


def test_a_latent_class_that_feeds_nothing_is_dropped(declare):
    text, infected, tables = TIAN_XU
    values = {"A": 2, "alpha": 0.5, "beta": 0.85, "gamma": 0.03, "mu": 0.1, "tau": 2}
    model = declare(text, infected, values, **tables)
    assert next_generation(model).infected == ("I",)
    assert reproduction_value(model) == pytest.approx(1.104637, abs=1e-6)


def test_imported_infection_is_switched_off_and_named(declare):
    text, infected, tables = OUNCHAROEN
    model = declare(text, infected, **tables)
    assert next_generation(model).closed == (model.parameter("p"),)


def test_relapse_is_not_switched_off_as_an_import(declare):
    model = declare(KNOWN["relapse"][0], "I", ranges={"r": "nonnegative"})
    with pytest.raises(InputError, match="list every infected state"):
        reproduction_number(model)


@pytest.mark.parametrize(
    ("rate", "c", "expected"),
    [
        ("3*S*I - I - min(2*I, c)", 0, 3),
        ("3*S*I - I - 2*max(I - c, 0)", 0, 1),
        ("(c - 1)*S*I*exp(-2) - I", 4, 3 * math.exp(-2)),
        ("S*I/(1 + I^c)/5 - I", 2, 0.2),
    ],
)
def test_values_at_which_a_term_is_not_what_it_looks(rate, c, expected, declare):
    model = declare(f"S = 1 - S; I = {rate}", "I", {"c": c}, ranges={"c": "nonnegative"})
    assert reproduction_value(model) == pytest.approx(expected)


def test_a_kink_between_infected_states_has_no_slope(declare):
    with pytest.raises(ComputationError, match="no slope"):
        reproduction_number(declare("S = 1 - S; I = b*S*max(I, J) - I; J = I - 2*J", "I J"))


def test_a_radical_stays_whole(declare):
    number = reproduction_number(declare(*KNOWN["vector-host"][:2]))
    assert number.exp == sp.S.Half


def test_a_closed_population_without_a_history_has_a_symbolic_size(declare):
    model = declare(CLOSED, "I", {"beta": 1, "g": 1, "w": 1})
    assert reproduction_number(model) == model.adopt("beta/g") * sp.Symbol("N", positive=True)
    with pytest.raises(InputError, match="history"):
        reproduction_value(model)


def test_any_kernel_keeps_its_mass_and_counts_as_uniform(declare):
    model = declare(
        "S = 1 - S - S*I; I = b*integral(f(u)*exp(-m*u)*S(t - u)*I(t - u), u, 0, h) - I",
        "I",
        {"b": 3, "m": 0.5, "h": 2},
        kernels={"f": "any(0, h)"},
    )
    assert reproduction_number(model).has(sp.Integral)
    assert reproduction_value(model) == pytest.approx(3 * (1 - math.exp(-1)))
    assert sensitivity(model)["h"].value == pytest.approx(1 / (math.e - 1) - 1)


@pytest.mark.parametrize(
    ("text", "infected", "message"),
    [
        ("S = 1 - S; I = S*I - I", "", "infected states"),
        ("S = 1 - S; I = a + S*I - I", "I", "no disease-free state"),
        ("S = 1 - S*I; I = S*I - I", "I", "no disease-free state"),
        ("S = S*(S - a)*(K - S) - S*I; I = S*I - I", "I", "several"),
    ],
)
def test_refusals(text, infected, message, declare):
    with pytest.raises(InputError, match=message):
        reproduction_number(declare(text, infected))


def test_an_infection_that_never_ends_has_no_threshold(declare):
    with pytest.raises(ComputationError, match="do not split"):
        reproduction_number(declare("S = 1 - S - b*S*I; I = b*S*I", "I"))


def test_thirty_states_numerically(groups):
    model, contact = groups
    sizes = np.arange(1, 11)
    radius = max(abs(np.linalg.eigvals(np.array(contact) * sizes[:, None] / sizes)))
    with pytest.raises(ComputationError, match="no closed form"):
        reproduction_number(model)
    assert reproduction_value(model) == pytest.approx(radius)
    assert sensitivity(model)["beta"].value == pytest.approx(1)


def test_a_disease_free_state_without_a_formula(declare):
    model = declare("S = exp(-S) - 0.3*S - S*I; I = b*S*I - I", "I", {"b": 2})
    with pytest.raises(ComputationError):
        reproduction_number(model)
    assert reproduction_value(model) == pytest.approx(2 * 1.104542018324)


def test_sensitivity(switches):
    indices = sensitivity(switches)
    assert indices["tau"].formula == switches.adopt("-d*tau")
    values = {name: index.value for name, index in indices.items()}
    assert values == pytest.approx({"b": 1, "k": 1, "tau": -0.5, "mu": -5 / 6, "d": -5 / 3})


def test_the_threshold_agrees_with_the_eigenvalues_of_random_models(declare):
    generator = random.Random(3)
    for _ in range(15):
        gains = np.array([[generator.choice([0, 0, 1, 2, 5]) for _ in "xyz"] for _ in "xyz"])
        losses = [generator.randint(2, 9) for _ in "xyz"]
        rows = [
            f"{x} = {a}*x + {b}*y + {c}*z - {loss}*{x}" + (" + S*z" if x == "x" else "")
            for x, (a, b, c), loss in zip("xyz", gains * (1 - np.eye(3)), losses, strict=True)
        ]
        jacobian = gains * (1 - np.eye(3)) - np.diag(losses)
        jacobian[0, 2] += 3
        growth = np.linalg.eigvals(jacobian).real.max()
        number = reproduction_value(declare(";".join(["S = 3 - S", *rows]), "x y z"))
        assert np.sign(round(number - 1, 9)) == np.sign(round(growth, 9))


@pytest.mark.parametrize("kernel", ["point(1)", "point(200)", "uniform(5, 14)"])
def test_a_kernel_that_bounds_a_parameter_keeps_the_formula(kernel):
    model = load(bundled_studies()["sir-any-kernel"]).model.with_values({"f": kernel})
    assert reproduction_number(model) == model.adopt("b*beta/(mu*(lambda + mu))")
