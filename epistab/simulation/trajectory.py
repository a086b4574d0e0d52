"""The result of a simulation."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from epistab.errors import InputError, suggestion
from epistab.model.symbols import name_of

if TYPE_CHECKING:
    from numpy import ndarray

Status = Literal["finished", "blow-up", "undefined", "stalled"]


@dataclass(frozen=True)
class Statistics:
    """The work done. `implicit_steps` counts the steps that were taken as stiff."""

    steps: int
    rejected: int
    evaluations: int
    implicit_steps: int


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A solution at the times `t`. `trajectory["I"]` is one row of `states`.

    Unless the status is `finished`, the samples stop before `reached` and a warning says why.
    """

    names: tuple[str, ...]
    t: "ndarray" = field(repr=False)
    states: "ndarray" = field(repr=False)
    status: Status
    reached: float
    statistics: Statistics
    warnings: tuple[str, ...]

    def __getitem__(self, state: Any) -> "ndarray":
        return self.states[position(state, self.names)]


def position(state: Any, names: Sequence[str]) -> int:
    """Where a state, given by its name or its function, stands among the names."""
    if (name := name_of(state)) not in names:
        fix = suggestion(name, names, f"use one of {', '.join(names)}")
        raise InputError(f"{name} is no state of this result", fix)
    return names.index(name)
