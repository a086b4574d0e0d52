"""Confirming what float64 found, by routes that share nothing with it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from epistab.analysis import CrossCheck, cross_check
from epistab.continuation.critical import Critical
from epistab.continuation.family import UNDECIDED, Family
from epistab.errors import ComputationError, InputError
from epistab.spectrum import stability


class ExactCount(NamedTuple):
    """The number of unstable roots: None with no equilibrium, or else perhaps `UNDECIDED`."""

    unstable: int | None
    certified: bool


def exact_count(family: Family, point: Any) -> ExactCount:
    """The count by exact equilibria and interval arithmetic, at the point read as decimals."""
    try:
        found = family.exact(point)
        if len(found) != 1:
            return ExactCount(UNDECIDED, False) if found else ExactCount(None, found.complete)
        result = stability(found[0], rightmost=False)
    except (ComputationError, InputError):
        return ExactCount(UNDECIDED, False)
    if result.contour.abscissa:
        return ExactCount(UNDECIDED, False)
    return ExactCount(result.unstable_roots, result.certified)


def certified(family: Family, critical: Critical, room: float) -> Critical:
    """The critical value with the narrowest bracket at whose ends the exact counts agree."""
    value = critical.value
    size = abs(value) if abs(value) > 1e-8 * room else room
    narrowest = max(4e-11 * min(1.0, size), 1e-13 * size)
    for half in (narrowest, 1e3 * narrowest, 1e6 * narrowest):
        low, high = value - min(half, room / 2), value + min(half, room / 2)
        before = exact_count(family, [low])
        if before.unstable == critical.unstable_before:
            after = exact_count(family, [high])
            if after.unstable == critical.unstable_after:
                return replace(
                    critical, certified=before.certified and after.certified, bracket=(low, high)
                )
    return critical


def simulations(
    family: Family, critical: Critical, room: float
) -> Iterator[tuple[float, CrossCheck]]:
    """A simulation on each side that has an equilibrium, far enough off for growth to show."""
    offset = min(room / 4, abs(critical.value) / 10 or room)
    for value in (critical.value - offset, critical.value + offset):
        for point in family.exact([value])[:1]:
            yield value, cross_check(point, stability(point, certify=False).rightmost)
