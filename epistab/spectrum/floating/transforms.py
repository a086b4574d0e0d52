"""The transforms and their bounds: the compiled twin of `enclosed.transforms`."""

import math

from epistab.spectrum.floating.tables import Tables, kernel


@kernel
def modulus(z: complex) -> float:
    """Quicker than abs. It overflows at 1e154, which leaves a count undecided."""
    return math.sqrt(z.real * z.real + z.imag * z.imag)


@kernel
def reciprocal(z: complex) -> complex:
    """1 / z, which is NaN at zero where numba's division would raise."""
    scale = 1.0 / (z.real * z.real + z.imag * z.imag)
    return complex(z.real * scale, -z.imag * scale)


@kernel
def polar(size: float, angle: float) -> complex:
    """size * exp(i angle)."""
    return complex(size * math.cos(angle), size * math.sin(angle))


@kernel
def evaluate(table: Tables, z: complex) -> None:
    """Set `values` to each transform and its derivative at z."""
    values, pieces = table.values, table.pieces
    for j in range(len(values)):
        values[j, 0] = values[j, 1] = 0.0
    values[-1, 0] = 1.0
    for i in range(len(pieces)):
        lag, rate, power, length = pieces[i, 2], pieces[i, 3], pieces[i, 5], pieces[i, 6]
        front = polar(pieces[i, 0] * math.exp(-z.real * lag), pieces[i, 1] - z.imag * lag)
        s = z + complex(rate, pieces[i, 4])
        if length == 0.0:
            body, slope = complex(1.0 / (power + 1.0)), 0j
        elif length == math.inf:
            angle = -(power + 1.0) * math.atan2(s.imag, s.real)
            body = polar(math.pow(rate / modulus(s), power + 1.0), angle)
            slope = -(power + 1.0) * body * reciprocal(s)
        else:
            body, slope = _moments(power, s * length)
            slope *= -length
        values[table.owners[i], 0] += front * body
        values[table.owners[i], 1] += front * (slope - lag * body)


@kernel
def _moments(power: float, x: complex) -> tuple[complex, complex]:
    """The integrals of v**power and v**(power + 1) against exp(-x v) over [0, 1]."""
    decay = polar(math.exp(-x.real), -x.imag)
    if not modulus(x) < power + 2.0:
        inverse = reciprocal(x)
        lesser = (1.0 - decay) * inverse
        for k in range(1, int(power) + 1):
            lesser = (k * lesser - decay) * inverse
        return lesser, ((power + 1.0) * lesser - decay) * inverse
    total, term, order = 0j, complex(1.0 / (power + 2.0)), power + 2.0
    while abs(term.real) + abs(term.imag) > 1e-18:
        order += 1.0
        total, term = total + term, term * x * (1.0 / order)
    return decay * (1.0 + x * total) * (1.0 / (power + 1.0)), decay * total


@kernel
def bound(table: Tables, start: complex, end: complex, beyond: float) -> None:
    """Set `bounds` over the part of the box with these corners that lies beyond a modulus."""
    bounds, pieces = table.bounds, table.pieces
    for j in range(len(bounds)):
        bounds[j, 0] = bounds[j, 1] = bounds[j, 2] = 0.0
    bounds[-1, 0] = 1.0
    left = min(start.real, end.real)
    for i in range(len(pieces)):
        lag, rate, power, length = pieces[i, 2], pieces[i, 3], pieces[i, 5], pieces[i, 6]
        b0, b1, b2 = 1.0, 0.0, 0.0
        if length != 0.0:
            frequency = pieces[i, 4]
            across = max(0.0, left + rate, -rate - max(start.real, end.real))
            low, high = min(start.imag, end.imag), max(start.imag, end.imag)
            up = max(0.0, low + frequency, -frequency - high)
            distance = max(modulus(complex(across, up)), beyond - abs(rate) - abs(frequency))
            if length == math.inf:
                b0 = math.pow(rate / distance, power + 1.0)
                b1 = b0 * (power + 1.0) / distance
                b2 = b1 * (power + 2.0) / (2.0 * distance)
            else:
                damping, spread = (left + rate) * length, distance * length
                b0 = _moment_bound(power, damping, spread)
                b1 = _moment_bound(power + 1.0, damping, spread) * length
                b2 = _moment_bound(power + 2.0, damping, spread) * length * length / 2.0
        front, j = abs(pieces[i, 0]) * math.exp(-left * lag), table.owners[i]
        bounds[j, 0] += front * b0
        bounds[j, 1] += front * (b1 + lag * b0)
        bounds[j, 2] += front * (b2 + lag * (b1 + lag * b0 / 2.0))


@kernel
def _moment_bound(power: float, damping: float, spread: float) -> float:
    size = min(1.0 / (power + 1.0), 2.0 / spread)
    if damping <= 0.0:
        return size * math.exp(-damping)
    return min(size, math.exp(math.lgamma(power + 1.0) - (power + 1.0) * math.log(damping)))
