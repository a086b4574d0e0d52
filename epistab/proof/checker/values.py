"""Lemmas that settle a claim at given values: by a counterexample, or because all are fixed."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy as sp
from sympy.core.function import AppliedUndef

from epistab.algebra.intervals import Interval, interval_sign, precision
from epistab.algebra.signs import RELATIONS, Signs
from epistab.model.equilibrium import Coordinate, Equilibrium
from epistab.model.ranges import POSITIVE
from epistab.model.statements import (
    Behaviour,
    Characteristic,
    Comparison,
    Count,
    Invariant,
    Limit,
    Printed,
    Stability,
    Statement,
    both,
    derivative,
    is_algebraic,
)
from epistab.model.symbols import t
from epistab.model.system import Reading, steady
from epistab.proof.checker.goals import demand
from epistab.proof.checker.instance import Instance, Points, Truth, every, opposite
from epistab.proof.checker.lemma import lemma
from epistab.proof.checker.premises import Verdict, conjuncts, presumed, relations, subjects
from epistab.proof.checker.regions import keeps_ties, signed_states
from epistab.proof.checker.work import Work, formulas_in
from epistab.spectrum import stability
from epistab.symbolic.equilibria import Point
from epistab.symbolic.formulas import symbolic_levels
from epistab.symbolic.linearisation import Z, characteristic_matrix, hidden_terms, singularities
from epistab.symbolic.totals import conserved_totals, equilibrium_equations, is_population


@dataclass(frozen=True)
class Case:
    """One part of the statement at one choice of equilibria, with the truth of the hypotheses."""

    statement: Statement
    points: Points
    admissible: Truth


def cases_of(instance: Instance, hypotheses: list[Statement] | None = None) -> Iterator[Case]:
    """Every part of the claim's statement, at every choice of the equilibria that it needs."""
    claim = instance.context.claim
    given = both(*(relations(instance.context) if hypotheses is None else hypotheses))
    for statement in conjuncts(claim.show):
        needed = list(dict.fromkeys([*presumed(claim), *subjects(statement)]))
        # A hypothesis about the state at one instant has no meaning for whole solutions.
        meaningful = is_algebraic(statement) or not _states(given, instance)
        for points in instance.choices(needed):
            yield Case(statement, points, instance.holds(given, points) if meaningful else None)


def _states(statement: Statement, instance: Instance) -> set[sp.Expr]:
    return {call for call in statement.atoms(AppliedUndef) if call.func in instance.model.states}


def truth(instance: Instance, statement: Statement, points: Points) -> Truth:
    """Whether one part of the statement holds at the instance."""
    if isinstance(statement, Printed) or is_algebraic(statement):
        return instance.holds(statement, points)
    if isinstance(statement, Count):
        return _count(instance, statement)
    if isinstance(statement, Characteristic):
        return False if _not_proportional(instance, statement, points) else None
    if isinstance(statement, Stability) and not statement.kind.startswith("globally"):
        stable = _is_stable(instance, points[statement.equilibrium.name])
        return opposite(stable) if statement.kind == "unstable" else stable
    if isinstance(statement, Invariant):
        return False if _flows_out(instance, conjuncts(both(*statement.region)), points) else None
    if statement == Behaviour("positive"):
        return False if _flows_out(instance, _positive(instance), points) else None
    needs_stability = isinstance(statement, Stability) and statement.kind == "globally_stable"
    if needs_stability and _is_stable(instance, points[subjects(statement)[0].name]) is False:
        return False
    return False if exception(instance, statement, points) else None


def is_stable(point: Point) -> Truth:
    """By the certified count of roots."""
    found = stability(point, rightmost=False)
    return {"stable": True, "unstable": False}.get(found.verdict) if found.certified else None


def _is_stable(instance: Instance, point: Point) -> Truth:
    """Among the admissible solutions."""
    stable = is_stable(point)
    return None if stable is False and not keeps_ties(Work(instance.context)) else stable


def _count(instance: Instance, statement: Count) -> Truth:
    found = instance.equilibria(statement.equilibrium)
    if statement.equilibrium.extreme and not found.complete:
        return None
    counts = {len(found)}
    if not found.complete:
        counts |= {max(len(found), statement.number), len(found) + statement.number + 1}
    answers = {
        Signs.of(count - statement.number) in RELATIONS[statement.relation] for count in counts
    }
    return answers.pop() if len(answers) == 1 else None


