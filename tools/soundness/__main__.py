"""python -m tools.soundness [--claims N] [--first-seed S] [--budget SECONDS] [--jobs J]"""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from tools.soundness.trials import CLAIMS_PER_SEED, run


def main():
    parser = argparse.ArgumentParser(
        description="Hold random verdicts against independent methods."
    )
    parser.add_argument("--claims", type=int, default=5000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--budget", type=float, default=2.5)
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.claims // CLAIMS_PER_SEED)
    verdicts, faults = Counter(), 0
    with ProcessPoolExecutor(options.jobs) as pool:
        for counted, found in pool.map(partial(run, budget=options.budget), seeds):
            verdicts, faults = verdicts + counted, faults + len(found)
            print(*found, sep="\n", end="\n" * bool(found), flush=True)
            print(dict(verdicts), end="\r", file=sys.stderr)
    print(f"{dict(verdicts.most_common())}: {faults} faults")
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
