"""The equilibria at a model's values: exactly where algebra allows, otherwise numerically."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import Any

import sympy as sp

from epistab.algebra.intervals import Undefined
from epistab.errors import ComputationError, InputError
from epistab.model.equilibrium import Equilibrium, Extreme
from epistab.model.model import Model, Values
from epistab.model.printing import spell
from epistab.model.statements import Both, Comparison, Either, ReproductionNumber, Statement, both
from epistab.symbolic.lifting import CONTINUUM, Lifting
from epistab.symbolic.masses import with_masses
from epistab.symbolic.newton import Root, guesses
from epistab.symbolic.point import Point, at_rest
from epistab.symbolic.polynomials import Unsettled
from epistab.symbolic.problem import (
    SIGNS,
    Problem,
    equilibrium_problem,
    hidden_domain,
    polynomial_forms,
)
from epistab.symbolic.totals import conserved_totals, level

__all__ = ["Equilibria", "Point", "equilibria", "locate", "select"]
_MAXIMUM_SINGULAR = 6


@dataclass(frozen=True)
class Equilibria(Sequence[Point]):
    """Distinct equilibria. If `complete` there is provably no other; if not, `reason` says why."""

    points: tuple[Point, ...]
    complete: bool
    reason: str
    model: Model = field(repr=False)

    def __getitem__(self, index: Any) -> Any:
        return self.points[index]

    def __len__(self) -> int:
        return len(self.points)

    @property
    def continuum(self) -> bool:
        """Whether equilibria were found that are not isolated. Those are not listed."""
        return CONTINUUM in self.reason


def equilibria(model: Model, values: Values = None) -> Equilibria:
    """The equilibria within the states' ranges, on the level that the history gives each total.

    They are sorted by their infected states, so that a disease-free one comes first.
    """
    return _equilibria(model.with_values(values))


def select(equilibrium: Equilibrium, values: Values = None) -> Equilibria:
    """The equilibria that meet the conditions, and of those the extreme ones if one is asked."""
    model = equilibrium.model.with_values(values)
    found, condition = _equilibria(model), both(*equilibrium.conditions)
    members = condition.members if isinstance(condition, Both) else (condition,)
    if condition.atoms(ReproductionNumber):
        raise InputError("R0 cannot single out an equilibrium", "state it under `given` instead")
    guards = [m for m in members if isinstance(m, Comparison)]
    if guards and not found.complete:
        # What was left open may lie outside the conditions.
        narrowed = _exactly(found.model, *(g.map(partial(at_rest, model=model)) for g in guards))
        found = narrowed if narrowed.complete or found.continuum else found
    verdicts = [(point, _holds(condition, point)) for point in found]
    kept = replace(found, points=tuple(point for point, holds in verdicts if holds))
    if any(holds is None for _, holds in verdicts):
        kept = _doubted(kept, "a condition could not be decided at an equilibrium")
    return _extreme(kept, equilibrium.extreme) if equilibrium.extreme and kept else kept


def locate(target: Equilibrium | Model | Point, values: Values = None) -> Point:
    """The one equilibrium that is meant."""
    if isinstance(target, Point):
        if values:
            raise InputError("a point belongs to its own values", "pass its model or equilibrium")
        return target
    found = equilibria(target, values) if isinstance(target, Model) else select(target, values)
    meeting = "" if isinstance(target, Model) else f" with {target.description}"
    if found.continuum:
        fix = "add conditions that fix one of them, such as the value of a state"
        raise InputError(f"the equilibria{meeting} form a continuum", fix)
    if len(found) > 1:
        first, last = found[0].state, found[-1].state
        name = max(first, key=lambda name: last[name] - first[name])
        raise InputError(
            f"there are {len(found)} equilibria{meeting}: {', '.join(map(repr, found[:4]))}",
            f'choose one by its name or by conditions (--at), such as "largest {name}"',
        )
    if not found:
        cause = "exists" if found.complete else f"was found ({found.reason})"
        fix = "change the values, the conditions or the states' ranges"
        raise InputError(f"no equilibrium{meeting} {cause} at these values", fix)
    return found[0]


@lru_cache(maxsize=32)
def _equilibria(model: Model) -> Equilibria:
    model = specialised(model)
    found = _exactly(model)
    if found.continuum:
        # Equal births and deaths, say, conserve a total that other values do not.
        with suppress(InputError):
            found = _exactly(_conserving(model, dict(model.values)))
    if not (found.complete or found.continuum):
        found = _numerically(found)
    order = [*(state.name for state in model.infected), *model.state_names]
    return replace(found, points=tuple(sorted(found, key=lambda p: [p.state[n] for n in order])))


def specialised(model: Model) -> Model:
    """The model, with its zero parameters written in if a total is conserved only then."""
    return _conserving(model, {p: value for p, value in model.numbers().items() if value == 0})


def _conserving(model: Model, values: dict[sp.Symbol, sp.Expr]) -> Model:
    with suppress(InputError):
        special = model.fixed(values)
        if len(conserved_totals(special.system)) > len(conserved_totals(model.system)):
            return special
    return model


def _problem(model: Model, *guards: Comparison) -> Problem:
    levels = []
    for total in conserved_totals(model.system):
        levels.append(level(total, model))
        if levels[-1] is None:
            raise InputError(
                f"the total {spell(total.formula)} is conserved, and its level is not given",
                "give each of its states a value under [history]",
                "history",
            )
    problem = equilibrium_problem(model, levels)
    guards = (*problem.guards, *hidden_domain(model), *guards)
    guards = tuple(g.map(lambda f: with_masses(f, model)) for g in guards)
    formulas = sp.Tuple(*levels, *(guard.left - guard.right for guard in guards))
    model.numbers(p for p in model.parameters if p in formulas.free_symbols)
    equations = tuple(with_masses(equation, model) for equation in problem.equations)
    return replace(problem, equations=equations, guards=guards)


def _exactly(model: Model, *guards: Comparison) -> Equilibria:
    points: list[Point] = []
    doubts: list[str] = []
    try:
        rings = list(polynomial_forms(_problem(model, *guards), model.values))
        if not rings:
            raise InputError("a formula is undefined at these values", "change the values")
        for ring in rings:
            lifting = Lifting(ring)
            for branch in ring.branches():
                points += [Point(model, tower) for tower in lifting.solutions(branch)]
            doubts += lifting.doubts
    except (Unsettled, Undefined) as error:
        doubts.append(f"exact elimination gave up: {error}")
    reason = CONTINUUM if CONTINUUM in doubts else "; ".join(dict.fromkeys(doubts))
    return Equilibria(tuple(points), not doubts, reason, model)


def _numerically(known: Equilibria) -> Equilibria:
    """With the further equilibria that Newton's method finds."""
    model, points = known.model, list(known)
    problem = _problem(model)
    ranges = zip(problem.unknowns, problem.ranges, strict=True)
    inside = both(*problem.guards, *(end for x, span in ranges for end in span.conditions(x)))
    try:
        found = guesses(problem, model.values)
    except Undefined as error:
        raise ComputationError(f"the equations cannot be evaluated: {error}") from None
    for guess in sorted(found, key=lambda guess: -guess.count(0)):
        point = Point(model, Root(problem, model.values, guess))
        if not any(_same(point, other) for other in points) and _holds(inside, point):
            points.append(point)
        if sum(not point.certified for point in points) > _MAXIMUM_SINGULAR:
            certain = tuple(point for point in points if point.certified)
            return _doubted(replace(known, points=certain), f"numerically, {CONTINUUM}")
    return replace(known, points=tuple(points))


