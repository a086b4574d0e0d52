"""An expanded determinant: polynomials in z times products of transforms, in mpmath.iv."""

import math
from collections.abc import Sequence
from typing import Any

from mpmath import iv, mp

from epistab.spectrum.enclosed.contour import EnclosedFactor, lower, middle, segment, upper
from epistab.spectrum.enclosed.transforms import Region, Series, majorant, taylor, times
from epistab.spectrum.factor import Cluster
from epistab.spectrum.pencil import Block
from epistab.spectrum.pieces import Piece

HIGHEST_ORDER = 10


class QuasiPolynomial(EnclosedFactor):
    """f(z) = P(z) + the sum of Q(z) K(z), where each K is a product of transforms."""

    def __init__(
        self,
        block: Block,
        entries: Sequence[Any],
        transforms: Sequence[Sequence[Piece]],
        poles: dict[complex, int],
    ) -> None:
        self.degree, self.poles, self.budget = block.degree, poles, 4000
        polynomials: dict[tuple[int, ...], list[Any]] = {(): []}
        for term in block.terms or ():
            row = polynomials.setdefault(term.transforms, [])
            row += [iv.zero] * (term.degree + 1 - len(row))
            row[term.degree] += math.prod(
                (entries[index] for index in term.entries), start=term.multiple
            )
        self.products, self.polynomials = list(polynomials), list(polynomials.values())
        self.moduli = [[abs(c).b for c in row] for row in self.polynomials]
        self.transforms = {j: transforms[j] for product in self.products for j in product}
        self.order = 2

    def probe(self, z: Any, direction: complex, reach: Any) -> tuple[Any, Any]:
        """An enclosure of f(z), and a safe step of at most `reach`: zero if there is none."""
        parts = [_shifted(row, z, self.order) for row in self.polynomials]
        series = self._combined(parts, self._at(z, self.order))
        size = abs(series[0])
        if not lower(size) > 0.9 * upper(size) or reach == 0:
            return series[0], mp.zero
        slope = series[1] / series[0] * iv.mpc(direction.real, direction.imag)
        sizes = [abs(part[0]) for part in parts]
        higher = [abs(coefficient) / size for coefficient in series[2:]]
        for _ in range(2000):
            rows, bounds = self._bounds(segment(z, direction, reach), self.order + 1)
            step = _dominated_step(sizes, rows, self._sizes(bounds), reach)
            remainder = self._combined(rows, bounds)[-1] / size
            step = max(step, _taylor_step(slope, [*higher, remainder], step, reach))
            if step >= reach / 16:
                break
            reach /= 16  # the bounds were taken over too long a stretch to be sharp
        self._adapt(step * upper(abs(slope)), step == reach)
        return series[0], step

    def is_dominated(self, region: Region) -> bool:
        """Whether |f(z) / z**degree - 1| < 1 throughout the region."""
        if self.polynomials[0][self.degree :] != [1]:
            return False
        bounds = {j: majorant(pieces, region, 1) for j, pieces in self.transforms.items()}
        rows = [_shifted(row, region.beyond, 1) for row in self.moduli]
        return bool((self._combined(rows, bounds)[0] / region.beyond**self.degree).b < 1.9)

    def correction(self, z: Any, multiplicity: int) -> Any:
        """Newton's step for the derivative in which a root of this multiplicity is simple."""
        if multiplicity > HIGHEST_ORDER:
            return None
        *_, value, slope = map(middle, self._series(z, multiplicity + 1))
        return value / (multiplicity * slope) if slope else None

    def isolates(self, cluster: Cluster) -> bool:
        """Rouché's theorem, against the one term of the Taylor series that dominates the circle."""
        centre, radius, order = cluster.centre, iv.mpf(cluster.radius), cluster.multiplicity
        terms = [abs(c) * radius**k for k, c in enumerate(self._series(centre, order + 1))]
        span = radius * iv.mpf([-1, 1])
        square = Region(iv.mpf(centre.real) + span, iv.mpf(centre.imag) + span)
        remainder = self._combined(*self._bounds(square, order + 2))[-1] * radius ** (order + 1)
        return bool((terms[-1] - sum(terms[:-1]) - remainder).a > 0)

    def _series(self, centre: Any, length: int) -> Series:
        z = iv.mpc(centre.real, centre.imag)
        parts = [_shifted(row, z, length) for row in self.polynomials]
        return self._combined(parts, self._at(z, length))

    def _at(self, z: Any, length: int) -> dict[int, Series]:
        return {j: taylor(pieces, z, length) for j, pieces in self.transforms.items()}

    def _bounds(self, region: Region, length: int) -> tuple[list[Series], dict[int, Series]]:
        """Majorants over the region of each polynomial and of each transform."""
        farthest = abs(iv.mpc(region.real, region.imag)).b
        return (
            [_shifted(row, farthest, length) for row in self.moduli],
            {j: majorant(pieces, region, length) for j, pieces in self.transforms.items()},
        )

    def _sizes(self, bounds: dict[int, Series]) -> list[Any]:
        return [math.prod((bounds[j][0] for j in p), start=iv.one) for p in self.products]

    def _combined(self, parts: Sequence[Series], transforms: dict[int, Series]) -> Series:
        total = parts[0]
        for product, part in zip(self.products[1:], parts[1:], strict=True):
            for j in product:
                part = times(part, transforms[j])
            total = [a + b for a, b in zip(total, part, strict=True)]
        return total

    def _adapt(self, progress: Any, unhindered: bool) -> None:
        """Short steps mean cancellation or a multiple root nearby, which more terms capture."""
        if progress < 0.05 and not unhindered:
            self.order = min(self.order + 1, HIGHEST_ORDER)
        elif progress > 0.5:
            self.order = max(self.order - 1, 2)


