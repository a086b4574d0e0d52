"""The bundled papers, verified and replayed: `python benchmarks/verification.py`.

Memory is the peak of the sum over the command and its workers. The exit status is 1 if a verdict
is not the one on record, whatever the times.
"""

import json
import math
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil

import epistab as es
from epistab.files import study_paths
from epistab.model.statements import Behaviour, Invariant, Limit, Stability, derivative
from epistab.proof.checker.premises import conjuncts


def is_local(claim):
    """Whether it is about equilibria, formulas or local stability, and not whole solutions."""
    return not any(
        isinstance(part, Behaviour | Invariant | Limit)
        or part.atoms(derivative)
        or (isinstance(part, Stability) and part.kind.startswith("globally"))
        for part in conjuncts(claim.show)
    )


def measure(*arguments):
    """The command's JSON, exit status, wall time and peak memory."""
    command, peak = [sys.executable, "-m", "epistab", *arguments, "--json"], 0
    with tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        process = psutil.Popen(command, stdout=output, stdin=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(p.memory_info().rss for p in family))
            time.sleep(0.1)
        elapsed = time.perf_counter() - start
        output.seek(0)
        return json.load(output), process.returncode, elapsed, peak / 2**20


def certified_count():
    """The median time for a delay not met before, the equilibrium's enclosure included."""
    model = es.load(Path(es.__file__).parent / "examples/sirs-switches.toml").model
    endemic, times = model.equilibrium("I > 0"), []
    for delay in range(1, 22):
        start = time.perf_counter()
        certified = es.stability(endemic, {"tau": delay}).certified
        times.append(time.perf_counter() - start if certified else math.inf)
    return statistics.median(times)


def main():
    claims = [claim for path in study_paths(()) for claim in es.load(path).claims]
    # An id may occur in two studies, and `--only` then takes both.
    local = [f"--only={name}" for name in dict.fromkeys(c.id for c in claims if is_local(c))]
    print("| Job | Wall, s | Peak, MB | Outcome |\n|---|---|---|---|")
    statuses = []

    def row(job, *arguments):
        data, status, elapsed, peak = measure(*arguments)
        (entries,) = data.values()
        counts = Counter(
            ("valid" if e["valid"] else "invalid") if "valid" in e else e["verdict"]
            for e in entries
        )
        outcome = ", ".join(f"{n} {name}" for name, n in counts.most_common())
        print(f"| {job} | {elapsed:.1f} | {peak:.0f} | {outcome} |", flush=True)
        statuses.append(status)

    with tempfile.TemporaryDirectory() as folder:
        row("Equilibria, formulas and local stability", "verify", *local)
        row("Every claim", "verify", "--certificates", folder)
        row("Replaying the certificates", "check", folder)
    print(f"\nA certified verdict on the SIRS model's stability: {1000 * certified_count():.0f} ms")
    return int(any(statuses))


if __name__ == "__main__":
    sys.exit(main())
