"""Lemmas about the limit sets of solutions.

A limit set is compact and consists of solutions that are defined on the whole line. So a
function attains its largest value on it, at an instant when its derivative is zero.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp
from mpmath import iv

from epistab.algebra.intervals import Interval, enclose, interval_sign, precision
from epistab.algebra.signs import Signs
from epistab.model.model import Model
from epistab.model.statements import Comparison, Statement, both, derivative, is_algebraic
from epistab.model.symbols import by_name, t
from epistab.model.system import Reading
from epistab.proof.checker.goals import demand
from epistab.proof.checker.lemma import lemma
from epistab.proof.checker.local import at_equilibrium
from epistab.proof.checker.regions import (
    closure,
    equal_to,
    limit_set,
    only_of,
    orthant,
    show_continuous,
    states_named,
)
from epistab.proof.checker.work import Work, at_age, formulas_in, local_symbol


@dataclass(frozen=True)
class Always:
    """The relation holds at every instant on the limit sets."""

    relation: Statement

    def __str__(self) -> str:
        return f"in the limit, {self.relation}"

    @staticmethod
    def at(model: Model, point: Sequence[sp.Expr]) -> "Always":
        """The limit sets are this one point."""
        demand(len(point) == len(model.states), "a point needs one value for each state")
        return Always(
            both(*(Comparison(x(t), "=", y) for x, y in zip(model.states, point, strict=True)))
        )


def supremum(work: Work) -> sp.Symbol:
    """The name that the maximum principle will give to its largest value."""
    return local_symbol(f"delta#{sum(name.startswith('`delta#') for name in work.cell.names)}")


def show_aside(work: Work, relation: Statement, **known: Any) -> None:
    """Raise the goal that a relation holds on the limit sets, as a side argument."""
    side = work.branch()
    side.learn(special=True, **known)
    side.require(Always(relation))


def _learn(work: Work, *relations: Statement) -> None:
    for relation in relations:
        demand(is_algebraic(relation), f"{relation} is not a relation")
        work.constant(*formulas_in(relation), varying=states_named(work, work.model.state_names))
    work.learn(limit=(*work.context.solutions.limit, *relations))


@lemma("Limit sets")
def limit_sets(work: Work, goal: object) -> None:
    """If solutions are bounded, and the rates are continuous wherever the states that stay away
    from zero are positive, then each solution approaches a compact set of solutions that are
    defined on the whole line. Source: Hale and Verduyn Lunel, Introduction to Functional
    Differential Equations (1993)."""
    solutions = work.context.solutions
    demand(solutions.positive, "solutions are not known to stay in their ranges")
    demand(
        solutions.bounded == set(work.model.state_names), "solutions are not known to be bounded"
    )
    for rate in work.model.equations.values():
        show_continuous(closure(work, solutions.persistent), rate)
    work.learn(regular=True)
    work.require(goal)


@lemma("At an instant")
def instant(work: Work, goal: Always) -> None:
    """A relation holds on the limit sets if it follows from what is known at each instant there."""
    demand(is_algebraic(goal.relation) and not goal.relation.atoms(derivative), "not a relation")
    limit_set(work).require(goal.relation)


@lemma("Intermediate limit")
def eventually(work: Work, goal: object, relation: Statement) -> None:
    """A relation that has been shown on the limit sets may be assumed there, at all times."""
    show_aside(work, relation)
    _learn(work, relation)
    work.require(goal)


@lemma("Fluctuation")
def maximum_principle(
    work: Work, goal: object, functions: list[sp.Expr], consequences: list[Statement], relation: str
) -> None:
    """Let δ be the largest value that any of the functions Wⱼ of the state takes along a solution
    in a limit set, or in its closure. If δ > 0 would make Wⱼ′ negative wherever Wⱼ = δ, then all
    Wⱼ ≤ 0 on the limit sets; if δ ≥ 0 would, then all Wⱼ < 0. Whatever follows from Wⱼ ≤ δ at all
    times may be used. For the closure is compact and consists of solutions, so some Wⱼ equals δ on
    one of them, at an instant when its derivative is zero. This is the fluctuation lemma, in the
    form of Razumikhin's method."""
    demand(relation in ("<", "<="), "the conclusion is W < 0 or W <= 0")
    work.of_the_present(*functions)
    region = limit_set(work)
    for function in functions:
        show_continuous(region, function)
        show_continuous(region, work.expanded(derivative(function)))
    peak, delta = work.branch(), supremum(work)
    demand(peak.variable(delta)[1], "the supremum's name is in use")
    peak.assume(Comparison(delta, ">=" if relation == "<" else ">", sp.S.Zero))
    peak.learn(special=True)
    _learn(peak, *(Comparison(function, "<=", delta) for function in functions))
    for consequence in consequences:
        peak.require(Always(consequence))
        _learn(peak, consequence)
    region = limit_set(peak)
    for function in functions:
        top = region.branch()
        top.assume(Comparison(function, "=", delta))
        top.show(derivative(function), Signs.NEGATIVE, "the derivative at a maximum")
    _learn(work, *(Comparison(function, relation, sp.S.Zero) for function in functions))
    work.require(goal)


