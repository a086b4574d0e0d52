"""Whether what the checker has accepted is wrong, by evaluation at sampled points."""

from collections import Counter
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from random import Random
from unittest.mock import patch

from epistab.errors import ComputationError, InputError
from epistab.model.document import read_written
from epistab.proof.checker.certificate import replay, replay_step
from epistab.proof.checker.goals import Sign
from epistab.proof.checker.premises import opening
from epistab.proof.checker.values import failure
from epistab.proof.checker.work import Work
from epistab.proof.tactics.candidates import Candidates
from epistab.proof.tactics.counterexamples import Trials
from epistab.proof.tactics.sampling import samples, sign_at

REJECTED, SOUND, WRONG = "rejected", "accepted, and sound at every sample", "WRONG"
ALGEBRAIC = {"split", "have", "contradiction", "define", "solve", "combination", "forget"}
"""Lemmas that use nothing but the cell, in whose points exp and log are free variables."""
obligations = Counter()
"""How many signs in accepted proofs could be evaluated at some point, and how many at none."""


def judge_step(goal, step):
    """A changed proof may still be one. Then each sign that it raises must hold."""
    return _judged(lambda: replay_step(goal, step))


def judge_document(document):
    """A changed claim may still follow by the same proof. Then it must survive sampling too."""
    outcome = _judged(lambda: replay(document))
    sampled = outcome == SOUND and document["verdict"] != "refuted"
    return WRONG if sampled and is_belied(document) else outcome


def _judged(replaying):
    raised, require = [], Work.require

    def recording(work, statement):
        # A lemma may probe a sign on a workbench of its own, and drop the goal that is left.
        before = len(work.goals)
        require(work, statement)
        if isinstance(statement, Sign) and len(work.goals) == before:
            raised.append((work.cell, statement.value, statement.signs))

    try:
        with patch.object(Work, "require", recording):
            steps = replaying().steps()
    except Exception:  # As in `replay`: whatever stops it, nothing is proved.
        return REJECTED
    algebraic = (step for step in steps if {s.lemma for s in step.steps()} <= ALGEBRAIC)
    goals = (step.goal for step in algebraic if isinstance(step.goal.statement, Sign))
    raised += [(goal.context.cell, goal.statement.value, goal.statement.signs) for goal in goals]
    return SOUND if all(_holds(*obligation) for obligation in raised) else WRONG


@lru_cache(maxsize=2**14)
def _holds(cell, value, signs):
    points, value = _points(cell), cell.current(value)
    obligations["evaluated" if points else "with no point found"] += 1
    return all(sign_at(value, point) in signs for point in points)


@lru_cache(maxsize=2**10)
def _points(cell):
    return list(islice(samples(cell, Random(0), 12), 6))


def is_belied(document):
    """Whether sampled values tell against a proof or a proof of vacuity, in exact arithmetic or
    by a certified count of roots."""
    context, trials = opening(read_written(document["study"]), "proved").context, Trials(5)
    trials.run(Candidates(context, Random(0)).sampled([]), 6, 12, quick=True)
    if document["verdict"] == "vacuous":
        return bool(trials.admissible)
    for instance in trials.admissible[:1]:
        with suppress(ComputationError, InputError):
            if failure(instance):
                return True
    return bool(trials.counterexample)
