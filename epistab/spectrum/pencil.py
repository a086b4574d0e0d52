"""The shape of a characteristic matrix, apart from the numbers in it."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

from epistab.model.kernels import Weight
from epistab.model.system import System
from epistab.symbolic.linearisation import Z, characteristic_matrix
from epistab.symbolic.terms import joined_powers

MOST_TERMS = 4000
"""A determinant with more terms than this is never expanded."""

Minors = dict[tuple[int, int, tuple[int, ...], tuple[int, ...]], int]
"""The multiple of each product, keyed by the columns used as bits and the rest of a `Term`."""


class Cell(NamedTuple):
    """sign * entry * transform, added at (row, column). Transform -1 is the constant 1."""

    row: int
    column: int
    transform: int
    entry: int
    sign: int


class Term(NamedTuple):
    """multiple * z**degree * the product of some transforms and some entries, given by index."""

    multiple: int
    degree: int
    transforms: tuple[int, ...]
    entries: tuple[int, ...]


@dataclass(frozen=True)
class Block:
    """The matrix z diag(dynamic) + cells. A row that is not dynamic holds a conserved total."""

    dynamic: tuple[bool, ...]
    cells: tuple[Cell, ...]

    @property
    def degree(self) -> int:
        """The determinant tends to z**degree, far out in any right half-plane."""
        return sum(self.dynamic)

    @cached_property
    def terms(self) -> tuple[Term, ...] | None:
        """The determinant, by Laplace's expansion with shared minors; None if it is too long."""
        rows: list[list[tuple[int, Term]]] = [
            [(row, Term(1, 1, (), ()))] if dynamic else []
            for row, dynamic in enumerate(self.dynamic)
        ]
        for row, column, transform, entry, sign in self.cells:
            rows[row].append((column, Term(sign, 0, (transform,) * (transform >= 0), (entry,))))
        minors: Minors = {(0, 0, (), ()): 1}
        for index, factors in enumerate(rows):
            later = sum({1 << column for row in rows[index + 1 :] for column, _ in row})
            needed = (1 << len(rows)) - 1 & ~later
            larger: Minors = defaultdict(int)
            for (used, degree, transforms, entries), count in minors.items():
                for column, factor in factors:
                    if used >> column & 1 or needed & ~(used | 1 << column):
                        continue
                    larger[
                        used | 1 << column,
                        degree + factor.degree,
                        tuple(sorted(transforms + factor.transforms)),
                        tuple(sorted(entries + factor.entries)),
                    ] += count * factor.multiple * (-1) ** (used >> column).bit_count()
                if len(larger) > 2 * MOST_TERMS:
                    return None
            minors = {key: count for key, count in larger.items() if count}
        terms = tuple(Term(count, *key[1:]) for key, count in minors.items())
        return terms if len(terms) <= MOST_TERMS else None

    def highest_power(self, orders: dict[int, int]) -> int:
        """A bound on the order of the determinant's pole where the transforms have these orders."""
        if self.terms is not None:
            return max(sum(orders.get(j, 0) for j in term.transforms) for term in self.terms)
        rows: dict[int, int] = defaultdict(int)
        columns: dict[int, int] = defaultdict(int)
        for row, column, transform, *_ in self.cells:
            rows[row] = max(rows[row], orders.get(transform, 0))
            columns[column] = max(columns[column], orders.get(transform, 0))
        return min(sum(rows.values()), sum(columns.values()))


@dataclass(frozen=True)
class Pencil:
    """A characteristic matrix whose distinct `entries` and `delays` are listed once each.

    Equal entries of opposite sign, such as the two ends of a flow, cancel exactly in the
    expanded determinant. The symbols of `masses` stand for the weights with no closed mass.
    """

    matrix: Block
    entries: tuple[sp.Expr, ...]
    delays: tuple[sp.Expr | Weight, ...]
    masses: tuple[tuple[sp.Symbol, Weight], ...]

    def named(self, formula: sp.Expr) -> sp.Expr:
        """The formula with its unevaluated masses replaced by their symbols."""
        return formula.xreplace({weight.mass: symbol for symbol, weight in self.masses})


@lru_cache(maxsize=64)
def pencil(system: System) -> Pencil:
    """The characteristic matrix on the level set of the conserved totals."""
    characteristic = characteristic_matrix(system)
    symbols = [symbol for symbol, _ in characteristic.transforms]
    open_masses = (weight for weight in system.weights if weight.mass.has(sp.Integral))
    masses = tuple((sp.Dummy(real=True), weight) for weight in open_masses)
    names = {weight.mass: symbol for symbol, weight in masses}
    entries: dict[sp.Expr, int] = {}
    cells = []
    for (row, column), formula in sorted(characteristic.matrix.todok().items()):
        formula = formula.xreplace(names)
        constant = formula.xreplace(dict.fromkeys([Z, *symbols], sp.S.Zero))
        slopes = (formula.diff(symbol) if formula.has(symbol) else sp.S.Zero for symbol in symbols)
        for transform, entry in enumerate((constant, *slopes), -1):
            if entry != 0:
                entry = joined_powers(entry)
                sign = -1 if entry.could_extract_minus_sign() else 1
                index = entries.setdefault(sign * entry, len(entries))
                cells.append(Cell(row, column, transform, index, sign))
    dynamic = tuple(characteristic.matrix[i, i].has(Z) for i in range(len(system.states)))
    delays = [delay for _, delay in characteristic.transforms]
    delays += [weight for weight in system.weights if weight not in delays]
    return Pencil(Block(dynamic, tuple(cells)), tuple(entries), tuple(delays), masses)


@lru_cache(maxsize=256)
def irreducible_blocks(matrix: Block, zeros: Collection[int]) -> tuple[Block, ...]:
    """The diagonal blocks of the triangular form, when the entries `zeros` vanish."""
    cells = [cell for cell in matrix.cells if cell.entry not in zeros]
    graph = (list(range(len(matrix.dynamic))), sorted({cell[:2] for cell in cells}))
    blocks = []
    for members in map(sorted, strongly_connected_components(graph)):
        place = {member: index for index, member in enumerate(members)}
        inside = (cell for cell in cells if cell.row in place and cell.column in place)
        moved = tuple(c._replace(row=place[c.row], column=place[c.column]) for c in inside)
        blocks.append(Block(tuple(matrix.dynamic[member] for member in members), moved))
    return tuple(blocks)
