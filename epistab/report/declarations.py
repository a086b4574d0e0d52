"""Models, equilibria, claims and studies, for people."""

from collections.abc import Iterator, Mapping
from typing import Any

from rich.console import RenderableType

from epistab.model.claim import Claim, Study
from epistab.model.equilibrium import Equilibrium
from epistab.model.model import Model
from epistab.model.statements import derivative
from epistab.model.symbols import name_of, t
from epistab.report.media import render
from epistab.report.text import Line, Slope, counted, facts, plain, section, spaced


@render.register
def _model(model: Model) -> RenderableType:
    rates = (
        (Line(Slope(x.name, derivative(x(t))), " ="), Line(f)) for x, f in model.equations.items()
    )
    parts: list[RenderableType] = [plain(model.title, "bold")] * bool(model.title)
    parts.append(facts(rates) if model.states else plain("A model with no states"))
    entries = [(label, line) for label, line in _tables(model) if line]
    return spaced([*parts, *[facts(entries)] * bool(entries)])


def _tables(model: Model) -> Iterator[tuple[str, Line]]:
    yield "infected", _listed([state.name] for state in model.infected)
    yield "values", _assignments({symbol: _decimal(x) for symbol, x in model.values.items()})
    yield "kernels", _assignments(model.kernels)
    yield "history", _assignments({x.name: _decimal(f) for x, f in model.history.items()})
    yield "start", _assignments({name_of(x): f for x, f in model.start.items()})


def _decimal(value: Any) -> Any:
    """A number that was typed as a decimal, as that decimal."""
    return (
        f"{float(value):.15g}"
        if getattr(value, "is_Rational", 0) and 10**15 % value.q == 0
        else value
    )


def _assignments(table: Mapping[Any, Any]) -> Line:
    return _listed([key, " = ", value] for key, value in table.items())


def _listed(items: Any) -> Line:
    return Line(*[part for item in items for part in (", ", *item)][1:])


@render.register
def _equilibrium(equilibrium: Equilibrium) -> RenderableType:
    name = f" {equilibrium.name}" * equilibrium.name.isidentifier()
    conditions = _listed(
        [x] for x in (*equilibrium.conditions, equilibrium.extreme) if x is not None
    )
    return Line(f"Equilibrium{name}", " with " * bool(conditions), *conditions.parts)


@render.register
def _claim(claim: Claim) -> RenderableType:
    lines = [
        ("show", Line(claim.show)),
        ("given", _listed([hypothesis] for hypothesis in claim.given)),
        ("at", _assignments({name: _decimal(x) for name, x in claim.at.items()})),
        ("using", Line("" if claim.using is None else claim.using)),
        ("note", Line(claim.note)),
    ]
    return section(f"Claim {claim.id}".strip(), facts(pair for pair in lines if pair[1]))


@render.register
def _study(study: Study) -> RenderableType:
    claims = facts(
        (claim.id or f"{k + 1}.", Line(claim.show)) for k, claim in enumerate(study.claims)
    )
    return spaced([render(study.model), section(counted(len(study.claims), "claim"), claims)])
