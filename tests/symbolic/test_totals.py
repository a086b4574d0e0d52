import pytest
import sympy as sp

from epistab.symbolic.equilibria import equilibria
from epistab.symbolic.terms import collect_terms
from epistab.symbolic.totals import conserved_totals, level


def test_terms_add_up_and_keep_their_denominators():
    x, a = sp.symbols("x a")
    formula = (a + x) * (1 - x / (a + x**2)) + a
    terms = collect_terms(formula, [x])
    assert sp.cancel(sum(c * shape for shape, c in terms.items()) - formula) == 0
    assert not any(c.has(x) for c in terms.values())


@pytest.mark.parametrize(
    ("text", "totals"),
    [
        ("S = -b*S*I + w*R; I = b*S*I - g*I; R = g*I - w*R", ["S + I + R"]),
        ("S = 1 - S - b*S*I; I = b*S*I - I", []),
        ("x = -a*x*y; y = b*x*y", ["b*x/a + y"]),
        ("S = I - S*W; I = S*W - I; V = W - V*I; W = V*I - W", ["S + I", "V + W"]),
        ("S = -(1 - p)*S - p*S + I; I = S - I", ["S + I"]),
        ("x = -x(t - 1)*y + y; y = x*y - y", []),
    ],
)
def test_totals(text, totals, declare):
    model = declare(text)
    assert [total.formula for total in conserved_totals(model.system)] == list(
        map(model.adopt, totals)
    )


def test_what_is_in_transit_counts(declare):
    model = declare(
        "S = -2*S*I + I(t - tau); I = 2*S*I - I", values={"tau": 2}, history={"S": 1, "I": "exp(t)"}
    )
    (total,) = conserved_totals(model.system)
    assert sp.expand(level(total, model) - model.adopt("3 - exp(-tau)")) == 0
    endemic = equilibria(model)[0]
    assert sp.expand(endemic.exact["I"] - (sp.Rational(5, 2) - sp.exp(-2)) / 3) == 0


def test_the_start_overrides_the_history_and_a_gap_gives_no_level(declare):
    text = "S = I - S; I = S - I"
    model = declare(text, history={"S": 1, "I": 0}, start={"I": 4})
    (total,) = conserved_totals(model.system)
    assert level(total, model) == 5
    assert level(total, declare(text, history={"S": 1})) is None
