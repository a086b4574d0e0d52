"""A model: equations, ranges, default values, kernels and a history."""

import copy
from collections.abc import Iterable, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any
from uuid import uuid4

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction

from epistab.errors import InputError, located, suggestion
from epistab.model.equilibrium import Coordinate, Equilibrium, Extreme
from epistab.model.kernels import Kernel
from epistab.model.printing import spell
from epistab.model.ranges import NONNEGATIVE, POSITIVE, Range, assumed_range
from epistab.model.reading import read_conditions, read_kernel, read_range
from epistab.model.scope import Scope
from epistab.model.statements import R0, is_algebraic
from epistab.model.symbols import by_name, exact, name_of, t
from epistab.model.system import System, delay_parameters, normal_form

Values = Mapping[Any, Any] | None


class Model:
    """An autonomous system of retarded differential equations. Immutable.

    `equations` maps each state, a sympy function, to its time derivative. A symbol's assumptions
    give its range, `ranges` narrows it, and otherwise parameters are positive while discrete
    delays and states are nonnegative. The other arguments mirror the tables of a study file;
    `parameters` declares symbols that the equations do not use, and fixes their order.
    """

    equations: Mapping[Any, sp.Expr]
    states: tuple[Any, ...]
    parameters: tuple[sp.Symbol, ...]
    ranges: Mapping[str, Range]
    values: Mapping[sp.Symbol, sp.Expr]
    kernels: Mapping[str, Kernel]
    infected: tuple[Any, ...]
    history: Mapping[Any, sp.Expr]
    start: Mapping[Any, sp.Expr]
    definitions: Mapping[str, Any]
    system: System
    title: str
    source: str
    serial: str
    _conditions: Mapping[str, Any]

    def __init__(
        self,
        equations: Mapping[Any, Any],
        *,
        infected: Iterable[Any] = (),
        values: Values = None,
        history: Values = None,
        start: Values = None,
        ranges: Values = None,
        kernels: Values = None,
        equilibria: Values = None,
        define: Values = None,
        parameters: Iterable[sp.Symbol] = (),
        title: str = "",
        source: str = "",
    ) -> None:
        states = tuple(map(_state_function, equations))
        kernels = {name_of(name): kernel for name, kernel in (kernels or {}).items()}
        sources = (equations, history or {}, start or {}, define or {}, kernels)
        found = _symbols_in(item for mapping in sources for item in mapping.values())
        found += [symbol for symbol in values or {} if isinstance(symbol, sp.Symbol)]
        symbols = _parameters([*parameters, *found], {state.name for state in states})
        self._set(states=states, parameters=symbols, kernels=kernels, title=title, source=source)
        self._set(serial=uuid4().hex, values={}, history={}, start={})
        self._set(definitions={name_of(name): body for name, body in (define or {}).items()})
        self._set(_conditions={name_of(name): text for name, text in (equilibria or {}).items()})
        self._check_names()

        scope = Scope(self._names, self.definitions)
        rates = dict(zip(states, equations.values(), strict=True))
        self._set(equations=self._by_state("equations", rates, scope))
        self._set(kernels={name: self._kernel(name, k, scope) for name, k in kernels.items()})
        self._set(ranges=self._ranges(ranges or {}))
        self._set(system=normal_form(self.equations, self.kernels))
        self._set(history=self._by_state("history", history or {}, scope))
        self._set(start=self._by_state("start", start or {}, scope))
        with located("infected"):
            names = [infected] if isinstance(infected, str) else infected
            self._set(infected=tuple(dict.fromkeys(map(self.state, names))))
        self._set(values=self._numbers(values or {}))
        self._check_past()
        for name in self.scope.sources:
            self.scope.abbreviation(name)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a model is immutable: use with_values, or declare another ({name})")

    def __getstate__(self) -> dict[str, Any]:
        kept = {name: self.__dict__[name] for name in Model.__annotations__}
        return {k: dict(v) if isinstance(v, Mapping) else v for k, v in kept.items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state)

    def __repr__(self) -> str:
        return "\n".join(f"{state.name}' = {spell(f)}" for state, f in self.equations.items())

    @property
    def state_names(self) -> tuple[str, ...]:
        """The names of the states, in the order of the equations."""
        return tuple(state.name for state in self.states)

    @cached_property
    def equilibria(self) -> Mapping[str, Equilibrium]:
        """The equilibria that the model names."""
        scope, named = Scope(self._names, self.definitions), {}
        for name, source in self._conditions.items():
            with located(f"equilibria.{name}"):
                sources = source if isinstance(source, list | tuple) else [source]
                named[name] = self._equilibrium(name, sources, scope)
        return MappingProxyType(named)

    @property
    def compatibility(self) -> dict[Any, sp.Expr]:
        """The states that [start] ties to the history, each with its formula carried along in time."""
        return {
            state: formula.subs(t, 0).replace(
                lambda call: isinstance(call, AppliedUndef) and call.func in self.states,
                lambda call: call.func(t + call.args[0]),
            )
            for state, formula in self.start.items()
            if formula.has(*self.states)
        }

    @cached_property
    def scope(self) -> Scope:
        """Every name that a formula about this model may use."""
        return Scope(self._names | dict(self.equilibria), self.definitions)

    def state(self, key: Any) -> Any:
        """The state with this name."""
        return _find(name_of(key), self.states, "state", "[equations]")

    def parameter(self, key: Any) -> sp.Symbol:
        """The parameter with this name."""
        return _find(name_of(key), self.parameters, "parameter", "[parameters]")

    def equilibrium(self, *conditions: Any) -> Equilibrium:
        """The equilibrium with this name, or those that meet these conditions."""
        first = conditions[0] if len(conditions) == 1 else None
        if isinstance(first, Equilibrium):
            return first.of(self)
        if isinstance(first, str) and (first in self.equilibria or first.isidentifier()):
            return _find(first, self.equilibria.values(), "named equilibrium", "[equilibria]")
        wanted = self._equilibrium("", conditions, self.scope)
        named = (e for e in self.equilibria.values() if e.description == wanted.description)
        name = f"E[{wanted.description}]".replace("`", "")
        return next(named, Equilibrium(self, name, wanted.conditions, wanted.extreme))

    def adopt(self, formula: Any, scope: Scope | None = None) -> sp.Expr:
        """A formula, as text or in sympy, made exact and written in this model's own symbols."""
        expression = (scope or self.scope).formula(formula)
        if not isinstance(expression, sp.Expr):
            raise InputError(f"{formula!r} is not a formula", "give a number or an expression")
        names = self._names
        own: dict[sp.Expr, sp.Expr] = {}
        for symbol in expression.free_symbols:
            thing = names.get(symbol.name) if type(symbol) is sp.Symbol else None
            if thing is not None:
                own[symbol] = thing(t) if isinstance(thing, UndefinedFunction) else thing
        for call in expression.atoms(AppliedUndef):
            if not isinstance(names.get(call.name), UndefinedFunction) or len(call.args) != 1:
                raise InputError(
                    f"{call} is neither a state at one time nor a kernel",
                    f"give {call.name} an equation, or declare it as a kernel",
                )
        return expression.xreplace(own).replace(
            lambda call: isinstance(call, AppliedUndef), lambda call: names[call.name](*call.args)
        )

    def with_values(self, values: Values) -> "Model":
        """A copy with other values: numbers for parameters, kernels, and histories for states."""
        if not values:
            return self
        given = {name_of(key): value for key, value in values.items()}
        kernels = {n: self._kernel(n, given.pop(n), self.scope) for n in self.kernels if n in given}
        past = {n: given.pop(n) for n in self.state_names if n in given}
        other = copy.copy(self)
        other._set(serial=uuid4().hex, values={**self.values, **self._numbers(given)})
        if past:
            other._set(history={**self.history, **self._by_state("history", past, self.scope)})
            other._set(start={x: f for x, f in self.start.items() if x.name not in past})
            other._check_past()
        if kernels:
            other._set(kernels={**self.kernels, **kernels})
            other._set(system=normal_form(other.equations, other.kernels))
        return other

    def fixed(self, substitution: Mapping[sp.Symbol, sp.Expr]) -> "Model":
        """A copy with parameters replaced inside its formulas, which may change its structure."""
        if not substitution:
            return self
        other = copy.copy(self)
        for table in ("equations", "kernels", "history", "start"):
            entries = getattr(self, table).items()
            other._set(**{table: {key: part.xreplace(substitution) for key, part in entries}})
        if sp.Tuple(*other.equations.values()).has(sp.nan, sp.zoo):
            raise InputError("the equations divide by zero at these values", "change the values")
        other._set(serial=uuid4().hex, system=normal_form(other.equations, other.kernels))
        return other

    def numbers(self, needed: Iterable[sp.Symbol] | None = None) -> dict[sp.Symbol, sp.Expr]:
        """The exact values of the parameters. Those in the equations, or `needed`, need one."""
        for symbol in self.equation_parameters if needed is None else needed:
            if symbol not in self.values:
                fix = f"give it one, or pass --set {symbol.name}=VALUE"
                raise InputError(f"{symbol.name} has no value", fix, f"parameters.{symbol.name}")
        for constraint in self.system.constraints:
            gap = (constraint.left - constraint.right).xreplace(self.values)
            if gap.is_number and not sp.Rel(gap, 0, constraint.relation):
                cause = f"the delays need {constraint}, which fails at these values"
                raise InputError(cause, "change the values or the kernel", "parameters")
        return dict(self.values)

    @cached_property
    def equation_parameters(self) -> tuple[sp.Symbol, ...]:
        """The parameters on which the equations depend, in the order declared."""
        used = set(_symbols_in([*self.equations.values(), *self.kernels.values()]))
        return tuple(symbol for symbol in self.parameters if symbol in used)

    def _set(self, **attributes: Any) -> None:
        for name, value in attributes.items():
            self.__dict__[name] = MappingProxyType(value) if isinstance(value, dict) else value

    @property
    def _names(self) -> dict[str, Any]:
        declared = {thing.name: thing for thing in (*self.parameters, *self.states)}
        return declared | {name: sp.Function(name) for name in self.kernels}

    def _check_names(self) -> None:
        names = [
            *self.state_names,
            *map(name_of, self.parameters),
            *self.kernels,
            *self._conditions,
        ]
        for name in names:
            if name == "t" or not name or set(name) & set("`#"):
                raise InputError(f"the name {name!r} is reserved", "choose another name", name)
            if names.count(name) > 1:
                raise InputError(f"{name} is declared twice", "rename one of the two", name)

    def _by_state(self, table: str, entries: Mapping[Any, Any], scope: Scope) -> dict[Any, sp.Expr]:
        formulas = {}
        for key, formula in entries.items():
            with located(f"{table}.{name_of(key)}"):
                formulas[self.state(key)] = expression = self.adopt(formula, scope)
                if expression.has(R0, Coordinate):
                    raise InputError("derived quantities cannot define the model", "write it out")
        return formulas

    def _check_past(self) -> None:
        for state, formula in self.history.items():
            if formula.has(AppliedUndef):
                fix = "use only t and parameters; a compatibility condition belongs in [start]"
                raise InputError("a history cannot read a state", fix, f"history.{state.name}")

    def _kernel(self, name: str, source: Any, scope: Scope) -> Kernel:
        with located(f"kernels.{name}"):
            kernel = read_kernel(source, scope)
            arguments = tuple(self.adopt(argument, scope) for argument in kernel.arguments)
            if sp.Tuple(*arguments).has(t):
                raise InputError(f"{kernel} depends on time or the state", "use parameters only")
            return Kernel(kernel.kind, arguments)

    def _ranges(self, declared: Mapping[Any, Any]) -> dict[str, Range]:
        delays = delay_parameters(self.equations.values(), self.kernels.values())
        assumed = {symbol.name: assumed_range(symbol) for symbol in self.parameters}
        assumed |= {state.name: assumed_range(state(t)) for state in self.states}
        ranges = {
            name: span or (NONNEGATIVE if name in (*delays, *self.state_names) else POSITIVE)
            for name, span in assumed.items()
        }
        for key, source in declared.items():
            with located(f"ranges.{name_of(key)}"):
                name = _find(
                    name_of(key), (*self.parameters, *self.states), "name", "[parameters]"
                ).name
                ranges[name], limit = read_range(source), assumed[name]
                if limit and not ranges[name].within(limit):
                    cause = (
                        f"the range {ranges[name]} goes beyond the symbol's assumptions, {limit}"
                    )
                    raise InputError(cause, "declare the symbol with real=True")
        return ranges

    def _numbers(self, values: Mapping[Any, Any]) -> dict[sp.Symbol, sp.Expr]:
        numbers = {}
        for key, source in values.items():
            with located(f"parameters.{name_of(key)}"):
                symbol = self.parameter(key)
                numbers[symbol] = value = Scope().formula(source)
                if not (value.is_number and value.is_real):
                    raise InputError(f"{source} is not a finite constant", "give a number")
                if value not in self.ranges[symbol.name]:
                    raise InputError(
                        f"{source} lies outside the range {self.ranges[symbol.name]}",
                        f'change the value, or widen the range: [ranges] {symbol.name} = "real"',
                    )
        return numbers

    def _equilibrium(self, name: str, sources: Iterable[Any], scope: Scope) -> Equilibrium:
        items = [item for source in sources for item in read_conditions(source, scope)]
        extremes = [
            Extreme(item.kind, self.adopt(item.quantity, scope))
            for item in items
            if isinstance(item, Extreme)
        ]
        conditions = tuple(
            item.map(lambda formula: self.adopt(formula, scope))
            for item in items
            if not isinstance(item, Extreme)
        )
        if extremes[1:] or not all(is_algebraic(c) and not c.atoms(Coordinate) for c in conditions):
            raise InputError(
                "these conditions do not describe an equilibrium",
                'write relations between states and at most one extreme: "I > 0, largest I"',
            )
        return Equilibrium(self, name, conditions, extremes[0] if extremes else None)