def _shifted(coefficients: Sequence[Any], z: Any, length: int) -> Series:
    """The first Taylor coefficients of a polynomial at z, by Horner's scheme."""
    row, series = list(coefficients), []
    for _ in range(length):
        for k in range(len(row) - 2, -1, -1):
            row[k] = z * row[k + 1] + row[k]
        series.append(row.pop(0) if row else iv.zero)
    return series


def _dominated_step(
    sizes: Sequence[Any], rows: Sequence[Series], transforms: Sequence[Any], reach: Any
) -> Any:
    """A step over which f stays in a disc about P(z) that excludes zero, however the K turn."""
    delayed = (q * k for q, k in zip(sizes[1:], transforms[1:], strict=True))
    margin = lower(sizes[0] - sum(delayed, iv.zero))
    if not margin > 0:
        return mp.zero
    drift = upper(sum((row[1] * k for row, k in zip(rows, transforms, strict=True)), iv.zero))
    return min(reach, 0.95 * margin / drift) if drift else reach


def _taylor_step(slope: Any, higher: Sequence[Any], least: Any, reach: Any) -> Any:
    """A step h at which 1 + h slope is further from the cut than the higher terms can move it.

    A line through 0 then parts both 1 and the disc about 1 + h slope from the negative axis.
    The distance from that line less the higher terms is concave in the step, so it is positive
    for every shorter step too.
    """
    # The step is sought in floats, as a fraction of the reach, and then checked in intervals.
    rough = complex(middle(slope) * reach)
    weights = [float(upper(term) * reach**k) for k, term in enumerate(higher, 2)]
    fraction, smallest = 1.0, max(float(least / reach), 1 / 17)
    while fraction > smallest:
        end = 1 + fraction * rough
        room = math.hypot(max(end.real, 0), end.imag)
        if 0.9 * room > sum(weight * fraction**k for k, weight in enumerate(weights, 2)):
            h = iv.mpf(step := reach * fraction)
            end = slope * h + iv.one
            room = abs(end) if lower(end.real) > 0 else abs(end.imag)
            if 0.95 * lower(room) > upper(h * h * _shifted(higher, h, 1)[0]):
                return step
        fraction *= 0.85
    return mp.zero
