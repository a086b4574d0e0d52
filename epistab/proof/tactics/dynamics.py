"""Chooses the route to each statement about solutions."""

from collections.abc import Callable, Iterator
from functools import partial

import sympy as sp

from epistab.algebra.signs import Signs
from epistab.model.equilibrium import Coordinate, Equilibrium
from epistab.model.statements import (
    Behaviour,
    Comparison,
    Invariant,
    Limit,
    Stability,
)
from epistab.model.symbols import by_name, t
from epistab.proof.checker.certificate import Step
from epistab.proof.checker.goals import Goal
from epistab.proof.checker.limit_sets import Always
from epistab.proof.checker.positivity import StaysInRange
from epistab.proof.checker.regions import orthant, signed_states
from epistab.proof.checker.work import Work, mentioned
from epistab.proof.tactics.chain import Chain
from epistab.proof.tactics.convergence import (
    Approach,
    Point,
    at_an_instant,
    establish_ceilings,
    establish_persistence,
)
from epistab.proof.tactics.discovery import decompositions
from epistab.proof.tactics.growth import (
    establish_bounds,
    establish_limit_sets,
    establish_positivity,
    growth_arguments,
    loss_rate,
    positivity_arguments,
)
from epistab.proof.tactics.iteration import fluctuate, start_iteration
from epistab.proof.tactics.local import by_linearisation
from epistab.proof.tactics.lyapunov import along_solutions, dictionary_at, on_limit_sets
from epistab.proof.tactics.parametrisation import parametrised
from epistab.proof.tactics.search import BEYOND_REACH, Search, Stuck, Tactic, tactic_for

Attempt = Callable[[], Step]


@tactic_for.register
def prove_stability(statement: Stability, search: Search, goal: Goal) -> Step:
    """By linearisation where that can do, and otherwise by convergence of all solutions."""
    linearly, globally = (
        partial(by_linearisation, search, goal),
        partial(_by_convergence, search, goal),
    )
    if statement.kind == "unstable":
        return linearly()
    if statement.kind.startswith("globally"):
        return globally()
    return search.first([linearly, globally])


def _by_convergence(search: Search, goal: Goal) -> Step:
    equilibrium = goal.statement.equilibrium
    return search.by(
        goal,
        "convergence",
        each=lambda g: converge(search, g, equilibrium, partial(at_an_instant, search)),
    )


def converge(search: Search, goal: Goal, equilibrium: Equilibrium, then: Tactic) -> Step:
    """Show that the limit sets are this equilibrium, which is in scope, and finish by `then`."""
    point = {x.state: x for x in equilibrium.coordinates}

    def in_a_cell(goal: Goal, splits: int = 2) -> Step:
        try:
            return _to_point(Chain(search, goal), point, then)
        except Stuck as stuck:
            cell = goal.context.cell
            weak = [
                cell[n]
                for k, n in enumerate(cell.names)
                if k not in cell.solved and cell.signs[k] == Signs.NONNEGATIVE
            ]
            weak = [
                x
                for x in weak
                if any(
                    x.variables & cell[str(c.spelling)].variables for c in equilibrium.coordinates
                )
            ] or weak
            if not (weak and splits):
                raise Stuck(stuck.reason, final=True) from None
            return search.by(
                goal,
                "split",
                partial(in_a_cell, splits=splits - 1),
                value=weak[0],
                signs=Signs.ZERO,
            )

    model = goal.context.model
    delays = {*model.system.lags, *(weight.upper for weight in model.system.weights)}
    routes = [partial(parametrised, search, goal, in_a_cell, lean=True)]
    if set(model.equation_parameters) <= delays and not search.modest:
        # Irrational coordinates cannot be parametrised, and leave only numerical bounds.
        irrational = any(meaning.is_number for meaning in goal.context.meanings.values())
        routes.insert(
            0 if irrational else 1, partial(_by_iteration, Chain(search, goal), equilibrium, then)
        )
    return search.first(routes)


def _to_point(chain: Chain, point: Point, then: Tactic) -> Step:
    """The hint first. Then comparison if a state is absent, a functional, and fluctuation."""
    regular = establish_limit_sets(chain)
    obstacle = "" if regular else chain.obstacle
    hint = _hint(chain)
    boundary = any(
        chain.sign(point[n]) == Signs.ZERO
        for n in signed_states(chain.model) - chain.solutions.stored
    )
    routes: list[Callable[[Chain, Point], Chain | None]] = (
        [partial(_along_solutions, hint=hint), partial(_on_limit_sets, hint=hint)]
        if hint is not None
        else []
    )
    routes += [_by_comparison] * boundary + [_along_solutions, _on_limit_sets]
    routes += [_by_fluctuation] * (not chain.search.modest)
    for number, route in enumerate(routes):
        if fork := route(chain, point):
            chain.search.hinted |= hint is not None and number < 2
            return chain.close(lambda _, fork=fork: fork.close(then))  # type: ignore[misc]
    missing = "no Lyapunov functional was found, and the fluctuation argument does not close"
    raise Stuck(obstacle or missing)


def _hint(chain: Chain) -> sp.Expr | None:
    """The user's functional, with the equilibria that it mentions brought into scope."""
    hint = chain.context.claim.using
    for equilibrium in (
        {c.equilibrium.name for c in by_name(hint.atoms(Coordinate))} if hint is not None else ()
    ):
        if equilibrium not in chain.context.equilibria and not chain.attempt(
            "some_equilibrium", name=equilibrium, conditions=[]
        ):
            return None
    return hint


