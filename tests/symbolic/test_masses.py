import math

import pytest
from scipy.special import dawsn

import epistab as es
from epistab.model.document import read_model


@pytest.mark.parametrize(
    ("density", "lower", "upper", "mass"),
    [
        ("(1 + sin(u))*exp(-u)", 0, "inf", 1.5),
        ("(1 + cos(u))*exp(-u)", "pi", "inf", math.exp(-math.pi) / 2),
        ("u*cos(u)^2*exp(-u)", 0, "inf", 0.44),
        ("(1 + sin(u))*exp(-u^2)", 0, "inf", math.sqrt(math.pi) / 2 + dawsn(0.5)),
        ("cos(u)^2*exp(-u^2)", 0, "inf", math.sqrt(math.pi) / 4 * (1 + 1 / math.e)),
        ("1/sqrt(u)", 0, 4, 4),
        ("exp(-u)/sqrt(u)", 0, 2, math.sqrt(math.pi) * math.erf(math.sqrt(2))),
        ("exp(-u^2)/sqrt(u)", 0, "inf", math.gamma(0.25) / 2),
    ],
)
def test_a_density_that_oscillates_for_ever_or_is_singular(density, lower, upper, mass):
    rate = f"integral({density}*x(t - u), u, {lower}, {upper}) - x^2"
    found = es.equilibria(read_model({"equations": {"x": rate}}))
    assert found.complete
    assert [point.state["x"] for point in found] == pytest.approx([0, mass], rel=1e-12)


@pytest.mark.parametrize(("density", "upper"), [("1/u^1.5", 1), ("1 + sin(u)", "inf")])
def test_a_density_without_a_mass_gives_no_equilibria(density, upper):
    rate = f"integral({density}*x(t - u), u, 0, {upper}) - x^2"
    with pytest.raises((es.ComputationError, es.InputError)):
        es.equilibria(read_model({"equations": {"x": rate}}))
