import subprocess
import sys

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import brentq

from epistab import InputError
from epistab.continuation import sweep


def summary(result):
    return [(c.kind, c.unstable_before, c.unstable_after) for c in result.critical]


def assert_values(result, expected, certified=True):
    assert [c.value for c in result.critical] == pytest.approx(expected, rel=0, abs=1e-10)
    assert result.certified == certified


@pytest.fixture(scope="module")
def switches(endemic):
    return sweep(endemic, "tau", (0, 40))


def test_stability_switches(switches):
    lost, regained, gone = 3.828456498609, 19.007228374730, 37.942399697718
    assert_values(switches, [lost, regained, gone])
    assert summary(switches) == [("hopf", 0, 2), ("hopf", 2, 0), ("transcritical", 0, None)]
    first, second, last = switches.critical
    assert [first.omega, second.omega] == pytest.approx([0.552457336364, 0.145697209701], abs=1e-11)
    assert (first.direction, second.direction, last.omega) == (1, -1, None)
    assert first.velocity.real > 0 > second.velocity.real
    assert np.ravel(switches.stable) == pytest.approx([0, lost, regained, gone])
    assert all(0 < c.bracket[1] - c.bracket[0] < 1e-10 for c in switches.critical)


def test_the_branch_for_a_plot(switches):
    branch = switches.branch
    absent = branch.values > 37.9424
    assert (np.isnan(branch.states["I"]) == absent).all()
    assert (branch.unstable_roots.mask == absent).all()
    unstable = (branch.values > 3.8284565) & (branch.values < 19.0072284)
    assert ((branch.rightmost.real > 0) == unstable).all()


def test_the_formula_holds_at_both_switches(switches, endemic):
    (formula,) = switches.formulas
    assert formula.implicit
    for critical in switches.critical[:2]:
        at = {endemic[name]: x for name, x in critical.state.items()} | dict(endemic.model.values)
        at |= {endemic.model.parameter("tau"): critical.value, formula.n: 0}
        omega = formula.frequencies[0].subs(at)
        assert float(omega) == pytest.approx(critical.omega)
        assert float(formula.delay.subs(at).subs(formula.omega, omega)) == pytest.approx(
            critical.value
        )


def test_an_explicit_formula(declare):
    model = declare({"x": "-a*x - b*x(t - tau)"}, {"a": 1, "b": 2, "tau": 1}, "x")
    result = sweep(model, "tau", (0, 6))
    delays = [(2 * np.pi / 3 + 2 * np.pi * n) / 3**0.5 for n in (0, 1)]
    assert_values(result, delays)
    (formula,), (a, b, _) = result.formulas, model.parameters
    assert not formula.implicit and formula.frequencies == (sp.sqrt(b**2 - a**2),)
    at = {a: 1, b: 2, formula.omega: sp.sqrt(3), formula.n: 1}
    assert float(formula.delay.subs(at)) == pytest.approx(delays[1])
    assert sweep(model, "b", (0, 6), certify=False).formulas == ()


def test_the_disease_free_state_gains_stability(endemic):
    result = sweep(endemic.model.equilibrium("E0"), "tau", (0, 40), {"k": 0.02})
    assert_values(result, [20 * np.log(4 / 3)])
    assert summary(result) == [("transcritical", 1, 0)]


def test_an_equilibrium_enters_from_an_open_end(endemic):
    result = sweep(endemic, "k", (0, 0.05), {"tau": 0})
    assert_values(result, [0.015])
    assert summary(result) == [("transcritical", None, 0)]
    assert result.stable == ((pytest.approx(0.015), 0.05),)


def test_a_range_that_starts_where_the_equilibrium_is_infinite(endemic):
    result = sweep(endemic, "d", (0, 0.3), {"tau": 0})
    assert_values(result, [(np.sqrt(0.4625) - 0.25) / 2])
    assert result.stable[0][0] == 0


def test_a_range_that_starts_where_a_total_is_conserved(declare):
    equations = {"S": "d - d*S - 2*S*I + I", "I": "2*S*I - (1 + d)*I"}
    model = declare(equations, {"d": 0.1}, ranges={"d": "[0, inf)"}, history={"S": 1, "I": 0})
    result = sweep(model.equilibrium("I > 0"), "d", (0, 2))
    assert_values(result, [1])
    assert result.stable == ((0, pytest.approx(1)),)


