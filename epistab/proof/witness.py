"""A counterexample in numbers and in words."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import sympy as sp

from epistab.errors import ComputationError, InputError
from epistab.model.printing import spell
from epistab.model.statements import (
    R0,
    Behaviour,
    Characteristic,
    Comparison,
    Count,
    Invariant,
    Printed,
    Stability,
    both,
    is_algebraic,
)
from epistab.proof.checker.instance import Instance
from epistab.proof.checker.values import Case, exception, is_stable
from epistab.proof.checker.work import Work
from epistab.spectrum import stability
from epistab.symbolic.characteristic import characteristic


def values_of(instance: Instance) -> dict[str, Any]:
    """The parameters in floats and exactly, and the kernels."""
    model = instance.model
    numbers = {symbol.name: value for symbol, value in instance.numbers.items()}
    ordered = sorted(
        numbers, key=lambda name: [*(p.name for p in model.parameters), name].index(name)
    )
    return {
        "values": {name: float(numbers[name]) for name in ordered},
        "exact": {name: spell(numbers[name]) for name in ordered},
        "kernels": {name: str(k.xreplace(instance.numbers)) for name, k in model.kernels.items()},
    }


def place(witness: Mapping[str, Any]) -> str:
    """The values in one line. A value that is not a short number is shown rounded, after ≈."""
    exact, parts = witness["exact"], []
    for name, value in witness["values"].items():
        if exact[name] == spell(sp.Rational(f"{value:.6g}")):
            parts.append(f"{name} = {value:.6g}")
        else:
            parts.append(
                f"{name} = {exact[name]}" if len(exact[name]) < 12 else f"{name} ≈ {value:.6g}"
            )
    return ", ".join([*parts, *(f"{name} = {k}" for name, k in witness["kernels"].items())])


def as_tuple(state: Mapping[str, float]) -> str:
    """Coordinates to seven digits."""
    return f"({', '.join(f'{x:.7g}' for x in state.values())})"


def history_in_words(instance: Instance) -> str:
    """The present state, and the past one if it differs."""
    now, before = (
        as_tuple({n: float(x) for n, x in h.items()}) for h in (instance.present, instance.past)
    )
    names = ", ".join(instance.model.state_names)
    return f"({names}) = {now}" + (" throughout" if now == before else f" now and {before} before")


def describe_simulation(
    instance: Instance, finding: str, evidence: dict[str, Any]
) -> tuple[dict[str, Any], str]:
    """The witness of a simulation, and the text for it."""
    witness = values_of(instance) | evidence
    period = f", with period {evidence['period']:.6g}," if "period" in evidence else ""
    history = ", ".join(f"{name} = {formula}" for name, formula in evidence["history"].items())
    ranges = ", ".join(f"{n} in [{a:.5g}, {b:.5g}]" for n, (a, b) in evidence["ranges"].items())
    return (
        witness,
        f"{finding}{period} at {place(witness)}\nhistory: {history}\nin the end: {ranges}",
    )


def describe(instance: Instance, case: Case) -> tuple[dict[str, Any], str]:
    """The witness, and a text whose first line says what is wrong and at which values."""
    witness = values_of(instance)
    witness["equilibria"] = {name: point.state for name, point in case.points.items()}
    finding, *details = _finding(instance, case, witness)
    if _reads_history(instance, case):
        history = {key: getattr(instance, key) for key in ("present", "past")}
        witness["history"] = {k: {n: float(x) for n, x in h.items()} for k, h in history.items()}
        details.insert(0, history_in_words(instance))
    details += [f"{name} = {as_tuple(state)}" for name, state in witness["equilibria"].items()]
    where = f" at {place(witness)}" if witness["values"] else ""
    return witness, "\n".join([finding + where, *details])


def _reads_history(instance: Instance, case: Case) -> bool:
    if isinstance(case.statement, Invariant) or case.statement == Behaviour("positive"):
        return True
    formulas = both(case.statement, *instance.context.claim.given).parts()
    states = any(isinstance(f, sp.Basic) and f.has(*instance.model.states) for f in formulas)
    return states and is_algebraic(case.statement)


def _number(instance: Instance, formula: sp.Expr, case: Case) -> float | None:
    constant = instance.constant(formula)
    box = None if constant is None else instance.enclosure(constant, case.points, 128)
    return None if box is None else float(box.mid)


def _finding(instance: Instance, case: Case, witness: dict[str, Any]) -> list[str]:
    statement = case.statement
    if isinstance(statement, Printed):
        witness["true_value"] = value = _number(instance, statement.term, case)
        shown = f"{value:.{max(8, len(statement.digits) + 2)}g}"
        return [f"{_label(statement.term, 'the value')} is {shown}, not {statement.digits},"]
    if isinstance(statement, Comparison):
        return _sides(instance, statement, case, witness)
    if isinstance(statement, Count):
        found = instance.equilibria(statement.equilibrium)
        witness["count"], witness["points"] = len(found), [point.state for point in found]
        number = f"{'' if found.complete else 'at least '}{len(found) or 'no'}"
        noun = "equilibrium has" if len(found) < 2 else "equilibria have"
        return [
            f"{number} {noun} {statement.equilibrium.description}",
            *map(as_tuple, witness["points"]),
        ]
    if isinstance(statement, Characteristic):
        lines = ["the formula is not a multiple of the characteristic function"]
        with suppress(ComputationError, InputError):
            right = characteristic(
                statement.equilibrium.of(instance.context.model), statement.variable
            )
            witness["true_formula"] = spell(right)
            lines.append(f"it is {spell(right)}")
        return lines
    if isinstance(statement, Stability):
        point = case.points[statement.equilibrium.name]
        if statement.kind == "unstable" or (
            statement.kind != "globally_attractive" and is_stable(point) is False
        ):
            root = stability(point).rightmost
            witness["rightmost"] = root and {"re": root.real, "im": abs(root.imag)}
            word = "stable" if statement.kind == "unstable" else "unstable"
            shown = (
                f", with rightmost root {root.real:.6g}"
                + f" ± {abs(root.imag):.6g}i" * bool(root.imag)
                + ","
                if root
                else ""
            )
            return [f"{statement.equilibrium.name} is {word}{shown}"]
    if is_algebraic(statement):
        return ["none of the alternatives holds"]
    if _reads_history(instance, case):
        return ["the flow leaves the region"]
    other = exception(instance, statement, case.points)
    assert other is not None
    witness["limit"] = other.state
    return [f"a solution tends to the equilibrium {as_tuple(other.state)}"]


def _label(term: sp.Expr, otherwise: str) -> str:
    return term.name if term.is_Symbol else otherwise


def _sides(
    instance: Instance, statement: Comparison, case: Case, witness: dict[str, Any]
) -> list[str]:
    left, right = (_number(instance, side, case) for side in (statement.left, statement.right))
    witness["left"], witness["right"] = left, right
    digits = next((n for n in (8, 12, 17) if f"{left:.{n}g}" != f"{right:.{n}g}"), 8)
    first, second = (
        _label(statement.left, "the left side"),
        _label(statement.right, "the right side"),
    )
    lines = [f"{first} is {left:.{digits}g} and {second} is {right:.{digits}g}"]
    if R0 in (statement.left, statement.right):
        witness["true_formula"] = spell(Work(instance.context).expanded(R0))
        lines.append(f"R0 = {witness['true_formula']}")
    return lines
