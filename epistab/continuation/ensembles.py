"""Simulations over many sets of values."""

import threading
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from epistab.continuation.jobs import Progress, Resources, checkpoint, run_jobs
from epistab.errors import InputError
from epistab.model.model import Model, Values
from epistab.model.symbols import name_of
from epistab.simulation import Trajectory
from epistab.simulation.simulate import Settings, checked
from epistab.simulation.trajectory import Status, position

MOST_RUNS = 1_000_000
_JOBS = 256
_POSING = threading.Lock()  # so that each model is compiled once


@dataclass(frozen=True, eq=False)
class Ensemble:
    """`states[k, i]` is state i at the times `t` under `sets[k]`. `ensemble["I"]` has a row a run.

    The samples of a run whose status is not `finished` are masked from where it stopped.
    """

    names: tuple[str, ...]
    sets: tuple[dict[str, Any], ...] = field(repr=False)
    t: Any = field(repr=False)
    states: Any = field(repr=False)
    statuses: tuple[Status, ...] = field(repr=False)
    warnings: tuple[str, ...]

    def __getitem__(self, state: Any) -> Any:
        return self.states[:, position(state, self.names)]

    def __len__(self) -> int:
        return len(self.sets)


class Runs(NamedTuple):
    """One job. `outcome(problem, settings)` makes each run, and keeps what is wanted of it."""

    outcome: Callable[[Any, Settings], Any]
    model: Model
    sets: Sequence[dict[str, Any]]
    settings: Settings


def ensemble(
    model: Model,
    sets: Iterable[Mapping[Any, Any]] | Mapping[Any, Any],
    until: float,
    samples: int = 201,
    rtol: float = 1e-8,
    atol: float | None = None,
    values: Values = None,
    workers: int | None = None,
    progress: Progress = None,
    scheduler: str | None = None,
) -> Ensemble:
    """`simulate` under each set of values, on `workers` cores or on the cluster at `scheduler`.

    `sets` is a list of dictionaries, or a dictionary of equally long lists. Like `values`, over
    which it is taken, a set may hold parameters, kernels and states' histories.
    """
    listed = _listed(sets)
    settings = checked(model, until, samples, rtol, atol, len(listed))
    whole = Runs(solved, model.with_values(values), listed, settings)
    runs: list[Trajectory] = run_all(whole, Resources(workers, scheduler), progress)
    states = np.ma.array(np.zeros((len(runs), len(model.states), samples)), mask=True)
    for k, run in enumerate(runs):
        states[k, :, : len(run.t)] = run.states
    times = np.append(np.arange(samples - 1) * settings.until / (samples - 1), settings.until)
    statuses, told = tuple(run.status for run in runs), warn(listed, (r.warnings for r in runs))
    return Ensemble(model.state_names, listed, times, states, statuses, told)


def solved(problem: Any, settings: Settings) -> Trajectory:
    """One run, which ends early if the work is abandoned."""
    from epistab.simulation.integration import integrate

    return integrate(problem, *settings, checkpoint)


def run_all(whole: Runs, resources: Resources, progress: Progress) -> list[Any]:
    """The outcome under each set, in order."""
    size = -(-len(whole.sets) // _JOBS)
    jobs = [whole._replace(sets=whole.sets[k : k + size]) for k in range(0, len(whole.sets), size)]
    _posed(whole.model, whole.sets[0])  # compiles here, where Ctrl-C can stop it
    return [one for some in run_jobs(_outcomes, jobs, resources, progress) for one in some]


def _outcomes(runs: Runs) -> list[Any]:
    return [runs.outcome(_posed(runs.model, values), runs.settings) for values in runs.sets]


def _posed(model: Model, values: dict[str, Any]) -> Any:
    from epistab.simulation.problem import pose

    checkpoint()
    try:
        with _POSING:
            return pose(model, values)
    except InputError as error:
        raise InputError(f"with {described(values)}: {error.cause}", error.fix) from None


def described(values: Mapping[str, Any]) -> str:
    """A set of values, as text."""
    shown = {name: f"{x:.6g}" if isinstance(x, float) else x for name, x in values.items()}
    return ", ".join(f"{name} = {x}" for name, x in shown.items()) or "the model's own values"


def warn(sets: Sequence[dict[str, Any]], given: Iterable[Sequence[str]]) -> tuple[str, ...]:
    """The runs' first few warnings, each with its values. They are also issued."""
    found = [f"With {described(s)}: {w}" for s, some in zip(sets, given, strict=True) for w in some]
    if len(found) > 6:
        found[5:] = [f"The runs gave {len(found) - 5} more warnings."]
    for warning in found:
        warnings.warn(warning, RuntimeWarning, stacklevel=3)
    return tuple(found)


def _listed(sets: Any) -> tuple[dict[str, Any], ...]:
    try:
        if hasattr(sets, "keys"):
            keys = list(sets.keys())
            rows = zip(*(sets[key] for key in keys), strict=True)
            sets = (dict(zip(keys, row, strict=True)) for row in rows)
        listed = tuple(
            {name_of(key): x.item() if isinstance(x, np.generic) else x for key, x in row.items()}
            for _, row in zip(range(MOST_RUNS + 1), sets, strict=False)
        )
    except (TypeError, ValueError, AttributeError):
        fix = "give a list of dictionaries, or a dictionary of equally long lists"
        raise InputError("these are no sets of values", fix, "sets") from None
    if not 0 < len(listed) <= MOST_RUNS:
        cause = "there are too many sets" if listed else "there are no sets"
        raise InputError(cause, f"give from 1 to {MOST_RUNS}", "sets")
    return listed
