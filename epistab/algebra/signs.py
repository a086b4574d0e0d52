"""Sets of signs, and their arithmetic."""

from enum import Flag
from functools import cache


class Signs(Flag):
    """The signs that a quantity may take. `a in b` means that a says at least as much as b."""

    NONE = 0
    NEGATIVE = 1
    ZERO = 2
    POSITIVE = 4
    NONPOSITIVE = 3
    NONZERO = 5
    NONNEGATIVE = 6
    ANY = 7

    def __contains__(self, other: "Signs") -> bool:
        return other._value_ & self._value_ == other._value_

    def __mul__(self, other: "Signs") -> "Signs":
        return _product(self, other)

    def __add__(self, other: "Signs") -> "Signs":
        if Signs.ZERO in (self, other):
            return other if self == Signs.ZERO else self
        joined = self | other
        if Signs.NONZERO in joined:
            return Signs.ANY
        return joined if Signs.ZERO in self & other else joined & Signs.NONZERO

    def __neg__(self) -> "Signs":
        return self * Signs.NEGATIVE

    def __pow__(self, exponent: int) -> "Signs":
        if exponent % 2:
            return self
        nonzero = Signs.POSITIVE if self & Signs.NONZERO else Signs.NONE
        return nonzero | self & Signs.ZERO if exponent else Signs.POSITIVE

    @property
    def strict(self) -> bool:
        """Whether this is positive alone or negative alone."""
        return self in (Signs.POSITIVE, Signs.NEGATIVE)

    @property
    def relation(self) -> str:
        """The relation to zero that says the same."""
        return next(relation for relation, signs in RELATIONS.items() if signs == self)

    @staticmethod
    def of(number: object) -> "Signs":
        """The sign of a real number."""
        if number == 0:
            return Signs.ZERO
        return Signs.POSITIVE if number > 0 else Signs.NEGATIVE  # type: ignore[operator]


RELATIONS = {
    "<": Signs.NEGATIVE,
    "<=": Signs.NONPOSITIVE,
    "=": Signs.ZERO,
    "!=": Signs.NONZERO,
    ">=": Signs.NONNEGATIVE,
    ">": Signs.POSITIVE,
}
_UNITS = {Signs.NEGATIVE: -1, Signs.ZERO: 0, Signs.POSITIVE: 1}


@cache
def _product(first: Signs, second: Signs) -> Signs:
    return Signs(sum({Signs.of(_UNITS[a] * _UNITS[b]).value for a in first for b in second}))
