"""A whole solution, to be read at any time."""

from collections.abc import Callable
from typing import Any

import numpy as np

from epistab.errors import ComputationError
from epistab.simulation.integration import drive
from epistab.simulation.problem import Problem


class DenseSolution:
    """The polynomials of every step from 0 to `until`. Past that, the last one goes on."""

    def __init__(
        self, problem: Problem, until: float, rtol: float, progress: Callable[[float], None] | None
    ) -> None:
        trajectory, run = drive(problem, until, 2, rtol, None, progress, np.inf)
        if trajectory.status != "finished":
            raise ComputationError(trajectory.warnings[-1].rstrip("."))
        count = int(run.clock[0]["count"])
        self.warnings = trajectory.warnings
        self._starts, self._scales = run.starts[:count], run.scales[:count]
        self._coefficients = np.ascontiguousarray(run.pieces[:count].transpose(1, 2, 0))

    def __call__(self, state: int, times: Any) -> Any:
        piece = self._piece(times)
        theta, total = (times - self._starts[piece]) * self._scales[piece], 0.0
        for coefficients in self._coefficients[state, ::-1]:
            total = total * theta + coefficients[piece]
        return total

    def step(self, times: Any) -> Any:
        """The scale on which the solution changes at each time: the longest of three steps."""
        near = np.clip(self._piece(times) + np.arange(-1, 2)[:, None], 0, len(self._starts) - 1)
        return 1 / self._scales[near].min(axis=0)

    def _piece(self, times: Any) -> Any:
        return np.maximum(self._starts.searchsorted(times, "right") - 1, 0)
