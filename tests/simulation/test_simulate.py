import math
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

import epistab as es
from epistab.model.document import read_model
from epistab.simulation import simulate

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SWITCHES = es.load(Path(es.__file__).parent / "examples" / "sirs-switches.toml").model


def model(equations, **tables):
    return read_model({"equations": equations, **tables})


LINEAR = model({"x": "-x(t - tau)"}, parameters={"tau": 1}, history={"x": 1})


def by_steps(time, tau):
    """The solution of LINEAR, by the method of steps."""
    time, tau = sp.Rational(time), sp.Rational(tau)
    terms = ((-(time - (k - 1) * tau)) ** k / sp.factorial(k) for k in range(int(time / tau) + 2))
    return float(sum(terms))


def test_a_jump_at_the_start():
    jump = model({"u": "-u(t - 1)"}, history={"u": 0}, start={"u": 1})
    assert simulate(jump, 10, rtol=1e-11)["u"][-1] == pytest.approx(19223 / 362880, abs=1e-11)


def test_a_start_reads_another_start_before_the_history():
    tables = {"history": {"u": 100, "v": 0}, "start": {"u": "u - v", "v": 1}}
    assert simulate(model({"u": "-u", "v": "u"}, **tables), 1)["u"][0] == 99


def test_a_history_given_as_a_formula():
    run = simulate(LINEAR, 30, values={"tau": "pi/2"}, history={"x": "sin(t)"}, rtol=1e-10)
    assert run["x"] == pytest.approx(np.sin(run.t), abs=1e-8)


def test_early_output_is_as_accurate_as_late():
    run = simulate(LINEAR, 10, samples=21)
    assert run["x"][1] == pytest.approx(0.5, abs=1e-14)
    assert run["x"] == pytest.approx([by_steps(time, 1) for time in run.t], abs=1e-8)


@pytest.mark.parametrize(
    "equation",
    [
        "-x(t - pi/2)",
        "-integral(x(t - u), u, 0, pi)/2",
        "(y(t - 1/200) - x*sin(1/200))/cos(1/200)",
    ],
)
def test_the_order_of_convergence_is_five(equation):
    sine = model({"x": equation, "y": "-x"}, history={"x": "sin(t)", "y": "cos(t)"})
    runs = [simulate(sine, 60, rtol=tol, atol=tol) for tol in np.geomspace(1e-8, 1e-12, 5)]
    errors = [np.abs(run["x"] - np.sin(run.t)).max() for run in runs]
    order = -np.polyfit(np.log([run.statistics.steps for run in runs]), np.log(errors), 1)[0]
    assert 4.5 < order < 6.5
    assert errors[-1] < 1e-10


@pytest.mark.parametrize("tau", [0, 1e-300, 1e-9])
def test_a_vanishing_delay_gives_the_ordinary_equation_in_as_many_steps(tau):
    run = simulate(LINEAR, 10, values={"tau": tau})
    ordinary = simulate(model({"x": "-x"}, history={"x": 1}), 10)
    assert run["x"] == pytest.approx(np.exp(-run.t), rel=2e-7)
    assert run.statistics.evaluations < 1.2 * ordinary.statistics.evaluations


def test_a_delay_shorter_than_the_step():
    run = simulate(LINEAR, 8, samples=5, values={"tau": 1 / 32})
    assert run.statistics.steps < 8 * 32 / 2
    assert run["x"] == pytest.approx([by_steps(time, 1 / 32) for time in run.t], rel=2e-7)


def test_several_delays():
    # exp(-t) solves x' = -a x(t - 1) - b x(t - sqrt 2) when a e + b e^sqrt(2) = 1.
    rate = "-x(t - 1)/(4*exp(1)) - 3*x(t - sqrt(2))/(4*exp(sqrt(2)))"
    run = simulate(model({"x": rate}, history={"x": "exp(-t)"}), 6, rtol=1e-11)
    assert run["x"] == pytest.approx(np.exp(-run.t), abs=1e-10)


