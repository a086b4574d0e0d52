"""Monotone iteration in symbols: the iterates are skipped, and their limit is argued directly."""

from functools import partial

import sympy as sp

from epistab.algebra.signs import Signs
from epistab.model.printing import spell
from epistab.model.statements import Comparison, Statement
from epistab.model.symbols import by_name
from epistab.model.system import Reading
from epistab.proof.checker.certificate import Step
from epistab.proof.checker.goals import Goal
from epistab.proof.checker.limit_sets import Always, supremum
from epistab.proof.checker.work import Work
from epistab.proof.tactics.approach import Approach
from epistab.proof.tactics.chain import Chain
from epistab.proof.tactics.flows import Flows
from epistab.proof.tactics.search import Search, Stuck


def fluctuate(approach: Approach) -> None:
    """Let δ be the largest excursion of one state, bound its followers by it, and show δ = 0."""
    chain, flows = approach.chain, approach.flows
    factors = map(flows.in_states, _turning_points(flows))
    unproved = [f"{spell(f)} > 0" for f in factors if not approach.squeeze(-f, relation="<")]
    infected = [state.name for state in chain.model.infected if state.name in approach.left]
    leads = flows.core(infected or approach.left)
    for lead in leads:
        if chain.attempt(
            "maximum_principle",
            partial(_by_the_same_principle, chain.search),
            functions=approach.both_sides(lead),
            consequences=_followers(approach, lead),
            relation="<=",
        ):
            approach.settled(lead)
            return
    needs = [f"that {bound} in the end, so that a delayed term is monotone" for bound in unproved]
    needs += [f"that {x}′ points back where |{spell(approach.gap(x))}| is largest" for x in leads]
    raise Stuck(f"The fluctuation argument did not show {', nor '.join(needs)}")


def _turning_points(flows: Flows) -> list[sp.Expr]:
    """Functions of one state that are positive as long as a delayed term increases with it."""
    shapes = {shape for rate in flows.rates.values() for shape in flows.terms(rate)}
    shapes |= {memory.integrand for memory in flows.model.system.memories}
    found = set()
    for shape in shapes:
        for reading in (r for r in shape.atoms(Reading) if r.lag != 0):
            for factor in sp.Mul.make_args(sp.numer(sp.factor(shape.diff(reading)))):
                start, later = (factor.xreplace({reading: x}) for x in (0, sp.Dummy(positive=True)))
                if factor.atoms(Reading) == {reading} and start != 0 and not later.is_positive:
                    found.add(flows.steady(factor / start))
    return by_name(found)


def _followers(approach: Approach, lead: str) -> list[Statement]:
    """±(y − y*) ≤ gain·δ for each state whose equation is linear in those already bounded."""
    chain, flows = approach.chain, approach.flows
    gains, delta = {lead: sp.S.One}, supremum(Work(chain.context))
    for name in 2 * list(flows.rates):
        terms = flows.terms(flows.steady(flows.rates[name]))
        own = -terms.pop(flows.present(name), sp.S.Zero)
        terms.pop(sp.S.One, None)
        linear = all(isinstance(shape, Reading) and shape.state.name in gains for shape in terms)
        if name not in gains and own != 0 and linear:
            sizes = {s: c if chain.sign(c) in Signs.NONNEGATIVE else -c for s, c in terms.items()}
            gains[name] = (
                sp.Add(*(gains[shape.state.name] * size for shape, size in sizes.items())) / own
            )
    del gains[lead]
    return [
        Comparison(gap, "<=", gain * delta)
        for name, gain in gains.items()
        for gap in approach.both_sides(name)
    ]


def _by_the_same_principle(search: Search, goal: Goal) -> Step:
    if not isinstance(goal.statement, Always):
        return search.prove(goal)
    bound, chain = goal.statement.relation, Chain(search, goal)
    assert isinstance(bound, Comparison)
    chain.step(
        "maximum_principle", functions=[bound.left - bound.right], consequences=[], relation="<="
    )
    return chain.close(partial(search.by, lemma="instant"))
