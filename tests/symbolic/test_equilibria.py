import math
import random
from itertools import product

import mpmath
import numpy as np
import pytest
import sympy as sp
from flint import arb
from mpmath import iv

from epistab import InputError, t
from epistab.algebra.intervals import precision
from epistab.model.document import read_model
from epistab.spectrum import stability
from epistab.symbolic import elimination
from epistab.symbolic.equilibria import Point, equilibria, locate, select

REAL = {"x": "real", "y": "real"}
CLOSED = "S = m*(1 - S) - 3*S*I + R; I = 3*S*I - I - m*I; R = I - R - m*R"


def states(found):
    return [tuple(point.state.values()) for point in found]


def assert_exactly(found, expected):
    assert found.complete, found.reason
    assert all(point.certified for point in found)
    assert len(found) == len(expected)
    for state in expected:
        assert pytest.approx(state, rel=1e-11, abs=0) in states(found)


def test_the_endemic_state_leaves_at_the_published_delay(switches):
    endemic = switches.equilibrium("I > 0")
    assert len(select(endemic, {"tau": 37.942399697})) == 1
    assert_exactly(select(endemic, {"tau": 37.942399698}), [])
    assert_exactly(equilibria(switches, {"tau": "20*log(20/3)"}), [(20, 0, 0)])


@pytest.mark.parametrize("tau", [0, 1e-9, 10])
def test_enclosures_hold_an_independent_root(switches, tau):
    point = locate(switches.equilibrium("I > 0"), {"tau": tau})
    with mpmath.workprec(1200), precision(1200):
        k = mpmath.exp(-mpmath.mpf(str(tau)) / 20) / 10
        root = mpmath.findroot(lambda i: 3 * (1 + i**4) / (10 * k) - 20 + 8 * i / 3, 1.3)
        for bits in (20, 53, 1000):
            enclosure = point.enclosure(bits)[1]
            assert root in enclosure
            assert enclosure.delta < iv.mpf(2) ** (10 - bits)


def test_signs_vanish_only_exactly(switches):
    point = locate(switches.equilibrium("I > 0"))
    zero = switches.adopt("k*exp(-d*tau)*S - (d + mu)*(1 + I^4)")
    tiny = sp.Rational(1, 10**90)
    assert [point.sign(zero + k * tiny) for k in (-1, 0, 1)] == [-1, 0, 1]
    assert point.sign(abs(zero) + sp.Max(zero, -1)) == 0
    assert point.sign(1 / zero) is None
    assert point.sign(zero * switches.adopt("log(1 - S)")) is None
    assert point.sign(switches.state("I")(t - 1) - 1) == 1


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x = -0.3*x + exp(-x(t - 1))", [(1.104542018324,)]),
        ("x = 20*x*exp(-6.28*x) - x", [(0,), (math.log(20) / 6.28,)]),
        ("x = 1 - exp(-x) - x", [(0,)]),
        ("x = 2*x^0.837 - x", [(0,), (2 ** (1 / 0.163),)]),
        ("x = 2*x^0.7 - x", [(0,), (2 ** (1 / 0.3),)]),
        ("x = log(1 + x) - x*log(2)", [(0,), (1,)]),
        ("x = x*log(5/x)", [(5,)]),
        ("x = sqrt(x) + 1 - x", [((3 + 5**0.5) / 2,)]),
        ("x = x^2 - 2*exp(1/2)*x + exp(1)", [(math.exp(0.5),)]),
        ("x = (exp(1)*(1 + exp(1)) - exp(1) - exp(2))*x^2 + x - 1", [(1,)]),
        ("x = abs(x - 2) - 1; y = max(x, 2, y/2) - y", [(1, 2), (3, 3)]),
        ("x = min(x, 1) - x^2", [(0,), (1,)]),
        ("x = x(t - 1)/x - 1 - x", []),
        ("S = 10 - S - S*I; I = S*I - I - min(9.5*I, 4)", [(10, 0), (5, 1), (2, 4)]),
        ("S = S*(1 - S) - 3*S*I/(S + I); I = 3*S*I/(S + I) - 2.5*I", [(1, 0), (0.5, 0.1)]),
        ("S = 1e3 - 1e-5*S - 1e-9*S*I; I = 1e-9*S*I - 0.05*I", [(1e8, 0), (5e7, 1e4)]),
        ("S = 1e-5 - 1e-5*S - 2e4*S*I; I = 2e4*S*I - 1e4*I", [(1, 0), (0.5, 5e-10)]),
        (
            "S = 1 - S - 3*S*I/(1 + I) - 4*S*J/(1 + J);"
            "I = 3*S*I/(1 + I) - I; J = 4*S*J/(1 + J) - J",
            [(1, 0, 0), (0.5, 0.5, 0), (0.4, 0, 0.6), (0.375, 0.125, 0.5)],
        ),
    ],
)
def test_every_equilibrium_is_found(text, expected, declare):
    assert_exactly(equilibria(declare(text)), expected)


