"""Lemmas about Lyapunov functionals and their derivatives."""

from collections.abc import Iterator

import sympy as sp
from sympy.core.function import AppliedUndef

from epistab.algebra.signs import RELATIONS, Signs
from epistab.model.kernels import AGE, Weight
from epistab.model.printing import spell
from epistab.model.statements import Behaviour, Comparison, both, derivative
from epistab.model.symbols import by_name, outer_integral, t
from epistab.proof.checker.goals import demand
from epistab.proof.checker.lemma import lemma
from epistab.proof.checker.limit_sets import show_aside
from epistab.proof.checker.premises import reads_states, show_in_range
from epistab.proof.checker.regions import (
    check_derivatives,
    closure,
    equal_to,
    interior,
    limit_set,
    only_of,
    orthant,
    reads_whole_past,
    show_constants,
    signed_states,
    starting_positive,
    states_named,
)
from epistab.proof.checker.work import Work, earlier, local_symbol, mentioned
from epistab.symbolic.terms import collect_terms

DERIVATIVE = "V′ without its nonpositive terms"


def g(x: sp.Expr) -> sp.Expr:
    """Volterra's function: positive, but for its zero at 1."""
    return x - 1 - sp.log(x)


def split_integrals(functional: sp.Expr) -> tuple[sp.Expr, list[tuple[sp.Expr, sp.Integral]]]:
    """The part without integrals over time, and each such integral with its coefficient."""
    integrals = by_name(i for i in functional.atoms(sp.Integral) if i.has(t))
    outermost = [i for i in integrals if not any(o.function.has(i) for o in integrals)]
    hidden = {integral: sp.Dummy() for integral in outermost}
    terms = collect_terms(functional.xreplace(hidden), hidden.values())
    demand(set(terms) <= {1, *hidden.values()}, "an integral enters the functional nonlinearly")
    return terms.get(1, sp.S.Zero), [(terms[x], i) for i, x in hidden.items() if x in terms]


def integrands(
    side: Work, functional: sp.Expr, depth: int = 0
) -> Iterator[tuple[Work, sp.Expr, int]]:
    """The functional's plain part and each innermost integrand, with its depth and a side argument
    in which the variables of integration lie between their limits. Each integral converges."""
    plain, integrals = split_integrals(side.expanded(functional))
    yield side.branch(), plain, depth
    for coefficient, integral in integrals:
        body, variable, lower, upper = outer_integral(integral)
        within, offset = side.branch(), local_symbol(f"u##{depth}")
        place = upper - offset if upper != sp.oo else lower + offset
        kernels = [
            c
            for c in body.atoms(AppliedUndef)
            if c.func not in side.model.states and c.args == (variable,)
        ]
        demand(
            len(kernels) < 2 and not any((body / k).expand(mul=False).has(k) for k in kernels),
            "a kernel is no factor",
        )
        if (upper - lower).has(sp.oo, -sp.oo):
            _converges(side, body, variable, place, offset, kernels)
        else:
            within.show(sp.expand(upper - lower), Signs.NONNEGATIVE, "the length of an integral")
            within.assume(Comparison(offset, "<=", sp.expand(upper - lower)))
        within.assume(Comparison(offset, ">=", sp.S.Zero))
        yield from integrands(
            within,
            (coefficient * body.xreplace(dict.fromkeys(kernels, sp.S.One))).subs(variable, place),
            depth + 1,
        )


def _converges(
    side: Work,
    body: sp.Expr,
    variable: sp.Symbol,
    place: sp.Expr,
    offset: sp.Symbol,
    kernels: list[sp.Expr],
) -> None:
    """With the states and the inner integrals taken out, what is left must decay exponentially."""
    _, inner = split_integrals(body)
    explicit = (
        i.function.xreplace({c: sp.Dummy() for c in i.atoms(AppliedUndef)}) for _, i in inner
    )
    demand(
        not any(f.has(variable, *i.variables) for f, (_, i) in zip(explicit, inner, strict=True)),
        "an inner integral may grow",
    )
    moving = {
        part: sp.Dummy()
        for part in (*(i for _, i in inner), *body.atoms(AppliedUndef))
        if part.has(t)
    }
    for density in collect_terms(body.xreplace(moving), [variable, t]):
        demand(not density.has(*moving.values()), "the weight depends on the state")
        kernel = side.model.kernels[kernels[0].name] if kernels else None
        factor = sp.expand(
            density.xreplace(dict.fromkeys(kernels, sp.S.One)).subs(variable, place)
        ).xreplace({offset: AGE})
        weight = Weight(factor, sp.S.Zero, sp.oo, kernel, "kernel")
        decays = (kernel is None or kernel.kind == "gamma") and not weight.mass.has(sp.Integral, t)
        demand(decays, f"the integral of {spell(body)} may diverge")


