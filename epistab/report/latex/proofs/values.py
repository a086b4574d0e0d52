"""Claims at given values: counterexamples, and computations."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import sympy as sp

from epistab.model.equilibrium import Coordinate, Equilibrium
from epistab.model.statements import R0, Characteristic, Comparison, Count, Printed, Stability
from epistab.proof.checker.instance import Instance
from epistab.proof.checker.values import Case, cases_of, failure
from epistab.proof.checker.work import Work
from epistab.report.latex import statements
from epistab.report.latex.abbreviations import size
from epistab.report.latex.layout import bracketed, inline
from epistab.report.latex.printer import number
from epistab.report.latex.proofs.walk import Step, text_for
from epistab.report.latex.sentences import capital, counted
from epistab.report.latex.writer import GIVING_UP, Writer
from epistab.symbolic.characteristic import characteristic


def values(w: Writer, model: Any, skipped: Any = ()) -> str:
    """The model's values and kernels, after "take"."""
    numbers = [
        f"{w.print(p)} = {w.print.value(w.plain(model.values[p]))}"
        for p in model.parameters
        if p in model.values and p.name not in skipped
    ]
    kernels = [
        f"for ${w.notation.name(name)}$ {statements.kernel(w, kernel.xreplace(dict(model.values)))}"
        for name, kernel in model.kernels.items()
        if name not in skipped and kernel.kind != "any"
    ]
    return ", and ".join([statements.formulas(numbers)] * bool(numbers) + kernels)


def rounded(state: Mapping[str, float], digits: int = 7) -> str:
    """A point."""
    return bracketed(", ".join(number(x, digits) for x in state.values()))


def _points(w: Writer, claim_equilibria: Mapping[str, Equilibrium], case: Case) -> list[str]:
    return [
        rf"{w.notation.equilibrium(claim_equilibria[name])} \approx {rounded(point.state)}"
        for name, point in case.points.items()
    ]


def _value(w: Writer, instance: Instance, case: Case, term: sp.Expr, digits: int = 8) -> list[str]:
    """term ≈ its value, unless it is a number."""
    constant = None if term.is_Rational else instance.constant(term)
    box = None if constant is None else instance.enclosure(constant, case.points, 128)
    if box is None:
        return []
    short = w.folded(term)
    name = w.print(short) if size(short) < 8 else ""
    if constant.is_Rational and len(str(constant)) < 9:
        return [f"{name} = {w.print(constant)}"]
    return [rf"{name} \approx {number(float(box.mid), digits)}"]


def _values(w: Writer, instance: Instance, case: Case) -> Iterator[str]:
    statement = case.statement
    if isinstance(statement, Printed):
        found = {
            "the value": _value(
                w, instance, case, statement.term, max(8, len(statement.digits) + 2)
            )
        }
    elif isinstance(statement, Comparison):
        for digits in (8, 12, 17):
            sides = {"the left side": statement.left, "the right side": statement.right}
            found = {key: _value(w, instance, case, side, digits) for key, side in sides.items()}
            tails = {tex.rpartition("approx")[2] for texs in found.values() for tex in texs}
            if (
                len(tails) > 1
                or statement.relation == "="
                and digits == 8
                and case.admissible is None
            ):
                break
            if not all(found.values()):
                break
    else:
        return
    for label, texs in found.items():
        yield from (rf"\text{{{label}}}{tex}" if tex[0] == " " else tex for tex in texs)


@text_for("computation")
def computation(step: Step, values: dict[str, str]) -> str:
    """The true values, to more digits than the claim has."""
    w, instance = step.w, Instance(step.context, values)
    if step.goal.word == "vacuous":
        return f"Evaluated in interval arithmetic, a hypothesis fails ({step.cited})."
    found, words = [], []
    for case in (case for case in cases_of(instance, []) if case.admissible is not False):
        found += _points(w, step.context.claim.equilibria, case)
        equation = isinstance(case.statement, Comparison) and case.statement.relation == "="
        listed = isinstance(case.statement, Printed) and isinstance(case.statement.term, Coordinate)
        if not (equation or listed):
            found += _values(w, instance, case)
        if isinstance(case.statement, Stability):
            some = "a root" if case.statement.kind == "unstable" else "no root"
            side = "open" if case.statement.kind == "unstable" else "closed"
            words.append(f" A certified count finds {some} in the {side} right half-plane.")
    numbers = f" gives {statements.formulas(dict.fromkeys(found))}" if found else " confirms it"
    return (
        f"Nothing is left free ({step.cited}), and evaluation in exact or interval "
        f"arithmetic{numbers}." + "".join(dict.fromkeys(words))
    )


