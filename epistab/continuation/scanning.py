"""Sampling a range for the cells in which the count changes, or the equilibrium ends or jumps."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from epistab.continuation.changes import JUMP, Change, bisected, decided, merged
from epistab.continuation.confirmation import exact_count
from epistab.continuation.family import ABSENT, UNDECIDED, Family, Sample
from epistab.continuation.jobs import chunks
from epistab.errors import ComputationError

CELLS = 10_240
"""More than ten thousand, so that a sample falls in any window a ten-thousandth of the range."""
MOST_CHANGES = 2000


class Scan(NamedTuple):
    """The ends of a range, and the cells that need a closer look, in order."""

    first: Sample
    last: Sample
    cells: list[Change]


def scan(family: Family, low: float, high: float, progress: Callable[[float], None]) -> Scan:
    """Follow the equilibrium through every cell, and count its roots as densely as need be."""
    points = np.linspace(low, high, CELLS + 1)[:, None]
    states = family.states(points)
    counts = np.where(np.isnan(states[:, 0]), ABSENT, 0)
    nearest = np.zeros(CELLS + 1, dtype=complex)
    steps = np.pad(np.nan_to_num(family.distance(states[:-1], states[1:])), 1)
    jumps = (steps[1:-1] > 3 * np.maximum(steps[:-2], steps[2:])) & (steps[1:-1] > JUMP)
    breaks = np.flatnonzero(jumps | (np.diff(counts) != 0))

    def sample(i: int) -> Sample:
        return Sample(points[i], states[i], int(counts[i]), nearest[i])

    def counted(i: int) -> Sample:
        counts[i : i + 1], nearest[i : i + 1] = family.counts(points[i : i + 1], states[i : i + 1])
        return sample(i)

    if family.is_cheap:
        visited = np.arange(CELLS + 1)
        for part in chunks(CELLS + 1, 16):
            counts[part], nearest[part] = family.counts(points[part], states[part])
            progress(min(1, part.stop / CELLS))
    else:
        visited = np.array(_adaptive(family, counted, {*breaks, *(breaks + 1)}, progress))
    cells = np.union1d(breaks, visited[:-1][np.diff(counts[visited]) != 0])
    if len(cells) > MOST_CHANGES:
        raise ComputationError(f"the range holds over {MOST_CHANGES} critical values: narrow it")
    return Scan(sample(0), sample(CELLS), [Change(sample(i), sample(i + 1)) for i in cells])


def _adaptive(
    family: Family,
    counted: Callable[[int], Sample],
    required: set[int],
    progress: Callable[[float], None],
) -> list[int]:
    """Where counts are costly, take them only as densely as the roots' nearness to the axis asks.

    A cell is halved if its counts differ, or if the damping of the least damped root or the size of
    the smallest real root changes twofold across it or across a neighbour that is no longer.
    """
    signals: dict[int, list[float]] = {}
    waiting = sorted({*range(0, CELLS + 1, CELLS // 40), *required})
    for round_number in range(12):
        for done, index in enumerate(waiting):
            signals[index] = _signals(family, counted(index))
            progress(1 - (1 - done / len(waiting) / 2) / 2**round_number)
        visited = np.array(sorted(signals))
        widths, moves = np.diff(visited), abs(np.diff([signals[i] for i in visited], axis=0))
        rough = (moves[:, 1:] > np.log(2)).any(axis=1)
        halve = rough | (moves[:, 0] > 0)
        halve[1:] |= rough[:-1] & (widths[:-1] >= widths[1:])
        halve[:-1] |= rough[1:] & (widths[1:] >= widths[:-1])
        waiting = (visited[:-1] + widths // 2)[halve & (widths > 1)].tolist()
    return sorted(signals)


def _signals(family: Family, sample: Sample) -> list[float]:
    if sample.unstable in (ABSENT, UNDECIDED):
        return [sample.unstable, np.nan, np.nan]
    factor = family.factor(sample)
    root = factor.root_near(sample.nearest)
    damping = min(0.1, abs(root.real) / abs(root)) if root else 0.1
    return [sample.unstable, *np.log([damping + 1e-300, factor.steepness() + 1e-300])]


def narrowed(
    family: Family, scanned: Scan, progress: Callable[[float], None]
) -> tuple[list[Change], int]:
    """The changes strictly inside the range, and the count before the first."""
    first, last, cells = scanned
    low, high = first.point[0], last.point[0]
    changes: list[Change] = []
    for k, cell in enumerate(cells):
        changes += bisected(family, *cell, 1e-17 * (high - low))
        progress((k + 1) / len(cells))
    changes = merged(changes, high - low)
    if changes and _is_at_end(family, *changes[0], low, high - low):
        first = changes.pop(0).after
    if changes and _is_at_end(family, changes[-1].after, changes[-1].before, high, high - low):
        last = changes.pop().before
    changes = _with_mpmath(family, [Change(first, first), *changes, Change(last, last)])
    return merged(changes[1:-1], high - low), changes[0].after.unstable


def _with_mpmath(family: Family, changes: list[Change]) -> list[Change]:
    """Search again each stretch that float64 left undecided, if mpmath can decide its middle.

    The first and the last change stand for the ends of the range.
    """
    length, result = changes[-1].value - changes[0].value, changes[:1]
    for change in changes[1:]:
        if change.before.unstable == UNDECIDED:
            start, end = result[-1].before, change.after
            inside = start.point + 0.4871 * (end.point - start.point)  # no round number
            middle = decided(family, family.sample(inside, start, end))
            if middle.unstable != UNDECIDED:
                start, end = decided(family, start), decided(family, end)
                result[-1:] = [Change(start, start)] * (len(result) == 1)
                for half in ((start, middle), (middle, end)):
                    result += bisected(family, *half, 1e-13 * length, exact=True)
                result += [Change(end, end)] * (change is changes[-1])
                continue
        result.append(change)
    return result


def _is_at_end(family: Family, outer: Sample, inner: Sample, end: float, length: float) -> bool:
    """Whether a change only shows that the very end of the range is degenerate."""
    gap = abs(inner.point[0] - end)
    if outer.unstable == ABSENT and 1e-12 < gap / length < 1e-4:
        return exact_count(family, (inner.point + end) / 2).unstable is not None
    return bool(gap <= (1e-6 if outer.unstable == UNDECIDED else 1e-12) * length + 1e-13 * abs(end))
