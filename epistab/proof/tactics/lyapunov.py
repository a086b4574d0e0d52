"""Applies LaSalle's principle to the functionals that discovery or the user's hint supplies."""

from collections.abc import Iterator
from typing import Any

import sympy as sp

from epistab.algebra.signs import Signs
from epistab.model.statements import derivative
from epistab.model.symbols import t
from epistab.proof.checker.functionals import split_integrals
from epistab.proof.checker.regions import interior, limit_set, signed_states
from epistab.proof.checker.work import Work
from epistab.proof.tactics.chain import Chain
from epistab.proof.tactics.convergence import Approach, Point
from epistab.proof.tactics.dictionary import Dictionary, Piece
from epistab.proof.tactics.discovery import Decomposition, decompositions
from epistab.proof.tactics.flows import Flows
from epistab.proof.tactics.search import Search

MAXIMUM_QUADRATIC_STATES = 4


def dictionary_at(work: Work, point: Point, core: list[str]) -> Dictionary:
    """The dictionary for these states, by the signs of the point's coordinates."""
    scratch, signed = Work(work.context), signed_states(work.model)
    values = {name: scratch.value(x) for name, x in point.items() if name in signed}
    positive, absent = (
        frozenset(name for name, value in values.items() if scratch.cell.sign(value) == signs)
        for signs in (Signs.POSITIVE, Signs.ZERO)
    )
    simplified = {name: sp.S.Zero if name in absent else x for name, x in point.items()}
    return Dictionary(Flows(work.model), simplified, core, positive, absent)


def candidates(
    search: Search, side: Work, point: Point, hint: sp.Expr | None
) -> Iterator[Decomposition]:
    """Volterra functionals first, and then those with squares. A hint's −V′ may also stay whole."""
    flows, names = Flows(side.model), side.model.state_names
    core = (
        flows.core(names) if hint is None else [n for n in names if hint.has(side.model.state(n))]
    )
    dictionary = dictionary_at(side, point, core)
    for quadratic in (False, True) if len(core) <= MAXIMUM_QUADRATIC_STATES else (False,):
        yield from decompositions(search, side, dictionary, quadratic, hint)
    if hint is not None:
        scratch = Work(side.context)
        rate = scratch.difference(derivative(hint), sp.S.Zero, pointwise=True)
        yield Decomposition([(sp.S.One, Piece(hint))], [], [scratch.context.formula(-rate)])


def along_solutions(chain: Chain, point: Point, hint: sp.Expr | None) -> Iterator[Chain]:
    """Forks of the chain in which a functional has been shown to decrease along all solutions."""
    for found in candidates(chain.search, interior(Work(chain.context)), point, hint):
        fork = chain.fork()
        bound = _floors(found) if hint is None else _floors_of_hint(chain, hint, point)
        if fork.attempt("lyapunov", **found.arguments, **bound):
            yield fork
        chain.obstacle = fork.obstacle or chain.obstacle


def on_limit_sets(approach: Approach, hint: sp.Expr | None) -> bool:
    """Settle the states of a functional that decreases on the limit sets."""
    chain = approach.chain
    for found in candidates(chain.search, limit_set(Work(chain.context)), approach.point, hint):
        functional = found.arguments["functional"]
        names = [state.name for state in chain.model.states if functional.has(state)]
        if approach.invariance(functional, names, found.arguments):
            return True
    return False


def _floors(found: Decomposition) -> dict[str, Any]:
    floors: dict[str, Any] = {}
    for weight, piece in found.pieces:
        if piece.floor:
            kind, scale, centre = piece.floor
            floors.setdefault(piece.state, (kind, weight * scale, centre))
    return {"floors": floors, "offset": sp.S.Zero}


def _floors_of_hint(chain: Chain, hint: sp.Expr, point: Point) -> dict[str, Any]:
    """Read the weights off the hint's behaviour in each state, with the others at the point."""
    plain, _ = split_integrals(Work(chain.context).expanded(hint))
    rest = {state(t): point[state.name] for state in chain.model.states}
    floors: dict[str, Any] = {}
    for state in chain.model.states:
        x, centre = sp.Dummy(positive=True), point[state.name]
        alone = sp.S(plain.xreplace(rest | {state(t): x}))
        logs = {log: sp.Dummy() for log in alone.atoms(sp.log) if (log.args[0] / x).diff(x) == 0}
        weight = -sp.Add(*(alone.xreplace(logs).diff(dummy) for dummy in logs.values()))
        if weight != 0 and not weight.has(x):
            floors[state.name] = "volterra", weight, centre
        elif alone.has(x) and state.name not in chain.solutions.bounded:
            slope, curvature = alone.diff(x), alone.diff(x, 2)
            floors[state.name] = (
                ("square", curvature / 2, centre)
                if curvature != 0
                else ("linear", slope, 0 * centre)
            )
    return {"floors": floors, "offset": sp.S(plain.xreplace(rest))}
