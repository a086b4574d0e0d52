"""Admissible values at which to try a claim: from its hint, and from the cell of its hypotheses."""

import random
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import count, islice

import sympy as sp
from flint import fmpq

from epistab.algebra.rational import Rational
from epistab.algebra.signs import Signs
from epistab.errors import ComputationError, InputError
from epistab.model.kernels import Kernel
from epistab.model.printing import spell
from epistab.model.ranges import Range
from epistab.model.statements import Behaviour, Limit, Stability
from epistab.model.symbols import by_name
from epistab.model.system import Reading
from epistab.proof.checker.goals import Context, Goal, Sign
from epistab.proof.checker.instance import Instance
from epistab.proof.checker.local import FREQUENCY
from epistab.proof.checker.premises import assume_hypotheses, conjuncts
from epistab.proof.checker.work import Work
from epistab.proof.tactics.parametrisation import forced_split, plans, weak_variables
from epistab.proof.tactics.sampling import (
    SPREADS,
    TIGHTNESS,
    Sample,
    along,
    inside,
    magnitude,
    near_edge,
    samples,
    sign_at,
)

MAXIMUM_REGIONS = 12
Values = dict[sp.Expr, sp.Expr]


def regions(context: Context, depth: int = 0) -> Iterator[Context]:
    """The context split into cases and parametrised, as far as that goes."""
    cell = context.cell
    if cell.empty:
        return
    if context.alternatives:
        for member in context.alternatives[0].members:
            work = Work(replace(context, alternatives=context.alternatives[1:]))
            work.assume(member)
            yield from regions(work.context, depth + 1)
        return
    plan, split = next(plans(context)), forced_split(cell)
    if not split and plan.leftover[0] and weak_variables(cell):
        split = weak_variables(cell)[0], Signs.ZERO
    if split and depth < MAXIMUM_REGIONS:
        for signs in (~split[1], split[1]):
            yield from regions(replace(context, cell=cell.assume(split[0], signs)), depth + 1)
        return
    for move in plan.moves:
        slack = [context.formula(move.slack)] if move.slack is not None else []
        cell = move.made(context.cell)
        meanings = dict(zip(cell.names, [*context.meanings.values(), *slack], strict=True))
        context = replace(context, cell=cell, meanings=meanings)
    yield from regions(context, depth + 1) if plan.moves and forced_split(cell) else [context]


def hypothesis_regions(opening: Context) -> list[Context]:
    """Where the hypotheses hold. If the prover cannot express them, the whole of the ranges."""
    work = Work(opening)
    try:
        assume_hypotheses(work)
        return list(islice(regions(work.context), MAXIMUM_REGIONS))
    except (ComputationError, InputError):
        return [opening]


def suspect_regions(suspects: list[Goal]) -> list[tuple[Context, Sign | None]]:
    """The contexts of goals that were found false, each with the sign that failed."""
    latest = {getattr(goal.statement, "role", ""): goal for goal in suspects}
    goals = list(latest.values())[::-1][:5]
    return [(g.context, g.statement if isinstance(g.statement, Sign) else None) for g in goals]


