"""Linear algebra over rational functions."""

from collections.abc import Mapping, Sequence
from functools import cache

from sympy.utilities.iterables import strongly_connected_components

from epistab.algebra.rational import Rational, total

Matrix = Sequence[Sequence[Rational]]


def determinant(matrix: Matrix) -> Rational:
    """By expansion in minors, which divides by nothing and suits sparse symbolic matrices."""

    @cache
    def minor(columns: tuple[int, ...]) -> Rational:
        if not columns:
            return Rational(1)
        row = matrix[len(matrix) - len(columns)]
        return total(
            (-1) ** k * row[column] * minor(columns[:k] + columns[k + 1 :])
            for k, column in enumerate(columns)
            if row[column]
        )

    return minor(tuple(range(len(matrix))))


def submatrix(matrix: Matrix, indices: Sequence[int]) -> list[list[Rational]]:
    """The principal submatrix on these rows and columns."""
    return [[matrix[i][j] for j in indices] for i in indices]


def irreducible_blocks(matrix: Matrix) -> list[list[int]]:
    """The index sets of the diagonal blocks of a block-triangular form."""
    indices = list(range(len(matrix)))
    edges = [(i, j) for i in indices for j in indices if matrix[i][j]]
    return sorted(sorted(block) for block in strongly_connected_components((indices, edges)))


def hurwitz_determinant(coefficients: Sequence[Rational], order: int) -> Rational:
    """The leading minor of this order of the Hurwitz matrix. Coefficients are by rising power."""
    falling = dict(enumerate(reversed(coefficients)))
    span = range(order)
    return determinant([[falling.get(2 * j - i + 1, Rational(0)) for j in span] for i in span])


def solve(rows: Sequence[Mapping[int, Rational]]) -> dict[int, Rational] | None:
    """A solution of sparse equations sum(row[k] * x[k]) = 0 in which x[-1] = 1, if there is one.

    Unknowns that the equations leave free are 0, and are missing from the result.
    """
    remaining = [{k: entry for k, entry in row.items() if entry} for row in rows]
    eliminated: list[tuple[int, dict[int, Rational]]] = []
    while remaining := [row for row in remaining if row]:
        row = min(remaining, key=lambda row: (len(row), sum(e.size for e in row.values())))
        remaining.remove(row)
        if set(row) == {-1}:
            return None
        pivot = min((k for k in row if k != -1), key=lambda k: row[k].size)
        value = {k: -entry / row[pivot] for k, entry in row.items() if k != pivot}
        eliminated.append((pivot, value))
        remaining = [_substituted(other, pivot, value) for other in remaining]
    solution = {-1: Rational(1)}
    for pivot, value in reversed(eliminated):
        solution[pivot] = total(entry * solution[k] for k, entry in value.items() if k in solution)
    return solution


def _substituted(
    row: dict[int, Rational], pivot: int, value: Mapping[int, Rational]
) -> dict[int, Rational]:
    if pivot not in row:
        return row
    result = {k: entry for k, entry in row.items() if k != pivot}
    for k, entry in value.items():
        result[k] = result.get(k, Rational(0)) + row[pivot] * entry
    return {k: entry for k, entry in result.items() if entry}