def _same(point: Point, other: Point) -> bool:
    """Two certified points count as different only when their enclosures are apart."""
    if point.certified and other.certified:
        pairs = zip(point.enclosure(60), other.enclosure(60), strict=True)
        return all(x.a <= y.b and y.a <= x.b for x, y in pairs)
    xs, ys = point.state.values(), other.state.values()
    floor = 1e-9 * max(1e-3, *map(abs, xs))
    return all(abs(x - y) <= 1e-4 * abs(y) + floor for x, y in zip(xs, ys, strict=True))


def _holds(condition: Statement, point: Point) -> bool | None:
    """Rigorous at a certified point. At any other it goes by the floats."""
    if isinstance(condition, Both | Either):
        answers = [_holds(member, point) for member in condition.members]
        decisive = isinstance(condition, Either)
        return decisive if decisive in answers else None if None in answers else not decisive
    assert isinstance(condition, Comparison)
    gap = condition.left - condition.right
    sign = point.sign(gap) if point.certified else sp.sign(_float(gap, point))
    return None if sign is None else sign in SIGNS[condition.relation]


def _float(formula: sp.Expr, point: Point) -> sp.Expr:
    at = dict(zip(point.model.system.readings(), map(sp.Float, point.state.values()), strict=True))
    return at_rest(formula, point.model).xreplace(at | dict(point.model.values)).evalf()


def _extreme(found: Equilibria, extreme: Extreme) -> Equilibria:
    quantity = extreme.quantity if extreme.kind == "largest" else -extreme.quantity
    orders = [[p.compare(quantity, q) if p is not q else 0 for q in found] for p in found]
    kept = tuple(p for p, row in zip(found, orders, strict=True) if -1 not in row)
    if any(None in row for row in orders if -1 not in row):
        found = _doubted(found, f"the {extreme} could not be decided")
    return replace(found, points=kept)


def _doubted(found: Equilibria, reason: str) -> Equilibria:
    return replace(found, complete=False, reason="; ".join(filter(None, [found.reason, reason])))
