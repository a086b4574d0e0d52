"""Removes a cell's facts by changes of variables, so that what remains ranges over an orthant."""

import random
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial, reduce
from itertools import takewhile

from epistab.algebra.cell import Cell, Fact
from epistab.algebra.rational import Rational
from epistab.algebra.signs import Signs
from epistab.model.system import Reading
from epistab.proof.checker.certificate import Step
from epistab.proof.checker.goals import Context, Goal, Sign
from epistab.proof.tactics.radicals import rationalised, removable_root
from epistab.proof.tactics.search import Attempt, Search, Stuck, Tactic

MAXIMUM_EFFORT = 700
MAXIMUM_MOVES = 24
LEAN_SIZE = 16
STRATEGIES = 4


@dataclass(frozen=True)
class Move:
    """Eliminate variable `index`: by an equation, or in favour of the `slack` of an inequality.

    `value` is in the other variables, and in the slack, which is the next variable.
    """

    index: int
    value: Rational
    slack: Rational | None = None

    def made(self, cell: Cell) -> Cell:
        """The cell after the move."""
        if self.slack is not None:
            signs, cell = cell.sign(self.slack), cell.declare(slack_name(cell))
            cell = cell.assume(Rational.variable(len(cell.names) - 1), signs)
        return cell.solve(self.index, self.value)


@dataclass(frozen=True)
class Plan:
    """Moves, and the cell to which they lead."""

    moves: tuple[Move, ...]
    cell: Cell

    @property
    def leftover(self) -> tuple[int, int]:
        """How many equations and inequalities remain. An equation that factors can be split."""
        binding = [fact for fact in self.cell.facts if fact.signs != Signs.NONZERO]
        equations = [fact for fact in binding if fact.signs == Signs.ZERO]
        return sum(len(f.polynomial.factored[1]) == 1 for f in equations), len(binding)


def slack_name(cell: Cell) -> str:
    """The name of the next slack variable."""
    return f"epsilon#{1 + sum(name.startswith('epsilon#') for name in cell.names)}"


def moves_for(cell: Cell, fact: Fact, clean: bool = True) -> Iterator[Move]:
    """The moves that remove a fact. A clean one leaves no condition on the variable's sign
    behind."""
    for index in (i for i, degree in sorted(fact.polynomial.degrees.items()) if degree == 1):
        constant, slope = fact.polynomial.coefficients(index)
        direction, own = cell.plain_sign(slope), cell.signs[index]
        direction = direction if direction.strict or clean else cell.sign(slope)
        if not direction.strict or fact.signs == Signs.NONZERO:
            continue
        x, slack = Rational.variable(index), Rational.variable(len(cell.names))
        bound, side = -constant / slope, direction * fact.signs
        level = cell.plain_sign(constant) * -direction
        if side == Signs.ZERO:
            if not clean or level in own:
                yield Move(index, bound)
        elif own.strict and level == own and not own & side:
            yield Move(index, bound / (1 + slack), bound / x - 1)
        elif not clean or level + side in own:
            unit = 1 if Signs.POSITIVE in side else -1
            yield Move(index, bound + unit * slack, unit * (x - bound))


def forced_split(cell: Cell) -> tuple[Rational, Signs] | None:
    """A split that costs nothing or cannot be avoided: on a variable that cannot be zero, or on a
    factor of an equation."""
    equations = [fact.polynomial for fact in cell.facts if fact.signs == Signs.ZERO]
    for x in weak_variables(cell):
        if cell.assume(x, Signs.ZERO).empty:
            return x, Signs.ZERO
    for equation in equations:
        if len(equation.factored[1]) > 1:
            return min((f for f, _ in equation.factored[1]), key=lambda f: f.size), Signs.ZERO
    return None


def _after(cell: Cell, moves: tuple[Move, ...]) -> Cell:
    return reduce(lambda before, move: move.made(before), moves, cell)


