"""One equilibrium at given values, with what can be said of it rigorously."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import sympy as sp
from flint import arb
from sympy.core.function import AppliedUndef

from epistab.algebra.intervals import (
    Interval,
    Undefined,
    constant_sign,
    enclose,
    interval_sign,
    precision,
    to_interval,
)
from epistab.errors import ComputationError
from epistab.model.model import Model
from epistab.model.system import Reading
from epistab.symbolic.kinks import KINKS, sides
from epistab.symbolic.masses import with_masses
from epistab.symbolic.newton import Root
from epistab.symbolic.polynomials import Unsettled
from epistab.symbolic.tower import PRECISIONS, Tower


@dataclass(frozen=True, eq=False, repr=False)
class Point:
    """An equilibrium of `model`, whose `system` is the one to linearise."""

    model: Model
    evidence: Tower | Root
    _balls: dict[int, list[arb]] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"Point({', '.join(f'{name}={x:.10g}' for name, x in self.state.items())})"

    @property
    def certified(self) -> bool:
        """Whether it is proved to exist."""
        return isinstance(self.evidence, Tower) or self.evidence.box is not None

    @cached_property
    def state(self) -> dict[str, float]:
        """The coordinates in floating point."""
        if isinstance(self.evidence, Root) and not self.certified:
            return dict(zip(self.model.state_names, self.evidence.guess, strict=True))
        return dict(zip(self.model.state_names, map(float, self._accurate(60)), strict=True))

    @cached_property
    def exact(self) -> dict[str, sp.Expr]:
        """The coordinates that are known in closed form."""
        if isinstance(self.evidence, Tower):
            known = self.evidence.closed_forms
        else:
            known = dict.fromkeys(self.evidence.zeros, sp.S.Zero)
        names = self.model.state_names if self.certified else ()
        return {name: known[k] for k, name in enumerate(names) if k in known}

    def enclosure(self, bits: int) -> tuple[Interval, ...]:
        """Intervals of about this precision that hold the coordinates, in the states' order."""
        if not self.certified:
            raise ComputationError(f"{self} is not proved to exist, so it cannot be enclosed")
        balls = self._accurate(bits)
        if not all(ball.is_finite() for ball in balls):
            raise ComputationError("a coordinate of the equilibrium could not be enclosed")
        with precision(bits):
            return tuple(map(to_interval, balls))

    def sign(self, formula: Any) -> int | None:
        """The sign of a formula in the states and parameters. None if unknown or undefined."""
        if not self.certified:
            return None
        formula = at_rest(formula, self.model)
        for bits in PRECISIONS[:3]:
            sign = self._enclosed_sign(formula, bits // 2)
            if sign is not None:
                return sign
            if bits == PRECISIONS[0] and (sign := self._exact_sign(formula)) is not None:
                return sign
        return None

    def compare(self, formula: sp.Expr, other: "Point") -> int | None:
        """The sign of the formula's value here minus its value at another point of the model."""
        formula = at_rest(formula, self.model)
        for bits in (64, 512):
            with precision(bits), suppress(Undefined, ComputationError):
                sign = interval_sign(self._enclose(formula, bits) - other._enclose(formula, bits))
                if sign is not None:
                    return sign
        for first, second, side in ((self, other, 1), (other, self, -1)):
            if (value := second._substituted(formula)).is_number:
                sign = first.sign(formula - value)
                return sign and side * sign
        return None

    def _accurate(self, bits: int) -> list[arb]:
        """Balls with this many correct bits, if some working precision gives them.

        Failing that they are the narrowest: more precision can exhaust a quadrature's budget.
        """
        if bits not in self._balls:
            first, tried = max(PRECISIONS[0], 2 * bits), []
            for working in (first, 4 * first, 16 * first, PRECISIONS[0]):
                tried.append(balls := self._at(working))
                if all(ball.rel_accuracy_bits() >= bits - 8 for ball in balls):
                    break
            else:
                balls = [min(some, key=_width) for some in zip(*tried, strict=True)]
            self._balls[bits] = balls
        return self._balls[bits]

    def _at(self, bits: int) -> list[arb]:
        if isinstance(self.evidence, Root):
            return self.evidence.balls(bits)
        tower, balls = self.evidence, []
        for k, x in enumerate(tower.ring.generators[: len(self.model.states)]):
            ball = tower.value(k, bits)
            balls.append(ball if ball != 0 or tower.sign(x) != 0 else arb(0))
        return balls

    def _enclose(self, formula: sp.Expr, bits: int) -> Interval:
        values = self.model.values
        at = {p: enclose(values[p]) for p in formula.free_symbols if p in values}
        at |= dict(zip(self.model.system.readings(), self.enclosure(bits), strict=True))
        return enclose(formula, at)

    def _enclosed_sign(self, formula: sp.Expr, bits: int) -> int | None:
        with precision(bits), suppress(Undefined, ComputationError):
            return interval_sign(self._enclose(formula, bits))
        return None

    def _substituted(self, formula: sp.Expr) -> sp.Expr:
        known = {Reading(self.model.state(name)): x for name, x in self.exact.items()}
        return formula.xreplace(known | dict(self.model.values))

    def _exact_sign(self, formula: sp.Expr) -> int | None:
        divisors = (p.base for p in formula.atoms(sp.Pow) if p.exp.is_negative)
        if not all(self.sign(divisor) for divisor in divisors):
            return None
        formula = formula.replace(lambda part: isinstance(part, KINKS), self._smooth)
        parts = [p for p in formula.atoms(sp.Pow, sp.Function) if _restricted(p)]
        if isinstance(self.evidence, Tower) and formula.free_symbols <= self._symbols:
            with suppress(Unsettled, ZeroDivisionError):
                ring = self.evidence.ring
                if all(self._enclosed_sign(p, 256) is not None for p in parts):
                    top, bottom = map(self.evidence.sign, ring.quotient(formula))
                    if top is not None and bottom:
                        return top * bottom
        # A factor that is zero would hide another that is undefined.
        if not all(
            self._constant_sign(p) is not None or self._enclosed_sign(p, 256) for p in parts
        ):
            return None
        return self._constant_sign(formula)

    def _constant_sign(self, formula: sp.Expr) -> int | None:
        constant = self._substituted(formula)
        return constant_sign(constant) if constant.is_number else None

    @property
    def _symbols(self) -> set[sp.Symbol]:
        return {*self.model.system.readings(), *self.model.values}

    def _smooth(self, kink: sp.Expr) -> sp.Expr:
        """The side of a min, max or abs that holds here, if that is known."""
        first, second, lead = sides(kink)
        if (sign := self.sign(lead)) is None:
            return kink
        if sign >= 0:
            return first
        return self._smooth(second) if isinstance(second, KINKS) else second


def _width(ball: arb) -> arb:
    return ball.rad() if ball.is_finite() else arb.pos_inf()


def _restricted(part: sp.Expr) -> bool:
    """Whether the part can be undefined other than by a division."""
    return not (part.exp.is_Integer if part.is_Pow else isinstance(part, sp.exp))


def at_rest(formula: Any, model: Model) -> sp.Expr:
    """A formula in the states, read along a constant solution: in the present readings."""
    formula = model.adopt(formula) if isinstance(formula, str) else sp.S(formula)
    calls = {c: Reading(c.func) for c in formula.atoms(AppliedUndef) if c.func in model.states}
    lagged = {r: Reading(r.state) for r in formula.atoms(Reading) if r.lag != 0}
    return with_masses(formula.xreplace(calls | lagged), model)
