import pickle

import mpmath as mp
import numpy as np
import pytest
from scipy.special import lambertw

from epistab import ComputationError, InputError
from epistab.model.document import read_model
from epistab.spectrum import roots
from epistab.spectrum.factor import Cluster
from epistab.spectrum.listing import symmetric

both_ways = pytest.mark.parametrize("certify", [True, False])


def assert_same(found, expected, tolerance=1e-11):
    listed = [root for root in found for _ in range(root.multiplicity)]
    assert len(listed) == len(expected)
    for value in expected:
        nearest = min(listed, key=lambda root: abs(root - value))
        assert nearest == pytest.approx(value, rel=tolerance, abs=tolerance)
        listed.remove(nearest)


def inside(values, re, im):
    return [z for z in values if re[0] <= z.real <= re[1] and im[0] <= z.imag <= im[1]]


@both_ways
def test_the_eighteen_roots(endemic, collocation, certify):
    found = roots(endemic, re=(-0.22, 0.5), im=(-7, 7), certify=certify)
    assert (len(found), found.certified) == (18, certify)
    S, I, _ = found.point.state.values()
    k = 0.1 * np.exp(-0.5)
    by_S, by_I = k * I / (1 + I**4), k * S * (1 - 3 * I**4) / (1 + I**4) ** 2
    present = np.array([[-0.05 - by_S, 0, 0.1], [by_S, -0.3, 0], [0, 0.25, -0.15]])
    delayed = np.array([[0, -by_I, 0], [0, by_I, 0], [0, 0, 0]])
    expected = collocation({0: present, 10: delayed}, nodes=64)
    assert_same(found, inside(expected, (-0.22, 0.5), (-7, 7)), 1e-9)


@both_ways
@pytest.mark.parametrize("im", [(-40, 40), (-40, -3), (0, 20), (-3, 30)])
def test_lamberts_branches(real_model, certify, im):
    found = roots(real_model({"x": "-2*x(t - 1)"}), (-3, 1), im, certify=certify)
    assert_same(found, inside([lambertw(-2, k) for k in range(-20, 20)], (-3, 1), im), 1e-13)


def test_any_precision(real_model):
    (root,) = roots(real_model({"x": "-2*x(t - 1)"}), (0, 1), (0, 3), digits=100)
    with mp.workdps(120):
        assert abs(root.precise - mp.lambertw(-2)) <= root.radius < 2e-100


@both_ways
def test_a_double_root_and_its_neighbours(real_model, certify):
    model = real_model({"x": "-a*x(t - 1)"}, {"a": "1/exp(1)"})
    double = roots(model, (-2, 1), (-1, 1), certify=certify)
    assert (len(double), double.certified) == (1, certify)
    assert_same(double, [-1, -1], 1e-10)
    pair = roots(model, (-2, 1), (-1, 1), {"a": "1/exp(1) - 1e-10"}, certify=certify)
    with mp.workdps(30):
        expected = [complex(mp.lambertw(mp.mpf("1e-10") - 1 / mp.e, k)) for k in (0, -1)]
    assert (len(pair), pair.certified) == (2, certify)
    assert_same(pair, expected, 1e-10)


def test_roots_that_only_intervals_can_part(real_model):
    model = real_model({"x": "-a*x(t - 1)"}, {"a": "1/exp(1) - 1e-22"})
    first, second = roots(model, (-2, 1), (-1, 1))
    assert (first - second).real == pytest.approx(2 * (2 * np.e * 1e-22) ** 0.5, rel=1e-4)


@both_ways
def test_a_triple_root(real_model, certify):
    # w^2 - 2w + 2 - 2 exp(-w) = w^3/3 + ..., with w = z + 1
    model = real_model({"x": "y - x", "y": "y - 2*x + 2*exp(-1)*x(t - 1)"})
    found = roots(model, (-1.5, 0.5), (-1, 1), certify=certify)
    assert found.certified == certify
    assert_same(found, [-1, -1, -1], 1e-9)


