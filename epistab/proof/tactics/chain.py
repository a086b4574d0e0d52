"""A proof that gathers knowledge step by step, and keeps each step that succeeds."""

from typing import Any

import sympy as sp

from epistab.algebra.signs import Signs
from epistab.model.model import Model
from epistab.proof.checker.certificate import Step
from epistab.proof.checker.goals import Context, Goal, Solutions
from epistab.proof.checker.work import Work
from epistab.proof.tactics.search import Search, Stuck, Tactic


class Chain:
    """`goal` is what is still to be shown, in the context that the steps so far have built."""

    def __init__(self, search: Search, goal: Goal) -> None:
        self.search, self.goal = search, goal
        self.obstacle = ""
        self._root: Step = {}
        self._open: Step | None = self._root

    @property
    def context(self) -> Context:
        """The hypotheses and what has been learnt."""
        return self.goal.context

    @property
    def model(self) -> Model:
        """The model."""
        return self.context.model

    @property
    def solutions(self) -> Solutions:
        """What has been learnt."""
        return self.context.solutions

    def step(self, lemma: str, each: Tactic | None = None, **arguments: Any) -> None:
        """Take a step that leaves the goal to be shown with more knowledge, or raise `Stuck`."""
        opened: list[tuple[Goal, Step]] = []

        def postpone(goal: Goal) -> Step:
            opened.append((goal, {}))
            return opened[-1][1]

        if self._open is not None:
            self._open.update(self.search.by(self.goal, lemma, postpone, each, **arguments))
            self.goal, self._open = opened[0] if opened else (self.goal, None)

    def attempt(self, lemma: str, each: Tactic | None = None, **arguments: Any) -> bool:
        """Take a step if it can be proved. Its failure says nothing against the claim."""
        suspects = list(self.search.suspects)
        try:
            self.step(lemma, each, **arguments)
        except Stuck as stuck:
            self.obstacle, self.search.suspects[:] = stuck.reason, suspects
            return False
        return True

    def close(self, tactic: Tactic) -> Step:
        """The whole proof, with the goal finished by this tactic."""
        if self._open is not None:
            self._open.update(tactic(self.goal))
        return self._root

    def fork(self) -> "Chain":
        """A chain from here on whose steps count only if it is joined to this one."""
        return Chain(self.search, self.goal)

    def join(self, fork: "Chain") -> "Chain":
        """Go on from the end of a fork."""
        if self._open is not None and fork._root:
            self._open.update(fork._root)
            self.goal, self._open = fork.goal, fork._open
        return self

    def sign(self, formula: sp.Expr) -> Signs:
        """The evident signs of a constant."""
        work = Work(self.context)
        value = work.value(sp.S(formula))
        return work.cell.sign(value)
