"""Monotone iteration: as one fluctuation argument in symbols, or step by step at fixed values."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
import sympy as sp

from epistab.algebra.intervals import precision
from epistab.algebra.signs import Signs
from epistab.model.equilibrium import Coordinate
from epistab.model.statements import Comparison, Statement, both
from epistab.model.symbols import by_name, t
from epistab.model.system import Reading
from epistab.proof.checker.certificate import Step
from epistab.proof.checker.goals import Goal, Sign
from epistab.proof.checker.limit_sets import Always, contracts, slopes, supremum
from epistab.proof.checker.premises import conjuncts
from epistab.proof.checker.work import Work, at_age, local_symbol
from epistab.proof.tactics.chain import Chain
from epistab.proof.tactics.convergence import Approach, at_an_instant
from epistab.proof.tactics.flows import Flows

Box = dict[str, tuple[sp.Rational, sp.Rational]]
MAXIMUM_ROUNDS = 14


def fluctuate(approach: Approach) -> bool:
    """Let δ be the largest excursion of one state, bound its followers by it, and show δ = 0."""
    chain, flows = approach.chain, approach.flows
    leads = [state.name for state in chain.model.infected] or approach.unsettled()
    for factor in _turning_points(flows):
        approach.squeeze(-flows.in_states(factor), relation="<")
    for lead in flows.core(name for name in leads if name in approach.unsettled()):
        consequences = _followers(approach, lead)
        functions = [approach.gap(lead), -approach.gap(lead)]
        if chain.attempt(
            "maximum_principle",
            partial(_by_fluctuation, chain),
            functions=functions,
            consequences=consequences,
            relation="<=",
        ):
            return True
    return False


def _turning_points(flows: Flows) -> Iterator[sp.Expr]:
    """Functions of one state that are positive as long as a delayed term increases with it."""
    shapes = {shape for rate in flows.rates.values() for shape in flows.terms(rate)}
    shapes |= {memory.integrand for memory in flows.model.system.memories}
    found = set()
    for shape in shapes:
        for reading in (r for r in shape.atoms(Reading) if r.lag != 0):
            for factor in sp.Mul.make_args(sp.numer(sp.factor(shape.diff(reading)))):
                start = factor.xreplace({reading: 0})
                if (
                    factor.atoms(Reading) == {reading}
                    and start != 0
                    and not factor.xreplace({reading: sp.Dummy(positive=True)}).is_positive
                ):
                    found.add(flows.steady(factor / start))
    return iter(by_name(found))


def _followers(approach: Approach, lead: str) -> list[Statement]:
    """|y − y*| ≤ gain·δ for each state whose equation is linear in those already bounded."""
    chain, flows = approach.chain, approach.flows
    gains, delta, found = {lead: sp.S.One}, supremum(Work(chain.context)), []
    for name in list(flows.rates) * 2:
        terms = flows.terms(flows.steady(flows.rates[name]))
        own = -terms.pop(flows.present(name), sp.S.Zero)
        inputs = {shape: c for shape, c in terms.items() if shape != 1}
        if (
            name not in gains
            and own != 0
            and all(isinstance(s, Reading) and s.state.name in gains for s in inputs)
        ):
            sizes = (
                gains[s.state.name] * (c if chain.sign(c) in Signs.NONNEGATIVE else -c)
                for s, c in inputs.items()
            )
            gains[name] = sp.Add(*sizes) / own
            found.append(
                both(
                    *(
                        Comparison(side * approach.gap(name), "<=", gains[name] * delta)
                        for side in (1, -1)
                    )
                )
            )
    return found


def _by_fluctuation(chain: Chain, goal: Goal) -> Step:
    if not isinstance(goal.statement, Always):
        return chain.search.prove(goal)
    functions = [
        bound.left - bound.right
        for bound in conjuncts(goal.statement.relation)
        if isinstance(bound, Comparison)
    ]
    inner = Chain(chain.search, goal)
    for function in functions:
        inner.step("maximum_principle", functions=[function], consequences=[], relation="<=")
    return inner.close(partial(chain.search.by, lemma="instant"))


@dataclass(frozen=True)
class Iteration:
    """Shrinks a box around the limit sets of a model with no free parameter in its rates.

    `eliminated` states are functions of the others there.
    """

    chain: Chain
    eliminated: dict[str, sp.Expr]

    @property
    def names(self) -> list[str]:
        """The states that are iterated."""
        rates = {
            name: self._rate(name)
            for name in self.chain.model.state_names
            if name not in self.eliminated
        }
        left = list(rates)
        infected = [state.name for state in self.chain.model.infected]
        while idle := [
            x
            for x in left
            if x not in infected
            and len(left) > 1
            and not any(r.state.name == x for y in left if y != x for r in rates[y].atoms(Reading))
        ]:
            left.remove(idle[-1])
        return left

    def _rate(self, name: str) -> sp.Expr:
        flows, memories = Flows(self.chain.model), self.chain.model.system.memories
        aged = {
            m.symbol: m.weight.mass * at_age(m.integrand, local_symbol(f"u##{k}"))
            for k, m in enumerate(memories)
        }
        rate = flows.rates[name].xreplace(aged)
        gone = {
            r: self.eliminated[r.state.name].xreplace({t: t - r.lag})
            for r in rate.atoms(Reading)
            if r.state.name in self.eliminated
        }
        return Work(self.chain.context).normal(rate.xreplace(gone))[0][0]

    def boxes(self, start: Box) -> Iterator[Box]:
        """Each box has been proved to hold the limit sets."""
        box = dict(start)
        for _ in range(MAXIMUM_ROUNDS):
            before = dict(box)
            for side, name in product((1, -1), self.names):
                end = self._narrowed(box, name, side)
                x = self.chain.model.state(name)(t)
                if end is not None and self.chain.attempt(
                    "maximum_principle",
                    self._without_equilibria,
                    functions=[side * (x - end)],
                    consequences=[],
                    relation="<",
                ):
                    box[name] = (box[name][0], end) if side == 1 else (end, box[name][1])
            if box == before:
                return
            yield dict(box)

    def _narrowed(self, box: Box, name: str, side: int) -> sp.Rational | None:
        """A little beyond the last value at which, on a grid, the state could have its extreme."""
        rate, (lower, upper) = self._rate(name), map(float, box[name])
        readings = by_name(rate.atoms(Reading) | {Flows(self.chain.model).present(name)})
        if not rate.free_symbols <= {*readings}:
            return None
        evaluate: Callable[..., np.ndarray] = _evaluator(rate, readings)
        levels = np.linspace(lower, upper, 202)[1:-1][::-side]
        free = [r for r in readings if (r.state.name, r.lag) != (name, 0)]
        grid = np.meshgrid(
            levels,
            *[np.linspace(0, 1, max(3, int(2000 ** (1 / max(len(free), 1)))))] * len(free),
            indexing="ij",
        )
        values = dict.fromkeys(readings, grid[0])
        for reading, share in zip(free, grid[1:], strict=True):
            first, last = np.array(box[reading.state.name], float)
            if reading.state.name == name:
                first, last = (first, grid[0]) if side == 1 else (grid[0], last)
            values[reading] = first + share * (last - first)
        with np.errstate(all="ignore"):
            outward = (side * evaluate(*values.values()) >= 0).reshape(len(levels), -1).any(axis=1)
        reach = int(np.argmax(outward)) if outward.any() else len(levels) - 1
        if reach < 8:
            return None
        digits = 2 - int(np.floor(np.log10(upper - lower)))
        return sp.Rational(str(round(levels[reach - 4], digits))) if digits < 9 else None

    def _without_equilibria(self, goal: Goal) -> Step:
        """An equilibrium's equations only get in the way of a bound that does not mention it."""
        meanings, search = goal.context.meanings, self.chain.search
        names = [name for name, meaning in meanings.items() if isinstance(meaning, Coordinate)]
        if not names or not isinstance(goal.statement, Sign):
            return search.prove(goal)
        return search.by(goal, "forget", search.prove, variables=names)

    def contract(self, box: Box, equilibrium: str) -> bool:
        """Finish, if the rates contract on the box."""
        work, names = Work(self.chain.context), self.names
        with precision(64):
            entries = slopes(work, {name: box[name] for name in names}, self.eliminated)
        matrix = np.array([[float(entries[i, j].b) for j in names] for i in names])
        if np.linalg.eigvals(matrix).real.max() >= 0:
            return False
        weights = np.linalg.solve(-matrix, np.ones(len(names)))
        weighted = {
            n: (*box[n], sp.Rational(f"{w:.4g}")) for n, w in zip(names, weights, strict=True)
        }
        instantly = partial(at_an_instant, self.chain.search)
        return contracts(work, weighted, self.eliminated) and self.chain.attempt(
            "contraction",
            instantly,
            equilibrium=equilibrium,
            box=weighted,
            eliminated=self.eliminated,
        )