@both_ways
def test_a_delay_outside_every_loop_adds_no_root(real_model, certify):
    model = real_model({"x": "-x + y(t - 50)", "y": "-y"})
    found = roots(model, (-30, 5), (-100, 100), certify=certify)
    assert [(root, root.multiplicity) for root in found] == [(pytest.approx(-1), 2)]


@both_ways
@pytest.mark.parametrize(
    ("a", "k", "expected"), [(3, -6, [0, 1]), (2, -8, [2j, -2j]), (6, -16, [2, 2])]
)
def test_an_exponential_density_with_its_pole_in_the_box(real_model, certify, a, k, expected):
    rate = "a*y + k*integral(exp(-2*s)*y(t - s), s, 0, inf)"
    model = real_model({"y": rate}, {"a": a, "k": k}, equilibria={"E": "y = 0"})
    found = roots(model.equilibrium("E"), (-5, 5), (-5, 5), certify=certify)
    assert found.certified == certify
    assert_same(found, expected, 1e-9)


@both_ways
@pytest.mark.parametrize("shape", [1, 2, 7])
def test_a_whole_gamma_shape_agrees_with_its_chain(real_model, certify, shape):
    rate = "-x/2 - 3*integral(f(u)*x(t - u), u, 0, inf)"
    model = real_model({"x": rate}, kernels={"f": f"gamma({shape}, 2)"})
    chain = shape / 2 * (np.eye(shape + 1, k=-1) - np.eye(shape + 1))
    chain[0, 0], chain[0, -1] = -0.5, -3
    found = roots(model, (-20, 5), (-20, 20), certify=certify)
    assert found.certified == certify
    assert_same(found, np.linalg.eigvals(chain))


def test_a_pole_that_partly_cancels_is_no_root(real_model):
    # (z + 1)(z + 2) + 3 (z + 1)/(z + 1)^2 + 1 = 0
    equations = {"x": "y", "y": "-3*x - 3*y - 3*integral(f(u)*(x(t - u) + y(t - u)), u, 0, inf)"}
    found = roots(real_model(equations, kernels={"f": "gamma(2, 2)"}), (-9, 1), (-9, 9))
    assert_same(found, np.roots([1, 4, 6, 6]))
    assert not found.certified and "pole" in found.notes[0]


@both_ways
def test_a_branch_point_limits_the_box(real_model, certify):
    rate = "-x/2 - 3*integral(f(u)*x(t - u), u, 0, inf)"
    model = real_model({"x": rate}, kernels={"f": "gamma(4.5, 2)"})
    found = roots(model, (-20, 5), (-20, 20), certify=certify)
    assert found.re[0] == pytest.approx(-2.25, rel=1e-5)
    assert "left of -2.25" in found.notes[0] and found.certified == certify
    # With z = 2.25 (w^2 - 1) the equation is a polynomial in w, on the sheet Re w > 0.
    w = np.roots([2.25, 0, -1.75, *[0] * 8, 3])
    assert_same(found, inside(2.25 * (w[w.real > 0] ** 2 - 1), found.re, found.im))


@pytest.mark.parametrize(
    ("density", "upper", "function", "certified"),
    [
        ("f(u)", 2, lambda u: 1 / 2, True),
        ("f(u)*exp(-u)*u", 2, lambda u: u * mp.exp(-u) / 2, True),
        ("(1 - u)^2 + 2^u", 2, lambda u: (1 - u) ** 2 + 2**u, True),
        ("sin(pi*u/2)^2*cos(u + 1)", 2, lambda u: mp.sinpi(u / 2) ** 2 * mp.cos(u + 1), True),
        ("exp(-2*u)*(1 + sin(u))", "inf", lambda u: mp.exp(-2 * u) * (1 + mp.sin(u)), True),
        ("1/(1 + u^2)", 2, lambda u: 1 / (1 + u**2), False),
        ("1/sqrt(u)", 2, lambda u: 1 / mp.sqrt(u), False),
        ("u*exp(-u^2)", "inf", lambda u: u * mp.exp(-(u**2)), False),
    ],
)
def test_densities_against_quadrature(real_model, density, upper, function, certified):
    rate = f"-x/4 - 3*integral(({density})*(x(t - u) - x(t)), u, 0, {upper})"
    model = real_model({"x": rate}, kernels={"f": "any(0, 2)"})
    found = roots(model, (-1.5, 12), (-6, 6))
    assert found.certified == certified and len(found) >= 2
    ends = [0, 1, 2] if upper == 2 else [0, 2, 4, 8, 16, 32, 64]
    for z in found:
        transform = mp.quad(lambda u, z=z: function(u) * mp.expm1(-complex(z) * u), ends)
        assert abs(z + 1 / 4 + 3 * transform) < 1e-8


