"""Exact rational points of a cell."""

import math
import random
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import islice, pairwise
from typing import Any

from flint import fmpq, fmpq_mpoly_ctx, fmpq_poly

from epistab.algebra.cell import Cell, Fact
from epistab.algebra.rational import Rational
from epistab.algebra.signs import Signs

Sample = dict[int, fmpq]
SPREADS = (0.5, 1.0, 1.5, 2.5, 5.0)
"""Decades on either side of 1, taken in turn."""
TIGHTNESS = 0.2
"""The chance that a hypothesis is drawn nearly tight."""


def magnitude(generator: random.Random, spread: float) -> fmpq:
    """A positive number of two digits, log-uniform over this many decades on either side of 1."""
    size = generator.uniform(-spread, spread)
    decade = math.floor(size) - 1
    return fmpq(round(10 ** (size - decade))) * fmpq(10) ** decade


def draw(cell: Cell, generator: random.Random, spread: float, tightness: float) -> Sample:
    """A value of each free variable, with its signs. The facts may not hold."""
    sample = {}
    for index, signs in enumerate(cell.signs):
        if index not in cell.solved:
            on_boundary = Signs.ZERO in signs and generator.random() < 0.2
            sign = Signs.ZERO if on_boundary else generator.choice(list(signs & Signs.NONZERO))
            # A claim that is nearly true fails only where some hypothesis is nearly tight.
            tight = cell.names[index].startswith("epsilon#") and generator.random() < tightness
            size = magnitude(generator, spread) / (10 ** generator.randrange(2, 6) if tight else 1)
            sample[index] = {Signs.ZERO: fmpq(0), Signs.POSITIVE: size, Signs.NEGATIVE: -size}[sign]
    return sample


def sign_at(value: Rational, sample: Sample) -> Signs:
    """The sign at a point, or none if the value is undefined there."""
    indices, parts = _compact(value)
    numbers = [fmpq(sample[index]) for index in indices] or [fmpq(0)]
    above, below = (part(*numbers) for part in parts)
    return Signs.of(above * below) if below else Signs.NONE


@lru_cache(maxsize=1024)
def _compact(value: Rational) -> tuple[list[int], list[Any]]:
    """Its variables, and its two polynomials in a ring with no others, where FLINT is quicker."""
    indices = sorted(value.variables)
    ring = fmpq_mpoly_ctx.get(("w", len(indices) or 1), "lex")
    inward = {index: position for position, index in enumerate(indices)}
    return indices, [part.project_to_context(ring, inward) for part in (value.top, value.bottom)]


def inside(cell: Cell, sample: Sample) -> bool:
    """Whether the point lies in the cell."""
    signed = all(Signs.of(x) in cell.signs[index] for index, x in sample.items())
    return signed and _meets(cell.facts, sample)


def _meets(facts: Iterable[Fact], sample: Sample) -> bool:
    return all(sign_at(fact.polynomial, sample) in fact.signs for fact in facts)


def samples(
    cell: Cell,
    generator: random.Random,
    tries: int,
    spreads: Sequence[float] = SPREADS,
    tightness: float = TIGHTNESS,
) -> Iterator[Sample]:
    """Points of the cell. A draw that misses a fact is moved along one axis until it meets it."""
    facts = sorted(cell.facts, key=lambda f: (f.signs != Signs.ZERO, max(f.polynomial.variables)))
    for attempt in range(0 if cell.empty else tries):
        sample = draw(cell, generator, spreads[attempt % len(spreads)], tightness)
        for k, fact in enumerate(facts):
            if not _meets([fact], sample):
                axes = sorted(fact.polynomial.variables)
                generator.shuffle(axes)
                lines = (_moves(cell, facts[: k + 1], sample, index) for index in axes[:3])
                if not (options := next(filter(None, lines), None)):
                    break
                sample = generator.choice(options)
        else:
            yield sample


def _moves(cell: Cell, facts: Sequence[Fact], sample: Sample, index: int) -> list[Sample]:
    """Points on one axis through the sample that meet those facts which involve the axis."""
    touching = [fact for fact in facts if index in fact.polynomial.variables]
    line = along(sample, index, [fact.polynomial for fact in touching])
    return [p for p in line if Signs.of(p[index]) in cell.signs[index] and _meets(touching, p)]


def walks(
    cell: Cell, generator: random.Random, axes: Collection[int], known: list[Sample]
) -> list[Sample]:
    """Points of a cell with many facts, its boundary included: those `known` if they still fit,
    or else short walks along these axes."""
    free = set(range(len(cell.names))) - cell.solved.keys()
    if known and all(point.keys() == free and inside(cell, point) for point in known):
        return known
    points, axes = [], sorted(free & {*axes})
    for point in islice(samples(cell, generator, 60), 8):
        points.append(point)
        for index in (generator.choice(axes) for _ in range(4 if axes else 0)):
            points.append(
                point := generator.choice(_moves(cell, cell.facts, point, index) or [point])
            )
    return points


def near_edge(cell: Cell, sample: Sample, generator: random.Random) -> Sample:
    """The point moved along one axis until some inequality is nearly tight, if one can be."""
    edges = [fact.polynomial for fact in cell.facts if fact.signs != Signs.ZERO]
    if not edges:
        return sample
    edge = generator.choice(edges)
    index = generator.choice(sorted(edge.variables))
    beyond = [p[index] for p in along(sample, index, [edge]) if not inside(cell, p)]
    far = max(beyond, key=lambda x: (x * sample[index] > 0, abs(x)), default=sample[index])
    for _ in range(generator.randrange(8, 16) if far != sample[index] else 0):
        middle = sample | {index: simplest_between(*sorted([sample[index], far]))}
        sample, far = (middle, far) if inside(cell, middle) else (sample, middle[index])
    return sample


def along(sample: Sample, index: int, values: Iterable[Rational]) -> list[Sample]:
    """On a line through the point: the values' rational zeros, and a point between each two."""
    others = {k: x for k, x in sample.items() if k != index}
    exact, zeros = set(), {fmpq(0)}
    for value in values:
        line = value.numerator.at(others)
        polynomial = fmpq_poly([c.constant for c in line.coefficients(index)])
        if polynomial.degree() == 1:
            exact.add(-polynomial[0] / polynomial[1])
        elif 1 < polynomial.degree() <= 24:
            exact |= {root for root, _ in polynomial.roots()}
            real = (z.real.mid() for z, _ in polynomial.complex_roots() if z.imag == 0)
            zeros |= {fmpq(m) * fmpq(2) ** int(e) for m, e in (x.man_exp() for x in real)}
    ends = sorted(zeros | exact)
    ends = [2 * ends[0] - 1, *ends, 2 * ends[-1] + 1]
    between = (simplest_between(a, b) for a, b in pairwise(ends))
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
