"""A bifurcation diagram: where simulations end up, against one parameter."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from epistab.continuation import inputs
from epistab.continuation.ensembles import MOST_RUNS, Runs, run_all, solved, warn
from epistab.continuation.jobs import Progress, Resources, part
from epistab.continuation.sweeps import Sweep, sweep
from epistab.errors import InputError
from epistab.model.equilibrium import Equilibrium
from epistab.model.model import Model, Values
from epistab.simulation.simulate import Settings, checked
from epistab.simulation.trajectory import Status

_SAMPLES, _PER_STEP, _MOST_NUMBERS = 4097, 4, 10**7
_MOST_EXTREMES = 200


@dataclass(frozen=True, eq=False)
class Bifurcation:
    """The second half of a simulation at each of the `values` of `parameter`.

    For each state, `lowest` and `highest` bound it, and `extremes[state][k]` are its distinct local
    minima and maxima at the k-th value: one number at rest, two on a simple cycle. A run has
    `settled` if its last two quarters have the same range. One that stopped early is masked.
    """

    parameter: str
    values: Any = field(repr=False)
    until: float
    lowest: dict[str, Any] = field(repr=False)
    highest: dict[str, Any] = field(repr=False)
    extremes: dict[str, tuple[Any, ...]] = field(repr=False)
    settled: Any = field(repr=False)
    statuses: tuple[Status, ...] = field(repr=False)
    sweep: Sweep | None = field(repr=False)
    warnings: tuple[str, ...]


class _Attractor(NamedTuple):
    extremes: list[Any]
    settled: bool
    status: Status
    warnings: tuple[str, ...]


def bifurcation(
    target: Equilibrium | Model,
    parameter: Any,
    grid: Any,
    until: float,
    rtol: float = 1e-8,
    atol: float | None = None,
    values: Values = None,
    workers: int | None = None,
    progress: Progress = None,
    scheduler: str | None = None,
) -> Bifurcation:
    """Simulate from the model's history at each value in `grid`, and keep the late extremes.

    Given an equilibrium rather than a model, the result also holds its `sweep` over the range.
    The runs go to `workers` cores, or to the Dask cluster at `scheduler`.
    """
    model = target.model if isinstance(target, Equilibrium) else target
    settings, resources = checked(model, until, _SAMPLES, rtol, atol), Resources(workers, scheduler)
    model = model.with_values(values)
    symbol = model.parameter(parameter)
    grid = inputs.grid(model, symbol, grid)
    if not 2 <= len(grid) <= MOST_RUNS:
        raise InputError("the grid is too short or too long", f"give 2 to {MOST_RUNS} values")
    inside = grid.clip(*inputs.inset(model, symbol, grid[0], grid[-1]))
    sets, branch = [{symbol.name: value} for value in inside.tolist()], None
    if isinstance(target, Equilibrium):
        branch = sweep(target, symbol, grid[[0, -1]], values, progress=part(progress, 0, 0.1))
    found = run_all(Runs(_attractor, model, sets, settings), resources, part(progress, 0.1, 1))
    extremes = {x: tuple(run.extremes[i] for run in found) for i, x in enumerate(model.state_names)}
    lowest, highest = (
        {name: _ends(lists, side) for name, lists in extremes.items()} for side in (0, -1)
    )
    settled, statuses = np.array([run.settled for run in found]), tuple(r.status for r in found)
    told = warn(sets, (run.warnings for run in found))
    evidence = lowest, highest, extremes, settled, statuses, branch, told
    return Bifurcation(symbol.name, grid, settings.until, *evidence)


def _ends(extremes: tuple[Any, ...], side: int) -> Any:
    return np.ma.masked_invalid([some[side] if len(some) else np.nan for some in extremes])


def _attractor(problem: Any, settings: Settings) -> _Attractor:
    run = solved(problem, settings)
    if run.status != "finished":
        return _Attractor([np.zeros(0)] * len(run.names), False, run.status, run.warnings)
    needed, most = _PER_STEP * run.statistics.steps, _MOST_NUMBERS // len(run.names)
    if needed > settings.samples:
        run = solved(problem, settings._replace(samples=min(needed, most)))
    extremes, settled = [], needed <= most
    for signal in run.states:
        tail = signal[len(signal) // 2 :]
        early, late = map(_turning_values, np.array_split(tail, 2))
        drift = max(abs(early.min() - late.min()), abs(early.max() - late.max()))
        noise = 1e-5 * abs(signal).max()
        settled &= bool(drift <= 0.01 * np.ptp(tail) + noise)
        turns = _turning_values(tail)
        gap = 1e-3 * np.ptp(tail) + 100 * settings.rtol * abs(tail).max()
        extremes.append(_distinct(turns, gap, resting=np.ptp(tail) <= noise))
    return _Attractor(extremes, settled, run.status, run.warnings)


def _turning_values(signal: Any) -> Any:
    """The vertex of the parabola at each turn, and each end that lies beyond all of those."""
    before, after = np.diff(signal)[:-1], np.diff(signal)[1:]
    k = np.flatnonzero(np.sign(before) * np.sign(after) < 0)
    slope, bend = (before[k] + after[k]) / 2, after[k] - before[k]
    turns, ends = signal[k + 1] - slope**2 / (2 * bend), np.array([signal.min(), signal.max()])
    beyond = (ends < turns.min(initial=np.inf)) | (ends > turns.max(initial=-np.inf))
    return np.append(turns, ends[beyond])


def _distinct(turns: Any, gap: float, resting: bool) -> Any:
    """The values in order, with one for those that lie within `gap` of each other."""
    if resting or np.ptp(turns) <= gap:
        return np.array([np.median(turns)])
    kept = [turns.min()]
    for value in np.sort(turns):
        if value > kept[-1] + max(gap, np.ptp(turns) / _MOST_EXTREMES):
            kept.append(value)
    return np.array([*kept[:-1], turns.max()])