def show_defined(side: Work, functional: sp.Expr) -> None:
    """Show that a functional is continuous on a region."""
    for within, integrand, _ in integrands(side, functional):
        within.value(integrand)


def dissipate(
    side: Work,
    rate: sp.Expr,
    volterra: list[tuple[sp.Expr, sp.Expr]],
    others: list[sp.Expr],
    signs: Signs = Signs.NONPOSITIVE,
) -> list[sp.Expr]:
    """Show that rate + Σc·g(m) + Σr has these signs at every age, with each c and r nonnegative.

    Returns what vanishes, at almost every age, wherever the rate does.
    """
    formulas = sp.Tuple(*others, *(x for pair in volterra for x in pair))
    demand(
        not formulas.has(derivative) and not any(i.has(t) for i in formulas.atoms(sp.Integral)),
        "a term has a memory",
    )
    for term in (*(c for c, _ in volterra), *others):
        side.branch().show(term, Signs.NONNEGATIVE, "a term of −V′")
    terms = sp.Add(*others, *(c * g(m) for c, m in volterra))
    side.show(side.difference(rate, -terms, pointwise=True), signs, DERIVATIVE)
    return [*others, *(c * (m - 1) for c, m in volterra)]


@lemma("Derivative along solutions")
def along_solutions(
    work: Work,
    goal: Comparison,
    positive: int,
    volterra: list[tuple[sp.Expr, sp.Expr]],
    others: list[sp.Expr],
) -> None:
    """The derivative of a functional follows from the equations by the chain rule and Leibniz's
    rule. A relation that holds for every history in the ranges holds along solutions that stay in
    them. An identity between analytic formulas needs no ranges. Unless a hypothesis mentions a
    state, positive histories suffice for a weak relation, which extends by continuity to wherever
    its terms are defined."""
    demand(goal.atoms(derivative), "there is no derivative")
    signs, side = RELATIONS[goal.relation], 1 if "<" in goal.relation else -1
    demand(goal.relation not in ("=", "!=") or not (volterra or others), "not an inequality")
    work.bind(mentioned(goal))
    instantaneous = any(reads_states(work, h) for h in work.context.claim.given)
    if not instantaneous and (goal.relation != "=" or not _is_analytic(work, goal)):
        show_in_range(work)  # The lemma on hypotheses has asked for it if one reads a state.
    if positive:
        _assume_positive(work, everywhere=Signs.ZERO in signs and not instantaneous)
    check_derivatives(work, goal)
    for term in by_name(goal.atoms(derivative)):
        show_defined(work, term.args[0])
    if goal.relation == "!=":
        work.show(work.difference(goal.left, goal.right, pointwise=False), signs, DERIVATIVE)
    else:
        dissipate(work, side * (goal.left - goal.right), volterra, others, signs * Signs.of(side))


def _is_analytic(work: Work, relation: Comparison) -> bool:
    """Whether neither the relation nor the rates that it brings in have a kink or a root."""
    sides = sp.Tuple(
        *map(work.expanded, (relation.left, relation.right)), relation.left, relation.right
    )
    roots = (power for power in sides.atoms(sp.Pow) if not power.exp.is_Integer)
    rough = sp.Tuple(*sides.atoms(sp.Abs, sp.Min, sp.Max, sp.sign, sp.Heaviside), *roots)
    return not rough.has(*work.model.states)


def _assume_positive(work: Work, everywhere: bool) -> None:
    """Take all nonnegative states positive at all times, or else those that are so at present."""
    if not everywhere:
        work.assume(*orthant(work.model, starting_positive(work.model)))
        return
    strict = orthant(work.model, signed_states(work.model))
    for lag in by_name(work.context.lags | {sp.S.Zero}):
        work.assume(*(earlier(bound, lag) for bound in strict))
    work.update(always=(*work.context.always, *strict))


