"""Lemmas that keep solutions bounded, and away from zero."""

from collections.abc import Collection

import sympy as sp

from epistab.algebra.linear import determinant, irreducible_blocks, submatrix
from epistab.algebra.rational import Rational, total
from epistab.algebra.signs import Signs
from epistab.model.equilibrium import Equilibrium
from epistab.model.kernels import AGE
from epistab.model.statements import Behaviour, Comparison, derivative
from epistab.model.symbols import t
from epistab.model.system import Reading, steady
from epistab.proof.checker.goals import demand
from epistab.proof.checker.lemma import lemma
from epistab.proof.checker.limit_sets import Always, show_aside
from epistab.proof.checker.local import at_equilibrium
from epistab.proof.checker.regions import (
    closure,
    interior,
    only_of,
    orthant,
    show_constants,
    show_continuous,
    signed_states,
    starting_positive,
    states_named,
)
from epistab.proof.checker.work import Work, at_age, in_states, local_symbol
from epistab.symbolic.linearisation import linearise


def _weighted(work: Work, weights: dict[str, sp.Expr], signs: Signs) -> sp.Expr:
    """A combination of nonnegative states, with constant weights of these signs."""
    demand(set(weights) <= signed_states(work.model), "a state in the sum may be negative")
    show_constants(work, weights.values(), signs, "a weight")
    return sp.Add(
        *(w * x for w, x in zip(weights.values(), states_named(work, weights), strict=True))
    )


def _departures(work: Work, arrivals: list[sp.Expr]) -> sp.Expr:
    """The present flows that arrive later as these terms. What is in transit is nonnegative."""
    flows = []
    for arrival in arrivals:
        only_of(work, arrival, work.model.state_names)
        (normal,), memories = work.branch().normal(arrival)
        lags = {reading.lag for reading in normal.atoms(Reading)}
        if memories:
            (memory,) = memories[:1]
            lags |= {reading.lag for reading in memory.integrand.atoms(Reading)}
            linear = len(memories) == 1 and not normal.diff(memory.symbol).has(memory.symbol)
            known = memory.weight in work.model.system.weights
            demand(linear and known and lags == {AGE}, "an arrival mixes times")
        demand(len(lags) == 1, "an arrival mixes times")
        interior(work).show(arrival, Signs.NONNEGATIVE, "a flow in transit")
        flows.append(in_states(steady(normal, memories)))
    return sp.Add(*flows)


def _grows_linearly(work: Work, formula: sp.Expr, names: Collection[str]) -> None:
    """Check that the formula is affine in these states, with coefficients in the bounded ones."""
    bounded = work.context.solutions.bounded
    only_of(work, formula, {*names, *bounded})
    show_continuous(closure(work), formula)
    (normal,), memories = work.branch().normal(formula)
    inlined = normal.xreplace(
        {m.symbol: at_age(m.integrand, local_symbol(f"u##{k}")) for k, m in enumerate(memories)}
    )
    large = [reading for reading in inlined.atoms(Reading) if reading.state.name not in bounded]
    for outer, variables in ((inlined, large), (normal, [m.symbol for m in memories])):
        demand(
            not any(outer.diff(x).has(*variables) for x in variables), "the growth is not linear"
        )


