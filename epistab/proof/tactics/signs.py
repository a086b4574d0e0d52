"""The sign prover."""

from collections.abc import Iterator
from functools import partial

import sympy as sp

from epistab.algebra.cell import Cell
from epistab.algebra.rational import Rational
from epistab.algebra.signs import Signs
from epistab.model.system import Reading
from epistab.proof.checker.certificate import Step
from epistab.proof.checker.goals import Context, Goal, Sign
from epistab.proof.tactics.monotonicity import Estimator
from epistab.proof.tactics.parametrisation import (
    Move,
    follow,
    moves_for,
    moving_variables,
    parametrised,
)
from epistab.proof.tactics.polynomials import (
    MAXIMUM_BISECTIONS,
    MAXIMUM_DEPTH,
    ONE,
    ways_for_irreducible,
)
from epistab.proof.tactics.sampling import Sample, along, inside, samples, sign_at, walks
from epistab.proof.tactics.search import Attempt, Search, Stuck, tactic_for


@tactic_for.register
def prove_sign(wanted: Sign, search: Search, goal: Goal) -> Step:
    """Parametrise and settle the sign. If that fails, use what else is true of exp and log."""
    if search.depth:
        return _plainly(search, goal)
    return search.first(_with_refinements(search, goal))


def _plainly(search: Search, goal: Goal) -> Step:
    """A goal about states under bounds is first estimated, and freed of bounds that it does not
    use."""
    cell, wanted, moving = goal.context.cell, goal.statement, moving_variables(goal.context)
    value, settle = (
        cell.current(wanted.value),
        partial(parametrised, search, then=partial(_settle, search)),
    )
    bounds = [fact for fact in cell.facts if not fact.polynomial.variables.isdisjoint(moving)]
    if not bounds or wanted.signs == Signs.NONZERO:
        return settle(goal)
    if move := _eliminating_a_state(goal.context, moving):
        return follow(search, goal, (move,), partial(_plainly, search))
    points = search.points = walks(cell, search.random, moving, search.points)
    if not goal.context.alternatives and any(
        sign_at(value, point) & ~wanted.signs for point in points
    ):
        search.suspects.append(goal)
        raise _failure(goal)

    def attempts() -> Iterator[Attempt]:
        if factor := _next_factor(cell, value, wanted.signs, points, moving):
            again = partial(_plainly, search)
            yield partial(search.by, goal, "have", again, again, value=factor[0], signs=factor[1])
            return
        for terms, evident in Estimator(cell, wanted.signs, points, moving).terms(value):
            if evident or search.depth < MAXIMUM_DEPTH:
                yield partial(
                    _deeper,
                    search,
                    partial(search.by, goal, "combination", multiplier=ONE, terms=terms),
                )
        idle = sorted(
            {i for fact in bounds for i in fact.polynomial.variables & moving} - value.variables
        )
        delayed = [i for i in idle if getattr(goal.context.meanings[cell.names[i]], "lag", 0) != 0]
        for unwanted in dict.fromkeys(map(tuple, filter(None, (idle, delayed)))):
            yield partial(
                search.by, goal, "forget", settle, variables=[cell.names[i] for i in unwanted]
            )
        yield partial(settle, goal)

    return search.first(attempts())


def _next_factor(
    cell: Cell, value: Rational, wanted: Signs, points: list[Sample], moving: set[int]
) -> tuple[Rational, Signs] | None:
    """One of several factors in the states, with a sign that is not evident but seems fixed."""
    above = [(f, power) for f, power in value.factored[1] if power > 0 and f.variables & moving]
    for factor, power in above if len(above) > 1 and wanted != Signs.ZERO else ():
        seen = Signs(sum({sign_at(factor, point).value for point in points})) & Signs.NONZERO
        if power % 2 and seen.strict and Signs.NONZERO in cell.sign(factor):
            return factor, seen | (wanted & Signs.ZERO)
    return None


def _eliminating_a_state(context: Context, moving: set[int]) -> Move | None:
    """Solve an equation for the size of an excursion, or else for the first state in it."""
    cell, meanings = context.cell, list(context.meanings.values())
    order = {name: k for k, name in enumerate(context.model.state_names)}
    equations = (
        f for f in cell.facts if f.signs == Signs.ZERO and len(f.polynomial.factored[1]) == 1
    )
    moves = [
        m
        for f in equations
        for m in moves_for(cell, f, clean=False)
        if m.index in moving and meanings[m.index].is_Symbol
    ]
    rank = (
        order[x.state.name] if isinstance(x := meanings[m.index], Reading) else -1 for m in moves
    )
    return min(zip(rank, moves, strict=True), key=lambda pair: pair[0])[1] if moves else None


