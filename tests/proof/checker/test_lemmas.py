"""Each lemma proves a true claim, and stops a false one for the right reason."""

import runpy
from pathlib import Path

import pytest

from epistab.errors import InputError
from epistab.proof.checker.certificate import replay
from epistab.proof.checker.goals import Rejected
from epistab.proof.checker.lemma import LEMMAS


def test_every_lemma_has_a_pair(pairs):
    assert set(pairs) == set(LEMMAS)


def test_the_true_claim_replays_and_its_proof_does_not_fit_the_false_one(pair, request):
    document = pair.certificate()
    assert request.node.callspec.id in {step.lemma for step in replay(document).steps()}
    with pytest.raises(Rejected):
        replay(document, pair.twin.claim)


def test_the_false_claim_fails_for_the_right_reason(pair):
    with pytest.raises(Rejected, match=pair.twin.case["reason"]):
        pair.twin.certificate()


def test_a_forgery_fails_for_the_right_reason(forgery):
    with pytest.raises((Rejected, InputError), match=forgery.case["reason"]):
        forgery.certificate()


def test_the_manual_states_the_lemmas_as_they_are():
    tool = runpy.run_path(Path(__file__).parents[3] / "tools" / "lemmas.py")
    assert tool["PAGE"].read_text(encoding="utf-8") == tool["page"](), "run python tools/lemmas.py"


def test_a_hypothesis_whose_value_is_put_in_is_not_called_unused(script):
    steps = [{"by": "hypotheses", "unused": [0]}]
    with pytest.raises(Rejected, match="a value is always put in"):
        script(model="numbers", given=["c = 1"], show="c > 0", steps=steps).certificate()


@pytest.mark.parametrize("term", ["M(0)", "tanh(integral(f(t - v)*x(v), v, t, t))"])
def test_an_integral_that_sympy_would_take_for_zero_is_refused(script, term):
    tables = {"equations": {"x": f"1 + {term} - x"}, "kernels": {"f": "point(0)"}}
    tables["define"] = {"M(a)": "tanh(integral(f(u)*x(t - u), u, 0, a))"}
    with pytest.raises(InputError, match="the limits of the integral are equal"):
        script(
            model="inflow", show="E.x = 1", steps=["comparison"], **{"with": tables}
        ).certificate()