def _open_product(cell: Cell) -> Rational | None:
    """The smallest of two or more factors of unknown sign in an inequality, or in what is left of
    one without a variable that it holds to the first power."""
    for fact in (
        fact for fact in cell.facts if fact.signs != Signs.NONZERO and fact.polynomial.size < 40
    ):
        linear = (i for i, degree in fact.polynomial.degrees.items() if degree == 1)
        for part in (fact.polynomial, *(fact.polynomial.coefficients(i)[0] for i in linear)):
            mixed = (
                [
                    f
                    for f, power in part.factored[1]
                    if power % 2 and cell.plain_sign(f) == Signs.ANY
                ]
                if part
                else []
            )
            if mixed[1:] and (unsure := [f for f in mixed if Signs.NONZERO in cell.sign(f)]):
                return min(unsure, key=lambda factor: factor.size)
    return None


def weak_variables(cell: Cell, *values: Rational) -> list[Rational]:
    """The variables of the facts, or of the values if given, that have a sign but may be zero."""
    used = set().union(*(v.variables for v in values or [fact.polynomial for fact in cell.facts]))
    weak = (Signs.NONNEGATIVE, Signs.NONPOSITIVE)
    return [Rational.variable(index) for index in sorted(used) if cell.signs[index] in weak]


def moving_variables(context: Context) -> set[int]:
    """The variables that stand for a state at some time, or for the size of an excursion."""
    meanings = enumerate(context.meanings.values())
    return {
        k
        for k, m in meanings
        if m.has(Reading) or any(s.name.startswith("delta#") for s in m.free_symbols)
    }


def plans(context: Context) -> Iterator[Plan]:
    """Distinct plans, by different preferences among the variables. The most promising first."""
    cell, meanings = context.cell, context.meanings
    inner = {s for m in meanings.values() if not m.is_Symbol for s in m.free_symbols}
    inner |= {meaning for meaning in meanings.values() if meaning.is_number}
    inner |= {s for lag in context.model.system.lags for s in lag.free_symbols}
    kinds = tuple(
        "inner"
        if meanings[name] in inner
        else "parameter"
        if meanings[name] in context.model.parameters
        else "other"
        for name in cell.names
    )
    if moving := moving_variables(context):
        # The parameters have been given their final form before any state is met.
        kinds = tuple("parameter" if k in moving else "inner" for k in range(len(kinds)))
    plan = partial(_plan, cell.names, cell.signs, cell.facts, kinds)
    first = plan(0)
    # Where equations are solved, the choice of variables decides the size of all that follows.
    easy = first.cell.empty or sum(fact.signs == Signs.ZERO for fact in cell.facts) < 2
    if not first.moves or (easy and first.leftover == (0, 0)):
        yield first
    if first.moves:
        found = {
            frozenset(m.index for m in p.moves): p for p in map(plan, range(STRATEGIES - 1, -1, -1))
        }
        ranked = sorted(
            found.values(), key=lambda p: (p.leftover, sum(v.size for v in p.cell.solved.values()))
        )
        yield from (p for p in ranked if p is not first or not (easy and first.leftover == (0, 0)))


@lru_cache(maxsize=2048)
def _plan(
    names: tuple[str, ...],
    signs: tuple[Signs, ...],
    facts: tuple[Fact, ...],
    kinds: tuple[str, ...],
    strategy: int,
) -> Plan:
    generator = random.Random(strategy)
    # A parameter inside exp or a delay is best left free, so that samples can be real.
    cost = {"parameter": 1 + 3 * (strategy == 1), "other": 1 + (strategy == 0), "inner": 8}
    costs = {
        i: cost[kind] * (1 + 3 * generator.random() * (strategy > 1))
        for i, kind in enumerate(kinds)
    }
    return _best_plan(Cell(names, signs, {}, facts), costs)


def _best_plan(cell: Cell, costs: Mapping[int, float]) -> Plan:
    best = Plan((), cell)
    for clean in (True, False):
        effort = 0
        for plan in _explore(best, costs, clean, set()):
            if plan.cell.empty or plan.leftover == (0, 0):
                return plan
            best = min(best, plan, key=lambda plan: plan.leftover)
            effort += 25 + sum(fact.polynomial.size for fact in plan.cell.facts)
            if effort > MAXIMUM_EFFORT and (
                len(plan.moves) < len(best.moves) or not plan.leftover[0]
            ):
                break
            if effort > 4 * MAXIMUM_EFFORT:
                break
        if not best.leftover[0]:
            break
    return best


