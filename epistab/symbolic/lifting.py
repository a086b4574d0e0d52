"""The real solutions on a triangular branch, one variable after another."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

import sympy as sp
from flint import arb, fmpq
from mpmath import iv

from epistab.algebra.intervals import (
    Interval,
    Undefined,
    constant_sign,
    enclose,
    precision,
    to_ball,
    to_interval,
)
from epistab.model.ranges import Range
from epistab.symbolic.elimination import Branch, Step
from epistab.symbolic.polynomials import Polynomial, Quotient, Unsettled, variables
from epistab.symbolic.problem import Algebraic
from epistab.symbolic.scalar import Equation
from epistab.symbolic.tower import PRECISIONS, Tower

CONTINUUM = "the equilibria form a continuum"
_PROBES = [fmpq(sign * 7, 11) * fmpq(10) ** k for k in (0, -2, 2, -5, 5, 9) for sign in (1, -1)]


class Lifting:
    """Solves the branches of one problem. `doubts` says why a solution may have been missed."""

    def __init__(self, ring: Algebraic) -> None:
        self.ring, self.ground = ring, Tower(ring)
        self.doubts: list[str] = []

    def solutions(self, branch: Branch) -> list[Tower]:
        """The isolated solutions that certainly meet every guard."""
        ring = self.ring
        bound = {step.variable for step in branch.steps} | ring.arguments.keys()
        bound |= {ring.arguments.get(k, k) for p in branch.equations for k in variables(p)}
        free = sorted(ring.unknowns - bound)
        if not free:
            return list(self._lift(self.ground, branch))
        known = len(self.doubts)
        spread = any(all(self._probe(branch, free, x * k) for k in (1, fmpq(1001, 1000)))
                     for x in _PROBES)  # fmt: skip
        self.doubts[known:] = [CONTINUUM if spread else "a continuum could not be ruled out"]
        return []

    def _probe(self, branch: Branch, free: Sequence[int], value: fmpq) -> bool:
        towers = [self.ground]
        for k in free:
            p = self.ring.generators[k] - value / (k + 1)
            towers = [top for t in towers for r in t.roots(p, k) for top in self._functions(r)]
        return any(True for tower in towers for _ in self._lift(tower, branch))

    def _lift(self, tower: Tower, branch: Branch) -> Iterator[Tower]:
        """Check what can be checked with the values so far, then solve for one more."""
        try:
            missing = self.ring.unknowns - tower.solved
            if not self._admissible(tower, branch, missing):
                return
            equations = [p for p in branch.equations if variables(p) & missing]
            rest = Branch(equations, [p for p in branch.nonzero if variables(p) & missing], ())
            if equations:
                for top in self._argument(tower, equations):
                    yield from self._lift(top, replace(rest, steps=branch.steps))
            elif missing & self.ring.arguments.keys():
                raise Unsettled("a continuum could not be ruled out")
            elif branch.steps:
                step: Step = branch.steps[0]
                for top in tower.roots(step.polynomial, step.variable):
                    yield from self._lift(top, Branch([], step.nonzero, branch.steps[1:]))
            elif all(self._holds(tower, *guard) for guard in self.ring.guards):
                yield tower
        except Unsettled as error:
            self.doubts.append(str(error))

    def _admissible(self, tower: Tower, branch: Branch, missing: set[int]) -> bool:
        k = tower.variable
        if k in self.ring.nonnegative and tower.value(k, PRECISIONS[0]) < 0:
            return False
        wanted = [(p, True) for p in branch.equations] + [(p, False) for p in branch.nonzero]
        signs = [(tower.sign(p), zero) for p, zero in wanted if not variables(p) & missing]
        if any(sign is not None and (sign == 0) != zero for sign, zero in signs):
            return False
        if any(sign is None for sign, _ in signs):
            raise Unsettled("a quantity could not be told from zero")
        return True

    def _holds(self, tower: Tower, gap: Quotient, signs: set[int]) -> bool:
        top, bottom = map(tower.sign, gap)
        if top is None or not bottom:
            raise Unsettled("a solution could not be told from the end of its range")
        return top * bottom in signs

    def _argument(self, tower: Tower, equations: Sequence[Polynomial]) -> Iterator[Tower]:
        """Solve an equation in one argument and the functions of it."""
        ring, missing = self.ring, self.ring.unknowns - tower.solved
        for p in sorted(equations, key=lambda p: (len(variables(p) & missing), p.total_degree())):
            k, *others = {ring.arguments.get(k, k) for k in variables(p) & missing}
            if others:
                continue
            if variables(p) & missing != {k}:
                roots, relation = self._transcendental(tower, p, k), p
            elif not tower.trimmed(p, k).is_zero():
                roots, relation = tower.roots(p, k), None
            else:
                continue
            for root in roots:
                yield from (replace(top, relation=relation) for top in self._functions(root))
            return
        raise Unsettled("several transcendental equations are coupled")

    def _functions(self, root: Tower) -> Iterator[Tower]:
        """The tower with the functions of its top variable on it, unless one is undefined."""
        x, tower = self.ring.meanings[root.variable], root

        def formula(function: sp.Expr) -> sp.Expr | None:
            point = root.closed_forms.get(root.variable)
            return None if point is None else function.xreplace({x: point})

        def ball(function: sp.Expr, bits: int) -> arb:
            if (value := formula(function)) is not None:
                return to_ball(enclose(value))
            return to_ball(enclose(function, {x: to_interval(root.value(root.variable, bits))}))

        if root.variable in self.ring.nonnegative and root.value(root.variable, PRECISIONS[0]) < 0:
            return
        for k, argument in self.ring.arguments.items():
            if argument == root.variable:
                f = self.ring.meanings[k]
                tower = Tower(self.ring, tower, k, partial(ball, f), None, partial(formula, f))
                if not tower.value(k, PRECISIONS[0]).is_finite():
                    value = formula(f)
                    if value is None or not (value.has(sp.nan, sp.zoo) or value.is_real is False):
                        self.doubts.append("the equations may be undefined at a solution")
                    return
        yield tower

    def _transcendental(self, tower: Tower, p: Polynomial, k: int) -> Iterator[Tower]:
        ring, x = self.ring, self.ring.meanings[k]
        names = {j: sp.Dummy(real=True) for j in variables(p) & tower.solved}

        def constants(bits: int) -> dict[sp.Symbol, Interval]:
            return {name: to_interval(tower.value(j, bits)) for j, name in names.items()}

        def vanishes(formula: sp.Expr, point: sp.Expr) -> bool:
            known = {name: tower.closed_forms.get(j, name) for j, name in names.items()}
            return constant_sign(formula.xreplace(known | {x: point})) == 0

        formula = ring.expression(p, dict(enumerate(ring.meanings)) | names)
        equation = Equation(formula, x, constants, vanishes)
        points, boxes, complete = equation.roots(*self._bounds(k))
        if not complete:
            self.doubts.append("the roots of a transcendental equation could not all be isolated")
        for point in points:
            yield from tower.roots(ring.generators[k] - fmpq(*point.as_integer_ratio()), k)
        for box in boxes:
            yield Tower(ring, tower, k, cache(partial(_refined, equation, box)))

    def _bounds(self, k: int) -> tuple[float, float]:
        """Floats between which an argument lies."""
        problem = self.ring.problem
        with precision(53), suppress(Undefined):
            box = dict(zip(problem.unknowns, map(_span, problem.ranges), strict=True))
            span = enclose(self.ring.inner.get(k, self.ring.meanings[k]), box)
            return float(span.a), float(span.b)
        return -math.inf, math.inf


def _refined(equation: Equation, box: Interval, bits: int) -> arb:
    return to_ball(equation.refined(box, bits))


def _span(span: Range) -> Interval:
    lower = enclose(span.lower).a if span.lower.is_finite else -math.inf
    return iv.mpf([lower, enclose(span.upper).b if span.upper.is_finite else math.inf])
