"""Safe steps for an expanded determinant: the compiled twin of `enclosed.quasipolynomial`."""

import math

from epistab.spectrum.floating.tables import Tables, kernel
from epistab.spectrum.floating.transforms import bound, evaluate, modulus, reciprocal

ROUNDING = 4e-15
"""The error allowed for, as a fraction of the sizes of what is added up."""


@kernel
def expand(table: Tables) -> None:
    """Set `coefficients` from `entries`."""
    coefficients, terms = table.coefficients, table.terms
    for m in range(coefficients.shape[1]):
        for k in range(coefficients.shape[2]):
            coefficients[0, m, k] = coefficients[1, m, k] = 0.0
    for i in range(len(terms)):
        value, size = float(terms[i, 0]), abs(float(terms[i, 0]))
        for place in range(3, terms.shape[1]):
            entry = terms[i, place]
            if entry < 0:
                break
            value *= table.entries[0, entry]
            size *= table.entries[1, entry]
        coefficients[0, terms[i, 2], terms[i, 1]] += value
        coefficients[1, terms[i, 2], terms[i, 1]] += size


@kernel
def polynomial_is_dominated(table: Tables, radius: float) -> bool:
    """Whether |f(z) / z**degree - 1| < 1 beyond the radius, given `bounds` there."""
    return _majorants(table, radius)[0] < 1.9 * radius**table.degree


@kernel
def polynomial_probe(
    table: Tables, z: complex, direction: complex, reach: float
) -> tuple[complex, complex, float]:
    """f(z), its logarithmic derivative, and a safe step of at most `reach`, or else zero."""
    value, derivative, noise = _value(table, z)
    size, rate = modulus(value), derivative * reciprocal(value)
    if reach == 0.0 or not size > 8.0 * noise:
        return value, rate, 0.0
    slope, doubt, steepness = rate * direction, 2.0 * noise / size, modulus(rate)
    step = 0.0
    for _ in range(100):
        end = z + direction * reach
        bound(table, z, end, 0.0)
        _, drift, curvature, delayed = _majorants(table, max(modulus(z), modulus(end)))
        margin = table.scratch[0] - delayed - 2.0 * noise
        step = min(reach, 0.95 * margin / drift) if margin > 0.0 else 0.0
        trial, least, curvature = reach, max(step, reach / 17.0), curvature / (0.9 * size)
        while trial > least:
            ahead = 1.0 + slope * trial
            room = ahead.imag * ahead.imag + (ahead.real * ahead.real if ahead.real > 0.0 else 0.0)
            need = curvature * trial * trial + doubt * (1.0 + trial * steepness)
            if room > need * need:
                step = trial
                break
            trial *= 0.8
        if step >= reach / 16.0:
            break
        reach /= 16.0
    return value, rate, step


@kernel
def _value(table: Tables, z: complex) -> tuple[complex, complex, float]:
    """f(z), its derivative and its rounding error. Each polynomial's modulus goes to `scratch`."""
    evaluate(table, z)
    coefficients, values, radius = table.coefficients, table.values, modulus(z)
    value, derivative, noise = 0j, 0j, 0.0
    for m in range(len(table.products)):
        p, dp, size = 0j, 0j, 0.0
        for degree in range(table.degree, -1, -1):
            p, dp = p * z + coefficients[0, m, degree], dp * z + p
            size = size * radius + coefficients[1, m, degree]
        k, dk = complex(1.0), 0j
        for j in range(table.products.shape[1]):
            for _ in range(table.products[m, j]):
                k, dk = k * values[j, 0], dk * values[j, 0] + k * values[j, 1]
        table.scratch[m] = modulus(p)
        value += p * k
        derivative += dp * k + p * dk
        noise += size * (abs(k.real) + abs(k.imag) + radius * (abs(dk.real) + abs(dk.imag)))
    return value, derivative, ROUNDING * noise if math.isfinite(noise) else math.inf


@kernel
def _majorants(table: Tables, radius: float) -> tuple[float, float, float, float]:
    """Bounds on f, on how its polynomials drift, on half its curvature, and on its delayed part."""
    size = drift = curvature = delayed = 0.0
    for m in range(len(table.products)):
        p0 = p1 = p2 = 0.0
        for degree in range(table.degree, -1, -1):
            c = abs(table.coefficients[0, m, degree])
            p0, p1, p2 = p0 * radius + c, p1 * radius + p0, p2 * radius + p1
        k0, k1, k2 = 1.0, 0.0, 0.0
        for j in range(table.products.shape[1]):
            b0, b1, b2 = table.bounds[j, 0], table.bounds[j, 1], table.bounds[j, 2]
            for _ in range(table.products[m, j]):
                k0, k1, k2 = k0 * b0, k1 * b0 + k0 * b1, k2 * b0 + k1 * b1 + k0 * b2
        size += p0 * k0
        drift += p1 * k0
        curvature += p2 * k0 + p1 * k1 + p0 * k2
        delayed += table.scratch[m] * k0 if m else 0.0
    return size, drift, curvature, delayed
