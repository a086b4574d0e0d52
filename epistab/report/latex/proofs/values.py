"""Claims at given values: counterexamples, and computations."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

import sympy as sp

from epistab.model.equilibrium import Coordinate, Equilibrium
from epistab.model.model import Model
from epistab.model.statements import (
    R0,
    Behaviour,
    Characteristic,
    Comparison,
    Count,
    Invariant,
    Printed,
    Stability,
)
from epistab.proof.checker.instance import Instance
from epistab.proof.checker.values import Case, cases_of, failure
from epistab.proof.checker.work import Work
from epistab.report.latex import statements
from epistab.report.latex.abbreviations import size
from epistab.report.latex.layout import bracketed, inline
from epistab.report.latex.printer import number
from epistab.report.latex.proofs.walk import Step, text_for
from epistab.report.latex.sentences import counted
from epistab.report.latex.writer import GIVING_UP, Writer
from epistab.symbolic.characteristic import characteristic


def values(w: Writer, model: Model, skipped: Collection[str] = ()) -> str:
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


def _values(w: Writer, instance: Instance, case: Case) -> list[str]:
    """Of the formulas in a relation, to enough digits to tell them apart."""
    statement = case.statement
    if isinstance(statement, Printed):
        terms, least = {"the value": statement.term}, max(8, len(statement.digits) + 2)
    elif isinstance(statement, Comparison):
        terms, least = {"the left side": statement.left, "the right side": statement.right}, 8
    else:
        return []
    constants = {label: instance.constant(term) for label, term in terms.items()}
    boxes = [
        c if c is None else instance.enclosure(c, case.points, 128) for c in constants.values()
    ]
    if any(box is None for box in boxes):
        return []
    numbers = [float(box.mid) for box in boxes if box is not None]
    apart = (n for n in (least, 12, 17) if len({number(x, n) for x in numbers}) == len(numbers))
    digits, lines = next(apart, least), []
    for (label, term), constant, x in zip(terms.items(), constants.values(), numbers, strict=True):
        name = w.print(short) if size(short := w.folded(term)) < 8 else rf"\text{{{label}}}"
        exact = constant is not None and constant.is_Rational and len(str(constant)) < 12
        value = f"= {w.print(constant)}" if exact else rf"\approx {number(x, digits)}"
        lines += [f"{name} {value}"] * (not term.is_Rational)
    return lines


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
    skipped = [*claim.at, *_idle(step), *(set(w.model.kernels) - set(instance.values))]
    chosen, points = values(w, instance.model, skipped), _points(w, claim.equilibria, case)
    parts = [f"Take {chosen}."] * bool(chosen)
    parts += [f"Let {_history(w, instance)}."] if "history" in witness else []
    parts += ["The hypotheses hold there."] * bool(claim.given)
    parts += [f"We have {statements.formulas(points)}."] * bool(points)
    finding = _relation(step, instance, case) or _finding(step, instance, case, witness)
    return " ".join([*parts, finding, f"This was checked with rigorous bounds ({step.cited})."])


def _idle(step: Step) -> list[str]:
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


def _relation(step: Step, instance: Instance, case: Case) -> str:
    """The values that break a relation or some printed digits."""
    w, statement = step.w, case.statement
    if not (found := _values(w, instance, case)):
        return ""
    wrong = statements.clause(w, statement)
    against = f", against {wrong}" if wrong.startswith("$") else ""
    if isinstance(statement, Printed):
        against = f", not ${statements.digits(statement)}$"
    lead = "Then" if instance.values.keys() - _idle(step) or case.points else "In fact"
    text = f"{lead} {statements.formulas(found)}{against}."
    if statement.atoms(type(R0)):
        true = w.without_threshold().tidy(Work(step.context).expanded(R0))
        text += f" Here {inline(f'{w.print(w.threshold)} = {w.print(true)}')}."
    return text


def _finding(step: Step, instance: Instance, case: Case, witness: Mapping[str, Any]) -> str:
    w, statement = step.w, case.statement
    if isinstance(statement, Count):
        points = instance.equilibria(statement.equilibrium)
        listed = f", namely {statements.formulas(rounded(p.state) for p in points)}" * bool(points)
        amount = counted(len(points), "equilibrium", "equilibria")
        kind = statements.description(w, statement.equilibrium)
        return f"The system has {'at least ' * (not points.complete)}{amount}{kind}{listed}."
    if isinstance(statement, Characteristic):
        return (
            "The stated formula and the characteristic determinant are not proportional, as their "
            f"values at two points show.{_true_function(step, statement)}"
        )
    if "limit" in witness:
        limit = inline(rounded(witness["limit"]))
        return f"An admissible solution tends to the equilibrium {limit}."
    if isinstance(statement, Stability):
        some = (
            "no root with nonnegative" if statement.kind == "unstable" else "a root with positive"
        )
        root = witness.get("rightmost")
        place = rightmost(complex(root["re"], root["im"]) if root else None)
        return f"By a certified count the characteristic equation has {some} real part{place}."
    if isinstance(statement, Invariant) or statement == Behaviour("positive"):
        return "This state lies on the boundary of the region, and the flow there points out of it."
    return f"It is then false that {statements.clause(w, statement)}."


def _true_function(step: Step, statement: Characteristic) -> str:
    with suppress(*GIVING_UP):
        at = statement.equilibrium.of(step.context.model)
        return f" The true function is {inline(step.tex(characteristic(at, step.w.variable)))}."
    return ""


def rightmost(root: complex | None) -> str:
    """A clause on the rightmost root, or pair of roots."""
    if root is None:
        return ""
    pair = rf" \pm {number(abs(root.imag))}\,\mathrm{{i}}" if root.imag else ""
    return f"; the rightmost {'roots are' if pair else 'root is'} about ${number(root.real)}{pair}$"
