"""An analysis, in each medium."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import sympy as sp
from rich.console import RenderableType
from rich.text import Text

from epistab.analysis import Analysis, CrossCheck, EquilibriumAnalysis, Threshold
from epistab.model.equilibrium import Equilibrium
from epistab.report.media import Rows, as_data, as_table, render
from epistab.report.text import (
    Line,
    brief,
    coordinates,
    counted,
    facts,
    number,
    plain,
    section,
    spaced,
    table,
)
from epistab.spectrum import Stability
from epistab.symbolic.formulas import EquilibriumFormulas, Formula


def label(result: EquilibriumAnalysis, index: int) -> str:
    """How a report names the equilibrium with this index."""
    return f"Equilibrium {index + 1}" + (f" ({', '.join(result.names)})" if result.names else "")


@render.register
def _render(analysis: Analysis) -> RenderableType:
    return spaced(_sections(analysis))


def _sections(analysis: Analysis) -> Iterator[RenderableType]:
    if analysis.model.title:
        yield plain(analysis.model.title, "bold")
    if analysis.R0:
        yield render(analysis.R0)
    if analysis.totals:
        levels = ((x, "" if v is None else f" = {number(v)}") for x, v in analysis.totals)
        yield section("Conserved totals", *(Line(x, level) for x, level in levels))
    if analysis.formulas is not None:
        yield render(analysis.formulas)
    for kind, function in analysis.characteristics.items():
        yield _characteristic(kind, function)
    yield plain(census(len(analysis.equilibria), analysis.complete, analysis.reason))
    for index, result in enumerate(analysis.equilibria):
        yield section(label(result, index), render(result))
    if analysis.gave_up:
        reasons = (plain(f"{step}: {reason}") for step, reason in analysis.gave_up.items())
        yield section("Steps that gave up", *reasons)


def census(count: int, complete: bool, reason: str) -> str:
    """How many equilibria there are, and whether that is sure."""
    found = f"{count} equilibri{'um' if count == 1 else 'a'} at these values"
    if complete:
        return f"{found}, and provably no other." if count else "There is provably no equilibrium."
    listed = found if count else "No isolated equilibrium was found"
    return f"{listed}. The list may be incomplete: {reason}."


@render.register
def _threshold(threshold: Threshold) -> RenderableType:
    sides = [Line(threshold.formula)] if threshold.formula is not None else []
    sides += [Line(number(threshold.value))] if threshold.value is not None else []
    parts: list[RenderableType] = [facts(zip(("R0 =", "   ="), sides, strict=False))]
    if rows := [(name, number(index.value, 4)) for name, index in threshold.sensitivities.items()]:
        parts.append(table(["parameter", "sensitivity"], rows))
    return section("Reproduction number", spaced(parts))


@render.register
def _formulas(formulas: EquilibriumFormulas) -> RenderableType:
    parts: list[RenderableType] = [facts(_branch(branch)) for branch in formulas]
    if not formulas.complete:
        parts.append(plain(f"There may be other branches: {formulas.reason}."))
    return section("Equilibria as formulas, wherever they lie in range", spaced(parts or ["none"]))


def _branch(branch: Formula) -> Iterator[tuple[str, Line]]:
    for name, x in branch.coordinates.items():
        if x not in branch.unknowns:
            yield f"{name} =", Line(x)
    yield from (("where", Line(equation, " = 0")) for equation in branch.equations)
    yield from (("if", Line(condition)) for condition in branch.conditions)
    if branch.continuum:
        yield "for", Line(f"any {', '.join(map(brief, branch.unknowns))}")


def _characteristic(kind: Equilibrium, function: sp.Expr) -> RenderableType:
    place = kind.name if kind.description in kind.name else f"{kind.name} ({kind.description})"
    factors = sorted(sp.Mul.make_args(function), key=sp.count_ops)
    lines = [Line("(", f, ")") if f.is_Add and factors[1:] else Line(f) for f in factors]
    signs = ["", *"*" * len(lines)]
    return section(f"Characteristic function at {place}", facts(zip(signs, lines, strict=False)))


@render.register
def _verdict(result: EquilibriumAnalysis) -> RenderableType:
    found = result.stability
    lines: list[tuple[str, str | Text]] = [("state", coordinates(result.state))]
    lines += stability_facts(found) if found else [("stability", "undecided")]
    lines.append(("simulation", measured(result.cross_check)))
    return facts([*lines, *(("note", note) for note in (found.notes if found else ()))])


def stability_facts(found: Stability) -> Iterator[tuple[str, str]]:
    """The verdict in words, and the rightmost root."""
    count = found.unstable_roots
    roots = f", with {counted(count, 'root')} in the right half-plane" if count else ""
    roots = ", with a root on the imaginary axis" if found.verdict == "critical" else roots
    yield "stability", f"{found.verdict}{roots} ({'not ' * (not found.certified)}certified)"
    yield "rightmost root", number(found.rightmost)


def measured(check: CrossCheck) -> Text:
    """What a simulation measured, and how that met the root."""
    if check.measured is None:
        return plain(f"could not measure: {check.reason}")
    if check.outcome == "disagrees":
        return plain(f"{number(check.measured, 5)}, which DISAGREES with the root", "bold red")
    return plain(f"{number(check.measured, 5)}, {check.reason or 'which agrees'}")


@as_data.register
def _data(analysis: Analysis) -> Any:
    formulas = analysis.formulas
    return as_data(
        {
            "R0": analysis.R0,
            "totals": [{"formula": x, "level": level} for x, level in analysis.totals],
            "equilibria": analysis.equilibria,
            "complete": analysis.complete,
            "reason": analysis.reason,
            "formulas": None if formulas is None else vars(formulas),
            "characteristic": {kind.name: f for kind, f in analysis.characteristics.items()},
            "gave_up": analysis.gave_up,
        }
    )


@as_data.register
def _threshold_data(threshold: Threshold) -> Any:
    indices = {name: vars(index) for name, index in threshold.sensitivities.items()}
    return as_data(vars(threshold) | {"sensitivities": indices})


@as_data.register
def _branch_data(branch: Formula) -> Any:
    return as_data(vars(branch) | {"conditions": map(str, branch.conditions)})


@as_data.register
def _equilibrium_data(result: EquilibriumAnalysis) -> Any:
    found = result.stability
    return as_data(
        {
            "names": result.names,
            "state": result.state,
            "stability": found and found.verdict,
            "unstable_roots": found and found.unstable_roots,
            "rightmost": result.cross_check.predicted,
            "certified": bool(found and found.certified),
            "notes": found.notes if found else [],
            "cross_check": asdict(result.cross_check),
        }
    )


@as_table.register
def _table(analysis: Analysis) -> Rows:
    roots = ["rightmost_re", "rightmost_im", "measured_re", "measured_im"]
    header = [*analysis.model.state_names, "stability", "unstable_roots", *roots, "cross_check"]
    return header, map(_row, analysis.equilibria)


def _row(result: EquilibriumAnalysis) -> list[Any]:
    found, check = result.stability, result.cross_check
    verdict = [found.verdict, found.unstable_roots] if found else [None, None]
    pairs = (
        (None, None) if z is None else (z.real, z.imag) for z in (check.predicted, check.measured)
    )
    return [*result.state.values(), *verdict, *(x for pair in pairs for x in pair), check.outcome]
