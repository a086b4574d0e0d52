"""Bounds a quantity by moving one variable after another to the end that a fact allows it."""

from collections.abc import Iterator
from dataclasses import dataclass

from epistab.algebra.cell import Cell, Fact
from epistab.algebra.rational import Rational
from epistab.algebra.signs import Signs
from epistab.proof.tactics.sampling import Sample, sign_at

MAXIMUM_EXPANSIONS = 14


@dataclass(frozen=True)
class Estimate:
    """The quantity is the sum of the `changes` and the `rest`.

    `doubt` measures the factors of the changes whose signs are not evident.
    """

    changes: tuple[Rational, ...]
    rest: Rational
    used: frozenset[Fact] = frozenset()
    doubt: int = 0


@dataclass(frozen=True)
class Estimator:
    """For quantities that should have the `wanted` signs on a cell, of which `points` are a sample.

    Only `moving` variables are moved.
    """

    cell: Cell
    wanted: Signs
    points: list[Sample]
    moving: set[int]

    def terms(self, value: Rational) -> list[tuple[list[Rational], bool]]:
        """Ways to take terms away so that each, and what is left, holds at the sampled points,
        with whether all of that is evident. Best first, by how much would remain to be proved."""
        found = {value: Estimate((), value)}
        frontier = [found[value]]
        for _ in range(MAXIMUM_EXPANSIONS):
            frontier.sort(key=self._cost)
            for estimate in self._steps(frontier.pop(0)) if frontier else ():
                if terms := self._evident(estimate):
                    return [(terms, True)]
                if estimate.rest not in found or estimate.doubt < found[estimate.rest].doubt:
                    found[estimate.rest] = estimate
                    frontier.append(estimate)
        better = (
            e for e in found.values() if self.points and self._cost(e) < self._cost(found[value])
        )
        holding = [e for e in better if all(sign_at(e.rest, p) in self.wanted for p in self.points)]
        return [(list(filter(None, e.changes)), False) for e in sorted(holding, key=self._cost)[:2]]

    def _evident(self, estimate: Estimate) -> list[Rational]:
        parts = [*estimate.changes, estimate.rest]
        sure = next((part for part in reversed(parts) if self.cell.sign(part) in self.wanted), None)
        if sure is None or estimate.doubt or self._doubt(estimate.rest):
            return []
        return [part for part in parts if part is not sure and part]

    def _cost(self, estimate: Estimate) -> int:
        return estimate.doubt + self._doubt(estimate.rest)

    def _doubt(self, value: Rational) -> int:
        """The size of the factors with no evident sign. Each state in one makes it much harder."""
        if self.cell.sign(value) in self.wanted | Signs.ZERO:
            return 0
        unsure = (
            f for f, power in value.factored[1] if power % 2 and Signs.NONZERO in self.cell.sign(f)
        )
        return 1 + sum(f.size * 4 ** len(f.variables & self.moving) for f in unsure)

    def _steps(self, estimate: Estimate) -> Iterator[Estimate]:
        weak = self.wanted | Signs.ZERO
        for fact, index, end in self._ends(estimate):
            try:
                rest = estimate.rest.substitute(index, end)
            except ZeroDivisionError:
                continue
            change = estimate.rest - rest
            plausible = all(
                sign_at(part, p) in weak for p in self.points for part in (change, rest)
            )
            if plausible and self.cell.sign(rest.denominator).strict:
                doubt = estimate.doubt + self._doubt(change)
                yield Estimate((*estimate.changes, change), rest, estimate.used | {fact}, doubt)

    def _ends(self, estimate: Estimate) -> Iterator[tuple[Fact, int, Rational]]:
        for fact in self.cell.facts:
            if fact not in estimate.used and fact.signs != Signs.NONZERO:
                for index in sorted(estimate.rest.variables & self.moving):
                    if fact.polynomial.degrees.get(index) == 1:
                        constant, slope = fact.polynomial.coefficients(index)
                        if self.cell.plain_sign(slope).strict:
                            yield fact, index, -constant / slope