def test_an_interval_proof_from_the_literature(declare):
    model = declare({"x": "-0.3*x + exp(-x(t - tau))"}, {"tau": 1})
    result = sweep(model, "tau", (0, 30))
    assert_values(result, [19.208854104207])
    (hopf,) = result.critical
    assert hopf.omega * hopf.value == pytest.approx(2.703005650033, abs=1e-11)
    assert hopf.state["x"] == pytest.approx(1.104542018324, abs=1e-11)


def test_a_published_delay_margin(declare):
    equations = {"x": "-2*x - x(t - tau)", "y": "-0.9*y - x(t - tau) - y(t - tau)"}
    result = sweep(declare(equations, {"tau": 1}, "x y"), "tau", (0, 10))
    assert result.stable == ((0, pytest.approx(6.17258, abs=1e-5)),)


@pytest.mark.parametrize("centre", [0.123456, 0.5, 0.87654])
def test_a_window_a_ten_thousandth_wide(declare, centre):
    rate = "-(pi/2 + (1/20000)^2 - (p - c)^2)*x(t - 1)"
    result = sweep(declare({"x": rate}, {"p": 1, "c": centre}, "x"), "p", (0, 1))
    assert_values(result, [centre - 5e-5, centre + 5e-5])
    assert summary(result) == [("hopf", 0, 2), ("hopf", 2, 0)]


def test_a_root_that_only_touches_the_axis(declare):
    model = declare({"x": "-(pi/2 - (p - c)^2)*x(t - 1)"}, {"p": 1, "c": 0.5}, "x")
    result = sweep(model, "p", (0, 1))
    assert (result.critical, result.stable) == ((), ((0, 1),))


def test_a_centre_is_undecided(declare):
    model = declare({"x": "a*x - x*y", "y": "x*y - y"}, {"a": 1})
    result = sweep(model.equilibrium("y > 0"), "a", (1, 2))
    assert (result.stable, result.undecided, result.certified) == ((), ((1, 2),), False)


@pytest.fixture(scope="module")
def backward(declare):
    # The endemic states solve b (1 + 4 I)(1 - I) = 1: a fold at b = 16/25, the threshold at 1.
    return declare({"I": "b*(1 + 4*I)*(1 - I)*I - I"}, {"b": 2})


def test_a_fold_on_the_largest_branch(backward):
    result = sweep(backward.equilibrium("I > 0, largest I"), "b", (0.1, 3))
    assert_values(result, [16 / 25])
    assert summary(result) == [("fold", None, 0)]


def test_a_jump_from_one_branch_to_another(backward):
    result = sweep(backward.equilibrium("I > 0, smallest I"), "b", (0.1, 3))
    assert_values(result, [16 / 25, 1])
    assert summary(result) == [("fold", None, 1), ("transcritical", 1, 0)]
    result = sweep(backward.equilibrium("largest I"), "b", (0.1, 3))
    assert summary(result) == [("fold", 0, 0)] and len(result.stable) == 2


def test_several_equilibria_need_a_choice(backward):
    with pytest.raises(InputError, match="2 equilibria.*largest I"):
        sweep(backward.equilibrium("I > 0"), "b", (0.1, 3))


@pytest.mark.parametrize(
    ("rate", "condition", "kind", "counts"),
    [
        ("p*x - x^3", "x = 0", "pitchfork", (0, 1)),
        ("p*x - x^3", "x > 0", "pitchfork", (None, 0)),
        ("p - x", "x > 0", "boundary", (None, 0)),
        ("1 - p*x", "x > 0", "escape", (None, 0)),
    ],
)
def test_other_kinds(declare, rate, condition, kind, counts):
    result = sweep(declare({"x": rate}, {"p": 1}, "x p").equilibrium(condition), "p", (-1, 1.3))
    assert_values(result, [0])
    assert summary(result) == [(kind, *counts)]


@pytest.mark.parametrize(
    ("second", "kind", "after", "frequencies"),
    [
        ("-2*p*y(t - 1/2)", "double-hopf", 4, [np.pi / 2, np.pi]),
        ("(p - pi/2)*y - y^2", "zero-hopf", 3, [np.pi / 2]),
    ],
)
def test_several_roots_cross_at_once(declare, second, kind, after, frequencies):
    model = declare({"x": "-p*x(t - 1)", "y": second}, {"p": 1}, "x y")
    result = sweep(model.equilibrium("y = 0"), "p", (1, 2))
    assert_values(result, [np.pi / 2])
    assert summary(result) == [(kind, 0, after)]
    assert result.critical[0].frequencies == pytest.approx(frequencies)


