"""Tactics for characteristic functions and the place of their roots."""

from collections.abc import Iterator
from functools import partial
from itertools import zip_longest

from epistab.algebra.linear import determinant
from epistab.algebra.rational import Rational, total
from epistab.algebra.signs import Signs
from epistab.model.statements import Characteristic
from epistab.proof.checker.certificate import Step
from epistab.proof.checker.goals import Goal
from epistab.proof.checker.local import (
    AXIS,
    EIGENVALUE,
    FREQUENCY,
    Spectrum,
    characteristic_function,
    factors_of,
    on_axis,
    rational_transforms,
)
from epistab.proof.checker.premises import subjects
from epistab.proof.checker.work import Work
from epistab.proof.tactics.parametrisation import parametrised
from epistab.proof.tactics.search import Attempt, Search, Stuck, tactic_for


def by_linearisation(search: Search, goal: Goal) -> Step:
    """Parametrise the equilibrium first, so that the determinant factors as far as it can."""
    return parametrised(search, goal, partial(search.by, lemma="linearisation"))


@tactic_for.register
def prove_spectrum(spectrum: Spectrum, search: Search, goal: Goal) -> Step:
    """Block by block and factor by factor."""
    attempts = _stable if spectrum.stable else _unstable

    def settle(goal: Goal) -> Step:
        return search.first(attempts(search, goal), "no factor has an unstable root")

    unsolved = any(fact.signs == Signs.ZERO for fact in goal.context.cell.facts)
    return parametrised(search, goal, settle) if unsolved else settle(goal)


def _is_irreducible(spectrum: Spectrum, factors: list[Spectrum]) -> bool:
    return len(spectrum.matrix) == len(factors) == 1 and spectrum.matrix[0][0].denominator == 1


def _stable(search: Search, goal: Goal) -> Iterator[Attempt]:
    spectrum, work, by = goal.statement, Work(goal.context), partial(partial, search.by, goal)
    if len(spectrum.matrix) > 1 and _looks_cooperative(spectrum, work):
        yield by("metzler")
    if not _is_irreducible(spectrum, factors_of(spectrum, work)):
        yield by("factorisation")
        return
    _, delayed = spectrum.parts(work)
    if not delayed:
        yield by("hurwitz")
        return
    even = [Rational(1)] * len(delayed)
    at_zero = [spectrum.at_zero(delayed[key]) for key in sorted(delayed)]
    if len(delayed) > 1 and all(work.cell.sign(q).strict for q in at_zero):
        yield by(
            "rouche", weights=[q if work.cell.sign(q) == Signs.POSITIVE else -q for q in at_zero]
        )
    yield by("rouche", each=partial(_on_the_axis, search, spectrum), weights=even)
    if len(delayed) > 1:
        for zero in _vanishing(work, at_zero)[:1]:
            yield by("split", value=zero, signs=Signs.ZERO)
    else:
        yield by("hayes")
        yield by("short_delay")
    if rational_transforms(spectrum):
        yield by("linear_chain")


def _on_the_axis(search: Search, spectrum: Spectrum, goal: Goal) -> Step:
    """|P|² − |Q|² = |P + Q|² − 2 Re (P + Q)Q̄, and the last term alone often has a sign."""
    work = Work(goal.context)
    if getattr(goal.statement, "role", "") != AXIS or len((parts := spectrum.parts(work))[1]) > 1:
        return search.prove(goal)
    plain, (delayed,) = parts[0], parts[1].values()
    summed = [
        p + q
        for p, q in zip_longest(plain, delayed.coefficients(EIGENVALUE), fillvalue=Rational(0))
    ]
    square = work.variable(FREQUENCY**2)[0]
    real, imaginary = on_axis(summed, square)
    terms = [real**2, square * imaginary**2]
    remainder = work.cell.current(goal.statement.value) - total(terms)
    if work.cell.sign(remainder) == Signs.POSITIVE:
        return search.by(goal, "combination", multiplier=Rational(1), terms=terms)
    return search.prove(goal)


def _vanishing(work: Work, values: list[Rational]) -> list[Rational]:
    return [value for value in values if value and Signs.ZERO in work.cell.sign(value)]


def _looks_cooperative(spectrum: Spectrum, work: Work) -> bool:
    couplings = (
        coefficient
        for i, row in enumerate(spectrum.matrix)
        for j, entry in enumerate(row)
        for powers, coefficient in work.cell.current(entry).collect(spectrum.transforms).items()
        if i != j or any(powers)
    )
    signs = (Signs.ANY if EIGENVALUE in c.variables else work.cell.sign(c) for c in couplings)
    return all(sign in Signs.NONPOSITIVE for sign in signs)


def _unstable(search: Search, goal: Goal) -> Iterator[Attempt]:
    spectrum, work, by = goal.statement, Work(goal.context), partial(partial, search.by, goal)
    factors = factors_of(spectrum, work)
    if not _is_irreducible(spectrum, factors):
        constants = [spectrum.at_zero(determinant(factor.matrix)) for factor in factors]
        order = sorted(
            range(len(factors)), key=lambda k: work.cell.sign(constants[k]) == Signs.POSITIVE
        )
        yield from (by("unstable_factor", number=number) for number in order)
        for constant in [c for c in constants if Signs.NONZERO in work.cell.sign(c)][:1]:
            yield by("split", value=constant, signs=Signs.NEGATIVE)
        return
    yield by("positive_root")
    plain, delayed = spectrum.parts(work)
    if delayed and rational_transforms(spectrum):
        yield by("linear_chain")
    degree = 0 if delayed else len(plain) - 1
    yield from (
        by("not_hurwitz", test=test) for test in (*range(1, degree), *range(-2, -degree, -1))
    )


@tactic_for.register
def prove_characteristic(claimed: Characteristic, search: Search, goal: Goal) -> Step:
    """The constant factor is the ratio of the formula to the determinant."""

    def with_ratio(goal: Goal) -> Step:
        work = Work(goal.context)
        work.bind(subjects(claimed))
        function, printed = characteristic_function(work, claimed), work.value(claimed.formula)
        ratio = work.context.formula(printed / work.cell.current(function))
        return search.by(
            goal,
            "determinant_identity",
            factor=1 + 0 * ratio if ratio.has(claimed.variable) else ratio,
        )

    try:
        return parametrised(search, goal, with_ratio)
    except Stuck as stuck:
        raise Stuck(f"the formula is not the determinant: {stuck.reason}", stuck.final) from None
