"""Certificates written by hand, from the scripts in the TOML files beside this one."""

import tomllib
from functools import cache
from pathlib import Path
from typing import get_origin

import pytest

from epistab.model.document import read_study
from epistab.model.statements import Both, Comparison, derivative
from epistab.proof.checker.certificate import certificate
from epistab.proof.checker.goals import Rejected, Sign
from epistab.proof.checker.lemma import LEMMAS, apply
from epistab.proof.checker.premises import opening
from epistab.proof.routes import routes  # noqa: F401  (it registers the tactics)
from epistab.proof.tactics.search import Search, Stuck

HERE = Path(__file__).parent
CLAIM_KEYS = ("show", "given", "at")


@cache
def table(name):
    return tomllib.loads((HERE / f"{name}.toml").read_text(encoding="utf-8"))


def pytest_generate_tests(metafunc):
    for fixture, name in (("pair", "lemmas"), ("forgery", "forgeries")):
        if fixture in metafunc.fixturenames:
            cases = table(name)
            metafunc.parametrize(fixture, list(map(Script, cases.values())), ids=list(cases))


@pytest.fixture(scope="session")
def pairs():
    return {name: Script(case) for name, case in table("lemmas").items()}


@pytest.fixture(scope="session")
def forgeries():
    return {name: Script(case) for name, case in table("forgeries").items()}


@pytest.fixture
def script():
    return lambda **case: Script(case)


class Script:
    """A claim, and steps that are applied depth first. The sign prover fills in the algebra."""

    def __init__(self, case):
        self.case, self.verdict = case, case.get("verdict", "proved")

    @property
    def twin(self):
        """The same steps for the claim that the verdict does not fit."""
        return Script(self.case | self.case["false"])

    @property
    def claim(self):
        claim = {key: self.case[key] for key in CLAIM_KEYS if key in self.case}
        model = table("models")[self.case["model"]] | self.case.get("with", {})
        return read_study(model | {"claim": [claim]}).claims[0]

    def certificate(self):
        """Raises Rejected with the failed demand, or with the role of the goal left open."""
        claim = self.claim
        steps = [{"by": step} if isinstance(step, str) else step for step in self.case["steps"]]
        if steps[0]["by"] not in ("hypotheses", "counterexample", "computation"):
            steps.insert(0, {"by": "hypotheses"})
        return certificate(claim, self.verdict, _prove(opening(claim, self.verdict), steps))


def _prove(goal, steps):
    statement = goal.statement
    if steps and _fits(LEMMAS[steps[0]["by"]], statement):
        step = steps.pop(0)
    elif isinstance(statement, Both | Comparison):
        step = {"by": "conjunction" if isinstance(statement, Both) else "comparison"}
    elif isinstance(statement, Sign):
        try:
            return Search().prove(goal)
        except (Stuck, RecursionError):
            raise Rejected(f"open: {statement.role or 'a sign'}") from None
    else:
        raise Rejected(f"open: {type(statement).__name__}")
    kinds = LEMMAS[step["by"]].arguments
    arguments = {key: step.get(key, _blank(kind)) for key, kind in kinds.items()}
    premises = [_prove(premise, steps) for premise in apply(goal, step["by"], arguments)]
    return {"lemma": step["by"], "with": arguments, "from": premises}


def _fits(lemma, statement):
    """Lemmas about solutions pass over goals that are plain algebra."""
    plain = isinstance(statement, Sign) or (
        isinstance(statement, Both | Comparison) and not statement.atoms(derivative)
    )
    dynamic = lemma.concludes is object and lemma.rule.__module__.split(".")[-1] not in (
        "algebraic",
        "existence",
    )
    return isinstance(statement, lemma.concludes) and not (plain and dynamic)


def _blank(kind):
    return get_origin(kind)() if get_origin(kind) else 0 if kind is int else "0"
