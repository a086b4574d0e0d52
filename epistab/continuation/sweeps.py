"""Every critical value of one parameter in a range."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from epistab.continuation import confirmation, inputs
from epistab.continuation.classification import classify
from epistab.continuation.critical import Critical
from epistab.continuation.family import ABSENT, UNDECIDED, Family, Sample
from epistab.continuation.formula import DelayFormula, delay_formulas
from epistab.continuation.jobs import Progress, part
from epistab.continuation.scanning import narrowed, scan
from epistab.continuation.seeding import seeded
from epistab.errors import ComputationError
from epistab.model.equilibrium import Equilibrium
from epistab.model.model import Model, Values
from epistab.spectrum import stability
from epistab.spectrum.location import rightmost_root

Intervals = tuple[tuple[float, float], ...]


@dataclass(frozen=True, eq=False)
class Branch:
    """The equilibrium at `values` of the parameter: NaN, or masked, where it is absent."""

    values: Any
    states: dict[str, Any]
    unstable_roots: Any
    rightmost: Any


@dataclass(frozen=True)
class Sweep:
    """The `critical` values of `parameter` within `span`, in order, and the `stable` intervals.

    If `certified`, the counts on both sides of each critical value are proved. That no other lies
    between them rests on sampling. Throughout an `undecided` interval a root stays on the axis.
    """

    parameter: str
    span: tuple[float, float]
    critical: tuple[Critical, ...]
    stable: Intervals
    undecided: Intervals
    certified: bool
    notes: tuple[str, ...]
    family: Family = field(repr=False, compare=False)

    @cached_property
    def formulas(self) -> tuple[DelayFormula, ...]:
        """The critical delays as formulas, where the characteristic function allows."""
        return delay_formulas(self.family.equilibrium, self.family.varied[0])

    @cached_property
    def branch(self) -> Branch:
        """The equilibrium and its rightmost root, sampled for a plot."""
        model, (parameter,) = self.family.equilibrium.model, self.family.varied
        grid = np.linspace(
            *inputs.inset(model, parameter, *self.span), 401 if self.family.is_cheap else 41
        )
        near = 1e-6 * (grid[-1] - grid[0])
        sides = [critical.value + side for critical in self.critical for side in (-near, near)]
        points = np.unique(np.clip([*grid, *sides], grid[0], grid[-1]))[:, None]
        states = self.family.states(points)
        counts, nearest = self.family.counts(points, states)
        samples = map(Sample, points, states, counts, nearest)
        rightmost = np.array([_rightmost(self.family, sample) for sample in samples], dtype=complex)
        named = dict(zip(model.state_names, states.T, strict=True))
        return Branch(points[:, 0], named, np.ma.masked_less(counts, 0), rightmost)


def sweep(
    equilibrium: Equilibrium | Model,
    parameter: Any,
    span: tuple[float, float],
    values: Values = None,
    certify: bool = True,
    simulate: bool = False,
    progress: Progress = None,
) -> Sweep:
    """Follow the equilibrium over a range of one parameter, and find where its stability changes.

    With `certify`, counts in interval arithmetic confirm each critical value on both sides, and
    with `simulate` so do simulations. `progress` is called now and then with the share done.
    """
    equilibrium = inputs.chosen(equilibrium, values)
    symbol = equilibrium.model.parameter(parameter)
    span = inputs.span(equilibrium.model, symbol, span)
    low, high = inputs.inset(equilibrium.model, symbol, *span)
    for inner in (low + inputs.INSET * (high - low), high - inputs.INSET * (high - low)):
        equilibrium.model.with_values({symbol: inner}).numbers()
    family = seeded(equilibrium, {symbol: (low, high)})
    scanned = scan(family, low, high, part(progress, 0, 0.6))
    if scanned.first.unstable == ABSENT and not scanned.cells:
        raise inputs.nowhere(equilibrium, f"from {symbol.name} = {span[0]:g} to {span[1]:g}")
    changes, first = narrowed(family, scanned, part(progress, 0.6, 0.7))
    places = [span[0], *(change.value for change in changes), span[1]]
    counts = [first, *(change.after.unstable for change in changes)]
    critical = []
    for k, change in enumerate(changes):
        room = min(places[k + 1] - places[k], places[k + 2] - places[k + 1])
        if UNDECIDED not in counts[k : k + 2] and (found := classify(family, change, room)):
            critical.append(_confirmed(family, found, room, certify, simulate))
        part(progress, 0.7, 1)((k + 1) / len(changes))
    stable, undecided = (_intervals(places, counts, count, critical) for count in (0, UNDECIDED))
    certified = certify and not undecided and all(found.certified for found in critical)
    if certified and not critical:
        certified = confirmation.exact_count(family, [low + 0.4871 * (high - low)]) == (first, True)
    part(progress, 0, 1)(1)
    notes = tuple(_notes(critical, undecided, certify))
    return Sweep(symbol.name, span, tuple(critical), stable, undecided, certified, notes, family)


def _confirmed(
    family: Family, found: Critical, room: float, certify: bool, simulate: bool
) -> Critical:
    if certify:
        found = confirmation.certified(family, found, room)
    if simulate:
        found = replace(found, simulations=tuple(confirmation.simulations(family, found, room)))
    return found


def _intervals(
    places: list[float], counts: list[int], wanted: int, critical: list[Critical]
) -> Intervals:
    """The stretches with this count, joined where no critical value parts them."""
    found: list[tuple[float, float]] = []
    for (start, end), count in zip(pairwise(places), counts, strict=True):
        if count == wanted:
            joins = found and found[-1][1] == start and all(c.value != start for c in critical)
            found.append((found.pop()[0] if joins else start, end))
    return tuple(found)


def _notes(critical: list[Critical], undecided: Intervals, certify: bool) -> list[str]:
    notes = [f"a root stays on or by the axis from {a:.10g} to {b:.10g}" for a, b in undecided]
    for found in critical:
        if certify and not found.certified:
            cause = "agree, but are not rigorous" if found.bracket else "do not confirm it"
            notes.append(f"the exact counts beside {found.value:.10g} {cause}")
        disagreeing = (value for value, check in found.simulations if check.outcome == "disagrees")
        notes += [f"a simulation at {value:.6g} disagrees with the roots" for value in disagreeing]
    return notes


def _rightmost(family: Family, sample: Sample) -> complex:
    root = None
    if sample.unstable != ABSENT:
        factor = family.factor(sample)
        if np.isfinite(factor.table.pieces).all() and family.is_cheap:
            root = rightmost_root(factor, -np.inf)
        else:  # the exact route knows the poles and branch points, and the blocks of a matrix
            with suppress(ComputationError):
                for point in family.exact(sample.point)[:1]:
                    root = stability(point, certify=False).rightmost
    return complex(np.nan, np.nan) if root is None else root
