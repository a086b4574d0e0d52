"""The boundaries of a chart's regions, traced from cell to cell."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from epistab.continuation.changes import Change, bisected, merged
from epistab.continuation.family import ABSENT, UNDECIDED, Family

Label = tuple[Literal["hopf", "threshold"], int]


@dataclass(frozen=True, eq=False)
class Curve:
    """`points[k]` holds the two parameters, on a line of the grid. A loop ends at its start.

    On a Hopf curve a pair of roots crosses the axis at `omega[k]`. On a threshold curve a real root
    does, or the equilibrium ends, and `omega` is zero.
    """

    kind: Literal["hopf", "threshold"]
    points: Any
    omega: Any


def trace(family: Family, axes: Sequence[Any], counts: Any) -> tuple[Curve, ...]:
    """Bisect each edge of the grid whose counts differ, and join crossings that share a cell."""
    counts = _filled(counts)
    crossings: list[tuple[Any, float]] = []
    cells: dict[Label, dict[tuple[int, int], list[int]]] = defaultdict(lambda: defaultdict(list))
    for axis, (di, dj) in enumerate(((1, 0), (0, 1))):
        for i, j in np.argwhere(np.diff(counts, axis=axis)).tolist():
            ends = [axes[0][i], axes[1][j]], [axes[0][i + di], axes[1][j + dj]]
            known = int(counts[i, j]), int(counts[i + di, j + dj])
            for label, point, omega in _crossings(family, ends, known):
                for cell in ((i, j), (i - dj, j - di)):
                    cells[label][cell].append(len(crossings))
                crossings.append((point, omega))
    sizes = np.array([np.ptp(axis) or 1 for axis in axes])
    places = np.array([point / sizes for point, _ in crossings])
    return tuple(
        Curve(kind, *(np.array([crossings[k][part] for k in chain]) for part in (0, 1)))
        for (kind, _), members in sorted(cells.items())
        for chain in _chains(list(members.values()), places)
    )


def _filled(counts: Any) -> Any:
    """An undecided point lies on a curve, so it may be given to the side with the larger count."""
    padded = np.pad(counts, 1, constant_values=UNDECIDED)
    beside = padded[2:, 1:-1], padded[:-2, 1:-1], padded[1:-1, 2:], padded[1:-1, :-2]
    largest = np.max(beside, axis=0)
    return np.where((counts == UNDECIDED) & (largest >= 0), largest, counts)


def _crossings(family: Family, ends: Any, known: Any) -> Iterator[tuple[Label, Any, float]]:
    start = family.sample(ends[0])
    first, last = (
        sample._replace(unstable=count) if sample.unstable == UNDECIDED else sample
        for sample, count in zip((start, family.sample(ends[1], start)), known, strict=True)
    )
    length = abs(last.point - first.point).max()
    changes = list(bisected(family, first, last, (1e-6 if family.is_cheap else 1e-2) * length))
    for change in merged(changes, 1e6 * length):
        point, omega = (change.before.point + change.after.point) / 2, 0.0
        label = _label(change)
        if label and label[0] == "hopf":
            side = change.after if change.before.unstable == UNDECIDED else change.before
            root = family.factor(side).root_near(side.nearest)
            omega = root.imag if root else np.nan
        if label:
            yield label, point, omega


def _label(change: Change) -> Label | None:
    """The kind, and a number that tells neighbouring curves of that kind apart."""
    fewer, more = sorted(side.unstable for side in change)
    if fewer in (more, UNDECIDED):
        return None
    if fewer == ABSENT:
        return "threshold", ABSENT
    return ("threshold", 0) if (more - fewer) % 2 else ("hopf", fewer // 2)


def _chains(cells: list[list[int]], places: Any) -> Iterator[list[int]]:
    """Paths through the crossings. Within a cell the two closest are joined first."""
    neighbours: dict[int, list[int]] = {k: [] for members in cells for k in members}
    for members in cells:
        while len(members) > 1:
            pairs = ((a, b) for a in members for b in members if a < b)
            a, b = min(pairs, key=lambda pair: np.linalg.norm(places[pair[0]] - places[pair[1]]))
            neighbours[a].append(b)
            neighbours[b].append(a)
            members = [k for k in members if k not in (a, b)]
    seen: set[int] = set()
    for start in sorted(neighbours, key=lambda k: len(neighbours[k])):
        chain = [] if start in seen else [start]
        while chain and neighbours[chain[-1]]:
            chain.append(neighbours[chain[-1]].pop())
            neighbours[chain[-1]].remove(chain[-2])
        seen.update(chain)
        if chain:
            yield chain
