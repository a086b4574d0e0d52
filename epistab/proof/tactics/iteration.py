"""Monotone iteration at fixed values: a box around the limit sets, narrowed one side at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product

import numpy as np
import sympy as sp

from epistab.algebra.intervals import precision
from epistab.model.equilibrium import Coordinate
from epistab.model.symbols import by_name, t
from epistab.model.system import Reading
from epistab.proof.checker.certificate import Step
from epistab.proof.checker.goals import Goal, Sign
from epistab.proof.checker.limit_sets import slopes
from epistab.proof.checker.work import Work, at_age, local_symbol
from epistab.proof.tactics.approach import at_an_instant
from epistab.proof.tactics.chain import Chain
from epistab.proof.tactics.flows import Flows
from epistab.proof.tactics.growth import establish_limit_sets
from epistab.proof.tactics.search import Stuck
from epistab.proof.tactics.thresholds import establish_persistence

Box = dict[str, tuple[sp.Rational, sp.Rational]]
MAXIMUM_ROUNDS = 8
LEVELS = 200
"""How finely a state's interval is scanned for the next bound."""


@dataclass(frozen=True)
class Iteration:
    """For a model with no free parameter in its rates, whose limit sets lie in the box `start`.

    On them the `eliminated` states are functions of the others.
    """

    chain: Chain
    start: Box
    eliminated: dict[str, sp.Expr]

    @cached_property
    def rates(self) -> dict[str, sp.Expr]:
        """Of the states that are iterated, with each integral read at an age of its own."""
        model, flows = self.chain.model, Flows(self.chain.model)
        aged = {
            memory.symbol: memory.weight.mass * at_age(memory.integrand, local_symbol(f"u##{k}"))
            for k, memory in enumerate(model.system.memories)
        }
        rates = {
            n: rate.xreplace(aged) for n, rate in flows.rates.items() if n not in self.eliminated
        }
        for name, rate in rates.items():
            gone = (r for r in rate.atoms(Reading) if r.state.name in self.eliminated)
            formula = rate.xreplace(
                {r: self.eliminated[r.state.name].xreplace({t: t - r.lag}) for r in gone}
            )
            (rates[name],), _ = Work(self.chain.context).normal(formula)
        return {name: rates[name] for name in flows.core(rates, rates)}

    def boxes(self) -> Iterator[Box]:
        """Each has been proved to hold the limit sets, and lies inside the one before."""
        box = {name: self.start[name] for name in self.rates}
        for _ in range(MAXIMUM_ROUNDS):
            yield (before := dict(box))
            for side, name in product((1, -1), self.rates):
                end = self._narrowed(box, name, side)
                if end is not None and self._bound(side * (self.chain.model.state(name)(t) - end)):
                    box[name] = (box[name][0], end) if side == 1 else (end, box[name][1])
            if box == before:
                return

    def _narrowed(self, box: Box, name: str, side: int) -> sp.Rational | None:
        """A little beyond the last value at which, on a grid, the state could have its extreme."""
        rate, own = self.rates[name], Flows(self.chain.model).present(name)
        others = by_name(rate.atoms(Reading) - {own})
        if not rate.free_symbols <= {own, *others}:
            return None
        lower, upper = map(float, box[name])
        levels = np.linspace(lower, upper, LEVELS + 2)[1:-1][::-side]
        shares = np.linspace(0, 1, max(3, int(2000 ** (1 / max(len(others), 1)))))
        extreme, *grid = np.meshgrid(levels, *[shares] * len(others), indexing="ij", sparse=True)
        values = {own: extreme}
        for reading, share in zip(others, grid, strict=True):
            first, last = np.array(box[reading.state.name], float)
            if reading.state.name == name:
                first, last = (first, extreme) if side == 1 else (extreme, last)
            values[reading] = first + share * (last - first)
        plain = sp.symbols(f"x:{len(values)}")
        evaluate = sp.lambdify(plain, rate.xreplace(dict(zip(values, plain, strict=True))), "numpy")
        with np.errstate(all="ignore"):
            outward = (
                (side * evaluate(*values.values()) + 0 * extreme >= 0)
                .reshape(LEVELS, -1)
                .any(axis=1)
            )
        reach = int(np.argmax(outward)) if outward.any() else LEVELS - 1
        digits = 2 - int(np.floor(np.log10(upper - lower)))
        return (
            sp.Rational(str(round(levels[reach - 4], digits)))
            if reach >= 8 and digits < 9
            else None
        )

    def _bound(self, function: sp.Expr) -> bool:
        return self.chain.attempt(
            "maximum_principle",
            self._without_equilibria,
            functions=[function],
            consequences=[],
            relation="<",
        )

    def _without_equilibria(self, goal: Goal) -> Step:
        """An equilibrium's equations only get in the way of a bound that does not mention it."""
        meanings, search = goal.context.meanings, self.chain.search
        names = [name for name, meaning in meanings.items() if isinstance(meaning, Coordinate)]
        if not names or not isinstance(goal.statement, Sign):
            return search.prove(goal)
        return search.by(goal, "forget", search.prove, variables=names)

    def contract(self, box: Box, equilibrium: str) -> bool:
        """Settle the iterated states, if the rates contract on the box."""
        try:
            with precision(64):
                entries = slopes(Work(self.chain.context), box, self.eliminated)
        except ArithmeticError:
            return False
        matrix = np.array([[float(entries[i, j].b) for j in box] for i in box])
        if not np.isfinite(matrix).all() or np.linalg.eigvals(matrix).real.max() >= 0:
            return False
        weights = np.linalg.solve(-matrix, np.ones(len(box)))
        weighted = {
            n: (*box[n], sp.Rational(f"{w:.4g}")) for n, w in zip(box, weights, strict=True)
        }
        instantly = partial(at_an_instant, self.chain.search)
        return self.chain.attempt(
            "contraction",
            instantly,
            equilibrium=equilibrium,
            box=weighted,
            eliminated=self.eliminated,
        )


