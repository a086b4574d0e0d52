"""Compiled: follow an equilibrium along a line of parameter values, and count its roots."""

import math
from typing import Any, NamedTuple

from epistab.continuation.program import ABSENT
from epistab.spectrum.factor import TOO_LONG
from epistab.spectrum.floating import tables
from epistab.spectrum.floating.contour import prepare, winding_right_of
from epistab.spectrum.floating.tables import Tables
from epistab.spectrum.floating.transforms import evaluate
from epistab.symbolic.compiling import call

RELATIONS = (">", ">=", "=", "!=")


def kernel(function: Any) -> Any:
    """Compile under a name that holds the counter's digest, so that its cached copy is current."""
    function.__qualname__ += prepare.__qualname__
    return tables.kernel(function)


class Solver(NamedTuple):
    """A model's compiled formulas, by address, with how to read their results, and workspace."""

    pieces: int  # (parameters) -> the fields of each piece
    steady: int  # (state, parameters) -> the equations, then the slopes at `places`
    summands: int  # -> the terms of the entries, which belong to `owners`
    conditions: int  # -> the two sides of each of `tests`, then the quantity to make largest
    places: Any  # [slope] row, column
    owners: Any
    tests: Any  # [test] index in RELATIONS, clause: one test of each clause must hold
    masses: Any  # the transforms whose masses close the parameters
    varied: Any  # the places of the parameters that a point gives
    extreme: bool
    seeds: Any  # [seed, state] starts for Newton's method
    scales: Any  # [state] a typical size
    nonnegative: Any  # [state]
    parameters: Any
    results: Any
    system: Any  # [row] the Jacobian, the residual, and the row's size


@kernel
def follow(solver: Solver, table: Tables, points: Any, hints: Any, found: Any, count: Any) -> None:
    """Set `found[i, :count[i]]` to the equilibria at `points[i]` that meet the conditions.

    Each is carried forwards and backwards for as long as it lasts. Fresh ones are sought from
    the hints and seeds at both ends, wherever one was lost, and at regular intervals.
    """
    for i in range(len(points)):
        _load(solver, table, points[i])
        count[i] = 0
        before = count[i - 1] if i else 0
        for k in range(before):
            count[i] = _add(solver, found[i - 1, k], found[i], count[i], False)
        if count[i] < before or i % (64 if count[i] else 8) == 0 or i == len(points) - 1:
            for k in range(len(hints)):
                count[i] = _add(solver, hints[k], found[i], count[i], False)
            for k in range(len(solver.seeds)):
                count[i] = _add(solver, solver.seeds[k], found[i], count[i], True)
    grew = False
    for i in range(len(points) - 2, -1, -1):
        known = count[i]
        if grew or count[i + 1] > known:
            _load(solver, table, points[i])
            for k in range(count[i + 1]):
                count[i] = _add(solver, found[i + 1, k], found[i], count[i], False)
        grew = count[i] > known
    for i in range(len(points) if solver.extreme else 0):
        if count[i] > 1:
            _load(solver, table, points[i])
            _keep_extreme(solver, found[i], count[i])
            count[i] = 1


@kernel
def count_roots(
    solver: Solver, table: Tables, points: Any, states: Any, counts: Any, nearest: Any
) -> None:
    """Set each count that is not `ABSENT`, and guess the least damped root. Stop if too long."""
    for i in range(len(points)):
        if counts[i] != ABSENT:
            linearise(solver, table, points[i], states[i])
            counts[i] = winding_right_of(table, 0.0)
            nearest[i] = table.nearest[1]
            if counts[i] == TOO_LONG:
                return


@kernel
def linearise(solver: Solver, table: Tables, point: Any, state: Any) -> None:
    """Set the table to the characteristic function at an equilibrium."""
    _load(solver, table, point)
    call(solver.summands, (state, solver.parameters, solver.results))
    for entry in range(table.entries.shape[1]):
        table.entries[0, entry] = table.entries[1, entry] = 0.0
    for k in range(len(solver.owners)):
        table.entries[0, solver.owners[k]] += solver.results[k]
        table.entries[1, solver.owners[k]] += abs(solver.results[k])
    prepare(table)


