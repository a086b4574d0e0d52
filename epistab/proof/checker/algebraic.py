"""Lemmas of logic and of real algebra."""

from dataclasses import replace

import sympy as sp

from epistab.algebra.rational import Rational, total
from epistab.algebra.signs import RELATIONS, Signs
from epistab.model.statements import (
    Both,
    Comparison,
    Either,
    Printed,
    derivative,
    is_algebraic,
    negation,
)
from epistab.model.symbols import by_name
from epistab.proof.checker.goals import Sign, demand
from epistab.proof.checker.lemma import lemma
from epistab.proof.checker.premises import conjuncts
from epistab.proof.checker.translation import MAXIMUM_DEGREE, exponent_of
from epistab.proof.checker.work import Work, mentioned


@lemma("Conjunction")
def conjunction(work: Work, goal: Both) -> None:
    """Statements joined by "and" hold if each of them does."""
    for member in goal.members:
        work.require(member)


@lemma("Disjunction")
def disjunction(work: Work, goal: Either) -> None:
    """Relations joined by "or" hold if they are defined and the last holds where the others
    fail."""
    *others, last = goal.members
    demand(all(map(is_algebraic, others)), "not relations")
    demand(not goal.atoms(derivative), "a disjunction of derivatives")
    work.bind(mentioned(goal))
    for comparison in (p for other in others for p in other.parts() if isinstance(p, Comparison)):
        work.difference(comparison.left, comparison.right, pointwise=False)
    work.assume(*map(negation, others))
    work.require(last)


@lemma("Comparison")
def comparison(work: Work, goal: Comparison) -> None:
    """A relation holds if both sides are defined and their difference has the matching sign."""
    demand(not goal.atoms(derivative), "a derivative needs the lemma on solutions")
    work.bind(mentioned(goal))
    gap = work.difference(goal.left, goal.right, pointwise=goal.relation != "!=")
    work.show(gap, RELATIONS[goal.relation], "the difference of the two sides")


@lemma("Identity where defined")
def identity(work: Work, goal: Comparison) -> None:
    """An identity that a claim states is read as holding wherever none of its denominators is
    zero. No step on the way to a claim is read so."""
    stated = any(goal is part for part in conjuncts(work.context.claim.show))
    demand(stated and goal.relation == "=", "only an identity of the claim itself is read so")
    work.bind(mentioned(goal))
    sides = sp.Tuple(work.expanded(goal.left), work.expanded(goal.right))
    for power in () if work.cell.empty else by_name(sides.atoms(sp.Pow)):
        if power.exp.is_Integer and power.exp < 0 and power.base.free_symbols <= sides.free_symbols:
            probe = Work(work.context)
            probe.value(power.base)
            if not probe.goals:
                work.assume(Comparison(power.base, "!=", sp.S.Zero))
                demand(not work.cell.empty, "a denominator is always zero")
    work.require(goal)


def printed_bounds(statement: Printed) -> Both:
    """The interval of numbers that are rounded or cut to the printed digits."""
    mantissa, _, exponent = statement.digits.lower().partition("e")
    unit = sp.Integer(10) ** (int(exponent or 0) - len(mantissa.partition(".")[2]))
    size = abs(sp.Rational(statement.digits))
    term = -statement.term if statement.digits.startswith("-") else statement.term
    return Both((Comparison(term, ">=", size - unit / 2), Comparison(term, "<", size + unit)))


@lemma("Printed digits")
def digits(work: Work, goal: Printed) -> None:
    """Digits p whose last place is worth u stand for the numbers from p - u/2 up to p + u."""
    work.require(printed_bounds(goal))


@lemma("Cases")
def cases(work: Work, goal: object, number: int) -> None:
    """Under a hypothesis "A or B", a statement holds if it does under A and under B."""
    pending = list(work.context.alternatives)
    demand(0 <= number < len(pending), "there is no such disjunction")
    for member in pending.pop(number).members:
        case = work.branch(alternatives=tuple(pending))
        case.assume(member)
        case.require(goal)


@lemma("Split on a sign")
def split(work: Work, goal: object, value: Rational, signs: Signs) -> None:
    """A statement holds if it does where a quantity has given signs, and where it has the
    others."""
    for part in (signs, ~signs):
        work.branch(cell=work.cell.assume(value, part)).require(goal)


@lemma("Intermediate inequality")
def have(work: Work, goal: object, value: Rational, signs: Signs) -> None:
    """A sign that has been shown may be assumed."""
    work.show(value, signs)
    work.know(value, signs)
    work.require(goal)


