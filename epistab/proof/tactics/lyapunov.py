"""Applies LaSalle's principle to the functionals that discovery or the user's hint supplies."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import sympy as sp

from epistab.algebra.signs import Signs
from epistab.model.statements import derivative
from epistab.model.symbols import t
from epistab.model.system import Reading
from epistab.proof.checker.certificate import Step
from epistab.proof.checker.functionals import split_integrals
from epistab.proof.checker.goals import Goal
from epistab.proof.checker.regions import interior, limit_set, orthant, signed_states
from epistab.proof.checker.work import Work, mentioned
from epistab.proof.tactics.approach import Approach, Point
from epistab.proof.tactics.chain import Chain
from epistab.proof.tactics.dictionary import Dictionary, Piece
from epistab.proof.tactics.discovery import Decomposition, decompositions
from epistab.proof.tactics.flows import Flows
from epistab.proof.tactics.parametrisation import parametrised
from epistab.proof.tactics.search import Search, Stuck

MAXIMUM_QUADRATIC_STATES = 4


def constant_sums(work: Work) -> dict[sp.Expr, sp.Expr]:
    """The populations whose size is known in this context, with their sizes."""
    scratch, found = Work(work.context), dict[sp.Expr, sp.Expr]()
    for group in (group for group in Flows(work.model).populations() if group[1:]):
        count = sp.Add(*(work.model.state(name)(t) for name in group))
        value = scratch.value(count)
        for fact in (
            f
            for f in scratch.cell.facts
            if f.signs == Signs.ZERO and value.variables <= f.polynomial.variables
        ):
            size = scratch.context.formula(
                value - fact.polynomial / fact.polynomial.derivative(min(value.variables))
            )
            found |= {} if size.has(Reading) else {count: size}
    return found


def dictionary_at(work: Work, point: Point, core: list[str]) -> Dictionary:
    """The dictionary for these states, by the signs of the point's coordinates."""
    scratch, signed = Work(work.context), signed_states(work.model)
    values = {name: scratch.value(x) for name, x in point.items() if name in signed}
    positive, absent = (
        frozenset(name for name, value in values.items() if scratch.cell.sign(value) == signs)
        for signs in (Signs.POSITIVE, Signs.ZERO)
    )
    simplified = {name: sp.S.Zero if name in absent else x for name, x in point.items()}
    return Dictionary(Flows(work.model, constant_sums(work)), simplified, core, positive, absent)


def candidates(
    search: Search, side: Work, point: Point, hint: sp.Expr | None
) -> Iterator[Decomposition]:
    """Volterra functionals first, and then those with squares. A hint's −V′ may also stay whole."""
    flows, names = Flows(side.model, constant_sums(side)), side.model.state_names
    rates = {x.name: flows.simplified(rate) for x, rate in side.model.equations.items()}
    inputs = {
        n: sp.Add(*(Reading(x) for x in side.model.states if rate.has(x)))
        for n, rate in rates.items()
    }
    core = (
        flows.core(names, inputs)
        if hint is None
        else [n for n in names if hint.has(side.model.state(n))]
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
        if approach.invariance(functional, names, volterra=found.volterra, others=found.others):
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


def prove_derivative(search: Search, goal: Goal) -> Step:
    """As it stands, with positive states, and with its Volterra terms taken out."""
    relation, by = goal.statement, partial(search.by, lemma="along_solutions")

    def decomposed(goal: Goal) -> Step:
        work = Work(goal.context)
        work.bind(mentioned(relation))
        side = work.branch(always=orthant(work.model, signed_states(work.model)))
        rate = (relation.left - relation.right) * (1 if "<" in relation.relation else -1)
        core = [state.name for state in work.model.states if rate.has(state)]
        for equilibrium in mentioned(relation):
            dictionary = dictionary_at(work, {x.state: x for x in equilibrium.coordinates}, core)
            for quadratic in (False, True):
                for found in decompositions(search, side, dictionary, quadratic, rate, rate):
                    return by(goal, positive=1, volterra=found.volterra, others=found.others)
        raise Stuck("the derivative was not written as a sum of nonpositive terms")

    attempts = [partial(by, goal, positive=positive, volterra=[], others=[]) for positive in (0, 1)]
    if relation.relation not in ("=", "!=") and relation.atoms(sp.log):
        attempts.insert(0, partial(parametrised, search, goal, decomposed))
    return search.first(
        attempts[::-1] if relation.relation == "=" and relation.atoms(sp.log) else attempts
    )
