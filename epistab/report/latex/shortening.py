"""Short forms of rational functions, as products and sums of quantities that a reader knows.

Every step is an identity of rational functions, in FLINT: a short form equals the long one
wherever the eliminations of the proof's cell hold.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import sympy as sp
from flint import fmpq

from epistab.algebra.rational import CAPACITY, Rational, product, total
from epistab.errors import ComputationError
from epistab.proof.checker.goals import Context
from epistab.report.latex.abbreviations import size

MOST_TERMS = 90
"""A polynomial with more is not written out."""
_BEAM, _DEPTH = 3, 5


class TooLong(ComputationError):
    """A formula that nobody would read."""


@dataclass(frozen=True)
class _Product:
    """scale * named * the product of polynomials to `powers`."""

    scale: fmpq
    named: tuple[tuple[sp.Expr, int], ...]
    powers: Mapping[Rational, int]


class Shortener:
    """Writes quantities in terms of the `known` ones, given as (short form, meaning).

    Anything that is not a rational function becomes a variable. With a context, its variables come
    first, and those that it has eliminated may return.
    """

    def __init__(
        self,
        known: Iterable[tuple[sp.Expr, sp.Expr]],
        context: Context | None = None,
        plain: Callable[[sp.Expr], sp.Expr] = lambda meaning: meaning,
        penalties: Mapping[sp.Expr, float] | None = None,
    ) -> None:
        self._known, self._penalties = list(known), penalties or {}
        self._atoms: list[sp.Expr] = []
        self._shifted: list[int] = []
        self._solved: dict[int, Rational] = {}
        self._written: dict[Rational, sp.Expr] = {}
        self._products: dict[Rational, _Product] = {}
        self._costs: dict[Rational, float] = {}
        self._fixed = dict(context.fixed) if context else {}
        for index, name in enumerate(context.cell.names if context else ()):
            assert context
            meaning = context.meanings[name]
            if "#" not in name and meaning.is_Add and -1 in meaning.args:  # exp(m) - 1
                meaning = next(term for term in meaning.args if term != -1)
                self._shifted.append(index)
            self._atoms.append(plain(sp.Symbol(name) if name.startswith("epsilon#") else meaning))
        self._cell = context.cell if context else None
        for index, value in self._cell.solved.items() if self._cell else ():
            self._solved[index] = self._unshifted(value) + int(index in self._shifted)

    def of_value(self, value: Rational) -> sp.Expr:
        """A rational function of the cell's variables."""
        assert self._cell
        value = self._cell.current(value)
        if value.size > 6 * MOST_TERMS:
            raise TooLong(f"{value.size} terms")
        return self.write(self._unshifted(value))

    def equals(self, value: Rational, formula: sp.Expr) -> bool:
        """Whether a rational function of the cell's variables is this formula."""
        assert self._cell
        return self._unshifted(self._cell.current(value)) == self.value(formula)

    def of_formula(self, formula: sp.Expr) -> sp.Expr:
        """A formula in the document's symbols."""
        return self.write(self.value(formula))

    def value(self, formula: sp.Expr) -> Rational:
        """The formula as a rational function of the variables that remain."""
        return self._value(sp.S(formula.xreplace(self._fixed)) if self._fixed else formula)

    def write(self, value: Rational) -> sp.Expr:
        """The shortest form found."""
        if value not in self._written:
            best = self._best(value)
            if any(len(factor.top) > MOST_TERMS for factor in best.powers):
                raise TooLong(f"{value.size} terms")
            parts = [*best.named, *((self._polynomial(f), n) for f, n in best.powers.items())]
            self._written[value] = _signed(_number(best.scale), parts)
        return self._written[value]

    def _unshifted(self, value: Rational) -> Rational:
        for index in self._shifted:
            value = value.substitute(index, Rational.variable(index) - 1)
        return value

    def _value(self, x: sp.Expr) -> Rational:
        if x.is_Rational:
            return Rational(fmpq(x.p, x.q))
        if x.is_Add or x.is_Mul:
            value = (total if x.is_Add else product)(map(self._value, x.args))
            if value.size > 20 * MOST_TERMS:
                raise TooLong(f"{value.size} terms")
            return value
        base, exponent = x.as_base_exp()
        if x.is_Pow and exponent.is_Integer:
            if abs(exponent) > 12 and base.is_Add:
                return self._variable(x)
            return self._value(base) ** int(exponent)
        multiple, rest = exponent.as_coeff_Mul(rational=True)
        if multiple.p != 1:
            return self._variable(base ** (rest / multiple.q)) ** int(multiple.p)
        return self._variable(x)

    def _variable(self, atom: sp.Expr) -> Rational:
        if atom not in self._atoms:
            if len(self._atoms) == CAPACITY:
                raise TooLong("too many quantities")
            self._atoms.append(atom)
        index = self._atoms.index(atom)
        return self._solved[index] if index in self._solved else Rational.variable(index)

    @cached_property
    def _offers(self) -> dict[Rational, list[tuple[sp.Expr, _Product]]]:
        """The known quantities, factored, under each of their factors."""
        offers: dict[Rational, list[tuple[sp.Expr, _Product]]] = {}
        eliminated = [(self._atoms[index],) * 2 for index in self._solved]
        for short, meaning in dict.fromkeys([*eliminated, *self._known]):
            try:
                value = self.value(meaning)
            except (ComputationError, ZeroDivisionError):
                continue
            if value.variables and value.size <= MOST_TERMS:
                scale, factors = value.factored
                for factor, _ in factors:
                    offers.setdefault(factor, []).append(
                        (short, _Product(scale, (), dict(factors)))
                    )
        return offers

    def _best(self, value: Rational) -> _Product:
        """A beam search over products of known quantities."""
        if value in self._products:
            return self._products[value]
        scale, factors = value.factored
        best = _Product(scale, (), dict(factors))
        least, beam = self._cost(best), [best]
        for _ in range(_DEPTH):
            steps = {frozenset(s.named): s for old in beam for s in self._steps(old)}
            ranked = sorted(((self._cost(s), s) for s in steps.values()), key=lambda pair: pair[0])
            beam = [step for cost, step in ranked[:_BEAM] if cost < least + 3]
            if ranked and ranked[0][0] < least:
                least, best = ranked[0]
        self._products[value] = best
        return best

    def _steps(self, old: _Product) -> Iterator[_Product]:
        for factor, power in old.powers.items():
            for short, offer in self._offers.get(factor, ()):
                side = 1 if power * offer.powers[factor] > 0 else -1
                named, powers = dict(old.named), dict(old.powers)
                named[short] = named.get(short, 0) + side
                for part, n in offer.powers.items():
                    powers[part] = powers.get(part, 0) - side * n
                kept = tuple((x, n) for x, n in named.items() if n)
                left = {part: n for part, n in powers.items() if n}
                yield _Product(old.scale / offer.scale**side, kept, left)

    def _cost(self, candidate: _Product) -> float:
        scale = candidate.scale
        return (
            (abs(scale) != 1) * len(str(abs(scale.p) * scale.q)) / 2
            + sum(self._weight(x) + 0.1 * (n != 1) for x, n in candidate.named)
            + sum(self._penalties.get(x, 0) for x, n in candidate.named if n < 0)
            + sum(self._length(part) + 0.1 * (n != 1) for part, n in candidate.powers.items())
        )

    def _weight(self, atom: sp.Expr) -> float:
        return size(atom) + self._penalties.get(atom, 0)

    def _length(self, polynomial: Rational) -> float:
        if polynomial not in self._costs:
            count = len(polynomial.top)
            self._costs[polynomial] = (
                5.0 * count
                if count > 12
                else 0.4 * count * (count > 1)
                + sum(self._weight(self._atoms[i]) for p, _ in polynomial.terms() for i in p)
            )
        return self._costs[polynomial]

    def _polynomial(self, polynomial: Rational) -> sp.Expr:
        """An irreducible polynomial, grouped by the variable that makes it shortest."""
        if len(polynomial.top) == 1:
            (index,) = polynomial.variables
            return self._atoms[index]
        splits = []
        for index in sorted(polynomial.variables):
            for origin in (0, 1)[: 1 + (index in self._shifted)]:
                without = polynomial.at({index: fmpq(origin)})
                if without:
                    splits.append((without, polynomial - without))
        parts = min(splits, key=lambda pair: sum(self._cost(self._best(p)) for p in pair))
        if max(len(part.top) for part in parts) >= len(polynomial.top):
            parts = min(splits, key=lambda pair: max(len(part.top) for part in pair))
        return _gathered(sp.Add(*map(self.write, parts)))


def _gathered(formula: sp.Expr) -> sp.Expr:
    """With the factors that all terms share taken out."""
    first, *others = (set(sp.Mul.make_args(term)) for term in sp.Add.make_args(formula))
    common = sp.Mul(*(f for f in first.intersection(*others) if not f.is_Number))
    return common * sp.Add(*(term / common for term in formula.args)) if others else formula


def _number(value: fmpq) -> sp.Expr:
    return sp.Rational(int(value.p), int(value.q))


def _signed(scale: sp.Expr, parts: list[tuple[sp.Expr, int]]) -> sp.Expr:
    """The product, with a minus sign taken into a difference: a(1 - x) for -a(x - 1)."""
    parts = [(factor, power) for part, power in parts for factor in sp.Mul.make_args(part)]
    for k, (part, power) in enumerate(parts):
        negative = [term.as_coeff_Mul()[0] < 0 for term in sp.Add.make_args(part)]
        if part.is_Add and power % 2 and any(negative) and (scale < 0 or all(negative)):
            scale, parts[k] = -scale, (-part, power)
    return sp.Mul(scale, *(part**power for part, power in parts))
