import _thread
import pickle
import signal
import threading

import numpy as np
import pytest

from epistab import InputError
from epistab.continuation import chart
from epistab.continuation.charts import Rows, count_rows
from epistab.spectrum import stability


def grid(size):
    return {"k": np.linspace(0.07, 0.3, size), "tau": np.linspace(0.5, 30, size)}


def test_the_reference_grid(endemic):
    counts = chart(endemic, grid(20)).unstable_roots
    assert counts.dtype.kind == "i" and not counts.mask.any()
    assert np.bincount(counts.ravel()).tolist() == [98, 0, 175, 0, 127]


def test_axes_keep_their_order_and_workers_do_not_matter(endemic):
    axes = grid(70)
    turned = chart(endemic, dict(reversed(axes.items())), workers=1)
    assert list(turned.axes) == ["tau", "k"]
    assert (chart(endemic, axes, workers=3).unstable_roots == turned.unstable_roots.T).all()


def test_a_job_survives_pickling(endemic):
    whole = chart(endemic, grid(20))
    job = pickle.loads(pickle.dumps(Rows(whole.family, whole.axes["k"][5:9], whole.axes["tau"])))
    assert (count_rows(job) == whole.unstable_roots[5:9]).all()


def test_the_equilibrium_is_absent_below_the_threshold(endemic):
    k, tau = np.linspace(0, 0.1, 41), np.linspace(0, 60, 37)
    result = chart(endemic, {"k": k, "tau": tau})
    reproduction = k[:, None] * np.exp(-0.05 * tau) / 0.015
    assert (result.unstable_roots.mask == (reproduction < 1 + 1e-12)).all()
    (threshold,) = (curve for curve in result.curves if curve.kind == "threshold")
    k, tau = threshold.points.T
    assert k * np.exp(-0.05 * tau) == pytest.approx(0.015, rel=1e-6)


def test_the_curves_of_the_scalar_equation(declare):
    model = declare({"x": "a*x + b*x(t - 1) - x^3"}, {"a": 0, "b": 0}, "x a b")
    axes = {"a": np.linspace(-3, 0.9, 30), "b": np.linspace(-6, 2, 30)}
    hopf, threshold = chart(model.equilibrium("x = 0"), axes).curves
    assert (hopf.kind, threshold.kind) == ("hopf", "threshold")
    assert threshold.points.sum(axis=1) == pytest.approx(0, abs=1e-6)
    expected = np.transpose([hopf.omega / np.tan(hopf.omega), -hopf.omega / np.sin(hopf.omega)])
    assert hopf.points == pytest.approx(expected, abs=1e-5)
    assert abs(np.sign(np.diff(hopf.omega)).sum()) == len(hopf.omega) - 1


def test_a_closed_curve(declare):
    model = declare({"x": "-(pi/2 + 1/4 - p^2 - q^2)*x(t - 1)"}, {"p": 0, "q": 0}, "x p q")
    axis = np.linspace(-0.9, 0.9, 16)
    (circle,) = chart(model, {"p": axis, "q": axis}).curves
    assert np.hypot(*circle.points.T) == pytest.approx(0.5, abs=1e-6)
    assert (circle.points[0] == circle.points[-1]).all()


def test_mpmath_decides_what_float64_cannot(declare):
    model = declare({"x": "(a - b + 1e-30*(2 - a))*x - x^3"}, {"a": 1, "b": 1}, "x")
    result = chart(model.equilibrium("x = 0"), {"a": [1, 2, 3], "b": [1, 2, 3]})
    assert result.unstable_roots.tolist() == [[1, 0, 0], [1, None, 0], [1, 1, 0]]
    assert not result.absent.any()


@pytest.mark.parametrize("seed", range(2))
def test_the_fast_counter_agrees_with_the_certified_one(declare, seed):
    equations = {
        "x": "y",
        "y": "c0*x + c1*y + c2*x(t - p) + c3*y(t - q) + c4*z",
        "z": "c5*z + c6*integral(f(u)*x(t - u), u, 0, inf) + c7*z(t - p)",
    }
    generator = np.random.default_rng(seed)
    names = [f"c{k}" for k in range(8)]
    kernels = {"f": ["uniform(1/2, 2)", "gamma(2.5, 1)"][seed]}
    parameters = dict.fromkeys([*names, "p", "q"], 1)
    model = declare(equations, parameters, " ".join([*names, *equations]), kernels=kernels)
    seen = set()
    for _ in range(6):
        numbers = generator.normal(size=8) * 10 ** generator.uniform(-1.5, 0.3, 8) - 0.2
        values = dict(zip(names, numbers.round(4), strict=True))
        p, q = np.sort(generator.uniform(0, 8, (2, 2)))
        fast = chart(model, {"p": p, "q": q}, values).unstable_roots
        for i in range(2):
            exact = stability(model, values | {"p": p[i], "q": q[i]}, rightmost=False)
            assert exact.certified and exact.unstable_roots == fast[i, i]
            seen.add(exact.unstable_roots)
    assert len(seen) > 2


def test_an_interrupt_stops_every_worker(endemic, request):
    # A job that a shell starts in the background inherits SIGINT as ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    chart(endemic, grid(3))  # A thread that is compiling cannot stop.
    shares = []

    def interrupt(share):
        shares.append(share)
        _thread.interrupt_main()

    with pytest.raises(KeyboardInterrupt):
        chart(endemic, grid(2000), progress=interrupt)
    assert len(shares) == 1
    assert not any(thread.name.startswith("epistab") for thread in threading.enumerate())


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ({"k": [0.1]}, "two parameters"),
        ({"k": [0.2, 0.1], "tau": [1]}, "reversed"),
        ({"k": [-1, 1], "tau": [1]}, "own range"),
        ({"k": [0.1], "tau": [np.nan]}, "finite"),
        ({"k": [0.001, 0.002], "tau": [1, 2]}, "no equilibrium"),
        (grid(6000), "at most"),
    ],
)
def test_bad_input(endemic, axes, message):
    with pytest.raises(InputError, match=message):
        chart(endemic, axes)


def test_a_curve_through_points_of_the_grid(declare):
    model = declare({"x": "(a - b)*x - x^3"}, {"a": 1, "b": 1}, "x")
    axis = np.arange(1, 7)
    (diagonal,) = chart(model.equilibrium("x = 0"), {"a": axis, "b": axis}).curves
    assert diagonal.points[:, 0] == pytest.approx(diagonal.points[:, 1], abs=1e-5)
    assert np.ptp(diagonal.points) == pytest.approx(5, abs=1e-5)
