"""A model of 30 states and a stiff one, through the commands: `python benchmarks/size.py`.

Each command is a process of its own, and the models' compile cache starts empty. Needs Unix.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

GROUPS = range(10)
STIFF = """
[equations]
S = "1 - 0.05*S - 0.1*S*I(t - 2)"
E = "0.1*S*I(t - 2) - 1e9*E"
I = "1e9*E - 0.3*I"

[history]
S = 10
E = 0
I = 1
"""


def contact_study() -> str:
    """SIRS in ten groups, each in contact with all, with one incubation delay."""
    equations, parameters, history = [], ["beta = 0.5", "d = 0.02", "w = 0.05", "tau = 2"], []
    for i in GROUPS:
        force = " + ".join(f"c{i}_{j}*I{j}(t - tau)" for j in GROUPS)
        infection = f"beta*exp(-d*tau)*S{i}*({force})"
        equations += [
            f'S{i} = "b{i} - d*S{i} - {infection} + w*R{i}"',
            f'I{i} = "{infection} - (d + g{i})*I{i}"',
            f'R{i} = "g{i}*I{i} - (d + w)*R{i}"',
        ]
        parameters += [f"b{i} = {0.015 + i / 1000:.3f}", f"g{i} = {0.2 + i / 100:.2f}"]
        parameters += [f"c{i}_{j} = {0.5 / (1 + abs(i - j)):.3f}" for j in GROUPS]
        history += [f"S{i} = 0.8", f"I{i} = 0.01", f"R{i} = 0"]
    infected = [f"I{i}" for i in GROUPS]
    free = ", ".join(f"{name} = 0" for name in infected)
    claim = ['given = ["R0 > 1"]', 'show = "locally_stable(E1)"']
    return "\n".join([
        f"infected = {json.dumps(infected)}", "[equations]", *equations,
        "[parameters]", *parameters, "[history]", *history,
        "[equilibria]", f'E0 = "{free}"', 'E1 = "I0 > 0"', "[[claim]]", *claim,
    ])  # fmt: skip


def _analysis(data: Any) -> str:
    verdicts = ", ".join(e["stability"] for e in data["equilibria"])
    return f"equilibria: {verdicts}; gave up on: {', '.join(data['gave_up'])}"


def _simulation(data: Any) -> str:
    return f"{data['status']} at t = {data['t'][-1]:g}"


NUMERICAL: dict[str, Callable[[Any], str]] = {
    "analyze groups.toml": _analysis,
    "roots groups.toml --at E1 --re=-0.15:1 --im=-2:2": lambda data: (
        f"{len(data['roots'])} roots, {'' if data['certified'] else 'not '}certified"
    ),
    "sweep groups.toml --at E1 --vary tau=0:80": lambda data: ", ".join(
        f"{c['kind']} at {c['value']:.6g}" for c in data["critical"]
    ),
    "simulate groups.toml --until 1000": _simulation,
}
OTHERS: dict[str, Callable[[Any], str] | None] = {
    "verify groups.toml --budget 10": lambda data: ", ".join(
        Counter(claim["verdict"] for claim in data["claims"])
    ),
    "derive groups.toml --budget 10 -o groups.tex": None,
    "simulate stiff.toml --until 1000": _simulation,
}


def measure(line: str, outcome: Callable[[Any], str] | None, folder: str) -> tuple[float, ...]:
    """Print the command's row, and return its wall time, CPU time and peak memory."""
    command = [sys.executable, "-m", "epistab", *line.split(), *["--json"] * bool(outcome)]
    settings = os.environ | {"EPISTAB_CACHE": str(Path(folder, "cache"))}
    start = time.perf_counter()
    with subprocess.Popen(command, cwd=folder, env=settings, stdout=subprocess.PIPE) as process:
        printed = process.stdout.read() if process.stdout else b""
        _, status, usage = os.wait4(process.pid, 0)
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    cost = time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes
    said = outcome(json.loads(printed)) if outcome and printed else ""
    _row(f"`{line}`", cost, said or f"exit status {os.waitstatus_to_exitcode(status)}")
    return cost


def _row(name: str, cost: tuple[float, ...], said: str) -> None:
    print("| {} | {:.1f} | {:.1f} | {:.0f} | {} |".format(name, *cost, said), flush=True)


def main() -> None:
    print("| Command | Wall, s | CPU, s | Peak, MB | Outcome |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "groups.toml").write_text(contact_study())
        Path(folder, "stiff.toml").write_text(STIFF)
        wall, cpu, memory = zip(*(measure(*job, folder) for job in NUMERICAL.items()), strict=True)
        _row("These four", (sum(wall), sum(cpu), max(memory)), "")
        for job in OTHERS.items():
            measure(*job, folder)


if __name__ == "__main__":
    main()