def _guarded(route: Callable[..., Chain | None]) -> Callable[..., Chain | None]:
    """A route that meets something it cannot express has merely failed."""

    def run(chain: Chain, point: Point, **hint: sp.Expr) -> Chain | None:
        try:
            return route(chain, point, **hint)
        except (Stuck, *BEYOND_REACH):
            return None

    return run


@_guarded
def _by_comparison(chain: Chain, point: Point) -> Chain | None:
    fork = chain.fork()
    return fork if chain.solutions.regular and Approach(fork, point).approach_boundary() else None


@_guarded
def _along_solutions(chain: Chain, point: Point, hint: sp.Expr | None = None) -> Chain | None:
    forks = along_solutions(chain, point, hint)
    return next(
        (f for f in forks if establish_limit_sets(f) and Approach(f, point).approach_boundary()),
        None,
    )


@_guarded
def _on_limit_sets(chain: Chain, point: Point, hint: sp.Expr | None = None) -> Chain | None:
    """For a functional that needs a bound on the population, or that is infinite on a history."""
    unbounded = any(weight.upper == sp.oo for weight in chain.model.system.weights)
    approach = _prepared(chain, point) if unbounded or hint is not None else None
    return (
        approach.chain if approach and on_limit_sets(approach, hint) and approach.sweep() else None
    )


@_guarded
def _by_fluctuation(chain: Chain, point: Point) -> Chain | None:
    approach = _prepared(chain, point)
    return (
        approach.chain
        if approach and (approach.sweep() or (fluctuate(approach) and approach.sweep()))
        else None
    )


def _prepared(chain: Chain, point: Point) -> Approach | None:
    if not chain.solutions.regular:
        return None
    approach = Approach(chain.fork(), point)
    establish_persistence(approach.chain)
    approach.ceilings()
    return approach


def _by_iteration(chain: Chain, equilibrium: Equilibrium, then: Tactic) -> Step:
    if establish_limit_sets(chain):
        establish_persistence(chain)
        iteration, start = start_iteration(chain) or (None, {})
        for box in iteration.boxes(start) if iteration else ():
            if iteration and iteration.contract(box, equilibrium.name):
                approach = Approach(chain, {x.state: x for x in equilibrium.coordinates})
                for name in iteration.eliminated:
                    settled = Comparison(chain.model.state(name)(t), "=", equilibrium[name])
                    chain.attempt("eventually", approach.instantly, relation=settled)
                if approach.sweep():
                    return chain.close(then)
    raise Stuck("the monotone bounds stall before the rates contract")


@tactic_for.register
def prove_limit(_: Limit, search: Search, goal: Goal) -> Step:
    """A limit is a value on a limit set."""
    return search.by(goal, "limit_bound")


@tactic_for.register
def prove_always(always: Always, search: Search, goal: Goal) -> Step:
    """By comparison, by persistence, or as a corollary of convergence to an equilibrium."""
    instantly = partial(at_an_instant, search)
    directly = partial(parametrised, search, goal, lambda g: _directly(Chain(search, g)), lean=True)
    return search.first([directly, *_corollaries(search, goal, lambda _: instantly)])


def limits_from_convergence(search: Search, goal: Goal) -> Iterator[Attempt]:
    """For a conjunction of limits."""
    each_limit = partial(search.by, lemma="limit_bound", each=partial(at_an_instant, search))
    return _corollaries(
        search, goal, lambda _: partial(search.by, lemma="conjunction", each=each_limit)
    )


def _directly(chain: Chain) -> Step:
    if not establish_limit_sets(chain):
        raise Stuck(chain.obstacle)
    relation, instantly = chain.goal.statement.relation, partial(at_an_instant, chain.search)

    def succeeds() -> bool:
        if chain.attempt("eventually", instantly, relation=relation):
            return True
        gap = relation.left - relation.right
        functions = (
            [gap]
            if "<" in relation.relation
            else [-gap]
            if ">" in relation.relation
            else [gap, -gap]
        )
        strict = "<" if "=" not in relation.relation else "<="
        return chain.attempt(
            "maximum_principle", functions=functions, consequences=[], relation=strict
        )

    for prepare in (lambda _: None, establish_ceilings, establish_persistence):
        prepare(chain)
        if succeeds():
            return chain.close(instantly)
    raise Stuck(f"the bound was not found by comparison: {chain.obstacle}")


def _corollaries(
    search: Search, goal: Goal, finish: Callable[[Equilibrium], Tactic]
) -> Iterator[Attempt]:
    """Convergence to an equilibrium in scope, or to an endemic or a disease-free one that
    exists."""
    context, model = goal.context, goal.context.model
    for equilibrium in context.equilibria.values():
        yield partial(converge, search, goal, equilibrium, finish(equilibrium))
    marked = (
        model.infected[-1:]
        or [state for state in model.states if state.name in signed_states(model)][-1:]
    )
    name = f"E#{len(context.equilibria)}"

    def to_it(goal: Goal) -> Step:
        equilibrium = goal.context.equilibria[name]
        return converge(search, goal, equilibrium, finish(equilibrium))

    for relation in (">", "=") if marked else ("",):
        conditions = [Comparison(state(t), relation, sp.S.Zero) for state in marked]
        yield partial(search.by, goal, "some_equilibrium", to_it, name=name, conditions=conditions)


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
    return partial(
        search.by,
        lemma="permanence",
        each=partial(at_an_instant, search),
        limit=list(equilibrium.coordinates),
    )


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
