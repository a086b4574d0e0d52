"""Distributions of delays, and the weights that they put on the past."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import sympy as sp

from epistab.errors import InputError
from epistab.model.printing import spell
from epistab.model.statements import Comparison
from epistab.model.symbols import exact, signed

AGE = sp.Dummy("u", nonnegative=True)
"""How long ago: the variable of every weight."""

SIGNATURES = {"uniform": "a, b", "gamma": "shape, mean", "point": "tau", "any": "a, b"}


@dataclass(frozen=True)
class Kernel:
    """A probability measure on delays. `any` stands for every such measure on its interval."""

    kind: Literal["uniform", "gamma", "point", "any"]
    arguments: tuple[sp.Expr, ...]

    def __str__(self) -> str:
        return f"{self.kind}({', '.join(map(spell, self.arguments))})"

    @classmethod
    def uniform(cls, a: Any, b: Any) -> "Kernel":
        """Constant density on [a, b]."""
        return cls("uniform", (exact(a), exact(b)))

    @classmethod
    def gamma(cls, shape: Any, mean: Any) -> "Kernel":
        """The gamma density with this shape and mean."""
        return cls("gamma", (exact(shape), exact(mean)))

    @classmethod
    def point(cls, tau: Any) -> "Kernel":
        """All mass at one delay."""
        return cls("point", (exact(tau),))

    @classmethod
    def any(cls, a: Any, b: Any) -> "Kernel":
        """Every probability measure on [a, b] in claims; uniform in numerical work."""
        return cls("any", (exact(a), exact(b)))

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        """The shortest and the longest delay."""
        if self.kind == "gamma":
            return sp.S.Zero, sp.oo
        return self.arguments[0], self.arguments[-1]

    @property
    def mean(self) -> sp.Expr:
        """The mean delay, with `any` taken as uniform."""
        return self.arguments[1] if self.kind == "gamma" else sum(self.support) / 2

    @property
    def constraints(self) -> tuple[Comparison, ...]:
        """What the arguments must meet for the kernel to exist."""
        if self.kind == "gamma":
            return tuple(Comparison(argument, ">", sp.S.Zero) for argument in self.arguments)
        lower, upper = self.support
        order = Comparison(lower, "<" if self.kind == "uniform" else "<=", upper)
        return Comparison(lower, ">=", sp.S.Zero), order

    def density(self, age: sp.Expr) -> sp.Expr:
        """The density on the support, for a uniform or gamma kernel."""
        if self.kind == "gamma":
            shape, mean = self.arguments
            rate = shape / mean
            return rate**shape * age ** (shape - 1) * sp.exp(-rate * age) / sp.gamma(shape)
        lower, upper = self.support
        if upper == sp.oo:
            raise InputError(
                f"{self} has no uniform density", "set the kernel, for example to gamma(2, 1)"
            )
        return 1 / (upper - lower)

    def xreplace(self, substitution: Mapping[sp.Expr, sp.Expr]) -> "Kernel":
        """The kernel with the substitution made in its arguments."""
        return Kernel(self.kind, tuple(sp.S(a.xreplace(substitution)) for a in self.arguments))


@dataclass(frozen=True)
class Weight:
    """The measure `factor(AGE) * kernel(d AGE)` on [lower, upper].

    With no kernel it is the written-out density `factor`. A kernel here is never a point mass,
    which is a discrete delay, and [lower, upper] is its support.
    """

    factor: sp.Expr
    lower: sp.Expr
    upper: sp.Expr
    kernel: Kernel | None = None
    name: str = ""

    @property
    def density(self) -> sp.Expr:
        """The density in `AGE`, with `any` taken as uniform."""
        return self.factor * self.kernel.density(AGE) if self.kernel else self.factor

    @cached_property
    def mass(self) -> sp.Expr:
        """The integral of the weight."""
        return self.transform(sp.S.Zero)

    def integral(self, integrand: sp.Expr) -> sp.Expr:
        """The unevaluated integral of a function of `AGE` against this weight."""
        kernel = sp.Function(self.name)(AGE) if self.kernel else 1
        return sp.Integral(kernel * self.factor * integrand, (AGE, self.lower, self.upper))

    def transform(self, z: sp.Expr) -> sp.Expr:
        """The integral of exp(-z AGE): a closed form where there is one, else unevaluated.

        The closed form may have a removable singularity in `z`. It has none in the parameters:
        a mass whose formula could divide by zero stays unevaluated.
        """
        if self.kernel and self.factor == 1 and z == 0:
            return sp.S.One
        unevaluated = self.integral(sp.exp(-z * AGE))
        if self.kernel and self.kernel.kind == "any":
            return unevaluated
        terms = exponential_terms(self.factor)
        if terms is None:
            return unevaluated
        total = sp.S.Zero
        for coefficient, power, rate in terms:
            moment = self._moment(power, rate + z, bool(z.free_symbols), rate)
            if moment is None:
                return unevaluated
            total += coefficient * moment
        return total

    def _moment(self, power: sp.Expr, s: sp.Expr, generic: bool, rate: sp.Expr) -> sp.Expr | None:
        """The integral of AGE**power * exp(-s AGE), where s is `rate` plus the variable."""
        if self.kernel and self.kernel.kind == "gamma":
            shape, mean = self.kernel.arguments
            if not (signed(rate).is_nonnegative and signed(power).is_nonnegative):
                return None
            return (
                sp.rf(shape, power)
                * (mean / shape) ** power
                * (1 + s * mean / shape) ** (-shape - power)
            )
        scale = 1 / (self.upper - self.lower) if self.kernel else 1
        if self.upper == sp.oo:
            if not (signed(rate).is_positive and signed(power + 1).is_positive):
                return None
            if self.lower == 0:
                return sp.gamma(power + 1) / s ** (power + 1)
        if not (power.is_Integer and power >= 0):
            return None
        if s == 0:
            return scale * (self.upper ** (power + 1) - self.lower ** (power + 1)) / (power + 1)
        if not (generic or signed(s).is_nonzero):
            return None

        def tail(age: sp.Expr) -> sp.Expr:
            series = sum(
                sp.ff(power, k) * age ** (power - k) / s ** (k + 1) for k in range(power + 1)
            )
            return sp.S.Zero if age == sp.oo else sp.exp(-s * age) * series

        return scale * (tail(self.lower) - tail(self.upper))


def exponential_terms(density: sp.Expr) -> list[tuple[sp.Expr, sp.Expr, sp.Expr]] | None:
    """The density as a sum of c * AGE**p * exp(-a AGE), given as (c, p, a), if it is one."""
    terms = []
    for term in sp.Add.make_args(sp.expand(density, power_base=True, power_exp=False)):
        coefficient, power, rate = sp.S.One, sp.S.Zero, sp.S.Zero
        for factor in sp.Mul.make_args(term):
            base, exponent = factor.as_base_exp()
            if not factor.has(AGE):
                coefficient *= factor
            elif base == AGE and not exponent.has(AGE):
                power += exponent
            elif base == sp.E and not exponent.diff(AGE).has(AGE):
                coefficient *= sp.exp(exponent.subs(AGE, 0))
                rate -= exponent.diff(AGE)
            else:
                return None
        terms.append((coefficient, power, rate))
    return terms
