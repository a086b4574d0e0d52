"""python -m tools.mutation FOLDER [--every N] [--jobs J]

The folder holds what `epistab verify --certificates FOLDER` wrote.
"""

import argparse
import json
import sys
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import islice, product
from pathlib import Path
from random import Random

from epistab.proof.checker.certificate import replay
from epistab.proof.clock import time_limit
from tools.mutation.judges import (
    REJECTED,
    WRONG,
    judge_document,
    judge_step,
    obligations,
)
from tools.mutation.mutants import claim_mutants, step_mutants

SECONDS = 600


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def changed_proofs(path):
    document = read(path)
    for goal, step in step_mutants(document["proof"], replay(document), Random(0)):
        yield step, partial(judge_step, goal, step)


def changed_claims(path):
    for document in claim_mutants(read(path), Random(0)):
        yield document["study"], partial(judge_document, document)


def moved_proofs(path):
    """The claim with each other proof of a claim about the same equations, and with its own proof
    under each other verdict."""
    own = read(path)
    others = (d for d in map(read, sorted(path.parent.glob("*.json"))) if d != own)
    donors = [d for d in others if d["study"]["equations"] == own["study"]["equations"]]
    donors += [own | {"verdict": v} for v in ("proved", "refuted", "vacuous")]
    for donor in (d for d in donors if d != own):
        yield donor["proof"], partial(_judge_move, own, donor)


def _judge_move(own, donor):
    outcome = judge_document(donor | {"study": own["study"]})
    clash = (own["verdict"] == "refuted") != (donor["verdict"] == "refuted")
    return WRONG if clash and outcome != REJECTED else outcome


def run(task, every):
    (kind, path), outcomes = task, Counter()
    sys.setrecursionlimit(4000)
    obligations.clear()
    for change, judge in islice(kind(path), 0, None, every):
        outcome = "out of time"
        with time_limit(SECONDS):
            outcome = judge()
        outcomes[outcome] += 1
        if outcome in (WRONG, "out of time"):
            print(f"{outcome}: {path.name}: {json.dumps(change)[:2000]}", flush=True)
    return {kind.__name__: outcomes, "obligations": obligations}


def main():
    parser = argparse.ArgumentParser(description="Change each item of each certificate in turn.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=1, help="take only every Nth change")
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    paths = sorted(options.folder.glob("*.json"), key=lambda path: -path.stat().st_size)
    if not paths:
        parser.error(f"{options.folder} holds no certificates")
    kinds, totals = (changed_proofs, changed_claims, moved_proofs), defaultdict(Counter)
    tasks = [(kind, path) for path, kind in product(paths, kinds)]
    with ProcessPoolExecutor(options.jobs) as pool:
        for done, counts in enumerate(pool.map(partial(run, every=options.every), tasks), 1):
            for name, outcomes in counts.items():
                totals[name] += outcomes
            judged = sum(totals[kind.__name__].total() for kind in kinds)
            print(f"{done} of {len(tasks)} tasks, {judged} changes", end="\r", file=sys.stderr)
    for name, outcomes in totals.items():
        print(f"{name.replace('_', ' ')}: {dict(outcomes.most_common())}")
    return int(any(outcomes[WRONG] for outcomes in totals.values()))


if __name__ == "__main__":
    sys.exit(main())
