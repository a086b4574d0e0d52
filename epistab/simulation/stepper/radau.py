"""One step of the three-stage Radau IIA method, for stiff stretches.

Source: Hairer and Wanner, Solving Ordinary Differential Equations II, IV.8. The error is judged
by the collocation polynomial's defect inside the step, because delays read that polynomial.
"""

import math
from typing import Any

import numpy as np

from epistab.simulation.stepper.past import value
from epistab.simulation.stepper.rates import rates_out_of_line, tolerance
from epistab.simulation.stepper.run import Newton, Run, routine

_C = np.array([(4 - math.sqrt(6)) / 10, (4 + math.sqrt(6)) / 10, 1])
_POWERS = np.arange(1, 4)
_MONOMIALS = np.linalg.inv(_C[:, None] ** _POWERS)
_A = np.linalg.inv((_POWERS * _C[:, None] ** (_POWERS - 1)) @ _MONOMIALS)
_PROBE = 0.38  # near the largest defect between the nodes


@routine
def implicit_step(run: Run, newton: Newton) -> float:
    """Try a step, and return its error in tolerances. `run.stage` is left at its end."""
    clock, size = run.clock[0], len(run.state)
    _newton_matrix(run, newton)
    _factor(newton.matrix, newton.pivots)
    clock.work += 9 * size**3
    for s in range(3):
        for i in range(size):
            guess = value(run, clock.count, i, clock.time + _C[s] * clock.step)
            newton.increments[s, i] = guess - run.state[i]
    previous = math.inf
    for _ in range(12):
        change = _iterate(run, newton)
        if change < 0.03:
            return _error(run, newton)
        if not change < 2 * previous:
            break
        previous = change
    return math.inf


@routine
def _newton_matrix(run: Run, newton: Newton) -> None:
    """I - step * (A ⊗ J), with J by forward differences."""
    clock, size = run.clock[0], len(run.state)
    for i in range(size):
        run.stage[i] = run.state[i]
    rates_out_of_line(run, clock.time, run.slopes[0])
    clock.stiffness = 0.0
    for j in range(size):
        allowed, column = tolerance(run, j, 0.0), 0.0
        run.stage[j] += 1.5e-8 * max(abs(run.state[j]), min(run.atol[j] / clock.rtol, 1.0))
        rates_out_of_line(run, clock.time, run.slopes[1])
        for i in range(size):
            difference = run.slopes[1, i] - run.slopes[0, i]
            entry = clock.step * difference / (run.stage[j] - run.state[j])
            column += abs(entry) * allowed / tolerance(run, i, 0.0)
            for r in range(3):
                for s in range(3):
                    identity = 1.0 if i == j and r == s else 0.0
                    newton.matrix[r * size + i, s * size + j] = identity - _A[r, s] * entry
        run.stage[j] = run.state[j]
        clock.stiffness = max(clock.stiffness, column)


@routine
def _iterate(run: Run, newton: Newton) -> float:
    """One simplified Newton step, which also renews the polynomial. Returns its size."""
    clock, size, z = run.clock[0], len(run.state), newton.increments
    for s in range(3):
        for i in range(size):
            run.stage[i] = run.state[i] + z[s, i]
        rates_out_of_line(run, clock.time + _C[s] * clock.step, run.slopes[4 + s])
    for r in range(3):
        for i in range(size):
            newton.residual[r * size + i] = -z[r, i]
            for s in range(3):
                newton.residual[r * size + i] += clock.step * _A[r, s] * run.slopes[4 + s, i]
    _solve(newton.matrix, newton.pivots, newton.residual)
    change = 0.0
    for i in range(size):
        for s in range(3):
            z[s, i] += newton.residual[s * size + i]
            change += (newton.residual[s * size + i] / tolerance(run, i, run.stage[i])) ** 2
        c = run.pieces[clock.count, i]
        for p in range(3):
            row = _MONOMIALS[p]
            c[p + 1] = row[0] * z[0, i] + row[1] * z[1, i] + row[2] * z[2, i]
        c[4] = 0.0
    return math.sqrt(change / (3 * size))


@routine
def _error(run: Run, newton: Newton) -> float:
    """The larger response to the defect: at `_PROBE`, or at the start, where there is no node."""
    clock = run.clock[0]
    time = clock.time + _PROBE * clock.step
    for i in range(len(run.state)):
        run.stage[i] = value(run, clock.count, i, time)
    rates_out_of_line(run, time, run.slopes[1])
    for i in range(len(run.state)):
        run.stage[i] = run.state[i] + newton.increments[2, i]
    inside = _response(run, newton, _PROBE, run.slopes[1])
    at_start = 0.4 * _response(run, newton, 0.0, run.slopes[0])
    return at_start if at_start > inside else inside


@routine
def _response(run: Run, newton: Newton, theta: float, slope: Any) -> float:
    """How far this defect, held over the step, would move the linearised solution."""
    clock, size = run.clock[0], len(run.state)
    for i in range(size):
        c = run.pieces[clock.count, i]
        defect = clock.step * slope[i] - (c[1] + theta * (2 * c[2] + 3 * theta * c[3]))
        for s in range(3):
            newton.residual[s * size + i] = _C[s] * defect
    _solve(newton.matrix, newton.pivots, newton.residual)
    errors = 0.0
    for i in range(size):
        errors += (newton.residual[2 * size + i] / tolerance(run, i, run.stage[i])) ** 2
    return math.sqrt(errors / size)


@routine
def _factor(matrix: Any, pivots: Any) -> None:
    """LU in place, with partial pivoting. numba's own would allocate, and import scipy."""
    size = len(pivots)
    for k in range(size):
        pivots[k] = k
        for i in range(k + 1, size):
            if abs(matrix[i, k]) > abs(matrix[pivots[k], k]):
                pivots[k] = i
        for j in range(size):
            matrix[k, j], matrix[pivots[k], j] = matrix[pivots[k], j], matrix[k, j]
        for i in range(k + 1, size):
            multiple = matrix[i, k] = matrix[i, k] / matrix[k, k]
            if multiple != 0:
                for j in range(k + 1, size):
                    matrix[i, j] -= multiple * matrix[k, j]


@routine
def _solve(matrix: Any, pivots: Any, vector: Any) -> None:
    size = len(pivots)
    for i in range(size):
        vector[i], vector[pivots[i]] = vector[pivots[i]], vector[i]
        for j in range(i):
            vector[i] -= matrix[i, j] * vector[j]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            vector[i] -= matrix[i, j] * vector[j]
        vector[i] /= matrix[i, i]
