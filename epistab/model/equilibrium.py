"""An equilibrium as the user names it: by the conditions that single it out."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import sympy as sp

from epistab.errors import InputError
from epistab.model.printing import quoted, spell
from epistab.model.symbols import t

if TYPE_CHECKING:
    from epistab.model.model import Model
    from epistab.model.statements import Statement


@dataclass(frozen=True)
class Extreme:
    """Of the equilibria that meet the other conditions, keep those where `quantity` is extreme."""

    kind: Literal["largest", "smallest"]
    quantity: sp.Expr

    def __str__(self) -> str:
        return f"{self.kind} {spell(self.quantity)}"


@dataclass(frozen=True)
class Equilibrium:
    """The equilibria of `model` within the states' ranges that meet `conditions`.

    The conditions are written in the states at time `t`. `E["S"]`, or `E.S`, is a coordinate.
    """

    model: "Model" = field(repr=False)
    name: str
    conditions: tuple["Statement", ...] = ()
    extreme: Extreme | None = None

    def __post_init__(self) -> None:
        if not self.model.states:
            raise InputError("the model has no states, so no equilibria", "add its [equations]")

    def __getitem__(self, state: Any) -> "Coordinate":
        return Coordinate(self, self.model.state(state).name)

    def __getattr__(self, name: str) -> "Coordinate":
        if "model" in self.__dict__ and name in self.model.state_names:
            return self[name]
        raise AttributeError(name)

    def __str__(self) -> str:
        return quoted(self.name)

    @property
    def coordinates(self) -> tuple["Coordinate", ...]:
        """One symbol for each state, in the order of the equations."""
        return tuple(self[state] for state in self.model.states)

    @cached_property
    def description(self) -> str:
        """The conditions as a study file spells them."""
        return ", ".join(map(str, (*self.conditions, *filter(None, [self.extreme]))))

    @cached_property
    def identity(self) -> tuple[str, ...]:
        """Text that differs between any two equilibria, even if they share a name."""
        symbols = (s for condition in self.conditions for s in condition.atoms(sp.Symbol))
        signs = sorted(sp.srepr(s) for s in symbols if type(s) is sp.Symbol)
        return self.model.serial, self.name, self.description, *signs

    def at_rest(self) -> dict[sp.Expr, "Coordinate"]:
        """The substitution that puts each state at its coordinate."""
        return {state(t): self[state] for state in self.model.states}

    def of(self, model: "Model") -> "Equilibrium":
        """The same conditions on a variant of the model, such as one with other values."""
        return replace(self, model=model)


class Coordinate(sp.Symbol):
    """One coordinate of an equilibrium. With no state, it stands for the equilibrium itself."""

    __slots__ = ("equilibrium", "state")
    equilibrium: Equilibrium
    state: str

    def __new__(cls, equilibrium: Equilibrium, state: str = "") -> "Coordinate":
        name = f"{equilibrium.name}.{state}" if state else equilibrium.name
        self = sp.Symbol.__xnew__(cls, name, real=True)
        self.equilibrium, self.state = equilibrium, state
        return self

    def __getnewargs_ex__(self) -> tuple[tuple[Equilibrium, str], dict[str, Any]]:
        return (self.equilibrium, self.state), {}

    def _hashable_content(self) -> tuple[Any, ...]:
        # sympy's cache must never hand back the coordinate of another equilibrium.
        return (*super()._hashable_content(), *self.equilibrium.identity)

    @property
    def spelling(self) -> str:
        """How a formula spells it."""
        return f"{self.equilibrium}.{quoted(self.state)}" if self.state else str(self.equilibrium)
