"""An equilibrium as a function of one or two parameters, in compiled float64."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import sympy as sp

from epistab.continuation.jobs import chunks
from epistab.continuation.program import ABSENT, Program
from epistab.errors import ComputationError, InputError
from epistab.model.equilibrium import Equilibrium
from epistab.spectrum.factor import TOO_LONG, UNDECIDED
from epistab.spectrum.pencil import pencil
from epistab.symbolic.equilibria import Equilibria, locate, select

if TYPE_CHECKING:
    from epistab.continuation.workspace import Workspace
    from epistab.spectrum.floating.factor import FloatFactor

__all__ = ["ABSENT", "UNDECIDED", "Family", "Sample"]

_EXACT = threading.Lock()  # mpmath keeps one working precision for all threads


class Sample(NamedTuple):
    """The equilibrium at a point. `unstable` may be `ABSENT`, with a NaN state, or `UNDECIDED`."""

    point: Any
    state: Any
    unstable: int
    nearest: complex


@dataclass(frozen=True, eq=False)
class Family:
    """Picklable, and safe to share between threads. A point holds the values of `varied`."""

    equilibrium: Equilibrium
    varied: tuple[sp.Symbol, ...]
    program: Program
    seeds: Any
    scales: Any

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in Family.__annotations__}

    @property
    def is_cheap(self) -> bool:
        """Whether a count takes microseconds, rather than milliseconds."""
        expanded = pencil(self.program.system).matrix.terms is not None
        return expanded and sum(map(len, self.program.transforms)) <= 40

    def values(self, point: Any) -> dict[sp.Symbol, float]:
        """A point as the `values` of the exact calls."""
        return dict(zip(self.varied, map(float, point), strict=True))

    def exact(self, point: Any) -> Equilibria:
        """The equilibria at a point, by the exact route."""
        return select(self.equilibrium, self.values(point))

    def states(self, points: Any, hints: Sequence[Any] = ()) -> Any:
        """The equilibrium at each of a line of points, or NaN. Several there is an error."""
        found, count = self._workspace.follow(points, hints)
        if len(several := np.flatnonzero(count > 1)):
            # Rounding may have doubled an ill-conditioned equilibrium, so the exact route decides.
            values = self.values(points[several[len(several) // 2]])
            named = bool(self.equilibrium.description)
            try:
                with _EXACT:
                    locate(self.equilibrium if named else self.equilibrium.model, values)
            except InputError as error:
                place = ", ".join(f"{symbol.name} = {x:.6g}" for symbol, x in values.items())
                raise InputError(f"at {place} {error.cause}", error.fix) from None
        return np.where(count[:, None] > 0, found, np.nan)

    def counts(self, points: Any, states: Any) -> tuple[Any, Any]:
        """The number of unstable roots at each point, and a guess at the least damped root."""
        counts = np.where(np.isnan(states[:, 0]), ABSENT, 0).astype(np.int64)
        nearest = np.zeros(len(points), dtype=complex)
        for part in chunks(len(points)):
            self._workspace.count(points[part], states[part], counts[part], nearest[part])
            if counts[part].min() == TOO_LONG:
                place = self.values(points[counts.argmin()])
                raise ComputationError(f"at {place} the unstable roots are too many to count")
        return counts, nearest

    def sample(self, point: Any, *neighbours: Sample) -> Sample:
        """The equilibrium at one point, reached from those nearby."""
        points = np.array([point], dtype=float)
        states = self.states(points, [n.state for n in neighbours if n.unstable != ABSENT])
        counts, nearest = self.counts(points, states)
        return Sample(points[0], states[0], int(counts[0]), complex(nearest[0]))

    def factor(self, sample: Sample) -> "FloatFactor":
        """The characteristic function at a sample, valid until this thread's next call here."""
        return self._workspace.factor(sample.point, sample.state)

    def distance(self, first: Any, second: Any) -> Any:
        """The largest relative difference between the coordinates of states."""
        sizes = abs(first) + abs(second) + self.scales
        return (abs(first - second) / sizes).max(axis=-1)

    @cached_property
    def _local(self) -> threading.local:
        return threading.local()

    @property
    def _workspace(self) -> "Workspace":
        if not hasattr(self._local, "workspace"):
            from epistab.continuation.workspace import Workspace

            model = self.equilibrium.model
            self._local.workspace = Workspace(
                self.program, model, self.varied, self.seeds, self.scales
            )
        return self._local.workspace
