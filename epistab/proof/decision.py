"""The order in which a claim is attacked, and the outcome of each attack."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from random import Random
from typing import Any

from epistab.model.claim import Claim
from epistab.proof import notes
from epistab.proof.checker.certificate import Step, certificate, replay
from epistab.proof.checker.goals import Goal
from epistab.proof.checker.instance import Instance
from epistab.proof.checker.premises import conjuncts, opening
from epistab.proof.checker.values import failure
from epistab.proof.clock import now, time_limit
from epistab.proof.routes import has_no_rival, is_global, routes
from epistab.proof.tactics.candidates import Candidates
from epistab.proof.tactics.counterexamples import Trials
from epistab.proof.tactics.search import BEYOND_REACH, SEED, Disproved, Search, Stuck
from epistab.proof.tactics.trajectories import Observation
from epistab.proof.witness import describe, describe_simulation

Outcome = dict[str, Any]
"""The fields of a `Result`, but for the claim, as JSON."""

SAMPLES = 100
SIMULATIONS = 40
ENOUGH_SAMPLES = 10
_OUT_OF_TIME = "the budget ran out during the search for one"


def decide(claim: Claim, budget: float) -> Iterator[Outcome]:
    """Outcomes, each better founded than the one before. The last one stands."""
    attack = _Attack(claim, budget)
    trials, candidates = attack.trials, attack.candidates
    with attack.share(0.9):
        trials.run(candidates.hinted(), 4, 8)
    hinted = trials.settled
    with attack.share(0.15):
        trials.run(candidates.sampled([]), 2, 12, quick=True)
    outcome = None
    if not trials.settled:
        yield attack.inconclusive()
        if found := attack.find_proof():
            outcome = attack.proof(*found)
    if outcome is None and not trials.settled:
        yield attack.inconclusive()
        with attack.share(0.9):
            wanted = SIMULATIONS if candidates.simulated else SAMPLES
            trials.run(candidates.sampled(attack.search.suspects), wanted, 5 * SAMPLES)
        if not trials.settled and any(map(is_global, conjuncts(claim.show))):
            attack.seek_rivals()
    if trials.counterexample:
        with attack.share(0 if hinted else 0.3):
            trials.simplify()
        outcome = attack.refutation(trials.counterexample)
    elif trials.contradiction:
        outcome = attack.contradiction(*trials.contradiction)
    outcome = outcome or attack.inconclusive()
    outcome["notes"] += ["The candidate given as a hint was checked and used."] * hinted
    yield outcome
    if claim.using is not None and outcome["verdict"] != "vacuous":
        yield outcome | {"notes": [*outcome["notes"], attack.on_hint(outcome)]}


class _Attack:
    def __init__(self, claim: Claim, budget: float) -> None:
        self.claim, self.deadline = claim, now() + budget
        self.search, self.trials = Search(disproves=self._disproves), Trials(budget / 4)
        self.context = opening(claim, "proved").context
        self.candidates = Candidates(self.context, self.search.random)
        self.reserve = 0.25 * budget
        self.obstacle = _OUT_OF_TIME

    def share(self, fraction: float) -> time_limit:
        """A time limit of this fraction of what is left of the budget."""
        return time_limit(fraction * (self.deadline - now()))

    def _disproves(self, suspects: list[Goal]) -> bool:
        with self.share(0.25):
            self.trials.run(self.candidates.sampled(suspects), len(self.trials.admissible) + 8, 24)
        return self.trials.settled

    def find_proof(self) -> tuple[str, Step] | None:
        """The first route that succeeds. Some of the budget is kept for sampling."""
        inhabited, end = bool(self.trials.admissible), self.deadline - self.reserve
        for route in routes(self.search, self.context, self._valid_instance(), inhabited):
            self.search.depth, self.search.hinted, self.search.missing = 0, False, ""
            with time_limit(route.share * (end - now())) as limit:
                try:
                    return route.verdict, route.tactic(opening(self.claim, route.verdict))
                except Disproved:
                    break
                except Stuck as stuck:
                    self.obstacle = stuck.reason if route.main else self.obstacle
            if limit.expired and route.main and self.search.missing:
                self.obstacle = f"{self.search.missing}.\nThe budget ran out during the search"
        return None

    def seek_rivals(self) -> None:
        """Look for a second equilibrium, unless there is provably none."""
        with self.share(0.08):
            if has_no_rival(self.search, self.claim):
                return
        with self.share(0.3):  # One arises near a threshold, so most draws are tight.
            self.trials.seek_rivals(Candidates(self.context, Random(SEED), 0.7).sampled([]))

    def proof(self, verdict: str, step: Step) -> Outcome:
        """The checked proof."""
        outcome = self._certified(verdict, step)
        if verdict == "vacuous":
            return outcome | {"explanation": "The hypotheses never hold."}
        if not (self.trials.admissible or self._is_inhabited()):
            outcome["notes"].append(
                "No values that meet the hypotheses were found, so it may be vacuous."
            )
        return outcome

    def _valid_instance(self) -> Instance | None:
        for instance in self.trials.admissible or filter(
            None, islice(self.candidates.sampled([]), 6)
        ):
            with suppress(*BEYOND_REACH):
                return instance if instance.model else None
        return None

    def _is_inhabited(self) -> bool:
        with self.share(0.1):
            self.trials.run(self.candidates.sampled([]), 1, 60, quick=True)
        return bool(self.trials.admissible)

    def _outcome(self, verdict: str, method: str, **fields: Any) -> Outcome:
        return {
            "verdict": verdict,
            "method": method,
            "notes": [*notes.on_reading(self.context)],
            **fields,
        }

    def _certified(self, verdict: str, step: Step) -> Outcome:
        document = certificate(self.claim, verdict, step)
        replayed = replay(document)
        outcome = self._outcome(verdict, notes.method_of(replayed), certificate=document)
        outcome["notes"] += notes.on_proof(replayed)
        return outcome

    def refutation(self, instance: Instance) -> Outcome:
        """The checked counterexample."""
        fields: dict[str, Any] = {
            key: dict(getattr(instance, key)) for key in ("values", "present", "past")
        }
        step = self.search.by(opening(self.claim, "refuted"), "counterexample", **fields)
        outcome, case = self._certified("refuted", step), failure(instance)
        assert case is not None
        witness, explanation = describe(instance, case)
        return outcome | {"witness": witness, "explanation": explanation}

    def contradiction(self, instance: Instance, observation: Observation) -> Outcome:
        """The evidence of a simulation."""
        witness, explanation = describe_simulation(
            instance, observation.finding, observation.evidence or {}
        )
        return self._outcome(
            "contradicted", "Simulation at two tolerances", witness=witness, explanation=explanation
        )

    def inconclusive(self) -> Outcome:
        """Supported if enough samples bear the claim out, and otherwise undecided."""
        count, found = self.trials.confirmed, len(self.trials.admissible)
        stopped = f"No proof: {self.obstacle}."
        if count < ENOUGH_SAMPLES:
            seen = f"It was confirmed at only {count} of {found} admissible samples."
            unseen = "No values that meet the hypotheses were found."
            return self._outcome(
                "undecided", "None", explanation=f"{stopped}\n{seen if found else unseen}"
            )
        values = [instance.model.values for instance in self.trials.admissible]
        ranges = {
            p.name: [f(float(v[p]) for v in values) for f in (min, max)]
            for p in self.candidates.free
        }
        return self._outcome(
            "supported",
            "Sampling",
            explanation=f"No counterexample in {count} admissible samples.\n{stopped}",
            sampling={"samples": count, "seed": SEED, "ranges": ranges},
        )

    def on_hint(self, outcome: Outcome) -> str:
        """What became of the user's functional."""
        if self.search.hinted and outcome["verdict"] == "proved":
            return "The functional given as a hint was checked and used."
        with self.share(0.5):
            return notes.on_unused_hint(self.context, self.candidates.sampled([]))
        return notes.on_unused_hint(self.context, ())
