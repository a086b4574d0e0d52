"""The loop that chooses each step's width and method, and samples the solution."""

import math
from typing import Any

from epistab.simulation.stepper.dormand_prince import explicit_step
from epistab.simulation.stepper.past import piece_at, value
from epistab.simulation.stepper.radau import implicit_step
from epistab.simulation.stepper.rates import rates_out_of_line
from epistab.simulation.stepper.run import COLLAPSED, FINISHED, PAUSED, Newton, Run, inlined
from epistab.symbolic.compiling import jit

_WORK_BETWEEN_PAUSES = 50_000_000
_PIECES_A_STEP = 24


@jit(_nrt=False, no_cfunc_wrapper=True)
def advance(run: Run, newton: Newton, breakpoints: Any, times: Any, samples: Any) -> int:
    """Step through the breakpoints to the last one, or until it is time to pause.

    It pauses when the store of pieces is full, and often enough for Python to see Ctrl-C.
    """
    clock, growth = run.clock[0], 10.0
    clock.work = 0
    while clock.breakpoint < len(breakpoints):
        if clock.count == len(run.starts) or clock.work > _WORK_BETWEEN_PAUSES:
            return PAUSED
        if clock.proposal < 1e-15 * clock.time + 1e-200:
            return COLLAPSED
        goal, step = breakpoints[clock.breakpoint], min(clock.proposal, _longest_step(run))
        lands = clock.time + 1.01 * step >= goal
        end = goal if lands else clock.time + step
        _prepare(run, end - clock.time)
        error = implicit_step(run, newton) if clock.implicit else explicit_step(run)
        factor = 0.9 * error ** (-0.25 if clock.implicit else -0.2)
        if not error <= 1:
            clock.proposal = min(clock.step, clock.proposal) * (factor if factor > 0.2 else 0.2)
            clock.rejected, growth = clock.rejected + 1, 1.0
            continue
        proposal, growth = clock.step * min(factor, growth), 10.0
        clock.proposal = max(proposal, clock.proposal) if lands else proposal
        _accept(run, end, times, samples)
        _choose_method(run, breakpoints[-1])
        if lands:
            clock.breakpoint, clock.stale = clock.breakpoint + 1, True
    return FINISHED


@inlined
def _longest_step(run: Run) -> float:
    """No step may pass over many earlier ones through a delay, or it could miss an outbreak."""
    clock, end = run.clock[0], math.inf
    for j in range(len(run.lags)):
        end = min(end, _echo(run, run.cursors[j], run.lags[j]))
    for j in range(len(run.memories)):
        for age in (run.memories[j].lower, run.memories[j].reach):
            end = min(end, _echo(run, piece_at(run, clock.time - age, clock.count - 1), age))
    return max(end - clock.time, 1e-12 * clock.time)


@inlined
def _echo(run: Run, piece: int, age: float) -> float:
    later = piece + _PIECES_A_STEP
    return run.starts[later] + age if later < run.clock[0].count else math.inf


@inlined
def _prepare(run: Run, step: float) -> None:
    """Set up a trial step, with a first guess at its polynomial."""
    clock = run.clock[0]
    clock.step, clock.overlap = step, 0.0
    run.starts[clock.count], run.scales[clock.count] = clock.time, 1 / step
    for lag in run.lags:
        if lag < step:
            clock.overlap = max(clock.overlap, min(4 * lag / step, 1.0))
    for j in range(len(run.memories)):
        if run.memories[j].lower < step:
            clock.overlap = max(clock.overlap, min(4 * run.memories[j].reach / step, 1.0))
    for i in range(len(run.state)):
        c = run.pieces[clock.count, i]
        c[0], c[1], c[2], c[3], c[4] = run.state[i], 0.0, 0.0, 0.0, 0.0
        run.stage[i] = run.state[i]
    if clock.stale:
        rates_out_of_line(run, clock.time, run.slopes[0])
        clock.stale = False
    if clock.count > 0 and (clock.overlap > 0 or clock.implicit):
        _extrapolate(run)


@inlined
def _extrapolate(run: Run) -> None:
    """Continue the last piece, unless it is too short to say anything of this one."""
    clock = run.clock[0]
    ratio = clock.step * run.scales[clock.count - 1]
    for i in range(len(run.state) if ratio < 11 else 0):
        old, c = run.pieces[clock.count - 1, i], run.pieces[clock.count, i]
        c[1] = ratio * (old[1] + 2 * old[2] + 3 * old[3] + 4 * old[4])
        c[2] = ratio**2 * (old[2] + 3 * old[3] + 6 * old[4])
        c[3] = ratio**3 * (old[3] + 4 * old[4])
        c[4] = ratio**4 * old[4]


@inlined
def _accept(run: Run, end: float, times: Any, samples: Any) -> None:
    clock = run.clock[0]
    while clock.sample < len(times) and times[clock.sample] <= end:
        for i in range(len(run.state)):
            samples[i, clock.sample] = value(run, clock.count, i, times[clock.sample])
        clock.sample += 1
    for i in range(len(run.state)):
        run.state[i], run.slopes[0, i] = run.stage[i], run.slopes[6, i]
    for j in range(len(run.memories)):
        memory = run.memories[j]
        memory.peak, clock.inexact = max(memory.peak, memory.size), clock.inexact or memory.missed
    clock.time, clock.count, clock.steps = end, clock.count + 1, clock.steps + 1
    clock.implicit_steps += clock.implicit


@inlined
def _choose_method(run: Run, until: float) -> None:
    """Go implicit while stability, not accuracy, limits a long run of explicit steps."""
    clock = run.clock[0]
    if clock.implicit:
        favours_other = clock.stiffness < 0.5
    else:
        far = until - clock.time > 1000 * len(run.state) * clock.step
        favours_other = far and 1 < clock.stiffness < math.inf
    clock.votes = clock.votes + 1 if favours_other else max(clock.votes - 1, 0)
    if clock.votes == 15:
        clock.implicit, clock.votes, clock.stale = not clock.implicit, 0, True
