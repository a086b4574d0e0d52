"""Files of format 1 open for ever, and mean the same. The samples here are never edited."""

import json
import tomllib
from pathlib import Path

import pytest
import sympy as sp

import epistab as es
from epistab.model import document
from epistab.proof.checker.certificate import replay

HERE = Path(__file__).parent
SAMPLE = HERE / "study-format-1.toml"


@pytest.fixture(scope="module")
def study():
    return es.load(SAMPLE)


def test_the_sample_has_every_key():
    tables = tomllib.loads(SAMPLE.read_text())
    assert set(tables) == set(document._STUDY_KEYS)
    assert set(tables["claim"][0]) == set(document._CLAIM_KEYS)


def test_the_model_means_the_same(study):
    model = study.model
    assert (model.title, model.source) == ("SEIR with a fixed latent period", "A frozen sample")
    assert model.state_names == ("S", "E", "I", "R", "x")
    assert [state.name for state in model.infected] == ["E", "I"]
    tenth = sp.Rational(1, 10)
    assert {p.name: value for p, value in model.values.items()} == {
        "b": 2,
        "mu": tenth,
        "beta": sp.Rational(1, 4),
        "gamma": 4 * tenth,
        "tau": sp.pi / 2,
        "p": 1,
        "h": 3,
        "c": -1,
    }
    assert [str(model.ranges[name]) for name in ("S", "x", "b", "tau", "p", "spare")] == [
        "[0, inf)", "real", "(0, inf)", "[0, inf)", "[0, 1]", "(1, inf)",
    ]  # fmt: skip
    kernels = ["uniform(0, h)", "gamma(2, h)", "any(0, h)", "point(tau)"]
    assert list(map(str, model.kernels.values())) == kernels
    conditions = ["I = 0", "I > 0, largest I", "I > 0, smallest I"]
    assert [e.description for e in model.equilibria.values()] == conditions
    assert list(model.history.values()) == [10, 1 + es.t / 10, 0, 0]
    assert [x.name for x in model.compatibility] == ["E"] and model.start[model.state("R")] == 1
    assert model.adopt("functions") == 8 + 4 + 1 + 1 + 0 + 1 + 1 + 2 + 2


def test_the_equations_mean_the_same(study):
    survival = sp.exp(-sp.pi / 20)
    S = 2 / survival
    I = (2 - S / 10) / (S / 4)
    E, x = S * I / 4 * (1 - survival) * 10, (5 - sp.exp(-1)) * I - 1
    endemic = es.equilibria(study.model)[-1].state
    assert list(endemic.values()) == pytest.approx(list(map(float, (S, E, I, 4 * I, x))))
    assert es.reproduction_value(study.model) == pytest.approx(float(10 * survival))


def test_the_claims_mean_the_same(study):
    first, *others = study.claims
    assert (first.id, first.expect, first.note) == ("every-key", "undecided", "Free text")
    assert first.using == study.model.adopt("E1.S*(S/E1.S - 1 - log(S/E1.S))")
    written = document.write_claim(first)["claim"][0]
    assert written["at"] == {"b": "2", "gamma": "4*mu", "m": "point(h)"}
    assert written["try"] == {"beta": "1/2", "S": "3", "k": "gamma(1, 2)"}
    assert written["given"] == [
        "1 < reproduction_number()",
        "reproduction_number() <= 9",
        "p = 1 or p < 1/2",
        "exists(E1)",
    ]
    assert [(c.id, c.expect) for c in others] == [(f"claim-{k}", "proved") for k in range(2, 8)]
    assert [str(claim.show) for claim in study.claims] == [
        "globally_stable(E1)",
        "reproduction_number() ~ 8.546 and E0.S = b/mu and E1.I != 0 and count(E1) <= 1",
        "stable(E0) and unstable(E2) and locally_stable(E1) and globally_attractive(E1)",
        "well_posed() and positive() and permanent() and invariant(S <= b/mu)",
        "limsup(S) <= b/mu and liminf(I) > 0 and derivative(R + S) <= b",
        "characteristic(E0, z) = mu + z",
        "E0.S = b/mu and E0.E = 0 and E0.I = 0 and E0.R = 0 and E0.x = c",
    ]


@pytest.mark.parametrize("path", sorted(HERE.glob("*.json")), ids=lambda path: path.stem)
def test_a_certificate_still_replays(path):
    certificate = json.loads(path.read_text())
    assert certificate["format"] == 1
    assert replay(certificate).lemma == certificate["proof"]["lemma"]
