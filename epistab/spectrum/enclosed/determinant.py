"""A determinant too long to expand, worked as a matrix in FLINT's ball arithmetic."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import acb_mat
from mpmath import iv, mp

from epistab.algebra.intervals import to_interval
from epistab.spectrum.enclosed.contour import EnclosedFactor, lower, middle, segment, upper
from epistab.spectrum.enclosed.transforms import (
    Region,
    complex_ball,
    complex_interval,
    majorant,
    taylor,
)
from epistab.spectrum.pencil import Block
from epistab.spectrum.pieces import Piece


class Determinant(EnclosedFactor):
    """f(z) = det M(z), with M(z) = z D + C + the sum of K(z) J.

    Along a step M(z + s) = M(z) (1 + E). If the Frobenius norm of E is at most e <= 1/2, Schur's
    inequality bounds the argument of det(1 + E) by 1.05 e sqrt(size), which is kept below pi.
    """

    def __init__(
        self,
        block: Block,
        entries: Sequence[Any],
        transforms: Sequence[Sequence[Piece]],
        poles: dict[complex, int],
    ) -> None:
        self.degree, self.poles, self.budget = block.degree, poles, 4000
        size = len(block.dynamic)
        self.limit = min(0.5, 2.8 / size**0.5)
        scales = _balanced(block, entries)
        self.transforms = {j: transforms[j] for _, _, j, _, _ in block.cells if j >= 0}
        self.matrices = {j: acb_mat(size, size) for j in (-1, *self.transforms)}
        self.squares = {(j, dynamic): iv.zero for j in self.matrices for dynamic in (True, False)}
        for row, column, j, entry, sign in block.cells:
            value = sign * entries[entry] * scales[column] / scales[row]
            self.matrices[j][row, column] = complex_ball(value)
            leading = j < 0 and row == column and not block.dynamic[row]
            self.squares[j, block.dynamic[row]] += (value - leading) ** 2
        self.diagonal = acb_mat(np.diag(block.dynamic).astype(int).tolist())

    def probe(self, z: Any, direction: complex, reach: Any) -> tuple[Any, Any]:
        """An enclosure of f(z), and a safe step of at most `reach`: zero if there is none."""
        matrix = self._matrix({j: taylor(p, z, 1)[0] for j, p in self.transforms.items()}, z)
        value = complex_interval(matrix.det())
        if reach == 0 or not abs(value).a > abs(value).delta * 8:
            return value, mp.zero
        inverse = matrix.inv(nonstop=True)
        own = _norm(inverse * self.diagonal)
        norms = {j: _norm(inverse * self.matrices[j]) for j in self.transforms}

        def change(step: Any) -> Any:
            region = segment(z, direction, step)
            bounds = {j: majorant(pieces, region, 2) for j, pieces in self.transforms.items()}
            moves = (norms[j] * min((2 * b[0]).b, (step * b[1]).b) for j, b in bounds.items())
            return upper(step * own + sum(moves))

        step = min(reach, lower(0.99 * self.limit / own))
        while not (size := change(iv.mpf(step))) < self.limit:
            step *= min(0.9, max(0.05, 0.98 * self.limit / size))
        return value, step

    def is_dominated(self, region: Region) -> bool:
        """Whether M, with its dynamic rows divided by z, is near a limit of determinant 1."""
        sizes = {j: majorant(pieces, region, 1)[0] for j, pieces in self.transforms.items()}
        norm = {key: iv.sqrt(square) for key, square in self.squares.items()}
        rest = norm[-1, True] / region.beyond + sum(
            size * (norm[j, True] / region.beyond + norm[j, False]) for j, size in sizes.items()
        )
        # The limit is 1 + T with T**2 = 0, since a total holds no other total's pivot.
        return bool((rest * (1 + norm[-1, False])).b < self.limit)

    def correction(self, z: Any, multiplicity: int) -> Any:
        """Schröder's step, with the logarithmic derivative from Jacobi's formula."""
        point = iv.mpc(z.real, z.imag)
        series = {j: taylor(pieces, point, 2) for j, pieces in self.transforms.items()}
        matrix = self._matrix({j: k[0] for j, k in series.items()}, point)
        slope = self._matrix({j: k[1] for j, k in series.items()}, iv.one) - self.matrices[-1]
        trace = matrix.mid().solve(slope.mid(), nonstop=True, algorithm="approx").trace()
        if not trace.is_finite():
            return mp.zero
        rate = middle(complex_interval(trace))
        return multiplicity / rate if rate else None

    def _matrix(self, transforms: dict[int, Any], z: Any) -> Any:
        delayed = (self.matrices[j] * complex_ball(value) for j, value in transforms.items())
        return sum(delayed, self.diagonal * complex_ball(z) + self.matrices[-1])


def _balanced(block: Block, entries: Sequence[Any]) -> list[float]:
    """A diagonal similarity that evens out the states' units, and so shortens the norms."""
    from scipy.linalg import matrix_balance

    sizes = np.zeros((len(block.dynamic),) * 2)
    for row, column, _, entry, _ in block.cells:
        sizes[row, column] += float(upper(abs(entries[entry]))) * (row != column)
    return matrix_balance(sizes, permute=False, separate=True)[1][0].tolist()


def _norm(matrix: Any) -> Any:
    """An upper bound on the Frobenius norm."""
    bounds = (entry.abs_upper() for entry in matrix.entries())
    return iv.sqrt(to_interval(sum(bound * bound for bound in bounds)).b)