@lemma("Contradiction")
def contradiction(work: Work, goal: object, polynomial: Rational) -> None:
    """Anything holds if one hypothesis fails wherever the others hold."""
    matching = [fact for fact in work.cell.facts if fact.polynomial == polynomial]
    demand(matching, "there is no such hypothesis")
    others = tuple(fact for fact in work.cell.facts if fact not in matching)
    work.branch(cell=replace(work.cell, facts=others)).show(polynomial, ~matching[0].signs)


@lemma("Slack variable")
def define(work: Work, goal: object, name: str, value: Rational) -> None:
    """A new variable may stand for a quantity, and then has its signs."""
    demand(name.startswith("epsilon#") and name[8:].isdigit(), "a slack is named epsilon#N")
    signs = work.cell.sign(value)
    slack, new = work.variable(work.context.formula(value), name)
    demand(new, f"{name} is in use")
    work.know(slack, signs)
    work.know(slack - value, Signs.ZERO)
    work.require(goal)


@lemma("Elimination")
def solve(work: Work, goal: object, variable: str, value: Rational) -> None:
    """A variable that equals a formula in the others may be replaced by it."""
    demand(variable in work.cell.names, f"there is no variable {variable}")
    index = work.cell.names.index(variable)
    demand(index not in value.variables and index not in work.cell.solved, "a circular solution")
    work.show(Rational.variable(index) - value, Signs.ZERO)
    work.branch(cell=work.cell.solve(index, value)).require(goal)


@lemma("Sum of signed terms")
def combination(work: Work, goal: Sign, multiplier: Rational, terms: list[Rational]) -> None:
    """A quantity has a sign if a positive multiple of it is a sum of terms that have that sign or
    are zero, and of a remainder that has it."""
    demand(goal.signs != Signs.NONZERO, "a sum of nonzero terms may be zero")
    work.show(multiplier, Signs.POSITIVE, "a multiplier")
    for term in terms:
        work.show(term, goal.signs | Signs.ZERO, "a term")
    work.show(
        multiplier * work.cell.current(goal.value) - total(terms), goal.signs, "the remainder"
    )


@lemma("Tangents of exp and log")
def tangents(work: Work, goal: object, variable: str) -> None:
    """exp(m) − 1 has the sign of m. Unless m = 0, exp(m) > 1 + m and exp(−m) > 1 − m.
    With m = log(x) this bounds the logarithm."""
    demand(variable in work.cell.names, f"there is no variable {variable}")
    meaning, atom = work.context.meanings[variable], work.cell[variable]
    if isinstance(meaning, sp.log):
        exponent, power = atom, work.value(meaning.args[0])
    else:
        demand(exponent_of(meaning) is not None, "not an exponential")
        exponent, power = work.value(exponent_of(meaning)), atom + int(meaning.is_Add)
    for signs in Signs.ANY:
        case = work.branch(cell=work.cell.assume(exponent, signs).assume(power - 1, signs))
        if signs.strict:
            case.know(power - 1 - exponent, Signs.POSITIVE)
            case.know(1 - power * (1 - exponent), Signs.POSITIVE)
        case.require(goal)


@lemma("Volterra's function")
def logarithms(work: Work, goal: Sign, terms: list[tuple[Rational, dict[str, int]]]) -> None:
    """g(m) = m − 1 − log m is nonnegative for m > 0. So terms c·g(m), in which c has the sign to
    be shown and m is a product of powers of the logarithms' arguments, may be taken away."""
    demand(goal.signs != Signs.NONZERO, "a sum of nonzero terms may be zero")
    rest = goal.value
    for coefficient, powers in terms:
        logs = {name: work.context.meanings.get(name) for name in powers}
        demand(all(isinstance(log, sp.log) for log in logs.values()), "not a logarithm")
        demand(all(abs(n) <= MAXIMUM_DEGREE for n in powers.values()), "a degree is too high")
        m = work.value(sp.Mul(*(work.context.meanings[n].args[0] ** powers[n] for n in powers)))
        work.show(coefficient, goal.signs | Signs.ZERO, "the coefficient of g")
        rest -= coefficient * (m - 1 - total(power * work.cell[n] for n, power in powers.items()))
    work.show(work.cell.current(rest), goal.signs, goal.role)


@lemma("Fewer hypotheses")
def forget(work: Work, goal: object, variables: list[str]) -> None:
    """What holds without some hypotheses holds with them."""
    unwanted = {index for index, name in enumerate(work.cell.names) if name in variables}
    facts = tuple(f for f in work.cell.facts if f.polynomial.variables.isdisjoint(unwanted))
    work.branch(cell=replace(work.cell, facts=facts)).require(goal)
