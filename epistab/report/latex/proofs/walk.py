"""The walk through a replayed certificate. Each lemma has a text of its own, or the generic one."""

import inspect
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import sympy as sp

from epistab.algebra.rational import Rational
from epistab.errors import ComputationError
from epistab.model.statements import Statement
from epistab.proof.checker.certificate import Replayed
from epistab.proof.checker.encoding import decode
from epistab.proof.checker.goals import Context, Sign
from epistab.proof.checker.lemma import LEMMAS
from epistab.report.latex import statements
from epistab.report.latex.abbreviations import size
from epistab.report.latex.layout import inline
from epistab.report.latex.sentences import counted, quote, series
from epistab.report.latex.shortening import TooLong
from epistab.report.latex.writer import Writer

Text = TypeVar("Text", bound=Callable[..., Any])
TEXTS: dict[str, Callable[..., Any]] = {}
BREAK = "\n\n"
LONGEST = 130
"""The size of the longest formula that a proof writes out."""
SUBSTITUTIONS = ("define", "solve", "split", "forget")
_METHODS = {
    "combination": "sums of terms of one sign",
    "split": "a distinction of cases",
    "cases": "a distinction of cases",
    "have": "intermediate inequalities",
    "tangents": "tangents of the exponential",
    "contradiction": "contradiction",
    "logarithms": "the tangent of the logarithm",
}


@dataclass(frozen=True)
class Step:
    """A replayed step, with the means to write about it."""

    w: Writer
    replayed: Replayed
    names: Mapping[sp.Expr, sp.Expr] = field(default_factory=dict)
    """Of sums that recur in its formulas."""

    def __getitem__(self, name: str) -> Any:
        kind = LEMMAS[self.lemma].arguments[name]
        return decode(self.replayed.arguments[name], kind, self.context)

    @property
    def lemma(self) -> str:
        """Its name."""
        return self.replayed.lemma

    @property
    def context(self) -> Context:
        """What is known before it."""
        return self.replayed.goal.context

    @property
    def goal(self) -> Any:
        """What it shows."""
        return self.replayed.goal.statement

    @property
    def cited(self) -> str:
        """The reference to its lemma."""
        return self.w.cite(self.lemma)

    @property
    def sequels(self) -> list["Step"]:
        """The steps that carry on with the same goal."""
        return [
            replace(self, replayed=p)
            for p in self.replayed.premises
            if p.goal.statement is self.goal
        ]

    @property
    def sides(self) -> list["Step"]:
        """The steps that show the lemma's hypotheses, where these are not evident."""
        return [
            replace(self, replayed=p)
            for p in self.replayed.premises
            if p.goal.statement is not self.goal
        ]

    @property
    def substitutes(self) -> bool:
        """Whether it only changes variables, or sets aside a case that needs no proof."""
        return self.lemma in SUBSTITUTIONS and len(self.sequels) < 2

    def within(self, context: Context) -> "Step":
        """The same step, writing its formulas by another context's equations."""
        goal = replace(self.replayed.goal, context=context)
        return replace(self, replayed=replace(self.replayed, goal=goal))

    def form(self, formula: Any) -> sp.Expr:
        """A formula, or a rational function of the cell's variables, as short as can be."""
        if isinstance(formula, Rational):
            short = self.w.shortener(self.context).of_value(formula)
        else:
            short = self.w.tidy(formula, self.context)
        short = short.xreplace(self.names)
        if size(short) > LONGEST:
            raise TooLong("a formula is too long")
        return short

    def naming(self, formulas: Iterable[Any]) -> tuple["Step", str]:
        """The step with names for the sums that recur in these formulas, and a sentence on them."""
        if self.names:
            return self, ""
        counts: Counter[sp.Expr] = Counter()
        for formula in formulas:
            with suppress(ComputationError):
                counts.update(x for x in sp.preorder_traversal(self.form(formula)) if x.is_Add)
        recurring = [x for x, n in counts.most_common() if n > 2 and n * (size(x) - 1) > 9][:3]
        letters = (self.w.letter("w", r"\rho", "r", index=k) for k in (1, 2, 3))
        names = dict(zip(recurring, letters, strict=False))
        lines = statements.formulas(
            f"{self.w.print(n)} = {self.w.print(x)}" for x, n in names.items()
        )
        return replace(self, names=names), f"Write {lines}. " * bool(names)

    def tex(self, formula: Any) -> str:
        """The same in LaTeX."""
        return self.w.print(self.form(formula))

    def pointer(self, what: str = "this") -> str:
        """A summary of the sign proofs beside this step that do more than change variables."""
        return summary([side for side in self.sides if isinstance(side.goal, Sign)], what)


