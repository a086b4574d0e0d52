"""Changed and transplanted certificates: whatever still replays must still be right.

These tests draw a few changes. `python -m tools.mutation` makes each in turn.
"""

from collections import Counter
from random import Random

import pytest

from epistab.errors import InputError
from epistab.model.document import read_study
from epistab.proof.checker.certificate import replay
from epistab.proof.checker.goals import Goal, Rejected, Sign
from tools.mutation.judges import REJECTED, SOUND, WRONG, is_belied, judge_document, judge_step
from tools.mutation.mutants import claim_mutants, mutants, step_mutants

DRAWS = 8


def drawn(options, random):
    options = list(options)
    return random.sample(options, min(DRAWS, len(options)))


def replays(document, claim=None):
    try:
        replay(document, claim)
    except Rejected:
        return False
    return True


@pytest.fixture(scope="module")
def documents(pairs):
    return {name: pair.certificate() for name, pair in pairs.items()}


def test_no_mutant_of_a_proof_fits_the_false_twin(pairs, documents):
    random, tried = Random(0), 0
    for name, document in documents.items():
        claim = pairs[name].twin.claim
        for proof in drawn(mutants(document["proof"], random), random):
            tried += 1
            assert not replays(document | {"proof": proof}, claim), (name, proof)
    assert tried > 150


def test_no_proof_fits_another_wrong_verdict(pairs, forgeries, documents):
    wrong = [(s.claim, s.verdict) for s in (*(p.twin for p in pairs.values()), *forgeries.values())]
    for document in documents.values():
        opposite = "proved" if document["verdict"] == "refuted" else "refuted"
        wrong.append((read_study(document["study"]).claims[0], opposite))
    random, donors, tried = Random(0), list(documents.values()), 0
    for claim, verdict in wrong:
        alike = [d for d in donors if (d["verdict"] == "refuted") == (verdict == "refuted")]
        alike.sort(
            key=lambda d: (
                set(d["study"]["equations"]) != set(claim.model.state_names),
                random.random(),
            )
        )
        for document in alike[:DRAWS]:
            tried += 1
            assert not replays(document | {"verdict": verdict}, claim), (claim, document["proof"])
    assert tried > 500


def test_a_changed_claim_that_keeps_its_proof_survives_sampling(documents):
    random, counts = Random(0), Counter()
    for name, document in documents.items():
        for mutant in drawn(claim_mutants(document, random), random):
            counts[outcome := judge_document(mutant)] += 1
            assert outcome != WRONG, (name, mutant["study"])
    assert counts[REJECTED] > counts[SOUND] > 20


def test_the_judge_sees_a_checker_that_lets_a_sign_through(documents, monkeypatch):
    document = documents["combination"]
    changes = list(step_mutants(document["proof"], replay(document), Random(0)))
    assert WRONG not in {judge_step(*change) for change in changes}
    evident = Goal.evident.fget

    def lax(goal):
        return evident(goal) or (isinstance(goal.statement, Sign) and "rem" in goal.statement.role)

    monkeypatch.setattr(Goal, "evident", property(lax))
    assert WRONG in {judge_step(*change) for change in changes}


def test_the_judge_sees_a_false_claim(documents):
    study = documents["have"]["study"] | {"claim": [{"show": "a > 2*b"}]}
    assert is_belied(documents["have"] | {"study": study})


def test_junk_in_any_place_is_refused_with_a_message(documents):
    def spoiled(tree):
        yield random.choice([None, True, 1.5, -1, 10**30, "", "`", "1/0", "x(", [], [[]], {"a": 1}])
        if isinstance(tree, dict):
            for name, part in tree.items():
                yield from (tree | {name: junk} for junk in spoiled(part))
        elif isinstance(tree, list):
            for k, part in enumerate(tree):
                yield from ([*tree[:k], junk, *tree[k + 1 :]] for junk in spoiled(part))

    random, counts = Random(0), Counter()
    for document in documents.values():
        for junk in random.sample(list(spoiled(document)), 4):
            try:
                replay(junk)
                counts["harmless"] += 1
            except (Rejected, InputError) as error:
                assert str(error)
                counts["refused"] += 1
    assert counts["refused"] > 20 * counts["harmless"]


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        ("a^99999999999", "too high"),
        ("((2^2000)^2000)^2000", "constant or too high"),
        ("((a^2000)^2000)^2000", "too high"),
        ("(" * 5000 + "a" + ")" * 5000, "limit"),
        ("a/(a - 3)", "a denominator may vanish"),
        ("__import__", "not part of a polynomial"),
    ],
    ids=lambda text: text[:20],
)
def test_a_monstrous_argument_is_refused(documents, value, reason):
    step = {"lemma": "have", "with": {"value": value, "signs": "> 0"}}
    proof = documents["have"]["proof"] | {"from": [step]}
    with pytest.raises(Rejected, match=reason):
        replay(documents["have"] | {"proof": proof})


def test_a_bottomless_proof_is_refused(documents):
    step = {"lemma": "forget", "with": {"variables": []}}
    step["from"] = [step]
    with pytest.raises(Rejected, match="recursion"):
        replay(documents["have"] | {"proof": documents["have"]["proof"] | {"from": [step]}})


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"a": "-1", "c": "0", "tau": "0"}, "range"),
        ({"a": "1", "c": "2"}, "values are needed"),
        ({"a": "1", "c": "2", "tau": "10^10^10"}, "limit"),
    ],
)
def test_a_witness_needs_admissible_values(documents, values, reason):
    step = {"lemma": "counterexample", "with": {"values": values, "present": {}, "past": {}}}
    with pytest.raises(Rejected, match=reason):
        replay(documents["counterexample"] | {"proof": step})


def test_a_parameter_named_like_a_built_in_hides_nothing_in_a_proof(script):
    case = {"model": "inflow", "show": "positive()"}
    case["with"] = {"equations": {"x": "-(pi + @pi)*x"}, "parameters": {"pi": "?"}}
    case["steps"] = [{"by": "positivity", "losses": {"x": "`pi` + pi"}}, "stays_positive"]
    assert replay(script(**case).certificate()).lemma == "hypotheses"
