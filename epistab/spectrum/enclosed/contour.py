"""The argument principle in interval arithmetic, at mpmath's working precision.

A contour is walked in steps along which f(z) / f(start of the step) provably never meets the
negative real axis or zero. The change of argument over a step is then the principal one, and the
sum of their enclosures encloses the total. That is known to be a whole number of turns, so an
enclosure that holds one whole number gives the count. No quadrature is involved.
"""

from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Any

from mpmath import iv, mp

from epistab.algebra.intervals import Undefined, to_interval
from epistab.spectrum.enclosed.transforms import Region, complex_ball
from epistab.spectrum.factor import Box, Cluster, TooLong


class EnclosedFactor(ABC):
    """A factor whose answers hold for every choice of its coefficients within their intervals."""

    degree: int
    poles: dict[complex, int]
    digits: int = 15
    """A cluster's radius is 10**-digits of its distance from the origin."""
    budget: int
    """The steps that are left, over all contours."""

    @abstractmethod
    def probe(self, z: Any, direction: complex, reach: Any) -> tuple[Any, Any]:
        """An enclosure of f(z), and a safe step of at most `reach`: zero if there is none."""

    @abstractmethod
    def is_dominated(self, region: Region) -> bool:
        """Whether f(z) / z**degree provably avoids zero and the negative axis in the region."""

    @abstractmethod
    def correction(self, z: Any, multiplicity: int) -> Any:
        """A step of Newton's method towards a multiple root; None if there is none to take."""

    def isolates(self, cluster: Cluster) -> bool:
        """Whether the cluster provably holds that many roots."""
        return self.winding(Box.around(cluster.centre, cluster.radius)) == cluster.multiplicity

    def winding(self, box: Box) -> int | None:
        """Roots less poles inside the box. Decided only if none lies on its edge."""
        left, right, bottom, top = map(mp.mpf, box)
        sides = (
            (bottom, 1, left, right),
            (right, 1j, bottom, top),
            (top, -1, -right, -left),
            (left, -1j, -top, -bottom),
        )
        total = iv.zero
        for side in sides:
            if (walked := self._walk(*side)) is None:
                return None
            total += walked[0]
        return _whole(total / (2 * iv.pi))

    def winding_right_of(self, abscissa: float) -> int | None:
        """Roots less poles right of a vertical line. Decided only if none lies on it.

        The contour closes on a circle beyond which z**degree dominates. By symmetry only the
        upper half is walked.
        """
        radius = self.radius(abscissa)
        walked = self._walk(mp.mpf(abscissa), 1j, mp.zero, mp.mpf(radius))
        if walked is None:
            return None
        turn, last = walked
        corner = iv.mpc(abscissa, radius)
        arc = self.degree * _argument(corner) + _argument(last / corner**self.degree)
        return _whole((arc - turn) / iv.pi)

    def radius(self, abscissa: float) -> float:
        """No root on or right of the line has a modulus as large as this."""

        def suffices(radius: float) -> bool:
            half_plane = iv.mpf([abscissa, iv.inf]), iv.mpf([-iv.inf, iv.inf])
            return self.is_dominated(Region(*half_plane, iv.mpf(radius)))

        radius = 1.0
        while not suffices(radius):
            radius *= 1.25 if radius < 3 else 4
            if radius > 1e100:
                raise TooLong
        return radius

    def cluster(self, box: Box, count: int) -> Cluster | None:
        """A tiny cluster of `count` roots inside the box, if Newton's method leads to one."""
        with suppress(Undefined):
            return self._cluster(box, count)
        return None

    def _cluster(self, box: Box, count: int) -> Cluster | None:
        z, tolerance = mp.mpc(box.centre), mp.mpf(10) ** -self.digits
        for _ in range(12):
            step = self.correction(z, count)
            if step is None or not box.holds(z := z - step, box.size / 2):
                return None
            found = Cluster(z, tolerance * max(abs(z), 1e-15) / 4, count)
            if abs(step) < found.radius / 16:
                inside = box.holds(z, -2 * found.radius)
                return found if inside and self.isolates(found) else None
        return None

    def unresolved(self, box: Box, count: int) -> Cluster | None:
        """Nothing is made of a box that no cut will part: the precision must rise."""
        return None

    def _walk(self, fixed: Any, direction: complex, start: Any, end: Any) -> Any:
        """The change of argument from direction * start to direction * end, and the last value.

        The side is parallel to an axis, with its other coordinate `fixed`.
        """
        turn, previous, reach = iv.zero, None, end - start
        while True:
            along = start * (direction.real + direction.imag)
            z = iv.mpc(fixed, along) if direction.imag else iv.mpc(along, fixed)
            reach = min(reach, mp.fsub(end, start, rounding="c"))
            try:
                value, step = self.probe(z, direction, reach)
                turn += 0 if previous is None else _argument(value / previous)
            except Undefined:
                return None
            if start == end:
                return turn, value
            following = min(mp.fadd(start, step, rounding="f"), end)
            if following == start:
                return None
            self.budget -= 1
            if self.budget < 0:
                raise TooLong
            start, previous, reach = following, value, (12 if step == reach else 2) * step


def segment(z: Any, direction: complex, length: Any) -> Region:
    """The points z + s * direction with s from 0 to `length`."""
    span = iv.mpf([0, length])
    return Region(z.real + direction.real * span, z.imag + direction.imag * span)


def upper(interval: Any) -> Any:
    """The upper end as a plain number."""
    return mp.make_mpf(interval._mpi_[1])


def lower(interval: Any) -> Any:
    """The lower end as a plain number."""
    return mp.make_mpf(interval._mpi_[0])


def middle(z: Any) -> Any:
    """The centre of a complex interval as a plain number."""
    return mp.mpc(lower(z.real.mid), lower(z.imag.mid))


def _argument(z: Any) -> Any:
    """The principal argument: all of [-pi, pi] for a rectangle that meets the cut."""
    if 0 in z.imag and not z.real.a > 0:
        return iv.pi * iv.mpf([-1, 1])
    return to_interval(complex_ball(z).arg())


def _whole(turns: Any) -> int | None:
    if not upper(turns.delta) < 1:
        return None
    least, most = mp.ceil(lower(turns)), mp.floor(upper(turns))
    return int(least) if least == most else None
