"""Each kind of verdict, on claims whose truth is known by hand."""

import math
from fractions import Fraction

import pytest

NUMBERS = {
    "equations": {},
    "parameters": dict.fromkeys("abxp", "?"),
    "ranges": {"x": "real", "p": "[0, 1]"},
}
SIR = {
    "infected": ["I"],
    "equations": {"S": "b - beta*S*I(t - tau) - mu*S", "I": "beta*S*I(t - tau) - (mu + gamma)*I"},
    "parameters": dict.fromkeys(["b", "beta", "mu", "gamma", "tau"], "?"),
    "define": {"g(x)": "x - 1 - log(x)"},
    "equilibria": {"E0": "I = 0", "E1": "I > 0"},
}
BACKWARD = SIR | {
    "equations": {"S": "b - beta*S*I*(1 + I) - mu*S", "I": "beta*S*I*(1 + I) - (mu + gamma)*I"}
}
FEEDBACK = {
    "equations": {"x": "-a*x(t - tau)"},
    "parameters": {"a": "?", "tau": "?"},
    "ranges": {"x": "real"},
    "equilibria": {"E": "x = 0"},
}
CENTRE = {
    "equations": {"x": "a*x - x*y", "y": "x*y - b*y"},
    "parameters": {"a": "?", "b": "?"},
    "define": {"g(u)": "u - 1 - log(u)"},
    "equilibria": {"E": "x > 0, y > 0"},
}
HUTCHINSON = {
    "equations": {"x": "r*x*(1 - x(t - 1))"},
    "parameters": {"r": "?"},
    "equilibria": {"E": "x > 0"},
}
CLOSED = {
    "infected": ["I"],
    "equations": {"S": "w*R - beta*S*I", "I": "beta*S*I - gamma*I", "R": "gamma*I - w*R"},
    "parameters": dict.fromkeys(["beta", "gamma", "w"], "?"),
    "equilibria": {"E1": "I > 0"},
    "history": {"S": 9, "I": 1, "R": 0},
}
VOLTERRA = "E1.S*g(S/E1.S) + E1.I*g(I/E1.I) + beta*E1.S*E1.I*integral(g(I(v)/E1.I), v, t - tau, t)"


@pytest.mark.parametrize(
    ("model", "show", "given", "verdict"),
    [
        (NUMBERS, "a + 1/a >= 2", [], "proved"),
        (NUMBERS, "a + 1/a > 2", [], "refuted"),
        (NUMBERS, "a^4 + 3 >= 4*a", [], "proved"),
        (NUMBERS, "x^2 - x + 0.26 > 0", [], "proved"),
        (NUMBERS, "p*(1 - p) <= 1/4", [], "proved"),
        (NUMBERS, "p*(1 - p) > 0", [], "refuted"),
        (NUMBERS, "exp(-a*p) < 1", [], "refuted"),
        (NUMBERS, "exp(x) >= 1 + x", [], "proved"),
        (NUMBERS, "a - 1 >= log(a)", [], "proved"),
        (NUMBERS, "sqrt(a + b) < sqrt(a) + sqrt(b)", [], "proved"),
        (NUMBERS, "1/x < 1", ["x < 0 or x > 1"], "proved"),
        (NUMBERS, "x > 1", ["1/x < 1"], "refuted"),
        (NUMBERS, "a = 5", ["a < b", "b < a"], "vacuous"),
        (NUMBERS, "pi ~ 3.1415 and pi ~ 3.1416", [], "proved"),
        (NUMBERS, "pi ~ 3.1417", [], "refuted"),
        (SIR, "exists(E1)", ["R0 >= 1"], "refuted"),
        (SIR, "locally_stable(E0)", ["R0 < 1.001"], "refuted"),
        (SIR, "locally_stable(E1)", ["R0 <= 1"], "vacuous"),
        (SIR, "globally_attractive(E0)", ["R0 < 1.001"], "refuted"),
        (SIR, "permanent()", ["R0 > 0.999"], "refuted"),
        (SIR, "limsup(S + I) <= b/mu", [], "proved"),
        (SIR, "limsup(S + I) < b/mu", [], "refuted"),
        (SIR, "invariant(S + I < b/mu)", [], "proved"),
        (SIR, "invariant(S + I <= 0.999*b/mu)", [], "refuted"),
        (SIR, f"derivative({VOLTERRA}) <= 0", [], "proved"),
        (SIR, f"derivative({VOLTERRA.replace('beta*', '2*beta*')}) <= 0", [], "refuted"),
        (HUTCHINSON, "derivative(log(x)) = r*(x - x*x(t - 1))/x <= r", [], "proved"),
        (HUTCHINSON, "derivative(log(x)) = r*(x - x*x(t - 1))/x <= 0.9*r", [], "refuted"),
        (BACKWARD, "count(E1) = 0", ["R0 < 1"], "refuted"),
        (FEEDBACK, "locally_stable(E)", ["a*tau < pi/2"], "proved"),
        (FEEDBACK, "locally_stable(E)", ["a*tau < 1.6"], "refuted"),
    ],
)
def test_verdict(decide, model, show, given, verdict):
    assert decide(model, show, *given).verdict == verdict


