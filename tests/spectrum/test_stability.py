import subprocess
import sys

import mpmath as mp
import numpy as np
import pytest
from scipy.special import lambertw

from epistab import ComputationError
from epistab.model.document import read_model
from epistab.spectrum import roots, stability

both_ways = pytest.mark.parametrize("certify", [True, False])


@both_ways
@pytest.mark.parametrize(
    ("tau", "unstable"),
    [(3.828456498608, 0), (3.828456498610, 2), (19.007228374729, 2), (19.007228374731, 0)],
)
def test_either_side_of_the_switches(endemic, certify, tau, unstable):
    result = stability(endemic, {"tau": tau}, certify)
    assert (result.unstable_roots, result.certified) == (unstable, certify)
    assert result.verdict == ("unstable" if unstable else "stable")
    assert (result.rightmost.real > 0) == bool(unstable)
    assert result.rightmost == pytest.approx(0.552457336364j if tau < 4 else 0.145697209701j)


@both_ways
def test_roots_on_the_axis_are_critical(real_model, certify):
    result = stability(real_model({"x": "-x(t - pi/2)"}), certify=certify)
    assert (result.verdict, result.unstable_roots, result.certified) == ("critical", 0, False)
    assert result.on_axis == (1j, -1j) and result.rightmost == 1j


@both_ways
@pytest.mark.parametrize(("offset", "verdict"), [("+ 1e-40", "unstable"), ("- 1e-40", "stable")])
def test_precision_rises(real_model, certify, offset, verdict):
    result = stability(real_model({"x": f"-x(t - (pi/2 {offset}))"}), certify=certify)
    assert (result.verdict, result.certified) == (verdict, certify)


def test_a_root_right_of_one_on_the_axis_is_unstable(real_model):
    result = stability(real_model({"x": "-5*pi/2*x(t - 1)"}))
    assert (result.verdict, result.unstable_roots, result.certified) == ("unstable", 2, True)
    assert result.on_axis[0] == pytest.approx(2.5j * np.pi)


@both_ways
def test_the_threshold_itself_is_critical(endemic, certify):
    at_threshold = {"tau": "20*log(20/3)"}
    result = stability(endemic.model.equilibrium("E0"), at_threshold, certify)
    assert (result.verdict, result.on_axis) == ("critical", (0,))


@both_ways
@pytest.mark.parametrize(
    ("a", "b", "tau"),
    [
        (0, -2, 1),
        (0, -0.1, 1),
        (-1, -2, 1e-9),
        (-1, 0.5, 20),
        (-5, 1e-3, 10),
        (-1e-5, -3e-5, 1e5),
        (-1e4, -0.9e4, 100),
        (-1e4, 1e-5, 100),
        (-1, -3, 40),
    ],
)
def test_scalar_equations_against_lambert(real_model, certify, a, b, tau):
    result = stability(real_model({"x": f"{a}*x + {b}*x(t - {tau})"}), certify=certify)
    with mp.workdps(30):
        argument = b * tau * mp.exp(-a * tau)
        branches = [complex(a + mp.lambertw(argument, k) / tau) for k in [0, *range(-40, 40)]]
    assert result.rightmost.real == pytest.approx(branches[0].real, rel=1e-7)
    assert result.unstable_roots == sum(z.real > 0 for z in branches[1:])
    assert result.certified == certify


def test_no_delay_gives_the_eigenvalues(endemic):
    zero, tiny = (stability(endemic, {"tau": tau}) for tau in (0, 1e-9))
    assert zero.verdict == tiny.verdict == "stable"
    assert zero.rightmost == pytest.approx(-0.05) == tiny.rightmost
    assert len(roots(endemic, (-50, 50), (-50, 50), {"tau": 0})) == 3


@pytest.mark.parametrize(("tau", "verdict"), [(6.17258, "stable"), (6.17259, "unstable")])
def test_a_published_delay_margin(real_model, tau, verdict):
    equations = {"x": f"-2*x - x(t - {tau})", "y": f"-0.9*y - x(t - {tau}) - y(t - {tau})"}
    assert stability(real_model(equations)).verdict == verdict


