"""Pins the states of the limit sets, one after another, to the coordinates of a point."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp

from epistab.algebra.linear import solve
from epistab.algebra.rational import Rational, total
from epistab.algebra.signs import Signs
from epistab.model.statements import Comparison, both, derivative
from epistab.model.symbols import t
from epistab.model.system import Reading
from epistab.proof.checker.bounds import jacobians_on
from epistab.proof.checker.certificate import Step
from epistab.proof.checker.goals import Goal
from epistab.proof.checker.limit_sets import Always
from epistab.proof.checker.regions import limit_set
from epistab.proof.checker.work import Work
from epistab.proof.tactics.chain import Chain
from epistab.proof.tactics.flows import Flows
from epistab.proof.tactics.sampling import samples, sign_at
from epistab.proof.tactics.search import Search, Stuck

Point = Mapping[str, sp.Expr]


def at_an_instant(search: Search, goal: Goal) -> Step:
    """Prove a goal on the limit sets from what is already known of them."""
    if isinstance(goal.statement, Always):
        return search.by(goal, "instant")
    return search.prove(goal)


class Approach:
    """Steps of a chain towards showing that the limit sets are `point`.

    `left` are the states not yet known to sit at their coordinates.
    """

    def __init__(self, chain: Chain, point: Point) -> None:
        self.chain, self.model, self.flows = chain, chain.model, Flows(chain.model)
        self.point = {n: x if chain.sign(x) != Signs.ZERO else sp.S.Zero for n, x in point.items()}
        self.instantly = partial(at_an_instant, chain.search)
        self._differentiated: set[str] = set()
        self._failed: set[tuple[Any, ...]] = set()
        # A formula that vanishes is known at the present only, and a settled state at all times.
        side = limit_set(
            Work(replace(chain.context, solutions=replace(chain.solutions, vanishing=())))
        )
        gaps = {name: side.value(self.gap(name)) for name in point}
        self.left = [name for name, gap in gaps.items() if side.cell.sign(gap) not in Signs.ZERO]

    def gap(self, name: str) -> sp.Expr:
        """A state's distance from its coordinate."""
        return self.model.state(name)(t) - self.point[name]

    def squeeze(self, *functions: sp.Expr, relation: str = "<=") -> bool:
        """Try the maximum principle, unless it has failed with the same knowledge."""
        attempt = functions, self.chain.solutions
        arguments: dict[str, Any] = {
            "functions": list(functions),
            "consequences": [],
            "relation": relation,
        }
        if attempt not in self._failed and self.chain.attempt("maximum_principle", **arguments):
            return True
        self._failed.add(attempt)
        return False

    def settled(self, *names: str) -> bool:
        """Note that these states have been settled."""
        self.left = [name for name in self.left if name not in names]
        return True

    def sweep(self, wanted: Collection[str] = ()) -> bool:
        """Settle states as far as that goes. Returns whether the wanted ones, or all, are."""
        moves = (self._driven, self._forced, self._dominated, self._differentiate, self._together)
        while set(self.left) & set(wanted or self.point):
            if not any(move() for move in moves):
                return False
        return True

    def inputs(self, name: str) -> set[str]:
        """The other unsettled states on which a state's rate still depends."""
        rate = self.flows.steady(self.flows.rates[name])
        known = {
            r: self.point[r.state.name]
            for r in rate.atoms(Reading)
            if r.state.name not in self.left
        }
        return self.flows.states_in(sp.S(rate.xreplace(known))) - {name}

    def both_sides(self, name: str, scale: sp.Expr = sp.S.One) -> list[sp.Expr]:
        """The functions that are nonpositive exactly when the state is at its coordinate."""
        gap, at_the_end = self.gap(name) / scale, self.point[name] == self.model.ranges[name].lower
        return [gap] if at_the_end else [gap, -gap]

    def _squeeze_state(self, name: str) -> bool:
        return self.squeeze(*self.both_sides(name)) and self.settled(name)

    def _driven(self) -> bool:
        """A state whose inputs are all constant."""
        return any(self._squeeze_state(name) for name in self.left if not self.inputs(name))

    def _forced(self) -> bool:
        """States that the relations at one instant determine."""
        solutions = self.chain.solutions
        if not (solutions.vanishing or solutions.conserved or solutions.limit):
            return False
        side = limit_set(Work(self.chain.context))
        gaps = {name: side.value(self.gap(name)) for name in self.left}
        gaps = {name: side.cell.current(gap) for name, gap in gaps.items()}
        if evident := [name for name, gap in gaps.items() if side.cell.sign(gap) in Signs.ZERO]:
            return self._conclude(evident)
        points = list(samples(side.cell, self.chain.search.random, 12))
        plausible = (
            n for n, gap in gaps.items() if not any(sign_at(gap, p).strict for p in points)
        )
        return any(self._conclude([name]) for name in plausible)

    def _conclude(self, names: list[str]) -> bool:
        relation = both(*(Comparison(self.model.state(n)(t), "=", self.point[n]) for n in names))
        return self.chain.attempt("eventually", self.instantly, relation=relation) and self.settled(
            *names
        )

    def _dominated(self) -> bool:
        """A state whose inputs vary, but cannot hold it away: it dies out alone, or V′ = 0 ties
        them."""
        absent = {name for name in self.left if self.point[name] == 0}
        alone = [name for name in self.left if name in absent and not self._fed_by(name, absent)]
        core = self.flows.core(self.left) if self.chain.solutions.vanishing else []
        tied = sorted(core, key=lambda name: name in absent)
        return any(self._squeeze_state(name) for name in (*alone, *tied) if self.inputs(name))

    def _fed_by(self, name: str, absent: set[str]) -> bool:
        """Whether another absent state feeds it at first order."""
        rate, rest = self.flows.steady(self.flows.rates[name]), self.at_rest()
        return any(rate.diff(self.flows.present(x)).xreplace(rest) != 0 for x in absent - {name})

    def at_rest(self) -> dict[sp.Expr, sp.Expr]:
        """The substitution that puts the present readings at the point."""
        return {self.flows.present(name): x for name, x in self.point.items()}

    def _differentiate(self) -> bool:
        """Use that a settled state's rate is zero."""
        memories = {m.symbol: self.flows.steady(m.symbol) for m in self.model.system.memories}
        for name in (n for n in self.point if n not in (*self.left, *self._differentiated)):
            self._differentiated.add(name)
            x, rate = (
                self.model.state(name)(t),
                self.flows.in_states(self.flows.rates[name].xreplace(memories)),
            )
            if self.inputs(name) and (
                self.chain.attempt(
                    "stationary", self.instantly, function=x, level=self.point[name], rate=rate
                )
                or any(self.invariance(side * x, [name]) for side in (1, -1))
            ):
                return True
        return False

    def jacobian(self, names: list[str]) -> tuple[Work, list[list[Rational]]]:
        """The sum of the Jacobians on some states, at the point."""
        work, span = Work(self.chain.context), range(len(names))
        rows = [self.model.state_names.index(name) for name in names]
        matrices = jacobians_on(work, rows, self.at_rest())
        return work, [[total(matrix[i][k] for matrix in matrices) for k in span] for i in span]

    def scales(self, names: list[str]) -> list[sp.Expr] | None:
        """Half-widths of a box around the point into which the linearised flow points."""
        work, matrix = self.jacobian(names)

        def worst(i: int, k: int) -> Rational:
            opposed = i != k and work.cell.sign(matrix[i][k]) in Signs.NONPOSITIVE
            return -matrix[i][k] if opposed else matrix[i][k]

        span = range(len(names))
        widths = solve([{-1: Rational(1)} | {k: worst(i, k) for k in span} for i in span]) or {}
        if all(k in widths and work.cell.sign(widths[k]) == Signs.POSITIVE for k in span):
            return [work.context.formula(widths[k]) for k in span]
        return None

    def _together(self) -> bool:
        """States that feed each other, once something else has been settled."""
        names = self.flows.core(self.left)
        if not (
            1 < len(names) <= len(self.left) < len(self.point) and (scales := self.scales(names))
        ):
            return False
        pairs = zip(names, scales, strict=True)
        return self.squeeze(
            *(f for pair in pairs for f in self.both_sides(*pair))
        ) and self.settled(*names)

    def rate(self, functional: sp.Expr) -> sp.Expr:
        """A functional's derivative on the limit sets, with each integral read at one age."""
        side = limit_set(Work(self.chain.context))
        value = side.difference(derivative(functional), sp.S.Zero, pointwise=True)
        return side.context.formula(value)

    def invariance(self, functional: sp.Expr, names: Collection[str], **terms: Any) -> bool:
        """Try LaSalle's principle on the limit sets. By default the whole of −V′ is one term."""
        terms = terms or {"volterra": [], "others": [-self.rate(functional)]}
        point = {name: self.point[name] for name in names}
        within = partial(self.on_a_subset, names=names)
        return self.chain.attempt(
            "invariance", within, functional=functional, point=point, **terms
        ) and self.settled(*names)

    def on_a_subset(self, goal: Goal, names: Collection[str] = ()) -> Step:
        """Settle some states, or all, on a part of the limit sets. Other goals are proved as
        usual."""
        if not isinstance(goal.statement, Always):
            return self.chain.search.prove(goal)
        inner = Approach(Chain(self.chain.search, goal), self.point)
        if not inner.sweep(names):
            raise Stuck(f"{', '.join(inner.left)} could not be pinned down on an invariant set")
        return inner.chain.close(self.instantly)
