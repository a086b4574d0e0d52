"""The argument principle in float64, with the steps of `enclosed.contour`.

Rounding is estimated here, not enclosed. Where it could matter the answer is `UNDECIDED`.
"""

import math

import numpy as np

from epistab.spectrum.factor import TOO_LONG, UNDECIDED
from epistab.spectrum.floating.determinant import balance, matrix_is_dominated, matrix_probe
from epistab.spectrum.floating.quasipolynomial import (
    expand,
    polynomial_is_dominated,
    polynomial_probe,
)
from epistab.spectrum.floating.tables import Tables, kernel
from epistab.spectrum.floating.transforms import bound, modulus, reciprocal

WORK = 20_000_000
"""The budget of one side of a contour, in terms evaluated: a few seconds."""


@kernel
def prepare(table: Tables) -> None:
    """To be called whenever `entries` have changed."""
    if len(table.terms):
        expand(table)
    else:
        balance(table)


@kernel
def probe(
    table: Tables, z: complex, direction: complex, reach: float
) -> tuple[complex, complex, float]:
    """A positive multiple of f(z), its logarithmic derivative, and a safe step."""
    if len(table.terms):
        return polynomial_probe(table, z, direction, reach)
    return matrix_probe(table, z, direction, reach)


@kernel
def winding(table: Tables, box: tuple[float, float, float, float], steps: int) -> int:
    """Roots less poles inside the box, in at most so many steps a side."""
    left, right, bottom, top = box
    corners = complex(left, bottom), complex(right, bottom), complex(right, top), complex(left, top)
    total = 0.0
    for k in range(4):
        turn, _ = _walk(table, corners[k], corners[(k + 1) % 4], steps)
        if not math.isfinite(turn):
            return UNDECIDED if math.isnan(turn) else TOO_LONG
        total += turn
    return round(total / (2.0 * math.pi))


@kernel
def winding_right_of(table: Tables, abscissa: float) -> int:
    """Roots less poles right of a vertical line."""
    height = radius(table, abscissa)
    if height == math.inf:
        return TOO_LONG
    turn, last = _walk(table, complex(abscissa, 0.0), complex(abscissa, height), np.int64(WORK))
    if not math.isfinite(turn):
        return UNDECIDED if math.isnan(turn) else TOO_LONG
    power = table.degree * math.atan2(height, abscissa)
    rest = math.atan2(last.imag, last.real) - power
    return round((power + rest - 2.0 * math.pi * round(rest / (2.0 * math.pi)) - turn) / math.pi)


@kernel
def radius(table: Tables, abscissa: float) -> float:
    """No root on or right of the line has a modulus as large as this."""
    size = 1.0
    while size < 1e100:
        bound(table, complex(abscissa, -math.inf), complex(math.inf, math.inf), size)
        if len(table.terms):
            if polynomial_is_dominated(table, size):
                return size
        elif matrix_is_dominated(table, size):
            return size
        size *= 2.0
    return math.inf


@kernel
def newton(
    table: Tables, z: complex, multiplicity: int, leash: float, iterations: int
) -> tuple[complex, float]:
    """Schröder's iteration within `leash` of its start: the last point, and the last step."""
    start, size = z, math.inf
    for _ in range(iterations):
        value, rate, _ = probe(table, z, 1j, 0.0)
        if value == 0.0 or (len(table.terms) == 0 and math.isnan(value.real)):
            return z, 0.0
        step = multiplicity * reciprocal(rate)
        z, size = z - step, modulus(step)
        if not modulus(z - start) < leash:
            return start, math.inf
        if size <= 1e-14 * modulus(z):
            break
    return z, size


@kernel
def _walk(table: Tables, z: complex, end: complex, steps: int) -> tuple[float, complex]:
    """The change of argument along a side, and the last value. NaN is undecided, inf too long."""
    reach = modulus(end - z)
    direction = complex((end.real - z.real) / reach, (end.imag - z.imag) / reach)
    cost = len(table.pieces) + (len(table.products) if len(table.terms) else len(table.cells) * 4)
    turn, previous, closest, sharpest = 0.0, 0j, 0.0, 0.0
    for index in range(min(steps, WORK // cost)):
        remaining = abs(end.real - z.real) + abs(end.imag - z.imag)
        value, rate, step = probe(table, z, direction, min(reach, remaining))
        if index:
            ratio = value * previous.conjugate()
            turn += math.atan2(ratio.imag, ratio.real)
        steepness = rate.real * rate.real + rate.imag * rate.imag
        guess = z - reciprocal(rate) if steepness < math.inf else z
        if not steepness <= closest:
            closest, table.nearest[0] = steepness, guess
        if index == 0 or not steepness * z.imag * z.imag <= sharpest:
            sharpest, table.nearest[1] = steepness * z.imag * z.imag, guess
        if remaining == 0.0:
            return turn, value
        following = end if step >= remaining else z + direction * step
        if following == z or not step > 0.0:
            return math.nan, value
        z, previous, reach = following, value, (8.0 if step == reach else 2.0) * step
    return math.inf, previous
