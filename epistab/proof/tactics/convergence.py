"""Tactics that show the limit sets to be one point."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from functools import partial

import sympy as sp

from epistab.algebra.linear import determinant, irreducible_blocks, solve, submatrix
from epistab.algebra.rational import Rational, total
from epistab.algebra.signs import Signs
from epistab.errors import ComputationError, InputError
from epistab.model.statements import Comparison, derivative
from epistab.model.symbols import t
from epistab.model.system import Reading
from epistab.proof.checker.bounds import jacobians_on
from epistab.proof.checker.certificate import Step
from epistab.proof.checker.goals import Goal
from epistab.proof.checker.limit_sets import Always
from epistab.proof.checker.premises import conjuncts
from epistab.proof.checker.regions import limit_set, starting_positive
from epistab.proof.checker.work import Work
from epistab.proof.tactics.chain import Chain
from epistab.proof.tactics.dictionary import window
from epistab.proof.tactics.flows import Flows
from epistab.proof.tactics.growth import establish_inflows
from epistab.proof.tactics.search import Search, Stuck
from epistab.symbolic.linearisation import linearise
from epistab.symbolic.reproduction import next_generation

Point = Mapping[str, sp.Expr]


def at_an_instant(search: Search, goal: Goal) -> Step:
    """Prove a goal on the limit sets from what is already known of them."""
    return search.by(goal, "instant") if isinstance(goal.statement, Always) else search.prove(goal)


class Approach:
    """Steps of a chain towards showing that the limit sets are `point`."""

    def __init__(self, chain: Chain, point: Point) -> None:
        self.chain, self.model, self.flows = chain, chain.model, Flows(chain.model)
        self.point = {
            name: x if chain.sign(x) != Signs.ZERO else sp.S.Zero for name, x in point.items()
        }
        self.instantly = partial(at_an_instant, chain.search)
        self._stationary: set[str] = set()

    def gap(self, name: str) -> sp.Expr:
        """A state's distance from its coordinate."""
        return self.model.state(name)(t) - self.point[name]

    def unsettled(self) -> list[str]:
        """The states not yet known to sit at their coordinates."""
        side = limit_set(Work(self.chain.context))
        gaps = {name: side.value(self.gap(name)) for name in self.point}
        return [name for name, gap in gaps.items() if side.cell.sign(gap) not in Signs.ZERO]

    def squeeze(self, *functions: sp.Expr, relation: str = "<=") -> bool:
        """Try the maximum principle."""
        return self.chain.attempt(
            "maximum_principle", functions=list(functions), consequences=[], relation=relation
        )

    def sweep(self, wanted: Collection[str] = ()) -> bool:
        """Settle states one after another, as far as that goes. Returns whether the wanted are."""
        while set(left := self.unsettled()) & set(wanted or self.point):
            if not (
                self._settle_one(left) or self._differentiate(left) or self._settle_together(left)
            ):
                return False
        return True

    def _inputs(self, name: str, left: list[str]) -> set[str]:
        rate = self.flows.steady(self.flows.rates[name])
        known = {
            r: self.point[r.state.name] for r in rate.atoms(Reading) if r.state.name not in left
        }
        return self.flows.states_in(sp.S(rate.xreplace(known))) - {name}

    def _settle_one(self, left: list[str]) -> bool:
        solutions = self.chain.solutions
        for name in (name for name in left if not self._inputs(name, left)):
            if self.squeeze(*self._both_sides(name)):
                return True
        for name in left if solutions.vanishing or solutions.conserved else ():
            settled = Comparison(self.model.state(name)(t), "=", self.point[name])
            if self.chain.attempt("eventually", self.instantly, relation=settled):
                return True
        coupled = (
            n for n in left if self._inputs(n, left) and (self.point[n] == 0 or solutions.vanishing)
        )
        return any(self.squeeze(*self._both_sides(name)) for name in coupled)

    def _both_sides(self, name: str, scale: sp.Expr = sp.S.One) -> list[sp.Expr]:
        gap = self.gap(name) / scale
        return (
            [gap] if self.point[name] == 0 and self.model.ranges[name].lower == 0 else [gap, -gap]
        )

    def _differentiate(self, left: list[str]) -> bool:
        """Use that a settled state's rate is zero."""
        for name in (n for n in self.point if n not in left and n not in self._stationary):
            self._stationary.add(name)
            rate, x = self.flows.rates[name], self.model.state(name)(t)
            if not self._inputs(name, left):
                continue
            memories = {m.symbol: self.flows.steady(m.symbol) for m in self.model.system.memories}
            level = {"function": x, "level": self.point[name]}
            if self.chain.attempt(
                "stationary",
                self.instantly,
                rate=self.flows.in_states(rate.xreplace(memories)),
                **level,
            ):
                return True
            if any(self.invariance(side * x, [name]) for side in (1, -1)):
                return True
        return False

    def _comparison_matrix(self, names: list[str]) -> tuple[Work, list[list[Rational]]]:
        work, rest = (
            Work(self.chain.context),
            {self.flows.present(n): x for n, x in self.point.items()},
        )
        matrices = jacobians_on(work, [self.model.state_names.index(name) for name in names], rest)
        span = range(len(names))
        return work, [[total(m[i][k] for m in matrices) for k in span] for i in span]

    def scales(self, names: list[str]) -> list[sp.Expr] | None:
        """Half-widths of a box around the point into which the linearised flow points."""
        work, matrix = self._comparison_matrix(names)
        rows = [
            {-1: Rational(1)}
            | {
                k: -entry if k != i and work.cell.sign(entry) in Signs.NONPOSITIVE else entry
                for k, entry in enumerate(row)
            }
            for i, row in enumerate(matrix)
        ]
        widths = solve(rows) or {}
        found = [widths.get(k, Rational(0)) for k in range(len(names))]
        return (
            [work.context.formula(w) for w in found]
            if all(work.cell.sign(w) == Signs.POSITIVE for w in found)
            else None
        )

    def _settle_together(self, left: list[str]) -> bool:
        names = self.flows.core(left)
        linear = all(not self._inputs(name, left) - set(names) for name in names) and len(
            left
        ) < len(self.point)
        if len(names) > 1 and linear and (scales := self.scales(names)):
            return self.squeeze(
                *(
                    f
                    for name, scale in zip(names, scales, strict=True)
                    for f in self._both_sides(name, scale)
                )
            )
        return False

    def ceilings(self) -> None:
        """Bound each population by its value at the point, and each state that is positive
        there."""
        left = self.unsettled()
        for group in (group for group in self.flows.populations() if len(group) > 1):
            gap = sp.Add(*map(self.gap, group))
            if not (self.squeeze(gap, -gap) or self.squeeze(gap)):
                _ceiling(self.chain, group)
        present = [name for name in left if self.point[name] != 0]
        if any(self.point[name] == 0 for name in left):
            present = [name for name in present if not self.squeeze(self.gap(name))]
            if len(present) > 1 and (scales := self.scales(present)):
                self.squeeze(
                    *(self.gap(name) / scale for name, scale in zip(present, scales, strict=True))
                )

    def invariance(
        self, functional: sp.Expr, names: Collection[str], terms: Mapping[str, object] | None = None
    ) -> bool:
        """Try LaSalle's principle on the limit sets. By default the whole of −V′ is one term."""
        if terms is None:
            side = limit_set(Work(self.chain.context))
            rate = side.difference(derivative(functional), sp.S.Zero, pointwise=True)
            terms = {"volterra": [], "others": [side.context.formula(-rate)]}
        arguments = {
            **terms,
            "functional": functional,
            "point": {name: self.point[name] for name in names},
        }
        return self.chain.attempt("invariance", self._on_a_subset, **arguments)

    def _on_a_subset(self, goal: Goal) -> Step:
        if not isinstance(goal.statement, Always):
            return self.chain.search.prove(goal)
        inner = Approach(Chain(self.chain.search, goal), self.point)
        inner._stationary = set(self._stationary)
        wanted = [
            c.left.func.name
            for c in conjuncts(goal.statement.relation)
            if isinstance(c, Comparison)
        ]
        if not inner.sweep(wanted):
            raise Stuck("the set on which V′ = 0 was not shown to hold the equilibrium alone")
        return inner.chain.close(self.instantly)

    def extinguish(self) -> bool:
        """Settle a block of absent states by a linear functional, weighted by a row of adj(−J)."""
        names = self.flows.core(name for name in self.unsettled() if self.point[name] == 0)
        work, matrix = self._comparison_matrix(names)
        for block in irreducible_blocks(matrix):
            inner = [[-entry for entry in row] for row in submatrix(matrix, block)]
            for column in range(len(block)):
                minors = (
                    [
                        [e for k, e in enumerate(row) if k != column]
                        for j, row in enumerate(inner)
                        if j != i
                    ]
                    for i in range(len(block))
                )
                weights = [
                    work.context.formula((-1) ** (i + column) * determinant(minor))
                    for i, minor in enumerate(minors)
                ]
                members = [names[k] for k in block]
                if self.invariance(
                    self._linear_functional(dict(zip(members, weights, strict=True))), members
                ):
                    return True
        return False

    def _linear_functional(self, weights: Mapping[str, sp.Expr]) -> sp.Expr:
        linear, index = linearise(self.model.system), self.model.state_names.index
        rest = {self.flows.present(name): x for name, x in self.point.items()}
        functional = sp.Add(
            *(weight * self.model.state(name)(t) for name, weight in weights.items())
        )
        for delay, jacobian in (*linear.delayed, *linear.distributed):
            for name in weights:
                weight = sum(
                    w * jacobian[index(row), index(name)].xreplace(rest)
                    for row, w in weights.items()
                )
                functional += weight * window(self.flows.present(name), delay) if weight != 0 else 0
        return functional

    def approach_boundary(self, wanted: Collection[str] = ()) -> bool:
        """The route to a point at which the infection is absent."""
        if self.sweep(wanted):
            return True
        self.ceilings()
        while not self.sweep(wanted):
            if not any(self.point[name] == 0 for name in self.unsettled()) or not self.extinguish():
                return False
        return True


