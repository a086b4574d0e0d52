import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import gammainc

import epistab as es
from epistab.model.document import read_model
from epistab.simulation import simulate

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def model(equations, **tables):
    return read_model({"equations": equations, **tables})


def averaged(kernel, history, rate, **tables):
    """x is driven by `rate`, and y' is the average of its past."""
    equations = {"x": rate, "y": "integral(f(u)*x(t - u), u, 0, inf)"}
    return model(equations, kernels={"f": kernel}, history={"x": history, "y": 0}, **tables)


@pytest.mark.parametrize("shape", [0.02, 0.5, 1, 2, 4.5, 400])
def test_a_gamma_kernel_of_any_shape(shape):
    run = simulate(averaged(f"gamma({shape}, 2)", "exp(t/10)", "x/10"), 30, rtol=1e-10)
    transform = (1 + 0.2 / shape) ** -shape
    assert run["y"] == pytest.approx(transform * 10 * np.expm1(run.t / 10), rel=1e-9)


@pytest.mark.parametrize("shape", [0.3, 4.5])
def test_a_jump_passes_through_a_gamma_kernel(shape):
    run = simulate(averaged(f"gamma({shape}, 2)", 0, "0", start={"x": 1}), 10, rtol=1e-10)
    scaled = run.t * shape / 2
    exact = run.t * gammainc(shape, scaled) - 2 * gammainc(shape + 1, scaled)
    assert run["y"] == pytest.approx(exact, abs=1e-8)


def test_a_gamma_kernel_of_shape_two_agrees_with_its_chain():
    logistic = {"x": "1.5*x*(1 - integral(f(u)*x(t - u), u, 0, inf))"}
    run = simulate(model(logistic, kernels={"f": "gamma(2, 2)"}, history={"x": 0.1}), 40)

    def chain(_, x):
        return 1.5 * x[0] * (1 - x[2]), x[0] - x[1], x[1] - x[2]

    peer = solve_ivp(chain, (0, 40), [0.1] * 3, "DOP853", run.t, rtol=1e-12, atol=1e-14)
    assert run["x"] == pytest.approx(peer.y[0], rel=1e-6)


@pytest.mark.parametrize(
    ("kernel", "transform"),
    [
        ("uniform(1, 3)", (math.exp(-0.1) - math.exp(-0.3)) / 0.2),
        ("any(0, 2)", -math.expm1(-0.2) / 0.2),
        ("uniform(0, 1e-9)", 1),
        ("gamma(2, 1e-9)", 1),
        ("point(3)", math.exp(-0.3)),
    ],
)
def test_other_kernels(kernel, transform):
    run = simulate(averaged(kernel, "exp(t/10)", "x/10"), 30, rtol=1e-10)
    assert run["y"] == pytest.approx(transform * 10 * np.expm1(run.t / 10), rel=1e-9)


@pytest.mark.parametrize(
    ("density", "limits", "mass"),
    [
        ("1/(1 + u)^2", "0, inf", 1),
        ("1/sqrt(u - 1)", "1, 5", 4),
        ("log(u)", "0, 1", -1),
        ("abs(u - 1)", "0, 3", 2.5),
        ("exp(-(u - 50)^2)", "0, 100", math.sqrt(math.pi)),
    ],
)
def test_written_out_densities(density, limits, mass):
    equations = {"x": "0", "y": f"integral({density}*x(t - u), u, {limits})"}
    run = simulate(model(equations, history={"x": 1, "y": 0}), 7, rtol=1e-10)
    assert run["y"][-1] == pytest.approx(7 * mass, rel=1e-9)


def test_an_infinite_range_with_roots_on_the_axis():
    rate = "2*y - 8*integral(exp(-2*s)*y(t - s), s, 0, inf)"
    run = simulate(model({"y": rate}, history={"y": "cos(2*t)"}), 20, rtol=1e-10)
    assert run["y"] == pytest.approx(np.cos(2 * run.t), abs=1e-8)


def test_an_integrand_that_also_reads_the_present():
    equations = {"x": "x", "y": "integral(x(t - u)/(x + x(t - u)), u, 0, 1)"}
    run = simulate(model(equations, history={"x": "exp(t)", "y": 0}), 5)
    assert run["y"][-1] == pytest.approx(5 * math.log(2 / (1 + 1 / math.e)), rel=1e-7)


def test_a_brief_pulse_is_not_lost_in_a_long_window():
    equations = {"s": "1", "x": "-2*(s - 5)*(x - 1)"}
    equations["y"] = "integral(x(t - u), u, 0, 300) - 300"
    history = {"s": 0, "x": 1, "y": 0}
    pulse = model(equations, history=history, start={"x": "1 + exp(-9)", "s": 2})
    run = simulate(pulse, 400, rtol=1e-11)
    assert run["y"][-1] == pytest.approx(300 * math.sqrt(math.pi), rel=1e-4)


def test_a_history_that_outgrows_the_kernel_gives_a_warning():
    with pytest.warns(RuntimeWarning, match="could not be integrated"):
        simulate(averaged("gamma(1, 1)", "exp(-t)", "0"), 1)


@pytest.mark.parametrize("term", ["x(t - u)/u, u, 0, 1", "x(t - u)/(1 + u), u, 0, inf"])
def test_a_weight_of_infinite_mass_is_refused(term):
    with pytest.raises(es.InputError, match="infinite mass"):
        simulate(model({"x": f"-integral({term})"}, history={"x": 1}), 1)
