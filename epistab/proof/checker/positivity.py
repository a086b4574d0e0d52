"""Lemmas that keep solutions inside a region."""

from collections.abc import Collection

import sympy as sp

from epistab.algebra.signs import Signs
from epistab.model.equilibrium import Equilibrium
from epistab.model.kernels import AGE
from epistab.model.statements import R0, Behaviour, Comparison, Invariant, both, derivative
from epistab.model.symbols import by_name, t
from epistab.model.system import Reading
from epistab.proof.checker.goals import StaysInRange, demand
from epistab.proof.checker.lemma import lemma
from epistab.proof.checker.premises import conjuncts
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
from epistab.proof.checker.work import Work, at_age, in_states, local_symbol, mentioned
from epistab.symbolic.derivative import needs_past_equations
from epistab.symbolic.formulas import symbolic_levels
from epistab.symbolic.totals import conserved_totals


def is_on_level_set(work: Work) -> bool:
    """Whether the claim is judged on the history's level of each total, or on every level."""
    claim = work.context.claim
    whole = both(claim.show, *claim.given)
    permanence = any(isinstance(p, Behaviour) and p.kind == "permanent" for p in whole.parts())
    about_one = any(isinstance(part, Equilibrium) for part in whole.parts()) or mentioned(whole)
    return bool(about_one or whole.atoms(type(R0)) or permanence)


@lemma("Recruitment")
def population(work: Work, goal: object, states: list[str], source: sp.Expr, loss: sp.Expr) -> None:
    """Let N be a sum of states that start positive, and let N′ ≥ s − LN where the states are
    positive, for positive constants s and L. Then N ≥ min(N(0), s/L) while the solution stays in
    the ranges, and N ≥ s/L on its limit set. So the other lemmas need continuity only where N is
    positive at present. Source: comparison with the linear equation."""
    demand(set() < set(states) <= starting_positive(work.model), "N may start at zero")
    size = sp.Add(*states_named(work, states))
    show_constants(work, [source, loss], Signs.POSITIVE, "a rate of recruitment or of loss")
    closure(work, signed_states(work.model)).show(
        derivative(size) - source + loss * size, Signs.NONNEGATIVE, "N′ − s + LN"
    )
    known = work.context.solutions.populations
    work.learn(populations=(*known, Comparison(size, ">", sp.S.Zero)))
    work.require(goal)


@lemma("Positivity")
def positivity(
    work: Work, goal: object, losses: dict[str, sp.Expr], decays: dict[str, sp.Expr]
) -> None:
    """Let the rates be locally Lipschitz where the states are positive. Let the distance d of each
    state from each end of its range obey d′ ≥ −Ld there, with L continuous up to the boundary.
    Instead, a state x whose start is tied to a functional Ψ ≥ 0 of the history may obey
    (x − Ψ)′ = −k(x − Ψ), so that x = Ψ always, with Ψ > 0 if the range excludes zero. Then each
    admissible history has one solution, which stays in the ranges, keeps positive what starts
    positive, and continues while it is bounded.
    Source: Hale and Verduyn Lunel, Introduction to Functional Differential Equations (1993),
    and Gronwall's inequality."""
    model, names = work.model, work.model.state_names
    _show_lipschitz(work)
    tied = {state.name: formula for state, formula in model.compatibility.items()}
    demand(set(decays) <= set(tied), "a state is not tied to the history")
    work.constant(*decays.values())
    for state in model.states:
        span, side = model.ranges[state.name], closure(work, signed_states(model))
        if state.name in decays:
            formula = tied[state.name]
            demand((span.lower, span.upper) == (0, sp.oo), "a stored state must be nonnegative")
            only_of(work, formula, set(names) - set(tied))
            demand(not needs_past_equations(formula, model.equations), "not an integral")
            gap = state(t) - formula
            side.branch().show(
                derivative(gap) + decays[state.name] * gap, Signs.ZERO, "(x − Ψ)′ + k(x − Ψ)"
            )
            side.show(formula, Signs.NONNEGATIVE, f"the integral that {state.name} stores")
            continue
        loss = losses.get(state.name, sp.S.Zero)
        only_of(work, loss, names)
        show_continuous(closure(work), loss)
        for distance in (state(t) - span.lower, span.upper - state(t)):
            if not distance.has(sp.oo, -sp.oo):
                role = f"the estimate that keeps {state.name} in its range"
                side.branch().show(derivative(distance) + loss * distance, Signs.NONNEGATIVE, role)
    boxed = {
        name for name in names if (model.ranges[name].upper - model.ranges[name].lower).is_finite
    }
    work.learn(positive=True, stored=frozenset(decays), conserved=_totals(work))
    work.learn(bounded=work.context.solutions.bounded | boxed)
    _show_stores_positive(work, [name for name in decays if model.ranges[name].lower_open])
    if not isinstance(goal, StaysInRange):
        work.require(goal)


