"""The kinds of symbol that a document meets, and the equilibria that it speaks of."""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp

from epistab.model.claim import Claim
from epistab.model.equilibrium import Equilibrium
from epistab.model.model import Model
from epistab.model.scope import Scope
from epistab.model.symbols import t
from epistab.report.latex.abbreviations import Abbreviation
from epistab.report.latex.notation import Glyph, Rank, is_disease_free


class Bound(sp.Symbol):
    """A variable of integration. Unlike a Dummy it equals any other of its name."""


class Typed(Scope):
    """Reads a formula and leaves its abbreviations standing."""

    def __init__(self, names: Any, definitions: Any, heads: Mapping[str, Abbreviation]) -> None:
        super().__init__(names, definitions)
        self.heads = heads

    def abbreviation(self, name: str) -> tuple[tuple[sp.Symbol, ...], sp.Expr]:
        found = self.heads[name]
        return tuple(x for x in found.arguments if x != t), found.head


LOCAL = {
    "epsilon": ((r"\varepsilon", r"\eta", r"\kappa"), Rank.GREEK),
    "delta": ((r"\delta", r"\Delta", r"\chi"), Rank.GREEK),
    "omega": ((r"\omega", r"\nu", r"\xi"), Rank.VARIABLE),
    "level": (("N", r"\ell"), Rank.LATIN),
    "x": (("x", "y", r"\xi"), Rank.VARIABLE),
}


def moves(formula: sp.Expr) -> bool:
    """Whether it holds time, a variable of integration, or the variable of a polynomial."""
    return any(
        s == t
        or isinstance(s, Bound | sp.Dummy)
        or (isinstance(s, Glyph) and s.parts[0] > Rank.SUM)
        for s in formula.free_symbols
    )


def studied(model: Model, claims: Sequence[Claim]) -> list[Equilibrium]:
    """Those that are named. A model that names none gets the disease-free one and another."""
    named = dict(model.equilibria)
    for claim in claims:
        named |= {name: e.of(model) for name, e in claim.equilibria.items() if name not in named}
    found = list(named.values())
    if model.equilibria or not model.states:
        return found
    if model.infected and not any(map(is_disease_free, found)):
        absent = (sp.Eq(state(t), 0, evaluate=False) for state in model.infected)
        found.insert(0, model.equilibrium(*absent))
    return found + [Equilibrium(model, "E[any]")] * all(map(is_disease_free, found))
