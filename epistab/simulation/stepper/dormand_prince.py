"""One step of Dormand and Prince's 5(4) pair, with its dense output of order 4.

Source: Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I, II.5 and II.6.
"""

import math

import numpy as np

from epistab.simulation.stepper.rates import rates, tolerance
from epistab.simulation.stepper.run import Run, inlined

_C = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
_A = np.zeros((7, 7))
_A[1, :1] = 1 / 5
_A[2, :2] = 3 / 40, 9 / 40
_A[3, :3] = 44 / 45, -56 / 15, 32 / 9
_A[4, :4] = 19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729
_A[5, :5] = 9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656
_A[6, :6] = 35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
_DENSE = np.array([
    -12715105075 / 11282082432, 0, 87487479700 / 32700410799, -10690763975 / 1880347072,
    701980252875 / 199316789632, -1453857185 / 822651844, 69997945 / 29380423,
])  # fmt: skip
_LAST_TWO = _A[6] - _A[5]


@inlined
def explicit_step(run: Run) -> float:
    """Try a step, and return its error in tolerances. `run.stage` is left at its end.

    A step that reads its own polynomial is repeated until that settles.
    """
    clock = run.clock[0]
    for _ in range(8):
        for s in range(1, 7):
            for i in range(len(run.state)):
                total = 0.0
                for j in range(s):
                    total += _A[s, j] * run.slopes[j, i]
                run.stage[i] = run.state[i] + clock.step * total
            rates(run, clock.time + _C[s] * clock.step, run.slopes[s])
        error, change = _conclude(run)
        if not clock.overlap * change > 0.5:
            return error
    return math.inf


@inlined
def _conclude(run: Run) -> tuple[float, float]:
    """Store the step's polynomial. Returns the error, and how far the polynomial moved."""
    clock, size, k = run.clock[0], len(run.state), run.slopes
    errors = change = slope_gap = stage_gap = 0.0
    for i in range(size):
        error = quartic = gap = 0.0
        for j in range(7):
            error += _ERROR[j] * k[j, i]
            quartic += _DENSE[j] * k[j, i]
            gap += _LAST_TWO[j] * k[j, i]
        weight, c = 1 / tolerance(run, i, run.stage[i]), run.pieces[clock.count, i]
        errors += (error * weight) ** 2
        slope_gap += ((k[6, i] - k[5, i]) * weight) ** 2
        stage_gap += (gap * weight) ** 2
        end, middle = c[1] + c[2] + c[3] + c[4], c[1] / 2 + c[2] / 4 + c[3] / 8 + c[4] / 16
        rise, first, last = run.stage[i] - run.state[i], clock.step * k[0, i], clock.step * k[6, i]
        c[1], c[4] = first, clock.step * quartic
        c[2] = 3 * rise - 2 * first - last + c[4]
        c[3] = first + last - 2 * rise - 2 * c[4]
        middle -= c[1] / 2 + c[2] / 4 + c[3] / 8 + c[4] / 16
        change = max(change, weight * max(abs(end - rise), abs(middle)))
    clock.stiffness = math.sqrt(slope_gap / stage_gap)
    return clock.step * math.sqrt(errors / size), change