@both_ways
def test_a_uniform_kernel_has_no_pole_at_zero(real_model, certify):
    rate = "-x + integral(f(u)*x(t - u), u, 1, 3)"
    model = real_model({"x": rate}, kernels={"f": "uniform(1, 3)"}, equilibria={"E": "x = 0"})
    assert_same(roots(model.equilibrium("E"), (-0.3, 1), (-1, 1), certify=certify), [0])


@both_ways
def test_roots_on_the_edge_are_listed_and_noted(real_model, certify):
    found = roots(real_model({"x": "-x(t - pi/2)"}), (0, 1), (-1, 1), certify=certify)
    assert_same(found, [1j, -1j], 1e-14)
    assert "edge" in found.notes[0]
    assert not roots(real_model({"x": "-x(t - pi/2)"}), (1e-9, 1), (-2, 2), certify=certify)


def test_a_conserved_total_keeps_its_zero_root():
    equations = {"S": "-2*S*I + R", "I": "2*S*I - I", "R": "I - R"}
    model = read_model({"equations": equations, "history": {"S": 0.9, "I": 0.1, "R": 0}})
    found = roots(model.equilibrium("I > 0"), (-5, 5), (-5, 5))
    assert_same(found, [0, *np.roots([1, 1.5, 1])])
    assert found.certified and "conserved" in found.notes[0]


def test_a_box_in_which_float64_overflows(real_model):
    found = roots(real_model({"x": "-2*x(t - 1)"}), (-800, 1), (-10, 10), certify=False)
    assert_same(found, [lambertw(-2, k) for k in range(-2, 2)])


def test_roots_survive_pickling(real_model):
    (root,) = roots(real_model({"x": "-x + y", "y": "-y"}), (-2, 0), (0, 0))
    copy = pickle.loads(pickle.dumps(root))
    assert (copy, copy.multiplicity, copy.radius) == (-1, 2, root.radius)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"re": (1, -1)}, "reversed"),
        ({"im": (0, np.inf)}, "not finite"),
        ({"re": 3}, "no pair"),
        ({"digits": 0}, "digits"),
    ],
)
def test_bad_input(endemic, arguments, message):
    with pytest.raises(InputError, match=message):
        roots(endemic, **({"re": (-1, 1), "im": (-1, 1)} | arguments))


def test_too_many_roots(real_model):
    with pytest.raises(ComputationError, match="smaller"):
        roots(real_model({"x": "-2*x(t - 1)"}), (-20, 1), (0, 2e5))


@pytest.mark.parametrize("radii", [(1.0, 1.0), (0.9, 1.0), (1.0, 0.9)])
def test_a_merged_root_covers_the_squares_of_both_its_clusters(radii):
    clusters = [Cluster(100 + 50j, radii[0], 1), Cluster(100 + 52.8j, radii[1], 1)]
    root, _conjugate = symmetric(clusters)
    corners = [z + r * complex(x, y) for z, r, _ in clusters for x in (-1, 1) for y in (-1, 1)]
    assert root.multiplicity == 2
    assert max(abs(corner - root) for corner in corners) <= root.radius
