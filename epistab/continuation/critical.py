"""A critical value, and what happens there."""

import math
from dataclasses import dataclass, field
from typing import Literal

from epistab.analysis import CrossCheck
from epistab.errors import InputError

Kind = Literal[
    "hopf", "double-hopf", "zero-hopf", "fold", "transcritical", "pitchfork",
    "boundary", "escape", "switch",
]  # fmt: skip


@dataclass(frozen=True)
class Cycle:
    """The periodic orbit born at a Hopf point, to leading order in the distance d from it.

    It exists where d has the sign of `side`. Each state swings by amplitudes[state] * sqrt|d|
    either way, and the angular frequency is omega + detuning * d.
    """

    lyapunov: float
    """The first Lyapunov coefficient, for an eigenvector of unit length."""
    side: int
    amplitudes: dict[str, float]
    detuning: float


@dataclass(frozen=True)
class Critical:
    """`unstable_before` and `unstable_after` are None where the equilibrium is absent.

    If `certified`, both were proved at the ends of `bracket`, which holds `value`. The kind and
    all that describes it come from float64.
    """

    value: float
    kind: Kind
    unstable_before: int | None
    unstable_after: int | None
    state: dict[str, float] = field(repr=False)
    frequencies: tuple[float, ...] = field(default=(), repr=False)
    """Of the pairs of roots on the axis, from the lowest."""
    velocity: complex | None = field(default=None, repr=False)
    """The derivative, by the parameter, of the one root that crosses the axis."""
    cycle: Cycle | None = field(default=None, repr=False)
    certified: bool = False
    bracket: tuple[float, float] | None = None
    simulations: tuple[tuple[float, CrossCheck], ...] = field(default=(), repr=False)
    """On request: a value on each side, and how a simulation there met the rightmost root."""

    @property
    def omega(self) -> float | None:
        """The angular frequency at a Hopf point."""
        return self.frequencies[0] if self.frequencies else None

    @property
    def direction(self) -> int | None:
        """1 if roots cross to the right as the parameter grows, and -1 if to the left."""
        if self.unstable_before is None or self.unstable_after is None:
            return None
        change = self.unstable_after - self.unstable_before
        return (change > 0) - (change < 0)

    @property
    def lyapunov(self) -> float | None:
        """The first Lyapunov coefficient, at a simple Hopf point where it is not zero."""
        return self.cycle.lyapunov if self.cycle else None

    @property
    def criticality(self) -> Literal["supercritical", "subcritical"] | None:
        """Supercritical if the cycle lies on the side with more unstable roots."""
        if self.cycle is None:
            return None
        return "supercritical" if self.cycle.lyapunov < 0 else "subcritical"

    def amplitude(self, value: float) -> dict[str, float]:
        """Half the swing of each state on the cycle, predicted for a nearby parameter value."""
        root = math.sqrt(abs(value - self.value))
        return {name: size * root for name, size in self._cycle_at(value).amplitudes.items()}

    def period(self, value: float | None = None) -> float:
        """The period of the cycle at its birth, or as predicted for a nearby parameter value."""
        if value is None and self.omega:
            return 2 * math.pi / self.omega
        value = self.value if value is None else value
        shift = self._cycle_at(value).detuning * (value - self.value)
        return 2 * math.pi / (self.frequencies[0] + shift)

    def _cycle_at(self, value: float) -> Cycle:
        if self.cycle is None:
            raise InputError(f"no cycle is known at {self.value:.10g}", "use a simple Hopf point")
        if (value - self.value) * self.cycle.side < 0:
            side = "above" if self.cycle.side > 0 else "below"
            raise InputError(f"the cycle lies {side} {self.value:.10g}", f"give a value {side} it")
        return self.cycle