def test_ricker_births_in_an_epidemic(declare):
    model = declare(
        "S = 20*N*exp(-6.28*N) - S - 30*S*I; I = 30*S*I - 2*I; R = I - R", define={"N": "S + I + R"}
    )
    size = math.log(20) / 6.28
    each = (size - 1 / 15) / 2
    assert_exactly(equilibria(model), [(0, 0, 0), (size, 0, 0), (1 / 15, each, each)])
    assert locate(model.equilibrium("I > 0")).exact == {"S": sp.Rational(1, 15)}


def test_ranges(declare):
    text = "x = x^2 - 2; y = y^2 - x^2"
    assert_exactly(
        equilibria(declare(text, ranges=REAL)), list(product([2**0.5, -(2**0.5)], repeat=2))
    )
    assert len(equilibria(declare(text, ranges={"x": "(0, sqrt(2)]"}))) == 1
    assert_exactly(equilibria(declare(text, ranges={"x": "(0, sqrt(2))"})), [])


def test_a_fold_is_one_point_and_its_neighbours_are_two_and_none(declare):
    model = declare("x = (x^3 - 2)^2 - a", values={"a": 0}, ranges={"a": "real"})
    for a, count in (("-1e-80", 0), (0, 1), ("1e-80", 2)):
        found = equilibria(model, {"a": a})
        assert (len(found), found.complete) == (count, True)


def test_a_total_takes_its_level_from_the_history(declare):
    history, ranges = {"S": 1, "I": 1, "R": 0}, {"m": "[0, 1]"}
    model = declare(CLOSED, "I", {"m": 0}, history=history, ranges=ranges)
    assert_exactly(equilibria(model), [(2, 0, 0), (1 / 3, 5 / 6, 5 / 6)])
    assert not sp.Tuple(*equilibria(model)[0].model.system.rates).has(model.parameter("m"))
    with pytest.raises(InputError, match=r"\[history\]"):
        equilibria(declare(CLOSED, "I", {"m": 0}, ranges=ranges))


def test_equal_births_and_deaths_conserve_the_population(declare):
    text, values = "S = b*(S + I) - S*I - d*S; I = S*I - d*I", {"b": 1, "d": 1}
    assert_exactly(
        equilibria(declare(text, "I", values, history={"S": 2, "I": 1})), [(3, 0), (1, 2)]
    )
    assert equilibria(declare(text, "I", values)).continuum


def test_a_continuum_is_reported_and_conditions_can_avoid_it(declare):
    model = declare("S = -3*S*I; I = 3*S*I - I; R = I", history={"S": 1, "I": 1, "R": 0})
    found = equilibria(model)
    assert (found.continuum, found.complete, len(found)) == (True, False, 0)
    assert_exactly(select(model.equilibrium("I > 0")), [])
    assert_exactly(select(model.equilibrium("R = 0")), [(2, 0, 0)])
    with pytest.raises(InputError, match="continuum"):
        locate(model)


def test_a_continuum_found_numerically_is_not_listed(declare):
    found = equilibria(declare("x = exp(-x) - exp(-2*y); y = x*(exp(-x) - exp(-2*y))"))
    assert found.continuum
    assert not found.complete


def test_infinitely_many_roots_are_never_complete(declare):
    found = equilibria(declare("x = sin(x) - 0.5"))
    assert not found.complete
    assert pytest.approx((math.pi / 6,)) in states(found)


def test_extremes_and_choices(declare):
    model = declare("S = 1 - S - 9*S*I^2; I = 9*S*I^2 - I", "I")
    high = locate(model.equilibrium("I > 0, largest I"))
    assert sp.expand(high.exact["I"] - (3 + sp.sqrt(5)) / 6) == 0
    low = locate(model.equilibrium("I > 0, smallest I"))
    assert low.state["I"] == pytest.approx((3 - 5**0.5) / 6)
    assert len(select(model.equilibrium("largest S + I"))) == 3
    assert len(select(model.equilibrium("I = 0 or S < 0.5"))) == 2
    with pytest.raises(InputError, match="3 equilibria.*largest I"):
        locate(model)
    with pytest.raises(InputError, match="no equilibrium with I > 1 exists"):
        locate(model.equilibrium("I > 1"))


def test_undefined_values_are_bad_input(declare):
    for text in ("x = 1/(a - 1) - x", "x = x*(sqrt(a - 2) - x)"):
        with pytest.raises(InputError, match="undefined"):
            equilibria(declare(text, values={"a": 1}))


