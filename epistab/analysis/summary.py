"""Everything that `analyze` derives, gathered into one result."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import sympy as sp

from epistab.algebra.intervals import Undefined
from epistab.analysis.crosscheck import CrossCheck, cross_check
from epistab.errors import ComputationError, InputError
from epistab.model.equilibrium import Equilibrium
from epistab.model.model import Model, Values
from epistab.model.statements import Comparison
from epistab.model.symbols import t
from epistab.spectrum import Stability, stability
from epistab.symbolic.characteristic import characteristic
from epistab.symbolic.equilibria import Point, equilibria, select
from epistab.symbolic.formulas import EquilibriumFormulas, equilibrium_formulas
from epistab.symbolic.names import fresh_symbols, names_in
from epistab.symbolic.polynomials import Unsettled
from epistab.symbolic.reproduction import (
    Sensitivity,
    reproduction_number,
    reproduction_value,
    sensitivity,
)
from epistab.symbolic.totals import Total, conserved_totals, level

T = TypeVar("T")


@dataclass(frozen=True)
class Threshold:
    """The reproduction number. A part that could not be derived is None."""

    formula: sp.Expr | None
    value: float | None
    sensitivities: Mapping[str, Sensitivity]


@dataclass(frozen=True)
class EquilibriumAnalysis:
    """One equilibrium, with the model's `names` for it. `stability` is None if the count failed."""

    point: Point
    names: tuple[str, ...]
    stability: Stability | None
    cross_check: CrossCheck

    @property
    def state(self) -> dict[str, float]:
        """The coordinates."""
        return self.point.state


@dataclass(frozen=True)
class Analysis:
    """`complete` says that `equilibria` provably lists them all. If not, `reason` says why.

    `totals` pairs each conserved total with its level, and `gave_up` each failed step with why.
    """

    model: Model = field(repr=False)
    R0: Threshold | None
    totals: tuple[tuple[sp.Expr, float | None], ...]
    formulas: EquilibriumFormulas | None
    characteristics: Mapping[Equilibrium, sp.Expr]
    equilibria: tuple[EquilibriumAnalysis, ...]
    complete: bool
    reason: str
    gave_up: Mapping[str, str]

    @property
    def consistent(self) -> bool:
        """Whether each equilibrium has a verdict, and no simulation disagrees with it."""
        return all(e.stability and e.cross_check.outcome != "disagrees" for e in self.equilibria)


def analyze(
    model: Model,
    values: Values = None,
    at: Any = None,
    progress: Callable[[float], None] | None = None,
) -> Analysis:
    """R0, totals, equilibria, characteristic functions, certified stability and its cross-check.

    `at`, an equilibrium or its name or conditions, keeps only the equilibria that it describes.
    A step that gives up is entered in `gave_up`, and the others go on.
    """
    model, attempt = model.with_values(values), _Attempts()
    chosen = None if at is None else model.equilibrium(at)
    found = equilibria(model) if chosen is None else select(chosen)
    threshold = _threshold(model, attempt) if model.infected else None
    formulas = attempt("equilibrium formulas", equilibrium_formulas, model)
    functions = {
        kind: attempt(f"characteristic function at {kind.name}", characteristic, kind)
        for kind in ([chosen] if chosen else _kinds(model))
    }
    named = {name: attempt(name, select, kind) or () for name, kind in model.equilibria.items()}
    results: list[EquilibriumAnalysis] = []
    for point in found:
        if progress:
            progress(len(results) / len(found))
        names = tuple(
            name for name, points in named.items() if any(_same(point, p) for p in points)
        )
        verdict = attempt(f"stability of equilibrium {len(results) + 1}", stability, point)
        check = cross_check(point, verdict.rightmost if verdict else None)
        results.append(EquilibriumAnalysis(point, names, verdict, check))
    special = found[0].model if found else model  # a zero value can make a total conserved
    return Analysis(
        model=model,
        R0=threshold,
        totals=tuple(_with_level(total, special) for total in conserved_totals(special.system)),
        formulas=formulas,
        characteristics={kind: f for kind, f in functions.items() if f is not None},
        equilibria=tuple(results),
        complete=found.complete,
        reason=found.reason,
        gave_up=attempt.failures,
    )


class _Attempts:
    """Runs steps, and keeps the reason of each that gives up."""

    def __init__(self) -> None:
        self.failures: dict[str, str] = {}

    def __call__(self, step: str, function: Callable[[Any], T], argument: Any) -> T | None:
        try:
            return function(argument)
        except (ComputationError, InputError, Unsettled, Undefined) as error:
            self.failures[step] = getattr(error, "cause", str(error))
            return None


def _threshold(model: Model, attempt: _Attempts) -> Threshold | None:
    formula = attempt("R0 as a formula", reproduction_number, model)
    value = attempt("R0 as a number", reproduction_value, model)
    if formula is None and value is None:
        return None
    return Threshold(formula, value, attempt("sensitivities", sensitivity, model) or {})


def _kinds(model: Model) -> list[Equilibrium]:
    """The named equilibria, or else the disease-free one and the general one."""
    if model.equilibria:
        return list(model.equilibria.values())
    free, general = (next(fresh_symbols(stem, names_in(model))).name for stem in ("E0", "E"))
    absent = tuple(Comparison(state(t), "=", sp.S.Zero) for state in model.infected)
    return [*[Equilibrium(model, free, absent)] * bool(absent), Equilibrium(model, general)]


def _same(first: Point, second: Point) -> bool:
    pairs = zip(first.state.values(), second.state.values(), strict=True)
    return all(abs(x - y) <= 1e-12 * abs(x) for x, y in pairs)


def _with_level(total: Total, model: Model) -> tuple[sp.Expr, float | None]:
    value = level(total, model)
    return total.formula, None if value is None else float(value.xreplace(model.values))