def _not_proportional(instance: Instance, statement: Characteristic, points: Points) -> bool:
    """Whether the formula and the determinant have certainly different ratios at two places."""
    if not _smooth(points[statement.equilibrium.name]):
        return False
    characteristic = characteristic_matrix(instance.model.system, on_level_set=False)
    rest = {Reading(state): statement.equilibrium[state] for state in instance.model.states}
    values: list[Interval] = []
    for z in (sp.Rational(3, 7), sp.Rational(13, 11)):
        matrix = characteristic.matrix.xreplace(rest | {Z: z} | characteristic.transforms_at(z))
        names = {entry: sp.Dummy() for entry in matrix if entry != 0}  # sympy would simplify them.
        pattern = matrix.applyfunc(lambda entry, names=names: names.get(entry, entry))
        expanded = pattern.det("laplace").xreplace({name: entry for entry, name in names.items()})
        formulas = (statement.formula.xreplace({statement.variable: z}), expanded)
        constants = [instance.constant(formula) for formula in formulas]
        values += [None if c is None else instance.enclosure(c, points, 128) for c in constants]
    if any(value is None for value in values):
        return False
    with precision(128):
        vanishes = interval_sign(values[0]) == 0 and interval_sign(values[1])
        return bool(vanishes or interval_sign(values[0] * values[3] - values[1] * values[2]))


def _smooth(point: Point) -> bool:
    return all(point.sign(gap) for _, gap, _ in singularities(point.model.system))


def _positive(instance: Instance) -> tuple[Statement, ...]:
    signed = (x for x in instance.model.states if instance.model.ranges[x.name].lower == 0)
    return tuple(end for state in signed for end in POSITIVE.conditions(state(t)))


def _flows_out(instance: Instance, region: tuple[Statement, ...], points: Points) -> bool:
    """Whether the flow leaves the region at the present state, from a past inside it.

    With linear bounds, a start just inside the region on the way to the past state leaves too.
    """
    model, inside = instance.model, replace(instance, present=instance.past)
    bounds = [b for b in region if isinstance(b, Comparison) and b.relation != "!="]
    states = [state(t) for state in model.states if state not in model.compatibility]
    simple = len(bounds) == len(region) and _states(both(*region), instance) <= {*states}
    if not (simple and instance.past and instance.has_rates):
        return False
    linear = all(not (b.left - b.right).diff(x).has(*model.states) for b in bounds for x in states)
    closure = (replace(b, relation=b.relation.rstrip("=") + "=") for b in bounds)
    admissible = instance.admissible(instance.past) and inside.holds(both(*bounds), points)
    if not (admissible and instance.holds(both(*closure), points)):
        return False
    if not (linear or instance.present == instance.past):
        return False
    for bound in bounds:
        rate = Work(instance.context).expanded(derivative(bound.left - bound.right))
        if instance.sign(bound.left, bound.right, points) == 0:
            sign = instance.sign(rate, sp.S.Zero, points)
            if sign and Signs.of(sign) not in RELATIONS[bound.relation]:
                return True
    return False


def exception(instance: Instance, statement: Statement, points: Points) -> Point | None:
    """An equilibrium to which some admissible solution tends, against the statement."""
    for point in instance.equilibria():
        if _offends(instance, statement, points, point) and _is_reached(instance, point):
            return point
    return None


def _offends(instance: Instance, statement: Statement, points: Points, point: Point) -> bool:
    states = [state(t) for state in instance.model.states]
    if isinstance(statement, Stability):
        return any(point.compare(x, points[statement.equilibrium.name]) for x in states)
    if isinstance(statement, Limit):
        other = Equilibrium(instance.model, "E#")
        rest, points = {Reading(x.func): other[x] for x in states}, {**points, "E#": point}
        value, *divisors = (f.xreplace(rest) for f in _at_rest(instance, statement.formula))
        relation = Comparison(value, statement.relation, statement.bound)
        continuous = all(instance.sign(divisor, sp.S.Zero, points) for divisor in divisors)
        return continuous and instance.holds(relation, points) is False
    lower = (bound.left for bound in _positive(instance) if isinstance(bound, Comparison))
    return statement == Behaviour("permanent") and any(point.sign(x) == 0 for x in lower)


