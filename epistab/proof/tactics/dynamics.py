"""Chooses the route to each statement about solutions."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import sympy as sp

from epistab.model.equilibrium import Equilibrium
from epistab.model.statements import Behaviour, Comparison, Invariant, Limit, Stability
from epistab.model.symbols import t
from epistab.proof.checker.certificate import Step
from epistab.proof.checker.goals import Goal, StaysInRange
from epistab.proof.checker.limit_sets import Always
from epistab.proof.checker.regions import signed_states
from epistab.proof.clock import time_limit
from epistab.proof.tactics.approach import at_an_instant
from epistab.proof.tactics.chain import Chain
from epistab.proof.tactics.convergence import converge
from epistab.proof.tactics.flows import Flows
from epistab.proof.tactics.growth import (
    establish_bounds,
    establish_limit_sets,
    establish_positivity,
    growth_arguments,
    loss_rate,
    positivity_arguments,
)
from epistab.proof.tactics.local import by_linearisation
from epistab.proof.tactics.parametrisation import parametrised
from epistab.proof.tactics.search import Attempt, Search, Stuck, Tactic, tactic_for
from epistab.proof.tactics.thresholds import (
    establish_ceilings,
    establish_drains,
    establish_persistence,
)

PROBE_SECONDS = 1.0


@tactic_for.register
def prove_stability(statement: Stability, search: Search, goal: Goal) -> Step:
    """By linearisation where that can do, and otherwise by convergence of all solutions.

    The characteristic function of a large endemic system is out of reach, and a functional is not.
    """
    to_it = partial(
        converge, search, equilibrium=statement.equilibrium, then=partial(at_an_instant, search)
    )
    linearly, globally = (
        partial(by_linearisation, search, goal),
        partial(search.by, goal, "convergence", each=to_it),
    )
    model = goal.context.model
    endemic = all(getattr(c, "relation", "") != "=" for c in statement.equilibrium.conditions)
    large = endemic and len(Flows(model).core(model.state_names)) + len(model.system.lags) > 4
    if statement.kind.startswith("globally"):
        if not (large or search.modest):
            # Where the linearisation fails, there is a counterexample to be had.
            local = Goal(goal.context, Stability("locally_stable", statement.equilibrium))
            with time_limit(PROBE_SECONDS), suppress(Stuck):
                by_linearisation(search, local)
            if endemic:  # A disease-free linearisation also fails at R0 = 1, which may be allowed.
                search.follow_up_suspects()
        return globally()
    if statement.kind == "unstable":
        return linearly()
    if large:
        return search.first([globally, linearly], last=True)

    def otherwise() -> Step:
        search.follow_up_suspects()
        return globally()

    return search.first([linearly, otherwise])


@tactic_for.register
def prove_limit(_: Limit, search: Search, goal: Goal) -> Step:
    """A limit is a value on a limit set."""
    return search.by(goal, "limit_bound")


@tactic_for.register
def prove_always(_: Always, search: Search, goal: Goal) -> Step:
    """By comparison, by persistence, or as a corollary of convergence to an equilibrium."""
    directly = partial(parametrised, search, goal, lambda g: _directly(Chain(search, g)), lean=True)
    return search.first(
        [directly, *_corollaries(search, goal, lambda _: partial(at_an_instant, search))]
    )


def limits_from_convergence(search: Search, goal: Goal) -> Iterator[Attempt]:
    """For a conjunction of limits."""
    each_limit = partial(search.by, lemma="limit_bound", each=partial(at_an_instant, search))
    return _corollaries(
        search, goal, lambda _: partial(search.by, lemma="conjunction", each=each_limit)
    )


def _directly(chain: Chain) -> Step:
    if not establish_limit_sets(chain):
        obstacle = chain.obstacle
        establish_drains(chain)
        if not (chain.solutions.vanishing and establish_limit_sets(chain)):
            raise Stuck(obstacle)
    bound, instantly = chain.goal.statement.relation, partial(at_an_instant, chain.search)
    gap = bound.left - bound.right
    functions = [gap] if "<" in bound.relation else [-gap] if ">" in bound.relation else [gap, -gap]
    squeeze = partial(chain.attempt, "maximum_principle", functions=functions, consequences=[])
    known = None
    for prepare in (lambda _: None, establish_ceilings, establish_persistence, establish_drains):
        prepare(chain)
        if known != (known := chain.solutions) and (
            chain.attempt("eventually", instantly, relation=bound)
            or squeeze(relation="<=" if "=" in bound.relation else "<")
        ):
            return chain.close(instantly)
    raise Stuck("the bound follows neither by comparison nor from a proof of global stability")


def _corollaries(
    search: Search, goal: Goal, finish: Callable[[Equilibrium], Tactic]
) -> Iterator[Attempt]:
    """Convergence to an equilibrium in scope, or to an endemic or disease-free one that exists."""
    context, model = goal.context, goal.context.model
    for equilibrium in context.equilibria.values():
        yield partial(converge, search, goal, equilibrium, finish(equilibrium))
    signed = [state for state in model.states if state.name in signed_states(model)]
    marked, name = (model.infected or signed)[-1:], f"E#{len(context.equilibria)}"

    def to_it(goal: Goal) -> Step:
        equilibrium = goal.context.equilibria[name]
        return converge(search, goal, equilibrium, finish(equilibrium))

    for relation in (">", "=") if marked else ("",):
        conditions = [Comparison(state(t), relation, sp.S.Zero) for state in marked]
        if all(list(e.conditions) != conditions for e in context.equilibria.values()):
            yield partial(
                search.by, goal, "some_equilibrium", to_it, name=name, conditions=conditions
            )


@tactic_for.register
def prove_behaviour(behaviour: Behaviour, search: Search, goal: Goal) -> Step:
    """Positivity, existence for all time, or permanence."""
    if behaviour.kind == "permanent":
        uniformly = partial(
            parametrised, search, goal, lambda g: _uniformly_persistent(Chain(search, g))
        )
        return search.first(
            [uniformly, *_corollaries(search, goal, partial(_permanent_at, search))]
        )
    chain = Chain(search, goal)
    establish_positivity(chain)
    if behaviour.kind == "positive":
        return chain.close(partial(search.by, lemma="stays_positive"))

    def attempts() -> Iterator[Attempt]:
        for prepare in (lambda _: None, establish_bounds):
            prepare(chain)
            for arguments in growth_arguments(chain):
                yield partial(chain.close, partial(search.by, lemma="linear_growth", **arguments))

    return search.first(attempts())


def _uniformly_persistent(chain: Chain) -> Step:
    if not establish_limit_sets(chain):
        raise Stuck(chain.obstacle)
    establish_persistence(chain)
    return chain.close(partial(chain.search.by, lemma="permanence", limit=[]))


def _permanent_at(search: Search, equilibrium: Equilibrium) -> Tactic:
    limit = list(equilibrium.coordinates)
    return partial(search.by, lemma="permanence", each=partial(at_an_instant, search), limit=limit)


@tactic_for.register
def prove_range(_: StaysInRange, search: Search, goal: Goal) -> Step:
    """The lemma on positivity alone."""
    return search.by(goal, "positivity", **positivity_arguments(Chain(search, goal)))


@tactic_for.register
def prove_invariant(_: Invariant, search: Search, goal: Goal) -> Step:
    """By the flow at the boundary. For an open side, every rate of loss is counted."""
    chain = Chain(search, goal)
    establish_positivity(chain)
    names = (name for name in chain.model.state_names if name not in chain.solutions.stored)
    loss = sp.Add(*(loss_rate(chain, name) for name in names))
    return chain.close(partial(search.by, lemma="invariant_region", loss=loss))