@lemma("A constant has no derivative")
def stationary(work: Work, goal: object, function: sp.Expr, level: sp.Expr, rate: sp.Expr) -> None:
    """If a function of the state is constant on the limit sets, its derivative vanishes there."""
    work.of_the_present(function)
    work.constant(level)
    only_of(work, rate, work.model.state_names)
    demand(
        not any(integral.has(t) for integral in rate.atoms(sp.Integral)), "the rate has a memory"
    )
    show_aside(work, Comparison(function, "=", level))
    side = limit_set(work)
    side.show(side.difference(derivative(function), rate, pointwise=True), Signs.ZERO, "the rate")
    work.learn(vanishing=(*work.context.solutions.vanishing, rate))
    work.require(goal)


@lemma("Contraction")
def contraction(
    work: Work,
    goal: object,
    equilibrium: str,
    box: dict[str, tuple[sp.Expr, sp.Expr, sp.Expr]],
    eliminated: dict[str, sp.Expr],
) -> None:
    """Let the limit sets lie in a box, on which some states are functions of the others, and let
    the rates of those others depend on nothing else. If there are vᵢ > 0 with vᵢ ∂fᵢ/∂xᵢ(t) +
    Σvⱼ|∂fᵢ/∂xⱼ(t − lag)| < 0 throughout, in interval arithmetic and summed over all other
    arguments, then any two solutions that lie in the box for all time agree: by the mean value
    theorem, the largest |xᵢ − yᵢ|/vᵢ would be falling where it is attained.

    Let E be an equilibrium on the level sets at which the rates are smooth and the persistent
    states are positive. Admissible solutions follow it for as long as one likes, so it obeys every
    estimate made on the limit sets. So it lies in the box, and the limit sets agree with it."""
    demand(equilibrium in work.context.equilibria, f"{equilibrium} is not in scope")
    states, point = states_named(work, box), work.context.equilibria[equilibrium]
    work.constant(*(x for entry in box.values() for x in entry))
    work.of_the_present(*eliminated.values())
    inside = []
    for x, (lower, upper, _) in zip(states, box.values(), strict=True):
        inside += [Comparison(x, ">=", lower), Comparison(x, "<=", upper)]
    show_aside(work, both(*inside, *equal_to(work, eliminated)))
    solutions = work.context.solutions
    demand(not solutions.special, "the equilibrium may lie outside this part of the limit sets")
    standing = (*orthant(work.model, solutions.persistent), *solutions.conserved)
    at_rest = (condition.map(lambda f: f.xreplace(point.at_rest())) for condition in standing)
    for condition in (*work.membership(point), *at_rest):
        work.require(condition)
    at_equilibrium(work, point)
    demand(contracts(work, box, eliminated), "the rates do not contract on the box")
    _learn(work, *(Comparison(x, "=", point[x]) for x in states))
    work.require(goal)


def slopes(
    work: Work, box: Mapping[str, Sequence[sp.Expr]], eliminated: dict[str, sp.Expr]
) -> dict[tuple[str, str], Interval]:
    """The comparison matrix of the rates on the box, in intervals. Needs an interval precision."""
    matrix = {(i, j): iv.mpf(0) for i in box for j in box}
    for name in box:
        rate = work.model.equations[work.model.state(name)].replace(
            lambda call: (
                getattr(call, "name", None) in eliminated and call.func in work.model.states
            ),
            lambda call: eliminated[call.name].xreplace({t: call.args[0]}),
        )
        (normal,), memories = work.branch().normal(rate)
        for k, memory in enumerate(memories):
            work.nonnegative(memory.weight)
            demand(
                not normal.diff(memory.symbol).has(memory.symbol), "an integral enters nonlinearly"
            )
            aged = at_age(memory.integrand, local_symbol(f"u##{k}"))
            normal = normal.xreplace({memory.symbol: memory.weight.mass * aged})
        readings = by_name(normal.atoms(Reading))
        demand(
            all(r.state.name in box for r in readings), "a rate depends on a state outside the box"
        )
        demand(normal.free_symbols <= {*readings}, "a parameter is free")
        ranges = {
            r: iv.mpf([enclose(box[r.state.name][0]).a, enclose(box[r.state.name][1]).b])
            for r in readings
        }
        enclose(normal, ranges)
        for reading in readings:
            slope = enclose(normal.diff(reading), ranges)
            own = reading.state.name == name and reading.lag == 0
            matrix[name, reading.state.name] += (slope if own else abs(slope)).b
    return matrix


def contracts(
    work: Work, box: Mapping[str, Sequence[sp.Expr]], eliminated: dict[str, sp.Expr]
) -> bool:
    """Whether the comparison matrix takes the positive weights, the boxes' third entries, below
    0."""
    with precision(64):
        matrix = slopes(work, box, eliminated)
        weights = {name: enclose(entry[2]) for name, entry in box.items()}
        margins = (-sum(matrix[i, j] * weights[j] for j in box) for i in box)
        return all(interval_sign(x) == 1 for x in (*weights.values(), *margins))
