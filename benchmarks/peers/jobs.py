"""One function for each job. Each times both sides, checks their answers and yields its rows."""

import compileall
import contextlib
import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

import epistab as es
from benchmarks.peers.linear import Linearised, unstable_roots
from epistab.continuation import chart, sweep
from epistab.model.system import Reading
from epistab.simulation import simulate
from epistab.spectrum import roots


class Row(NamedTuple):
    job: str
    ours: str
    answers: str
    right: bool
    goal: str = ""
    met: bool = False
    peer: str = ""
    ratio: str = ""


def best(function, repeats, clock=time.process_time):
    """The least time of several calls after a first one, and the last result."""
    result, times = function(), []
    for _ in range(repeats):
        start = clock()
        result = function()
        times.append(clock() - start)
    return min(times), result


def shown(seconds):
    scale, unit = (1e6, "µs") if seconds < 1e-3 else (1e3, "ms") if seconds < 1 else (1, "s")
    return f"{seconds * scale:.3g} {unit}"


def race(job, ours, peer, theirs, goal, answers, right):
    ratio = theirs / ours
    wanted = f"{goal}×" if goal else ""
    versus = f"{peer} {shown(theirs)}", f"{ratio:.1f}×"
    return Row(job, shown(ours), answers, right, wanted, ratio >= goal, *versus)


def endemic(path):
    return es.load(path).model.equilibrium("E1")


def grid(size):
    return {"k": np.linspace(0.07, 0.3, size), "tau": np.linspace(0.5, 30, size)}


def chart_point(path):
    import tdscontrol

    equilibrium, axes = endemic(path), grid(200)
    ours, result = best(lambda: chart(equilibrium, axes), 3)
    linear, places = Linearised(equilibrium.model), itertools.product(range(5, 200, 10), repeat=2)
    handed = {(i, j): linear.at(axes["k"][i], axes["tau"][j]) for i, j in places}
    handed = {place: system for place, system in handed.items() if system}
    systems = [tdscontrol.tds(*system) for system in handed.values()]
    theirs, spectra = best(lambda: [tdscontrol.roots(system, 0.0) for system in systems], 3)
    truth = np.array([unstable_roots(*system) for system in handed.values()])
    we = (truth == [result.unstable_roots.filled(-1)[place] for place in handed]).sum()
    they = (truth == [sum(z.real > 0 for z in spectrum) for spectrum in spectra]).sum()
    answers = f"right at {we} of {len(truth)} points checked; the peer at {they}"
    times = ours / 200**2, "tdscontrol", theirs / len(systems)
    yield race("A point of a 200 × 200 chart", *times, 15, answers, we == len(truth))


def roots_in_a_box(path):
    import tdcpy

    equilibrium, box = endemic(path), ((-0.22, 0.5), (-7, 7))
    k = float(equilibrium.model.values[equilibrium.model.parameter("k")])
    matrices, lags = Linearised(equilibrium.model).at(k, 10)
    system = tdcpy.RDDE(np.stack(matrices, axis=2), np.array(lags))
    theirs, (spectrum, _) = best(lambda: tdcpy.roots(system, r=[*box[0], *box[1]]), 5)
    ours, found = best(lambda: roots(equilibrium, *box, certify=False), 50)
    proved = roots(equilibrium, *box)
    right = proved.certified and len(found) == len(proved) and _gap(found, proved) < 1e-12
    answers = f"within {_gap(found, proved):.0e} of the {len(proved)} certified; the peer finds "
    answers += f"{len(spectrum)}, within {_gap(spectrum, proved):.0e}"
    job = f"The {len(found)} roots, `certify=False`"
    yield race(job, ours, "tdcpy", theirs, 15, answers, right)
    delays = (10 + 1e-13 * step for step in itertools.count(1))
    ours, moved = best(lambda: roots(equilibrium, *box, {"tau": next(delays)}, certify=False), 20)
    gap = _gap(moved, proved)
    job = "The same at new values, so with the exact equilibrium solved afresh"
    yield race(job, ours, "tdcpy", theirs, 0, f"within {gap:.0e}", gap < 1e-10)


def _gap(first, second):
    distances = abs(np.array(list(first))[:, None] - np.array(list(second)))
    return max(distances.min(axis=0).max(), distances.min(axis=1).max())


def simulation(path):
    model, times = es.load(path).model, np.linspace(0, 1000, 1001)
    ours, run = best(lambda: simulate(model, 1000, 1001, rtol=1e-8, atol=1e-10), 30)
    peer = _jitcdde(model)
    theirs, trajectory = best(lambda: peer(times, 1e-8, 1e-10), 5)
    reference = peer(times, 1e-13, 1e-14)
    states = np.transpose([run[name] for name in model.state_names])
    errors = [abs(values - reference).max() for values in (states, trajectory)]
    answers = f"error {errors[0]:.0e}; the peer's {errors[1]:.0e}, against the peer at rtol 1e-13"
    job = "Simulation to t = 1000 at rtol 1e-8"
    yield race(job, ours, "jitcdde", theirs, 25, answers, errors[0] <= errors[1])


