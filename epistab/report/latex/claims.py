"""Each claim: a theorem with its proof, a false statement with its counterexample, or evidence."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from epistab.errors import InputError
from epistab.model.document import write_claim
from epistab.proof.checker.certificate import Replayed, replay
from epistab.proof.checker.goals import Rejected
from epistab.proof.checker.lemma import LEMMAS
from epistab.proof.result import Result, Verdict
from epistab.report.latex import statements
from epistab.report.latex.layout import closed
from epistab.report.latex.printer import number
from epistab.report.latex.proofs import Step, argue
from epistab.report.latex.proofs.values import counterexample
from epistab.report.latex.sentences import paragraphs, quote, series
from epistab.report.latex.text import prose
from epistab.report.latex.writer import Writer

_CERTIFIED = (Verdict.PROVED, Verdict.REFUTED, Verdict.VACUOUS)
_HEADINGS = {
    Verdict.REFUTED: ("Refuted claim", "The following statement is false."),
    Verdict.VACUOUS: ("Vacuous claim", "The hypotheses of the following statement never hold."),
    Verdict.CONTRADICTED: ("Contradicted claim", "A simulation speaks against this statement."),
    Verdict.SUPPORTED: ("Unproved claim", "The following statement has not been proved."),
    Verdict.UNDECIDED: ("Undecided claim", "This statement was neither proved nor refuted."),
}
_RENDERED_NOTES = (
    "The proof does not need",
    "The proof holds for all",
    "Judged on",
    "The identity",
)


def replayed(result: Result) -> Replayed | None:
    """The checked proof of this very verdict on this very claim, if the verdict needs one."""
    if result.verdict not in _CERTIFIED:
        return None
    certificate = result.certificate or {}
    if certificate.get("verdict") == result.verdict:
        with suppress(Rejected):
            return replay(certificate, result.claim)
        # The claim as a file spells it may order its symbols otherwise.
        if certificate.get("study") == write_claim(result.claim):
            with suppress(Rejected):
                return replay(certificate)
    cause = f"no certificate that the checker accepts shows that the claim is {result.verdict}"
    raise InputError(cause, "pass the result of verify unchanged", f"claim.{result.claim.id}")


def claim_text(w: Writer, result: Result, proof: Replayed | None) -> str:
    """The statement, in the form that its verdict earns."""
    claim, w.said = result.claim, set()
    statement, label = statements.sentence(w, claim), quote(claim.id)
    remarks = [*_remarks(w, result, proof)]
    remark = rf"\smallskip\noindent\emph{{Remark.}} {' '.join(remarks)}" * bool(remarks)
    if result.verdict == Verdict.PROVED:
        assert proof
        return paragraphs([
            rf"\begin{{theorem}}{f'[{{{label}}}]' * bool(claim.id)}"
            f"\n{statement.strip()}\n\\end{{theorem}}",
            f"\\begin{{proof}}\n{closed(argue(Step(w, proof)))}\n\\end{{proof}}",
            remark,
        ])  # fmt: skip
    heading, warning = _HEADINGS[result.verdict]
    if result.verdict == Verdict.REFUTED and proof:
        title, reason = "Counterexample", counterexample(Step(w, proof), result.witness or {})
    elif proof:
        title, reason = "Reason", argue(Step(w, proof))
    else:
        title, reason = "Evidence", _evidence(w, result)
    return paragraphs([
        "\\begin{samepage}\n"
        rf"\medskip\noindent\textbf{{{heading}}}{f' ({label})' * bool(claim.id)}. {warning}"
        f"\n\\begin{{quote}}\n{statement.strip()}\n\\end{{quote}}\n\\end{{samepage}}\n"
        rf"\noindent\emph{{{title}.}} {reason.strip()}",
        remark,
    ])  # fmt: skip


def _remarks(w: Writer, result: Result, proof: Replayed | None) -> Iterator[str]:
    arguments = proof.arguments if proof else {}
    if unused := [result.claim.given[k] for k in arguments.get("unused", ())]:
        yield f"The proof does not use that {series(statements.clause(w, h) for h in unused)}."
    if freed := arguments.get("freed"):
        names = series(f"${w.notation.name(name)}$" for name in freed)
        yield f"The proof holds for all values of {names}."
    yield from (quote(note) for note in result.notes if not note.startswith(_RENDERED_NOTES))
    if result.claim.note:
        yield f"The study notes: ``{quote(result.claim.note)}''"


def _evidence(w: Writer, result: Result) -> str:
    lines = result.explanation.splitlines()
    if result.verdict == Verdict.CONTRADICTED and "ranges" in (result.witness or {}):
        return _simulated(w, result.witness or {}, lines[0].partition(" at ")[0].partition(",")[0])
    if result.sampling:
        spans = [
            rf"{w.notation.name(name)} \in [{number(low, 3)}, {number(high, 3)}]"
            for name, (low, high) in result.sampling["ranges"].items()
        ]
        drawn = f", with {statements.formulas(spans)}" * bool(spans)
        return (
            f"No counterexample was found among {result.sampling['samples']} admissible samples "
            f"(seed {result.sampling['seed']}){drawn}. Sampling proves nothing. "
            + quote(" ".join(lines[1:]))
        )
    return quote(" ".join(lines)) or "There is none."


def _simulated(w: Writer, witness: Mapping[str, Any], finding: str) -> str:
    def assigned(table: Mapping[str, str]) -> str:
        forms = {name: w.plain(w.model.scope.formula(text)) for name, text in table.items()}
        return statements.formulas(f"{w.notation.name(n)} = {w.print(x)}" for n, x in forms.items())

    kernels = "".join(
        f", ${w.notation.name(n)}$ = {quote(k)}" for n, k in witness["kernels"].items()
    )
    place = f"{assigned(witness['exact'])}{kernels} and " if witness["exact"] else ""
    period = f", with period about ${number(witness['period'], 4)}$" if "period" in witness else ""
    spans = (
        rf"{w.notation.name(name)} \in [{number(low, 4)}, {number(high, 4)}]"
        for name, (low, high) in witness["ranges"].items()
    )
    return (
        f"With {place}the history {assigned(witness['history'])}, {quote(finding)}{period}. In the "
        f"end {statements.formulas(spans)}. Runs at two tolerances agree. They are in floating "
        "point, so this is evidence and no proof."
    )


def overview(results: Sequence[Result]) -> str:
    """How the claims fared, and what a proof here is."""
    counts = Counter(result.verdict for result in results)
    tally = series(
        f"{counts[v]} {'are' if counts[v] > 1 else 'is'} {v}" for v in Verdict if counts[v]
    )
    lead = f"Of the {len(results)} claims, {tally}." if results[1:] else ""
    if lead and len(counts) == 1:
        lead = f"All {len(results)} claims are {results[0].verdict}."
    if not any(result.verdict in _CERTIFIED for result in results):
        return lead
    return (
        f"{lead} Each proof and counterexample is written from a certificate that a separate "
        "checker has replayed in exact or interval arithmetic. Where the algebra is long we refer "
        r"to that certificate, which \texttt{epistab verify} saves and \texttt{epistab check} "
        "replays. A parameter that a statement does not fix is arbitrary within its range."
    )


def lemmas(w: Writer) -> Iterator[str]:
    """The statement and source of each lemma cited."""
    if w.cited:
        yield "The proofs rest on these lemmas, in which letters have their own meaning."
    for name in w.cited:
        statement, _, source = " ".join(LEMMAS[name].statement.split()).partition("Source:")
        yield (
            rf"\medskip\noindent\textbf{{{w.cite(name)}}} ({quote(LEMMAS[name].title)}). "
            + prose(statement)
            + rf" \emph{{Source:}} {quote(source)}" * bool(source)
        )
