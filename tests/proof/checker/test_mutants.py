"""Changed and transplanted certificates: whatever still replays must still be right.

EPISTAB_CERTIFICATES=DIR adds those that `epistab verify --certificates DIR` wrote, and
EPISTAB_MUTANTS=N sets how many mutants of each kind are drawn from each certificate.
"""

import json
import os
import re
from collections import Counter
from contextlib import suppress
from pathlib import Path
from random import Random

import pytest

from epistab.errors import ComputationError, InputError
from epistab.model.document import read_study
from epistab.proof.checker.certificate import replay
from epistab.proof.checker.goals import Rejected
from epistab.proof.checker.lemma import LEMMAS
from epistab.proof.checker.premises import opening
from epistab.proof.checker.values import failure
from epistab.proof.tactics.candidates import Candidates
from epistab.proof.tactics.counterexamples import Trials

DRAWS = int(os.environ.get("EPISTAB_MUTANTS", 8))
SWAPS = {
    "<=": ["<", ">="], ">=": [">", "<="], "!=": ["="], "<": ["<=", ">"], ">": [">=", "<"],
    "=": ["!=", "<"], "+": ["-"], "-": ["+"], "*": ["/"],
}  # fmt: skip


def changed_texts(text):
    """Each change of one number, operator or relation."""
    for match in re.finditer(r"`[^`]*`|[A-Za-z_]\w*|(\d+)|(<=|>=|!=|[<>=+*-])", text):
        numbers = [str(int(match[1]) + 1), f"({match[1]} - 1/1000)"] if match[1] else []
        for other in numbers or SWAPS.get(match[2], []):
            yield text[: match.start()] + other + text[match.end() :]


def mutants(tree, key=None):
    """Each copy of some JSON with one thing changed or left out."""
    if isinstance(tree, dict):
        for name, part in tree.items():
            yield from (tree | {name: mutant} for mutant in mutants(part, name))
    elif isinstance(tree, list):
        for k, part in enumerate(tree):
            yield tree[:k] + tree[k + 1 :]
            yield from ([*tree[:k], mutant, *tree[k + 1 :]] for mutant in mutants(part))
    elif key == "lemma":
        like = LEMMAS[tree].arguments.keys()
        yield from (n for n, x in LEMMAS.items() if n != tree and x.arguments.keys() == like)
    elif isinstance(tree, int):
        yield from (tree - 1, tree + 1)
    elif key != "id":
        yield from changed_texts(tree)


def drawn(tree, random):
    options = list(mutants(tree))
    return random.sample(options, min(DRAWS, len(options)))


def replays(document, claim=None):
    try:
        replay(document, claim)
    except Rejected:
        return False
    return True


def is_belied(document):
    """Whether sampled values, in exact arithmetic, tell against a proof or a proof of vacuity.

    Roots are counted only when EPISTAB_MUTANTS is set.
    """
    context, trials = opening(read_study(document["study"]).claims[0], "proved").context, Trials(5)
    trials.run(Candidates(context, Random(0)).sampled([]), 10, 20, quick=True)
    if document["verdict"] == "vacuous":
        return bool(trials.admissible)
    for instance in trials.admissible[:2] if "EPISTAB_MUTANTS" in os.environ else ():
        with suppress(ComputationError, InputError):
            if failure(instance):
                return True
    return bool(trials.counterexample)


@pytest.fixture(scope="module")
def documents(pairs):
    return {name: pair.certificate() for name, pair in pairs.items()}


@pytest.fixture(scope="module")
def saved():
    folder = os.environ.get("EPISTAB_CERTIFICATES")
    paths = sorted(Path(folder).glob("*.json")) if folder else []
    return {path.stem: json.loads(path.read_text(encoding="utf-8")) for path in paths}


def test_no_mutant_of_a_proof_fits_the_false_twin(pairs, documents):
    random, tried = Random(0), 0
    for name, document in documents.items():
        claim = pairs[name].twin.claim
        for proof in drawn(document["proof"], random):
            tried += 1
            assert not replays(document | {"proof": proof}, claim), (name, proof)
    print(f"{tried} mutants of proofs were tried on false claims")
    assert tried > 150


def test_no_proof_fits_another_wrong_verdict(pairs, forgeries, documents, saved):
    wrong = [(s.claim, s.verdict) for s in (*(p.twin for p in pairs.values()), *forgeries.values())]
    for document in (*documents.values(), *saved.values()):
        opposite = "proved" if document["verdict"] == "refuted" else "refuted"
        wrong.append((read_study(document["study"]).claims[0], opposite))
    random, donors, tried = Random(0), [*documents.values(), *saved.values()], 0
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
    print(f"{tried} proofs were moved to wrong verdicts")
    assert tried > 500


def test_a_changed_claim_that_keeps_its_proof_survives_sampling(documents, saved):
    random, counts = Random(0), Counter()
    for name, document in (documents | saved).items():
        parts = {key: document["study"][key] for key in ("equations", "claim")}
        for mutant in drawn(parts, random) if document["verdict"] != "refuted" else ():
            changed = document | {"study": document["study"] | mutant}
            accepted = replays(changed)
            counts[accepted] += 1
            assert not (accepted and is_belied(changed)), (name, mutant)
    print(f"of {counts.total()} changed claims, {counts[True]} kept their proofs")
    assert counts[False] > counts[True] > 20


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
