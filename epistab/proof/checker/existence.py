"""Lemmas that count equilibria, and that use the choice of an extreme one."""

from dataclasses import dataclass

import sympy as sp

from epistab.algebra.rational import Rational
from epistab.algebra.signs import RELATIONS, Signs
from epistab.model.equilibrium import Equilibrium
from epistab.model.statements import Comparison, Count, Statement, is_algebraic
from epistab.model.symbols import t
from epistab.proof.checker.goals import demand
from epistab.proof.checker.lemma import lemma
from epistab.proof.checker.work import Work, formulas_in, local_symbol

ROOT = local_symbol("x#")
UNLIMITED = 10**6


@dataclass(frozen=True)
class PositiveRoots:
    """The polynomial, by rising power, has from `least` to `most` distinct positive roots."""

    coefficients: tuple[Rational, ...]
    least: int
    most: int

    def allows(self, least: int, most: int) -> bool:
        """Whether these bounds on the number imply the statement."""
        return self.least <= least and most <= self.most


@lemma("Equilibria as roots")
def equilibria_as_roots(
    work: Work,
    goal: Count,
    coordinate: sp.Expr,
    point: list[sp.Expr],
    polynomial: list[sp.Expr],
    least: int,
    most: int,
) -> None:
    """Take a function ξ of the state, a curve φ(x) and a polynomial P(x). If each positive root x
    of P gives an equilibrium φ(x) with ξ = x, there are at least as many equilibria as such roots.
    If each equilibrium is φ(ξ) with ξ a positive root, there are at most as many. A finite
    nonempty set has an extreme member, and only one if the quantity compared is ξ."""
    equilibrium, states = goal.equilibrium, [state(t) for state in work.model.states]
    work.timeless()
    work.constant(coordinate, varying=states)
    work.constant(*point, varying=[ROOT])
    work.constant(*polynomial)
    demand(0 <= least <= most <= UNLIMITED, "the bounds are out of order")
    counts = least, most
    if equilibrium.extreme:
        demand(most < UNLIMITED, "an extreme needs a finite set")
        counts = min(least, 1), min(most, 1) if equilibrium.extreme.quantity == coordinate else most
    possible = {*counts, min(max(goal.number, counts[0]), counts[1])}
    signs = RELATIONS[goal.relation]
    demand(goal.number < UNLIMITED, "the count is too large")
    demand(all(Signs.of(count - goal.number) in signs for count in possible), "another count")
    value = sp.Add(*(coefficient * ROOT**power for power, coefficient in enumerate(polynomial)))
    is_root = [Comparison(ROOT, ">", sp.S.Zero), Comparison(value, "=", sp.S.Zero)]
    work.require(PositiveRoots(tuple(map(work.value, polynomial)), least, most))
    if least > 0:
        onto = work.branch()
        demand(onto.variable(ROOT)[1], "the root's name is in use")
        onto.assume(*is_root)
        image = onto.point(equilibrium, point)
        returns = Comparison(coordinate.xreplace(image.at_rest()), "=", ROOT)
        _show_all(onto, [*onto.membership(image), returns], "a root gives an equilibrium")
    if most < UNLIMITED:
        into = work.branch()
        into.bind([general := into.unused(equilibrium)])
        into.let(ROOT, into.value(coordinate.xreplace(general.at_rest())))
        demand(len(point) == len(states), "a point needs one value for each state")
        on_curve = [Comparison(x, "=", y) for x, y in zip(general.coordinates, point, strict=True)]
        _show_all(into, [*is_root, *on_curve], "an equilibrium gives a root")


def _show_all(work: Work, statements: list[Statement], role: str) -> None:
    for statement in statements:
        if isinstance(statement, Comparison):
            gap = work.difference(statement.left, statement.right, pointwise=False)
            work.show(gap, RELATIONS[statement.relation], role)
        else:
            work.require(statement)


def descartes_bounds(signs: list[Signs]) -> tuple[int, int]:
    """How many positive roots there are, at least and at most, for coefficients of these signs."""
    outcomes = {(Signs.ZERO, 0)}
    for options in signs:
        outcomes = {
            (last, changes) if sign == Signs.ZERO else (sign, changes + (sign == -last))
            for last, changes in outcomes
            for sign in options
        }
    if (Signs.ZERO, 0) in outcomes:
        return 0, UNLIMITED
    return min(changes % 2 for _, changes in outcomes), max(changes for _, changes in outcomes)


@lemma("Descartes' rule of signs")
def descartes(work: Work, goal: PositiveRoots, signs: list[Signs]) -> None:
    """A nonzero polynomial has no more positive roots than its coefficients have changes of sign,
    and has one if their number is odd. Source: Descartes, La Géométrie (1637)."""
    demand(len(signs) == len(goal.coefficients), "one sign is needed for each coefficient")
    demand(goal.allows(*descartes_bounds(signs)), "these signs allow another number of roots")
    for power, (coefficient, sign) in enumerate(zip(goal.coefficients, signs, strict=True)):
        work.show(coefficient, sign, f"the coefficient of degree {power}")


@lemma("Roots of a quadratic")
def quadratic(work: Work, goal: PositiveRoots, roots: int) -> None:
    """ax² + bx + c has no real root if b² < 4ac. If ab < 0 < ac it has one positive root when
    b² = 4ac, and two when b² > 4ac. Source: Viète's formulas."""
    demand(len(goal.coefficients) == 3, "the polynomial is not quadratic")
    demand(roots in (0, 1, 2) and goal.allows(roots, roots), "another number of roots")
    c, b, a = map(work.cell.current, goal.coefficients)
    work.show(b * b - 4 * a * c, Signs.of(roots - 1), "the discriminant")
    if roots:
        work.show(a * b, Signs.NEGATIVE, "minus the sum of the roots")
        work.show(a * c, Signs.POSITIVE, "the product of the roots")


@lemma("No rival to an extreme")
def rival(work: Work, goal: object, equilibrium: str, point: list[sp.Expr]) -> None:
    """If a point would be an equilibrium with the same conditions whenever it lay beyond the
    extreme one, then it does not lie beyond it."""
    chosen = work.context.equilibria.get(equilibrium)
    demand(chosen is not None and chosen.extreme, f"{equilibrium} is not an extreme equilibrium")
    assert chosen is not None and chosen.extreme
    work.constant(*point)
    other = work.point(chosen, point)
    theirs, ours = (chosen.extreme.quantity.xreplace(e.at_rest()) for e in (other, chosen))
    lead = work.difference(theirs, ours, pointwise=False)
    lead = lead if chosen.extreme.kind == "largest" else -lead
    beyond = work.branch(cell=work.cell.assume(lead, Signs.POSITIVE))
    _show_all(beyond, beyond.membership(other), "the rival is an equilibrium")
    work.know(lead, Signs.NONPOSITIVE)
    work.require(goal)


@lemma("An equilibrium exists")
def some_equilibrium(work: Work, goal: object, name: str, conditions: list[Statement]) -> None:
    """An equilibrium that has been shown to exist may be given a name."""
    declared = work.context.claim.model.equilibria.get(name)
    demand(declared or name == f"E#{len(work.context.equilibria)}", f"{name} cannot be introduced")
    demand(name not in work.context.equilibria and all(map(is_algebraic, conditions)), "not new")
    present = [state(t) for state in work.model.states]
    work.constant(*formulas_in(*conditions), varying=present)
    chosen = declared or Equilibrium(work.model, name, tuple(conditions))
    work.require(Count(chosen, ">=", 1))
    work.bind([chosen])
    work.require(goal)
