"""The register of lemmas, and one step of a proof: a lemma applied to a goal."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar, get_type_hints

import sympy as sp

from epistab.model.equilibrium import Coordinate
from epistab.model.statements import Statement
from epistab.proof.checker.encoding import decode
from epistab.proof.checker.goals import Goal, demand
from epistab.proof.checker.work import Work

Rule = TypeVar("Rule", bound=Callable[..., None])


@dataclass(frozen=True)
class Lemma:
    """A rule that reduces one kind of goal to others. Its docstring is its statement and source."""

    title: str
    rule: Callable[..., None]
    concludes: Any
    arguments: Mapping[str, Any]

    @property
    def statement(self) -> str:
        """What it says."""
        return inspect.getdoc(self.rule) or ""


LEMMAS: dict[str, Lemma] = {}


def lemma(title: str) -> Callable[[Rule], Rule]:
    """Register rule(work, goal, arguments…). The annotations say what it takes."""

    def register(rule: Rule) -> Rule:
        arguments = get_type_hints(rule)
        del arguments["work"], arguments["return"]
        LEMMAS[rule.__name__] = Lemma(title, rule, arguments.pop("goal"), arguments)
        return rule

    return register


def apply(goal: Goal, name: str, arguments: Mapping[str, Any]) -> list[Goal]:
    """The goals from which this one follows by the lemma, with its arguments as JSON."""
    demand(name in LEMMAS, f"there is no lemma {name!r}")
    chosen = LEMMAS[name]
    demand(isinstance(goal.statement, chosen.concludes), f"{name} proves another kind of statement")
    demand(set(arguments) == set(chosen.arguments), f"{name} takes {', '.join(chosen.arguments)}")
    decoded = {
        key: decode(arguments[key], kind, goal.context) for key, kind in chosen.arguments.items()
    }
    work = Work(goal.context)
    chosen.rule(work, goal.statement, **decoded)
    # Otherwise a side goal would presume that an equilibrium exists, and pass on what follows.
    strangers = {c.equilibrium.name for c in _coordinates(decoded)} - set(work.context.equilibria)
    demand(not strangers, f"{', '.join(sorted(strangers))} is not in scope")
    return work.goals


def _coordinates(argument: Any) -> set[Coordinate]:
    if isinstance(argument, sp.Basic | Statement):
        return argument.atoms(Coordinate)
    parts = argument.values() if isinstance(argument, dict) else argument
    return set().union(*map(_coordinates, parts)) if isinstance(argument, dict | list) else set()
