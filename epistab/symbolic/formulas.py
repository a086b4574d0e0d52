"""The equilibria as formulas in the parameters."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from epistab.model.model import Model
from epistab.model.statements import Comparison
from epistab.symbolic.elimination import Branch
from epistab.symbolic.names import fresh_symbols, names_in
from epistab.symbolic.polynomials import (
    Polynomial,
    Quotient,
    Unsettled,
    coefficients,
    degree,
    divide,
    lowest,
    product,
    split,
    substitute,
    variables,
)
from epistab.symbolic.problem import Algebraic, Problem, equilibrium_problem, polynomial_forms
from epistab.symbolic.ring import factored
from epistab.symbolic.totals import conserved_totals, is_population, level


@dataclass(frozen=True)
class Formula:
    """One branch: an equilibrium wherever it is real, in range, and meets `conditions`.

    The coordinates are in the parameters and the `unknowns`, at which `equations` vanish. With
    more unknowns than equations the branch is a continuum. A closed form has neither.
    Where it was solved from one equation, `implicit` is the branch before that step.
    """

    coordinates: Mapping[str, sp.Expr]
    unknowns: tuple[sp.Symbol, ...] = ()
    equations: tuple[sp.Expr, ...] = ()
    conditions: tuple[Comparison, ...] = ()
    implicit: "Formula | None" = None

    @property
    def continuum(self) -> bool:
        """Whether some coordinate is left free."""
        return len(self.unknowns) > len(self.equations)

    def at(self, values: Mapping[sp.Symbol, sp.Expr]) -> "Formula":
        """The branch with some of its unknowns, or parameters, replaced."""
        return Formula(
            {name: x.xreplace(values) for name, x in self.coordinates.items()},
            tuple(x for x in self.unknowns if x not in values),
            tuple(f.xreplace(values) for f in self.equations),
            tuple(c.map(lambda f: f.xreplace(values)) for c in self.conditions),
        )


@dataclass(frozen=True)
class EquilibriumFormulas(Sequence[Formula]):
    """If `complete`, these hold every equilibrium, for all parameters off a set of measure zero."""

    branches: tuple[Formula, ...]
    complete: bool
    reason: str = ""

    def __getitem__(self, index: Any) -> Any:
        return self.branches[index]

    def __len__(self) -> int:
        return len(self.branches)


def equilibrium_formulas(model: Model) -> EquilibriumFormulas:
    """The branches of equilibria, without those that the parameters' signs put out of range."""
    problem = equilibrium_problem(model, symbolic_levels(model))
    infected = [model.states.index(state) for state in model.infected]
    return solve(problem, infected, names_in(model))


def symbolic_levels(model: Model) -> list[sp.Expr]:
    """Each total's level by the history, or else a new symbol: positive for a population."""
    fresh, levels = fresh_symbols("N", names_in(model), positive=True), []
    for total in conserved_totals(model.system):
        value = level(total, model)
        if value is None:
            value = next(fresh)
            value = value if is_population(total, model) else sp.Symbol(value.name, real=True)
        levels.append(value)
    return levels


def solve(problem: Problem, last: Sequence[int], taken: set[str]) -> EquilibriumFormulas:
    """The solutions for generic parameters, in terms of the unknowns `last` where need be."""
    found: list[Formula] = []
    try:
        for ring in polynomial_forms(problem, {}):
            for branch in ring.branches(last):
                found += _written(ring, branch, taken)
        reason = ""
    except Unsettled as error:
        reason = f"exact elimination gave up: {error}"
    found.sort(key=lambda formula: -sum(x == 0 for x in formula.coordinates.values()))
    return EquilibriumFormulas(tuple(found), not reason, reason)


def _written(ring: Algebraic, branch: Branch, taken: set[str]) -> list[Formula]:
    solved: dict[int, Quotient] = {}
    defining = list(branch.equations)
    for step in branch.steps:
        reduced = (step.polynomial, ring.one)
        for k in solved.keys() & variables(step.polynomial):
            reduced = substitute(reduced, k, solved[k])
        if degree(reduced[0], step.variable) == 1:
            constant, slope = coefficients(reduced[0], step.variable)
            solved[step.variable] = lowest(-constant, slope)
        else:
            defining.append(reduced[0])
    if any(k in ring.nonnegative and _sign(ring, *value) == -1 for k, value in solved.items()):
        return []
    left = sorted(ring.unknowns - solved.keys() - ring.arguments.keys())
    values = {k: ring.factored(*value) for k, value in solved.items()}
    keys = [*left, *ring.arguments]
    states = list(enumerate(ring.problem.unknowns))
    formula = replace(
        _explicit(ring, [values.get(k, x) for k, x in states]),
        unknowns=tuple(ring.meanings[k] for k in left),
        equations=tuple(ring.collected(_primitive(p, ring), keys, ring.one) for p in defining),
    )
    implicit = _renamed(formula, ring, left, taken)
    if len(defining) != 1 or len(left) != 1:
        return [implicit]
    p, k = _primitive(defining[0], ring), left[0]
    if variables(p) & ring.unknowns == {k} and degree(p, k) == 2 and not ring.arguments:
        quotients = [solved.get(j, (ring.generators[j], ring.one)) for j, _ in states]
        points = _radicals(ring, p, k, quotients)
        return [_explicit(ring, point, implicit) for point in points]
    roots = _inverted(ring, p, k)
    if roots is None:
        return [implicit]
    closed = (formula.at({formula.unknowns[0]: root}).coordinates.values() for root in roots)
    return [_explicit(ring, [*map(factored, point)], implicit) for point in closed]


