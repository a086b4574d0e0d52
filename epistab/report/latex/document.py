"""Putting a derivation together."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any

from epistab.continuation import Sweep
from epistab.errors import InputError, located, suggestion
from epistab.model.claim import Claim, Study
from epistab.model.document import write_claim
from epistab.model.model import Model, Values
from epistab.proof.result import Result
from epistab.proof.verification import BUDGET, verify_each
from epistab.report.latex import claims, figures
from epistab.report.latex.derivation import Derivation
from epistab.report.latex.layout import punctuated
from epistab.report.latex.sections.equilibria import equilibria_section
from epistab.report.latex.sections.linear import linear_section
from epistab.report.latex.sections.model import model_section
from epistab.report.latex.sections.numerical import delay_section, example_section, has_values
from epistab.report.latex.sections.threshold import threshold_section
from epistab.report.latex.sentences import paragraphs
from epistab.report.latex.writer import Writer
from epistab.spectrum import Stability

HEADINGS = {
    "model": "The model",
    "R0": "The basic reproduction number",
    "equilibria": "Equilibria",
    "linearisation": "Linearisation and the characteristic equation",
    "example": "A numerical example",
    "delays": "Critical delays",
    "claims": "Statements and proofs",
}
Names = str | Iterable[str] | None


def derive(
    subject: Study | Model | Claim | Result,
    *,
    steps: Names = None,
    only: Names = None,
    results: Iterable[Result] = (),
    values: Values = None,
    budget: float = BUDGET,
    figures: bool = True,
    progress: Callable[[float], None] | None = None,
) -> Derivation:
    """Write a study, a model or one claim in LaTeX, with the proofs that the checker replays.

    `steps` keeps some of model, R0, equilibria, linearisation, example, delays and claims, and
    `only` some of the claims, by id. A claim with a result among `results` is not verified again.
    `values` override the model's own in the numerical steps; claims do not depend on them.
    """
    study, known = _study(subject, list(results))
    wanted = _chosen(steps, list(HEADINGS), "step", "steps")
    ids = _chosen(only, [claim.id for claim in study.claims], "claim", "only")
    chosen = [claim for claim in study.claims if claim.id in ids and "claims" in wanted]
    draft = _Draft(Writer(study.model, chosen), study.model.with_values(values), figures)
    verdicts = _results(chosen, known, budget)
    # Once the first verdict is in, the workers go on with the others while we write.
    verdicts = chain(list(islice(verdicts, 1)), verdicts)
    sections = {}
    for name, text in draft.steps(verdicts, len(chosen), progress).items():
        if name in wanted and (written := punctuated(paragraphs(text))):
            sections[name] = HEADINGS[name], written
    if draft.w.cited:
        sections["lemmas"] = "Appendix: the lemmas used", paragraphs(claims.lemmas(draft.w))
    title = study.model.title or "Stability analysis"
    return Derivation(title, study.model.source, tuple(draft.results), draft.figures, sections)


class _Draft:
    """The steps' paragraphs, each worked out only when it is read."""

    def __init__(self, w: Writer, example: Model, illustrated: bool) -> None:
        self.w, self.numerical, self.illustrated = w, w.about(example), illustrated
        self.results: list[Result] = []
        self.figures: dict[str, Any] = {}
        self.stabilities: list[Stability] = []

    def steps(
        self, verdicts: Iterator[Result], count: int, progress: Callable[[float], None] | None
    ) -> dict[str, Iterator[str]]:
        """By name."""
        return {
            "model": model_section(self.w),
            "R0": threshold_section(self.w),
            "equilibria": equilibria_section(self.w),
            "linearisation": linear_section(self.w),
            "example": self._example(),
            "delays": self._delays(),
            "claims": self._claims(verdicts, count, progress or (lambda share: None)),
        }

    def _drawn(self, illustrations: Iterable[figures.Illustration]) -> Iterator[str]:
        for illustration in illustrations if self.illustrated else ():
            yield figures.drawn(illustration, self.figures)

    def _example(self) -> Iterator[str]:
        if has_values(self.numerical.model):
            yield from example_section(self.numerical, self.stabilities)
            yield from self._drawn(figures.of_example(self.numerical, self.stabilities))

    def _delays(self) -> Iterator[str]:
        sweeps: list[Sweep] = []
        yield from delay_section(self.numerical, sweeps)
        yield from self._drawn(figures.of_sweep(self.w, sweep) for sweep in sweeps)

    def _claims(
        self, verdicts: Iterator[Result], count: int, progress: Callable[[float], None]
    ) -> Iterator[str]:
        texts = []
        for result in verdicts:
            proof = claims.replayed(result)
            texts.append(claims.claim_text(self.w, result, proof))
            if proof and result.verdict == "proved":
                found = figures.of_proof(self.numerical, proof, self.stabilities, self.figures)
                texts += self._drawn(found)
            self.results.append(result)
            progress(len(self.results) / count)
        yield from (claims.overview(self.results), *texts)


def _study(subject: Any, results: list[Result]) -> tuple[Study, list[Result]]:
    """A model's claims are those of the results that come with it."""
    for stranger in (result for result in results if not isinstance(result, Result)):
        raise InputError(f"{stranger!r:.60} is no result", "pass what verify returns", "results")
    if isinstance(subject, Result):
        subject, results = subject.claim, [subject, *results]
    if isinstance(subject, Claim):
        subject = Study(subject.model, (subject,))
    if isinstance(subject, Model):
        subject = Study(subject, tuple(result.claim for result in results))
    if not isinstance(subject, Study):
        fix = "pass a model, a claim, a result, or a study from load"
        raise InputError(f"{subject!r:.60} cannot be derived", fix)
    for claim in subject.claims:
        tables = ("equations", "ranges", "kernels", "start", "infected", "history")
        if any(getattr(claim.model, name) != getattr(subject.model, name) for name in tables):
            cause = "the claim is about another model"
            raise InputError(cause, "derive it apart", f"claim.{claim.id}")
    return subject, results


def _chosen(names: Names, known: Sequence[str], noun: str, key: str) -> Sequence[str]:
    asked = known if names is None else [names] if isinstance(names, str) else list(names)
    for name in (name for name in asked if name not in known):
        fix = suggestion(str(name), known, f"use one of {', '.join(known)}"[:300])
        raise InputError(f"there is no {noun} {name}", fix if known else "leave it out", key)
    return asked


def _results(chosen: list[Claim], known: list[Result], budget: float) -> Iterator[Result]:
    """In the order of the claims. A result belongs to any claim that is written the same."""
    found = []
    for claim in chosen:
        with located(f"claim.{claim.id}"):
            alike = (r for r in known if r.claim.id == claim.id)
            same = (
                r for r in alike if r.claim is claim or write_claim(r.claim) == write_claim(claim)
            )
            found.append(next(same, None))
    missing = [claim for claim, result in zip(chosen, found, strict=True) if result is None]
    return _merged(found, verify_each(missing, budget=budget))


def _merged(found: list[Result | None], fresh: Iterator[Result]) -> Iterator[Result]:
    yield from (next(fresh) if result is None else result for result in found)
    yield from fresh  # there is no more, but an iterator left unfinished would stop the workers