@kernel
def _load(solver: Solver, table: Tables, point: Any) -> None:
    for k in range(len(point)):
        solver.parameters[solver.varied[k]] = point[k]
    call(solver.pieces, (solver.parameters, table.pieces))
    if len(solver.masses):
        evaluate(table, 0j)
    for k in range(len(solver.masses)):
        solver.parameters[k - len(solver.masses)] = table.values[solver.masses[k], 0].real


@kernel
def _add(solver: Solver, start: Any, found: Any, count: int, damped: bool) -> int:
    """Add the equilibrium that this start leads to, if it is wanted and new. The new count."""
    if count == len(found):
        return count
    x = found[count]
    for j in range(len(x)):
        x[j] = start[j]
    if not (_newton(solver, x, damped) and _meets(solver, x)):
        return count
    for k in range(count):
        same = True
        for j in range(len(x)):
            same &= abs(x[j] - found[k, j]) <= 1e-6 * abs(x[j]) + 1e-11 * solver.scales[j]
        if same:
            return count
    return count + 1


@kernel
def _newton(solver: Solver, x: Any, damped: bool) -> bool:
    """Whether x converges. A damped step keeps positive states positive."""
    size, system, results, scales = len(x), solver.system, solver.results, solver.scales
    for _ in range(60):
        call(solver.steady, (x, solver.parameters, results))
        for row in range(size):
            for column in range(size + 2):
                system[row, column] = results[row] if column == size else 0.0
        for k in range(len(solver.places)):
            row, column = solver.places[k, 0], solver.places[k, 1]
            system[row, column] = results[size + k]
            system[row, size + 1] += abs(results[size + k] * x[column])
        # The residual ends an ill-conditioned iteration, whose steps never become small.
        rounded = True
        for row in range(size):
            if not math.isfinite(results[row] + system[row, size + 1]):
                return False
            rounded &= abs(results[row]) <= 3e-16 * system[row, size + 1]
        if rounded:
            return True
        _solve(system)
        settled = True
        for j in range(size):
            step = system[j, size]
            settled &= abs(step) <= 1e-9 * abs(x[j]) + 1e-15 * scales[j]
            x[j] = x[j] / 16 if damped and solver.nonnegative[j] and step > x[j] else x[j] - step
            x[j] = 0.0 if abs(x[j]) < 1e-14 * scales[j] else x[j]
        if settled:
            return True
    return False


@kernel
def _solve(system: Any) -> None:
    """Gauss's elimination, pivoting on rows scaled by their last column, into the one before."""
    size = len(system)
    for k in range(size):
        best, largest = k, 0.0
        for row in range(k, size):
            weight = abs(system[row, k]) / (system[row, size + 1] + 1e-200)
            if weight > largest:
                best, largest = row, weight
        for column in range(k, size + 2 if best != k else 0):
            system[k, column], system[best, column] = system[best, column], system[k, column]
        # At a threshold a pivot may vanish along with its residual.
        system[k, k] = 1.0 / system[k, k] if largest else 1e30
        for row in range(k + 1, size):
            factor = system[row, k] * system[k, k]
            for column in range(k + 1, size + 1 if factor else 0):
                system[row, column] -= factor * system[k, column]
    for k in range(size - 1, -1, -1):
        for column in range(k + 1, size):
            system[k, size] -= system[k, column] * system[column, size]
        system[k, size] *= system[k, k]


@kernel
def _meets(solver: Solver, x: Any) -> bool:
    call(solver.conditions, (x, solver.parameters, solver.results))
    holds = False
    for k in range(len(solver.tests)):
        left, right, relation = solver.results[2 * k], solver.results[2 * k + 1], solver.tests[k, 0]
        gap, size = left - right, abs(left) + abs(right)
        if relation < 2:
            holds |= gap > 1e-14 * size if relation == 0 else gap >= -1e-14 * size
        else:
            holds |= (abs(gap) <= 1e-9 * size) == (relation == 2)
        if k + 1 == len(solver.tests) or solver.tests[k + 1, 1] != solver.tests[k, 1]:
            if not holds:
                return False
            holds = False
    return True


@kernel
def _keep_extreme(solver: Solver, found: Any, count: int) -> None:
    best = -math.inf
    for k in range(count):
        call(solver.conditions, (found[k], solver.parameters, solver.results))
        if solver.results[2 * len(solver.tests)] > best:
            best = solver.results[2 * len(solver.tests)]
            for j in range(found.shape[1]):
                found[0, j] = found[k, j]
