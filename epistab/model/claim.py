"""A claim: a statement about a model, under hypotheses. A study is a model with its claims."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from epistab.errors import InputError, located, suggestion
from epistab.model.equilibrium import Coordinate, Equilibrium
from epistab.model.kernels import Kernel
from epistab.model.model import Model, Values
from epistab.model.reading import read_kernel, read_statement
from epistab.model.statements import (
    Both,
    Characteristic,
    Count,
    ReproductionNumber,
    Statement,
    as_statement,
    is_algebraic,
)
from epistab.model.symbols import by_name, name_of, t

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
        with located("show"):
            show = read_statement(show, model.scope).map(model.adopt)
        with located("given"):
            hypotheses = tuple(_hypotheses(given, model))
        with located("using"):
            using = None if using is None else model.adopt(using)
        if not model.infected and any(s.atoms(ReproductionNumber) for s in (show, *hypotheses)):
            fix = 'list them, as in infected = ["I"], or define R0 yourself'
            raise InputError("R0 is used, and the model names no infected states", fix, "show")
        self.__dict__.update(model=model, show=show, given=hypotheses, using=using)
        self.__dict__.update(
            at=_assignments("at", at, model), try_=_assignments("try", try_, model)
        )
        self.__dict__.update(id=id, expect=expect, note=note)

    def __str__(self) -> str:
        fixed = [f"{name} = {value}" for name, value in self.at.items()]
        hypotheses = ", ".join([*fixed, *map(str, self.given)])
        return f"{self.show} given {hypotheses}" if hypotheses else str(self.show)

    @property
    def equilibria(self) -> dict[str, Equilibrium]:
        """Every equilibrium that the claim mentions, by name."""
        hint = by_name(self.using.atoms(Coordinate)) if self.using is not None else []
        found = [*_equilibria([self.show, *self.given]), *(c.equilibrium for c in hint)]
        return {equilibrium.name: equilibrium for equilibrium in found}

    @property
    def free_symbols(self) -> list[sp.Symbol]:
        """Symbols of the claim that the model does not declare. They range as parameters do."""
        known = set(self.model.parameters)
        return [symbol for symbol in _symbols([self.show, *self.given]) if symbol not in known]


@dataclass(frozen=True)
class Study:
    """A model with the claims made about it, and the file that they came from."""

    model: Model
    claims: tuple[Claim, ...] = ()
    file: str = ""


def _hypotheses(sources: Iterable[Any], model: Model) -> Iterable[Statement]:
    for source in sources:
        statement = read_statement(source, model.scope).map(model.adopt)
        for member in statement.members if isinstance(statement, Both) else (statement,):
            existence = isinstance(member, Count) and (member.relation, member.number) == (">=", 1)
            if not (existence or is_algebraic(member)):
                raise InputError(f"{member} cannot be a hypothesis", "give relations, or exists(E)")
            yield member


def _assignments(table: str, values: Values, model: Model) -> dict[str, sp.Expr | Kernel]:
    assigned: dict[str, sp.Expr | Kernel] = {}
    for key, source in (values or {}).items():
        name = name_of(key)
        with located(f"{table}.{name}"):
            if name in model.kernels:
                assigned[name] = model.with_values(
                    {name: read_kernel(source, model.scope)}
                ).kernels[name]
                continue
            if table == "at" or name not in model.state_names:
                model.parameter(name)
            assigned[name] = value = model.adopt(source)
            if not value.free_symbols <= set(model.parameters) or value.has(AppliedUndef):
                raise InputError(f"{source} is not constant", "use numbers and parameters only")
            if value.is_number and value not in model.ranges[name]:
                cause = f"{name} = {source} lies outside its range {model.ranges[name]}"
                raise InputError(cause, "change the value, or widen the range under [ranges]")
    for name, formula in assigned.items():
        if isinstance(formula, sp.Expr) and any(s.name in assigned for s in formula.free_symbols):
            cause = f"{name} is given in terms of a parameter that is also fixed"
            raise InputError(cause, "write its value out", f"{table}.{name}")
    return assigned


def _equilibria(statements: Iterable[Statement]) -> list[Equilibrium]:
    found = []
    for statement in statements:
        found += [part for part in statement.parts() if isinstance(part, Equilibrium)]
        found += [coordinate.equilibrium for coordinate in by_name(statement.atoms(Coordinate))]
    return found


def _symbols(statements: Iterable[Statement]) -> list[sp.Symbol]:
    parts = [part for statement in statements for part in statement.parts()]
    bound = {t, *(part.variable for part in parts if isinstance(part, Characteristic))}
    free = set().union(*(part.free_symbols for part in parts if isinstance(part, sp.Basic)))
    return by_name(symbol for symbol in free - bound if type(symbol) is sp.Symbol)


def _model_of(sources: list[Any]) -> Model:
    """The model of the equilibria mentioned, or else one with no equations."""
    statements = [as_statement(source) for source in sources if not isinstance(source, str)]
    for equilibrium in _equilibria(statements):
        return equilibrium.model
    about_symbols = all(is_algebraic(s) and not s.atoms(AppliedUndef) for s in statements)
    if not about_symbols or len(statements) < len(sources):
        raise InputError("the claim does not say which model it is about", "pass model=…")
    return Model({}, parameters=_symbols(statements))
