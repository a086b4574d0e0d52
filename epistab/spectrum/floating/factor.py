"""The compiled counter behind the interface of a factor."""

import math
from collections.abc import Sequence

import numpy as np

from epistab.spectrum.factor import TOO_LONG, UNDECIDED, Box, Cluster, TooLong
from epistab.spectrum.floating import contour
from epistab.spectrum.floating.quasipolynomial import ROUNDING
from epistab.spectrum.floating.tables import Tables, tables
from epistab.spectrum.floating.transforms import evaluate
from epistab.spectrum.pencil import Block
from epistab.spectrum.pieces import Piece


class FloatFactor:
    """A factor in float64."""

    def __init__(self, table: Tables, poles: dict[complex, int]) -> None:
        self.table, self.poles = table, poles

    @classmethod
    def of(
        cls,
        block: Block,
        entries: Sequence[float],
        transforms: Sequence[Sequence[Piece]],
        poles: dict[complex, int],
    ) -> "FloatFactor":
        """The determinant of a block, at these numbers."""
        used = sorted({cell.transform for cell in block.cells} - {-1})
        table = tables(block, [j for j in used for _ in transforms[j]], len(entries))
        table.pieces[:] = np.reshape([piece for j in used for piece in transforms[j]], (-1, 7))
        table.entries[:] = entries, np.abs(entries)
        contour.prepare(table)
        return cls(table, poles)

    def blur(self, error: float) -> None:
        """Leave undecided whatever a relative error of this size in the entries could change."""
        self.table.coefficients[1] *= error / ROUNDING
        self.table.entries[1] *= error / ROUNDING

    def winding(self, box: Box) -> int | None:
        """Roots less poles inside the box."""
        # Steps collapse round a matrix's defective root, which is then best left as a cluster.
        tiny = not len(self.table.terms) and box.size < 1e-2 * abs(box.centre)
        count = contour.winding(self.table, tuple(box), 20_000 if tiny else contour.WORK)
        return None if tiny and count == TOO_LONG else _decided(count)

    def winding_right_of(self, abscissa: float) -> int | None:
        """Roots less poles right of a vertical line."""
        return _decided(contour.winding_right_of(self.table, float(abscissa)))

    def radius(self, abscissa: float) -> float:
        """No root on or right of the line has a modulus as large as this."""
        return contour.radius(self.table, float(abscissa))

    @property
    def longest_lag(self) -> float:
        """The longest finite delay in the factor."""
        ends = (Piece(*row) for row in self.table.pieces.tolist())
        return max((p.lag + (p.length if p.length < math.inf else 0) for p in ends), default=0.0)

    def steepness(self) -> float:
        """|f'(0) / f(0)|, which grows as the reciprocal of a real root that nears zero."""
        rate = contour.probe(self.table, 0j, 1j, 0.0)[1]
        return math.hypot(rate.real, rate.imag)

    def transforms(self, z: complex) -> list[complex]:
        """The value of each delay's transform."""
        evaluate(self.table, complex(z))
        return self.table.values[:-1, 0].tolist()

    def nearby_roots(self) -> list[complex]:
        """The roots, in the upper half-plane, that the last contour came close to."""
        roots = map(self.root_near, self.table.nearest.tolist())
        return [root for root in roots if root is not None]

    def root_near(self, guess: complex) -> complex | None:
        """The root to which Newton's method leads, or its conjugate in the upper half-plane."""
        # A start on the real axis could never leave it.
        start = guess if guess.imag else guess * (1 + 0.01j)
        root, step = contour.newton(self.table, complex(start), 1, math.inf, 100)
        if step == math.inf or step > 1e-4 * abs(root) + 1e-25:
            return None
        blur = 1e-12 * abs(root) + 8 * step
        return complex(root.real, abs(root.imag) if abs(root.imag) > blur else 0)

    def cluster(self, box: Box, count: int) -> Cluster | None:
        """A tiny cluster of `count` roots inside the box, if Newton's method leads to one."""
        if count > 1 and len(self.table.terms):
            return None  # rounding hides a polynomial's multiple root from Newton's method
        root, step = contour.newton(self.table, box.centre, count, box.size, 12)
        found = Cluster(root, 1e-12 * abs(root) + 1e-15 * box.size, count)
        if not (step <= found.radius and box.holds(root)):
            return None
        return (
            found
            if count == 1 or self.winding(Box.around(root, 1e3 * found.radius)) == count
            else None
        )

    def unresolved(self, box: Box, count: int) -> Cluster | None:
        """The mean of the box's roots, from the logarithmic derivative on a circle round it."""
        for ratio in (256, 16, 1):
            radius = ratio * box.size
            if self.winding(Box.around(box.centre, 4 * radius)) == count:
                offsets = radius * np.exp(2j * np.pi * np.arange(32) / 32)
                rates = [contour.probe(self.table, box.centre + w, 1j, 0.0)[1] for w in offsets]
                mean = box.centre + np.mean(offsets**2 * rates) / count
                return Cluster(complex(mean), box.size, count)
        return Cluster(box.centre, box.size, count)


def _decided(count: int) -> int | None:
    if count == TOO_LONG:
        raise TooLong
    return None if count == UNDECIDED else count
