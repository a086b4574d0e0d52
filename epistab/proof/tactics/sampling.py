"""Exact rational points of a cell."""

import math
import random
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from flint import fmpq, fmpq_poly

from epistab.algebra.cell import Cell
from epistab.algebra.rational import Rational
from epistab.algebra.signs import Signs

Sample = dict[int, fmpq]
SPREADS = (0.5, 1.0, 1.5, 2.5, 5.0)
"""Decades on either side of 1, taken in turn."""


def magnitude(generator: random.Random, spread: float) -> fmpq:
    """A positive number of two digits, log-uniform over this many decades on either side of 1."""
    size = generator.uniform(-spread, spread)
    decade = math.floor(size) - 1
    return fmpq(round(10 ** (size - decade))) * fmpq(10) ** decade


def draw(cell: Cell, generator: random.Random, spread: float) -> Sample:
    """A value of each free variable, with its signs. The facts may not hold."""
    sample = {}
    for index, signs in enumerate(cell.signs):
        if index not in cell.solved:
            on_boundary = Signs.ZERO in signs and generator.random() < 0.2
            sign = Signs.ZERO if on_boundary else generator.choice(list(signs & Signs.NONZERO))
            size = magnitude(generator, spread)
            sample[index] = {Signs.ZERO: fmpq(0), Signs.POSITIVE: size, Signs.NEGATIVE: -size}[sign]
    return sample


def sign_at(value: Rational, sample: Sample) -> Signs:
    """The sign at a point, or none if the value is undefined there."""
    try:
        return Signs.of(value.at(sample).constant)
    except ZeroDivisionError:
        return Signs.NONE


def inside(cell: Cell, sample: Sample) -> bool:
    """Whether the point lies in the cell."""
    signed = all(Signs.of(x) in cell.signs[index] for index, x in sample.items())
    return signed and all(sign_at(fact.polynomial, sample) & fact.signs for fact in cell.facts)


def samples(
    cell: Cell, generator: random.Random, tries: int, spreads: Sequence[float] = SPREADS
) -> Iterator[Sample]:
    """Points of the cell. A draw that misses is moved along one axis, to meet a thin set."""
    for attempt in range(0 if cell.empty else tries):
        sample = draw(cell, generator, spreads[attempt % len(spreads)])
        for fact in cell.facts:
            if not sign_at(fact.polynomial, sample) & fact.signs:
                index = generator.choice(sorted(fact.polynomial.variables))
                line = along(sample, index, [f.polynomial for f in cell.facts])
                fitting = [p for p in line if sign_at(fact.polynomial, p) & fact.signs]
                better = [p for p in fitting if inside(cell, p)]
                sample = generator.choice(better or fitting or [sample])
        if inside(cell, sample):
            yield sample


def along(sample: Sample, index: int, values: Iterable[Rational]) -> list[Sample]:
    """On a line through the point: the values' rational zeros, and a point between each two zeros."""
    others = {k: x for k, x in sample.items() if k != index}
    exact, zeros = set(), {fmpq(0)}
    for value in values:
        with suppress(ZeroDivisionError):
            line = value.numerator.at(others)
            polynomial = fmpq_poly([c.constant for c in line.coefficients(index)])
            if 0 < polynomial.degree() <= 24:
                exact |= {root for root, _ in polynomial.roots()}
                real = (z.real.mid() for z, _ in polynomial.complex_roots() if z.imag == 0)
                zeros |= {fmpq(m) * fmpq(2) ** int(e) for m, e in (x.man_exp() for x in real)}
    ends = sorted(zeros)
    ends = [2 * ends[0] - 1, *ends, 2 * ends[-1] + 1]
    between = (simplest_between(a, b) for a, b in zip(ends, ends[1:], strict=False))
    return [others | {index: x} for x in (*sorted(exact), *between)]


def simplest_between(lower: fmpq, upper: fmpq) -> fmpq:
    """A short decimal in the middle half of an interval."""
    width = upper - lower
    unit = fmpq(10) ** math.floor(
        (int(width.p).bit_length() - int(width.q).bit_length() - 3) * 0.30103
    )
    while unit > width / 4:
        unit /= 10
    return ((lower + upper) / 2 / unit).round() * unit