def test_very_many_unstable_roots_are_counted_but_not_certified(real_model):
    result = stability(real_model({"x": "-100*x - 200*x(t - 100)"}))
    # A pair crosses at frequency w each time that w tau passes 2 pi/3 modulo 2 pi.
    pairs = 1 + int((100 * 3**0.5 * 100 - 2 * np.pi / 3) / (2 * np.pi))
    assert (result.unstable_roots, result.certified) == (2 * pairs, False)
    assert "too long" in result.notes[0]


@both_ways
def test_rates_and_populations_of_every_size(certify):
    equations = {
        "S": "1e3 - 1e-5*S - 1e-9*S*I(t - 200)",
        "E": "1e-9*S*I(t - 200) - (1e4 + 1e-5)*E",
        "I": "1e4*E - (0.05 + 1e-5)*I",
    }
    result = stability(read_model({"equations": equations}).equilibrium("I > 0"), certify=certify)
    S, _, I = result.point.state.values()

    def characteristic(z):
        removal = (z + 1e-5 + 1e-9 * I) * (z + 1e4 + 1e-5) * (z + 0.05 + 1e-5)
        return removal - 1e-5 * S * mp.exp(-200 * z) * (z + 1e-5)

    assert (result.verdict, result.certified) == ("stable", certify)
    assert result.rightmost == pytest.approx(complex(mp.findroot(characteristic, 2e-4j)), rel=1e-8)


@both_ways
@pytest.mark.parametrize(("tau", "verdict"), [(1, "stable"), (20, "unstable")])
def test_a_total_that_passes_through_a_delay(certify, tau, verdict):
    equations = {"S": f"-3*S*I + I(t - {tau})", "I": "3*S*I - I"}
    model = read_model({"equations": equations, "history": {"S": 0.9, "I": 0.1 / (1 + tau)}})
    result = stability(model.equilibrium("I > 0"), certify=certify)
    z, I = result.rightmost, (1 - 1 / 3) / (1 + tau)
    assert abs(z + 3 * I + 3 * I * (1 - np.exp(-z * tau)) / z) < 1e-12
    assert (result.verdict, len(result.totals), result.certified) == (verdict, 1, certify)


@pytest.mark.parametrize(
    "rate",
    ["-x + abs(x)/2", "-x + abs(x - x(t - 1))/4", "min(-x, -2*x)", "-x + sqrt(x^2 + x(t - 1)^2)/9"],
)
def test_a_kink_is_refused(real_model, rate):
    with pytest.raises(ComputationError, match="not differentiable"):
        stability(real_model({"x": rate}))


def test_a_kink_elsewhere_and_a_smooth_power_are_accepted(real_model):
    assert stability(real_model({"x": "min(1 - x, 5)"})).rightmost == -1
    hill = read_model({"equations": {"x": "-x + x^p/(4 + x^p)"}, "parameters": {"p": 2.5}})
    assert stability(hill.equilibrium("x = 0")).rightmost == -1


@pytest.mark.parametrize("shape", [2, 4.5, 200])
def test_the_rightmost_root_under_a_gamma_kernel(real_model, shape):
    rate = "-3*x - integral(f(u)*x(t - u), u, 0, inf)"
    result = stability(real_model({"x": rate}, kernels={"f": f"gamma({shape}, 2)"}))
    expected = mp.findroot(lambda z: z + 3 + (1 + 2 * z / shape) ** -shape, -0.7 + 1j)
    assert result.certified and result.rightmost == pytest.approx(complex(expected))


def test_quadrature_is_never_certified(real_model):
    result = stability(real_model({"x": "-x - integral(x(t - u)/(1 + u^2), u, 0, 2)"}))
    assert (result.verdict, result.certified) == ("stable", False)
    assert "quadrature" in result.notes[0]


