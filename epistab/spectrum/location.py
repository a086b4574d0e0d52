"""Finding one block's roots: all those in a box, or the rightmost."""

import math
from contextlib import suppress
from itertools import combinations
from typing import TYPE_CHECKING

from mpmath import mp

from epistab.errors import ComputationError
from epistab.spectrum.characteristic import Characteristic
from epistab.spectrum.factor import Box, Cluster, Factor, TooLong, count, isolate
from epistab.spectrum.pencil import Block

if TYPE_CHECKING:
    from epistab.spectrum.floating.factor import FloatFactor

MOST_ROOTS = 20_000


def estimated_clusters(function: Characteristic, block: Block, box: Box) -> list[Cluster] | None:
    """The roots in and just around the box, in float64; None if that cannot settle them."""
    factor = function.floating(block)
    with suppress(TooLong):
        if counted := _counted(factor, box, function.abscissa):
            return isolate(factor, *counted)
    return None


def enclosed_clusters(
    function: Characteristic, block: Block, box: Box, digits: int, hints: list[Cluster]
) -> list[Cluster] | None:
    """The roots in and just around the box, provably all. Hints only save time."""
    highest = max((hint.multiplicity for hint in hints), default=1) if block.terms else 1
    first = 64 + 4 * digits * highest
    for bits in (first, 3 * first, 12 * first):
        with function.enclosed(block, bits) as factor, suppress(TooLong):
            factor.digits = digits
            factor.budget *= 4 if block.terms else 1
            counted = _counted(factor, Box(*map(mp.mpf, box)), function.abscissa)
            found = counted and (_confirmed(factor, hints, *counted) or isolate(factor, *counted))
            if found is not None:
                return found
        if factor.budget < 0:
            break
    return None


def _counted(factor: Factor, box: Box, abscissa: float) -> tuple[Box, int] | None:
    """A slightly larger box with no root on its edge, and the number of roots in it."""
    width, height = (
        side or box.size or 1.0 for side in (box.right - box.left, box.top - box.bottom)
    )
    for fraction in (0.00137, 0.00419, 0.0173):
        left = max(box.left - fraction * width, box.left - (box.left - abscissa) * 30 * fraction)
        wider = Box(
            left,
            box.right + fraction * width,
            box.bottom - fraction * height,
            box.top + 2 * fraction * height,
        )
        if (number := count(factor, wider)) is not None:
            if number > MOST_ROOTS:
                raise ComputationError(
                    f"the box holds over {MOST_ROOTS} roots: choose a smaller one"
                )
            return wider, number
    return None


def _confirmed(factor: Factor, hints: list[Cluster], box: Box, number: int) -> list[Cluster] | None:
    """Disjoint clusters in the box, near the hints, if they account for all of its roots."""
    found: list[Cluster] = []
    for hint in hints:
        near = Box.around(mp.mpc(hint.centre), 64 * hint.radius + 1e-9 * abs(hint.centre) + 1e-20)
        if cluster := factor.cluster(near, hint.multiplicity):
            found.append(cluster)
        else:
            found += isolate(factor, near, count(factor, near) or 0) or []
    inside = [cluster for cluster in found if box.holds(cluster.centre, -cluster.radius)]
    if sum(cluster.multiplicity for cluster in inside) != number:
        return None
    pairs = combinations(inside, 2)
    return (
        inside
        if all(abs(a.centre - b.centre) > 2 * (a.radius + b.radius) for a, b in pairs)
        else None
    )


def rightmost_root(factor: "FloatFactor", abscissa: float) -> complex | None:
    """The root right of `abscissa` whose real part is largest, to about 1e-9 of its modulus.

    Counts right of vertical lines bracket that real part, and each line suggests a root near it.
    The search ends when a line just right of the best root has nothing beyond it.
    """
    poles = {p: -(factor.winding(Box.around(p, 1e-6 * abs(p))) or 0) for p in factor.poles}
    best: complex | None = None
    low, high, line, tolerance = -math.inf, factor.radius(0.0), 0.0, 1e-9
    stride = 1 / factor.longest_lag if factor.longest_lag else high
    tried = False
    for _ in range(400):
        beyond = _count_right_of(factor, line, poles)
        for root in factor.nearby_roots():
            if root.real > abscissa and (best is None or root.real > best.real):
                best = root
        low, high = (low, line) if beyond == 0 else (line, high)
        tolerance *= 10 if beyond is None and tolerance < 1e-3 else 1
        edge = -math.inf if best is None else best.real + tolerance * (abs(best) + 1e-9 * stride)
        if high <= edge:
            break
        leftmost = max(high - max(stride, abs(high) / 4), (high + abscissa) / 2)
        # Trying only the best root's line would crawl along a dense chain of roots.
        tried = not tried and edge > (leftmost if low == -math.inf else low)
        line = edge if tried else leftmost if low == -math.inf else (low + high) / 2
        if line in (low, high) or line - abscissa < 1e-9 * abs(line):
            break
    return best


def _count_right_of(factor: "FloatFactor", line: float, poles: dict[complex, int]) -> float | None:
    try:
        winding = factor.winding_right_of(line)
    except TooLong:
        return math.inf
    orders = sum(order for pole, order in poles.items() if pole.real > line)
    return None if winding is None else winding + orders
