"""Safe steps for a matrix: the compiled twin of `enclosed.determinant`."""

import math
from typing import Any

from epistab.spectrum.floating.quasipolynomial import ROUNDING
from epistab.spectrum.floating.tables import Tables, kernel
from epistab.spectrum.floating.transforms import bound, evaluate, modulus, reciprocal


@kernel
def balance(table: Tables) -> None:
    """Set `balanced` from `entries`, by Osborne's iteration."""
    cells, scales = table.cells, table.scales
    for i in range(len(scales)):
        scales[i] = 1.0
    for _ in range(8):
        for i in range(len(scales)):
            across = down = 0.0
            for c in range(len(cells)):
                row, column = cells[c, 0], cells[c, 1]
                if (row == i) != (column == i):
                    size = abs(table.entries[0, cells[c, 3]]) * scales[column] / scales[row]
                    across, down = (across + size, down) if row == i else (across, down + size)
            if across > 0.0 and down > 0.0:
                scales[i] *= math.sqrt(across / down)
    for c in range(len(cells)):
        value = cells[c, 4] * table.entries[0, cells[c, 3]]
        table.balanced[c] = value * scales[cells[c, 1]] / scales[cells[c, 0]]


@kernel
def matrix_is_dominated(table: Tables, radius: float) -> bool:
    """Whether the matrix is near its limit beyond the radius, given `bounds` there."""
    cells, squares, count = table.cells, table.scratch, len(table.bounds)
    for j in range(2 * count):
        squares[j] = 0.0
    for c in range(len(cells)):
        dynamic, j = table.dynamic[cells[c, 0]] > 0.0, cells[c, 2] % count
        if dynamic or cells[c, 2] >= 0 or cells[c, 0] != cells[c, 1]:
            squares[2 * j + dynamic] += table.balanced[c] * table.balanced[c]
    rest = 0.0
    for j in range(count):
        conserved = math.sqrt(squares[2 * j]) if j < count - 1 else 0.0
        rest += table.bounds[j, 0] * (math.sqrt(squares[2 * j + 1]) / radius + conserved)
    return rest * (1.0 + math.sqrt(squares[2 * count - 2])) < _limit(table)


@kernel
def matrix_probe(
    table: Tables, z: complex, direction: complex, reach: float
) -> tuple[complex, complex, float]:
    """The phase of f(z), its logarithmic derivative, and a safe step, or else zero."""
    evaluate(table, z)
    cells, inverse, size = table.cells, table.matrices[0], len(table.dynamic)
    for row in range(size):
        for column in range(size):
            inverse[row, column] = z * table.dynamic[row] if row == column else 0j
    for c in range(len(cells)):
        inverse[cells[c, 0], cells[c, 1]] += table.balanced[c] * table.values[cells[c, 2], 0]
    phase = _invert(inverse, table.matrices[1, 0])
    rate, noise, own = 0j, 0.0, 0.0
    for column in range(size):
        rate += table.dynamic[column] * inverse[column, column]
        for row in range(size):
            own += table.dynamic[column] * _square(inverse[row, column])
    for c in range(len(cells)):
        row, column, j = cells[c, 0], cells[c, 1], cells[c, 2]
        rate += inverse[column, row] * table.balanced[c] * table.values[j, 1]
        cancelled = table.entries[1, cells[c, 3]] * table.scales[column] / table.scales[row]
        noise += modulus(inverse[column, row] * table.values[j, 0]) * cancelled
    if reach == 0.0 or not ROUNDING * (noise + modulus(z * rate)) < 0.05:
        return phase, rate, 0.0
    _norms(table)
    own, limit = math.sqrt(own), _limit(table)
    step = min(reach, 0.99 * limit / own)
    for _ in range(300):
        bound(table, z, z + direction * step, 0.0)
        change = step * own
        for j in range(len(table.bounds) - 1):
            change += table.scratch[j] * min(2.0 * table.bounds[j, 0], step * table.bounds[j, 1])
        if change < limit:
            return phase, rate, step
        step *= min(0.9, max(0.05, 0.98 * limit / change))
    return phase, rate, 0.0


@kernel
def _limit(table: Tables) -> float:
    return min(0.5, 2.8 / math.sqrt(len(table.dynamic)))


@kernel
def _square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@kernel
def _norms(table: Tables) -> None:
    """Set `scratch` to the Frobenius norm of the inverse times each transform's matrix."""
    cells, inverse, product = table.cells, table.matrices[0], table.matrices[1]
    size = len(inverse)
    for j in range(len(table.bounds) - 1):
        for row in range(size):
            for column in range(size):
                product[row, column] = 0.0
        for c in range(len(cells)):
            if cells[c, 2] == j:
                for row in range(size):
                    product[row, cells[c, 1]] += inverse[row, cells[c, 0]] * table.balanced[c]
        total = 0.0
        for row in range(size):
            for column in range(size):
                total += _square(product[row, column])
        table.scratch[j] = math.sqrt(total)


@kernel
def _invert(matrix: Any, pivots: Any) -> complex:
    """Invert in place by Gauss and Jordan's elimination, and return the determinant's phase."""
    size, phase = len(matrix), complex(1.0)
    for k in range(size):
        best = k
        for row in range(k + 1, size):
            if _square(matrix[row, k]) > _square(matrix[best, k]):
                best = row
        pivots[k] = best
        for column in range(size):
            matrix[k, column], matrix[best, column] = matrix[best, column], matrix[k, column]
        pivot = matrix[k, k]
        phase *= pivot * ((1.0 if best == k else -1.0) / modulus(pivot))
        scale, matrix[k, k] = reciprocal(pivot), 1.0
        for column in range(size):
            matrix[k, column] *= scale
        for row in range(size):
            factor = matrix[row, k]
            if row != k and factor != 0.0:
                matrix[row, k] = 0.0
                for column in range(size):
                    matrix[row, column] -= factor * matrix[k, column]
    for k in range(size - 1, -1, -1):
        other = int(pivots[k].real)
        for row in range(size):
            matrix[row, k], matrix[row, other] = matrix[row, other], matrix[row, k]
    return phase