def _explicit(
    ring: Algebraic, point: Sequence[sp.Expr], implicit: Formula | None = None
) -> Formula:
    """The branch with these coordinates, under the conditions of the ring's piece."""
    at = dict(zip(ring.problem.unknowns, point, strict=True))
    guards = (guard for guard in ring.problem.guards if guard.relation != "!=")
    conditions = tuple(guard.map(lambda f: f.xreplace(at)) for guard in guards)
    return Formula({x.state.name: value for x, value in at.items()}, (), (), conditions, implicit)


def _renamed(formula: Formula, ring: Algebraic, left: list[int], taken: set[str]) -> Formula:
    """The branch with a plain symbol for each unknown that is no state."""
    fresh, size = fresh_symbols("w", taken, real=True), len(ring.problem.unknowns)
    names = {ring.meanings[k]: next(fresh) if k >= size else ring.meanings[k] for k in left}
    return replace(formula.at(names), unknowns=tuple(names.values()))


def _inverted(ring: Algebraic, p: Polynomial, k: int) -> list[sp.Expr] | None:
    """The real roots in k of an equation that is linear in k, or in one exponential of it."""
    j, *others = variables(p) & ring.unknowns
    if others or degree(p, j) != 1:
        return None
    constant, slope = coefficients(p, j)
    function, value = ring.meanings[j], lowest(-constant, slope)
    if j == k:
        return [ring.factored(*value)]
    if not isinstance(function, sp.exp) or (rate := function.exp / ring.meanings[k]).has(
        ring.meanings[k]
    ):
        return None
    if rate.could_extract_minus_sign():
        rate, value = -rate, value[::-1]
    return [sp.log(ring.factored(*value)) / rate] if _sign(ring, *value) != -1 else []


def _radicals(
    ring: Algebraic, p: Polynomial, k: int, point: list[Quotient]
) -> Iterator[list[sp.Expr]]:
    """The point at each root of a quadratic that may be in range, with rational denominators."""
    c, b, a = coefficients(-p if _sign(ring, split(p, k)[0]) == -1 else p, k)
    discriminant, outside, x = b * b - 4 * a * c, ring.one, ring.generators[k]
    for factor, times in discriminant.factor()[1]:
        outside *= factor ** (times // 2) if _sign(ring, factor) == 1 else 1
    discriminant /= outside**2
    forms = [ring.factored(discriminant)]
    forms += [ring.factored(b) ** 2 + ring.factored(-4 * a * c)] if outside == 1 else []
    radical = sp.sqrt(min(forms, key=sp.count_ops))

    def written(quotient: Quotient, side: int) -> sp.Expr:
        # From here on, generator k stands for the radical.
        parts = substitute(quotient, k, (side * outside * x - b, 2 * a))
        top, bottom = (divide(part, x * x - discriminant, k)[1] for part in parts)
        conjugate = 2 * (bottom % x) - bottom
        top, bottom = (
            divide(product(q, conjugate), x * x - discriminant, k)[1] for q in (top, bottom)
        )
        slope, constant = divmod(top, x)
        if slope.is_zero():
            return ring.factored(*lowest(top, bottom))
        common = slope.gcd(constant)
        common *= abs((top / common).factor()[0]) * (1 if bottom.leading_coefficient() > 0 else -1)
        inside = ring.factored(constant / common) + ring.factored(slope / common) * radical
        return ring.factored(*lowest(common, bottom)) * inside

    one_positive = k in ring.nonnegative and (_sign(ring, a), _sign(ring, c)) == (1, -1)
    for side in (1,) if one_positive else (-1, 1):
        yield [written(quotient, side) for quotient in point]


def _primitive(p: Polynomial, ring: Algebraic) -> Polynomial:
    """The polynomial without its factors that are free of unknowns."""
    result = ring.one
    for factor, _ in p.factor()[1]:
        result *= factor if variables(factor) & ring.unknowns else 1
    return result


def _sign(ring: Algebraic, *factors: Polynomial) -> int | None:
    """The sign of a product, where its coefficients show it."""
    sign = 1
    for p in factors:
        signs = {1 if c > 0 else -1 for c in p.coeffs()}
        if len(signs) != 1 or not variables(p) <= ring.positive:
            return None
        sign *= signs.pop()
    return sign
