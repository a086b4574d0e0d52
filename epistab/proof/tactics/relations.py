"""Tactics for relations and their connectives."""

from collections.abc import Callable, Iterator
from functools import partial

from epistab.model.statements import Both, Comparison, Either, Printed, derivative
from epistab.proof.checker.certificate import Step
from epistab.proof.checker.goals import Goal
from epistab.proof.tactics.search import Search, tactic_for


@tactic_for.register
def prove_both(_: Both, search: Search, goal: Goal) -> Step:
    """Each member in turn."""
    return search.by(goal, "conjunction")


@tactic_for.register
def prove_either(_: Either, search: Search, goal: Goal) -> Step:
    """The last member, where the others fail."""
    return search.by(goal, "disjunction")


@tactic_for.register
def prove_printed(_: Printed, search: Search, goal: Goal) -> Step:
    """The two inequalities that the digits stand for."""
    return search.by(goal, "digits")


@tactic_for.register
def prove_comparison(relation: Comparison, search: Search, goal: Goal) -> Step:
    """By the sign of the difference; an identity, failing that, wherever it is defined."""

    def directly(goal: Goal) -> Step:
        return search.by(goal, "along_solutions" if relation.atoms(derivative) else "comparison")

    def attempts() -> Iterator[Callable[[], Step]]:
        yield partial(directly, goal)
        if relation.relation == "=":
            yield partial(search.by, goal, "identity", directly)

    return search.first(attempts(), "")
