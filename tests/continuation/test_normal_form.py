import numpy as np
import pytest

from epistab import InputError
from epistab.continuation import sweep
from epistab.simulation import simulate


def test_wrights_equation(declare):
    model = declare({"x": "-a*x(t - 1)*(1 + x)"}, {"a": 1}, "x")
    first, second = sweep(model.equilibrium("x = 0"), "a", (0, 9)).critical
    assert [first.value, second.value] == pytest.approx([np.pi / 2, 5 * np.pi / 2], abs=1e-10)
    assert first.criticality == "supercritical" and first.certified and second.certified
    # The classical expansion of the cycle, at a = pi/2 + 0.01.
    square = 40 * 0.01 / (3 * np.pi - 2)
    assert first.amplitude(first.value + 0.01)["x"] == pytest.approx(square**0.5)
    assert first.period(first.value + 0.01) - 4 == pytest.approx(
        0.16 / (np.pi * (3 * np.pi - 2)), rel=2e-3
    )
    assert first.period() == pytest.approx(4)
    with pytest.raises(InputError, match="lies above"):
        first.amplitude(1.5)


@pytest.mark.parametrize(
    ("sign", "criticality"), [(-1, "supercritical"), (1, "subcritical"), (0, None)]
)
def test_the_normal_form_itself(declare, sign, criticality):
    equations = {"x": "p*x - 3*y + s*x*(x^2 + y^2)", "y": "3*x + p*y + s*y*(x^2 + y^2)"}
    model = declare(equations, {"p": 1, "s": sign}, "x y p s")
    (hopf,) = sweep(model.equilibrium("x = 0"), "p", (-1, 2), certify=False).critical
    assert hopf.criticality == criticality
    if sign:
        assert hopf.lyapunov == pytest.approx(2 * sign / 3)
        assert hopf.amplitude(-sign * 0.04) == pytest.approx({"x": 0.2, "y": 0.2})


def assert_predicts(equilibrium, parameter, span, offset, name):
    hopf = sweep(equilibrium, parameter, span, certify=False).critical[0]
    value = hopf.value + offset
    amplitude, period = hopf.amplitude(value)[name], hopf.period(value)
    until = 12 / (hopf.velocity.real * offset)
    samples = int(40 * until / period)
    run = simulate(equilibrium.model, until, samples, rtol=1e-9, values={parameter: value})
    times, x = run.t[-1600:], run[name][-1600:]
    x = x - x.mean()
    up = np.flatnonzero((x[:-1] < 0) & (x[1:] >= 0))
    crossings = times[up] - x[up] * (times[1] - times[0]) / (x[up + 1] - x[up])
    assert np.ptp(x) / 2 == pytest.approx(amplitude, rel=0.03)
    shift = np.diff(crossings).mean() - hopf.period()
    assert shift == pytest.approx(period - hopf.period(), rel=0.03)


def test_both_switches_against_simulation(endemic):
    assert_predicts(endemic, "tau", (0, 10), 0.01, "I")
    assert_predicts(endemic, "tau", (10, 30), -0.05, "I")


def test_a_nonlinear_distributed_delay_against_simulation(declare):
    rate = "x*(1 - integral(f(u)*x(t - u)^2*x(t - 1/4), u, 0, 3)^2)*r"
    model = declare({"x": rate}, {"r": 1}, kernels={"f": "uniform(1, 3)"}, history={"x": 1.02})
    assert_predicts(model.equilibrium("x > 0"), "r", (0.05, 1), 0.001, "x")


def test_a_conserved_total_against_simulation(declare):
    equations = {"S": "-3*S*I + I(t - tau)", "I": "3*S*I - I"}
    model = declare(equations, {"tau": 1}, history={"S": "0.4", "I": "0.6/(1 + tau)"})
    assert_predicts(model.equilibrium("I > 0"), "tau", (0, 20), 0.005, "I")
