"""Telling what happens at a change."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from epistab.continuation.changes import JUMP, Change
from epistab.continuation.critical import Critical, Cycle, Kind
from epistab.continuation.family import ABSENT, Family, Sample
from epistab.continuation.normal_form import Expansion, Mode
from epistab.spectrum.factor import Box, TooLong, count, isolate
from epistab.symbolic.totals import conserved_totals


def classify(family: Family, change: Change, room: float) -> Critical | None:
    """The critical value, with no other within `room`. None if a root only touches the axis."""
    before, after = change
    counts = [None if side.unstable == ABSENT else side.unstable for side in change]
    present = after if counts[0] is None else before
    value = change.value
    state = dict(zip(family.equilibrium.model.state_names, present.state.tolist(), strict=True))
    critical = Critical(value, "switch", counts[0], counts[1], state)
    scale = min(room, abs(value)) if abs(value) > 1e-8 * room else room
    if None in counts or family.distance(before.state, after.state) > JUMP:
        sides = ((side, sign) for side, sign in zip(change, (-1, 1), strict=True))
        kinds = [
            _end(family, side, sign * scale) for side, sign in sides if side.unstable != ABSENT
        ]
        ends = [kind for kind in kinds if kind != "boundary" or None in counts]
        return replace(critical, kind=ends[0] if ends else "switch")
    if before.unstable == after.unstable:
        return None
    roots = _roots_on_axis(family, change)
    frequencies = tuple(sorted({root.imag for root in roots if root.imag}))
    if not frequencies:
        return replace(critical, kind=_real_crossing(family, before) if roots else "switch")
    if len(roots) > 1:
        real = any(not root.imag for root in roots)
        kind: Kind = "zero-hopf" if real else "double-hopf"
        return replace(critical, kind=kind, frequencies=frequencies)
    velocity = _velocity(family, before, roots[0], 1e-5 * scale)
    cycle = _cycle(family, before, frequencies[0], velocity) if velocity else None
    return replace(critical, kind="hopf", frequencies=frequencies, velocity=velocity, cycle=cycle)


def _end(family: Family, last: Sample, inward: float) -> Kind:
    """How a branch ends, from the powers of the distance d by which it moves and a root vanishes.

    They are d^(1/2) and d^(1/2) at a fold, d and d where it meets another equilibrium, and d^(1/2)
    and d at a pitchfork.
    """
    samples = [last]
    for distance in (1e-8, 1e-6, 1e-4):
        samples.append(family.sample(last.point + distance * inward, samples[-1]))
    _, near, middle, far = samples
    if ABSENT in (near.unstable, middle.unstable, far.unstable):
        return "boundary"
    moves = [
        (abs(a.state - b.state) / family.scales).max() for a, b in ((near, middle), (middle, far))
    ]
    steepness = [family.factor(sample).steepness() for sample in (near, middle)]
    with np.errstate(all="ignore"):
        motion = np.log(moves[1] / moves[0]) / math.log(100)
        vanishing = np.log(np.divide(steepness[0], steepness[1])) / math.log(100)
    if motion < 0.1:
        return "escape"
    if not vanishing > 0.2:
        return "boundary"
    return "fold" if vanishing < 0.75 else "pitchfork" if motion < 0.75 else "transcritical"


def _roots_on_axis(family: Family, change: Change) -> list[complex]:
    """Those in the upper half-plane, each as often as its multiplicity."""
    crossing = abs(change.after.unstable - change.before.unstable)
    factor = family.factor(change.before)
    root = factor.root_near(change.before.nearest)
    if crossing == 2 and root and abs(root.real) < 1e-8 * root.imag:
        return [root]
    height = factor.radius(0.0)
    width = 1e-7 * min(height, 1 / (factor.longest_lag or 1 / height))
    if crossing == 1:
        return [0j] if not factor.steepness() * width < 1 else []
    strip = Box(-width, 1.3 * width, -2 * width, height)
    with suppress(TooLong):
        clusters = isolate(factor, strip, count(factor, strip) or 0) or []
        roots = [complex(0, c.centre.imag) for c in clusters for _ in range(c.multiplicity)]
        return [root if root.imag > 2 * width else 0j for root in roots]
    return []


def _real_crossing(family: Family, sample: Sample) -> Kind:
    """A branch that goes on through a zero root meets another, symmetrically at a pitchfork."""
    if conserved_totals(family.program.system):
        return "transcritical"
    with suppress(np.linalg.LinAlgError, ArithmeticError, ValueError), np.errstate(all="ignore"):
        expansion = Expansion(family, sample)
        p, q = expansion.eigenvectors(0j, 1.0)
        mode = Mode(q, 0j)
        quadratic, cubic = (abs(p @ expansion.form(*[mode] * order)) for order in (2, 3))
        if quadratic < 1e-12 * cubic * (abs(q) @ family.scales):
            return "pitchfork"
    return "transcritical"


def _velocity(family: Family, sample: Sample, root: complex, step: float) -> complex | None:
    roots = []
    for offset in (-step, step):
        side = family.sample(sample.point + offset, sample)
        roots.append(None if side.unstable == ABSENT else family.factor(side).root_near(root))
    return None if roots[0] is None or roots[1] is None else (roots[1] - roots[0]) / (2 * step)


def _cycle(family: Family, sample: Sample, omega: float, velocity: complex) -> Cycle | None:
    try:
        with np.errstate(all="ignore"):
            cubic, size, vector = Expansion(family, sample).cubic(omega)
    except (np.linalg.LinAlgError, ArithmeticError, ValueError):
        return None  # a resonance, or a right-hand side that is not smooth enough
    if not abs(cubic.real) > 1e-7 * size:
        return None
    square = -velocity.real / cubic.real
    swings = (2 * abs(vector) * math.sqrt(abs(square))).tolist()
    amplitudes = dict(zip(family.equilibrium.model.state_names, swings, strict=True))
    detuning = velocity.imag + cubic.imag * square
    return Cycle(cubic.real / omega, 1 if square > 0 else -1, amplitudes, detuning)
