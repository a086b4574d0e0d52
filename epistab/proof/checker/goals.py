"""A goal is a statement to be shown in a context: everything known at that point of a proof."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from epistab.algebra.cell import Cell
from epistab.algebra.rational import Rational
from epistab.algebra.signs import Signs
from epistab.errors import ComputationError
from epistab.model.claim import Claim
from epistab.model.equilibrium import Equilibrium
from epistab.model.model import Model
from epistab.model.statements import Comparison, Either, Statement


class Rejected(ComputationError):
    """A step does not follow: a lemma's hypothesis fails, or a formula is beyond the checker."""


def demand(condition: object, otherwise: str) -> None:
    """Reject the step unless the condition holds."""
    if not condition:
        raise Rejected(otherwise)


@dataclass(frozen=True)
class Solutions:
    """What has been shown of the admissible solutions, and of their limit sets.

    `positive`: they are unique and stay in the ranges, off zero, for as long as they are bounded.
    `populations` are sums of states that stay away from zero from the start.
    `stored` states are integrals of the past. `bounded` and `persistent` name the states that
    stay bounded, and away from zero; if `uniform`, the eventual bounds are the same for all.

    The limit sets consist of bounded solutions that are defined for all time. They are `regular`
    once the rates are known to be continuous on them. `limit` holds on them at every time, and
    the formulas `vanishing` are zero at every time and almost every age. If `special`, these
    hold only for a side argument, which must stand for any compact invariant set on which the
    facts so far hold. It can use no lemma that rests on the solutions being admissible.
    """

    positive: bool = False
    populations: tuple[Comparison, ...] = ()
    stored: frozenset[str] = frozenset()
    conserved: tuple[Comparison, ...] = ()
    bounded: frozenset[str] = frozenset()
    persistent: frozenset[str] = frozenset()
    uniform: bool = True
    regular: bool = False
    limit: tuple[Statement, ...] = ()
    vanishing: tuple[sp.Expr, ...] = ()
    special: bool = False


@dataclass(frozen=True)
class Context:
    """The hypotheses in force.

    `model` has the claim's `fixed` parameters and kernels put in. `cell` holds the relations
    between the quantities met so far, and `meanings` the formula behind each of its variables.
    `alternatives` are disjunctions not yet split. `always` holds of the states at every time.
    """

    claim: Claim
    model: Model
    fixed: Mapping[sp.Symbol, sp.Expr]
    always: tuple[Statement, ...]
    cell: Cell = Cell()
    meanings: Mapping[str, sp.Expr] = field(default_factory=dict)
    alternatives: tuple[Either, ...] = ()
    equilibria: Mapping[str, Equilibrium] = field(default_factory=dict)
    lags: frozenset[sp.Expr] = frozenset()
    solutions: Solutions = Solutions()

    def formula(self, value: Rational) -> sp.Expr:
        """What a rational function of the cell's variables means, factored."""
        constant, factors = self.cell.current(value).factored
        powers = (self._polynomial(factor) ** power for factor, power in factors)
        return sp.Mul(sp.Rational(int(constant.p), int(constant.q)), *powers)

    def _polynomial(self, polynomial: Rational) -> sp.Expr:
        meanings = [self.meanings[name] for name in self.cell.names]
        return sp.Add(*(
            sp.Mul(int(coefficient), *(meanings[i] ** power for i, power in powers.items()))
            for powers, coefficient in polynomial.terms()
        ))  # fmt: skip


@dataclass(frozen=True)
class Sign:
    """The value has one of these signs. `role` tells a reader what the value is."""

    value: Rational
    signs: Signs
    role: str = ""


@dataclass(frozen=True)
class StaysInRange:
    """The lemma `positivity` applies."""


IMPOSSIBLE = Sign(Rational(0), Signs.POSITIVE, "the hypotheses contradict each other")


@dataclass(frozen=True)
class Goal:
    """A statement of a claim, a `Sign`, or one of the lemmas' own intermediate statements."""

    context: Context
    statement: Any

    @property
    def evident(self) -> bool:
        """Whether it needs no proof."""
        cell, wanted = self.context.cell, self.statement
        return cell.empty or (isinstance(wanted, Sign) and cell.sign(wanted.value) in wanted.signs)
