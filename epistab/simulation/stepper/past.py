"""Reading the solution at an earlier time: from the history, or from the steps' polynomials."""

from epistab.simulation.stepper.run import Run, inlined
from epistab.symbolic.compiling import call


@inlined
def value(run: Run, piece: int, state: int, time: float) -> float:
    """One state on one piece."""
    theta, c = (time - run.starts[piece]) * run.scales[piece], run.pieces[piece, state]
    return c[0] + theta * (c[1] + theta * (c[2] + theta * (c[3] + theta * c[4])))


@inlined
def drift(run: Run, state: int, time: float) -> float:
    """How far the stage is from the trial polynomial.

    A delay shorter than the step adds this to what it reads. As the delay shrinks, the method
    then becomes the one for the ordinary equation, with that equation's steps and stability.
    """
    return run.arguments[state] - value(run, run.clock[0].count, state, time)


@inlined
def read_history(run: Run, time: float, offset: int) -> None:
    """Put the history at this time into the arguments, from `offset` on."""
    run.scratch[0] = min(time, 0.0)
    call(run.clock[0].history, (run.scratch, run.history_constants, run.arguments[offset:]))


@inlined
def piece_near(run: Run, time: float, piece: int) -> int:
    """The piece that holds this time, by walking from a nearby one."""
    while piece < run.clock[0].count and run.starts[piece + 1] <= time:
        piece += 1
    while piece > 0 and run.starts[piece] > time:
        piece -= 1
    return piece


@inlined
def piece_at(run: Run, time: float, last: int) -> int:
    """The piece that holds this time, of those up to `last`, by bisection."""
    low, high = 0, last
    while low < high:
        middle = (low + high + 1) // 2
        if run.starts[middle] <= time:
            low = middle
        else:
            high = middle - 1
    return low
