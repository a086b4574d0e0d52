"""The terms from which a Lyapunov functional, and the decomposition of its derivative, are built.

With each flux φ scaled to 1 at the equilibrium, and any h, (1 − 1/h)·Σcφ = Σc[g(φ) − g(φ/h)]
because Σc = 0. So the derivative of a Volterra functional is a sum of g at the ratios listed here.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, permutations

import sympy as sp

from epistab.model.kernels import AGE, Weight
from epistab.model.symbols import by_name, t
from epistab.model.system import NormalForm, Reading
from epistab.proof.checker.functionals import g
from epistab.proof.checker.work import age_of, at_age, in_states
from epistab.proof.tactics.flows import Flows


def window(integrand: sp.Expr, delay: sp.Expr | Weight) -> sp.Expr:
    """The integral of a function of the present readings over the past that a delay spans."""
    time = sp.Dummy("v", real=True)
    earlier = in_states(integrand).xreplace({t: time})
    if isinstance(delay, Weight):
        return delay.integral(sp.Integral(earlier, (time, t - AGE, t)))
    return sp.Integral(earlier, (time, t - delay, t))


@dataclass(frozen=True)
class Piece:
    """A nonnegative term of a functional. `floor` says how it confines `state`, if it does."""

    formula: sp.Expr
    state: str = ""
    floor: tuple[str, sp.Expr, sp.Expr] | None = None


@dataclass(frozen=True)
class Dictionary:
    """For the `core` states at `point`, where the `positive` ones are positive and `absent`
    zero."""

    flows: Flows
    point: Mapping[str, sp.Expr]
    core: Sequence[str]
    positive: frozenset[str]
    absent: frozenset[str]

    @cached_property
    def fluxes(self) -> dict[str, list[sp.Expr]]:
        """The shapes in each equation, with integrals read at their weight's shared age."""
        memories = self.flows.model.system.memories
        aged = {m.symbol: at_age(m.integrand, age_of(m.weight)) for m in memories}
        rates = {
            name: self.flows.in_states(self.flows.rates[name].xreplace(aged)) for name in self.core
        }
        read = NormalForm(self.flows.model.states, {})
        return {
            name: list(self.flows.terms(read(self.flows.simplified(rates[name]))))
            for name in self.core
        }

    @cached_property
    def shapes(self) -> list[sp.Expr]:
        """All of them."""
        return list(dict.fromkeys(shape for shapes in self.fluxes.values() for shape in shapes))

    def at_rest(self, shape: sp.Expr, but: Sequence[sp.Expr] = ()) -> sp.Expr:
        """With the readings at the point, other than those listed."""
        return sp.S(
            shape.xreplace(
                {r: self.point[r.state.name] for r in shape.atoms(Reading) if r not in but}
            )
        )

    def vanishes(self, shape: sp.Expr) -> bool:
        """Whether it is zero at the point."""
        return self.at_rest(shape) == 0

    def scaled(self, shape: sp.Expr) -> sp.Expr:
        """Scaled to 1 at the point."""
        return shape / self.at_rest(shape)

    def histories(self) -> Iterator[tuple[sp.Expr, sp.Expr | Weight]]:
        """The delayed part of each flux, and each delayed state, with their delay."""
        system = self.flows.model.system
        delays = {lag: lag for lag in system.lags} | {
            age_of(weight): weight for weight in system.weights
        }
        for shape in self.shapes:
            for lag, delay in delays.items():
                readings = by_name(r for r in shape.atoms(Reading) if r.lag == lag)
                for part in [self.at_rest(shape, readings), *readings] if readings else ():
                    yield part.as_independent(*readings, as_Add=False)[1], delay

    def pieces(self, quadratic: bool) -> list[Piece]:
        """Terms for each state, and for each history."""
        pieces = []
        for name in self.core:
            x, centre = self.flows.model.state(name)(t), self.point[name]
            if name in self.positive:
                pieces.append(Piece(centre * g(x / centre), name, ("volterra", centre, centre)))
            elif name in self.absent:
                pieces.append(Piece(x, name, ("linear", sp.S.One, sp.S.Zero)))
            if quadratic or name not in self.positive | self.absent:
                pieces.append(Piece((x - centre) ** 2, name, ("square", sp.S.One, centre)))
            if name in self.positive and any(
                shape.has(self.flows.present(name) ** 2) for shape in self.shapes
            ):
                pieces.append(Piece(centre * g(centre / x)))
        for part, delay in dict.fromkeys(self.histories()):
            now = self.flows.steady(part)
            if self.flows.states_in(part) <= self.positive | self.absent and part != 0:
                pieces.append(
                    Piece(window(now if self.vanishes(now) else g(self.scaled(now)), delay))
                )
            if isinstance(part, Reading) and (
                quadratic or part.state.name not in self.positive | self.absent
            ):
                pieces.append(Piece(window((now - self.at_rest(now)) ** 2, delay)))
        sums = (gap for gap in self._sums() if gap.is_Add and len(gap.atoms(Reading)) > 1)
        squares = [gap**2 for gap in (*sums, *self._compensated())] + self._cubics()
        return pieces + [Piece(in_states(square)) for square in squares if quadratic]

    def ratios(self) -> list[sp.Expr]:
        """The arguments of g."""
        usable = [
            s
            for s in self.shapes
            if self.flows.states_in(s) <= self.positive | self.absent and not self.vanishes(s)
        ]
        found = [
            self.scaled(part)
            for part, _ in self.histories()
            if self.flows.states_in(part) <= self.positive
        ]
        for name in (name for name in self.core if name in self.positive):
            x = self.flows.present(name)
            restricted = (self.at_rest(self.flows.steady(shape), [x]) for shape in usable)
            multipliers = dict.fromkeys(self.scaled(h) for h in (x, *restricted) if h.has(x))
            fluxes = [
                sp.S.One,
                *(self.scaled(shape) for shape in self.fluxes[name] if shape in usable),
            ]
            found += [*fluxes, *multipliers, *(flux / h for flux in fluxes for h in multipliers)]
        return list(
            dict.fromkeys(m for m in (*found, *map(self.flows.steady, found)) if m.has(Reading))
        )

    def remainders(self, quadratic: bool) -> list[sp.Expr]:
        """Terms other than g that the derivative may hold, if they turn out to be nonnegative."""
        found = [self.flows.present(name) for name in self.core if name in self.absent]
        for shape in (
            shape
            for shape in self.shapes
            if self.flows.states_in(shape) & self.absent and self.vanishes(shape)
        ):
            absent = by_name(r for r in shape.atoms(Reading) if r.state.name in self.absent)
            small = self.at_rest(shape, absent)
            tangent = sp.Add(*(self.at_rest(shape.diff(r)) * r for r in absent))
            found += [shape, small, tangent - small, tangent - shape, *absent]
            found += [
                shape / r for r in by_name(shape.atoms(Reading)) if r.state.name in self.positive
            ]
        found += [self.flows.steady(term) for term in found]
        for name in (name for name in self.core if name in self.positive):
            # A force of infection times (1 − x) leaves this beside the terms in g.
            x, fluxes = self.flows.present(name), self.fluxes[name]
            forces = (shape for shape in fluxes if shape != 1 and shape * x in fluxes)
            # So does a return from another state, as by loss of immunity, beside squares.
            returns = (s for s in fluxes if quadratic and isinstance(s, Reading) and s != x)
            found += [force * (x - self.point[name]) ** 2 / x for force in (*forces, *returns)]
        if quadratic or not set(self.core) <= self.positive | self.absent:
            readings = by_name({r for shape in self.shapes for r in shape.atoms(Reading)})
            gaps = [r - self.at_rest(r) for r in readings]
            pairs = (a + side * b for a, b in combinations(gaps, 2) for side in (1, -1))
            totals = (
                total.xreplace({x: Reading(x.func) for x in total.args}) - size
                for total, size in self.flows.constant_sums.items()
            )
            found += [side * total * gap for total in totals for gap in gaps for side in (1, -1)]
            found += [gap**2 for gap in (*gaps, *pairs, *self._sums())] + self._cubics()
        return list(
            dict.fromkeys(
                term for term in found if term.has(Reading) and not term.has(sp.nan, sp.zoo)
            )
        )

    def _sums(self) -> list[sp.Expr]:
        gaps = [self.flows.present(name) - self.point[name] for name in self.core]
        sizes = range(1, len(gaps) + 1) if len(gaps) <= 4 else (1, len(gaps))
        return [sp.Add(*part) for size in sizes for part in combinations(gaps, size)]

    def _compensated(self) -> Iterator[sp.Expr]:
        """The total's gap plus as much of a later state's as cancels a state's extra deaths."""
        flows, states = self.flows, {name: self.flows.present(name) for name in self.core}
        gaps = {name: x - self.point[name] for name, x in states.items()}
        losses = flows.terms(flows.combined(dict.fromkeys(self.core, sp.S.One)))
        for source, later in permutations(self.core[1:], 2):
            extra = sp.expand(losses.get(states[self.core[0]], 0) - losses.get(states[source], 0))
            if extra and (gain := flows.terms(flows.rates[later]).get(states[source])):
                yield sp.Add(*gaps.values()) + extra / gain * gaps[later]

    def _cubics(self) -> list[sp.Expr]:
        """∫(x − x*)/f(x) dx holds x(x − x*)² if an incidence f has x² below the line."""
        below = sp.Tuple(*map(sp.denom, self.shapes))
        states = {name: self.flows.present(name) for name in self.core if name in self.positive}
        return [x * (x - self.point[name]) ** 2 for name, x in states.items() if below.has(x**2)]
