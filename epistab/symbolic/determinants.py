"""Determinants of matrices of formulas, in polynomial arithmetic and within a size limit."""

from collections.abc import Sequence

import sympy as sp

from epistab.symbolic.polynomials import Polynomial, Quotient, Unsettled, product
from epistab.symbolic.ring import Ring

_BUDGET = 400_000


def blocks(matrix: sp.Matrix) -> list[list[int]]:
    """The indices of each diagonal block of the block-triangular form."""
    return sorted(map(sorted, matrix.strongly_connected_components()))


def determinant(ring: Ring, matrix: sp.Matrix) -> Quotient:
    """The determinant, not in lowest terms. Raises `Unsettled` if it is too large."""
    rows, scale = [], ring.one
    for row in matrix.tolist():
        entries, common = [ring.quotient(entry) for entry in row], ring.one
        for _, bottom in entries:
            common = product(common, bottom / common.gcd(bottom))
        rows.append([product(top, common / bottom) for top, bottom in entries])
        scale = product(scale, common)
    return _expanded(rows, ring.one), scale


def _expanded(rows: Sequence[Sequence[Polynomial]], one: Polynomial) -> Polynomial:
    """Laplace's expansion, row by row. Each minor is kept under the bit mask of its columns."""
    minors, spent = {0: one}, 0
    for row in rows:
        larger: dict[int, Polynomial] = {}
        for columns, minor in minors.items():
            for j, entry in enumerate(row):
                if entry.is_zero() or columns >> j & 1:
                    continue
                term = product(minor, entry) * (-1) ** (columns >> j).bit_count()
                larger[columns | 1 << j] = larger.get(columns | 1 << j, 0) + term
                spent += len(term) + 20
                if spent > _BUDGET:
                    raise Unsettled("the determinant is too large to write out")
        minors = larger
    return sum(minors.values(), one * 0)
