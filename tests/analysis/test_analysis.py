import math
from pathlib import Path

import pytest
from scipy.special import lambertw

import epistab as es
from epistab.analysis import analyze, cross_check, summary
from epistab.model.document import read_model
from epistab.symbolic.equilibria import locate

SWITCHES = es.load(Path(es.__file__).parent / "examples" / "sirs-switches.toml").model


def model(equations, **tables):
    return read_model({"equations": equations, **tables})


def wright(a):
    equation = model({"x": "-a*x(t - 1)*(1 + x)"}, parameters={"a": a}, ranges={"x": "(-1, inf)"})
    return locate(equation)


@pytest.mark.parametrize("a", [0.2, 1, 1.57, math.pi / 2, 2, 10])
def test_the_measurement_finds_lamberts_root_without_being_told(a):
    check = cross_check(wright(a), None)
    assert check.outcome == "unmeasured"
    assert check.measured == pytest.approx(complex(lambertw(-a)), rel=1e-3)


def test_a_double_root_agrees():
    assert cross_check(wright("1/exp(1)"), -1 + 0j).outcome == "agrees"


@pytest.mark.parametrize(
    ("a", "wrong"),
    [(2, 0.19 + 1.6737j), (2, 0.1728 + 1.8j), (2, -0.1728 + 1.6737j), (1.57, 0.00036 + 1.5706j)],
)
def test_a_wrong_root_is_flagged(a, wrong):
    assert cross_check(wright(a), complex(lambertw(-a))).outcome == "agrees"
    assert cross_check(wright(a), wrong).outcome == "disagrees"


def test_a_root_that_is_not_the_rightmost_is_flagged():
    assert cross_check(wright(10), complex(lambertw(-10, 1))).outcome == "disagrees"


@pytest.mark.parametrize(
    ("rate", "root"), [("-x^2", 0), ("x^2", 0), ("-10*x + x(t - 5)/10^7", -3.59)]
)
def test_what_cannot_be_measured_is_not_called_a_disagreement(rate, root):
    check = cross_check(locate(model({"x": rate})), complex(root))
    assert check.outcome == "unmeasured" and check.reason


def test_an_outbreak_that_outgrows_the_linear_range_within_a_few_delays():
    free = locate(SWITCHES.equilibrium("E0"), {"b": 30})
    gain = 0.1 * math.exp(-0.5) * 600
    root = lambertw(10 * gain * math.exp(3)).real / 10 - 0.3
    assert cross_check(free, complex(root)).outcome == "agrees"


def test_the_switching_example():
    analysis = analyze(SWITCHES, {"tau": 3.828456498609 - 0.01})
    assert analysis.R0.value == pytest.approx(0.1 * math.exp(-0.05 * 3.818456498609) / 0.015)
    assert analysis.R0.sensitivities["mu"].value == pytest.approx(-0.25 / 0.3)
    assert analysis.complete and analysis.consistent and not analysis.gave_up
    free, endemic = analysis.equilibria
    assert (free.names, free.stability.verdict) == (("E0",), "unstable")
    assert (endemic.names, endemic.stability.verdict) == (("E1",), "stable")
    assert free.cross_check.outcome == endemic.cross_check.outcome == "agrees"
    assert endemic.cross_check.measured == pytest.approx(0.552457336364j, abs=2e-3)


def test_a_conserved_total_in_a_population_of_a_hundred_million():
    equations = {"S": "R/10 - b*S*I", "I": "b*S*I - I/20", "R": "I/20 - R/10"}
    history = {"S": 10**8 - 10, "I": 10, "R": 0}
    analysis = analyze(model(equations, parameters={"b": 1e-9}, history=history, infected=["I"]))
    assert analysis.R0.value == pytest.approx(2)
    assert [level for _, level in analysis.totals] == [1e8]
    assert [e.stability.verdict for e in analysis.equilibria] == ["unstable", "stable"]
    assert [e.cross_check.outcome for e in analysis.equilibria] == ["agrees", "agrees"]
    assert analysis.equilibria[0].cross_check.measured == pytest.approx(0.05, rel=1e-3)


@pytest.mark.parametrize(
    "tables",
    [
        {"equations": {"x": "(1 - x)/10^5", "y": "10^4*(x(t - 1) - y)"}},
        {
            "equations": {"x": "1 - integral(f(u)*x(t - u), u, 0, inf)"},
            "kernels": {"f": "gamma(4.5, 2)"},
        },
        {
            "equations": {"S": "I(t - 20)/5 - S*I", "I": "S*I - I/5", "R": "I/5 - I(t - 20)/5"},
            "history": {"S": 0.9, "I": 0.01, "R": 0.04},
        },
    ],
    ids=["stiff", "gamma", "totals in transit"],
)
def test_harder_models_agree(tables):
    assert {e.cross_check.outcome for e in analyze(read_model(tables)).equilibria} == {"agrees"}


def test_a_step_that_gives_up_does_not_stop_the_rest(monkeypatch):
    def give_up(_):
        raise es.ComputationError("too large")

    monkeypatch.setattr(summary, "characteristic", give_up)
    monkeypatch.setattr(summary, "reproduction_number", give_up)
    analysis = analyze(SWITCHES, at="E1")
    assert set(analysis.gave_up.values()) == {"too large"} and not analysis.characteristics
    assert analysis.R0.formula is None and analysis.R0.value > 1
    assert [e.stability.unstable_roots for e in analysis.equilibria] == [2]
