"""What is asked of one factor of the characteristic function, in any arithmetic."""

from typing import Any, NamedTuple, Protocol

UNDECIDED = -(2**30)
TOO_LONG = UNDECIDED - 1
"""What compiled code returns in place of None, and of raising `TooLong`."""


class Box(NamedTuple):
    """A closed rectangle of the complex plane, in floats or in mpmath's numbers."""

    left: Any
    right: Any
    bottom: Any
    top: Any

    @classmethod
    def around(cls, z: Any, radius: Any) -> "Box":
        """The square with this centre and half this side."""
        return cls(z.real - radius, z.real + radius, z.imag - radius, z.imag + radius)

    @property
    def centre(self) -> Any:
        """The middle."""
        return (self.left + self.right) / 2 + 1j * (self.bottom + self.top) / 2

    @property
    def size(self) -> Any:
        """The longer side."""
        return max(self.right - self.left, self.top - self.bottom)

    def holds(self, z: Any, margin: Any = 0) -> bool:
        """Whether the point lies in the box, widened by the margin."""
        return bool(
            self.left - margin <= z.real <= self.right + margin
            and self.bottom - margin <= z.imag <= self.top + margin
        )

    def halves(self, fraction: float) -> tuple["Box", "Box"]:
        """The two parts of a cut across the longer side."""
        if self.right - self.left > self.top - self.bottom:
            cut = self.left + fraction * (self.right - self.left)
            return self._replace(right=cut), self._replace(left=cut)
        cut = self.bottom + fraction * (self.top - self.bottom)
        return self._replace(top=cut), self._replace(bottom=cut)


class Cluster(NamedTuple):
    """`multiplicity` roots lie within `radius` of `centre` in each coordinate."""

    centre: Any
    radius: Any
    multiplicity: int


class TooLong(Exception):
    """A contour needs more steps than its budget allows."""


class Factor(Protocol):
    """A meromorphic function that is real on the real axis. None always means undecided."""

    poles: dict[complex, int]
    """A bound on the order of each pole. Any excess is counted as roots that lie on the pole."""

    def winding(self, box: Box) -> int | None:
        """Roots less poles inside the box. Decided only if none lies on its edge."""

    def winding_right_of(self, abscissa: float) -> int | None:
        """Roots less poles right of a vertical line. Decided only if none lies on it."""

    def cluster(self, box: Box, count: int) -> Cluster | None:
        """A tiny cluster of `count` roots inside the box, if Newton's method leads to one."""

    def unresolved(self, box: Box, count: int) -> Cluster | None:
        """The last word on the `count` roots of a box that no cut will part."""


def count(factor: Factor, box: Box) -> int | None:
    """The number of roots in the box, with multiplicity."""
    margins = ((pole, 1e-15 * abs(pole)) for pole in factor.poles)
    if any(box.holds(pole, margin) != box.holds(pole, -margin) for pole, margin in margins):
        return None  # a pole's place is rounded, so its side of the edge is in doubt
    winding = factor.winding(box)
    inside = sum(order for pole, order in factor.poles.items() if box.holds(pole))
    return None if winding is None else winding + inside


def isolate(factor: Factor, box: Box, number: int) -> list[Cluster] | None:
    """The `number` roots in the box, by bisection until Newton's method takes over."""
    found, waiting = [], [(box, number)]
    while waiting:
        box, number = waiting.pop()
        if number == 0:
            continue
        pole = next((pole for pole in factor.poles if box.holds(pole)), None)
        if pole is not None and box.size < 1e-11 * abs(pole):
            found.append(Cluster(pole, box.size, number))
            continue
        cluster = factor.cluster(box, number) if pole is None else None
        parts = None if cluster else _parted(factor, box, number)
        if parts:
            waiting += parts
        elif cluster := cluster or factor.unresolved(box, number):
            found.append(cluster)
        else:
            return None
    return found


def _parted(factor: Factor, box: Box, number: int) -> list[tuple[Box, int]] | None:
    # Roots are drawn to round numbers and to the middle, so no cut is made there.
    for fraction in (0.4871, 0.5813, 0.3659):
        first, second = box.halves(fraction)
        inside = count(factor, first) if first != box != second else None
        if inside is not None and 0 <= inside <= number:
            return [(first, inside), (second, number - inside)]
    return None
