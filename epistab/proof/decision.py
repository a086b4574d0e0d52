"""The order in which a claim is attacked, and the outcome of each attack."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from epistab.errors import ComputationError
from epistab.model.claim import Claim
from epistab.model.document import read_study
from epistab.model.printing import spell
from epistab.proof.checker.certificate import Replayed, Step, certificate, replay
from epistab.proof.checker.goals import Goal
from epistab.proof.checker.instance import Instance
from epistab.proof.checker.lemma import LEMMAS
from epistab.proof.checker.premises import conjuncts, opening, presumed
from epistab.proof.checker.values import failure, is_closed
from epistab.proof.checker.work import Work
from epistab.proof.clock import time_limit
from epistab.proof.tactics import local, relations, signs, stability  # noqa: F401  (they register tactics)
from epistab.proof.tactics.candidates import Candidates
from epistab.proof.tactics.counterexamples import UNUSABLE, Trials
from epistab.proof.tactics.existence import with_rivals
from epistab.proof.tactics.search import SEED, Search, Stuck
from epistab.proof.witness import describe
from epistab.symbolic.formulas import symbolic_levels
from epistab.symbolic.totals import conserved_totals

Outcome = dict[str, Any]
"""The fields of a `Result`, but for the claim, as JSON."""

SAMPLES = 120
_ROUTINE = {
    "hypotheses",
    "conjunction",
    "cases",
    "split",
    "have",
    "define",
    "solve",
    "factorisation",
}


def decide(claim: Claim, budget: float) -> Iterator[Outcome]:
    """Outcomes, each better founded than the one before. The last one stands."""
    attack = _Attack(claim, budget)
    trials, candidates = attack.trials, attack.candidates
    with attack.share(0.3):
        trials.run(candidates.hinted(), 8, 8)
    hinted = trials.counterexample is not None
    with attack.share(0.15):
        trials.run(candidates.sampled([]), 2, 12, quick=True)
    if not trials.counterexample:
        yield attack.inconclusive("the budget ran out during the search for a proof")
        if outcome := attack.proof():
            yield outcome
            return
        yield attack.inconclusive(attack.obstacle)
        with attack.share(0.7):
            trials.run(candidates.sampled(attack.search.suspects), SAMPLES, 5 * SAMPLES)
    if trials.counterexample:
        if not hinted:
            with attack.share(0.3):
                trials.simplify()
        yield attack.refutation(trials.counterexample, hinted)
        return
    yield attack.inconclusive(attack.obstacle)


class _Attack:
    def __init__(self, claim: Claim, budget: float) -> None:
        self.claim, self.deadline = claim, time.monotonic() + budget
        self.search, self.trials = Search(), Trials()
        self.context = opening(claim, "proved").context
        self.candidates = Candidates(self.context, self.search.random)
        self.obstacle = ""

    def share(self, fraction: float) -> Any:
        """A time limit of this fraction of what is left of the budget."""
        return time_limit(fraction * (self.deadline - time.monotonic()))

    def proof(self) -> Outcome | None:
        """The first proof, or proof of vacuity, that the checker accepts."""
        for verdict, fraction, tactic in self._routes():
            step, obstacle = None, "the budget ran out during the search for a proof"
            self.search.depth = 0
            with self.share(fraction):
                try:
                    step = tactic(opening(self.claim, verdict))
                except Stuck as stuck:
                    obstacle = stuck.reason
            if step:
                return self._certified(verdict, step)
            if verdict == "proved" and tactic != self._by_computation:
                self.obstacle = self.obstacle or obstacle
        return None

    def _routes(self) -> Iterator[tuple[str, float, Callable[[Goal], Step]]]:
        symbolically = partial(self.search.by, lemma="hypotheses")
        if not self.trials.admissible:
            yield "vacuous", 0.15, self._by_computation
            yield "vacuous", 0.15, symbolically
        with suppress(*UNUSABLE):
            if all(is_closed(Work(self.context), part) for part in conjuncts(self.claim.show)):
                yield "proved", 0.4, self._by_computation
        yield "proved", 0.6, symbolically
        if any(equilibrium.extreme for equilibrium in presumed(self.claim)):
            yield "proved", 0.4, self._with_rivals

    def _with_rivals(self, goal: Goal) -> Step:
        rivals = partial(with_rivals, self.search, then=self.search.prove)
        return self.search.by(goal, "hypotheses", each=rivals)

    def _by_computation(self, goal: Goal) -> Step:
        known = [instance for instance, _ in self.trials.admissible[:1]]
        for instance in known or filter(
            None, (c for c, _ in zip(self.candidates.sampled([]), range(6), strict=False))
        ):
            with suppress(*UNUSABLE):
                if instance.model:
                    return self.search.by(goal, "computation", values=dict(instance.values))
        raise Stuck("no admissible values were found")

    def _certified(self, verdict: str, step: Step) -> Outcome:
        document = certificate(self.claim, verdict, step)
        replayed = replay(document)
        lemmas = dict.fromkeys(step.lemma for step in replayed.steps())
        method = ", ".join(LEMMAS[name].title for name in lemmas if name not in _ROUTINE)
        notes = self._notes(replayed)
        if verdict == "proved" and not self.trials.admissible:
            notes.append("No values that meet the hypotheses were found, so it may be vacuous.")
        explanation = "The hypotheses never hold." if verdict == "vacuous" else ""
        return {
            "verdict": verdict,
            "method": method or "Contradictory hypotheses",
            "explanation": explanation,
            "notes": notes,
            "certificate": document,
        }

    def _notes(self, replayed: Replayed | None = None) -> list[str]:
        notes, model = [], self.context.model
        if self.claim.equilibria:
            for total, level in zip(
                conserved_totals(model.system), symbolic_levels(model), strict=True
            ):
                notes.append(
                    f"Judged on the level set of the conserved total {spell(total.formula)} = {spell(level)}."
                )
        if replayed and any(step.lemma == "identity" for step in replayed.steps()):
            notes.append("The identity holds wherever its denominators are not zero.")
        if replayed and self.search.hinted:
            notes.append("The functional given as a hint was checked and used.")
        return notes

    def refutation(self, instance: Instance, hinted: bool) -> Outcome:
        """The checked counterexample."""
        fields = {key: dict(getattr(instance, key)) for key in ("values", "present", "past")}
        step = self.search.by(opening(self.claim, "refuted"), "counterexample", **fields)
        outcome, case = self._certified("refuted", step), failure(instance)
        assert case is not None
        outcome["witness"], outcome["explanation"] = describe(instance, case)
        outcome["notes"] += ["The candidate given as a hint was checked and used."] * hinted
        return outcome

    def inconclusive(self, obstacle: str) -> Outcome:
        """Supported if enough samples bear the claim out, and otherwise undecided."""
        count, stopped = self.trials.confirmed, f"No proof: {obstacle}."
        if count < 10:
            found = len(self.trials.admissible)
            reason = (
                f"It could be confirmed at only {count} of {found} admissible samples."
                if found
                else "No values that meet the hypotheses were found."
            )
            return {
                "verdict": "undecided",
                "method": "None",
                "explanation": f"{stopped}\n{reason}",
                "notes": self._notes(),
            }
        values = [instance.model.values for instance, _ in self.trials.admissible]
        ranges = {
            p.name: [float(f(v[p] for v in values)) for f in (min, max)]
            for p in self.candidates.free
        }
        return {
            "verdict": "supported",
            "method": "Sampling",
            "explanation": f"No counterexample in {count} admissible samples. {stopped}",
            "notes": self._notes(),
            "sampling": {"samples": count, "seed": SEED, "ranges": ranges},
        }


def outcomes(request: dict[str, Any]) -> Iterator[Outcome]:
    """Answer a request to decide a claim or to check a certificate."""
    if "certificate" in request:
        try:
            context = replay(request["certificate"]).goal.context
            yield {
                "valid": True,
                "verdict": request["certificate"]["verdict"],
                "claim": str(context.claim),
            }
        except ComputationError as error:
            yield {"valid": False, "reason": str(error)}
    else:
        yield from decide(read_study(request["study"]).claims[0], request["budget"])