class Candidates:
    """An endless, seeded supply of instances of a claim. They may miss its hypotheses."""

    def __init__(
        self, opening: Context, generator: random.Random, tightness: float = TIGHTNESS
    ) -> None:
        self.tightness = tightness
        self.opening, self.model, self.random = opening, opening.model, generator
        self.free = [p for p in self.model.parameters if p not in opening.fixed]
        self.about_stability = any(isinstance(p, Stability) for p in opening.claim.show.parts())
        # Rates that differ by many decades make simulations slow and seldom tell more.
        self.simulated = any(
            isinstance(p, Limit | Behaviour) or str(p).startswith("globally")
            for p in conjuncts(opening.claim.show)
        )
        self.spreads = SPREADS[:3] if self.simulated else SPREADS
        self.regions = hypothesis_regions(opening) or [opening]

    def hinted(self) -> Iterator[Instance]:
        """The user's candidate, with what it leaves open drawn at random."""
        hint = self.opening.claim.try_
        kernels = {name: k for name, k in hint.items() if isinstance(k, Kernel)}
        given = {
            self.model.parameter(n): x
            for n, x in hint.items()
            if n not in (*kernels, *self.model.state_names)
        }
        given |= {
            Reading(self.model.state(n)): x for n, x in hint.items() if n in self.model.state_names
        }
        for _ in range(8 if hint else 0):
            yield self._completed(given, 0.5, kernels, constant=True)

    def sampled(self, suspects: list[Goal]) -> Iterator[Instance | None]:
        """From the hypotheses' regions and where a proof broke down, in turn. None for a miss."""
        sources = [*suspect_regions(suspects), *((region, None) for region in self.regions)]
        misses = [0] * len(sources)
        for turn in count():
            spread = self.spreads[turn % len(self.spreads)]
            for k, (context, failed) in enumerate(sources):
                if failed and misses[k] > 3:
                    continue
                sample = self._sample(context, failed, spread)
                misses[k] = misses[k] + 1 if sample is None else -5
                instance = None
                with suppress(ZeroDivisionError, TypeError, OverflowError):
                    if sample is not None or not failed:
                        values = self._values(context, sample or {})
                        instance = self._completed(values, spread, {})
                yield instance

    def _sample(self, context: Context, failed: Sign | None, spread: float) -> Sample | None:
        cell = context.cell
        points = samples(cell, self.random, 40 if failed else 8, [spread], self.tightness)
        if failed is None:
            point, tight = next(points, None), self.random.random() < self.tightness
            return near_edge(cell, point, self.random) if point and tight else point
        value, marginal = cell.current(failed.value), None
        for point in points:
            axes = sorted(value.variables)
            line = along(point, self.random.choice(axes), [value]) if axes else []
            for option in (point, *line):
                sign = sign_at(value, option) & ~failed.signs
                if sign and inside(cell, option):
                    if sign.strict:
                        return option
                    marginal = marginal or option
        # A root on the axis decides nothing, so the edge of a stability condition is of no use.
        return None if self.about_stability else marginal

    def _values(self, context: Context, sample: Sample) -> Values:
        """The parameters and readings at a point, with each exp and log given its true value."""
        if not sample:
            return {}
        cell, meanings = context.cell, list(context.meanings.values())
        numbers = {index: sp.Rational(int(x.p), int(x.q)) for index, x in sample.items()}
        values = {
            meanings[i]: x
            for i, x in numbers.items()
            if "#" not in cell.names[i] or isinstance(meanings[i], Reading)
        }
        values |= self._resonant(context, sample)
        atoms = [i for i in sample if not meanings[i].is_Symbol and "#" not in cell.names[i]]
        for index in atoms:
            true = meanings[index].xreplace({s: x for s, x in values.items() if s.is_Symbol})
            numbers[index] = (
                true.doit() if true.is_number and not true.has(sp.Integral) else numbers[index]
            )
        true = {index: numbers[index] for index in atoms}
        rational = {index: x for index, x in sample.items() if index not in true}
        for index, value in cell.solved.items():
            values[meanings[index]] = _evaluated(value.at(rational), true)
        for index in atoms:
            values |= _delay_from(meanings[index], numbers[index], values)
        return {key: x for key, x in values.items() if key.is_Symbol}

    def _resonant(self, context: Context, sample: Sample) -> Values:
        """Delays of about one period, if the point has a frequency at which roots could cross."""
        meanings, system = list(context.meanings.values()), self.model.system
        if FREQUENCY**2 not in meanings or meanings.index(FREQUENCY**2) not in sample:
            return {}
        frequency = float(sample[meanings.index(FREQUENCY**2)]) ** 0.5
        tied = set().union(
            *(v.variables for v in context.cell.solved.values()), context.cell.solved
        )
        delays = [
            *system.lags,
            *(w.kernel.mean if w.kernel and w.upper == sp.oo else w.upper for w in system.weights),
        ]
        free = (
            d
            for d in delays
            if d in self.free and (d not in meanings or meanings.index(d) not in tied)
        )
        return {d: sp.Rational(f"{self.random.uniform(1, 8) / frequency:.2g}") for d in free}

    def _completed(
        self, values: Values, spread: float, kernels: Mapping[str, Kernel], constant: bool = False
    ) -> Instance:
        numbers = {
            p: values[p] if p in values else self._within(self.model.ranges[p.name], spread)
            for p in self.free
        }
        texts = {p.name: spell(sp.S(x).xreplace(numbers)) for p, x in numbers.items()}
        for name, kernel in self.model.kernels.items():
            if kernel.kind == "any":
                texts[name] = str(kernels.get(name) or self._one_of(kernel, spread))
        present, past = {}, {}
        readings = by_name(key for key in values if isinstance(key, Reading))
        for state in self.model.states:
            now = values.get(
                Reading(state), self._within(self.model.ranges[state.name], spread, inner=True)
            )
            before = [values[r] for r in readings if r.state == state and r.lag != 0]
            varied = not constant and not before and self.random.random() < 0.5
            then = (
                self._within(self.model.ranges[state.name], spread, inner=True) if varied else now
            )
            present[state.name], past[state.name] = now, self.random.choice(before or [then])
        return Instance(self.opening, texts, present, past)

    def _one_of(self, kernel: Kernel, spread: float) -> Kernel:
        lower, upper = kernel.support
        upper = lower + _rational(magnitude(self.random, spread)) if upper == sp.oo else upper
        options = [Kernel.point(upper)] * 3 + [Kernel.point(lower), Kernel.uniform(lower, upper)]
        return self.random.choice(options)

    def _within(self, span: Range, spread: float, inner: bool = False) -> sp.Expr:
        ends = [end for end in (span.lower, span.upper) if end.is_finite and end in span]
        if ends and not inner and self.random.random() < 0.15:
            return self.random.choice(ends)
        size = _rational(magnitude(self.random, spread))
        if span.lower.is_finite and span.upper.is_finite:
            return span.lower + (span.upper - span.lower) * sp.Rational(
                self.random.randrange(1, 100), 100
            )
        if span.lower.is_finite or span.upper.is_finite:
            return span.lower + size if span.lower.is_finite else span.upper - size
        return self.random.choice([size, -size])