def test_a_thin_counterexample_is_found_and_really_fails(decide):
    result = decide(NUMBERS, "(x - 1)^2 >= 1e-12")
    assert result.verdict == "refuted"
    assert (Fraction(result.witness["exact"]["x"]) - 1) ** 2 < Fraction(1, 10**12)


def test_a_wrong_number_is_shown_with_the_right_one(decide):
    result = decide(SIR, "R0 ~ 0.371", at={"b": 2, "beta": 0.02, "mu": 0.2, "gamma": 0.43})
    assert result.witness["true_value"] == pytest.approx(20 / 63)
    assert result.explanation.startswith("R0 is 0.31746032, not 0.371, at b = 2,")


@pytest.mark.parametrize(
    ("model", "show", "given", "hint"),
    [
        (BACKWARD, "globally_stable(E0)", ["R0 < 1"], "I"),
        (CENTRE, "globally_stable(E)", [], "E.x*g(x/E.x) + E.y*g(y/E.y)"),
        (HUTCHINSON, "globally_stable(E)", [], "x - 1 - log(x)"),
    ],
    ids=["backward bifurcation", "centre", "Hopf point"],
)
def test_global_stability_is_not_proved_where_it_fails(decide, model, show, given, hint):
    assert decide(model, show, *given, using=hint).verdict in ("refuted", "contradicted")


def test_a_lasting_oscillation_contradicts_with_its_period(decide):
    result = decide(HUTCHINSON, "globally_attractive(E)", at={"r": 1.7})
    assert result.verdict == "contradicted"
    # The cycle is born at r = pi/2 with period 4, and lengthens slowly.
    assert 4 < result.witness["period"] < 4.2
    assert result.certificate is None


def test_growth_is_not_taken_for_a_blow_up(decide):
    growing = {"equations": {"x": "(1 + x)*log(1 + x)"}}
    assert decide(growing, "well_posed()", budget=6).verdict not in ("contradicted", "refuted")
    assert decide({"equations": {"x": "x^2"}}, "well_posed()").verdict == "contradicted"


def test_a_hint_is_checked_and_said_to_be_used(decide):
    result = decide(SIR, "globally_stable(E1)", using=VOLTERRA)
    assert result.verdict == "proved"
    assert "The functional given as a hint was checked and used." in result.notes


def test_a_bad_hint_is_explained_and_refutes_nothing(decide):
    result = decide(SIR, "globally_stable(E1)", using="(S - E1.S)^2 + (I - E1.I)^2")
    assert result.verdict == "proved"
    assert any(
        note.startswith("The hint is no Lyapunov functional: it increases at")
        for note in result.notes
    )


def test_a_conserved_total_is_named(decide):
    result = decide(CLOSED, "locally_stable(E1) and R0 = 10*beta/gamma")
    assert result.verdict == "proved"
    assert "I + R + S = 10" in result.notes[0]


def test_a_true_claim_beyond_the_prover_is_supported_with_its_samples(decide):
    result = decide(NUMBERS, "sin(a) < a")
    assert result.verdict == "supported"
    assert result.sampling["samples"] >= 10
    assert 0 < result.sampling["ranges"]["a"][0] < result.sampling["ranges"]["a"][1] < math.inf
    assert "No proof" in result.explanation


def test_a_root_on_the_axis_decides_nothing(decide):
    for show in ("locally_stable(E)", "unstable(E)"):
        assert decide(FEEDBACK, show, at={"a": 1, "tau": "pi/2"}, budget=2).verdict == "undecided"


