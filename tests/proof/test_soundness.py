"""Random claims against independent methods. `python -m tools.soundness` runs many more."""

import random
from dataclasses import replace

import pytest

from epistab import Verdict
from tools.soundness import trials
from tools.soundness.claims import Trial, local
from tools.soundness.models import Compartments


@pytest.mark.parametrize("seed", range(3))
def test_no_verdict_is_at_fault(seed):
    verdicts, faults = trials.run(seed, budget=3)
    assert faults == []
    assert verdicts["proved"] + verdicts["refuted"] >= 5


def test_a_wrong_verdict_would_be_noticed():
    model = Compartments(
        {"S": "L - F - m*S", "I": "F - (m + g)*I"}, "b*S*D", "I", "", "b*L/(m*(m + g))"
    )
    drawn = (local(model, random.Random(seed)) for seed in range(50))
    show, judge, _ = next(found for found in drawn if found[0] == "locally_stable(E0)")
    near_miss = Trial(model, show, judge, ("<", "1.001"))
    result = trials.verify(near_miss.document(), 60)
    assert result.verdict == "refuted"
    assert not list(trials.faults_in(near_miss, result, random.Random(0)))
    assert list(
        trials.faults_in(near_miss, replace(result, verdict=Verdict.PROVED), random.Random(0))
    )
    assert list(
        trials.faults_in(replace(near_miss, hypothesis=("<", "1")), result, random.Random(0))
    )