def _ceiling(chain: Chain, group: list[str]) -> None:
    """A population ends up below its recruitment over its lowest death rate."""
    flows = Flows(chain.model)
    terms = flows.terms(flows.combined(dict.fromkeys(group, sp.S.One)))
    deaths = [sp.expand(-terms.get(flows.present(name), sp.S.Zero)) for name in group]
    lowest = [
        d for d in deaths if all(chain.sign(other - d) in Signs.NONNEGATIVE for other in deaths)
    ]
    if 1 in terms and all(chain.sign(death) == Signs.POSITIVE for death in deaths):
        gap = sp.Add(*(chain.model.state(n)(t) for n in group)) - terms[1] / sp.Min(
            *(lowest or deaths)
        )
        attempt = partial(chain.attempt, "maximum_principle", consequences=[], relation="<=")
        (len(set(deaths)) == 1 and attempt(functions=[gap, -gap])) or attempt(functions=[gap])


def establish_ceilings(chain: Chain) -> None:
    """Bound every population."""
    for group in Flows(chain.model).populations():
        _ceiling(chain, group)


def establish_persistence(chain: Chain) -> None:
    """Keep the infection away from zero where the disease-free state repels, and then the rest."""
    for block, point in _faces(chain):
        if block[0] not in chain.solutions.persistent:
            on_face = partial(_on_the_face, chain.search, point)
            for order in range(len(block), 0, -1):
                if chain.attempt(
                    "repeller", on_face, block=block, point=list(point.values()), order=order
                ):
                    establish_inflows(chain)
                    return


def _faces(chain: Chain) -> Iterator[tuple[list[str], Point]]:
    model, flows = chain.model, Flows(chain.model)
    free = [
        state.name
        for state in model.infected or model.states
        if state.name in starting_positive(model)
    ]
    with suppress(ComputationError, InputError):
        origin = dict.fromkeys(model.state_names, sp.S.Zero)
        point = {**origin, **next_generation(model).disease_free} if model.infected else origin
        yield from [(flows.core(free)[::-1], point)] if free else []


def _on_the_face(search: Search, point: Point, goal: Goal) -> Step:
    if not isinstance(goal.statement, Always):
        return search.prove(goal)
    approach = Approach(Chain(search, goal), point)
    if not approach.sweep():
        raise Stuck("the disease-free state was not shown to attract the disease-free solutions")
    return approach.chain.close(approach.instantly)
