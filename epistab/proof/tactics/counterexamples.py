"""Tries a claim at candidate values."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from itertools import islice

import sympy as sp

from epistab.model.model import Model
from epistab.model.statements import Behaviour, Count, Limit, Printed, Stability, is_algebraic
from epistab.model.symbols import t
from epistab.proof.checker.instance import Instance, Truth
from epistab.proof.checker.regions import starting_positive
from epistab.proof.checker.values import Case, cases_of, failure, truth
from epistab.proof.clock import paused, time_limit
from epistab.proof.tactics.candidates import rounded
from epistab.proof.tactics.search import BEYOND_REACH
from epistab.proof.tactics.trajectories import Observation, observe
from epistab.simulation import simulate
from epistab.spectrum import stability
from epistab.symbolic.equilibria import Point

RIVAL_TRIES = 400


@dataclass
class Trials:
    """`admissible` instances meet the hypotheses. At `confirmed` of them the statement holds.

    A `counterexample` is one that the checker will accept, a `contradiction` a simulation's.
    """

    seconds_each: float
    admissible: list[Instance] = field(default_factory=list)
    confirmed: int = 0
    counterexample: Instance | None = None
    contradiction: tuple[Instance, Observation] | None = None

    @property
    def settled(self) -> bool:
        """Whether the claim has been seen to fail."""
        return bool(self.counterexample or self.contradiction)

    def run(
        self, candidates: Iterable[Instance | None], wanted: int, tries: int, quick: bool = False
    ) -> None:
        """Try candidates until one fails, `wanted` in all are admissible, or `tries` are used.

        A `quick` run counts no roots and leaves solutions alone.
        """
        for instance in islice(candidates, 0 if self.settled else tries):
            if instance is not None:
                with time_limit(self.seconds_each), suppress(*BEYOND_REACH):
                    self._try(instance, quick)
            if self.settled or len(self.admissible) >= wanted:
                return

    def seek_rivals(self, candidates: Iterable[Instance | None]) -> None:
        """Against global stability, look for a second positive equilibrium. That needs no
        simulation, so far more candidates can be tried, as a narrow backward bifurcation needs."""
        for instance in filter(None, islice(candidates, RIVAL_TRIES)):
            with time_limit(self.seconds_each), suppress(*BEYOND_REACH):
                rivalled = any(_has_rival(instance, case) for case in cases_of(instance))
                if rivalled and failure(instance):
                    self.counterexample = instance
                    return

    def _try(self, instance: Instance, quick: bool) -> None:
        cases = [case for case in cases_of(instance) if case.admissible]
        if cases and instance.model:  # It raises if the values are beyond the limits.
            self.admissible.append(instance)
            truths = [self._screened(instance, case, quick) for case in cases]
            self.confirmed += all(truths)
            if False in truths:
                self.counterexample = instance

    def _screened(self, instance: Instance, case: Case, quick: bool) -> Truth:
        """The checker's answer if that is False. Floating point may also bear the statement out."""
        statement = case.statement
        if quick and not (is_algebraic(statement) or isinstance(statement, Count | Printed)):
            return None
        if isinstance(statement, Stability) and not statement.kind.startswith("globally"):
            found = _seeming_stability(case.points[statement.equilibrium.name])
            if found == "critical" or (found == "unstable") == (statement.kind == "unstable"):
                return found != "critical" or None
            return truth(instance, statement, case.points)
        unrivalled = isinstance(statement, Stability) and _seems_unrivalled(
            instance, case.points[statement.equilibrium.name]
        )
        answer = None if unrivalled else truth(instance, statement, case.points)
        if answer is None and isinstance(statement, Stability | Limit | Behaviour):
            _compile("stepper")
            observation = observe(instance, case)
            if observation.holds is False:
                self.contradiction = instance, observation
            return observation.holds or None
        return answer

    def simplify(self) -> None:
        """Replace the counterexample by one with fewer digits, if that still fails."""
        for digits in (2, 4, 7) if self.counterexample else ():
            with suppress(*BEYOND_REACH):
                assert self.counterexample
                if failure(simpler := rounded(self.counterexample, digits)):
                    self.counterexample = simpler
                    return


def _has_rival(instance: Instance, case: Case) -> bool:
    if not (case.admissible and isinstance(case.statement, Stability)):
        return False
    point = case.points[case.statement.equilibrium.name]
    states = [instance.model.state(name)(t) for name in starting_positive(instance.model)]
    positive = (p for p in instance.equilibria() if all(p.sign(x) == 1 for x in states))
    return any(p.compare(x, point) for p in positive for x in states)


def _seeming_stability(point: Point) -> str:
    _compile("roots")
    return stability(point, certify=False, rightmost=False).verdict


def _seems_unrivalled(instance: Instance, point: Point) -> bool:
    """Whether it is stable in float64, and every other equilibrium is unstable and on a face. Then
    the checker's certified counts, which cost far more, would refute nothing."""
    model = instance.model
    states = [state(t) for state in model.states]
    free = [x for x in states if x.name in starting_positive(model)]
    others = (p for p in instance.equilibria() if any(p.compare(x, point) for x in states))
    return _seeming_stability(point) == "stable" and all(
        any(other.sign(x) == 0 for x in free) and _seeming_stability(other) == "unstable"
        for other in others
    )


@cache
def _compile(kernel: str) -> None:
    """Load a numerical kernel, or compile it on its first ever use, at no claim's expense."""
    x = sp.Function("x")
    model = Model({x: 1 - x(t - 1)}, history={x: 2})
    with paused():
        simulate(model, 1) if kernel == "stepper" else stability(
            model, certify=False, rightmost=False
        )
