"""epistab beside its peers, as a Markdown table.

    pip install tdscontrol tdcpy jitcdde setuptools
    python -m benchmarks.peers [--quick]

Times are CPU seconds, the best of several runs, except the speed-up on two cores. The exit status
is 1 if one of epistab's answers is wrong, whatever the times.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle BLAS threads would be billed to a peer

import platform
import sys
from pathlib import Path

import epistab as es
from benchmarks.peers import jobs

STUDIES = {
    "SIRS": Path(es.__file__).parent / "examples/sirs-switches.toml",
    "6 states, 2 delays": Path(__file__).with_name("seirv.toml"),
}


def main():
    quick, wrong = "--quick" in sys.argv, False
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Model | Job | epistab | Peer | Ratio | Goal | Answers |\n" + "|---" * 7 + "|")
    for name, path in STUDIES.items():
        for job in jobs.QUICK if quick else jobs.ALL:
            for row in job(path):
                goal = (
                    f"{row.goal}: {'met' if row.met else 'MISSED'}"
                    if name == "SIRS" and row.goal
                    else ""
                )
                answers = row.answers if row.right else f"WRONG: {row.answers}"
                print(
                    "|",
                    " | ".join([name, row.job, row.ours, row.peer, row.ratio, goal, answers]),
                    "|",
                    flush=True,
                )
                wrong |= not row.right
    return int(wrong)


if __name__ == "__main__":
    sys.exit(main())
