"""The first step of every proof: from the claim to its hypotheses, or to values."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef

from epistab.algebra.signs import Signs
from epistab.model.claim import Claim
from epistab.model.equilibrium import Coordinate, Equilibrium
from epistab.model.kernels import Kernel
from epistab.model.model import Model
from epistab.model.statements import (
    R0,
    Both,
    Characteristic,
    Comparison,
    Count,
    Stability,
    Statement,
    both,
    derivative,
)
from epistab.model.symbols import by_name, t
from epistab.proof.checker.goals import IMPOSSIBLE, Context, Goal, StaysInRange, demand
from epistab.proof.checker.lemma import lemma
from epistab.proof.checker.regions import check_derivatives
from epistab.proof.checker.work import Work, formulas_in, mentioned, substituted
from epistab.symbolic.totals import conserved_totals


@dataclass(frozen=True)
class Verdict:
    """The claim is "proved", "refuted" or "vacuous"."""

    word: str


def opening(claim: Claim, verdict: str, freed: Collection[str] = ()) -> Goal:
    """The goal that a certificate for this verdict must reach, or one with fewer values fixed."""
    model = claim.model
    kernels = {name: value for name, value in claim.at.items() if isinstance(value, Kernel)}
    fixed = {
        model.parameter(name): value
        for name, value in claim.at.items()
        if name not in (*kernels, *freed)
    }
    for hypothesis in claim.given:
        setting = _sets_value(hypothesis, model)
        if setting and fixed.keys().isdisjoint(setting):
            fixed = {symbol: value.xreplace(setting) for symbol, value in fixed.items()} | setting
    always = (end for x in model.states for end in model.ranges[x.name].conditions(x(t)))
    context = Context(claim, model.with_values(kernels).fixed(fixed), fixed, tuple(always))
    for rate in model.equations.values():
        Work(context).expanded(rate)  # It rejects a division by zero that sympy has absorbed.
    return Goal(context, Verdict(verdict))


def _sets_value(hypothesis: Statement, model: Model) -> dict[sp.Symbol, sp.Expr]:
    """The substitution that a hypothesis "parameter = number in its range" makes, or none."""
    if isinstance(hypothesis, Comparison) and hypothesis.relation == "=":
        symbol, value = sorted((hypothesis.left, hypothesis.right), key=lambda x: x.is_number)
        if symbol in model.parameters and value.is_number and value in model.ranges[symbol.name]:
            return {symbol: value}
    return {}


def conjuncts(statement: Statement) -> tuple[Statement, ...]:
    """The parts that "and" joins."""
    return statement.members if isinstance(statement, Both) else (statement,)


def subjects(statement: Statement) -> list[Equilibrium]:
    """The equilibria that a statement is about, each of which it presumes to exist."""
    own = [statement.equilibrium] if isinstance(statement, Stability | Characteristic) else []
    return list(dict.fromkeys([*own, *mentioned(statement)]))


def presumed(claim: Claim) -> list[Equilibrium]:
    """The equilibria that the hypotheses mention, or that every part of the statement is about."""
    given = (h.equilibrium if isinstance(h, Count) else None for h in claim.given)
    first, *others = map(subjects, conjuncts(claim.show))
    common = (e for e in first if all(e in other for other in others))
    found = (*filter(None, given), *(e for h in claim.given for e in mentioned(h)), *common)
    return list(dict.fromkeys(found))


def relations(context: Context, unused: Collection[int] = ()) -> Iterator[Statement]:
    """What is assumed of the parameters and coordinates, other than the symbols' own ranges."""
    for symbol, value in context.fixed.items():
        yield from context.model.ranges[symbol.name].conditions(value)
    yield from context.model.system.constraints
    given = (h for k, h in enumerate(context.claim.given) if k not in unused)
    yield from (hypothesis for hypothesis in given if not isinstance(hypothesis, Count))


def assume_hypotheses(work: Work, unused: Collection[int] = ()) -> None:
    """Bring the claim's hypotheses into the context."""
    work.bind(presumed(work.context.claim))
    work.assume(*relations(work.context, unused))


def reads_states(work: Work, statement: Statement) -> bool:
    """Whether it mentions a state, at any time."""
    return any(call.func in work.model.states for call in statement.atoms(AppliedUndef))


def show_in_range(work: Work) -> None:
    """Show that solutions stay in their ranges, from the hypotheses that read no state."""
    claim = work.context.claim
    apart = Work(opening(claim, "proved").context, work.goals)
    apart.bind(presumed(claim))
    apart.assume(*(h for h in relations(apart.context) if not reads_states(work, h)))
    apart.require(StaysInRange())


def _show_totals_defined(side: Work, unused: Collection[int]) -> None:
    """A total is found for generic parameters, and might divide by zero at some of them."""
    totals = sp.Tuple(*(total.linear for total in conserved_totals(side.model.system)))
    divisors = by_name(power.base for power in totals.atoms(sp.Pow) if power.exp.is_negative)
    if divisors:
        given = relations(side.context, unused)
        side.assume(*(h for h in given if not h.atoms(Coordinate, type(R0))))
    for divisor in divisors:
        side.show(divisor, Signs.NONZERO, "a divisor in a conserved total")


def _check_freed(special: Context, general: Context, unused: Collection[int]) -> None:
    own, others = (conserved_totals(context.model.system) for context in (special, general))
    demand(len(own) == len(others), "a total is conserved only at the fixed values")
    claim, model = special.claim, special.claim.model
    given = (h for k, h in enumerate(claim.given) if k not in unused)
    conditions = (c for equilibrium in claim.equilibria.values() for c in equilibrium.conditions)
    assumed = both(*given, *conditions)
    demand(not both(claim.show, assumed).atoms(type(R0)), "R0 is derived at the fixed values")
    tables = (model.equations, model.history, model.start)
    for formula in (*(f for table in tables for f in table.values()), *formulas_in(assumed)):
        fixed = substituted(formula, special.fixed)
        powers = (p for p in formula.atoms(sp.Pow) if not (p.exp.is_Integer and p.exp > 0))
        for part in (*powers, *formula.atoms(sp.log, sp.gamma, sp.Integral, AppliedUndef)):
            part = substituted(part, special.fixed)
            demand(part.is_number or fixed.has(part), "the fixed values erase a term")


@lemma("Hypotheses")
def hypotheses(work: Work, goal: Verdict, unused: list[int], freed: list[str]) -> None:
    """A claim is proved if its statement follows from the ranges, some of its hypotheses and the
    equations of the equilibria that it mentions. It is vacuous if these cannot all hold. Either may
    be shown with fewer parameters fixed, if the same totals are then conserved, and if the fixed
    values erase no term that could restrict the model or the hypotheses. If a claim about a
    derivative has a hypothesis on the states, solutions must stay in their ranges."""
    demand(goal.word in ("proved", "vacuous"), "hypotheses refute nothing")
    claim = work.context.claim
    dropped = (h for k, h in enumerate(claim.given) if k in unused)
    demand(not any(_sets_value(h, claim.model) for h in dropped), "a value is always put in")
    if freed:
        special, work.context = work.context, opening(claim, goal.word, freed).context
        _check_freed(special, work.context, unused)
    _show_totals_defined(work.branch(), unused)
    check_derivatives(work, *claim.given)
    if claim.show.atoms(derivative) and any(reads_states(work, h) for h in claim.given):
        show_in_range(work)
    assume_hypotheses(work, unused)
    work.require(work.context.claim.show if goal.word == "proved" else IMPOSSIBLE)
