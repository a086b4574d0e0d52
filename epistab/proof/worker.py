"""The process in which claims are decided, so that a budget holds even inside compiled code.

It reads one JSON request a line, and answers with lines of outcomes that end in `null`.
"""

import json
import os
import sys
from contextlib import suppress

MEMORY_LIMIT = 6 * 2**30


def serve() -> None:
    """Answer requests until the input ends."""
    # Whatever a library prints must not get into the answers.
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_LIMIT, MEMORY_LIMIT))
    from epistab.errors import InputError
    from epistab.proof.decision import outcomes

    print("null", file=answers)
    for line in sys.stdin:
        try:
            for outcome in outcomes(json.loads(line)):
                print(json.dumps(outcome), file=answers)
        except InputError as error:
            print(json.dumps({"input": error.args[:3]}), file=answers)
        except Exception as error:  # One claim's failure must not cost the others their verdicts.
            print(json.dumps({"failure": f"{type(error).__name__}: {error}"}), file=answers)
        print("null", file=answers)


if __name__ == "__main__":
    serve()