@lemma("Dissipation")
def dissipative(
    work: Work,
    goal: object,
    weights: dict[str, sp.Expr],
    rates: dict[str, sp.Expr],
    supply: sp.Expr,
    arrivals: list[sp.Expr],
    donors: dict[str, sp.Expr],
    ceiling: sp.Expr,
) -> None:
    """Let W = Σcᵢxᵢ with cᵢ > 0. Let D be a sum of nonnegative delayed terms, and ψ the same terms
    read at the present. Suppose W′ − D + ψ ≤ A − Σkᵢxᵢ with kᵢ > 0, where A is continuous in states
    known to be bounded, and U′ + ψ ≤ B for a nonnegative combination U of the states and some B
    that grows at most linearly. Then these states are bounded, and eventually by the same bound
    for all solutions.

    Let T be the flows in transit, each weighted by exp(ε·its time to go). Then
    T′ ≤ (1 + Mε)ψ − D − εT for a constant M, as the delays are bounded or decay exponentially.
    For small ε, Z = W + T + MεU obeys Z′ ≤ A + MεB − εZ − Σkᵢxᵢ/2, and the last term outweighs
    the growth of B."""
    solutions = work.context.solutions
    demand(set(rates) == set(weights), "each state needs a weight and a rate")
    demand(set(donors) <= {*weights, *solutions.bounded}, "a donor is not in the sum")
    stock, outflow = (_weighted(work, part, Signs.POSITIVE) for part in (weights, rates))
    only_of(work, supply, solutions.bounded)
    show_continuous(closure(work), supply)
    departures = _departures(work, arrivals)
    balance = derivative(stock) - sp.Add(*arrivals) + departures
    interior(work).show(supply - outflow - balance, Signs.NONNEGATIVE, "A − Σkᵢxᵢ − W′")
    if arrivals:
        _grows_linearly(work, ceiling, weights)
        source = derivative(_weighted(work, donors, Signs.NONNEGATIVE))
        interior(work).show(ceiling - source - departures, Signs.NONNEGATIVE, "B − U′ − ψ")
    work.learn(bounded=solutions.bounded | set(weights))
    work.require(goal)


@lemma("Existence for all time")
def linear_growth(
    work: Work,
    goal: Behaviour,
    weights: dict[str, sp.Expr],
    arrivals: list[sp.Expr],
    ceiling: sp.Expr,
) -> None:
    """A solution exists for all time if each state is bounded, or has a rate that grows at most
    linearly, or is part of a sum W with W′ − D + ψ ≤ B as in the lemma on dissipation, where B
    grows at most linearly. Source: Gronwall's inequality."""
    demand(goal.kind == "well_posed", "this shows that solutions exist")
    model = work.model
    others = set(model.state_names) - set(weights) - work.context.solutions.bounded
    for formula in (ceiling, *(f for state, f in model.equations.items() if state.name in others)):
        _grows_linearly(work, formula, model.state_names)
    balance = derivative(_weighted(work, weights, Signs.POSITIVE)) - sp.Add(*arrivals)
    interior(work).show(
        ceiling - balance - _departures(work, arrivals), Signs.NONNEGATIVE, "B − W′"
    )


@lemma("Steady inflow")
def inflow(work: Work, goal: object, state: str, source: sp.Expr, loss: sp.Expr) -> None:
    """Let all states be bounded. If x′ ≥ s − Lx, where L is continuous, and s is continuous and
    positive as long as the states known to stay away from zero are positive, then x stays away
    from zero too. Source: comparison with the linear equation."""
    solutions, names = work.context.solutions, work.model.state_names
    (x,) = states_named(work, [state])
    demand(solutions.bounded == set(names), "solutions are not known to be bounded")
    demand(state in signed_states(work.model), f"{state} may be negative")
    only_of(work, sp.Tuple(source, loss), names)
    show_continuous(closure(work), loss)
    closure(work, solutions.persistent).show(source, Signs.POSITIVE, f"the inflow into {state}")
    interior(work).show(
        derivative(x) - source + loss * x, Signs.NONNEGATIVE, f"{state}′ − s + L·{state}"
    )
    work.learn(persistent=solutions.persistent | {state})
    work.require(goal)


