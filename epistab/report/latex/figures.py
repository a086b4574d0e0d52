"""The plots that apply to a study. Only drawing them imports matplotlib."""

import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

from epistab.analysis import check_functional
from epistab.continuation import Sweep
from epistab.model.model import Model
from epistab.model.printing import spell
from epistab.proof.checker.certificate import Replayed
from epistab.proof.checker.instance import Instance
from epistab.proof.checker.values import cases_of
from epistab.proof.result import Bounds
from epistab.report.latex.layout import inline
from epistab.report.latex.proofs import Step
from epistab.report.latex.proofs.limits import numeric_bound
from epistab.report.latex.proofs.values import rounded
from epistab.report.latex.sentences import gave_up, quote
from epistab.report.latex.writer import GIVING_UP, Writer
from epistab.simulation import simulate
from epistab.spectrum import Stability


@dataclass(frozen=True)
class Illustration:
    """A caption, and how to work out the result that is plotted."""

    name: str
    caption: str
    result: Callable[[], Any]


def drawn(illustration: Illustration, figures: dict[str, Any]) -> str:
    """Its place in the document. The figure is added to `figures`."""
    from epistab.report.plots import plot

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # the plot shows an early stop
            figure = plot(illustration.result())
    except GIVING_UP as error:
        return gave_up(f"The plot of the {illustration.name}", error)
    name = illustration.name + f"-{len(figures)}" * (illustration.name in figures)
    figures[name] = figure
    return (
        "\\begin{figure}[!htb]\n  \\centering\n"
        f"  \\includegraphics[width=0.62\\linewidth]{{\x04{name}\x04}}\n"
        f"  \\caption{{{illustration.caption}}}\n\\end{{figure}}"
    )


def _horizon(verdicts: Sequence[Stability]) -> float:
    """Long enough to show the approach to the last equilibrium, or some turns of an oscillation."""
    root = next((v.rightmost for v in verdicts if v.verdict == "stable"), None)
    if root:
        return float(f"{min(6 / abs(root.real), 200 / abs(root)):.1g}")
    root = verdicts[-1].rightmost if verdicts else None
    return float(f"{(60 if root.imag else 20) / abs(root):.1g}") if root else 100.0


def _has_history(model: Model) -> bool:
    return all(state in model.history or state in model.start for state in model.states)


def of_example(w: Writer, verdicts: Sequence[Stability]) -> Iterator[Illustration]:
    """The trajectory from the model's history, and the spectrum at the last equilibrium."""
    if _has_history(w.model):
        run = partial(simulate, w.model, _horizon(verdicts))
        yield Illustration("trajectory", "The solution from the study's history.", run)
    if verdicts:
        place = inline(rounded(verdicts[-1].point.state, 3))
        place = place if place.startswith("$") else "the last equilibrium"
        caption = f"The characteristic roots at {place}, and the contour of their count."
        yield Illustration("spectrum", caption, lambda: verdicts[-1])


def of_sweep(w: Writer, sweep: Sweep) -> Illustration:
    """The rightmost real part against the delay."""
    delay = w.notation.name(sweep.parameter)
    caption = f"The largest real part of a characteristic root, against ${delay}$."
    return Illustration("sweep", caption, lambda: sweep)


def of_proof(
    w: Writer, proof: Replayed, verdicts: Sequence[Stability], shown: Collection[str]
) -> Iterator[Illustration]:
    """The bounds of a monotone iteration, and a functional along the model's own trajectory.

    A document has one of each: none is made whose name is among those `shown`.
    """
    label = quote(proof.goal.context.claim.id)
    steps = [Step(w, step) for step in proof.steps()]
    iterated = "bounds" not in shown and any(step.lemma == "contraction" for step in steps)
    if iterated and (bounds := _bounds(steps)):
        caption = f"The successive bounds in the proof of {label}."
        yield Illustration("bounds", caption, lambda: bounds)
    functionals = (step for step in steps if "functional" in step.replayed.arguments)
    for step in islice(functionals, int("functional" not in shown)):
        if verdicts and _has_history(w.model) and _covers(step, w.model):
            functional, until = spell(step["functional"]), _horizon(verdicts) / 2
            caption = f"The functional of {label} and its derivative, along the study's solution."
            check = partial(check_functional, functional, w.model, until, 121)
            yield Illustration("functional", caption, check)


def _bounds(steps: list[Step]) -> Bounds | None:
    """A round ends when some bound is about to be improved a second time."""
    rounds: list[dict[tuple[str, bool], float]] = [{}]
    for name, above, value in filter(None, map(numeric_bound, steps)):
        if (name, above) in rounds[-1]:
            rounds.append({})
        rounds[-1][name, above] = value
    sequences: dict[bool, dict[str, list[float]]] = {False: {}, True: {}}
    for name in dict.fromkeys(name for found in rounds for name, _ in found):
        for above, table in sequences.items():
            table[name] = []
            for found in rounds:
                table[name].append(found.get((name, above), [float("nan"), *table[name]][-1]))
    return Bounds(sequences[False], sequences[True]) if rounds[1:] else None


def _covers(step: Step, model: Model) -> bool:
    """Whether the claim's hypotheses hold at the model's values."""
    context = step.context
    if any(model.values.get(symbol) != value for symbol, value in context.fixed.items()):
        return False
    free = (p for p in model.parameters if p not in context.fixed)
    values = {p.name: spell(model.values[p]) if p in model.values else "1" for p in free}
    for name in (n for n, kernel in context.model.kernels.items() if kernel.kind == "any"):
        values[name] = str(model.kernels[name]).replace("any", "uniform", 1)
    try:
        return any(case.admissible for case in cases_of(Instance(context, values)))
    except GIVING_UP:
        return False
