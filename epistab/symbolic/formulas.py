"""The equilibria as formulas in the parameters."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import sympy as sp

from epistab.model.model import Model
from epistab.model.statements import Comparison
from epistab.symbolic.elimination import Branch
from epistab.symbolic.polynomials import (
    Polynomial,
    Quotient,
    Unsettled,
    coefficients,
    degree,
    factored,
    lowest,
    substitute,
    variables,
)
from epistab.symbolic.problem import Algebraic, Problem, equilibrium_problem, polynomial_forms
from epistab.symbolic.totals import conserved_totals, level


@dataclass(frozen=True)
class Formula:
    """One branch: an equilibrium wherever it is real, in range, and meets `conditions`.

    The coordinates are in the parameters and the `unknowns`, at which `equations` vanish. With
    more unknowns than equations the branch is a continuum. A closed form has neither.
    """

    coordinates: Mapping[str, sp.Expr]
    unknowns: tuple[sp.Symbol, ...] = ()
    equations: tuple[sp.Expr, ...] = ()
    conditions: tuple[Comparison, ...] = ()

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
    """Each total's level by the history, or else a new positive symbol."""
    fresh = fresh_symbols("N", names_in(model), positive=True)
    levels = (level(total, model) for total in conserved_totals(model.system))
    return [next(fresh) if value is None else value for value in levels]


def names_in(model: Model) -> set[str]:
    """Every name that the model uses."""
    return {*model.scope.names, *model.scope.sources}


def fresh_symbols(stem: str, taken: Iterable[str], **assumptions: bool) -> Iterator[sp.Symbol]:
    """Symbols named after the stem that clash with no name taken."""
    names = (f"{stem}_{k - 1}" if k else stem for k in count())
    return (sp.Symbol(name, **assumptions) for name in names if name not in taken)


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
    formula = Formula(
        {x.state.name: values.get(k, x) for k, x in states},
        tuple(ring.meanings[k] for k in left),
        tuple(ring.collected(_primitive(p, ring), keys, ring.one) for p in defining),
        tuple(guard for guard in ring.problem.guards if guard.relation != "!="),
    )
    at = {x: formula.coordinates[x.state.name] for _, x in states}
    conditions = tuple(c.map(lambda f: f.xreplace(at)) for c in formula.conditions)
    formula = replace(formula, conditions=conditions)
    roots = _closed(ring, defining[0], left[0]) if len(defining) == len(left) == 1 else None
    if roots is not None:
        return [_tidy(replace(formula, equations=()).at({formula.unknowns[0]: x})) for x in roots]
    return [_renamed(formula, ring, left, taken)]


def _renamed(formula: Formula, ring: Algebraic, left: list[int], taken: set[str]) -> Formula:
    """The branch with a plain symbol for each unknown that is no state."""
    fresh, size = fresh_symbols("w", taken, real=True), len(ring.problem.unknowns)
    names = {ring.meanings[k]: next(fresh) if k >= size else ring.meanings[k] for k in left}
    return replace(formula.at(names), unknowns=tuple(names.values()))


def _closed(ring: Algebraic, p: Polynomial, k: int) -> list[sp.Expr] | None:
    """The roots that may be in range, of an equation of degree at most 2 or in one exponential."""
    p = _primitive(p, ring)
    j, *others = variables(p) & ring.unknowns
    parts = coefficients(p, j)
    if others or len(parts) > (3 if j == k else 2):
        return None
    if j != k:
        function, x = ring.meanings[j], ring.meanings[k]
        if not isinstance(function, sp.exp) or (function.exp / x).has(x):
            return None
        rate, value = function.exp / x, lowest(-parts[0], parts[1])
        if rate.could_extract_minus_sign():
            rate, value = -rate, value[::-1]
        return [sp.log(ring.factored(*value)) / rate] if _sign(ring, *value) != -1 else []
    if len(parts) == 2:
        return [ring.factored(*lowest(-parts[0], parts[1]))]
    c, b, a = parts if _sign(ring, parts[2]) != -1 else [-part for part in parts]
    sides = (
        (1,) if k in ring.nonnegative and (_sign(ring, a), _sign(ring, c)) == (1, -1) else (-1, 1)
    )
    whole, apart = (
        ring.factored(b * b - 4 * a * c),
        ring.factored(b) ** 2 + ring.factored(-4 * a * c),
    )
    radical = sp.sqrt(min(whole, apart, key=sp.count_ops))
    return [(ring.factored(-b) + side * radical) / ring.factored(2 * a) for side in sides]


def _tidy(formula: Formula) -> Formula:
    """Each coordinate factored anew, where that shortens it."""
    shortest = {
        name: x if x.has(sp.S.Half) else min(x, factored(x), key=sp.count_ops)
        for name, x in formula.coordinates.items()
    }
    return replace(formula, coordinates=shortest)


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
