"""Where a density has its mass: the panels from which the quadrature of a memory starts."""

import math
from functools import partial
from typing import Any

import numpy as np

from epistab.errors import InputError
from epistab.simulation.program import Program
from epistab.simulation.stepper.run import MEMORY
from epistab.symbolic.compiling import call, jit

_UNBOUNDED = np.geomspace(1e-40, 1e40, 2**15)
_BOUNDED = np.concatenate([np.geomspace(1e-30, 0.01, 2**12), np.linspace(0.01, 1, 2**12)[1:-1]])
_HEADS = np.array([1e-12, 1e-4, 0.5])
_TAILS = np.array([1e-4, 1e-9, 1e-15, 1e-30])


def describe_memories(program: Program, constants: Any, limits: Any) -> Any:
    """The stepper's record of each memory. An infinite range stops 1e-30 short of its mass."""
    memories = np.zeros(len(program.integrands), MEMORY)
    for k, integrand in enumerate(program.integrands):
        memory, lower, length = memories[k], limits[2 * k], limits[2 * k + 1] - limits[2 * k]
        address = integrand.function.address
        density = partial(_tabulate, address, np.ones(program.width), constants)
        if length == 0 or (integrand.flat and length < math.inf):
            edges, lump = [0.0, length][: 1 + bool(length)], 0.0
            mass = length and length * abs(density(np.ones(1))[0])
        else:
            edges, lump, mass = _edges(density, length)
        memory["address"], (memory["first"], memory["last"]) = address, integrand.span
        memory["lower"], memory["reach"] = lower, lower + edges[-1]
        memory["lump"], memory["mass"], memory["truncated"] = lump, mass, length == math.inf
        memory["panels"], memory["edges"][: len(edges)] = len(edges) - 1, edges
    return memories


def _edges(density: Any, length: float) -> tuple[list[float], float, float]:
    """The edges, the mass below the first, and the whole mass of the absolute value."""
    ages = _UNBOUNDED if length == math.inf else length * _BOUNDED
    heights = np.abs(density(ages))
    heights[~np.isfinite(heights)] = 0  # far out, a power overflows where its exponential is 0
    masses = heights * np.gradient(ages)
    heads, tails, mass = masses.cumsum(), masses[::-1].cumsum()[::-1], masses.sum()
    if mass == 0:
        return [0.0, min(length, 1.0)], 0.0, 0.0
    if length < math.inf and heights.max() < 100 * heights.min():
        return [0.0, length], 0.0, mass
    last = np.flatnonzero(masses)[-1]
    inner = [*heads.searchsorted(_HEADS * mass), *(-tails).searchsorted(-_TAILS * mass)]
    cuts = ages[np.minimum(inner, min(last + 1, len(ages) - 1))]
    overflows = not np.isfinite(density(ages[last + 1 : last + 2])).all() or last + 1 == len(ages)
    if length == math.inf and overflows and not masses[last] < 1e-15 * mass:
        raise _divergent("its tail")
    # Below this age the solution is constant to rounding, for all the weight that it has there.
    first = ages[max((heads * ages).searchsorted(1e-16 * mass * cuts[3]) - 1, 0)]
    lump = _lump(density, first)
    cuts = cuts[cuts > first] if lump else cuts[cuts > 1e-3 * cuts[2]]
    ends = [length] if length < math.inf else []
    return sorted({first if lump else 0.0, *cuts, *ends}), lump, mass


def _lump(density: Any, age: float) -> float:
    """The mass below a tiny age, where the density is a power. 0 if that power is smooth."""
    near, nearer = density(np.array([age, age / 2]))
    if not near * nearer > 0:
        return 0.0
    power = math.log2(near / nearer)
    if power < -1 + 1e-6:
        raise _divergent("its lower limit")
    return 0.0 if abs(power - round(power)) < 1e-4 else near * age / (power + 1)


def _divergent(where: str) -> InputError:
    cause = f"the weight of a distributed delay has infinite mass, or nearly, in {where}"
    return InputError(cause, "use an integrable density, or change the limits", "equations")


@jit()
def _tabulate(address: int, arguments: Any, constants: Any, ages: Any) -> Any:
    densities, results = np.empty(len(ages)), np.empty(2)
    for k in range(len(ages)):
        arguments[-1] = ages[k]
        call(address, (arguments, constants, results))
        densities[k] = results[0]
    return densities
