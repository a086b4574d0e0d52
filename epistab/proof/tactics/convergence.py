"""The routes by which all solutions are shown to tend to an equilibrium."""

from collections.abc import Callable, Iterator
from functools import partial

import sympy as sp

from epistab.algebra.signs import Signs
from epistab.model.equilibrium import Coordinate, Equilibrium
from epistab.model.printing import spell
from epistab.proof.checker.certificate import Step
from epistab.proof.checker.goals import Goal
from epistab.proof.checker.regions import signed_states
from epistab.proof.tactics.approach import Approach, Point
from epistab.proof.tactics.chain import Chain
from epistab.proof.tactics.flows import Flows
from epistab.proof.tactics.fluctuation import fluctuate
from epistab.proof.tactics.growth import establish_limit_sets
from epistab.proof.tactics.iteration import start_iteration
from epistab.proof.tactics.lyapunov import along_solutions, on_limit_sets
from epistab.proof.tactics.parametrisation import parametrised
from epistab.proof.tactics.search import BEYOND_REACH, Search, Stuck, Tactic
from epistab.proof.tactics.thresholds import (
    approach_boundary,
    establish_ceilings,
    establish_persistence,
)

Route = Callable[[Chain, Point], Chain]


def converge(search: Search, goal: Goal, equilibrium: Equilibrium, then: Tactic) -> Step:
    """Show that the limit sets are this equilibrium, which is in scope, and finish by `then`."""
    model = goal.context.model
    attempts = [
        partial(
            parametrised, search, goal, partial(_in_a_cell, search, equilibrium, then), lean=True
        )
    ]
    delays = {*model.system.lags, *(weight.upper for weight in model.system.weights)}
    if set(model.equation_parameters) <= delays and not search.modest:
        # Irrational coordinates cannot be parametrised, and leave only numerical bounds.
        irrational = any(meaning.is_number for meaning in goal.context.meanings.values())
        attempts.insert(
            0 if irrational else 1, partial(_by_iteration, Chain(search, goal), equilibrium, then)
        )
    return search.first(attempts)


def _in_a_cell(
    search: Search, equilibrium: Equilibrium, then: Tactic, goal: Goal, splits: int = 2
) -> Step:
    """If no route succeeds, split off the boundary at which a coordinate may vanish."""
    cell = goal.context.cell
    coordinates = [cell[spell(x)] for x in equilibrium.coordinates]
    unsure = set().union(*(x.variables for x in coordinates if cell.sign(x) == Signs.NONNEGATIVE))
    weak = [cell[cell.names[k]] for k in sorted(unsure) if cell.signs[k] == Signs.NONNEGATIVE]
    try:
        return _to_point(Chain(search, goal), {x.state: x for x in equilibrium.coordinates}, then)
    except Stuck as stuck:
        if not (weak and splits):
            raise Stuck(stuck.reason, final=True) from None
    again = partial(_in_a_cell, search, equilibrium, then, splits=splits - 1)
    return search.by(goal, "split", again, value=weak[0], signs=Signs.ZERO)


def _to_point(chain: Chain, point: Point, then: Tactic) -> Step:
    """The first route that succeeds. Otherwise the step that is missing, and why each failed."""
    regular = establish_limit_sets(chain)
    missing = [
        "the step from bounded solutions to their convergence is missing"
        if regular
        else chain.obstacle
    ]
    for route, hinted in _routes(chain, point):
        chain.search.missing = ".\n".join(missing)
        try:
            fork = route(chain, point)
        except Stuck as stuck:
            missing += [stuck.reason] * (regular and stuck.reason not in missing)
        except BEYOND_REACH:
            continue
        else:
            chain.search.hinted |= hinted
            chain.search.missing = ""
            return chain.join(fork).close(then)
    raise Stuck(".\n".join(missing))