def _show_lipschitz(work: Work) -> None:
    """No divisor or radicand vanishes, unless it is the history's own, read at one past time."""
    system, strict = work.model.system, starting_positive(work.model)
    for weight in system.weights:
        decays = weight.kernel.kind == "gamma" if weight.kernel else True
        demand(
            weight.upper != sp.oo or (decays and not weight.mass.has(sp.Integral)),
            "a delay is unbounded and does not decay exponentially",
        )
    formulas = sp.Tuple(
        *system.rates, *(at_age(m.integrand, local_symbol("u##")) for m in system.memories)
    )
    parts = [p for p in formulas.atoms(sp.Pow) if not (p.exp.is_Integer and p.exp > 0)]
    for part in by_name([*parts, *formulas.atoms(sp.log, sp.gamma)]):
        inner = in_states(part.args[0], system.memories)
        if inner.has(t):
            one_time = len({r.lag for r in part.args[0].atoms(Reading)}) == 1 and not inner.has(AGE)
            side = closure(work, strict if one_time else ())
            side.assume(*orthant(work.model, strict))
            divisor = part.is_Pow and part.exp.is_Integer
            role = "a divisor or radicand in the rates"
            side.show(side.value(inner), Signs.NONZERO if divisor else Signs.POSITIVE, role)


def _totals(work: Work) -> tuple[Comparison, ...]:
    totals = conserved_totals(work.model.system)
    levels = symbolic_levels(work.model)
    if not is_on_level_set(work):
        levels = [local_symbol(f"level#{k}") for k in range(len(totals))]
        for level in levels:
            work.variable(level)
    pairs = zip(totals, levels, strict=True)
    return tuple(
        Comparison(total.formula, "=", level) for total, level in pairs if not total.transit
    )


@lemma("Positive solutions")
def stays_positive(work: Work, goal: Behaviour) -> None:
    """A state that stores an integral of the past is positive if its integrand is, and if its
    density is positive just before the present. The other states start positive."""
    model, solutions = work.model, work.context.solutions
    demand(goal.kind == "positive" and solutions.positive, "positivity has not been shown")
    tied = signed_states(model) - starting_positive(model)
    demand(tied <= solutions.stored, "a state may start at zero")
    _show_stores_positive(work, tied)


def _show_stores_positive(work: Work, names: Collection[str]) -> None:
    for state, formula in work.model.compatibility.items():
        if state.name in names:
            (normal,), memories = work.branch().normal(formula)
            recent = (
                m.weight.lower == 0
                and not m.weight.kernel
                and m.weight.factor.is_positive
                and all(reading.lag == AGE for reading in m.integrand.atoms(Reading))
                for m in memories
            )
            demand(all(recent) and not normal.has(Reading), f"{state.name} may be zero for a while")
            interior(work).show(formula, Signs.POSITIVE, f"the integral that {state.name} stores")


@lemma("Invariant region")
def invariant_region(work: Work, goal: Invariant, loss: sp.Expr) -> None:
    """A region bounded by linear relations d ≥ 0 is invariant if d′ ≥ 0 wherever d = 0 and the
    history lies in it; for d > 0, if d′ ≥ −Ld with L continuous. Any region is invariant if d′ > 0
    wherever d = 0, as the first time of exit shows. Source: Nagumo's condition, for convex regions
    and Lipschitz rates."""
    bounds = conjuncts(both(*goal.region))
    demand(all(isinstance(b, Comparison) and b.relation != "!=" for b in bounds), "not a region")
    work.bind(mentioned(goal))
    gaps = [
        (b.right - b.left if "<" in b.relation else b.left - b.right, b.relation)
        for b in bounds
        if isinstance(b, Comparison)
    ]
    work.of_the_present(*(gap for gap, _ in gaps))
    only_of(work, loss, work.model.state_names)
    show_continuous(closure(work), loss)
    linear = not any(gap.diff(state(t)).has(t) for gap, _ in gaps for state in work.model.states)
    region = tuple(
        Comparison(gap, "=" if relation == "=" else ">=", sp.S.Zero) for gap, relation in gaps
    )
    demand(work.context.solutions.positive, "solutions are not known to stay in their ranges")
    strict = starting_positive(work.model)
    for gap, relation in gaps:
        show_continuous(closure(work, strict), gap)
        side = work.branch(always=(*orthant(work.model, strict if linear else ()), *region))
        side.assume(*orthant(work.model, strict))
        if linear and relation in ("<", ">"):
            side.show(derivative(gap) + loss * gap, Signs.NONNEGATIVE, "d′ + Ld")
            continue
        side.assume(Comparison(gap, "=", sp.S.Zero))
        demand(linear or relation != "=", "a curved surface is beyond this lemma")
        inward = Signs.ZERO if relation == "=" else Signs.NONNEGATIVE if linear else Signs.POSITIVE
        side.show(derivative(gap), inward, "the inward flow at the boundary")