def _explore(
    plan: Plan, costs: Mapping[int, float], clean: bool, seen: set[frozenset[int]]
) -> Iterator[Plan]:
    """Depth first: equations before inequalities, and short solutions before long ones."""
    yield plan
    cell = plan.cell
    moves = (m for f in cell.facts for m in moves_for(cell, f, clean or f.signs != Signs.ZERO))
    for move in sorted(
        moves, key=lambda m: (m.slack is not None, costs.get(m.index, 1) * m.value.size)
    ):
        key = frozenset((*cell.solved, move.index))
        if key not in seen and len(plan.moves) < MAXIMUM_MOVES:
            seen.add(key)
            yield from _explore(Plan((*plan.moves, move), move.made(cell)), costs, clean, seen)


def parametrised(search: Search, goal: Goal, then: Tactic, lean: bool = False) -> Step:
    """Split the hypotheses into cases, parametrise each, and prove the goal there by `then`.

    Where not every inequality can be removed, they are tried as they stand before some are
    removed. If `lean`, that is all, and a long inequality is always left as it stands.
    """
    cell, again = goal.context.cell, partial(parametrised, search, then=then, lean=lean)
    if goal.context.alternatives:
        return search.by(goal, "cases", again, number=0)
    if split := forced_split(cell):
        return search.by(goal, "split", again, value=split[0], signs=split[1])

    def attempts() -> Iterator[Attempt]:
        tried = False
        root, wanted = removable_root(goal.context), goal.statement
        needed = cell.current(wanted.value).variables if isinstance(wanted, Sign) else ()
        if root and root[0] not in needed:
            yield partial(rationalised, search, goal, *root, again)
        for plan in plans(goal.context):
            complete = plan.leftover == (0, 0) or plan.cell.empty
            if lean and complete and not plan.cell.empty:
                short = takewhile(
                    lambda m: m.slack is None or m.value.size <= LEAN_SIZE, plan.moves
                )
                yield partial(follow, search, goal, tuple(short), then)
                continue
            if forced_split(plan.cell) or complete:
                yield partial(
                    follow, search, goal, plan.moves, again if forced_split(plan.cell) else then
                )
                continue
            equations = tuple(takewhile(lambda move: move.slack is None, plan.moves))
            if not plan.leftover[0] and (product := _open_product(_after(cell, equations))):
                split = partial(
                    search.by, lemma="split", then=again, value=product, signs=Signs.POSITIVE
                )
                yield partial(follow, search, goal, equations, split)
                return
            if not plan.leftover[0] and not tried:
                yield partial(follow, search, goal, equations, then)
                if lean:
                    return
            if blocking := weak_variables(cell):
                yield partial(search.by, goal, "split", again, value=blocking[0], signs=Signs.ZERO)
                return
            if plan.leftover[0] or equations != plan.moves:
                yield partial(follow, search, goal, plan.moves, then)
            tried = True

    obstacle = None
    for attempt in attempts():
        try:
            return attempt()
        except Stuck as stuck:
            obstacle = obstacle or stuck
            if stuck.final:
                raise
    raise obstacle or Stuck("the hypotheses could not be parametrised")


def follow(search: Search, goal: Goal, moves: tuple[Move, ...], then: Tactic) -> Step:
    if not moves:
        return then(goal)
    move, cell = moves[0], goal.context.cell

    def solve(goal: Goal) -> Step:
        if move.index in goal.context.cell.solved:
            return parametrised(search, goal, then)
        rest = partial(follow, search, moves=moves[1:], then=then)
        return search.by(goal, "solve", rest, variable=cell.names[move.index], value=move.value)

    if move.slack is None:
        return solve(goal)
    return search.by(goal, "define", solve, name=slack_name(cell), value=move.slack)
