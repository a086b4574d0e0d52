"""Narrowing down where the count of unstable roots changes, or the equilibrium ends or jumps."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from epistab.continuation.confirmation import exact_count
from epistab.continuation.family import UNDECIDED, Family, Sample

JUMP = 1e-4
"""The least relative move of the equilibrium that can be a jump."""


class Change(NamedTuple):
    """Two samples that differ."""

    before: Sample
    after: Sample

    @property
    def value(self) -> float:
        """The first parameter, midway."""
        return float(self.before.point[0] + self.after.point[0]) / 2


def decided(family: Family, sample: Sample) -> Sample:
    """The sample, counted again in mpmath if float64 could not decide."""
    unstable = exact_count(family, sample.point).unstable if sample.unstable == UNDECIDED else None
    return sample if unstable is None else sample._replace(unstable=unstable)


def bisected(
    family: Family, before: Sample, after: Sample, tolerance: float, exact: bool = False
) -> Iterator[Change]:
    """The changes between two samples, in order, each narrowed to the tolerance or to rounding.

    With `exact`, what float64 cannot decide goes to mpmath.
    """
    waiting, budget = [(before, after, 0.0)], 4000
    while waiting:
        before, after, whole = waiting.pop()
        # A jump stays whole in one half, where a smooth move is shared between the two.
        move = family.distance(before.state, after.state)
        if before.unstable == after.unstable and not move > max(0.8 * whole, JUMP):
            continue
        width, budget = abs(after.point - before.point).max(), budget - 1
        if width <= tolerance + 1e-14 * abs(before.point).max() or budget < 0:
            yield Change(before, after)
            continue
        middle = family.sample((before.point + after.point) / 2, before, after)
        middle = decided(family, middle) if exact else middle
        whole = 0.0 if np.isnan(move) else move
        waiting += [(middle, after, whole), (before, middle, whole)]


def merged(changes: list[Change], length: float) -> list[Change]:
    """The changes, with those joined that only rounding parts, on a range of this length."""
    joined: list[Change] = []
    for change in changes:
        gap = abs(change.before.point - joined[-1].after.point).max() if joined else np.inf
        size = min(length, abs(change.before.point).max() + 1e-4 * length)
        if gap <= (1e-6 if change.before.unstable == UNDECIDED else 1e-10) * size:
            change = Change(joined.pop().before, change.after)
        joined.append(change)
    return joined