def linear_model(real_model, matrices):
    def rate(i):
        terms = (
            f"{matrix[i, j]}*x{j}(t - {lag})"
            for lag, matrix in matrices.items()
            for j in np.flatnonzero(matrix[i])
        )
        return " + ".join(terms)

    return real_model({f"x{i}": rate(i) for i in range(len(matrices[0]))})


@pytest.mark.parametrize(("size", "seed"), [(1, 0), (2, 1), (3, 2), (3, 3), (4, 4), (8, 5)])
def test_random_systems_against_collocation(real_model, collocation, size, seed):
    generator = np.random.default_rng(seed)
    lags = [0, *generator.uniform(0.2, 4, 2).round(2)]
    matrices = {lag: (generator.normal(size=(size, size)) / size**0.5).round(3) for lag in lags}
    matrices[0] = (matrices[0] - np.eye(size)).round(3)
    expected = collocation(matrices, nodes=32)
    model = linear_model(real_model, matrices)
    for certify in (True, False):
        result = stability(model, certify=certify)
        assert (result.unstable_roots, result.certified) == (sum(expected.real > 0), certify)
        assert result.rightmost.real == pytest.approx(max(expected.real), abs=1e-8)


def test_thirty_states_with_repeated_roots(real_model):
    # Equal groups that mix uniformly: each mode has (z + 1)^3 = -gain exp(-1.5 z).
    mixing = np.full((10, 10), -0.9) - np.eye(10)
    present = np.kron(np.eye(3, k=-1) - np.eye(3), np.eye(10))
    model = linear_model(real_model, {0: present, 1.5: np.kron(np.eye(3, k=2), mixing)})
    result = stability(model)

    def mode(gain):
        return 2 * lambertw(np.roots([1, 0, 0, gain]) * np.exp(0.5) / 2) - 1

    assert (result.unstable_roots, result.certified) == (2, True)
    assert result.rightmost.real == pytest.approx(max(z.real for z in mode(10)))
    found = roots(model, (-0.5, 1), (0, 1), certify=False)
    assert [root.multiplicity for root in found] == [1, 9]
    assert found[1].real == pytest.approx(max(z.real for z in mode(1)))


def test_a_certified_verdict_needs_no_numba():
    script = (
        "import sys, epistab as es, sympy as sp; from epistab.spectrum import stability;"
        "x = sp.Function('x'); model = es.Model({x: 1 - 2*x(es.t - 1)});"
        "assert stability(model, rightmost=False).certified and 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_large_matrix_with_a_conserved_total(real_model):
    flows = np.random.default_rng(0).integers(1, 1000, (9, 9))
    flows -= np.diag(flows.sum(axis=0))
    model = linear_model(real_model, {0: flows}).with_values({f"x{i}": 1 for i in range(9)})
    result = stability(model)
    assert (result.verdict, result.certified, len(result.totals)) == ("stable", True, 1)
    assert result.rightmost.real == pytest.approx(np.sort(np.linalg.eigvals(flows).real)[-2])


def test_a_large_matrix_with_a_defective_root(real_model):
    jordan = np.diag([-1, -1, -3, -4, -5, -6, -7, -8]) + np.diag([1, 0, 0, 0, 0, 0, 0], 1)
    u = np.array([1, 2, 3, 4, 5, 6, 3, 10])
    reflection = np.eye(8) - np.outer(u, u) / 100
    matrix = (reflection @ jordan @ reflection).round(4)
    found = roots(linear_model(real_model, {0: matrix}), (-2, 0), (-1, 1))
    assert [(root, root.multiplicity) for root in found] == [
        (pytest.approx(-1, abs=found[0].radius), 2)
    ]
    assert not found.certified and found[0].radius < 0.1


def test_float64_does_not_read_a_wide_entry_as_zero(real_model):
    """The rate is 1e40 (exp(1e-40) - 1), which is 1 to forty digits. 96 bits see no sign."""
    model = real_model({"x": "-x*(exp(a) - 1)/a"}, {"a": 1e-40})
    result = stability(model, certify=False)
    assert (result.verdict, result.rightmost) == ("stable", pytest.approx(-1))
