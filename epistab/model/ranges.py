"""The interval over which a parameter or a state ranges."""

from dataclasses import dataclass
from typing import Any

import sympy as sp

from epistab.errors import InputError
from epistab.model.printing import spell
from epistab.model.statements import Comparison


@dataclass(frozen=True)
class Range:
    """An interval with constant ends."""

    lower: sp.Expr
    upper: sp.Expr
    lower_open: bool = True
    upper_open: bool = True

    def __post_init__(self) -> None:
        if not (self.upper - self.lower).is_extended_positive:
            raise InputError(f"the range {self} is empty or one point", "put the smaller end first")

    def __contains__(self, value: Any) -> bool:
        above = value > self.lower if self.lower_open else value >= self.lower
        below = value < self.upper if self.upper_open else value <= self.upper
        try:
            return bool(above and below)
        except TypeError:
            cause = f"{spell(value)} cannot be told from an end of {self}"
            raise InputError(cause, "write the number more simply") from None

    def __str__(self) -> str:
        if self == REAL:
            return "real"
        left, right = "[("[self.lower_open], "])"[self.upper_open]
        return f"{left}{spell(self.lower)}, {spell(self.upper)}{right}"

    def conditions(self, quantity: sp.Expr) -> tuple[Comparison, ...]:
        """The inequalities that put `quantity` in this range."""
        ends = (
            Comparison(quantity, ">" if self.lower_open else ">=", self.lower),
            Comparison(quantity, "<" if self.upper_open else "<=", self.upper),
        )
        return tuple(end for end in ends if end.right.is_finite)

    def symbol(self, name: str) -> sp.Symbol:
        """A symbol whose assumptions hold throughout this range."""
        sign = next(sign for sign, span in SIGNS.items() if self.within(span))
        return sp.Symbol(name, **{sign: True})

    def within(self, other: "Range") -> bool:
        """Whether every point of this range lies in the other."""
        lower_fits = self.lower in other or (self.lower == other.lower and self.lower_open)
        upper_fits = self.upper in other or (self.upper == other.upper and self.upper_open)
        return lower_fits and upper_fits


REAL = Range(-sp.oo, sp.oo)
POSITIVE = Range(sp.S.Zero, sp.oo)
NONNEGATIVE = Range(sp.S.Zero, sp.oo, lower_open=False)
SIGNS = {
    "positive": POSITIVE,
    "negative": Range(-sp.oo, sp.S.Zero),
    "nonnegative": NONNEGATIVE,
    "nonpositive": Range(-sp.oo, sp.S.Zero, upper_open=False),
    "real": REAL,
}


def assumed_range(quantity: sp.Expr) -> Range | None:
    """The range that sympy's assumptions give a symbol or a state, if they give one."""
    return next((span for sign, span in SIGNS.items() if getattr(quantity, f"is_{sign}")), None)
