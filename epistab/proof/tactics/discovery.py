"""Finds a Lyapunov functional, or decomposes a given one, by a linear program.

The unknowns are the weights of the functional's pieces and of the nonnegative terms that must
cancel its derivative. The program is solved at sampled parameters; only its support is kept, and
the weights are then found again as formulas.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq

from epistab.algebra.cell import Cell
from epistab.algebra.linear import solve
from epistab.algebra.rational import Rational
from epistab.algebra.signs import Signs
from epistab.model.statements import derivative
from epistab.proof.checker.functionals import g
from epistab.proof.checker.work import Work
from epistab.proof.tactics.dictionary import Dictionary, Piece
from epistab.proof.tactics.parametrisation import moving_variables
from epistab.proof.tactics.sampling import Sample, magnitude, samples, sign_at
from epistab.proof.tactics.search import Search

PROGRAMS = 16


@dataclass(frozen=True)
class Decomposition:
    """The derivative of the weighted `pieces` is −Σc·g(m) over `volterra`, minus the `others`."""

    pieces: list[tuple[sp.Expr, Piece]]
    volterra: list[tuple[sp.Expr, sp.Expr]]
    others: list[sp.Expr]

    @property
    def arguments(self) -> dict[str, Any]:
        """As the lemmas take it."""
        functional = sp.Add(*(weight * piece.formula for weight, piece in self.pieces))
        return {"functional": functional, "volterra": self.volterra, "others": self.others}


def decompositions(
    search: Search,
    side: Work,
    dictionary: Dictionary,
    quadratic: bool,
    given: sp.Expr | None = None,
    rate: sp.Expr | None = None,
) -> Iterator[Decomposition]:
    """Candidates, with distinct supports. With a `given` functional, or just its `rate`, only the
    nonnegative terms are sought."""
    work = Work(side.context)
    pieces = dictionary.pieces(quadratic) if given is None else [Piece(given)]
    rates = [derivative(piece.formula) for piece in pieces] if rate is None else [rate]
    rates = [dictionary.flows.simplified(work.expanded(formula)) for formula in rates]
    columns = [work.difference(formula, sp.S.Zero, pointwise=True) for formula in rates]
    ratios = {work.value(m): m for m in dictionary.ratios()}
    others = {work.value(term): term for term in dictionary.remainders(quadratic)}
    cell = _of_constants(work)
    constants = [
        *islice(samples(cell, search.random, 40, [0.3, 0.3, 1.0]), 1),
        *samples(cell, search.random, 40),
    ]
    if not constants:
        return
    for first, second in _transfers(search, work, list(ratios), constants[0]):
        ratios.setdefault(second / first, ratios[second] / ratios[first])
        gap = (first - 1) * (second - first) / first
        others.setdefault(
            gap, (ratios[first] - 1) * (ratios[second] - ratios[first]) / ratios[first]
        )
    arguments = [m for value, m in ratios.items() if work.cell.sign(value) == Signs.POSITIVE]
    terms = [
        term
        for value, term in others.items()
        if value and work.cell.sign(value) in Signs.NONNEGATIVE
    ]
    columns += [work.value(formula) for formula in (*map(g, arguments), *terms)]
    columns, moving = _without_constant_logarithms(work, columns)
    infected = [state.name for state in work.model.infected]
    lead = next((k for k, piece in enumerate(pieces) if piece.state in infected), 0)
    start, end = len(pieces), len(pieces) + len(arguments)
    for exact in _solutions(search, columns, moving, lead, constants):
        weights = {k: work.context.formula(w) for k, w in exact.items()}
        yield Decomposition(
            [(w, pieces[k]) for k, w in weights.items() if k < start],
            [(w, arguments[k - start]) for k, w in weights.items() if start <= k < end],
            [w * terms[k - end] for k, w in weights.items() if k >= end],
        )


def _solutions(
    search: Search, columns: list[Rational], moving: list[int], lead: int, constants: list[Sample]
) -> Iterator[dict[int, Rational]]:
    """Weights that cancel the columns, and are nonnegative at every sample.

    A support that serves only some parameters is tried again where it fails, and the columns whose
    weights turned negative cost more from then on. Two such supports may hold one that serves both.
    """
    constants = [{k: x for k, x in sample.items() if k not in moving} for sample in constants]
    sample, costs = constants[0], [1 + search.random.random() for _ in columns]
    previous = None
    for _ in range(PROGRAMS):
        matrix = _matrix(_equations([c.at(sample) for c in columns], moving), len(columns))
        support = _support(matrix, costs, lead)
        if support is None:
            return
        if previous:
            shared = _thinned({*support, *previous[1]}, [matrix, previous[0]], costs, lead)
            support = shared if len(shared) <= len(support) else support
        previous = matrix, support
        exact = _weights([columns[k] for k in support], moving, support.index(lead), sample)
        weights = {k: w for k, w in zip(support, exact, strict=True) if w}
        failures = [
            (k, p) for p in constants for k, w in weights.items() if sign_at(w, p) == Signs.NEGATIVE
        ]
        if weights and not failures:
            yield weights
            return
        for k in {k for k, _ in failures} or support:
            costs[k] *= 2 + 6 * search.random.random()
        failing = [p for _, p in failures] or [search.random.choice(constants)]
        sample = min(failing, key=_spread)


def _spread(sample: Sample) -> float:
    """How far its values are from 1. A linear program is ill-conditioned where they are far."""
    return max((abs(math.log(abs(float(x)))) for x in sample.values() if x), default=0)


def _of_constants(work: Work) -> Cell:
    moving = moving_variables(work.context)
    return replace(
        work.cell,
        facts=tuple(f for f in work.cell.facts if f.polynomial.variables.isdisjoint(moving)),
    )


def _without_constant_logarithms(
    work: Work, columns: list[Rational]
) -> tuple[list[Rational], list[int]]:
    """They cancel when the others do, since every ratio is 1 at the equilibrium."""
    moving, meanings = moving_variables(work.context), enumerate(work.context.meanings.values())
    idle = {
        k: fmpq(0) for k, meaning in meanings if isinstance(meaning, sp.log) and k not in moving
    }
    return [work.cell.current(column).at(idle) for column in columns], sorted(moving)


def _transfers(
    search: Search, work: Work, ratios: list[Rational], sample: Sample
) -> Iterator[tuple[Rational, Rational]]:
    """Pairs in which the first ratio seems always to lie between 1 and the second.

    Then g(second) − g(first) is g(second/first) plus a nonnegative rational term.
    """
    moving = moving_variables(work.context)
    points = [sample | {k: magnitude(search.random, 1.5) for k in moving} for _ in range(40)]
    values = np.array(
        [[float(work.cell.current(m).at(p).constant) for p in points] for m in ratios]
    )
    for i, first in enumerate(ratios):
        between = ((values[i] - 1) * (values - values[i]) >= 0).all(axis=1)
        yield from ((first, ratios[j]) for j in np.flatnonzero(between) if j != i)


def _equations(columns: Sequence[Rational], moving: list[int]) -> list[dict[int, Rational]]:
    """That a combination of the columns vanishes: one row for each monomial in the states."""
    common = Rational(1)
    for column in columns:
        for factor, power in column.denominator.factored[1]:
            if not factor.variables.isdisjoint(moving):
                common *= (common / factor**power).denominator
    rows: dict[tuple[int, ...], dict[int, Rational]] = {}
    used = [k for k in moving if any(k in value.variables for value in (common, *columns))]
    for k, column in enumerate(columns):
        for powers, coefficient in (column * common).collect(used).items():
            rows.setdefault(powers, {})[k] = coefficient
    return list(rows.values())


def _matrix(rows: list[dict[int, Rational]], width: int) -> np.ndarray:
    """In floats, with each row scaled to a largest entry of 1."""
    matrix = np.zeros((len(rows), width))
    for i, row in enumerate(rows):
        matrix[i, list(row)] = [float(entry.constant) for entry in row.values()]
    return matrix / np.abs(matrix).max(axis=1, keepdims=True)


def _support(matrix: np.ndarray, costs: list[float], lead: int) -> tuple[int, ...] | None:
    from scipy.optimize import linprog

    bounds = [(1, 1) if k == lead else (0, None) for k in range(len(costs))]
    zeros = np.zeros(len(matrix))
    found = linprog(costs, A_eq=matrix, b_eq=zeros, bounds=bounds, method="highs-ds")
    return tuple(int(k) for k in np.flatnonzero(found.x > 1e-9)) if found.success else None


def _thinned(
    support: set[int], matrices: list[np.ndarray], costs: list[float], lead: int
) -> tuple[int, ...]:
    """Without the columns, dearest first, that neither linear program needs."""
    from scipy.optimize import nnls

    for k in sorted(support - {lead}, key=lambda k: -costs[k]):
        rest = sorted(support - {k, lead})
        with suppress(RuntimeError):  # The least squares did not converge.
            if rest and all(nnls(m[:, rest], -m[:, lead])[1] < 1e-10 for m in matrices):
                support = support - {k}
    return tuple(sorted(support))


def _weights(
    columns: list[Rational], moving: list[int], lead: int, sample: Sample
) -> list[Rational]:
    """The combination that vanishes identically, from the simplest rows that are independent."""
    rows = sorted(
        _equations(columns, moving), key=lambda row: (len(row), sum(e.size for e in row.values()))
    )
    chosen, basis = list[dict[int, Rational]](), np.zeros((0, len(columns)))
    for row in rows:
        vector = np.array(
            [float(row[k].at(sample).constant) if k in row else 0 for k in range(len(columns))]
        )
        rest = vector - basis.T @ (basis @ vector)
        if np.linalg.norm(rest) > 1e-8 * np.linalg.norm(vector) and len(chosen) < len(columns) - 1:
            basis = np.vstack([basis, rest / np.linalg.norm(rest)])
            chosen.append({-1 if k == lead else k: entry for k, entry in row.items()})
    solution = solve(chosen) or {}
    return [solution.get(-1 if k == lead else k, Rational(0)) for k in range(len(columns))]
