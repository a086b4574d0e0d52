"""Splits the zeros of a polynomial system into disjoint triangular branches.

The method is elimination by pseudo-division with case splits on factors and leading
coefficients (D. Wang, Elimination Methods, 2001). Every step is an equivalence on the region
where the generators have their stated signs, so no zero there is lost or gained.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from epistab.symbolic.polynomials import (
    MAXIMUM_DEGREE,
    Polynomial,
    Unsettled,
    degree,
    divide,
    split,
    variables,
)

Polynomials = Sequence[Polynomial]
_BUDGET = 60_000
_MAXIMUM_TERMS = 1200
_MAXIMUM_VARIABLES = 25


@dataclass(frozen=True)
class Step:
    """`variable` is a root of `polynomial` at which nothing in `nonzero` vanishes."""

    variable: int
    polynomial: Polynomial
    nonzero: Polynomials


@dataclass(frozen=True)
class Branch:
    """Where `equations` vanish and `nonzero` do not, the steps give their variables in turn.

    The equations and conditions hold none of the steps' variables, and imply that no step's
    leading coefficient vanishes.
    """

    equations: Polynomials
    nonzero: Polynomials
    steps: tuple[Step, ...]


@dataclass
class Elimination:
    """Removes the `removable` generators, within a budget that does not depend on the clock.

    `vanishes` decides a polynomial free of `unknowns`. `positive` is part of `nonnegative`.
    """

    unknowns: set[int]
    removable: set[int]
    nonnegative: set[int]
    positive: set[int]
    vanishes: Callable[[Polynomial], bool]
    last: frozenset[int] = frozenset()
    spent: int = 0
    _factored: dict[str, list[Polynomial]] = field(default_factory=dict)
    """Most equations pass unchanged from a branch to its cases."""

    def branches(self, equations: Polynomials, nonzero: Polynomials) -> Iterator[Branch]:
        """The branches, which partition the zeros. Raises `Unsettled` past the budget."""
        waiting = [(Branch(equations, [], ()), nonzero, -1)]
        while waiting:
            branch, fresh, main = waiting.pop()
            conditions = self._conditions(branch.nonzero, fresh)
            choices = None if conditions is None else self._choices(branch.equations, conditions)
            if conditions is None or choices is None:
                continue
            several = min((c for c in choices if len(c) > 1), key=_size, default=[])
            rest = [_product(choice) for choice in choices if choice is not several]
            for k, factor in enumerate(several):
                case = Branch([factor, *rest], conditions, branch.steps)
                waiting.append((case, several[:k], main))
            if not several:
                branch = Branch(rest, conditions, branch.steps)
                if any(variables(p) & self.removable for p in rest):
                    waiting += self._eliminate(branch, main)
                else:
                    yield branch

    def _eliminate(self, branch: Branch, main: int) -> list[tuple[Branch, Polynomials, int]]:
        """The cases in which one pivot's leading coefficient vanishes, and does not."""
        pivot, k = self._pivot(branch, main)
        others = [p for p in branch.equations if p is not pivot]
        leading, tail = split(pivot, k)
        reduced = [divide(p, pivot, k)[1] for p in others]
        if any(degree(p, k) > 0 for p in reduced):
            regular = Branch([pivot, *reduced], branch.nonzero, branch.steps), [leading], k
        else:
            kept = [p for p in branch.nonzero if degree(p, k) == 0]
            moved = [divide(p, pivot, k)[1] for p in branch.nonzero if degree(p, k) > 0]
            step = Step(k, pivot, [p for p in moved if degree(p, k) > 0])
            fresh = [leading, *(p for p in moved if degree(p, k) <= 0)]
            regular = Branch(reduced, kept, (step, *branch.steps)), fresh, -1
        if leading.is_constant():
            return [regular]
        return [(Branch([leading, tail, *others], branch.nonzero, branch.steps), [], main), regular]

    def _pivot(self, branch: Branch, main: int) -> tuple[Polynomial, int]:
        """The cheapest equation and variable. A variable once begun is finished first."""
        options = [(p, k) for p in branch.equations for k in sorted(variables(p) & self.removable)]
        options = [option for option in options if option[1] == main] or options

        def cost(option: tuple[Polynomial, int]) -> tuple[int, ...]:
            p, k = option
            leading, held = split(p, k)[0], len(variables(p) & self.unknowns)
            varying = len(variables(leading) & self.unknowns)
            return degree(p, k), held > 1, k in self.last, varying, held, len(leading), len(p), -k

        return min(options, key=cost)

    def _conditions(self, known: Polynomials, fresh: Polynomials) -> list[Polynomial] | None:
        """The irreducible factors that may not vanish, or None if one must."""
        conditions = list(known)
        for p in fresh:
            factors = self._factors(p)
            if factors is None:
                return None
            conditions += [factor for factor in factors if factor not in conditions]
        return conditions

    def _choices(self, equations: Polynomials, nonzero: Polynomials) -> list[Polynomials] | None:
        """For each equation the factors that can vanish, or None if some equation has none."""
        alone = {k for p in nonzero if len(p) == 1 for k in variables(p)}
        positive = self.positive | (alone & self.nonnegative)
        choices: list[Polynomials] = []
        waiting = list(equations)
        for p in waiting:
            factors = self._factors(p)
            if factors is None:
                continue
            factors = [f for f in factors if f not in nonzero and not self._definite(f, positive)]
            if not factors:
                return None
            if len(factors) == 1 and len(factors[0]) > 1 and self._one_signed(factors[0]):
                waiting += [p.context().term(exp_vec=powers) for powers in factors[0].monoms()]
            elif factors not in choices:
                choices.append(factors)
        return choices

    def _factors(self, p: Polynomial) -> list[Polynomial] | None:
        """The irreducible factors that hold unknowns, or None if the polynomial is zero."""
        self.spent += len(p) + 4
        large = len(p) > _MAXIMUM_TERMS or (len(p) > 100 and len(variables(p)) > _MAXIMUM_VARIABLES)
        if large or self.spent > _BUDGET or p.total_degree() > MAXIMUM_DEGREE:
            raise Unsettled("the polynomials grow too large")
        if p.is_zero():
            return None
        if (key := str(p)) not in self._factored:
            self._factored[key] = [factor for factor, _ in p.factor()[1]]
        factors = self._factored[key]
        constants = [factor for factor in factors if not variables(factor) & self.unknowns]
        if any(not self._definite(c, self.positive) and self.vanishes(c) for c in constants):
            return None
        return [factor for factor in factors if factor not in constants]

    def _one_signed(self, p: Polynomial) -> bool:
        return variables(p) <= self.nonnegative and min(p.coeffs()) > 0

    def _definite(self, p: Polynomial, positive: set[int]) -> bool:
        return self._one_signed(p) and any(
            all(k in positive for k, e in enumerate(powers) if e) for powers in p.monoms()
        )


def _size(factors: Polynomials) -> int:
    return min(map(len, factors))


def _product(factors: Polynomials) -> Polynomial:
    return factors[0] if len(factors) == 1 else factors[0] * _product(factors[1:])
