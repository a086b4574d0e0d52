"""Chooses the route to a statement of stability."""

from epistab.model.statements import Stability
from epistab.proof.checker.certificate import Step
from epistab.proof.checker.goals import Goal
from epistab.proof.tactics.local import by_linearisation
from epistab.proof.tactics.search import Search, tactic_for


@tactic_for.register
def prove_stability(statement: Stability, search: Search, goal: Goal) -> Step:
    """By linearisation."""
    return by_linearisation(search, goal)