def _is_reached(instance: Instance, point: Point) -> bool:
    """Whether it is an admissible solution itself, or attracts the admissible ones near it."""
    tied = instance.context.model.compatibility
    if any(point.sign(_at_rest(instance, x(t) - tie)[0]) != 0 for x, tie in tied.items()):
        return False
    free = (
        b.left for b in _positive(instance) if isinstance(b, Comparison) and b.left.func not in tied
    )
    if all(point.sign(x) == 1 for x in free):
        return True
    model = instance.model
    inhabited = (
        is_population(total, model) and point.sign(total.steady) == 1
        for total in conserved_totals(model.system)
    )
    inside = not conserved_totals(model.system) or signed_states(model) == {*model.state_names}
    return inside and all(inhabited) and bool(is_stable(point))


def _at_rest(instance: Instance, formula: sp.Expr) -> list[sp.Expr]:
    """The formula along a constant solution, then its divisors, which may cancel there."""
    normal, memories = instance.normal(Work(instance.context).expanded(formula))
    whole = sp.Tuple(normal, *(memory.integrand for memory in memories))
    divisors = [power.base for power in whole.atoms(sp.Pow) if not power.exp.is_nonnegative]
    divisors += [call.args[0] for call in whole.atoms(sp.log, sp.sign, sp.Heaviside)]
    return [steady(part, memories) for part in (normal, *divisors)]


def failure(instance: Instance) -> Case | None:
    """A case in which the hypotheses certainly hold and the statement certainly fails."""
    failing = (
        c
        for c in cases_of(instance)
        if c.admissible and truth(instance, c.statement, c.points) is False
    )
    return next(failing, None)


@lemma("Counterexample")
def counterexample(
    work: Work,
    goal: Verdict,
    values: dict[str, str],
    present: dict[str, sp.Expr],
    past: dict[str, sp.Expr],
) -> None:
    """A claim is refuted by admissible values at which its hypotheses hold and its statement fails,
    in exact or interval arithmetic. A history must start each tied state in its range, and lie
    on the level sets on which the claim is judged. Stability is judged by a certified count of
    roots. A statement about all solutions fails if an equilibrium offends against it and is either
    an admissible solution or asymptotically stable. A region is not invariant if the flow points
    out of it."""
    demand(goal.word == "refuted", "a counterexample only refutes")
    demand(failure(Instance(work.context, values, present, past)), "the claim does not fail there")


def is_closed(work: Work, statement: Statement) -> bool:
    """Whether the statement's truth depends on no free parameter, kernel or state."""
    if statement.atoms(derivative):
        return False  # Its states may cancel, where the functional is undefined too.
    model, counted = work.model, [statement.equilibrium] if isinstance(statement, Count) else []
    formulas = list(map(work.expanded, formulas_in(statement)))
    for equilibrium in (*subjects(statement), *counted):
        described = formulas_in(*equilibrium.conditions)
        described += [equilibrium.extreme.quantity] if equilibrium.extreme else []
        formulas += [work.expanded(f).xreplace(equilibrium.at_rest()) for f in described]
        formulas += equilibrium_equations(model, symbolic_levels(model))
        formulas += hidden_terms(model.system)
    if isinstance(statement, Stability):
        formulas += model.equation_parameters
        if any(w.kernel and w.kernel.kind == "any" for w in model.system.weights):
            return False
    whole = sp.Tuple(*formulas)
    fixed = all(isinstance(symbol, Coordinate | Reading) for symbol in whole.free_symbols)
    return fixed and not whole.has(AppliedUndef)


@lemma("Computation")
def computation(work: Work, goal: Verdict, values: dict[str, str]) -> None:
    """A claim in which nothing is free is settled by evaluating it, in exact or interval
    arithmetic, at each of a complete list of equilibria. The values are of parameters that play no
    part."""
    claim, instance = work.context.claim, Instance(work.context, values)
    parts = conjuncts(claim.show)
    demand(goal.word in ("proved", "vacuous"), "a refutation needs a counterexample")
    needed = [*presumed(claim), *(e for part in parts for e in subjects(part))]
    demand(all(is_closed(work, Count(e, ">=", 1)) for e in needed), "an equilibrium is not fixed")
    demand(all(instance.equilibria(e).complete for e in needed), "equilibria may be missing")
    cases = list(cases_of(instance, [h for h in relations(work.context) if is_closed(work, h)]))
    cases = [case for case in cases if case.admissible is not False]
    if goal.word == "vacuous":
        demand(not cases, "the hypotheses may hold")
    demand(all(is_closed(work, case.statement) for case in cases), "a parameter is free")
    demand(every(truth(instance, c.statement, c.points) for c in cases), "it cannot be confirmed")
