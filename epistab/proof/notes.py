"""What a reader must know beside a verdict: how the claim was read, and what became of a hint."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice

import sympy as sp

from epistab.model.printing import spell
from epistab.model.statements import derivative
from epistab.proof.checker.certificate import Replayed
from epistab.proof.checker.goals import Context, StaysInRange
from epistab.proof.checker.instance import Instance
from epistab.proof.checker.lemma import LEMMAS
from epistab.proof.checker.positivity import is_on_level_set
from epistab.proof.checker.values import cases_of
from epistab.proof.checker.work import Work
from epistab.proof.tactics.search import BEYOND_REACH
from epistab.proof.witness import history_in_words, place, values_of
from epistab.symbolic.formulas import symbolic_levels
from epistab.symbolic.totals import conserved_totals

_ROUTINE = {
    *(
        "hypotheses",
        "conjunction",
        "disjunction",
        "cases",
        "split",
        "have",
        "define",
        "solve",
        "forget",
    ),
    *("comparison", "combination", "factorisation", "unstable_factor", "instant", "eventually"),
    *("limit_sets", "stationary", "convergence", "limit_bound", "digits", "contradiction"),
}


def method_of(proof: Replayed) -> str:
    """The lemmas that carry a proof, in the order of their first use."""
    names = dict.fromkeys(step.lemma for step in proof.steps() if step.lemma not in _ROUTINE)
    return ", ".join(LEMMAS[name].title for name in names) or "Exact signs"


def on_reading(context: Context) -> Iterator[str]:
    """The level sets on which the claim was judged."""
    model = context.model
    if is_on_level_set(Work(context)):
        for total, level in zip(
            conserved_totals(model.system), symbolic_levels(model), strict=True
        ):
            equation = f"{spell(total.formula)} = {spell(level)}"
            yield f"Judged on the level set of the conserved total {equation}."


def on_proof(proof: Replayed) -> Iterator[str]:
    """Where the proof gives more than was claimed, or reads the claim in a particular way."""
    # The side argument that solutions stay in their ranges may use every hypothesis and value.
    spared = not any(isinstance(step.goal.statement, StaysInRange) for step in proof.steps())
    for number in proof.arguments.get("unused", ()) if spared else ():
        yield f"The proof does not need the hypothesis {proof.goal.context.claim.given[number]}."
    if spared and (freed := proof.arguments.get("freed")):
        yield f"The proof holds for all values of {', '.join(freed)}."
    if any(step.lemma == "identity" for step in proof.steps()):
        yield "The identity holds wherever its denominators are not zero."


def on_unused_hint(context: Context, candidates: Iterable[Instance | None]) -> str:
    """Why the user's functional played no part: best of all, a history at which it increases."""
    claim = context.claim
    for instance in filter(None, islice(candidates, 60)):
        with suppress(*BEYOND_REACH):
            if not any(case.admissible for case in cases_of(instance)):
                continue
            for points in instance.choices(list(claim.equilibria.values())):
                if instance.sign(derivative(claim.using), sp.S.Zero, points) == 1:
                    where = f"{place(values_of(instance))}, with {history_in_words(instance)}"
                    return (
                        f"The hint is no Lyapunov functional: it increases at {where}. "
                        "That refutes nothing."
                    )
    return (
        "The hint was not used: it was not shown to be bounded below, to decrease along solutions "
        "and to be constant only at the equilibrium. That refutes nothing."
    )