def _evaluator(rate: sp.Expr, readings: list[Reading]) -> Callable[..., np.ndarray]:
    plain = [sp.Symbol(f"x{k}") for k in range(len(readings))]
    return sp.lambdify(
        plain, rate.xreplace(dict(zip(readings, plain, strict=True))) + 0 * plain[0], "numpy"
    )


def start_iteration(chain: Chain) -> tuple[Iteration, Box] | None:
    """Bound each population by its recruitment over its lowest death rate, and eliminate a state
    from each whose size is then known exactly."""
    flows, model = Flows(chain.model), chain.model
    box: Box = {}
    eliminated = {}
    for group in flows.populations():
        terms = flows.terms(flows.combined(dict.fromkeys(group, sp.S.One)))
        deaths = [-terms.pop(flows.present(name), sp.S.Zero) for name in group]
        inflow = sp.Add(
            *(
                c * flows.steady(flows.majorant(s, model.state_names))
                for s, c in terms.items()
                if not c.is_nonpositive
            )
        )
        inflow = inflow.xreplace({flows.present(name): upper for name, (_, upper) in box.items()})
        count = sp.Add(*(model.state(name)(t) for name in group))
        totals = [c.right for c in chain.solutions.conserved if c.left == count]
        size = totals[0] if totals else inflow / sp.Min(*deaths)
        if not (size.is_number and size.is_positive and size.is_finite):
            return None
        ceiling = sp.Rational(f"{1.01 * float(size):.3g}")
        squeeze = partial(chain.attempt, "maximum_principle", consequences=[])
        if len(group) > 1 and (
            totals or squeeze(functions=[count - size, size - count], relation="<=")
        ):
            first = model.state(group[0])(t)
            eliminated[group[0]] = size - (count - first)
        elif not squeeze(functions=[count - ceiling], relation="<"):
            return None
        box |= dict.fromkeys(group, (sp.S.Zero, ceiling))
    return Iteration(chain, eliminated), box