def test_a_brief_outbreak_comes_back_through_a_long_delay():
    equations = {"s": "1", "x": "exp(-(s - 9)^2)*(18 - 2*s)", "y": "x(t - 900)"}
    run = simulate(model(equations, history={"s": 0, "x": 0, "y": 0}), 2000)
    assert run["y"][-1] == pytest.approx(math.sqrt(math.pi), rel=1e-5)


def test_rates_from_1e_minus_5_to_1e4():
    equations = {"x": "-x/10^5", "y": "10^4*(x(t - 3) - y)"}
    run = simulate(model(equations, history={"x": "exp(-t/10^5)", "y": 0}), 1e6)
    assert run["x"] == pytest.approx(np.exp(-run.t / 1e5), rel=1e-7)
    assert run["y"][1:] == pytest.approx(np.exp(-(run.t[1:] - 3) / 1e5), rel=1e-7)
    assert 0 < run.statistics.implicit_steps < run.statistics.steps < 2000


def test_robertsons_stiff_problem_matches_scipy():
    equations = {"a": "-0.04*a + 10^4*b*c", "b": "0.04*a - 10^4*b*c - 3e7*b^2", "c": "3e7*b^2"}
    run = simulate(model(equations, history={"a": 1, "b": 0, "c": 0}), 1e5, samples=11)

    def rates(_, x):
        exchange, loss = 0.04 * x[0] - 1e4 * x[1] * x[2], 3e7 * x[1] ** 2
        return -exchange, exchange - loss, loss

    peer = solve_ivp(rates, (0, 1e5), [1, 0, 0], "LSODA", run.t, rtol=1e-11, atol=1e-18)
    assert run.states == pytest.approx(peer.y, rel=1e-6)


def test_the_implicit_method_samples_a_stiff_state_accurately():
    rate = "-x(t - pi/2) - 10^6*(x + x(t - pi))/2 - 10^6*(x - y)"
    stiff = model({"x": rate, "y": "-y(t - pi/2)"}, history={"x": "sin(t)", "y": "sin(t)"})
    run = simulate(stiff, 20)
    assert run.statistics.implicit_steps > run.statistics.steps / 2
    assert run["x"] == pytest.approx(np.sin(run.t), abs=1e-7)


@pytest.mark.parametrize("size", [1e8, 1e-12])
def test_default_tolerances_scale_with_the_population(size):
    logistic = model({"I": "0.1*I*(1 - I/N)"}, parameters={"N": 1}, history={"I": "N/10^8"})
    run = simulate(logistic, 400, values={"N": size})
    assert run["I"] / size == pytest.approx(1 / (1 + (1e8 - 1) * np.exp(-run.t / 10)), rel=1e-6)


@pytest.mark.parametrize(
    ("rate", "status", "time"),
    [
        ("x^2*x(t - 2)", "blow-up", 1),
        ("exp(x)", "blow-up", 1 / math.e),
        ("-1/x", "undefined", 0.5),
        ("log(x - 2)", "undefined", 0),
    ],
)
def test_a_run_that_cannot_go_on_says_when_and_holds_no_nan(rate, status, time):
    with pytest.warns(RuntimeWarning, match="at t = "):
        run = simulate(model({"x": rate}, history={"x": 1}), 3)
    assert (run.status, run.reached) == (status, pytest.approx(time, abs=1e-6))
    assert np.isfinite(run.states).all() and run.t[-1] <= run.reached
    assert len(run.t) == len(run["x"])


def test_an_overflow_is_a_blow_up():
    with pytest.warns(RuntimeWarning, match="blows up"):
        run = simulate(model({"x": "x"}, history={"x": 1}), 1000, samples=100001)
    assert np.isfinite(run.states).all() and 700 < run.reached < 710


def test_a_hopeless_run_says_so_early():
    with pytest.warns(RuntimeWarning, match="ten billion steps"):
        assert simulate(SWITCHES, 1e12).status == "stalled"


LATENT = {
    "equations": {
        "E": "flow - exp(-mu*tau)*flow(t - tau) - mu*E",
        "I": "exp(-mu*tau)*flow(t - tau) - 2*I",
    },
    "define": {"flow": "3*I/(1 + I)"},
    "parameters": {"mu": 0.5, "tau": 2},
}


