"""A program's machine code, with the arrays that one thread runs it on. This imports numba."""

import threading
from collections.abc import Sequence
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
import sympy as sp

from epistab.continuation.program import Program
from epistab.continuation.solver import RELATIONS, Solver, count_roots, follow, linearise
from epistab.model.model import Model
from epistab.model.statements import FLIPPED, Both, Comparison, Either, Statement
from epistab.model.system import Reading
from epistab.spectrum.floating.factor import FloatFactor
from epistab.spectrum.floating.tables import tables
from epistab.spectrum.pencil import pencil
from epistab.symbolic.compiling import compile_formulas
from epistab.symbolic.terms import joined_powers

_SLOTS = 6  # the most equilibria that are followed at once
_COMPILING = threading.Lock()


class Workspace:
    """The compiled solver, at a model's values."""

    def __init__(
        self, program: Program, model: Model, varied: Sequence[sp.Symbol], seeds: Any, scales: Any
    ) -> None:
        with _COMPILING:
            shape, (shared, most_results) = pencil(program.system), _compiled(program)
        size = len(model.states)
        numbers = [float(model.values.get(symbol, np.nan)) for symbol in model.parameters]
        self.solver = Solver(
            **shared,
            varied=_integers([model.parameters.index(symbol) for symbol in varied]),
            extreme=program.extreme is not None,
            seeds=seeds,
            scales=scales,
            nonnegative=np.array([bool(model.ranges[x].lower >= 0) for x in model.state_names]),
            parameters=np.array(numbers + [0.0] * len(shape.masses)),
            results=np.zeros(most_results),
            system=np.zeros((size, size + 2)),
        )
        owners = [j for j, pieces in enumerate(program.transforms) for _ in pieces]
        self.table = tables(shape.matrix, owners, len(shape.entries))

    def follow(self, points: Any, hints: Sequence[Any]) -> tuple[Any, Any]:
        """At each point, the first equilibrium that is wanted, and how many were found."""
        size = len(self.solver.scales)
        found, count = np.empty((len(points), _SLOTS, size)), np.empty(len(points), dtype=np.int64)
        follow(self.solver, self.table, points, np.reshape(hints, (-1, size)), found, count)
        return found[:, 0], count

    def count(self, points: Any, states: Any, counts: Any, nearest: Any) -> None:
        """Fill in `counts` and `nearest`."""
        count_roots(self.solver, self.table, points, states, counts, nearest)

    def factor(self, point: Any, state: Any) -> FloatFactor:
        """The characteristic function, valid until the next call."""
        linearise(self.solver, self.table, point, state)
        return FloatFactor(self.table, {})


@lru_cache(maxsize=32)
def _compiled(program: Program) -> tuple[dict[str, Any], int]:
    """The fields of a `Solver` that all threads share, and the most results that a call gives."""
    shape, state = pencil(program.system), program.system.readings()
    parameters = (*program.parameters, *(symbol for symbol, _ in shape.masses))
    equations = [shape.named(equation) for equation in program.equations]
    slopes = {
        (row, state.index(x)): sp.Add(*(_slope(term, x) for term in sp.Add.make_args(equation)))
        for row, equation in enumerate(equations)
        for x in sp.ordered(equation.atoms(Reading))
    }
    summands = [
        (k, term) for k, entry in enumerate(shape.entries) for term in sp.Add.make_args(entry)
    ]
    tests = [(k, test) for k, clause in enumerate(_clauses(program.conditions)) for test in clause]
    sides = [shape.named(side) for _, test in tests for side in (test.left, test.right)]
    fields = [field for pieces in program.transforms for piece in pieces for field in piece]
    formulas = {
        "steady": [*equations, *slopes.values()],
        "summands": [term for _, term in summands],
        "conditions": [*sides, program.extreme or sp.S.Zero],
    }
    relations = [(RELATIONS.index(test.relation), k) for k, test in tests]
    shared = {
        "pieces": compile_formulas(fields, parameters).address,
        **{name: compile_formulas(f, state, parameters).address for name, f in formulas.items()},
        "places": _integers(list(slopes)).reshape(-1, 2),
        "owners": _integers([k for k, _ in summands]),
        "tests": _integers(relations).reshape(-1, 2),
        "masses": _integers([shape.delays.index(weight) for _, weight in shape.masses]),
    }
    return shared, max(map(len, formulas.values()))


def _integers(values: Sequence[Any]) -> Any:
    return np.array(values, dtype=np.int64)


def _slope(term: sp.Expr, x: sp.Symbol) -> sp.Expr:
    return joined_powers(term.diff(x)) if x in term.free_symbols else sp.S.Zero


def _clauses(condition: Statement) -> list[list[Comparison]]:
    """The conjunctive normal form, in `RELATIONS`."""
    if isinstance(condition, Both):
        return [clause for member in condition.members for clause in _clauses(member)]
    if isinstance(condition, Either):
        return [sum(choice, []) for choice in product(*map(_clauses, condition.members))]
    assert isinstance(condition, Comparison)
    if condition.relation in RELATIONS:
        return [[condition]]
    return [[Comparison(condition.right, FLIPPED[condition.relation], condition.left)]]
