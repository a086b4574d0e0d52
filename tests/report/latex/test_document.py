"""Documents for small studies: what they say, and that they compile."""

import re
import tomllib
from dataclasses import replace

import pytest
import sympy as sp

import epistab as es
from epistab import InputError, t
from epistab.model.document import read_study
from epistab.report.latex import derive
from epistab.report.latex.proofs import walk

HOSTILE = r"""
title = "Ünï 中 100% $x$ \\undefined ^^5cundefined #1 & _ ~ \n\n ≤ \u0002ff\u0003 \u0004x\u0004"
infected = ["I_h"]
[equations]
S_h = "lambda - beta_h_v*S_h*I_h(t - tau_1) - z*S_h"
I_h = "beta_h_v*S_h*I_h(t - tau_1) - (z + `a%b}`)*I_h"
[parameters]
lambda = "?"
beta_h_v = "?"
tau_1 = "?"
z = "?"
"a%b}" = "?"
[equilibria]
E0 = "I_h = 0"
E1 = "I_h > 0"
[[claim]]
id = "a]b}\\undefined %"
given = ["R0 < 1"]
show = "locally_stable(E0)"
note = "$$ \\end{proof} <script> ^^M\r\nnext"
[[claim]]
id = "square"
show = "E1.S_h^2 > 0"
[[claim]]
id = "false"
show = "count(E1) = 1"
[[claim]]
id = "empty"
given = ["z < 0"]
show = "unstable(E0)"
"""
WRIGHT = """
[equations]
x = "-a*x(t - tau)*(1 + x)"
[parameters]
a = 1
tau = 1
[ranges]
x = "(-1, inf)"
[equilibria]
E = "x = 0"
[history]
x = 0.5
[[claim]]
given = ["a*tau < 1.5"]
show = "locally_stable(E)"
"""


@pytest.fixture(scope="module")
def hostile():

    found = read_study(tomllib.loads(HOSTILE))
    return found, derive(found)


def test_only_a_proved_claim_is_a_theorem(hostile):
    _, derivation = hostile
    assert [r.verdict for r in derivation.results] == ["proved", "proved", "refuted", "vacuous"]
    text = derivation.latex()
    assert text.count(r"\begin{theorem}") == text.count(r"\begin{proof}") == 2
    assert r"\textbf{Refuted claim} (false). The following statement is false." in text
    assert r"\textbf{Vacuous claim} (empty)" in text


def test_the_variable_avoids_the_users_names(hostile):
    assert r"\mathrm{e}^{-s \tau_{1}}" in hostile[1]["linearisation"].latex()


def test_any_names_compile_whole_and_as_fragments(hostile, faults):
    _, derivation = hostile
    assert faults(derivation.latex()) == []
    parts = {f"{step}.tex": derivation[step].latex(True).encode() for step in ("model", "claims")}
    host = r"\documentclass{article}\usepackage{amsmath,amsthm,graphicx}\begin{document}"
    assert faults(host + r"\input{model}\input{claims}\end{document}", parts) == []


def test_a_notebook_gets_markdown_with_inert_text(hostile):
    shown = hostile[1]._repr_markdown_()
    assert "**Theorem** (square)." in shown
    assert "&#60;script&#62;" in shown
    assert not re.search(r"\\(section|emph|begin\{(proof|quote))|[\x00-\x04]", shown)


def test_a_verdict_without_its_certificate_is_refused(hostile):
    found, derivation = hostile
    stable, square, false, _ = derivation.results
    forgeries = [
        replace(false, verdict=es.Verdict.PROVED),
        replace(false, verdict=es.Verdict.PROVED, certificate=square.certificate),
        replace(stable, certificate=None),
    ]
    for forged in forgeries:
        with pytest.raises(InputError, match="no certificate that the checker accepts"):
            derive(found, results=[forged], only=forged.claim.id, steps="claims")


def test_evidence_is_called_evidence(hostile):
    claim = hostile[0].claims[0]
    sampling = {"samples": 100, "seed": 1, "ranges": {"z": [0.01, 20]}}
    results = [
        es.Result(
            claim, es.Verdict.SUPPORTED, "Sampling", "None.\nNo proof: x.", sampling=sampling
        ),
        es.Result(claim, es.Verdict.UNDECIDED, "None", "No proof: the budget ran out."),
    ]
    supported, undecided = (derive(result, steps="claims").latex() for result in results)
    assert "among 100 admissible samples" in supported
    assert "the budget ran out" in undecided
    assert r"\begin{theorem}" not in supported + undecided


def test_a_lemma_without_a_text_gets_the_generic_one(hostile, monkeypatch, faults):
    found, derivation = hostile
    monkeypatch.setattr(walk, "TEXTS", {"solve": walk.TEXTS["solve"]})
    text = derive(found, results=derivation.results, steps="claims").latex()
    assert re.search(r"We apply Lemma~A\d+ \(Linearised stability\)", text)
    assert faults(text) == []


def test_critical_delays_and_figures(study, faults):
    derivation = derive(study(WRIGHT))
    text = derivation["delays"].latex()
    assert r"\omega^{2} - a^{2} = 0" in text
    assert r"\tau \approx 1.570796327$ there is a supercritical Hopf" in text  # π/2
    assert "R0" not in derivation.steps
    files = derivation.files("my paper.tex")
    source = files.pop("my paper.tex").decode()
    assert set(files) == {f"my-paper-{n}.pdf" for n in ("trajectory", "spectrum", "sweep")}
    assert faults(source, files) == []


def test_a_sympy_model_with_a_global_theorem():
    S, I = sp.symbols("S I", cls=sp.Function)
    b, d, k = sp.symbols("b d k", positive=True)
    model = es.Model({S: b - d * S(t) - k * S(t) * I(t), I: (k * S(t) - d) * I(t)}, infected=[I])
    claim = es.Claim(
        es.globally_stable(model.equilibrium(I(t) > 0)), [es.reproduction_number(model) > 1]
    )
    derivation = derive(claim)
    text = derivation.latex()
    assert derivation.steps == ("model", "R0", "equilibria", "linearisation", "claims", "lemmas")
    assert r"Suppose that $\mathcal{R}_{0} > 1$" in text
    assert r"V_{1} = S^{*} g\biggl(\frac{S}{S^{*}}\biggr)" in text
    assert "LaSalle's invariance principle" in text
    assert "I' = 0$, which forces" not in text


def test_a_step_that_gives_up_says_so(study):
    text = 'infected = ["I"]\n[equations]\nS = "1 - S"\nI = "1 - I"'
    assert "could not be derived" in derive(study(text), steps="R0").latex()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"steps": "equilibrium"}, "write equilibria"),
        ({"only": ["nothing"]}, "there is no claim nothing"),
        ({"results": [1]}, "is no result"),
        ({"budget": -1}, "not a budget"),
    ],
)
def test_bad_arguments(study, arguments, message):
    with pytest.raises(InputError, match=message):
        derive(study(WRIGHT), **arguments)