@lemma("Uniform persistence")
def repeller(work: Work, goal: object, block: list[str], point: list[sp.Expr], order: int) -> None:
    """Let solutions be bounded, and let X be a set of states whose rates vanish when X does. Let
    P be an equilibrium with X = 0 at which the rates are smooth. Let the Jacobians on X be
    nonnegative but for the present diagonal, and let their sum J be irreducible, with a negative
    leading minor of −J. Then J has a positive eigenvalue with a positive left eigenvector, so no
    solution with X positive stays near P. If P is also the only bounded solution on the whole line
    along which the first state of X is zero, then that state stays away from zero, uniformly if the
    bounds are. With an unbounded delay, the rates of X must increase with its integral, whose
    integrand must be nonnegative.

    For a limit set that meets the face would hold P and not be P. By the Butler–McGehee lemma it
    would hold another solution that tends to P, and so lies in the face. Source: Hale and Waltman,
    SIAM J. Math. Anal. 20 (1989)."""
    model, solutions = work.model, work.context.solutions
    demand(solutions.regular and not solutions.special, "this needs all the limit sets")
    demand(set(block) <= starting_positive(model), "X must start positive")
    demand(0 < order <= len(block) == len(set(block)), "there is no such minor")
    rows, x = [model.state_names.index(name) for name in block], model.state(block[0])(t)
    work.constant(*point)
    _show_invariant_face(work, rows)

    near = work.branch()
    free = near.point(Equilibrium(model, ""), point)
    for condition in (
        *near.membership(free),
        *(Comparison(free[n], "=", sp.S.Zero) for n in block),
    ):
        near.require(condition)
    present, *delayed = jacobians_on(near, rows, at_equilibrium(near, free))
    span = range(len(rows))
    couplings = [present[i][k] for i in span for k in span if i != k]
    for entry in (*couplings, *(entry for matrix in delayed for row in matrix for entry in row)):
        near.show(entry, Signs.NONNEGATIVE, "a coupling")
    negated = [[-total(j[i][k] for j in (present, *delayed)) for k in span] for i in span]
    edges = [
        [Rational(int(near.cell.sign(entry) in Signs.NONZERO)) for entry in row] for row in negated
    ]
    demand(len(irreducible_blocks(edges)) == 1, "the block is not evidently irreducible")
    near.show(
        determinant(submatrix(negated, range(order))), Signs.NEGATIVE, "the invasion determinant"
    )

    face = (*solutions.limit, Comparison(x, "=", sp.S.Zero))
    show_aside(work, Always.at(model, point).relation, limit=face)
    work.learn(persistent=solutions.persistent | {block[0]})
    work.require(goal)


def jacobians_on(
    work: Work, rows: list[int], rest: dict[sp.Expr, sp.Expr]
) -> list[list[list[Rational]]]:
    """On some states: the present Jacobian, one for each lag, and one for each weight's mass."""
    linear = linearise(work.model.system)
    for weight, _ in linear.distributed:
        work.nonnegative(weight)
    delayed = [*(j for _, j in linear.delayed), *(w.mass * j for w, j in linear.distributed)]
    return [
        [[work.value(j[i, k].xreplace(rest)) for k in rows] for i in rows]
        for j in (linear.present, *delayed)
    ]


def _show_invariant_face(work: Work, rows: list[int]) -> None:
    model, system = work.model, work.model.system
    names = {model.state_names[i] for i in rows}
    absent = (Comparison(model.states[i](t), "=", sp.S.Zero) for i in rows)
    face = (*absent, *orthant(model, signed_states(model) - names))
    for i in rows:
        work.branch(always=face).show(
            derivative(model.states[i](t)), Signs.ZERO, "a rate where X = 0"
        )
        for memory in (m for m in system.memories if m.weight.upper == sp.oo):
            slope = in_states(system.rates[i].diff(memory.symbol), system.memories)
            interior(work).show(slope, Signs.NONNEGATIVE, "the effect of an integral")
            integrand = in_states(at_age(memory.integrand, local_symbol("u##")))
            interior(work).show(integrand, Signs.NONNEGATIVE, "an integrand")


@lemma("Permanence")
def permanence(work: Work, goal: Behaviour, limit: list[sp.Expr]) -> None:
    """Solutions end up between the same positive bounds if their eventual upper and lower bounds
    are uniform, or if all tend to one point with positive coordinates. A stored state has such
    bounds if its functional is positive where the states that stay away from zero are. No state
    may have a range that holds negative numbers."""
    model, solutions = work.model, work.context.solutions
    demand(goal.kind == "permanent" and solutions.regular, "solutions are not known to be bounded")
    demand(all(model.ranges[n].lower >= 0 for n in model.state_names), "a state may be negative")
    if not limit:
        others = signed_states(model) - solutions.persistent
        demand(solutions.uniform and others <= solutions.stored, "a state may vanish")
        for state, formula in model.compatibility.items():
            if state.name in others:
                role = f"the integral that {state.name} stores"
                closure(work, solutions.persistent).show(formula, Signs.POSITIVE, role)
        return
    demand(len(limit) == len(model.states), "a point needs one value for each state")
    work.constant(*limit)
    signed = [
        x for name, x in zip(model.state_names, limit, strict=True) if name in signed_states(model)
    ]
    show_constants(work, signed, Signs.POSITIVE, "a coordinate of the limit")
    work.require(Always.at(model, limit))
