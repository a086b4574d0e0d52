"""Installs epistab in a scratch environment, and tries it there as a user would.

`python tools/installation.py` builds the wheel. `--git` installs the last commit from a git URL
instead, and `--lowest` takes the oldest dependencies that pyproject.toml allows.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
OBEYING_MODES = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
"""Runs a program as root without root's right to write to read-only files."""
SPAWNED = """
import multiprocessing

import epistab as es


def work(tau):
    study = es.load("sirs.toml")
    runs = es.ensemble(study.model, {"tau": [tau, tau + 1]}, until=50, workers=2)
    return runs["I"].tolist(), es.verify(study.claims[0]).verdict.value


if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        ((runs, verdict),) = pool.map(work, [2])
    assert verdict == "proved" and runs == work(2)[0]
"""


def require(holds: object, what: str) -> None:
    print(f"{'ok' if holds else 'FAILED'}: {what}", flush=True)
    if not holds:
        sys.exit(1)


def install(scratch: Path, git: bool, lowest: bool) -> Path:
    """The environment's folder of programs."""
    subprocess.run([sys.executable, "-m", "venv", scratch / "env"], check=True)
    pip = [scratch / "env/bin/python", "-m", "pip", "--quiet"]
    source = f"git+{ROOT.as_uri()}"
    if not git:
        subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", scratch, ROOT], check=True)
        source = str(next(scratch.glob("epistab-*.whl")))
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    pins = [line.replace(">=", "==") for line in needed if lowest]
    subprocess.run([*pip, "install", source, "mypy", *pins], check=True)
    return scratch / "env/bin"


class User:
    """Runs the installed programs in an empty home."""

    def __init__(self, programs: Path, home: Path) -> None:
        self.programs, self.home = programs, home
        self.prefix = OBEYING_MODES if os.geteuid() == 0 else []
        home.mkdir()

    def run(self, program: str, *arguments: str) -> str:
        """What the program prints. It must succeed."""
        settings = {"HOME": str(self.home), "PATH": os.defpath}
        command = [*self.prefix, self.programs / program, *arguments]
        done = subprocess.run(
            command, cwd=self.home, env=settings, text=True, stdout=subprocess.PIPE
        )
        if done.returncode:
            require(False, f"{program} {' '.join(arguments)}\n{done.stdout}")
        return done.stdout

    def data(self, line: str) -> dict:
        return json.loads(self.run("epistab", *line.split(), "--json"))


def try_studies(user: User) -> None:
    probe = "import epistab, os; print(os.access(epistab.__path__[0], os.W_OK))"
    require(user.run("python", "-c", probe) == "False\n", "the installation is read-only")
    shipped = [*ROOT.glob("theorems/*.toml"), *ROOT.glob("epistab/examples/*.toml")]
    listed = {example["name"] for example in user.data("example")["examples"]}
    require(listed == {path.stem for path in shipped}, "the examples and the papers are bundled")
    (user.home / "sirs.toml").write_text(user.run("epistab", "example", "sirs-switches"))
    first = tomllib.loads(min(ROOT.glob("theorems/*.toml")).read_text())["claim"][0]["id"]
    claims = user.data(f"verify --only {first} --certificates proofs")["claims"]
    inside = all(claim["file"].startswith(str(user.programs.parent)) for claim in claims)
    require(claims and inside, "verify decides claims of the installed papers")
    require(user.data("check proofs")["certificates"], "their certificates replay")


def try_numerics(user: User) -> None:
    with ThreadPoolExecutor() as pool:
        runs = list(pool.map(user.data, ["simulate sirs.toml --until 100"] * 2))
    runs.append(user.data("simulate sirs.toml --until 100"))
    require(runs[0] == runs[1] == runs[2], "two runs share a cold cache, and a third reads it")
    require(any(user.home.rglob("*.nbc")), "the compiled code is kept in the user's home")
    (user.home / "spawned.py").write_text(SPAWNED)
    require(user.run("python", "spawned.py") == "", "work runs under the spawn start method")


def try_types(user: User) -> None:
    names = user.run("python", "-c", "import epistab; print(*epistab.__all__)").split()
    lines = ["import epistab", *(f"reveal_type(epistab.{name})" for name in names)]
    lines.append("epistab.simulat  # type: ignore[attr-defined]")
    (user.home / "typed.py").write_text("\n".join(lines))
    printed = user.run("mypy", "--warn-unused-ignores", "typed.py").splitlines()
    pairs = zip(names, (line for line in printed if "Revealed type" in line), strict=True)
    # `t` is a sympy symbol, and sympy ships no types.
    untyped = {name for name, line in pairs if line.endswith('is "Any"')} - {"t"}
    require(not untyped, f"mypy knows the public names {' '.join(untyped)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--git", action="store_true")
    parser.add_argument("--lowest", action="store_true")
    chosen = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder).resolve()
        programs = install(scratch, chosen.git, chosen.lowest)
        subprocess.run(["chmod", "-R", "a-w", scratch / "env"], check=True)
        user = User(programs, scratch / "home")
        for trial in (try_studies, try_types, try_numerics):
            trial(user)


if __name__ == "__main__":
    main()
