"""Certificates, and their replay."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from epistab.errors import InputError
from epistab.model.claim import Claim
from epistab.model.document import read_written, write_claim
from epistab.proof.checker import (  # noqa: F401  (they register lemmas)
    algebraic,
    asymptotic,
    bounds,
    existence,
    functionals,
    limit_sets,
    local,
    positivity,
    values,
)
from epistab.proof.checker.goals import Goal, Rejected, demand
from epistab.proof.checker.lemma import apply
from epistab.proof.checker.premises import opening

FORMAT = 1
Step = dict[str, Any]
"""{"lemma": name, "with": arguments, "from": a step for each goal that the lemma raises}."""


@dataclass(frozen=True)
class Replayed:
    """A step that the checker has accepted, with the goal that it proves."""

    goal: Goal
    lemma: str
    arguments: Mapping[str, Any]
    premises: tuple["Replayed", ...]

    def steps(self) -> Iterator["Replayed"]:
        """This step and all beneath it."""
        yield self
        for premise in self.premises:
            yield from premise.steps()


def certificate(claim: Claim, verdict: str, proof: Step) -> dict[str, Any]:
    """A self-contained certificate. It is worth nothing until `replay` accepts it."""
    return {"format": FORMAT, "verdict": verdict, "study": write_claim(claim), "proof": proof}


def replay(document: Any, claim: Claim | None = None) -> Replayed:
    """Derive every obligation again from the certificate's own claim, or from the one given.

    Raises `Rejected` unless each is discharged. No search takes place.
    """
    if not isinstance(document, dict) or type(document.get("format")) is not int:
        raise InputError("this is not a certificate", "write one with verify --certificates DIR")
    if document["format"] != FORMAT:
        cause = f"format {document['format']} is unknown to this release, which reads {FORMAT}"
        raise InputError(cause, "upgrade epistab", "format")
    demand(set(document) == {"format", "verdict", "study", "proof"}, "a part is missing or unknown")
    demand(
        document["verdict"] in ("proved", "refuted", "vacuous"), "no certificate gives this verdict"
    )
    demand(isinstance(document["study"], dict), "the study is not a table")
    try:
        claim = claim or read_written(document["study"])
        return replay_step(opening(claim, document["verdict"]), document["proof"])
    except Exception as error:  # Whatever stops a replay, the certificate has proved nothing.
        raise Rejected(str(error) or type(error).__name__) from error


def replay_step(goal: Goal, step: Any) -> Replayed:
    """Check the proof of one goal."""
    shapes = {"lemma": str, "with": dict, "from": list}
    sound = isinstance(step, dict) and all(
        isinstance(v, shapes.get(k, ())) for k, v in step.items()
    )
    demand(sound and "lemma" in step, "a step is malformed")
    name, arguments, proofs = step["lemma"], step.get("with", {}), step.get("from", [])
    goals = apply(goal, name, arguments)
    demand(len(goals) == len(proofs), f"{name} needs {len(goals)} proofs and has {len(proofs)}")
    return Replayed(goal, name, arguments, tuple(map(replay_step, goals, proofs)))