def text_for(*lemmas: str) -> Callable[[Text], Text]:
    """Register text(step, arguments…), where the arguments are named as the lemma's are.

    A text that also covers later steps returns, beside its words, the step at which to go on.
    """

    def register(text: Text) -> Text:
        TEXTS.update(dict.fromkeys(lemmas, text))
        return text

    return register


def argue(step: Step | None) -> str:
    """The proof from this step on."""
    parts: list[str | list[Step]] = []
    while step:
        run, step = substitutions(step)
        parts += [run] if run else []
        if step is None:
            parts.append("The hypotheses then contradict each other.")
        else:
            text, step = _written(step)
            parts.append(text)
    written = ""
    for part in reversed(parts):  # a change of variables says only what the rest needs
        text = part if isinstance(part, str) else TEXTS["solve"](part, written)
        written = f"{text} {written}" if text and written else text or written
    return written


def _written(step: Step) -> tuple[str, Step | None]:
    """A step's text, and where the proof goes on. A text for other arguments is not used."""
    text, sequels = TEXTS.get(step.lemma), step.sequels
    rest = sequels[0] if len(sequels) == 1 else None
    names = list(inspect.signature(text).parameters)[1:] if text else []
    if text and set(names) <= set(step.replayed.arguments):
        try:
            written = text(step, **{name: step[name] for name in names})
            return written if isinstance(written, tuple) else (written, rest)
        except (ComputationError, ZeroDivisionError, ValueError, LookupError):
            pass  # a formula is too long, or the step has a shape that the text does not know
    return generic(step), rest


def generic(step: Step) -> str:
    """For any lemma: its name, the data that are short enough, and its hypotheses in turn."""
    data = []
    for name in step.replayed.arguments:
        try:
            data += [f"{quote(name)} {x}" for x in [_datum(step, step[name])] if x]
        except (ComputationError, ZeroDivisionError):
            data.append(f"{quote(name)} as in the certificate")
    parts = [
        f"We apply {step.cited} ({quote(LEMMAS[step.lemma].title)})"
        + f", with {series(data)}" * bool(data)
        + ".",
        step.pointer("its hypotheses"),
    ]
    others = [side for side in step.sides if not isinstance(side.goal, Sign)]
    parts += [f"{BREAK}For one of its hypotheses: {argue(side)}" for side in others]
    if len(step.sequels) > 1:
        parts += [rf"{BREAK}\emph{{Case {k}.}} {argue(s)}" for k, s in enumerate(step.sequels, 1)]
    return " ".join(filter(None, parts))


def _datum(step: Step, datum: Any) -> str:
    if isinstance(datum, dict):
        return series(f"{_datum(step, x)} for {quote(key)}" for key, x in datum.items())
    if isinstance(datum, list | tuple):
        return ", ".join(_datum(step, part) for part in datum)
    if isinstance(datum, Statement):
        return statements.clause(step.w, datum)
    return inline(step.tex(datum)) if isinstance(datum, sp.Basic | Rational) else quote(str(datum))


def substitutions(step: Step) -> tuple[list[Step], Step | None]:
    """The changes of variables from this step on, and the first other step."""
    run: list[Step] = []
    current: Step | None = step
    while current and current.substitutes:
        run.append(current)
        current = next(iter(current.sequels), None)
    return run, current


def settled(step: Step) -> Step:
    """The same step, in the context that its changes of variables lead to."""
    run, following = substitutions(step)
    context = following.context if following else run[-1].context
    if not following and run[-1].lemma == "solve":
        index = context.cell.names.index(run[-1]["variable"])
        context = replace(context, cell=context.cell.solve(index, run[-1]["value"]))
    return step.within(context)


def summary(proofs: list[Step], what: str) -> str:
    """How long some sign proofs are, and what they use. Nothing if they only change variables."""
    steps = [step for proof in proofs for step in proof.replayed.steps()]
    branching = (s for s in steps if s.lemma != "split" or len(s.premises) > 1)
    methods = dict.fromkeys(_METHODS[s.lemma] for s in branching if s.lemma in _METHODS)
    if not methods:
        return ""
    return f"(The certificate shows {what} in {counted(len(steps), 'step')}, by {series(methods)}.)"
