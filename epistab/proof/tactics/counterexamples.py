"""Tries a claim at candidate values."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice

from epistab.errors import ComputationError, InputError
from epistab.model.statements import Count, Printed, Stability, is_algebraic
from epistab.proof.checker.instance import Instance, Truth
from epistab.proof.checker.values import Case, cases_of, failure, truth
from epistab.proof.clock import time_limit
from epistab.proof.tactics.candidates import rounded
from epistab.spectrum import stability

SECONDS_PER_SAMPLE = 3.0
UNUSABLE = (ComputationError, InputError, ArithmeticError)


@dataclass
class Trials:
    """`admissible` instances meet the hypotheses. At `confirmed` of them the statement holds."""

    admissible: list[tuple[Instance, list[Case]]] = field(default_factory=list)
    confirmed: int = 0
    counterexample: Instance | None = None

    def run(
        self, candidates: Iterable[Instance | None], wanted: int, tries: int, quick: bool = False
    ) -> None:
        """Try candidates until one fails, `wanted` in all are admissible, or `tries` are used.

        A `quick` run counts no roots and leaves solutions alone.
        """
        for instance in islice(candidates, tries):
            if instance is not None and not self.counterexample:
                with time_limit(SECONDS_PER_SAMPLE), suppress(*UNUSABLE):
                    self._try(instance, quick)
            if self.counterexample or len(self.admissible) >= wanted:
                return

    def _try(self, instance: Instance, quick: bool) -> None:
        cases = [case for case in cases_of(instance) if case.admissible]
        if cases:
            self.admissible.append((instance, cases))
            truths = [_screened(instance, case, quick) for case in cases]
            self.confirmed += all(truths)
            if False in truths:
                self.counterexample = instance

    def simplify(self) -> None:
        """Replace the counterexample by one with fewer digits, if that still fails."""
        for digits in (2, 4, 7) if self.counterexample else ():
            with suppress(*UNUSABLE):
                assert self.counterexample
                if failure(simpler := rounded(self.counterexample, digits)):
                    self.counterexample = simpler
                    return


def _screened(instance: Instance, case: Case, quick: bool) -> Truth:
    """The checker's answer, unless a count in float64 already bears the statement out."""
    statement = case.statement
    if quick and not (is_algebraic(statement) or isinstance(statement, Count | Printed)):
        return None
    if isinstance(statement, Stability) and not statement.kind.startswith("globally"):
        found = stability(case.points[statement.equilibrium.name], certify=False, rightmost=False)
        if found.verdict == "critical" or (found.verdict == "unstable") == (
            statement.kind == "unstable"
        ):
            return found.verdict != "critical" or None
    return truth(instance, statement, case.points)
