import pytest
import sympy as sp

from epistab.symbolic.equilibria import equilibria
from epistab.symbolic.formulas import equilibrium_formulas


def test_rational_branches(declare):
    model = declare("S = L - b*S*I - m*S; I = b*S*I - g*I", "I")
    free, endemic = found = equilibrium_formulas(model)
    assert found.complete
    assert free.coordinates == {"S": model.adopt("L/m"), "I": 0}
    assert endemic.coordinates == {"S": model.adopt("g/b"), "I": model.adopt("(L*b - g*m)/(b*g)")}


def test_a_quartic_is_left_as_the_polynomial_in_the_infected(switches):
    _, endemic = equilibrium_formulas(switches)
    (unknown,), (polynomial,) = endemic.unknowns, endemic.equations
    assert unknown.state.name == "I"
    assert sp.degree(polynomial, unknown) == 4
    state = equilibria(switches)[1].state
    at = {**switches.values, unknown: state["I"]}
    assert float(polynomial.xreplace(at)) == pytest.approx(0, abs=1e-14)
    assert {
        name: float(x.xreplace(at)) for name, x in endemic.coordinates.items()
    } == pytest.approx(state)


@pytest.mark.parametrize(
    ("text", "branches"),
    [
        ("S = a - S - b*S*I^2; I = b*S*I^2 - c*I", 3),
        ("S = a - S - b*S*I; I = c + b*S*I - 2*I", 2),
        ("x = a - b*x - c*x^2", 1),
        ("S = a*(S + I)*exp(-c*(S + I)) - S - b*S*I; I = b*S*I - I", 3),
        ("x = a - x - min(b*x, c)", 2),
    ],
)
def test_closed_forms_give_the_equilibria(text, branches, declare):
    model = declare(text, values={"a": 9, "b": 2, "c": 1})
    found = equilibrium_formulas(model)
    assert found.complete
    assert len(found) <= branches
    values = [[float(x) for x in b.at(model.values).coordinates.values()] for b in found]
    assert len(equilibria(model)) > 0
    for point in equilibria(model):
        assert pytest.approx(list(point.state.values())) in values


def test_a_continuum_and_a_level_without_a_history(declare):
    (line,) = equilibrium_formulas(declare("S = -b*S*I; I = b*S*I - g*I; R = g*I", "I"))
    assert line.continuum
    assert sp.expand(sum(line.coordinates.values())) == sp.Symbol("N", positive=True)


def test_thirty_states_give_up_and_say_so(groups):
    found = equilibrium_formulas(groups[0])
    assert not found.complete
    assert "gave up" in found.reason
