"""The openings of a proof, in the order in which they are tried."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import sympy as sp

from epistab.model.claim import Claim
from epistab.model.equilibrium import Coordinate, Equilibrium
from epistab.model.statements import R0, Comparison, Count, Limit, Stability, Statement
from epistab.model.symbols import t
from epistab.proof.checker.certificate import Step
from epistab.proof.checker.goals import Context, Goal
from epistab.proof.checker.instance import Instance
from epistab.proof.checker.premises import conjuncts, opening, presumed
from epistab.proof.checker.values import is_closed
from epistab.proof.checker.work import Work
from epistab.proof.tactics import relations, signs  # noqa: F401  (they register tactics)
from epistab.proof.tactics.existence import with_rivals
from epistab.proof.tactics.search import BEYOND_REACH, Search, Stuck, Tactic


@dataclass(frozen=True)
class Route:
    """A tactic for a verdict, with its share of the time that is left.

    The obstacle met on the `main` route is the one to report.
    """

    verdict: str
    share: float
    tactic: Tactic
    main: bool = False


def routes(
    search: Search, context: Context, instance: Instance | None, inhabited: bool
) -> Iterator[Route]:
    """`instance` has valid values, and `inhabited` says that some values meet the hypotheses."""
    claim = context.claim
    symbolically = partial(search.by, lemma="hypotheses", unused=[], freed=[])
    computed = partial(
        search.by, lemma="computation", values=dict(instance.values) if instance else {}
    )
    if not inhabited:
        yield Route("vacuous", 0.15, computed)
        yield Route("vacuous", 0.4, symbolically)
    with suppress(*BEYOND_REACH):
        if not is_global(claim.show) and all(
            is_closed(Work(context), part) for part in conjuncts(claim.show)
        ):
            yield Route("proved", 0.4, computed)
    # A disease-free state is stable only under some hypothesis.
    spare = _cumbersome(context)
    if (spare and (_is_endemic(claim) or len(spare) < len(claim.given))) or _incidental(claim):
        yield Route("proved", 0.5, partial(_more_generally, search, claim))
    extreme = any(equilibrium.extreme for equilibrium in presumed(claim))
    yield Route("proved", 0.6 if extreme else 1, symbolically, main=True)
    if extreme:
        yield Route(
            "proved",
            1,
            partial(symbolically, each=partial(with_rivals, search, then=search.prove)),
        )


def is_global(statement: Statement) -> bool:
    """Whether it says that an equilibrium attracts every solution."""
    return isinstance(statement, Stability) and statement.kind.startswith("globally")


def has_no_rival(search: Search, claim: Claim) -> bool:
    """Whether every endemic equilibrium is shown to be the one that the claim is about."""

    def counted(goal: Goal) -> Step:
        model = goal.context.model
        endemic = Equilibrium(model, "", (Comparison(model.infected[-1](t), ">", sp.S.Zero),))
        return search.prove(Goal(goal.context, Count(endemic, "<=", int(_is_endemic(claim)))))

    with suppress(Stuck):
        first = opening(claim, "proved")
        return bool(
            claim.model.infected
            and search.by(first, "hypotheses", each=counted, unused=[], freed=[])
        )
    return False


def _cumbersome(context: Context) -> list[int]:
    """Hypotheses of a theorem on stability or limits that the prover would do better without, if it
    can."""
    claim = context.claim
    foreign = set(claim.model.parameters) - set(claim.model.equation_parameters)
    about_stability = any(isinstance(part, Stability | Limit) for part in claim.show.parts())
    return [
        k
        for k, hypothesis in enumerate(claim.given if about_stability else ())
        if hypothesis.atoms(sp.Min, sp.Max, Coordinate)
        or hypothesis.atoms(sp.Symbol) & foreign
        or sum(map(sp.count_ops, hypothesis.atoms(sp.Add))) > 40
        or (_is_endemic(claim) and _has_radical(context, hypothesis))
    ]


def _is_endemic(claim: Claim) -> bool:
    conditions = (c for equilibrium in presumed(claim) for c in equilibrium.conditions)
    return all(getattr(condition, "relation", "") != "=" for condition in conditions)


def _has_radical(context: Context, hypothesis: Statement) -> bool:
    """Whether it holds an R0 that is the root of a sum, which no change of variables removes."""
    with suppress(*BEYOND_REACH):
        powers = Work(context).expanded(R0).atoms(sp.Pow) if hypothesis.atoms(type(R0)) else ()
        return any(p.exp == sp.S.Half and len(p.base.free_symbols) > 4 for p in powers)
    return False


def _incidental(claim: Claim) -> list[str]:
    """Fixed parameters that a global theorem about a positive equilibrium may not need."""
    if not (is_global(claim.show) and _is_endemic(claim)):
        return []
    numbers = {name: x for name, x in claim.at.items() if getattr(x, "is_number", False)}
    return [
        n
        for n, x in numbers.items()
        if claim.model.ranges[n].lower < x < claim.model.ranges[n].upper
    ]


def _more_generally(search: Search, claim: Claim, goal: Goal) -> Step:
    """A failure here says nothing of where the claim itself may fail."""
    freed = _incidental(claim)
    unused = list(range(len(claim.given))) if freed else _cumbersome(goal.context)
    search.modest = True
    try:
        return search.by(goal, "hypotheses", unused=unused, freed=freed)
    finally:
        search.modest = False
        search.suspects.clear()
