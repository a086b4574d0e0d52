"""A claim: a statement about a model, under hypotheses. A study is a model with its claims."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from epistab.errors import InputError, located, suggestion
from epistab.model.equilibrium import Coordinate, Equilibrium
from epistab.model.growth import substitute
from epistab.model.kernels import Kernel
from epistab.model.model import Model, Values
from epistab.model.names import check_names, lookup
from epistab.model.placement import DERIVED, check_statement, forbid, require_constant
from epistab.model.ranges import POSITIVE, Range, assumed_range
from epistab.model.reading import read_statement
from epistab.model.statements import (
    WHOLE_SIDES,
    Behaviour,
    Both,
    Characteristic,
    Count,
    Invariant,
    Limit,
    ReproductionNumber,
    Statement,
    as_statement,
    is_algebraic,
)
from epistab.model.symbols import by_name, name_of
from epistab.model.tables import distinct, symbols_in

VERDICTS = ("proved", "refuted", "vacuous", "contradicted", "supported", "undecided")


@dataclass(frozen=True, init=False)
class Claim:
    """`show` holds wherever `given` does, with the parameters and kernels of `at` fixed.

    Every other parameter ranges freely; default values play no part. `using` (a Lyapunov
    functional) and `try_` (a candidate counterexample) are hints, checked and never trusted.
    `model` may be left out when the claim mentions an equilibrium, or is about symbols alone.
    """

    model: Model
    show: Statement
    given: tuple[Statement, ...]
    at: Mapping[str, sp.Expr | Kernel]
    using: sp.Expr | None
    try_: Mapping[str, sp.Expr | Kernel]
    id: str
    expect: str
    note: str

    def __init__(
        self,
        show: Any,
        given: Any = (),
        *,
        model: Model | None = None,
        at: Values = None,
        using: Any = None,
        try_: Values = None,
        id: str = "",
        expect: str = "proved",
        note: str = "",
    ) -> None:
        given = list(given) if isinstance(given, list | tuple) else [given]
        model = model or _model_of([show, *given])
        if expect not in VERDICTS:
            fix = suggestion(str(expect), VERDICTS, f"use one of {', '.join(VERDICTS)}")
            raise InputError(f"{expect!r} is not a verdict", fix, "expect")
        keep = self.__dict__.update
        keep(model=model, id=id, expect=expect, note=note, at={}, try_={})
        with located("show"):
            keep(show=_statement(show, model))
        with located("given"):
            keep(given=tuple(_hypotheses(given, model)))
        with located("using"):
            keep(using=None if using is None else model.adopt(using))
            forbid(sp.Tuple(self.using or 0), WHOLE_SIDES, "a functional")
        keep(at=self._assignments("at", at))
        keep(try_=self._assignments("try", try_))
        with located("show"):
            self._check_names()

    def __str__(self) -> str:
        fixed = [f"{name} = {value}" for name, value in self.at.items()]
        hypotheses = ", ".join([*fixed, *map(str, self.given)])
        return f"{self.show} given {hypotheses}" if hypotheses else str(self.show)

    @property
    def equilibria(self) -> dict[str, Equilibrium]:
        """Every equilibrium that the claim mentions, by name."""
        return {equilibrium.name: equilibrium for equilibrium in self._mentioned()}

    @property
    def free_symbols(self) -> list[sp.Symbol]:
        """Symbols of the claim that the model does not declare. They range as parameters do."""
        known = set(self.model.parameters)
        return [symbol for symbol in _symbols(self.parts()) if symbol not in known]

    @property
    def ranges(self) -> dict[str, Range]:
        """The range of each state, parameter and free symbol."""
        extra = {symbol.name: assumed_range(symbol) or POSITIVE for symbol in self.free_symbols}
        return {**self.model.ranges, **extra}

    def parts(self) -> Iterator[Any]:
        """The statements, formulas and kernels of the claim and of its equilibria, unopened."""
        yield from (self.show, *self.given, *self.at.values(), *self.try_.values())
        yield from () if self.using is None else (self.using,)
        for equilibrium in self._mentioned():
            yield from equilibrium.conditions
            yield from (equilibrium.extreme.quantity,) if equilibrium.extreme else ()

    def _mentioned(self) -> list[Equilibrium]:
        hint = by_name(self.using.atoms(Coordinate)) if self.using is not None else []
        found = [*_equilibria([self.show, *self.given]), *(c.equilibrium for c in hint)]
        return list(dict.fromkeys(found))

    def _check_names(self) -> None:
        """A claim travels as text, so each name must stand for one thing."""
        statements = (self.show, *self.given)
        bound = {p.variable for s in statements for p in s.parts() if isinstance(p, Characteristic)}
        check_names(
            equations=self.model.state_names,
            kernels=self.model.kernels,
            parameters=map(name_of, distinct([*self.model.parameters, *self.free_symbols])),
            equilibria=map(name_of, self._mentioned()),
            characteristic=map(name_of, distinct(bound)),
        )

    def _assignments(self, table: str, values: Values) -> dict[str, sp.Expr | Kernel]:
        assigned: dict[str, sp.Expr | Kernel] = {}
        model, ranges = self.model, self.ranges if values else {}
        known = [
            n for n in (*ranges, *model.kernels) if table != "at" or n not in model.state_names
        ]
        for key, source in (values or {}).items():
            name = lookup(name_of(key), known)
            with located(f"{table}.{name}"):
                if name in assigned:
                    raise InputError(f"{name} is given twice", "remove one of the two")
                if name not in known:
                    fix = suggestion(name, known, "declare it under [parameters]")
                    raise InputError(f"{name} is no parameter or kernel of the model", fix)
                assigned[name] = _value(name, source, model)
        for name in _in_order(assigned, table):
            with located(f"{table}.{name}"):
                used = (s for s in assigned[name].free_symbols if s.name in assigned)  # type: ignore[union-attr]
                value = substitute(assigned[name], {s: assigned[s.name] for s in used})
                if value.is_number and not (value.is_real and value in ranges[name]):
                    cause = f"{name} = {value} lies outside its range {ranges[name]}"
                    raise InputError(cause, "change the value, or widen the range under [ranges]")
                assigned[name] = value
        return assigned


@dataclass(frozen=True)
class Study:
    """A model with the claims made about it, and the file that they came from."""

    model: Model
    claims: tuple[Claim, ...] = ()
    file: str = ""


def _statement(source: Any, model: Model) -> Statement:
    statement = read_statement(source, model.scope).map(model.adopt, model.own)
    check_statement(statement)
    dynamic = (p for p in statement.parts() if isinstance(p, Behaviour | Invariant | Limit))
    for part in () if model.states else dynamic:
        raise InputError(f"{part} is about solutions, and there are no states", "add [equations]")
    if not model.infected and statement.atoms(ReproductionNumber):
        fix = 'list them, as in infected = ["I"], or define R0 yourself'
        raise InputError("R0 is used, and the model names no infected states", fix)
    return statement


def _hypotheses(sources: Iterable[Any], model: Model) -> Iterable[Statement]:
    for source in sources:
        statement = _statement(source, model)
        for member in statement.members if isinstance(statement, Both) else (statement,):
            existence = isinstance(member, Count) and (member.relation, member.number) == (">=", 1)
            if not (existence or is_algebraic(member)):
                raise InputError(f"{member} cannot be a hypothesis", "give relations, or exists(E)")
            yield member


def _value(name: str, source: Any, model: Model) -> sp.Expr | Kernel:
    if name in model.kernels:
        try:
            return model.with_values({name: source}).kernels[name]
        except InputError as error:
            raise InputError(error.cause, error.fix) from None
    value = model.adopt(source)
    forbid(value, (*DERIVED, AppliedUndef), "a value")
    require_constant(value, "a value")
    return value


def _in_order(assigned: Mapping[str, Any], table: str) -> list[str]:
    """The names that are given formulas, each after those that its formula uses."""
    formulas = {name: x for name, x in assigned.items() if not isinstance(x, Kernel)}
    uses = {n: {s.name for s in x.free_symbols} & set(formulas) for n, x in formulas.items()}
    try:
        return list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        name = error.args[1][0]
        cause = f"{name} is given in terms of itself"
        raise InputError(cause, "break the circle", f"{table}.{name}") from None


def _equilibria(statements: Iterable[Statement]) -> list[Equilibrium]:
    found = []
    for statement in statements:
        found += [part for part in statement.parts() if isinstance(part, Equilibrium)]
        found += [coordinate.equilibrium for coordinate in by_name(statement.atoms(Coordinate))]
    return found


def _symbols(things: Iterable[Any]) -> list[sp.Symbol]:
    """The free symbols of statements, formulas and kernels."""
    found: set[sp.Symbol] = set()
    for thing in things:
        if isinstance(thing, Characteristic):
            found |= set(symbols_in([thing.formula])) - {thing.variable}
        else:
            inner = thing.children() if isinstance(thing, Statement) else None
            found.update(symbols_in([thing]) if inner is None else _symbols(inner))
    return by_name(found)


def _model_of(sources: list[Any]) -> Model:
    """The model of the equilibria mentioned, or else one with no equations."""
    statements = [as_statement(source) for source in sources if not isinstance(source, str)]
    for equilibrium in _equilibria(statements):
        return equilibrium.model
    about_symbols = all(is_algebraic(s) and not s.atoms(AppliedUndef) for s in statements)
    if not about_symbols or not statements:
        raise InputError("the claim does not say which model it is about", "pass model=…")
    return Model({}, parameters=_symbols(statements))
