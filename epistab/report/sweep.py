"""A sweep and its critical values, in each medium."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from rich.console import RenderableType

from epistab.continuation import Critical, DelayFormula, Sweep
from epistab.report.analysis import measured
from epistab.report.media import Rows, as_data, as_table, render
from epistab.report.text import (
    Line,
    coordinates,
    counted,
    facts,
    notes,
    number,
    plain,
    section,
    spaced,
    table,
)

_FIELDS = ["value", "kind", "omega", "unstable_before", "unstable_after", "criticality"]
_FIELDS += ["direction", "lyapunov", "certified"]
_HIDDEN = {"family", "branch", "formulas", "coefficients", "abbreviated"}


@render.register
def _render(sweep: Sweep) -> RenderableType:
    return spaced([*_sections(sweep), *notes(sweep.notes)])


def _sections(sweep: Sweep) -> Iterator[RenderableType]:
    found = f"{counted(len(sweep.critical), 'critical value')} of {sweep.parameter}"
    status = "certified" if sweep.certified else "not certified"
    yield plain(f"{found} in [{sweep.span[0]:g}, {sweep.span[1]:g}], {status}", "bold")
    if sweep.critical:
        header = [sweep.parameter, "kind", "omega", "unstable", "criticality"]
        yield table(header, map(_row, sweep.critical))
    spans = [f"from {number(low, 12)} to {number(high, 12)}" for low, high in sweep.stable]
    yield facts(zip(["Stable", *[""] * len(spans)], spans or ["nowhere"], strict=False))
    if checks := [pair for critical in sweep.critical for pair in critical.simulations]:
        lines = ((f"{sweep.parameter} = {number(x)}:", measured(check)) for x, check in checks)
        yield section("Growth rate and frequency, measured by simulation", facts(lines))


def _row(critical: Critical) -> list[str]:
    omega = number(critical.omega, 10) if critical.omega else ""
    cells = critical.kind, omega, _change(critical), critical.criticality or ""
    return [number(critical.value, 12), *cells]


def _change(critical: Critical) -> str:
    counts = critical.unstable_before, critical.unstable_after
    return " → ".join("absent" if count is None else str(count) for count in counts)


@render.register
def _render_critical(critical: Critical) -> RenderableType:
    lines = [("state", coordinates(critical.state)), ("unstable roots", _change(critical))]
    if critical.omega:
        lines += [("omega", number(critical.omega, 12)), ("period", number(critical.period()))]
    if critical.criticality:
        lines.append(("cycle", f"{critical.criticality}, with l1 = {number(critical.lyapunov)}"))
    status = "certified" if critical.certified else "not certified"
    return section(f"{critical.kind} at {number(critical.value, 12)}, {status}", facts(lines))


@render.register
def _render_formula(found: DelayFormula) -> RenderableType:
    short = found.abbreviated or found
    names = sorted(found.coefficients, key=lambda pair: pair[0].name)
    lines = [
        ("delay", Line(short.delay)),
        ("for", Line(found.n, " = 0, 1, 2, … and each positive root ", found.omega, " of")),
        ("", Line(short.polynomial, " = 0")),
        *(("" if k else "where", Line(x, " = ", value)) for k, (x, value) in enumerate(names)),
    ]
    title = (
        "Critical delays" + ", as an equation that holds the delay on both sides" * found.implicit
    )
    return section(title, facts(lines))


@as_data.register
def _data(sweep: Sweep) -> Any:
    return as_data({name: x for name, x in vars(sweep).items() if name not in _HIDDEN})


@as_data.register
def _critical_data(critical: Critical) -> Any:
    checks = [{"value": value, **asdict(check)} for value, check in critical.simulations]
    fields = {name: getattr(critical, name) for name in (*_FIELDS, "bracket", "state")}
    return as_data(fields | {"simulations": checks})


@as_data.register
def _formula_data(found: DelayFormula) -> Any:
    return as_data({name: x for name, x in vars(found).items() if name not in _HIDDEN})


@as_table.register
def _table(sweep: Sweep) -> Rows:
    return _FIELDS, ([getattr(critical, name) for name in _FIELDS] for critical in sweep.critical)
