"""The number of unstable roots over a grid of two parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from epistab.continuation import inputs
from epistab.continuation.confirmation import exact_count
from epistab.continuation.curves import Curve, trace
from epistab.continuation.family import ABSENT, UNDECIDED, Family
from epistab.continuation.jobs import Progress, Resources, chunks, part, run_jobs
from epistab.continuation.seeding import seeded
from epistab.errors import InputError
from epistab.model.equilibrium import Equilibrium
from epistab.model.model import Model, Values

MOST_POINTS = 25_000_000
_BLOCK = 2000  # points in a job, if a count is cheap
_PATIENCE = 40  # points in a row that mpmath may leave undecided


@dataclass(frozen=True, eq=False)
class Chart:
    """`unstable_roots[i, j]` is the count at the i-th and j-th values of the two `axes`.

    It is masked where the equilibrium is `absent`, and where a root lies on the axis.
    """

    axes: dict[str, Any] = field(repr=False)
    unstable_roots: Any
    absent: Any = field(repr=False)
    family: Family = field(repr=False)

    @cached_property
    def curves(self) -> tuple[Curve, ...]:
        """The Hopf and threshold curves, traced when first asked for."""
        counts = np.where(self.absent, ABSENT, self.unstable_roots.filled(UNDECIDED))
        return trace(self.family, list(self.axes.values()), counts)


class Rows(NamedTuple):
    """One job: picklable, and independent of all others. Each row is followed by itself."""

    family: Family
    first: Any
    second: Any


def count_rows(rows: Rows) -> Any:
    """The counts in float64, which may be `ABSENT` or `UNDECIDED`."""
    grid = np.stack(np.meshgrid(rows.first, rows.second, indexing="ij"), axis=-1)
    states = [rows.family.states(line) for some in chunks(len(grid)) for line in grid[some]]
    counts, _ = rows.family.counts(grid.reshape(-1, 2), np.concatenate(states))
    return counts.astype(np.int32).reshape(grid.shape[:2])


def chart(
    equilibrium: Equilibrium | Model,
    axes: Mapping[Any, Any],
    values: Values = None,
    workers: int | None = None,
    progress: Progress = None,
    scheduler: str | None = None,
) -> Chart:
    """Count the unstable roots at each point of a grid, on `workers` cores: by default on all.

    Counts are in float64, and in mpmath where that cannot decide. `progress` is called now and
    then with the share done. `scheduler` is the address of a Dask cluster to do the counting.
    """
    equilibrium = inputs.chosen(equilibrium, values)
    grids = _grids(equilibrium.model, axes)
    resources = Resources(workers, scheduler)
    spans = {
        p: inputs.inset(equilibrium.model, p, grid.min(), grid.max()) for p, grid in grids.items()
    }
    family = seeded(equilibrium, spans)
    first, second = grids.values()
    height = max(1, _BLOCK // len(second)) if family.is_cheap else 1
    jobs = [Rows(family, first[k : k + height], second) for k in range(0, len(first), height)]
    counts: Any = np.concatenate(run_jobs(count_rows, jobs, resources, part(progress, 0, 0.95)))
    if (counts == ABSENT).all():
        raise inputs.nowhere(equilibrium, "on the grid")
    _settle(family, first, second, counts, part(progress, 0.95, 1))
    named = {symbol.name: grid for symbol, grid in grids.items()}
    return Chart(named, np.ma.masked_less(counts, 0), counts == ABSENT, family)


def _settle(family: Family, first: Any, second: Any, counts: Any, progress: Any) -> None:
    """Give mpmath what float64 left undecided, until it too keeps finding roots on the axis."""
    waiting, failures = np.argwhere(counts == UNDECIDED), 0
    for done, (i, j) in enumerate(np.random.default_rng(0).permutation(waiting)):
        unstable = exact_count(family, (first[i], second[j])).unstable
        counts[i, j] = ABSENT if unstable is None else unstable
        failures = failures + 1 if unstable == UNDECIDED else 0
        if failures == _PATIENCE:
            break
        progress(done / len(waiting))
    progress(1)


def _grids(model: Model, axes: Any) -> dict[sp.Symbol, Any]:
    symbols = [model.parameter(key) for key in axes] if isinstance(axes, Mapping) else []
    if len(symbols) != 2 or symbols[0] == symbols[1]:
        raise InputError("a chart needs two parameters", "give {first: values, second: values}")
    grids = {p: inputs.grid(model, p, x) for p, x in zip(symbols, axes.values(), strict=True)}
    if (points := np.prod([float(len(grid)) for grid in grids.values()])) > MOST_POINTS:
        raise InputError(f"the grid has {points:.0f} points", f"use at most {MOST_POINTS}")
    return grids
