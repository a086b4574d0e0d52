"""The verdicts on the five papers, and the page that sums them up."""

import runpy
from pathlib import Path

import pytest

from epistab.files import study_paths

findings = runpy.run_path(str(Path(__file__).parent.parent / "tools" / "findings.py"))

PROVED = {
    "ouncharoen": """
        proposition-1 proposition-2-i proposition-2-ii proposition-2-iii theorem-3-i theorem-3-ii
        theorem-3-iii theorem-4 theorem-5 theorem-5-stronger theorem-6 proposition-8 proposition-9
        theorem-10 proposition-11 proposition-12 proposition-13-repaired theorem-14 theorem-15
        theorem-16 equation-28 equation-34-derivative equation-34-sign equation-35""",
    "ouncharoen-lemma-7": "lemma-7-positive lemma-7-trivial",
    "tian-xu": """
        theorem-2.1-disease-free-stable theorem-2.1-disease-free-unstable theorem-2.1-endemic
        theorem-3.1 theorem-3.2 equation-3.19 equation-3.19-sign conjecture""",
    "tian-xu-lemma-3.1": "lemma-3.1-i lemma-3.1-ii",
    "jin-ma": """
        theorem-3.1-i theorem-3.1-ii theorem-3.2 theorem-4.1 theorem-4.1-stronger equation-3.6
        equation-3.15 equation-4.14-repaired""",
    "jin-ma-linearised": "equation-3.12 equation-3.14 equation-3.14-sign",
    "seo": """
        theorem-2.1 proposition-2.2-i proposition-2.2-ii proposition-2.2-iii proposition-2.2-iv
        lemma-3.1-repaired theorem-3.2-stable theorem-3.2-unstable theorem-3.2-global-repaired
        theorem-3.3-repaired""",
    "seo-linearised": "equation-3.9-derivative-repaired",
    "muroya": """
        theorem-1.1 theorem-2.1-disease-free theorem-2.1-no-endemic theorem-2.1-endemic theorem-2.2
        theorem-2.2-unstable theorem-2.3 theorem-2.4 theorem-2.5 example-5.3-global
        example-5.4-global""",
    "muroya-iteration": "lemma-3.5-repaired",
    "muroya-reduced": "equation-4.15 equation-4.16 equation-4.17 equation-4.14-derivative-repaired",
}
REFUTED = {
    "ouncharoen": "proposition-13 equation-10",
    "tian-xu": "equation-3.15",
    "jin-ma": "equation-4.14 equation-4.15",
    "seo": "lemma-3.1 theorem-3.3 equation-3.2 equation-3.5 matrix-after-3.7",
    "muroya": "equation-4.1",
    "muroya-iteration": "lemma-3.5",
}
# Each value was computed apart from the engine, to six decimals.
TRUE_VALUES = [
    ("ouncharoen", "figure-1-equilibrium", 20),
    ("ouncharoen", "figure-3b-R0", 0.317460),
    ("ouncharoen", "figure-4a-caption", 0),
    ("ouncharoen", "figure-4b-caption", 0),
    ("tian-xu", "example-4.1-R0", 1.104637),
    ("tian-xu", "example-4.1-equilibrium", 1.645660),
    ("tian-xu", "example-4.1-bound", 46.112161),
    ("tian-xu", "example-4.2-R0", 0.029430),
    ("tian-xu", "example-4.2-R0-caption", 0.294304),
    ("seo", "example-3.4-condition-i", -0.066704),
    ("seo", "example-3.4-condition-ii", -0.121308),
    ("muroya", "example-5.4-fourth-lower", 1.955518),
]


def each(table):
    return [(study, name) for study, names in table.items() for name in names.split()]


@pytest.fixture(scope="module")
def papers(bundled_results):
    return {path.stem: bundled_results[path.stem] for path in study_paths()}


@pytest.fixture(scope="module")
def results(papers):
    return {(name, r.claim.id): r for name, (_, found) in papers.items() for r in found}


def test_every_bundled_claim_has_its_expected_verdict(bundled_results):
    assert not [
        (name, result.claim.id, result.verdict, result.explanation)
        for name, (_, found) in bundled_results.items()
        for result in found
        if not result.as_expected
    ]


@pytest.mark.parametrize(("verdict", "table"), [("proved", PROVED), ("refuted", REFUTED)])
def test_the_main_statements_are_settled_with_certificates(results, verdict, table):
    assert {key: results[key].verdict for key in each(table)} == dict.fromkeys(each(table), verdict)
    assert all(results[key].certificate for key in each(table))


def test_only_two_counterexamples_have_hints(results):
    assert all(result.claim.using is None for result in results.values())
    hinted = {key for key, result in results.items() if result.claim.try_}
    assert hinted <= {("seo", "theorem-3.3-literal"), ("seo", "theorem-3.2-global")}


def test_seo_theorems_fail_in_every_reading(results):
    for name in ("theorem-3.3", "theorem-3.3-literal"):
        assert results["seo", name].witness["rightmost"]["re"] > 0
    assert results["seo", "theorem-3.2-global"].verdict == "contradicted"
    assert results["seo", "theorem-3.2-global"].witness["period"] > 0


@pytest.mark.parametrize(("study", "name", "value"), TRUE_VALUES)
def test_a_wrong_number_is_refuted_with_the_right_one(results, study, name, value):
    assert results[study, name].verdict == "refuted"
    assert results[study, name].witness["true_value"] == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize(
    "key", [("ouncharoen", "equation-10"), ("seo", "equation-3.5"), ("seo", "matrix-after-3.7")]
)
def test_a_wrong_characteristic_function_is_refuted_with_the_right_one(results, key):
    assert "exp(" in results[key].witness["true_formula"]


@pytest.mark.parametrize("name", ["theorem-1.1-literal", "theorems-1.2-and-3.1", "conjecture"])
def test_an_open_statement_names_the_missing_step(results, name):
    result = results["muroya", name]
    assert result.verdict == "supported"
    assert "the step from bounded solutions to their convergence" in result.explanation
    assert "fluctuation argument" in result.explanation or "budget ran out" in result.explanation


def test_a_theorem_whose_hypotheses_clash_is_vacuous(results):
    assert results["muroya-iteration", "theorem-3.2"].verdict == "vacuous"


def test_whatever_is_not_proved_as_printed_is_explained(results):
    assert not [
        key
        for key, result in results.items()
        if (result.verdict != "proved" or key[1].endswith(("repaired", "stronger")))
        and not (result.claim.note or "true_value" in (result.witness or {}))
    ]


def test_every_statement_left_out_reaches_the_page(papers):
    for study, _ in papers.values():
        text = Path(study.file).read_text(encoding="utf-8")
        assert len(findings["left_out"](study)) == text.count("# Left out")
    assert "Kuang" in dict(findings["left_out"](papers["jin-ma"][0]))["Lemma 1"]


def test_the_page_is_current(papers):
    written = findings["PAGE"].read_text(encoding="utf-8")
    assert written == findings["page"](papers), "run python -m tools.findings"