@lemma("LaSalle's principle")
def lyapunov(
    work: Work,
    goal: object,
    functional: sp.Expr,
    volterra: list[tuple[sp.Expr, sp.Expr]],
    others: list[sp.Expr],
    floors: dict[str, tuple[str, sp.Expr, sp.Expr]],
    offset: sp.Expr,
) -> None:
    """Let V be a function of the state plus integrals of nonnegative terms over a bounded past.
    Let the function be at least a constant plus positive multiples of g(x/c), (x − c)² or x for
    some states x. If V′ is a sum of nonpositive terms wherever the states are positive, then these
    states are bounded, those under g stay away from zero, and on the limit sets each term
    vanishes. For solutions exist for all time, V is finite once the history has passed, and V′ is
    then integrable; each term is continuous on the limit sets. The bounds are not uniform.
    Source: Hale and Verduyn Lunel, Introduction to Functional Differential Equations (1993)."""
    model, solutions = work.model, work.context.solutions
    demand(not solutions.special, "this needs all the limit sets")
    only_of(work, functional, model.state_names)
    demand(not reads_whole_past(work, functional), "V may be infinite on a history that vanishes")
    work.constant(offset, *(centre for _, _, centre in floors.values()))
    show_constants(work, [weight for _, weight, _ in floors.values()], Signs.POSITIVE, "a weight")
    lasting = {name for name, (kind, _, _) in floors.items() if kind == "volterra"}
    linear = {name for name, (kind, _, _) in floors.items() if kind == "linear"}
    demand(
        lasting <= starting_positive(model) and linear <= signed_states(model), "a state may vanish"
    )
    floor = offset
    for x, (kind, weight, centre) in zip(states_named(work, floors), floors.values(), strict=True):
        demand(kind in ("volterra", "square", "linear"), f"{kind} is no kind of lower bound")
        floor += weight * (
            g(x / centre) if kind == "volterra" else x if kind == "linear" else (x - centre) ** 2
        )
    for within, integrand, depth in integrands(closure(work, lasting), functional):
        excess = within.difference(integrand, sp.S.Zero if depth else floor, pointwise=False)
        within.show(
            excess, Signs.NONNEGATIVE, "an integrand of V" if depth else "V above its lower bound"
        )
    if solutions.bounded != set(model.state_names):
        work.require(Behaviour("well_posed"))  # V may be infinite until the history is forgotten.
    vanishing = dissipate(interior(work), derivative(functional), volterra, others)
    persistent = solutions.persistent | lasting
    # c(m − 1) tends to zero with c g(m) only if c is bounded.
    for formula in (*vanishing, *(c for c, _ in volterra), work.expanded(derivative(functional))):
        closure(work, persistent).value(formula)
    work.learn(bounded=solutions.bounded | set(floors), persistent=persistent, uniform=False)
    work.learn(vanishing=(*solutions.vanishing, *vanishing))
    work.require(goal)


@lemma("LaSalle's principle on a limit set")
def invariance(
    work: Work,
    goal: object,
    functional: sp.Expr,
    volterra: list[tuple[sp.Expr, sp.Expr]],
    others: list[sp.Expr],
    point: dict[str, sp.Expr],
) -> None:
    """Let V be continuous on the limit sets and depend on some states X alone, and let V′ be a sum
    of nonpositive terms there. If X = P along every solution there on which all the terms vanish,
    then X = P on the limit sets: along any solution V tends to V(P) in both directions of time, so
    it is constant, and the terms vanish on that solution too. Source: Hale and Verduyn Lunel,
    Introduction to Functional Differential Equations (1993), for the invariance principle."""
    solutions = work.context.solutions
    only_of(work, functional, point)
    work.constant(*point.values())
    show_defined(limit_set(work), functional)
    vanishing = dissipate(limit_set(work), derivative(functional), volterra, others)
    settled = equal_to(work, point)
    show_aside(work, both(*settled), vanishing=(*solutions.vanishing, *vanishing))
    work.learn(limit=(*solutions.limit, *settled), vanishing=(*solutions.vanishing, *vanishing))
    work.require(goal)
