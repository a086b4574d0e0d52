"""Drives the compiled stepper, a few hundredths of a second at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np

from epistab.errors import ComputationError
from epistab.simulation.breakpoints import breakpoints
from epistab.simulation.problem import Problem
from epistab.simulation.stepper.control import advance
from epistab.simulation.stepper.run import COLLAPSED, PAUSED, Run, allocate, with_room
from epistab.simulation.trajectory import Statistics, Status, Trajectory

_MOST_KEPT = 3 * 10**7  # coefficients
_INEXACT = (
    "A distributed delay could not be integrated to the tolerance: its density is singular, or"
    " the past grows almost as fast as the density decays."
)
_STOPS = {
    "blow-up": "The solution blows up at t = {:.8g}.",
    "undefined": "The equations are undefined or singular at t = {:.8g}.",
    "stalled": "Stopped at t = {:.8g}: the rest would take over ten billion steps. The model is too"
    " stiff in its delayed terms, or oscillates too fast, for this horizon.",
}


def integrate(
    problem: Problem,
    until: float,
    samples: int,
    rtol: float,
    atol: Any = None,
    progress: Callable[[float], None] | None = None,
) -> Trajectory:
    """`simulate` without its checks and its Python warnings. `atol` may be an array."""
    return drive(problem, until, samples, rtol, atol, progress, problem.reach)[0]


def drive(
    problem: Problem,
    until: float,
    samples: int,
    rtol: float,
    atol: Any,
    progress: Callable[[float], None] | None,
    kept: float,
) -> tuple[Trajectory, Run]:
    """The trajectory, and the run with its steps over at least the last `kept` of time."""
    run, newton = _begin(problem, until, rtol, atol)
    clock, memories = run.clock[0], problem.memories
    delays = (*problem.lags.tolist(), *memories["lower"].tolist(), *memories["reach"].tolist())
    stops = breakpoints(delays, until)
    times, states = np.arange(samples) * until / (samples - 1), np.empty((len(run.state), samples))
    times[-1], states[:, 0] = until, problem.start
    status: Status = "finished"
    mark = 0, 0.0
    while (outcome := advance(run, newton, stops, times, states)) == PAUSED:
        steps, time = int(clock["steps"]), float(clock["time"])
        if progress:
            progress(time / until)
        if steps > mark[0] + 10**6:
            if (until - time) * (steps - mark[0]) > 1e10 * (time - mark[1]):
                status = "stalled"
                break
            mark = steps, time
        if clock["count"] == len(run.starts):
            if kept > problem.reach and run.pieces.size > _MOST_KEPT:
                raise ComputationError(f"at t = {time:.4g} the steps are too many to keep")
            run = with_room(run, kept)
    if outcome == COLLAPSED:
        status = _diagnosis(run, problem)
    if progress and status == "finished":
        progress(1.0)
    return _trajectory(problem, clock, status, times, states), run


def _begin(problem: Problem, until: float, rtol: float, atol: Any) -> tuple[Run, Any]:
    # A state that starts empty takes the size of the smallest that does not.
    sizes = [abs(value) for value in problem.start.tolist()]
    smallest = min(filter(None, sizes), default=1.0)
    scale = np.array([size or smallest for size in sizes])
    atol = np.maximum(1e-6 * rtol * scale if atol is None else atol + 0 * scale, 1e-150)
    constants = problem.constants, problem.history_constants
    run, newton = allocate(problem.start, problem.lags, problem.memories, *constants, atol)
    clock = run.clock[0]
    clock["rtol"] = rtol
    clock["rates"], clock["history"] = problem.program.rates.address, problem.history.address
    clock["proposal"], clock["sample"], clock["stale"] = 1e-6 * until, 1, True
    return run, newton


def _diagnosis(run: Run, problem: Problem) -> Status:
    """Why the step collapsed: a blow-up if a state is growing, and far faster than it ever did."""
    state, size = run.state, np.abs(run.state)
    with np.errstate(all="ignore"):
        growth = run.slopes[0] / state * run.clock[0]["time"]
    runaway = (size > 1e100) | ((growth > 1e6) & (size > 2 * np.abs(problem.start)))
    return "blow-up" if runaway.any() else "undefined"


def _trajectory(
    problem: Problem, clock: Any, status: Status, times: Any, states: Any
) -> Trajectory:
    taken, reached = int(clock["sample"]), float(clock["time"])
    warnings = [*problem.warnings, *[_INEXACT] * bool(clock["inexact"])]
    if status != "finished":
        warnings.append(_STOPS[status].format(reached))
        taken = int(np.isfinite(states[:, :taken]).all(axis=0).cumprod().sum())
    counts = (int(clock[name]) for name in ("steps", "rejected", "evaluations", "implicit_steps"))
    samples = times[:taken], states[:, :taken]
    return Trajectory(problem.names, *samples, status, reached, Statistics(*counts), (*warnings,))
