"""Lemmas that turn facts about limit sets into the statements of claims."""

from epistab.model.statements import Comparison, Limit, Stability
from epistab.proof.checker.goals import demand
from epistab.proof.checker.lemma import lemma
from epistab.proof.checker.limit_sets import Always
from epistab.proof.checker.regions import closure, only_of, reads_whole_past, show_continuous
from epistab.proof.checker.work import Work, mentioned


@lemma("Global stability")
def convergence(work: Work, goal: Stability) -> None:
    """If every limit set is the one point E, then E attracts every admissible solution. It is also
    stable among them. Otherwise solutions that start ever closer to E and leave a neighbourhood
    would converge, after a shift in time, to a bounded solution on the whole line other than E.
    But that solution obeys every estimate by which the limit sets were shown to be E. Those by
    comparison hold for any such solution. A decreasing functional V starts ever closer to V(E)
    and ends there, so it is constant on that solution."""
    demand(goal.kind != "unstable", "this shows stability")
    work.timeless()
    work.bind([goal.equilibrium])
    work.require(Always.at(work.model, goal.equilibrium.coordinates))


@lemma("Limits along solutions")
def limit_bound(work: Work, goal: Limit) -> None:
    """The upper and the lower limit of a continuous functional along a solution are values that it
    takes on the solution's limit set, and only there need it be defined. One that reads the whole
    past must be continuous on every history."""
    work.timeless()
    work.bind(mentioned(goal))
    only_of(work, goal.formula, work.model.state_names)
    work.constant(goal.bound)
    if reads_whole_past(work, goal.formula):
        show_continuous(closure(work), goal.formula)
    work.require(Always(Comparison(goal.formula, goal.relation, goal.bound)))