def _rational(number: fmpq) -> sp.Rational:
    return sp.Rational(int(number.p), int(number.q))


def _evaluated(value: Rational, numbers: Mapping[int, sp.Expr]) -> sp.Expr:
    def polynomial(part: Rational) -> sp.Expr:
        terms = (
            _rational(c) * sp.Mul(*(numbers[i] ** n for i, n in powers.items()))
            for powers, c in part.terms()
        )
        return sp.expand(sp.Add(*terms))

    return polynomial(value.numerator) / polynomial(value.denominator)


def _delay_from(meaning: sp.Expr, value: sp.Expr, values: Values) -> Values:
    """Give an exponential its sampled value by solving for a parameter in its argument."""
    exponentials = meaning.atoms(sp.exp)
    if len(exponentials) != 1 or not value.is_Rational:
        return {}
    (argument,) = exponentials.pop().args
    for symbol in sorted(by_name(argument.free_symbols), key=lambda s: bool(s.is_positive)):
        rate = (argument / symbol).xreplace(
            {s: x for s, x in values.items() if s.is_Symbol and s != symbol}
        )
        if "#" not in symbol.name and rate.is_number and rate != 0:
            return {symbol: sp.log(value + int(meaning.is_Add)) / rate}
    return {}


def rounded(instance: Instance, digits: int) -> Instance:
    """The instance with its parameters cut to a few digits, which reads better if it still
    fails."""
    numbers = {p: sp.Rational(f"{float(x):.{digits}g}") for p, x in instance.model.values.items()}
    texts = {p.name: spell(x) for p, x in numbers.items() if p.name in instance.values}
    return replace(instance, values={**instance.values, **texts})