def _jitcdde(model):
    """The model compiled by jitcdde, as a function of the times and the tolerances."""
    import jitcdde
    import symengine
    import sympy as sp

    def read(x):
        return sp.sympify(
            jitcdde.y(model.states.index(x.state), jitcdde.t - float(x.lag.subs(model.values)))
        )

    rates = sp.Tuple(*model.system.rates)
    rates = rates.xreplace({x: read(x) for x in rates.atoms(Reading)} | dict(model.values))
    lags = [float(lag.subs(model.values)) for lag in model.system.lags]
    solver = jitcdde.jitcdde(
        [symengine.sympify(sp.N(f, 17)) for f in rates], delays=lags, verbose=False
    )
    # jitcdde builds with setuptools, which would read a pyproject.toml in the working folder.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        solver.compile_C(simplify=False)

    def run(times, rtol, atol):
        past = [float(model.history[x]) for x in model.states]
        with warnings.catch_warnings(action="ignore"):
            solver.purge_past()
            solver.constant_past(past)
            solver.set_integration_parameters(rtol=rtol, atol=atol, first_step=1e-3, min_step=1e-14)
            solver.adjust_diff(1e-10)
            return np.array([past, *(solver.integrate(time) for time in times[1:])])

    return run


def delay_sweep(path):
    equilibrium, ends = endemic(path), (40 + 1e-3 * step for step in itertools.count())
    # A new end each time, so that no equilibrium or count is remembered.
    ours, result = best(lambda: sweep(equilibrium, "tau", (0, next(ends))), 5)
    linear, values = Linearised(equilibrium.model), equilibrium.model.values
    k = float(values[equilibrium.model.parameter("k")])
    hopf = [critical for critical in result.critical if critical.kind == "hopf"]
    right = result.certified and all(
        [unstable_roots(*linear.at(k, c.value + side)) for side in (-1e-7, 1e-7)]
        == [c.unstable_before, c.unstable_after]
        for c in hopf
    )
    answers = (
        f"{len(result.critical)} values certified; collocation confirms {len(hopf)} Hopf points"
    )
    yield Row("The sweep of τ over [0, 40]", shown(ours), answers, right, "0.3 s", ours <= 0.3)


_LARGE_CHART = """
import json, resource, sys, time, zlib
from benchmarks.peers.jobs import chart, endemic, grid
equilibrium, figures = endemic(sys.argv[1]), []
chart(equilibrium, grid(20))
for size, workers in ((316, 1), (1000, 1), (1000, 2)):
    start = time.process_time(), time.perf_counter()
    counts = chart(equilibrium, grid(size), workers=workers).unstable_roots
    times = time.process_time() - start[0], time.perf_counter() - start[1]
    figures.append([*times, zlib.crc32(counts.filled(-1)), counts[50::100, 50::100].tolist()])
status = open("/proc/self/status").read() if sys.platform == "linux" else ""
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
print(json.dumps([figures, int(status.split("VmHWM:")[1].split()[0]) if status else peak]))
"""


def large_chart(path):
    (small, one, two), kilobytes = json.loads(_run("-c", _LARGE_CHART, str(path)))
    megabytes, speed_up, same = kilobytes / 1024, one[1] / two[1], one[2] == two[2]
    ours, met = f"{shown(one[0])}, {megabytes:.0f} MB", one[0] < 30 and megabytes < 500
    answers = f"{one[0] / small[0]:.1f} times the time of a tenth of the points"
    linear, (k, tau) = Linearised(es.load(path).model), grid(1000).values()
    systems = (linear.at(*point) for point in itertools.product(k[50::100], tau[50::100]))
    pairs = zip(systems, np.ravel(one[3]), strict=True)
    checks = [unstable_roots(*system) == count for system, count in pairs if system]
    answers += f"; right at {sum(checks)} of {len(checks)} checked"
    yield Row("A 1000 × 1000 chart", ours, answers, all(checks), "30 s, 500 MB", met)
    ours, answers = f"{shown(two[1])} on the clock", "equal to that on one core"
    yield Row(
        "The same on two cores",
        ours,
        answers,
        same,
        "1.6×",
        speed_up >= 1.6,
        "",
        f"{speed_up:.2f}×",
    )


def analyze(path):
    # An installed package has its bytecode, which a checkout or a build without it lacks.
    for package in ("epistab", "sympy", "mpmath", "numba", "llvmlite", "numpy", "scipy"):
        compileall.compile_dir(Path(__import__(package).__file__).parent, quiet=2)
    command = "-c", "from epistab.cli import main; main()", "analyze", str(path), "--json"
    ours, output = best(lambda: _run(*command), 3, lambda: sum(os.times()[2:4]))
    model = es.load(path).model
    system = Linearised(model).at(*(float(model.values[model.parameter(p)]) for p in ("k", "tau")))
    count = json.loads(output)["equilibria"][-1]["unstable_roots"]
    answers, right = f"{count} unstable roots, as by collocation", count == unstable_roots(*system)
    yield Row("`epistab analyze`, the whole process", shown(ours), answers, right, "3 s", ours < 3)


def _run(*arguments):
    return subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.PIPE).stdout


QUICK = (chart_point, roots_in_a_box, simulation, delay_sweep)
ALL = (*QUICK, large_chart, analyze)
