"""The regions of states in which the lemmas on solutions make their estimates."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from epistab.algebra.signs import Signs
from epistab.model.equilibrium import Coordinate
from epistab.model.model import Model
from epistab.model.printing import spell
from epistab.model.ranges import Range
from epistab.model.statements import Comparison, Statement, both, derivative
from epistab.model.symbols import t
from epistab.proof.checker.goals import demand
from epistab.proof.checker.work import Work
from epistab.symbolic.derivative import needs_past_equations


def signed_states(model: Model) -> set[str]:
    """The states whose range begins at zero."""
    return {name for name in model.state_names if model.ranges[name].lower == 0}


def starting_positive(model: Model) -> set[str]:
    """The states that every admissible solution has positive at time 0."""
    return signed_states(model) - {state.name for state in model.compatibility}


def orthant(model: Model, positive: Collection[str] = ()) -> tuple[Statement, ...]:
    """The closure of the ranges, with some states positive."""
    bounds: list[Statement] = []
    for state in model.states:
        span = model.ranges[state.name]
        bounds += Range(span.lower, span.upper, state.name in positive, False).conditions(state(t))
    return tuple(bounds)


def closure(work: Work, positive: Collection[str] = ()) -> Work:
    """A side argument about every history in the closure of the ranges, at present populated."""
    work.timeless()
    side = work.branch(always=orthant(work.model, positive))
    side.assume(*work.context.solutions.populations)
    return side


def interior(work: Work) -> Work:
    """A side argument about histories with positive states, at present on the level set.

    A weak inequality shown there holds, by continuity, wherever its terms are defined.
    """
    work.timeless()
    solutions = work.context.solutions
    demand(solutions.positive, "solutions are not known to stay in their ranges")
    side = work.branch(always=orthant(work.model, signed_states(work.model)))
    side.assume(*(total for total in solutions.conserved if _leaves_room(work, total)))
    return side


def _leaves_room(work: Work, total: Comparison) -> bool:
    """Whether the tied states can be made positive on the level set, at the expense of a state
    that starts positive and is in no other total."""
    model, totals = work.model, work.context.solutions.conserved
    if not total.left.has(*model.compatibility):
        return True
    elsewhere = sp.Tuple(*(other.left for other in totals if other is not total))
    own = (x for x in states_named(work, starting_positive(model)) if not elsewhere.has(x))
    weights = {state(t): total.left.diff(state(t)) for state in model.states}
    return all(w.is_nonnegative for w in weights.values()) and any(
        weights[x].is_positive for x in own
    )


def limit_set(work: Work) -> Work:
    """A side argument about any instant on a limit set."""
    work.timeless()
    solutions = work.context.solutions
    demand(solutions.regular, "the limit sets are not known to consist of solutions")
    known = (*solutions.populations, *solutions.conserved, *solutions.limit)
    instant = work.branch(always=(*orthant(work.model, solutions.persistent), *known))
    instant.assume(*(Comparison(formula, "=", sp.S.Zero) for formula in solutions.vanishing))
    return instant


def show_continuous(side: Work, formula: sp.Expr) -> None:
    """Show that a formula in the states is defined throughout a region, hence bounded on its
    compact parts."""
    side.branch().difference(formula, sp.S.Zero, pointwise=False)


def reads_whole_past(work: Work, formula: sp.Expr) -> bool:
    """Whether it integrates the states over an infinite range, and so never forgets the history."""
    integrals = work.expanded(formula).atoms(sp.Integral)
    limits = sp.Tuple(*(i.limits for i in integrals if i.has(*work.model.states)))
    return limits.has(sp.oo, -sp.oo)


def check_derivatives(work: Work, *statements: Statement) -> None:
    """Refuse a derivative that uses the equations on the whole past: they never apply there."""
    for term in both(*statements).atoms(derivative):
        functional = work.expanded(term.args[0])
        if reads_whole_past(work, functional):
            early = needs_past_equations(functional, work.model.equations)
            demand(not early, "the derivative needs the equations on the whole past")


def keeps_ties(work: Work) -> bool:
    """Whether each state x whose start is tied to Ψ evidently has (x − Ψ)′ = −k(x − Ψ), k ≥ 0.

    Then what grows from an equilibrium obeys the ties, so that an unstable root is felt.
    """
    probe = Work(replace(work.context, always=orthant(work.model, signed_states(work.model))))
    for state, formula in work.model.compatibility.items():
        rate = probe.expanded(derivative(state(t) - formula))
        decay = -rate.diff(state(t)).doit()
        if decay.has(t) or work.context.lags:
            return False
        probe.show(decay, Signs.NONNEGATIVE)
        probe.show(rate + decay * (state(t) - formula), Signs.ZERO)
    return not probe.goals


def show_constants(work: Work, formulas: Collection[sp.Expr], signs: Signs, role: str) -> None:
    """Show that these are constants with a sign."""
    work.constant(*formulas)
    for formula in formulas:
        work.branch().show(formula, signs, role)


def states_named(work: Work, names: Collection[str]) -> list[sp.Expr]:
    """The present states with these names."""
    demand(set(names) <= set(work.model.state_names), "there is no such state")
    return [work.model.state(name)(t) for name in names]


def equal_to(work: Work, values: Mapping[str, sp.Expr]) -> list[Comparison]:
    """The relations that give the named states these values."""
    states = states_named(work, values)
    return [Comparison(x, "=", y) for x, y in zip(states, values.values(), strict=True)]


def only_of(work: Work, formula: sp.Expr, names: Collection[str]) -> None:
    """Check that a functional depends on these states alone, and on constants."""
    used = {call.name for call in formula.atoms(AppliedUndef) if call.func in work.model.states}
    local = (s for s in formula.free_symbols if "#" in s.name and not isinstance(s, Coordinate))
    others = ", ".join(sorted(used - set(names)))
    demand(not others, f"{spell(formula)} must not depend on {others}")
    work.constant(*local, *formula.atoms(derivative))