def test_an_incompatible_latent_class_is_given_its_compatible_value():
    with pytest.warns(RuntimeWarning, match=f"E = {3 * (1 - math.exp(-1)):.10g}"):
        simulate(read_model({**LATENT, "history": {"E": 0, "I": 1}}), 1)


def test_a_compatibility_condition_needs_no_history_of_its_own():
    start = {"E": "integral(exp(mu*u)*flow(u), u, -tau, 0)"}
    run = simulate(read_model({**LATENT, "history": {"I": 1}, "start": start}), 1)
    assert run["E"][0] == pytest.approx(3 * (1 - math.exp(-1)), rel=1e-12)


def test_a_distributed_period_is_checked_and_may_be_started_through_its_kernel():
    equations = {"I": "-I", "R": "I - integral(f(u)*I(t - u), u, 0, inf)"}
    tables = {"kernels": {"f": "gamma(2, 3)"}, "history": {"I": 2, "R": 0}}
    with pytest.warns(RuntimeWarning, match="R = 6 under"):
        simulate(model(equations, **tables), 1)
    start = {"R": "integral(f(u)*integral(I(v), v, -u, 0), u, 0, inf)"}
    assert simulate(model(equations, start=start, **tables), 1)["R"][0] == pytest.approx(6)


def test_memory_follows_the_delay_and_not_the_horizon():
    def peak(until):
        tracemalloc.start()
        simulate(SWITCHES, until)
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    simulate(SWITCHES, 1)
    assert peak(1e5) < 1.5 * peak(1e3)


def test_a_delay_of_many_thousand_steps():
    run = simulate(LINEAR, 3000, values={"tau": "pi/2"}, history={"x": "sin(t)"}, rtol=1e-11)
    far = model({"x": "-x(t - pi/2)", "y": "x(t - 400*pi)"}, history={"x": "sin(t)", "y": -1})
    assert simulate(far, 3000, rtol=1e-11)["y"] == pytest.approx(-np.cos(run.t), abs=1e-6)


def test_progress_is_reported_and_may_interrupt():
    shares = []
    simulate(SWITCHES, 1e4, progress=shares.append)
    assert len(shares) > 2 and shares == sorted(shares) and shares[-1] == 1

    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simulate(SWITCHES, 1e8, progress=interrupt)


def test_threads_and_both_ways_of_giving_values_agree():
    delays = [1.0, 5.0, 10.0, 20.0]
    with ThreadPoolExecutor(2) as pool:
        runs = list(pool.map(lambda tau: simulate(SWITCHES, 500, values={"tau": tau}), delays))
    for tau, run in zip(delays, runs, strict=True):
        alone = simulate(SWITCHES.with_values({"tau": tau}), 500)
        assert np.array_equal(run[SWITCHES.state("I")], alone["I"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"until": -1}, "until"),
        ({"until": math.nan}, "until"),
        ({"samples": 1}, "samples"),
        ({"samples": 10**12}, "samples"),
        ({"rtol": 0}, "rtol"),
        ({"atol": -1}, "atol"),
        ({"values": {"tau": -1.0}}, "outside the range"),
        ({"values": {"tua": 1.0}}, "tau"),
        ({"history": {"tau": 1}}, "no state"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(es.InputError, match=message):
        simulate(LINEAR, **{"until": 1, **arguments})


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"start": {"x": 1}, "parameters": {"a": 2}}, "history.x"),
        ({"history": {"x": 1}, "parameters": {"a": "?"}}, "a has no value"),
        ({"history": {"x": 1}, "parameters": {"a": 0.5}}, "the delays need"),
        ({"history": {"x": "1/(a - 2)"}, "parameters": {"a": 2}}, "undefined"),
    ],
)
def test_an_incomplete_model_is_refused(tables, message):
    with pytest.raises(es.InputError, match=message):
        simulate(model({"x": "-x(t - a + 1)"}, **tables), 1)