def _with_refinements(search: Search, goal: Goal) -> Iterator[Attempt]:
    context, cell = goal.context, goal.context.cell
    if terms := _volterra_terms(goal):
        yield partial(search.by, goal, "logarithms", terms=terms)
    yield partial(_plainly, search, goal)
    value, wanted = cell.current(goal.statement.value), goal.statement.signs
    if (
        any(context.meanings[cell.names[i]].is_Pow for i in value.variables)
        and (~wanted).strict | wanted.strict
    ):
        # As a hypothesis that leads to a contradiction, the goal can be freed of its square root.
        yield partial(
            search.by, goal, "split", partial(_absurd, search), value=value, signs=~wanted
        )
    values = [cell.current(goal.statement.value), *(fact.polynomial for fact in cell.facts)]
    used = set().union(*(value.variables for value in values))
    present = {name for name in cell.names if cell[name].variables & used}
    symbols = {context.meanings[name] for name in present}
    curved = [
        n for n in sorted(present) if "#" not in n and context.meanings[n].has(sp.exp, sp.log)
    ]
    related = [name for name in curved if set() < context.meanings[name].free_symbols <= symbols]

    def refine(names: list[str], goal: Goal) -> Step:
        if not names:
            return _plainly(search, goal)
        return search.by(goal, "tangents", partial(refine, names[1:]), variable=names[0])

    if 0 < len(related) <= 3:
        yield partial(refine, related, goal)


def _absurd(search: Search, goal: Goal) -> Step:
    return search.by(goal, "have", None, partial(_plainly, search), value=ONE, signs=Signs.NEGATIVE)


def _volterra_terms(goal: Goal) -> list[tuple[Rational, dict[str, int]]]:
    """The logarithms in the goal, gathered into terms −c·log(m) by proportional coefficients."""
    cell, wanted = goal.context.cell, goal.statement.signs
    value = cell.current(goal.statement.value)
    groups: list[tuple[Rational, dict[str, int]]] = []
    logs = [
        i
        for i in sorted(value.variables)
        if isinstance(goal.context.meanings[cell.names[i]], sp.log)
    ]
    if wanted in (Signs.ZERO, Signs.NONZERO) or any(
        value.degrees.get(i) != 1 or i in value.denominator.variables for i in logs
    ):
        return []
    for index in logs:
        slope = -value.coefficients(index)[1]
        for c, powers in groups:
            if not (ratio := slope / c).variables and ratio.constant.q == 1:
                powers[cell.names[index]] = int(ratio.constant.p)
                break
        else:
            side = 1 if cell.sign(slope) in wanted | Signs.ZERO else -1
            groups.append((side * slope, {cell.names[index]: side}))
    return groups


def _settle(search: Search, goal: Goal) -> Step:
    """Look for a point where the goal fails, and then reduce it to irreducible polynomials."""
    cell, wanted = goal.context.cell, goal.statement
    value = cell.current(wanted.value)
    points = list(samples(cell, search.random, 30 if value.size < 3000 else 10))
    lines = (
        p for s in points[:2] for i in sorted(value.variables)[:12] for p in along(s, i, [value])
    )
    nearby = [p for p in lines if inside(cell, p)] if value.size < 300 else []
    if any(sign_at(value, point) & ~wanted.signs for point in (*points, *nearby)):
        search.suspects.append(goal)
        raise _failure(goal)
    if search.depth > MAXIMUM_DEPTH + MAXIMUM_BISECTIONS:
        raise Stuck(f"{describe(wanted)} was not proved")
    if not cell.sign(value) & wanted.signs:
        return search.first(_contradictions(search, goal), f"{describe(wanted)} was not proved")
    search.depth += 1
    try:
        return _by_factors(search, goal, value, points)
    except Stuck as stuck:
        raise Stuck(f"{describe(wanted)} was not proved") from stuck
    finally:
        search.depth -= 1


