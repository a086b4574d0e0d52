"""The pieces of an analysis that can be had alone: equilibria, stability, R0's matrices."""

from typing import Any

from rich.console import RenderableType

from epistab.analysis import CrossCheck
from epistab.report.analysis import census, measured, stability_facts
from epistab.report.media import render
from epistab.report.text import (
    Line,
    coordinates,
    facts,
    number,
    plain,
    sampled_tables,
    section,
    spaced,
)
from epistab.spectrum import Stability
from epistab.symbolic.equilibria import Equilibria, Point
from epistab.symbolic.reproduction import NextGeneration


@render.register
def _point(point: Point) -> RenderableType:
    rows = [(name, [value]) for name, value in point.state.items()]
    status = "proved to exist" if point.certified else "not proved to exist"
    return section(f"An equilibrium, {status}", *sampled_tables(None, rows, ""))


@render.register
def _equilibria(found: Equilibria) -> RenderableType:
    columns = [(name, [point.state[name] for point in found]) for name in found.model.state_names]
    tables = sampled_tables(("index", range(len(found))), columns, "equilibria") if found else []
    return spaced([plain(census(len(found), found.complete, found.reason)), *tables])


@render.register
def _stability(found: Stability) -> RenderableType:
    notes = (("note", note) for note in found.notes)
    return facts([("state", coordinates(found.point.state)), *stability_facts(found), *notes])


@render.register
def _cross_check(check: CrossCheck) -> RenderableType:
    return facts([("rightmost root", number(check.predicted)), ("simulation", measured(check))])


@render.register
def _next_generation(found: NextGeneration) -> RenderableType:
    lines: list[tuple[Any, ...]] = [("F =", found.F), ("V =", found.V), ("F V⁻¹ =", found.matrix)]
    lines.append(("R0 =", found.number))
    lines += [("at", f"{name} = ", x) for name, x in found.disease_free.items()]
    lines += [("with", symbol, " = 0") for symbol in found.closed]
    title = f"Next-generation matrix over {', '.join(found.infected)}"
    return section(title, facts((label, Line(*parts)) for label, *parts in lines))
