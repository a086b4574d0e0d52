"""Distributed delays, by adaptive Gauss-Kronrod quadrature over the past (Piessens et al. 1983).

The cost follows the smoothness of the solution, not the number of steps that the kernel spans.
"""

import math
from typing import Any

import numpy as np

from epistab.simulation.stepper.past import drift, piece_at, read_history, value
from epistab.simulation.stepper.run import PANELS, Run, inlined, routine
from epistab.symbolic.compiling import call

_NODES, _GAUSS = np.zeros(15), np.zeros(15)
_NODES[1::2], _GAUSS[1::2] = np.polynomial.legendre.leggauss(7)
_NODES[8::2] = 0.20778495500789847, 0.5860872354676911, 0.8648644233597691, 0.9914553711208126
_NODES[:7:2] = -_NODES[:7:-2]
_KRONROD = np.linalg.solve(np.polynomial.legendre.legvander(_NODES, 14).T, 2 * np.eye(15)[0])

LEFT, RIGHT, VALUE, SIZE, ERROR = range(5)


@routine
def integral(run: Run, index: int, time: float) -> float:
    """One memory at this time, to `rtol` of the integral of its absolute value."""
    clock, memory, panels = run.clock[0], run.memories[index], run.panels
    count, outermost = _first_panels(run, index, time)
    floor = _floor(run, index)
    while True:
        total, size, error, worst = 0.0, 0.0, 0.0, 0
        for k in range(count):
            total += panels[k, VALUE]
            size += panels[k, SIZE]
            error += panels[k, ERROR]
            worst = k if panels[k, ERROR] > panels[worst, ERROR] else worst
        tolerance = clock.rtol * size + floor
        left, right = panels[worst, LEFT], panels[worst, RIGHT]
        if not error > tolerance or count == PANELS or right - left < 1e-12 * right:
            break
        middle = math.sqrt(left * right) if _is_wide(left, right) else (left + right) / 2
        _panel(run, index, time, worst, left, middle)
        _panel(run, index, time, count, middle, right)
        count += 1
    # The outermost panel has half the decades of the kernel's tail; the rest lies beyond it.
    lost = outermost**2 / size if memory.truncated else 0.0
    memory.missed = 100 * tolerance < error < math.inf or lost > 100 * tolerance
    memory.size = size
    if memory.lump != 0:
        _sample(run, index, time, memory.edges[0])
        total += memory.lump * run.scratch[1]
    return total


@inlined
def _floor(run: Run, index: int) -> float:
    """The states' `atol` in the integral's units. Below it, refining would only chase noise."""
    memory, share = run.memories[index], 1e-3
    for i in range(memory.first, memory.last):
        share = min(share, run.atol[i] / run.peaks[i])
    return share * memory.peak


@inlined
def _first_panels(run: Run, index: int, time: float) -> tuple[Any, float]:
    """Integrate between the edges, with a cut at t = 0, where the solution may jump."""
    memory = run.memories[index]
    count, outermost, cut = np.int64(0), 0.0, time - memory.lower
    for k in range(memory.panels):
        left, right = memory.edges[k], memory.edges[k + 1]
        if left < cut < right:
            _panel(run, index, time, count, left, cut)
            count, left = count + 1, cut
        _panel(run, index, time, count, left, right)
        count, outermost = count + 1, run.panels[count, SIZE]
    return count, outermost


@inlined
def _is_wide(left: float, right: float) -> bool:
    """Whether to integrate in log(age), in which a power is smooth."""
    return left > 0 and right > 8 * left


@routine
def _panel(run: Run, index: int, time: float, row: int, left: float, right: float) -> None:
    memory, wide = run.memories[index], _is_wide(left, right)
    low, high = (math.log(left), math.log(right)) if wide else (left, right)
    kronrod = gauss = size = mass = 0.0
    for k in range(15):
        age, width = (low + high + (high - low) * _NODES[k]) / 2, (high - low) / 2
        if wide:
            age = math.exp(age)
            width *= age
        _sample(run, index, time, age)
        weight, integrand = width * run.scratch[0], run.scratch[1]
        kronrod += _KRONROD[k] * weight * integrand
        gauss += _GAUSS[k] * weight * integrand
        size += _KRONROD[k] * abs(weight * integrand)
        mass += _KRONROD[k] * abs(weight)
    # A brief outbreak could hide between the nodes of a heavy panel that spans many steps.
    newest, last = time - memory.lower, run.clock[0].count
    steps = piece_at(run, newest - left, last) - piece_at(run, newest - right, last)
    coarse = steps > 30 and 12 * mass > memory.mass
    panel = run.panels[row]
    panel[LEFT], panel[RIGHT], panel[VALUE], panel[SIZE] = left, right, kronrod, size
    panel[ERROR] = math.inf if coarse else abs(kronrod - gauss)
    run.clock[0].work += 1000


@inlined
def _sample(run: Run, index: int, time: float, age: float) -> None:
    """Put the density and the integrand, at this age beyond the lower limit, into `scratch`."""
    memory, then = run.memories[index], time - run.memories[index].lower - age
    offset = (len(run.lags) + 1) * len(run.state)
    if then < 0:
        read_history(run, then, offset)
    else:
        piece, short = piece_at(run, then, run.clock[0].count), memory.reach < run.clock[0].step
        for i in range(memory.first, memory.last):
            shift = drift(run, i, time) if short else 0.0
            run.arguments[offset + i] = value(run, piece, i, then) + shift
    for i in range(memory.first, memory.last):
        run.peaks[i] = max(run.peaks[i], abs(run.arguments[offset + i]))
    run.arguments[-1] = age
    call(memory.address, (run.arguments, run.constants, run.scratch))
