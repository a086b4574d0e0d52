"""Settings and fixtures shared by all tests."""

import dataclasses
import gc
import json
import os
import time

import pytest
from hypothesis import settings

from epistab import Result, Verdict, load, verify
from epistab.files import bundled_studies, write_atomically
from epistab.proof.verification import BUDGET, in_parallel

gc.set_threshold(50_000)  # As the command does: sympy and numba leave many lasting objects.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def _verified(claim):
    # Other tests share the cores, and a verdict must not hang on that.
    open_ended = claim.expect in ("supported", "undecided")
    result = verify(claim, budget=BUDGET if open_ended else 6 * BUDGET)
    return {
        f.name: getattr(result, f.name) for f in dataclasses.fields(result) if f.name != "claim"
    }


@pytest.fixture(scope="session")
def bundled_results(tmp_path_factory):
    """Each bundled study by name, with its results. The first process to ask works them out."""
    studies = {name: load(path) for name, path in bundled_studies().items()}
    claims = [claim for study in studies.values() for claim in study.claims]
    folder = tmp_path_factory.getbasetemp()
    path = (folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder) / "bundled.json"
    try:
        path.with_suffix(".lock").touch(exist_ok=False)
    except FileExistsError:
        while not path.exists():
            time.sleep(0.2)
    else:
        outcomes = []
        try:
            outcomes = list(in_parallel(_verified, claims))
        finally:
            write_atomically(path, json.dumps(outcomes))
    results = iter([
        Result(claim, **o | {"verdict": Verdict(o["verdict"]), "notes": tuple(o["notes"])})
        for claim, o in zip(claims, json.loads(path.read_text()), strict=True)
    ])  # fmt: skip
    return {name: (study, [next(results) for _ in study.claims]) for name, study in studies.items()}
