"""The state of one search: its seed, and the way a tactic takes a step."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import singledispatch
from random import Random
from typing import Any

from epistab.errors import ComputationError
from epistab.proof.checker.certificate import Step
from epistab.proof.checker.encoding import encode
from epistab.proof.checker.goals import Goal, Sign
from epistab.proof.checker.lemma import LEMMAS, apply

Tactic = Callable[[Goal], Step]
Attempt = Callable[[], Step]
SEED = 0
MAXIMUM_NESTING = 90
BEYOND_REACH = (ComputationError, ArithmeticError, ValueError, RecursionError)
"""What a formula that the prover cannot express, or a degenerate sample, raises."""


class Stuck(Exception):
    """A tactic found no proof. If `final`, another parametrisation would find none either, as
    when the goal fails at a sampled point."""

    def __init__(self, reason: str, final: bool = False) -> None:
        super().__init__(reason)
        self.reason, self.final = reason, final


class Disproved(Exception):
    """The claim itself has been seen to fail, so the search for a proof is over."""


@singledispatch
def tactic_for(statement: Any, search: "Search", goal: Goal) -> Step:
    """Prove a goal by the tactic registered for its kind of statement."""
    raise Stuck(f"there is no method for {statement}")


@dataclass
class Search:
    """`suspects` are goals found false at some point: good places to seek a counterexample.

    `points` are the latest samples, kept since the next goal often shares its cell.
    A `modest` search leaves out the costly methods that live on strong hypotheses.
    `missing` is the step being sought, to be named if the budget runs out.
    """

    random: Random = field(default_factory=lambda: Random(SEED))
    suspects: list[Goal] = field(default_factory=list)
    points: list[Any] = field(default_factory=list)
    depth: int = 0
    nesting: int = 0
    hinted: bool = False
    modest: bool = False
    missing: str = ""
    disproves: Callable[[list[Goal]], bool] = lambda suspects: False

    def follow_up_suspects(self) -> None:
        """Try the claim where goals have failed, before anything costly is begun."""
        if self.suspects and not self.modest and self.disproves(self.suspects):
            raise Disproved

    def prove(self, goal: Goal) -> Step:
        """A proof of any goal."""
        try:
            return tactic_for(goal.statement, self, goal)
        except BEYOND_REACH as error:
            raise Stuck(getattr(error, "cause", str(error))) from None

    def by(
        self,
        goal: Goal,
        lemma: str,
        then: Tactic | None = None,
        each: Tactic | None = None,
        **arguments: Any,
    ) -> Step:
        """Apply a lemma and prove what it leaves.

        `then` takes up the goal's own statement where that comes back, and `each` the other goals.
        """
        encoded = encode(arguments, goal.context.cell)
        try:
            goals = apply(goal, lemma, encoded)
        except BEYOND_REACH as error:
            raise Stuck(f"{LEMMAS[lemma].title}: {getattr(error, 'cause', error)}") from None
        if self.nesting > MAXIMUM_NESTING or any(_is_same(goal, subgoal) for subgoal in goals):
            raise Stuck("the search goes round in circles")
        proofs = []
        for k, subgoal in enumerate(goals):
            tactic = (subgoal.statement is goal.statement and then) or each or self.prove
            self.nesting += 1
            try:
                proofs.append(tactic(subgoal))
            except Stuck as stuck:
                # The goals not reached may fail too, and in more telling places.
                self.suspects += [
                    g for g in goals[k + 1 :] if stuck.final and isinstance(g.statement, Sign)
                ]
                raise
            finally:
                self.nesting -= 1
        step = {"lemma": lemma, "with": encoded, "from": proofs}
        return {key: value for key, value in step.items() if value}

    def first(self, attempts: Iterable[Attempt], otherwise: str = "", last: bool = False) -> Step:
        """The first attempt that succeeds. If none does, the first or `last` obstacle is raised."""
        obstacle = None
        for attempt in attempts:
            try:
                return attempt()
            except Stuck as stuck:
                obstacle = stuck if last else obstacle or stuck
            except BEYOND_REACH as error:
                obstacle = obstacle or Stuck(getattr(error, "cause", str(error)))
        raise obstacle or Stuck(otherwise)


def _is_same(goal: Goal, subgoal: Goal) -> bool:
    before, after = goal.context, subgoal.context
    same = before.cell == after.cell and before.alternatives == after.alternatives
    return (
        goal.statement is subgoal.statement
        and same
        and before.solutions is after.solutions
        and before.equilibria is after.equilibria
    )
