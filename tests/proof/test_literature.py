"""The threshold theorems of standard models are proved from their equations alone."""

from pathlib import Path

import pytest

import epistab

STUDIES = sorted((Path(__file__).parent / "literature").glob("*.toml"))


@pytest.mark.parametrize("path", STUDIES, ids=lambda path: path.stem)
def test_threshold_theorems(path):
    claims = epistab.load(path).claims
    assert {"extinction", "endemic-global"} <= {claim.id for claim in claims}
    assert all(claim.using is None and not claim.try_ for claim in claims)
    verdicts = {claim.id: epistab.verify(claim, budget=120).verdict for claim in claims}
    assert verdicts == dict.fromkeys(verdicts, "proved")
