"""The documents of the bundled studies."""

import re

import pytest
import sympy as sp

from epistab import equilibria
from epistab.files import bundled_studies
from epistab.model.equilibrium import Coordinate
from epistab.model.symbols import t
from epistab.report.latex import derive
from epistab.report.latex.claims import replayed
from epistab.report.latex.proofs import Step
from epistab.report.latex.writer import Writer

_ILLUSTRATED = {"sir-any-kernel": "functional", "sirs-switches": "sweep", "muroya": "bounds"}


@pytest.mark.parametrize("name", bundled_studies())
def test_each_document_compiles_within_its_margins(name, faults, bundled_results):
    study, results = bundled_results[name]
    derivation = derive(study, results=results, figures=name in _ILLUSTRATED)
    files = derivation.files("paper.tex")
    text = files.pop("paper.tex").decode()
    assert faults(text, files) == []
    assert text.count(r"\begin{theorem}") == sum(r.verdict == "proved" for r in results)
    assert text.count(r"\emph{Counterexample.}") == sum(r.verdict == "refuted" for r in results)
    stated = set(re.findall(r"\\textbf\{Lemma~(A\d+)\}", text))
    assert set(re.findall(r"Lemma~(A\d+)", text)) == stated
    assert name not in _ILLUSTRATED or _ILLUSTRATED[name] in derivation.figures


def test_the_notation_is_the_papers(bundled_results):
    study, _ = bundled_results["tian-xu"]
    text = derive(study, steps=["R0", "linearisation"]).latex()
    assert r"= \frac{\beta q}{A_{1}}" in text
    # Equations (2.1) and (2.3) of the paper.
    assert r"(\lambda + \mu)^{2} (\lambda + A_{1} - \beta q \mathrm{e}^{-\lambda \tau}) = 0" in text
    assert r"\lambda^{2} + p_{1} \lambda + p_{0} + (q_{1} \lambda + q_{0}) \mathrm{e}" in text


@pytest.mark.parametrize("name", ["tian-xu", "jin-ma"])
def test_shortened_coefficients_have_their_values_at_the_equilibrium(name, bundled_results):
    study, results = bundled_results[name]
    model, w = study.model, Writer(study.model, study.claims)
    endemic = (r for r in results if r.verdict == "proved" and "LaSalle" in r.method)
    steps = (s for r in endemic for s in replayed(r).steps() if s.arguments.get("volterra"))
    step = Step(w, next(s for s in steps if not s.goal.context.fixed))
    point = max(equilibria(model), key=lambda point: point.state["I"]).state
    meanings = {a.head: a.body for a in w.abbreviations.values()} | {w.threshold: w.number}
    constants = [c for c, _ in step["volterra"] if not c.has(t)]
    assert any(step.form(c) != w.plain(c) for c in constants)
    for constant in constants:
        at = {x: point[x.state] for x in constant.atoms(Coordinate)}
        for equilibrium in step.context.equilibria.values():
            at |= {w.plain(x): point[x.state] for x in equilibrium.coordinates}
        long, short = (
            float(sp.S(f.xreplace(meanings).xreplace({**at, **model.values})))
            for f in (constant, step.form(constant))
        )
        assert short == pytest.approx(long, rel=1e-9)