def _state_function(key: Any) -> Any:
    if isinstance(key, AppliedUndef):
        return key.func
    if isinstance(key, sp.Symbol):
        signs = ("positive", "nonnegative", "real")
        return sp.Function(key.name, **{sign: True for sign in signs if key.assumptions0.get(sign)})
    return key if isinstance(key, UndefinedFunction) else sp.Function(name_of(key))


def _symbols_in(sources: Iterable[Any]) -> list[sp.Symbol]:
    formulas = (f for s in sources for f in (s.arguments if isinstance(s, Kernel) else (s,)))
    sets = (exact(formula).free_symbols for formula in formulas if isinstance(formula, sp.Basic))
    return by_name({symbol for found in sets for symbol in found if type(symbol) is sp.Symbol})


def _parameters(symbols: Iterable[sp.Symbol], states: set[str]) -> tuple[sp.Symbol, ...]:
    found: dict[str, sp.Symbol] = {}
    for symbol in symbols:
        if (
            symbol != t
            and symbol.name not in states
            and found.setdefault(symbol.name, symbol) != symbol
        ):
            raise InputError(
                f"two symbols named {symbol.name} have different assumptions", "create it once"
            )
    return tuple(found.values())


def _find(name: str, things: Iterable[Any], kind: str, table: str) -> Any:
    known = {thing.name: thing for thing in things}
    if name not in known:
        options = f"use one of {', '.join(known)}" if known else f"declare it under {table}"
        raise InputError(f"{name} is no {kind} of the model", suggestion(name, known, options))
    return known[name]