def describe(wanted: Sign) -> str:
    """The goal in words."""
    if not wanted.value.variables:
        return f"“{wanted.role}”" if wanted.role else "a contradiction"
    return f"“{wanted.role or 'an auxiliary quantity'} {wanted.signs.relation} 0”"


def _failure(goal: Goal) -> Stuck:
    """At a sampled point exp, log and the like are free variables, so the goal may yet be true."""
    context, cell = goal.context, goal.context.cell
    values = (cell.current(goal.statement.value), *(fact.polynomial for fact in cell.facts))
    names = (cell.names[i] for value in values for i in value.variables)
    free = any(context.meanings[name].has(sp.Function, sp.Integral) for name in names)
    how = "does not follow by algebra alone" if free else "fails for some values"
    return Stuck(f"{describe(goal.statement)} {how}", final=True)


def _contradictions(search: Search, goal: Goal) -> Iterator[Attempt]:
    if search.depth <= MAXIMUM_DEPTH:
        for fact in sorted(goal.context.cell.facts, key=lambda fact: -fact.polynomial.size)[:4]:
            yield partial(
                _deeper,
                search,
                partial(search.by, goal, "contradiction", polynomial=fact.polynomial),
            )


def _deeper(search: Search, attempt: Attempt) -> Step:
    search.depth += 1
    try:
        return attempt()
    except Stuck as stuck:
        raise Stuck(stuck.reason) from None
    finally:
        search.depth -= 1


def _by_factors(search: Search, goal: Goal, value: Rational, points: list[Sample]) -> Step:
    cell, wanted = goal.context.cell, goal.statement.signs
    unit, factors = cell.open_factors(value)
    weak = Signs.ZERO & wanted
    factors = [
        (f, power)
        for f, power in factors
        if cell.sign(f**power) not in Signs.NONNEGATIVE & (Signs.POSITIVE | weak)
    ]
    if wanted in (Signs.ZERO, Signs.NONZERO):
        return search.first(_zero_or_not(search, goal, value, points))
    factor, power = min(factors or cell.open_factors(value)[1], key=lambda pair: pair[0].size)
    if value.numerator == value and len(value.factored[1]) == 1 == power:
        side = 1 if Signs.POSITIVE in wanted else -1
        return search.first(ways_for_irreducible(search, goal, value, side, points))
    seen = Signs(sum({sign_at(factor, point).value for point in points})) & Signs.NONZERO
    if len(factors) == 1 and power % 2 and not points:
        seen = unit * wanted & Signs.NONZERO
    if seen.strict and cell.sign(factor) not in seen | weak:
        return search.by(goal, "have", partial(_settle, search), value=factor, signs=seen | weak)
    return search.by(goal, "split", value=factor, signs=_dividing(cell.sign(factor)))


def _dividing(signs: Signs) -> Signs:
    """A part of the signs, for a split."""
    return Signs.POSITIVE if Signs.NONZERO in signs else Signs.ZERO


def _zero_or_not(
    search: Search, goal: Goal, value: Rational, points: list[Sample]
) -> Iterator[Attempt]:
    cell = goal.context.cell
    if goal.statement.signs == Signs.NONZERO:
        seen = {sign_at(value, point) for point in points} or {Signs.POSITIVE, Signs.NEGATIVE}
        for signs in sorted(seen, key=lambda s: -s.value) if len(seen) == 1 or not points else ():
            yield partial(search.by, goal, "have", value=value, signs=signs)
        yield partial(search.by, goal, "split", value=value, signs=Signs.ZERO)
        return
    multiples, rest = list[Rational](), value.numerator
    for fact in cell.facts:
        if fact.signs == Signs.ZERO:
            quotient, remainder = divmod(rest.top, fact.polynomial.top)
            multiples, rest = (
                [*multiples, Rational(quotient) * fact.polynomial],
                Rational(remainder),
            )
    if not rest and cell.sign(value.denominator).strict:
        square = value.denominator**2
        yield partial(
            search.by,
            goal,
            "combination",
            multiplier=square,
            terms=[m * value.denominator for m in multiples],
        )
    if search.depth <= MAXIMUM_DEPTH:
        yield partial(
            search.by,
            goal,
            "split",
            value=value,
            signs=Signs.POSITIVE if Signs.NONZERO in cell.sign(value) else Signs.ZERO,
        )