def counterexample(step: Step, witness: Mapping[str, Any]) -> str:
    """The certificate's values, and what goes wrong there."""
    w, claim = step.w, step.context.claim
    instance = Instance(step.context, step["values"], step["present"], step["past"])
    case = failure(instance)
    assert case is not None
    chosen = values(w, instance.model, claim.at) if step["values"] else ""
    relevant = _relevant(step, case)
    parts = [f"Take {values(w, instance.model, [*claim.at, *relevant])}." if chosen else ""]
    parts = [part for part in parts if part != "Take ."]
    if "history" in witness:
        parts.append(f"Let {_history(w, instance)}.")
    if claim.given:
        parts.append("The hypotheses hold there.")
    if points := _points(w, claim.equilibria, case):
        parts.append(f"We have {statements.formulas(points)}.")
    parts.append(capital(_finding(step, instance, case, witness)))
    return " ".join(
        [*filter(None, parts), f"This was checked with rigorous bounds ({step.cited})."]
    )


def _relevant(step: Step, case: Case) -> list[str]:
    """The parameters that play no part in the claim."""
    claim, model = step.context.claim, step.context.model
    used = {*model.equation_parameters}
    for part in claim.parts():
        used |= part.atoms(sp.Symbol) if hasattr(part, "atoms") else set()
    return [p.name for p in model.parameters if p not in used]


def _history(w: Writer, instance: Instance) -> str:
    names = bracketed(", ".join(map(w.notation.name, w.model.state_names)))
    now, before = (
        statements.point(w, (history[name] for name in w.model.state_names))
        for history in (instance.present, instance.past or instance.present)
    )
    later = " throughout the history" if now == before else f" now and {inline(before)} before"
    return inline(f"{names} = {now}") + later


def _finding(step: Step, instance: Instance, case: Case, witness: Mapping[str, Any]) -> str:
    w, statement = step.w, case.statement
    if found := list(_values(w, instance, case)):
        wrong = statements.clause(w, statement)
        against = f", against {wrong}" if wrong.startswith("$") else ""
        if isinstance(statement, Printed):
            against = ", not $" + statements.clause(w, Printed(sp.S.Zero, statement.digits))[11:]
        text = f"{'then' if step['values'] or case.points else 'in fact'} {statements.formulas(found)}{against}."
        if statement.atoms(type(R0)):
            true = w.without_threshold().tidy(Work(step.context).expanded(R0))
            text += f" The right formula is {inline(f'{w.print(w.threshold)} = {w.print(true)}')}."
        return text
    if isinstance(statement, Count):
        points = instance.equilibria(statement.equilibrium)
        listed = f", namely {statements.formulas(rounded(p.state) for p in points)}" * bool(points)
        amount = "at least " * (not points.complete) + counted(
            len(points), "equilibrium", "equilibria"
        )
        kind = statements.description(w, statement.equilibrium)
        return f"the system has {amount}{kind}{listed}."
    if isinstance(statement, Characteristic):
        return (
            f"at ${w.print(w.variable)} = 3/7$ and at ${w.print(w.variable)} = 13/11$ the stated "
            "formula is not the same nonzero multiple of the characteristic determinant."
            + _true_function(step, statement)
        )
    if "limit" in witness:
        return (
            f"an admissible solution tends to the equilibrium {inline(rounded(witness['limit']))}."
        )
    if "rightmost" in witness and isinstance(statement, Stability):
        word = "no root" if statement.kind == "unstable" else "a root"
        text = (
            f"a certified count finds {word} of the characteristic equation with positive real part"
        )
        with suppress(TypeError):
            root = complex(witness["rightmost"]["re"], witness["rightmost"]["im"])
            text += f"; the rightmost {'roots are' if root.imag else 'root is'} about ${complex_number(root)}$"
        return text + "."
    if (
        "history" in witness
        and not isinstance(statement, Comparison)
        and not case.statement.atoms(sp.Or)
    ):
        return "this state lies on the boundary of the region, and the flow there points out of it."
    return f"it is then false that {statements.clause(w, statement)}."


def _true_function(step: Step, statement: Characteristic) -> str:
    with suppress(*GIVING_UP):
        at = statement.equilibrium.of(step.context.model)
        return f" The true function is {inline(step.tex(characteristic(at, step.w.variable)))}."
    return ""


def complex_number(root: complex) -> str:
    """A real root, or a conjugate pair."""
    pair = rf" \pm {number(abs(root.imag))}\,\mathrm{{i}}" if root.imag else ""
    return number(root.real) + pair
