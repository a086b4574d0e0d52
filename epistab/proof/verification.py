"""Verifying claims and checking certificates, each within a budget."""

import math
import os
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from epistab.errors import ComputationError, InputError
from epistab.model.claim import Claim
from epistab.model.document import write_claim
from epistab.model.model import Model, Values
from epistab.model.statements import well_posed
from epistab.proof import pool
from epistab.proof.result import Bounds, Result, Validity, Verdict

BUDGET = 20.0
GRACE = 1.0
"""Seconds beyond the budget after which a worker that has not answered is killed."""
MAXIMUM_WORKERS = 4


def verify(claim: Claim, *, budget: float = BUDGET) -> Result:
    """Decide a claim within `budget` seconds.

    Proved, refuted and vacuous come only from the checker, with the certificate that it replayed.
    """
    if not isinstance(claim, Claim):
        raise InputError(f"{claim} is not a claim", "wrap the statement: verify(Claim(…))")
    _check_budget(budget)
    outcome: dict[str, Any] = {"verdict": "undecided", "method": "None"}
    try:
        for answer in pool.ask({"study": write_claim(claim), "budget": budget}, budget + GRACE):
            if "input" in answer or "failure" in answer:
                raise ComputationError(answer.get("failure") or InputError(*answer["input"]))
            outcome = answer
    except ComputationError as error:
        lines = (outcome.get("explanation"), f"The search ended early: {str(error).rstrip('.')}.")
        outcome["explanation"] = "\n".join(filter(None, lines))
    fields: dict[str, Any] = {
        "verdict": Verdict(outcome["verdict"]),
        "notes": tuple(outcome.get("notes", ())),
    }
    return Result(claim, **(outcome | fields))


def verify_each(claims: Iterable[Claim], *, budget: float = BUDGET) -> Iterator[Result]:
    """The results in order, worked out on several cores."""
    _check_budget(budget)
    return in_parallel(lambda claim: verify(claim, budget=budget), claims)


def bounds(model: Model, values: Values = None, *, budget: float = BUDGET) -> Bounds:
    """Nested bounds on the limits of every admissible solution, by monotone iteration.

    Each bound has been proved by the fluctuation lemma and replayed by the checker.
    """
    _check_budget(budget)
    model = model.with_values(values)
    claim = Claim(well_posed(), model=model, at=model.numbers())
    (answer,) = pool.ask(
        {"study": write_claim(claim), "budget": budget, "bounds": True}, budget + GRACE
    )
    if "lower" not in answer:
        raise ComputationError(answer.get("failure") or InputError(*answer["input"]))
    return Bounds(**answer)


def check(certificate: Any, *, budget: float = 3 * BUDGET) -> Validity:
    """Replay a certificate, given as parsed JSON. No search takes place."""
    _check_budget(budget)
    try:
        (answer,) = pool.ask({"certificate": certificate}, budget)
    except ComputationError as error:
        return Validity(False, reason=str(error))
    if "input" in answer:
        raise InputError(*answer["input"])
    return Validity(False, reason=answer["failure"]) if "failure" in answer else Validity(**answer)


def _check_budget(budget: float) -> None:
    if not (isinstance(budget, int | float) and 0 < budget < math.inf):
        raise InputError(f"{budget} is not a budget", "give a positive number of seconds", "budget")


def in_parallel(job: Any, items: Iterable[Any]) -> Iterator[Any]:
    """The job's results in order, with one thread to drive each worker."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    executor = ThreadPoolExecutor(min(cores or 1, MAXIMUM_WORKERS))
    try:
        yield from executor.map(job, items)
    except BaseException:
        executor.shutdown(wait=False, cancel_futures=True)
        pool.stop_all()
        raise
    executor.shutdown()
