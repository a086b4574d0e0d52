"""The state of one search: its seed, and the way a tactic takes a step."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import singledispatch
from random import Random
from typing import Any

from epistab.errors import ComputationError, InputError
from epistab.proof.checker.certificate import Step
from epistab.proof.checker.encoding import encode
from epistab.proof.checker.goals import Goal, Sign
from epistab.proof.checker.lemma import LEMMAS, apply

Tactic = Callable[[Goal], Step]
SEED = 0


class Stuck(Exception):
    """A tactic found no proof. If `false`, the goal fails at a sampled point, so none exists."""

    def __init__(self, reason: str, false: bool = False) -> None:
        super().__init__(reason)
        self.reason, self.false = reason, false


@singledispatch
def tactic_for(statement: Any, search: "Search", goal: Goal) -> Step:
    """Prove a goal by the tactic registered for its kind of statement."""
    raise Stuck(f"there is no method for {statement}")


@dataclass
class Search:
    """`suspects` are goals found false at some point: good places to seek a counterexample."""

    random: Random = field(default_factory=lambda: Random(SEED))
    suspects: list[Goal] = field(default_factory=list)
    depth: int = 0
    hinted: bool = False

    def prove(self, goal: Goal) -> Step:
        """A proof of any goal."""
        try:
            return tactic_for(goal.statement, self, goal)
        except (ComputationError, InputError, ArithmeticError) as error:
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
        except (ComputationError, InputError, ArithmeticError) as error:
            raise Stuck(f"{LEMMAS[lemma].title}: {getattr(error, 'cause', error)}") from None
        proofs = []
        for k, subgoal in enumerate(goals):
            tactic = (subgoal.statement is goal.statement and then) or each or self.prove
            try:
                proofs.append(tactic(subgoal))
            except Stuck as stuck:
                # The goals not reached may fail too, and in more telling places.
                self.suspects += [
                    g for g in goals[k + 1 :] if stuck.false and isinstance(g.statement, Sign)
                ]
                raise
        step = {"lemma": lemma, "with": encoded, "from": proofs}
        return {key: value for key, value in step.items() if value}

    def first(self, attempts: Iterable[Callable[[], Step]], otherwise: str) -> Step:
        """The first attempt that succeeds. If none does, the first one's obstacle is reported."""
        obstacle = None
        for attempt in attempts:
            try:
                return attempt()
            except Stuck as stuck:
                obstacle = obstacle or stuck
        raise obstacle or Stuck(otherwise)
