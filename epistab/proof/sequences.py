"""The sequences of bounds that monotone iteration proves at fixed values."""

from functools import partial
from typing import Any

from epistab.errors import ComputationError
from epistab.model.claim import Claim
from epistab.proof import routes  # noqa: F401  (it registers the tactics)
from epistab.proof.checker.certificate import Step, certificate, replay
from epistab.proof.checker.goals import Goal
from epistab.proof.checker.premises import opening
from epistab.proof.clock import time_limit
from epistab.proof.tactics.chain import Chain
from epistab.proof.tactics.growth import growth_arguments
from epistab.proof.tactics.iteration import Box, start_iteration
from epistab.proof.tactics.search import Search, Stuck


def sequences(claim: Claim, budget: float) -> dict[str, Any]:
    """The bounds, as steps of a checked proof of this claim that solutions exist for all time."""
    search, boxes = Search(), list[Box]()

    def iterate(goal: Goal) -> Step:
        chain = Chain(search, goal)
        iteration = start_iteration(chain)
        with time_limit(budget / 2):
            for box in iteration.boxes():
                boxes.append(box)
        return chain.close(
            partial(search.by, lemma="linear_growth", **next(growth_arguments(chain)))
        )

    try:
        step = search.by(opening(claim, "proved"), "hypotheses", each=iterate, unused=[], freed=[])
    except Stuck as stuck:
        raise ComputationError(f"there are no monotone bounds: {stuck.reason}") from None
    replay(certificate(claim, "proved", step))
    lower, upper = (
        {name: [float(box[name][k]) for box in boxes] for name in boxes[0]} for k in (0, 1)
    )
    return {"lower": lower, "upper": upper}
