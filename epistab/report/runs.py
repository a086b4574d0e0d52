"""Ensembles and bifurcation diagrams, in each medium."""

from typing import Any

import numpy as np
from rich.console import RenderableType

from epistab.continuation import Bifurcation, Ensemble
from epistab.report.media import Rows, as_data, as_table, render
from epistab.report.text import counted, number, plain, sampled_tables, spaced


@render.register
def _render_ensemble(ensemble: Ensemble) -> RenderableType:
    heading = f"{counted(len(ensemble), 'run')}, with the states at t = {number(ensemble.t[-1])}"
    columns = [(name, [_value(x.get(name)) for x in ensemble.sets]) for name in varied(ensemble)]
    columns += [(f"{name} at end", ensemble[name][:, -1]) for name in ensemble.names]
    parts = sampled_tables(("run", range(len(ensemble))), columns, "runs")
    return spaced([plain(heading, "bold"), *parts, *_stops(ensemble.statuses)])


def varied(ensemble: Ensemble) -> list[str]:
    """The names to which the sets give values."""
    return list(dict.fromkeys(name for values in ensemble.sets for name in values))


def _value(value: Any) -> Any:
    return value if value is None or isinstance(value, int | float) else str(value)


def _stops(statuses: tuple[str, ...]) -> list[RenderableType]:
    stopped = sum(status != "finished" for status in statuses)
    return [plain(f"{counted(stopped, 'run')} stopped early.")] if stopped else []


@as_data.register
def _ensemble_data(ensemble: Ensemble) -> Any:
    return {
        "sets": [{name: _value(x) for name, x in values.items()} for values in ensemble.sets],
        "t": ensemble.t.tolist(),
        "states": {name: ensemble[name].tolist() for name in ensemble.names},
        "statuses": list(ensemble.statuses),
        "warnings": list(ensemble.warnings),
    }


@as_table.register
def _ensemble_table(ensemble: Ensemble) -> Rows:
    names, times = varied(ensemble), ensemble.t.tolist()
    rows = (
        [k, *(_value(values.get(name)) for name in names), *sample]
        for k, values in enumerate(ensemble.sets)
        for sample in zip(times, *ensemble.states[k].tolist(), strict=True)
    )
    labels = [f"{name} history" if name in ensemble.names else name for name in names]
    return ["run", *labels, "t", *ensemble.names], rows


@render.register
def _render_diagram(diagram: Bifurcation) -> RenderableType:
    until, count = diagram.until, len(diagram.values)
    heading = (
        f"Extremes from t = {until / 2:g} to {until:g}, at {count} values of {diagram.parameter}"
    )
    marks = np.where(diagram.settled, "", " *")
    first = [number(x) + mark for x, mark in zip(diagram.values, marks, strict=True)]
    parts = sampled_tables((diagram.parameter, first), _ranges(diagram), "values")
    if unsettled := int((~diagram.settled).sum()):
        parts.append(plain(f"* Not settled, as at {unsettled} of the values: simulate for longer."))
    parts += _stops(diagram.statuses) + ([render(diagram.sweep)] if diagram.sweep else [])
    return spaced([plain(heading, "bold"), *parts])


def _ranges(diagram: Bifurcation) -> list[tuple[str, Any]]:
    sides = ("lowest", diagram.lowest), ("highest", diagram.highest)
    return [(f"{word} {name}", side[name]) for name in diagram.lowest for word, side in sides]


@as_data.register
def _diagram_data(diagram: Bifurcation) -> Any:
    return as_data(vars(diagram))


@as_table.register
def _diagram_table(diagram: Bifurcation) -> Rows:
    columns = [(diagram.parameter, diagram.values), *_ranges(diagram), ("settled", diagram.settled)]
    return [name for name, _ in columns], zip(*(x.tolist() for _, x in columns), strict=True)
