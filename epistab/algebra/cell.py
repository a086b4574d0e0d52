"""A set of points given by signs of polynomials, and the signs that are evident on it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

from epistab.algebra.rational import CAPACITY, Rational, product, sparse
from epistab.algebra.signs import Signs
from epistab.errors import ComputationError

FORMAL = range(CAPACITY - 16, CAPACITY)
"""Variables that no cell declares, so that no hypothesis or substitution can touch them."""
MAXIMUM_FACTORED = 20_000
"""The most terms in a value whose factors are looked at. FLINT cannot be interrupted."""
_remembered = lru_cache(maxsize=4096)
"""Successive steps of a proof build the same cells again."""


@dataclass(frozen=True)
class Fact:
    """A polynomial with the signs that it may take."""

    polynomial: Rational
    signs: Signs


@dataclass(frozen=True)
class Cell:
    """The points at which each variable and each fact's polynomial has one of its signs.

    A variable in `solved` has been eliminated, and equals its value there. Every operation keeps
    all the points that it should, so what is true on the result is true on them. Every rational
    function handed to a cell must have a denominator that is nonzero on it.
    """

    names: tuple[str, ...] = ()
    signs: tuple[Signs, ...] = ()
    solved: Mapping[int, Rational] = field(default_factory=dict)
    facts: tuple[Fact, ...] = ()
    empty: bool = False

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.names, self.signs, self.facts))

    @_remembered
    def declare(self, name: str) -> "Cell":
        """With one more variable, which may take any value."""
        assert name not in self.names
        if len(self.names) == FORMAL.start:
            raise ComputationError(f"the claim involves more than {FORMAL.start} quantities")
        return replace(self, names=(*self.names, name), signs=(*self.signs, Signs.ANY))

    def __getitem__(self, name: str) -> Rational:
        return self.current(Rational.variable(self.names.index(name)))

    def current(self, value: Rational) -> Rational:
        """The same function in the variables that remain."""
        for index in value.variables & self.solved.keys() if self.solved else ():
            value = value.substitute(index, self.solved[index])
        return value

    @_remembered
    def sign(self, value: Rational) -> Signs:
        """Every sign that the value may take, as far as coefficients, factors and facts show."""
        if self.empty:
            return Signs.NONE
        value = self.current(value)
        plain = self.plain_sign(value.numerator) * (
            self.plain_sign(value.denominator) & Signs.NONZERO
        )
        if plain.strict or plain == Signs.ZERO or value.size > MAXIMUM_FACTORED:
            return plain
        if any(f.signs == Signs.ZERO and not value.top % f.polynomial.top for f in self.facts):
            return Signs.ZERO
        unit, factors = self.open_factors(value)
        signs = Signs.POSITIVE
        for factor, power in factors:
            signs *= self._factor_sign(factor, power) ** power
        return plain & unit * (signs & self._recorded(_core(factors)))

    def plain_sign(self, polynomial: Rational) -> Signs:
        """The signs of a polynomial by the signs of its terms alone."""
        unsure = (
            (i, self.signs[i]) for i in polynomial.degrees if self.signs[i] is not Signs.POSITIVE
        )
        return _by_terms(polynomial, tuple(unsure))

    def open_factors(self, value: Rational) -> tuple[Signs, list[tuple[Rational, int]]]:
        """The sign of the factors that have a strict one, and the other factors with their
        powers."""
        constant, factors = value.factored
        unit, others = Signs.of(constant), []
        for factor, power in factors:
            signs = self._factor_sign(factor, power) ** power
            if signs.strict:
                unit *= signs
            else:
                others.append((factor, power))
        return unit, others

    @_remembered
    def assume(self, value: Rational, signs: Signs) -> "Cell":
        """The part of the cell on which the value has one of these signs."""
        value = self.current(value)
        known = self.sign(value)
        if known in signs:
            return self
        if not known & signs:
            return replace(self, empty=True)
        unit, factors = self.open_factors(value)
        signs = unit * (signs & known)
        if signs == Signs.ZERO:
            vanishing = (f for f, power in factors if Signs.ZERO in self._factor_sign(f, power))
            return self._record(product(vanishing), signs)
        cell = self
        if not signs & Signs.ZERO:
            for factor, _ in factors:
                cell = cell._record(factor, Signs.NONZERO)
            factors = [(factor, power) for factor, power in factors if power % 2]
            if len(factors) > 1 and cell.signs != self.signs:
                return cell.assume(value, unit * signs)
        return cell._record(_core(factors), signs) if factors and signs != Signs.NONZERO else cell

    def solve(self, index: int, value: Rational) -> "Cell":
        """Eliminate a variable. It must equal the value, which lacks it, throughout the cell."""
        try:
            solved = {i: old.substitute(index, value) for i, old in self.solved.items()}
        except ZeroDivisionError:
            return replace(self, empty=True)
        own = Fact(Rational.variable(index), self.signs[index])
        return replace(self, solved=solved | {index: value})._rebuilt((own, *self.facts))

    def _factor_sign(self, factor: Rational, power: int) -> Signs:
        signs = self.plain_sign(factor) & self._recorded(factor)
        return signs & Signs.NONZERO if power < 0 else signs

    def _recorded(self, polynomial: Rational) -> Signs:
        """The signs that single facts give it."""
        signs = Signs.ANY
        for fact in self.facts:
            signs &= _implied(fact, polynomial)
        return signs

    def _record(self, polynomial: Rational, signs: Signs) -> "Cell":
        """Note the signs of a product of factors. News about a variable may simplify the rest."""
        if self.empty or not polynomial.variables.isdisjoint(self.solved):
            return self.assume(polynomial, signs)
        signs &= self._recorded(polynomial) & self.plain_sign(polynomial)
        if not signs:
            return replace(self, empty=True)
        if self.plain_sign(polynomial) in signs:
            return self
        powers = sparse(polynomial.top.monomial(0))
        if len(polynomial.top) == 1 and list(powers.values()) == [1]:
            (index,) = powers
            if signs == Signs.ZERO:
                return self.solve(index, Rational(0))
            narrowed = (*self.signs[:index], signs, *self.signs[index + 1 :])
            return replace(self, signs=narrowed)._rebuilt(self.facts, index)
        new = Fact(polynomial, signs)
        others = [f for f in self.facts if _implied(new, f.polynomial) not in f.signs]
        divided = [
            fact
            for fact in others
            if (signs.strict or (signs == Signs.NONZERO and fact.signs == Signs.ZERO))
            and any(factor == polynomial for factor, _ in fact.polynomial.factored[1])
        ]
        cell = replace(self, facts=(*(f for f in others if f not in divided), new))
        for fact in divided:
            cell = cell.assume(fact.polynomial, fact.signs)
        if list(polynomial.degrees.values()) == [1]:
            variable = Rational.variable(*polynomial.degrees)
            return cell._record(variable, _implied(new, variable))
        return cell

    def _rebuilt(self, facts: tuple[Fact, ...], changed: int | None = None) -> "Cell":
        """With the facts that a change of variables touches assumed afresh, the simplest first."""
        touched = self.solved.keys() if changed is None else {changed}
        kept = tuple(fact for fact in facts if fact.polynomial.variables.isdisjoint(touched))
        cell = replace(self, facts=kept)
        for fact in sorted((f for f in facts if f not in kept), key=lambda f: f.polynomial.size):
            cell = cell.assume(fact.polynomial, fact.signs)
        return cell


def _implied(fact: Fact, polynomial: Rational) -> Signs:
    """What a fact says of its own polynomial, or of another linear one in the same one variable."""
    if fact.polynomial == polynomial:
        return fact.signs
    if fact.polynomial.degrees != polynomial.degrees or list(polynomial.degrees.values()) != [1]:
        return Signs.ANY
    scale = polynomial.top.leading_coefficient() / fact.polynomial.top.leading_coefficient()
    return Signs.of(scale) * fact.signs + Signs.of((polynomial - scale * fact.polynomial).constant)


def _core(factors: list[tuple[Rational, int]]) -> Rational:
    """The simplest polynomial that has the signs of the factors' product."""
    return product(f ** (2 - power % 2) for f, power in factors if power > 0 or power % 2)


@lru_cache(maxsize=16384)
def _by_terms(polynomial: Rational, unsure: tuple[tuple[int, Signs], ...]) -> Signs:
    """The signs of a sum of terms, in which the variables not listed are positive."""
    signs = Signs.ZERO
    for powers, part in polynomial.collect(index for index, _ in unsure).items():
        coefficients = part.top.coeffs()
        term = Signs.of(min(coefficients)) + Signs.of(max(coefficients))
        for (_, own), power in zip(unsure, powers, strict=True):
            term *= own**power
        signs += term
    return signs
