"""The process in which claims are decided, so that a budget holds even inside compiled code.

It reads one JSON request a line, and answers with lines of outcomes that end in `null`.
"""

import gc
import json
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from epistab.errors import ComputationError, InputError
from epistab.model.document import read_written
from epistab.proof.checker.certificate import replay
from epistab.proof.clock import pause_listeners
from epistab.proof.decision import decide
from epistab.proof.sequences import sequences

MEMORY_LIMIT = 6 * 2**30


def answers_to(request: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Check a certificate, find monotone bounds, or decide a claim."""
    if "certificate" in request:
        proof = replay(request["certificate"])
        yield {
            "valid": True,
            "verdict": proof.goal.statement.word,
            "claim": str(proof.goal.context.claim),
        }
        return
    claim = read_written(request["study"])
    yield from (
        [sequences(claim, request["budget"])]
        if "bounds" in request
        else decide(claim, request["budget"])
    )


def serve() -> None:
    """Answer requests until the input ends."""
    # Whatever a library prints must not get into the answers.
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_LIMIT, MEMORY_LIMIT))
    sys.setrecursionlimit(4000)  # A proof is a deep tree.
    gc.freeze()  # The libraries' objects stay, so the collector need not look at them.
    gc.set_threshold(100_000)
    pause_listeners.append(lambda paused: print(json.dumps({"paused": paused}), file=answers))
    print("null", file=answers)
    for line in sys.stdin:
        try:
            for outcome in answers_to(json.loads(line)):
                print(json.dumps(outcome), file=answers)
        except InputError as error:
            print(json.dumps({"input": error.args[:3]}), file=answers)
        except ComputationError as error:
            print(json.dumps({"failure": str(error)}), file=answers)
        except Exception as error:  # One claim's failure must not cost the others their verdicts.
            print(json.dumps({"failure": f"{type(error).__name__}: {error}"}), file=answers)
        print("null", file=answers)


if __name__ == "__main__":
    serve()