def test_a_uniform_kernel_that_widens_from_nothing(declare):
    rate = "-integral(f(u)*x(t - u), u, 0, h)"
    result = sweep(declare({"x": rate}, {"h": 1}, "x", kernels={"f": "uniform(0, h)"}), "h", (0, 8))
    assert_values(result, [np.pi**2 / 2])


def test_the_shape_of_a_gamma_kernel(declare):
    rate = "-1.2*integral(f(u)*x(t - u), u, 0, inf)"
    result = sweep(declare({"x": rate}, {"n": 2}, "x", kernels={"f": "gamma(n, 2)"}), "n", (1, 9))

    def excess(n):
        angle = np.pi / (2 * n)
        return 1.2 * np.cos(angle) ** n - n / 2 * np.tan(angle)

    assert_values(result, [brentq(excess, 2, 9, xtol=1e-14)])
    assert ((result.branch.rightmost.real > 0) == (result.branch.unstable_roots > 0)).all()


def test_a_density_that_needs_quadrature(declare):
    # A density symmetric about h/2 puts the crossing at frequency pi/h.
    rate = "-integral(x(t - u)/(1 + (2*u/h - 1)^2), u, 0, h)"
    result = sweep(declare({"x": rate}, {"h": 1}, "x"), "h", (1, 4))
    v, weights = np.polynomial.legendre.leggauss(40)
    expected = np.sqrt(2 * np.pi / (weights @ (np.cos(np.pi * v / 2) / (1 + v**2))))
    assert_values(result, [expected], certified=False)
    assert "not rigorous" in result.notes[0]


def test_a_narrow_window_in_a_matrix_too_large_to_expand(declare):
    # Equal states obey the scalar equation, and differences between states decay.
    mixed = " + ".join(f"{k + 1}/36*x{k}(t - 1)" for k in range(8))
    gain = "(pi/2 + (1/20000)^2 - (p - 0.3217)^2)"
    local = " + ".join(f"{k + 1}/36*x{k}" for k in range(8))
    equations = {f"x{i}": f"-{gain}*({mixed}) + {i + 1}*({local} - x{i})" for i in range(8)}
    result = sweep(declare(equations, {"p": 1}, " ".join(equations)), "p", (0, 1), certify=False)
    assert not result.family.is_cheap
    assert_values(result, [0.3217 - 5e-5, 0.3217 + 5e-5], certified=False)


def test_simulation_confirms_both_sides(endemic):
    (hopf,) = sweep(endemic, "tau", (0, 10), certify=False, simulate=True).critical
    (below, before), (above, after) = hopf.simulations
    assert below < hopf.value < above and before.outcome == after.outcome == "agrees"
    assert before.measured.real < 0 < after.measured.real


def test_progress_rises_to_one(endemic):
    shares = []
    sweep(endemic, "tau", (0, 10), certify=False, progress=shares.append)
    assert shares == sorted(shares) and shares[-1] == 1 and len(shares) > 3


@pytest.mark.parametrize(
    ("parameter", "span", "message"),
    [
        ("tau", (5, 1), "reversed"),
        ("tau", (-1, 1), "own range"),
        ("tau", (50, 60), "no equilibrium with I > 0 was found anywhere"),
        ("tau", (0, np.inf), "not finite"),
        ("tau", 3, "no pair"),
        ("tua", (0, 1), "write tau"),
    ],
)
def test_bad_input(endemic, parameter, span, message):
    with pytest.raises(InputError, match=message):
        sweep(endemic, parameter, span)


def test_importing_needs_no_numba():
    script = "import sys, epistab.continuation; assert 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("span", [(1, 3), (0.5, 40)])
def test_mpmath_takes_over_where_float64_is_blind(declare, span):
    # The root is 1e-15 (p - 2), what is left of terms of size 1.
    model = declare({"x": "(a - b + 1e-15*(p - 2))*x - x^2"}, {"a": 1, "b": 1, "p": 1}, "x")
    result = sweep(model.equilibrium("x = 0"), "p", span)
    assert_values(result, [2])
    assert result.stable == ((span[0], pytest.approx(2)),) and not result.undecided
