"""A model: equations, ranges, default values, kernels and a history."""

import copy
from collections.abc import Iterable, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any
from uuid import uuid4

import sympy as sp
from sympy.core.function import AppliedUndef

from epistab.errors import InputError, located
from epistab.model import tables
from epistab.model.ages import at_point_masses
from epistab.model.equilibrium import Coordinate, Equilibrium
from epistab.model.growth import check_values, growing_parts
from epistab.model.kernels import Kernel
from epistab.model.names import check_names, find, lookup, plain
from epistab.model.placement import check_kernels
from epistab.model.printing import spell
from epistab.model.ranges import Range, assumed_range
from epistab.model.scope import Scope, heading
from epistab.model.statements import Comparison
from epistab.model.symbols import name_of, t
from epistab.model.system import System, normal_form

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
    _tied: tuple[Any, ...]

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
        if not isinstance(equations, Mapping):
            raise InputError("the equations are no dictionary", "write {state: its derivative}")
        values, history, start = values or {}, history or {}, start or {}
        self._set(title=title, source=source, serial=uuid4().hex)
        self._set(states=tuple(map(tables.state_function, equations)))
        self._set(kernels=_by_name(kernels), definitions=_by_name(define))
        self._set(_conditions=_by_name(equilibria))
        self._declare(parameters, (equations, history, start, self.kernels), values)

        scope = Scope(self._names, self.definitions)
        self._set(equations=tables.formulas(self, "equations", equations, scope))
        self._set(kernels={n: tables.kernel(n, k, scope) for n, k in self.kernels.items()})
        self._set(system=normal_form(self.equations, self.kernels))
        self._set(ranges=tables.ranges(self, ranges or {}))
        self._set(history=tables.formulas(self, "history", history, scope))
        self._set(start=tables.formulas(self, "start", start, scope))
        # A state stays tied at values that make its formula a constant.
        self._set(_tied=tuple(x for x, formula in self.start.items() if formula.has(*self.states)))
        with located("infected"):
            names = infected if isinstance(infected, Iterable) else [infected]
            names = [infected] if isinstance(infected, str) else names
            self._set(infected=tuple(dict.fromkeys(map(self.state, names))))
        self._set(values=tables.numbers(self, values))
        self._refuse_towers()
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
                named[name] = tables.equilibrium(self, name, sources, scope)
        return MappingProxyType(named)

    @property
    def compatibility(self) -> dict[Any, sp.Expr]:
        """The states that [start] ties to the history, with their formulas carried along."""
        return {
            state: formula.subs(t, 0).replace(
                lambda call: isinstance(call, AppliedUndef) and call.func in self.states,
                lambda call: call.func(t + call.args[0]),
            )
            for state, formula in self.start.items()
            if state in self._tied
        }

    @cached_property
    def scope(self) -> Scope:
        """Every name that a formula about this model may use."""
        return Scope(self._names | dict(self.equilibria), self.definitions)

    def state(self, key: Any) -> Any:
        """The state with this name."""
        return find(name_of(key), self.states, "state", "[equations]")

    def parameter(self, key: Any) -> sp.Symbol:
        """The parameter with this name."""
        return find(name_of(key), self.parameters, "parameter", "[parameters]")

    def equilibrium(self, *conditions: Any) -> Equilibrium:
        """The equilibrium with this name, or those that meet these conditions."""
        first = conditions[0] if len(conditions) == 1 else None
        if isinstance(first, Equilibrium):
            return first.of(self)
        if isinstance(first, str):
            word = first.strip()
            if lookup(first, self.equilibria) in self.equilibria or plain(word).isidentifier():
                return find(first, self.equilibria.values(), "named equilibrium", "[equilibria]")
        wanted = tables.equilibrium(self, "", conditions, self.scope)
        named = (e for e in self.equilibria.values() if e.description == wanted.description)
        name = f"E[{wanted.description}]".replace("`", "")
        return next(named, Equilibrium(self, name, wanted.conditions, wanted.extreme))

    def own(self, equilibrium: Equilibrium) -> Equilibrium:
        """The equilibrium as one of this model, from which its own may differ in values only."""
        other = equilibrium.model
        if other is self:
            return equilibrium
        shared = ("equations", "ranges", "kernels", "history", "start", "state_names")
        if any(getattr(self, table) != getattr(other, table) for table in shared):
            fix = "take every equilibrium of a claim from the claim's model"
            raise InputError(f"the equilibrium {equilibrium} belongs to another model", fix)
        return equilibrium.of(self)

    def adopt(self, formula: Any, scope: Scope | None = None) -> sp.Expr:
        """A formula, as text or in sympy, made exact and written in this model's own symbols."""
        for symbol in tables.symbols_in([formula]):
            self._check_assumptions(symbol)
        expression = (scope or self.scope).formula(formula)
        check_kernels(expression, self.kernels)
        coordinates = expression.atoms(Coordinate)
        return expression.xreplace(
            {c: Coordinate(self.own(c.equilibrium), c.state) for c in coordinates}
        )

    def with_values(self, values: Values) -> "Model":
        """A copy with other values: numbers for parameters, kernels, and histories for states."""
        if not values:
            return self
        names = self._names
        given = {lookup(name_of(key), names): value for key, value in values.items()}
        chosen = [name for name in self.kernels if name in given]
        kernels = {name: tables.kernel(name, given.pop(name), self.scope) for name in chosen}
        past = {n: given.pop(n) for n in self.state_names if n in given}
        other = copy.copy(self)
        other._set(serial=uuid4().hex, values={**self.values, **tables.numbers(self, given)})
        if past:
            history = tables.formulas(self, "history", past, self.scope)
            other._set(history={**self.history, **history})
            other._set(start={x: f for x, f in self.start.items() if x.name not in past})
        if kernels:
            other._set(kernels={**self.kernels, **kernels})
            other._set(system=normal_form(other.equations, other.kernels))
        else:
            other._set(equation_parameters=self.equation_parameters)  # slow to find again
        other._refuse_towers()
        return other

    def fixed(self, substitution: Mapping[sp.Symbol, sp.Expr]) -> "Model":
        """A copy with parameters replaced inside its formulas, which may change its structure."""
        if not substitution:
            return self
        other = copy.copy(self)
        other._set(kernels={name: k.xreplace(substitution) for name, k in self.kernels.items()})
        for table in ("equations", "history", "start"):
            entries = {
                state: at_point_masses(formula, self.kernels, substitution).xreplace(substitution)
                for state, formula in getattr(self, table).items()
            }
            other._set(**{table: entries})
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
        # The system takes a symbol without assumptions as positive, which a value may belie.
        lags = (Comparison(lag, ">=", sp.S.Zero) for lag in self.system.lags)
        kernels = (
            c for weight in self.system.weights if weight.kernel for c in weight.kernel.constraints
        )
        for constraint in (*self.system.constraints, *lags, *kernels):
            gap = (constraint.left - constraint.right).xreplace(self.values)
            if gap.is_number and not sp.Rel(gap, 0, constraint.relation):
                cause = f"the delays need {constraint}, which fails at these values"
                raise InputError(cause, "change the values or the kernel", "parameters")
        return dict(self.values)

    @cached_property
    def equation_parameters(self) -> tuple[sp.Symbol, ...]:
        """The parameters on which the equations depend, in the order declared."""
        used = set(tables.symbols_in([*self.equations.values(), *self.kernels.values()]))
        return tuple(symbol for symbol in self.parameters if symbol in used)

    def _set(self, **attributes: Any) -> None:
        for name, value in attributes.items():
            self.__dict__[name] = MappingProxyType(value) if isinstance(value, dict) else value

    @property
    def _names(self) -> dict[str, Any]:
        declared = {thing.name: thing for thing in (*self.parameters, *self.states)}
        return declared | {name: sp.Function(name) for name in self.kernels}

    def _declare(self, parameters: Iterable[Any], sources: Iterable[Any], values: Any) -> None:
        """The parameters: those listed, then those in the formulas, then those given a value."""
        found = tables.symbols_in(item for table in sources for item in table.values())
        taken = {*self.state_names, *self.kernels}
        for head, body in self.definitions.items():
            with located(f"define.{head}"):
                name, arguments = heading(head)
            found += [s for s in tables.symbols_in([body]) if s.name not in arguments]
            taken.add(name)
        symbols = [*parameters, *(symbol for symbol in found if symbol.name not in taken)]
        taken |= set(map(name_of, symbols))
        symbols += [symbol for symbol in tables.symbols_in(values) if symbol.name not in taken]
        self._set(parameters=tables.distinct(symbols))
        check_names(
            equations=self.state_names,
            kernels=self.kernels,
            parameters=map(name_of, self.parameters),
            equilibria=self._conditions,
        )

    def _refuse_towers(self) -> None:
        for table in ("equations", "history", "start"):
            for state, formula in getattr(self, table).items():
                if parts := growing_parts(formula):
                    with located(f"{table}.{state.name}"):
                        check_values(parts, self.values)

    def _check_assumptions(self, symbol: sp.Symbol) -> None:
        """A symbol means what the model declares by its name, unless their signs disagree."""
        span, assumed = self.ranges.get(symbol.name), assumed_range(symbol)
        if span and assumed and not Range(span.lower, span.upper).within(assumed):
            cause = f"this {symbol.name} is assumed in {assumed}, and the model's is in {span}"
            raise InputError(cause, f"use model.parameter({symbol.name!r})")


def _by_name(table: Values) -> dict[str, Any]:
    return {name_of(key): value for key, value in (table or {}).items()}