def start_iteration(chain: Chain) -> Iteration:
    """Bound each population by its recruitment over its lowest death rate, and eliminate a state
    from each whose size is then known exactly."""
    if not establish_limit_sets(chain):
        raise Stuck(chain.obstacle)
    establish_persistence(chain)
    squeeze = partial(chain.attempt, "maximum_principle", consequences=[])
    box: Box = {}
    eliminated = {}
    for group in Flows(chain.model).populations():
        count = sp.Add(*(chain.model.state(name)(t) for name in group))
        conserved = [total.right for total in chain.solutions.conserved if total.left == count]
        size = conserved[0] if conserved else _capacity(chain, group, box)
        if not (size.is_number and size.is_positive and size.is_finite):
            raise Stuck(f"{' + '.join(group)} has no bound from which to start")
        ceiling = sp.Rational(f"{1.01 * float(size):.3g}")
        if group[1:] and (
            conserved or squeeze(functions=[count - size, size - count], relation="<=")
        ):
            eliminated[group[0]] = size - count + chain.model.state(group[0])(t)
        elif not squeeze(functions=[count - ceiling], relation="<"):
            raise Stuck(f"{' + '.join(group)} has no bound from which to start")
        box |= dict.fromkeys(group, (sp.S.Zero, ceiling))
    return Iteration(chain, box, eliminated)


def _capacity(chain: Chain, group: list[str], box: Box) -> sp.Expr:
    """The largest inflow, with the other states at their bounds, over the lowest death rate."""
    flows = Flows(chain.model)
    terms = flows.terms(flows.combined(dict.fromkeys(group, sp.S.One)))
    deaths = [-terms.pop(flows.present(name), sp.S.Zero) for name in group]
    gains = (
        c * flows.steady(flows.majorant(s, group)) for s, c in terms.items() if not c.is_nonpositive
    )
    known = {flows.present(name): upper for name, (_, upper) in box.items()}
    return sp.Add(*gains).xreplace(known) / sp.Min(*deaths)
