"""Tactics that count equilibria, by eliminating all coordinates but one."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import sympy as sp

from epistab.algebra.cell import Cell
from epistab.algebra.rational import Rational
from epistab.algebra.signs import RELATIONS, Signs
from epistab.model.equilibrium import Equilibrium
from epistab.model.printing import spell
from epistab.model.statements import Count
from epistab.model.symbols import t
from epistab.proof.checker.certificate import Step
from epistab.proof.checker.existence import ROOT, UNLIMITED, PositiveRoots, descartes_bounds
from epistab.proof.checker.goals import Context, Goal
from epistab.proof.checker.work import Work
from epistab.proof.tactics.parametrisation import forced_split, moves_for, parametrised
from epistab.proof.tactics.sampling import samples, sign_at
from epistab.proof.tactics.search import Attempt, Search, Stuck, Tactic, tactic_for
from epistab.symbolic.formulas import equilibrium_formulas


@dataclass(frozen=True)
class Curve:
    """Candidates for the equilibria: `point` at the positive roots of `polynomial`."""

    coordinate: sp.Expr
    point: list[sp.Expr]
    polynomial: list[sp.Expr]

    @staticmethod
    def single(point: list[sp.Expr]) -> "Curve":
        """One point in closed form."""
        return Curve(sp.S.One, point, [-sp.S.One, sp.S.One])


@tactic_for.register
def prove_count(count: Count, search: Search, goal: Goal) -> Step:
    """Through each curve that elimination suggests."""

    def through(curve: Curve, least: int, most: int) -> Attempt:
        return partial(
            search.by, goal, "equilibria_as_roots", least=least, most=most, **vars(curve)
        )

    def attempts() -> Iterator[Attempt]:
        for least, most in _ranges(count):
            if most == 0:
                nowhere = [sp.S.Zero] * len(goal.context.model.states)
                yield through(Curve(sp.S.One, nowhere, [sp.S.One]), 0, 0)
            for curve in curves(goal.context, count.equilibrium):
                degree = len(curve.polynomial) - 1
                if count.equilibrium.extreme and (most == UNLIMITED or least == most == 1):
                    yield through(curve, least, degree)
                elif degree >= least:
                    yield through(curve, least, most)

    return search.first(attempts(), "the equilibria could not be reduced to one polynomial")


def _ranges(count: Count) -> list[tuple[int, int]]:
    n = count.number
    sides = {Signs.NEGATIVE: (0, n - 1), Signs.POSITIVE: (n + 1, UNLIMITED)}
    spans = {"=": (n, n), "<=": (0, n), ">=": (n, UNLIMITED)}
    if count.relation in spans:
        return [spans[count.relation]]
    return [sides[sign] for sign in RELATIONS[count.relation] if sides[sign][1] >= 0]


def curves(context: Context, equilibrium: Equilibrium) -> Iterator[Curve]:
    """By elimination under the hypotheses, and then from the formulas for generic parameters."""
    work = Work(context)
    work.bind([general := work.unused(equilibrium)])
    names = [spell(coordinate) for coordinate in general.coordinates]
    unknowns = [work.cell.names.index(name) for name in names]
    preferred = [equilibrium.extreme.quantity] if equilibrium.extreme else []
    preferred += [state(t) for state in reversed(work.model.infected)]
    states = [state(t) for state in work.model.states]
    for state in list(dict.fromkeys(x for x in (*preferred, *states) if x in states))[:3]:
        kept = unknowns[states.index(state)]
        for cell in _eliminations(work.cell, set(unknowns), kept):
            meanings = {**work.context.meanings, cell.names[kept]: ROOT}
            formula = work.branch(cell=cell, meanings=meanings).context.formula
            point = [formula(cell[name]) for name in names]
            equations = [
                f.polynomial
                for f in cell.facts
                if f.signs == Signs.ZERO and kept in f.polynomial.variables
            ]
            if sp.Tuple(*point).has(*general.coordinates):
                continue  # An unknown is left under exp or a root.
            if kept in cell.solved:
                yield Curve.single(point)
            elif equations:
                yield Curve(state, point, [formula(c) for c in equations[0].coefficients(kept)])
    for branch in equilibrium_formulas(work.model):
        point = list(branch.coordinates.values())
        if not branch.unknowns:
            yield Curve.single(point)
        elif len(branch.unknowns) == len(branch.equations) == 1 and branch.unknowns[0] in point:
            (x,), (equation,) = branch.unknowns, branch.equations
            if equation.is_polynomial(x):
                polynomial = sp.Poly(equation, x).all_coeffs()[::-1]
                yield Curve(
                    states[point.index(x)], [f.xreplace({x: ROOT}) for f in point], polynomial
                )


def _eliminations(cell: Cell, unknowns: set[int], kept: int) -> Iterator[Cell]:
    """For each branch of the equations, a cell in which no unknown but `kept` remains."""
    if cell.empty:
        return
    if split := forced_split(cell):
        for signs in (split[1], ~split[1]):
            yield from _eliminations(cell.assume(split[0], signs), unknowns, kept)
        return
    left = unknowns - cell.solved.keys()
    wanted = left - {kept} or (left if cell.signs[kept] != Signs.POSITIVE else set())
    if not wanted:
        yield cell
    for clean in (True, False):
        equations = (fact for fact in cell.facts if fact.signs == Signs.ZERO)
        moves = [m for fact in equations for m in moves_for(cell, fact, clean) if m.index in wanted]
        if moves:
            move = min(moves, key=lambda m: (len(m.value.variables & wanted), m.value.size))
            yield from _eliminations(move.made(cell), unknowns, kept)
            return


@tactic_for.register
def prove_roots(roots: PositiveRoots, search: Search, goal: Goal) -> Step:
    """By the signs that the coefficients and the discriminant are seen to have."""
    return parametrised(search, goal, partial(_count_roots, search))


def _count_roots(search: Search, goal: Goal) -> Step:
    roots, cell = goal.statement, goal.context.cell
    coefficients = [cell.current(c) for c in roots.coefficients]
    points = list(samples(cell, search.random, 60))

    def seen(value: Rational) -> Signs:
        found = Signs(sum({sign_at(value, point).value for point in points}))
        return cell.sign(value) if not found or Signs.NONZERO in found else found

    signs = [seen(c) for c in coefficients]
    signs = [Signs.ANY if s == Signs.NONZERO else s for s in signs]
    if roots.allows(*descartes_bounds(signs)):
        for k in range(len(signs)):
            loose = [*signs[:k], Signs.ANY, *signs[k + 1 :]]
            if cell.sign(coefficients[k]) not in signs[k] and roots.allows(
                *descartes_bounds(loose)
            ):
                signs = loose
        return search.by(goal, "descartes", signs=signs)
    deciding = [
        c for c, s in zip(coefficients, signs, strict=True) if not s.strict and s != Signs.ZERO
    ]
    if len(coefficients) == 3:
        c, b, a = coefficients
        discriminant = b * b - 4 * a * c
        number = {Signs.NEGATIVE: 0, Signs.ZERO: 1, Signs.POSITIVE: 2}.get(seen(discriminant))
        if number is not None and roots.allows(number, number):
            return search.by(goal, "quadratic", roots=number)
        deciding += [discriminant] * (number is None)
    for value in deciding[:1]:
        part = Signs.POSITIVE if Signs.POSITIVE in cell.sign(value) else Signs.ZERO
        return search.by(goal, "split", value=value, signs=part)
    search.suspects.append(goal)
    raise Stuck("the signs of the coefficients allow another number of equilibria")


def with_rivals(search: Search, goal: Goal, then: Tactic) -> Step:
    """Use that an extreme equilibrium is not passed by the other root of its quadratic."""
    for name, equilibrium in goal.context.equilibria.items():
        for curve in curves(goal.context, equilibrium) if equilibrium.extreme else ():
            if len(curve.polynomial) == 3:
                _, b, a = curve.polynomial
                work = Work(goal.context)
                leading = work.value(a)
                if work.cell.names == goal.context.cell.names and Signs.ZERO in work.cell.sign(
                    leading
                ):
                    again = partial(with_rivals, search, then=then)
                    return search.by(goal, "split", again, value=leading, signs=Signs.ZERO)
                other = -b / a - curve.coordinate.xreplace(equilibrium.at_rest())
                point = [x.xreplace({ROOT: other}) for x in curve.point]
                return search.by(goal, "rival", then, equilibrium=name, point=point)
    return then(goal)
