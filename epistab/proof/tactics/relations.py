"""Tactics for relations and their connectives."""

from collections.abc import Iterator
from functools import partial

from epistab.model.statements import Both, Comparison, Either, Limit, Printed, derivative
from epistab.proof.checker.certificate import Step
from epistab.proof.checker.goals import Goal
from epistab.proof.tactics.dynamics import limits_from_convergence
from epistab.proof.tactics.lyapunov import prove_derivative
from epistab.proof.tactics.search import Attempt, Search, tactic_for


@tactic_for.register
def prove_both(statement: Both, search: Search, goal: Goal) -> Step:
    """Each member in turn. Several limits may all follow from one proof of convergence."""
    limits = all(isinstance(member, Limit) for member in statement.members)
    together = limits_from_convergence(search, goal) if limits else ()
    return search.first([*together, partial(search.by, goal, "conjunction")], last=True)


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
        return (
            prove_derivative(search, goal)
            if relation.atoms(derivative)
            else search.by(goal, "comparison")
        )

    def attempts() -> Iterator[Attempt]:
        yield partial(directly, goal)
        if relation.relation == "=":
            yield partial(search.by, goal, "identity", directly)

    return search.first(attempts())
