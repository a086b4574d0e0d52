"""Cancels a polynomial's negative terms by squares and by multiples of facts: a linear program."""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from itertools import islice

import numpy as np
from flint import fmpq

from epistab.algebra.cell import Cell
from epistab.algebra.rational import Rational, monomial, total
from epistab.algebra.signs import Signs

Powers = tuple[tuple[int, int], ...]
MAXIMUM_COLUMNS = 6000


def nonnegative_terms(polynomial: Rational, cell: Cell, strict: bool) -> list[Rational] | None:
    """Terms that are evidently nonnegative and leave an evidently nonnegative remainder.

    The variables must all be nonnegative. The program runs in floats, and its answer is made
    rational and checked exactly.
    """
    terms = _terms(polynomial)
    columns = list(dict.fromkeys(islice(_candidates(terms, cell), MAXIMUM_COLUMNS)))
    wanted = Signs.POSITIVE if strict else Signs.NONNEGATIVE
    weights = _weights(terms, [_terms(column) for column in columns]) if columns else None
    if weights is None:
        return None
    for denominator in (10**2, 10**4, 10**7, 10**10):
        exact = (Fraction(w).limit_denominator(denominator) for w in weights)
        chosen = [
            c * fmpq(w.numerator, w.denominator)
            for c, w in zip(columns, exact, strict=True)
            if w > 0
        ]
        remainder = cell.plain_sign(polynomial - total(chosen))
        if remainder in wanted:
            return chosen
        sure = next((c for c in chosen if cell.sign(c) == Signs.POSITIVE), None)
        if remainder in Signs.NONNEGATIVE and sure is not None:
            return [*(c for c in chosen if c is not sure), polynomial - total(chosen)]
    return None


def _terms(polynomial: Rational) -> dict[Powers, fmpq]:
    return {tuple(powers.items()): coefficient for powers, coefficient in polynomial.terms()}


def _times(first: Powers, second: Powers, times: int = 1) -> Powers | None:
    """first * second**times, unless that has a negative power."""
    powers = Counter(dict(first))
    powers.update({index: times * power for index, power in second})
    return None if min(powers.values(), default=0) < 0 else tuple(sorted((+powers).items()))


def _candidates(terms: dict[Powers, fmpq], cell: Cell) -> Iterator[Rational]:
    negative = [powers for powers, coefficient in terms.items() if coefficient < 0]
    positive = {powers: coefficient for powers, coefficient in terms.items() if coefficient > 0}
    facts = [
        fact.polynomial * side
        for fact in cell.facts
        for side in (1, -1)
        if Signs.of(side) * fact.signs in Signs.NONNEGATIVE
    ]
    facts += [f * g for k, f in enumerate(facts[:8]) for g in facts[k:8] if f.size * g.size < 400]
    wanting = list(negative)
    for _ in range(2):
        found = [
            fact * monomial(dict(multiplier))
            for fact in facts
            for own, coefficient in _terms(fact).items()
            if coefficient < 0
            for powers in wanting[:200]
            if (multiplier := _times(powers, own, -1)) is not None
        ]
        yield from found
        wanting = list(
            dict.fromkeys(
                p for f in found for p, c in _terms(f).items() if c > 0 and p not in positive
            )
        )
    for middle in negative:
        doubled = tuple((index, 2 * power) for index, power in middle)
        for first in positive:
            last = _times(doubled, first, -1)
            if last in positive and first < last:
                ratio = Fraction(float(positive[last] / positive[first]) ** 0.5).limit_denominator(
                    1000
                )
                slopes = {
                    fmpq(1),
                    fmpq(ratio.numerator, ratio.denominator),
                    -terms[middle] / positive[first] / 2,
                }
                a, b, c = (monomial(dict(powers)) for powers in (first, middle, last))
                yield from (a - 2 * slope * b + slope**2 * c for slope in sorted(slopes) if slope)


def _weights(terms: dict[Powers, fmpq], columns: list[dict[Powers, fmpq]]) -> np.ndarray | None:
    """Weights that keep every coefficient of the remainder as far above zero as they can."""
    from scipy.optimize import linprog
    from scipy.sparse import lil_matrix

    rows = {
        p: k for k, p in enumerate(dict.fromkeys(p for part in (terms, *columns) for p in part))
    }
    sizes = np.array([abs(float(terms.get(powers, 0))) for powers in rows])
    scales = np.where(sizes > 0, sizes, 1)
    matrix = lil_matrix((len(rows), len(columns) + 1))
    for j, column in enumerate(columns):
        for powers, coefficient in column.items():
            matrix[rows[powers], j] = float(coefficient) / scales[rows[powers]]
    matrix[:, -1] = (sizes > 0)[:, None]
    limits = np.array([float(terms.get(powers, 0)) for powers in rows]) / scales
    cost = np.append(np.full(len(columns), 1e-9), -1)
    bounds = [(0, None)] * len(columns) + [(0, 0.5)]
    solution = linprog(cost, A_ub=matrix.tocsr(), b_ub=limits, bounds=bounds, method="highs-ds")
    return solution.x[:-1] if solution.success else None
