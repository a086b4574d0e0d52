"""The right-hand side, and the norm in which its errors are judged."""

from typing import Any

from epistab.simulation.stepper.past import drift, piece_near, read_history, value
from epistab.simulation.stepper.quadrature import integral
from epistab.simulation.stepper.run import Run, inlined, routine
from epistab.symbolic.compiling import call


@inlined
def rates(run: Run, time: float, slope: Any) -> None:
    """Put the rates at `run.stage`, at a time within the trial step, into `slope`."""
    clock, size = run.clock[0], len(run.state)
    for i in range(size):
        run.arguments[i] = run.stage[i]
    for j in range(len(run.lags)):
        lag, offset = run.lags[j], (j + 1) * size
        # No step straddles t = lag, so its midpoint tells which side of a jump at 0 to read.
        if clock.time + clock.step / 2 < lag:
            read_history(run, time - lag, offset)
            continue
        piece = run.cursors[j] = piece_near(run, time - lag, run.cursors[j])
        for i in range(size):
            run.arguments[offset + i] = value(run, piece, i, time - lag)
        if lag < clock.step:
            for i in range(size):
                run.arguments[offset + i] += drift(run, i, time)
    for j in range(len(run.memories)):
        run.arguments[(len(run.lags) + 2) * size + j] = integral(run, j, time)
    call(clock.rates, (run.arguments, run.constants, slope))
    clock.evaluations += 1
    clock.work += 10 * len(run.arguments)


@routine
def rates_out_of_line(run: Run, time: float, slope: Any) -> None:
    """`rates`, for the callers whose speed does not repay a copy of its code."""
    rates(run, time, slope)


@inlined
def tolerance(run: Run, state: int, new: float) -> float:
    """The error allowed in one state, on a step that takes it to `new`."""
    return run.atol[state] + run.clock[0].rtol * max(abs(run.state[state]), abs(new))