@pytest.mark.parametrize(
    ("model", "show"),
    [
        # Every admissible solution tends to the mean of its start; the history's own is none.
        (
            {"equations": {"x": "y - x", "y": "x - y"}, "history": {"x": 0, "y": 0}},
            "liminf(x) > 0",
        ),
        # y is nonnegative in every admissible solution, and tends to 0.
        (
            {
                "equations": {"x": "-x", "y": "-y*(y + 1/2)*(y + 1)*(2 + sin(y))"},
                "start": {"y": "1 - x"},
            },
            "liminf(y + sin(y)) >= 0",
        ),
        # The share I/(S + I) tends to 0 at the rate 0.02, long after both have all but vanished.
        (
            {
                "equations": {
                    "S": "5*(S + I)/6 - 1.6*S - 1.4*S*I/(S + I)",
                    "I": "1.4*S*I/(S + I) - 2.19*I",
                }
            },
            "limsup(I/(S + I)) <= 0",
        ),
        # x tends to 1, very slowly.
        ({"equations": {"x": "(1 - x + sin(1 - x(t - 1))/2)/10^8"}}, "limsup(x) <= 1"),
        # The tie keeps S + I at 100, from which a simulation strays by rounding.
        (
            {
                "equations": {"S": "I - S*I", "I": "S*I - I"},
                "history": {"S": 100, "I": 0},
                "start": {"I": 1, "S": "100 - I"},
            },
            "limsup(S + I) <= 100",
        ),
    ],
    ids=["face", "tie", "share", "slow", "rounding"],
)
def test_a_simulation_contradicts_no_true_limit(decide, model, show):
    assert decide(model, show, budget=2).verdict not in ("refuted", "contradicted")


def test_a_kink_in_a_functional_gets_a_verdict(decide):
    result = decide({"equations": {"x": "1"}}, "derivative(max(x, 1)) <= 1", budget=2)
    assert "the sign of x - 1" in result.explanation


def test_a_closed_epidemic_dies_out_and_spares_some(decide):
    closed = {"equations": {"S": "-a*S*I", "I": "a*S*I - I"}, "parameters": {"a": "?"}}
    assert decide(closed, "limsup(I) <= 0").verdict == "proved"
    assert decide(closed, "limsup(S) <= 0").verdict == "contradicted"


def test_a_state_that_turns_negative_contradicts_positivity(decide):
    """R loses what entered it a unit of time ago, which a history need not have put there."""
    result = decide({"equations": {"I": "-I", "R": "9*I - 9*I(t - 1)"}}, "positive()")
    assert result.verdict in ("refuted", "contradicted")


def test_a_bound_just_beyond_a_hopf_point_is_refuted(decide):
    result = decide(FEEDBACK, "locally_stable(E)", "a*tau < 1.572")
    values = result.witness["values"]
    assert math.pi / 2 < values["a"] * values["tau"] < 1.572


def test_a_narrow_backward_bifurcation_refutes_global_stability(decide):
    vaccination = {
        "infected": ["I"],
        "equations": {
            "I": "beta*(1 - I - V)*I + s*beta*V*I - (mu + g)*I",
            "V": "phi*(1 - I - V) - s*beta*V*I - (mu + theta)*V",
        },
        "parameters": dict.fromkeys(["beta", "s", "mu", "g", "phi", "theta"], "?"),
        "ranges": {"s": "[0, 1]"},
        "equilibria": {"E0": "I = 0"},
    }
    result = decide(vaccination, "globally_stable(E0)", "R0 < 1")
    assert result.verdict == "refuted"
    assert result.witness["limit"]["I"] > 0


def delayed_by(kernel, weight="f(u)"):
    infection = f"beta*S*integral({weight}*I(t - u), u, 0, {'inf' if 'gamma' in kernel else 'tau'})"
    equations = {"S": f"b - {infection} - mu*S", "I": f"{infection} - (mu + gamma)*I"}
    parameters = SIR["parameters"] | {"n": "?"}
    tables = {"equations": equations, "parameters": parameters, "kernels": {"f": kernel}}
    return SIR | tables | {"ranges": {"tau": "positive"}}


def test_a_gamma_kernel_of_any_shape(decide):
    result = decide(delayed_by("gamma(n, tau)"), "globally_stable(E0)", "R0 <= 1")
    assert result.verdict == "proved"


def test_r0_is_evaluated_under_any_kernel_with_a_survival_factor(decide):
    model = delayed_by("any(0, tau)", "f(u)*exp(-mu*u)")
    assert decide(model, "locally_stable(E0)", "R0 > 1").verdict == "refuted"


@pytest.mark.parametrize(("bound", "show"), [("<", "locally_stable(E)"), (">", "unstable(E)")])
def test_the_strong_kernel_has_its_classical_threshold(decide, bound, show):
    logistic = HUTCHINSON | {
        "equations": {"x": "r*x*(1 - integral(f(u)*x(t - u), u, 0, inf))"},
        "kernels": {"f": "gamma(2, 1)"},
    }
    assert decide(logistic, show, f"r {bound} 4").verdict == "proved"


def test_a_kernel_of_no_width_is_a_point_mass(decide):
    gompertz = {
        "equations": {"x": "-x*log(integral(f(u)*x(t - u), u, 0, h))"},
        "parameters": {"h": "?"},
        "ranges": {"h": "nonnegative"},
        "kernels": {"f": "any(0, h)"},
        "equilibria": {"E": "x > 0"},
    }
    assert decide(gompertz, "locally_stable(E)", at={"h": 0}).verdict == "proved"