def _routes(chain: Chain, point: Point) -> Iterator[tuple[Route, bool]]:
    """The hint first. Then comparison if a state is absent, a functional, and fluctuation."""
    hint, regular = _hint(chain), chain.solutions.regular
    if hint is not None:
        yield partial(_along_solutions, hint=hint), True
        yield partial(_on_limit_sets, hint=hint), True
    unstored = signed_states(chain.model) - chain.solutions.stored
    if regular and any(chain.sign(point[name]) == Signs.ZERO for name in unstored):
        yield _by_comparison, False
    infinite = any(weight.upper == sp.oo for weight in chain.model.system.weights)
    yield _on_limit_sets if infinite else _along_solutions, False
    if regular and _has_constant_population(chain):
        yield partial(_on_limit_sets, ceilings=True), False
    if not chain.search.modest:
        yield _by_fluctuation, False


def _hint(chain: Chain) -> sp.Expr | None:
    """The user's functional, with the equilibria that it mentions brought into scope."""
    hint = chain.context.claim.using
    mentioned = set() if hint is None else {c.equilibrium.name for c in hint.atoms(Coordinate)}
    missing = sorted(mentioned - set(chain.context.equilibria))
    return (
        hint
        if all(chain.attempt("some_equilibrium", name=n, conditions=[]) for n in missing)
        else None
    )


def _by_comparison(chain: Chain, point: Point) -> Chain:
    fork = chain.fork()
    if not approach_boundary(approach := Approach(fork, point)):
        raise Stuck(f"Comparison does not settle {', '.join(approach.left)}")
    return fork


def _along_solutions(chain: Chain, point: Point, hint: sp.Expr | None = None) -> Chain:
    obstacle = _no_functional(hint)
    for fork in filter(establish_limit_sets, along_solutions(chain, point, hint)):
        if approach_boundary(approach := Approach(fork, point)):
            return fork
        obstacle = _unsettled(approach)
    raise Stuck(obstacle)


def _on_limit_sets(
    chain: Chain, point: Point, hint: sp.Expr | None = None, ceilings: bool = False
) -> Chain:
    """For a functional that needs a bound on the population, or that is infinite on a history."""
    approach = _prepared(chain, point, ceilings or hint is not None)
    if not on_limit_sets(approach, hint):
        raise Stuck(_no_functional(hint))
    if not approach.sweep():
        raise Stuck(_unsettled(approach))
    return approach.chain


def _no_functional(hint: sp.Expr | None) -> str:
    if hint is not None:
        return "The hint was not shown to be a Lyapunov functional"
    return "No sum of Volterra, linear, quadratic and history terms was shown to decrease"


def _unsettled(approach: Approach) -> str:
    return f"A functional decreases, but V′ = 0 was not shown to settle {', '.join(approach.left)}"


def _has_constant_population(chain: Chain) -> bool:
    """Whether the members of some population all die alike, so that its size has a limit."""
    flows = Flows(chain.model)
    for group in (group for group in flows.populations() if group[1:]):
        terms = flows.terms(flows.combined(dict.fromkeys(group, sp.S.One)))
        if len({sp.expand(terms.get(flows.present(name), 0)) for name in group}) == 1:
            return True
    return False


def _by_fluctuation(chain: Chain, point: Point) -> Chain:
    approach = _prepared(chain, point, ceilings=True)
    if not approach.sweep():
        fluctuate(approach)
    if not approach.sweep():
        raise Stuck(f"The fluctuation argument does not settle {', '.join(approach.left)}")
    return approach.chain


def _prepared(chain: Chain, point: Point, ceilings: bool) -> Approach:
    approach = Approach(chain.fork(), point)
    if all(approach.point[state.name] != 0 for state in chain.model.infected[-1:]):
        establish_persistence(approach.chain)
    if ceilings:
        establish_ceilings(approach.chain)
    return approach


def _by_iteration(chain: Chain, equilibrium: Equilibrium, then: Tactic) -> Step:
    iteration = start_iteration(chain)
    if any(iteration.contract(box, equilibrium.name) for box in iteration.boxes()):
        approach = Approach(chain, {x.state: x for x in equilibrium.coordinates})
        if approach.sweep():
            return chain.close(then)
    raise Stuck("the monotone bounds stall before the rates contract")