@pytest.mark.parametrize(
    ("density", "mass"),
    [("f(u)*exp(-u)", (1 - math.exp(-2)) / 2), ("exp(-u^2)", math.erf(2) * math.pi**0.5 / 2)],
)
def test_the_mass_of_a_distributed_delay(density, mass, declare):
    text = f"x = 1 - integral({density}*x(t - u), u, 0, h)"
    model = declare(text, values={"h": 2}, kernels={"f": "any(0, h)"})
    assert_exactly(equilibria(model), [(1 / mass,)])


def test_coupled_transcendental_equations_are_certified_but_not_complete(declare):
    found = equilibria(declare("x = exp(-y) - x; y = exp(-2*x) - y"))
    (point,) = found
    assert point.certified
    assert not found.complete
    with mpmath.workprec(400), precision(400):
        root = mpmath.findroot(lambda x: mpmath.exp(-mpmath.exp(-2 * x)) - x, 0.8)
        assert root in point.enclosure(300)[0]
        assert point.enclosure(300)[0].delta < 1e-85


def test_thirty_states(groups):
    model, contact = groups
    found = equilibria(model)
    assert "gave up" in found.reason
    free, endemic = found
    assert free.certified
    assert endemic.certified
    assert free.exact["I7"] == 0
    S, I, R = np.reshape(list(endemic.state.values()), (10, 3)).T
    assert S * (np.array(contact) @ (I / (S + I + R))) == pytest.approx(I, rel=1e-12)


def test_planted_solutions_of_random_systems(declare):
    """Products of lines, mixed so that nothing factors. Repeated lines make multiple roots."""
    generator = random.Random(5)
    x, y = sp.symbols("x y")
    for _ in range(25):
        lines = [
            [generator.randint(1, 3) * x + slope * y - generator.randint(-2, 4) for slope in slopes]
            for slopes in (generator.choices([0, 1, 2], k=2), generator.choices([-1, -2], k=3))
        ]
        f, g = (sp.Mul(*group) for group in lines)
        expected = {next(iter(sp.linsolve(pair, x, y))) for pair in product(*lines)}
        model = declare(f"x = {f + g}; y = {f - 2 * g}", ranges={"x": "real"})
        assert_exactly(equilibria(model), [tuple(map(float, p)) for p in expected if p[1] >= 0])


def test_planted_roots_of_random_transcendental_equations(declare):
    """A sum of three exponentials has at most two real roots."""
    generator = random.Random(11)
    for _ in range(8):
        p, q = (sp.Rational(k, 20) for k in generator.sample(range(1, 60), 2))
        model = declare(f"x = exp(-2*x) - {p + q}*exp(-x) + {p * q}", ranges={"x": "real"})
        assert_exactly(equilibria(model), [(-math.log(p),), (-math.log(q),)])


def test_newton_and_elimination_agree_on_random_epidemics(declare, monkeypatch):
    generator = random.Random(7)
    model = declare(
        "S = a - S - b*S*I^2/(1 + I^2) - c*S*J + R; I = b*S*I^2/(1 + I^2) - d*I;"
        "J = c*S*J - e*J - J^2; R = I - 2*R",
        "I J",
    )
    for _ in range(6):
        values = {name: round(generator.uniform(1, 9), 2) for name in "abcde"}
        exact = equilibria(model, values)
        with monkeypatch.context() as patch:
            patch.setattr(elimination, "_BUDGET", 0)
            numerical = equilibria(model, values)
        assert not numerical.complete
        assert_exactly(exact, states(numerical))


def test_a_point_keeps_its_narrowest_enclosure(monkeypatch):
    """As with the mass of (1 + sin(u^2))*exp(-u) on [0, 128], whose quadrature takes seconds."""
    balls = Point._at
    monkeypatch.setattr(
        Point, "_at", lambda point, bits: balls(point, bits) if bits <= 128 else [arb(32, 96)]
    )
    point = locate(read_model({"equations": {"x": "3*x(t - 7) - x^2"}}).equilibrium("x > 0"))
    (x,) = point.enclosure(96)
    assert [float(x.a), float(x.b)] == pytest.approx([3, 3], rel=1e-15)
    # z + 6 = 3 exp(-7 z) has no root with Re z >= 0, where the right side is at most 3.
    assert stability(point, rightmost=False).verdict == "stable"


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ("log(x(t - 1)) - log(x) + x*(1 - x)", [(1,)]),
        ("sqrt(x)*sqrt(x(t - 1)) - x^3", [(0,), (1,)]),
        ("(x(t - 1)^p/x^p - x)*x", [(1,)]),
    ],
)
def test_a_term_that_cancels_at_rest_must_still_be_defined(rate, expected, declare):
    model = declare(f"x = {rate} + p - 2", "", {"p": 2}, ranges={"x": "real", "p": "real"})
    assert_exactly(equilibria(model), expected)


def test_zero_times_an_undefined_factor_has_no_sign(declare):
    point = locate(declare("x = -x; y = 1 - y"))
    assert point.sign("x*sqrt(y - 2)") is None
    assert point.sign("x*sqrt(y - 1)") == 0
