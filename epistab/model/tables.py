"""Reads and checks the tables that declare a model, whether they hold text or sympy objects."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction

from epistab.errors import InputError, located
from epistab.model import limits
from epistab.model.equilibrium import Coordinate, Equilibrium, Extreme
from epistab.model.kernels import Kernel
from epistab.model.names import find
from epistab.model.placement import DERIVED, check_kernels, forbid, require_constant
from epistab.model.printing import spell
from epistab.model.ranges import NONNEGATIVE, POSITIVE, Range, assumed_range
from epistab.model.reading import read_conditions, read_kernel, read_range
from epistab.model.scope import Scope
from epistab.model.statements import WHOLE_SIDES, Statement, derivative, is_algebraic
from epistab.model.symbols import by_name, exact, name_of, t
from epistab.model.system import delay_parameters

if TYPE_CHECKING:
    from epistab.model.model import Model


def state_function(key: Any) -> Any:
    """The function of time for a key of the equations."""
    if isinstance(key, AppliedUndef):
        return key.func
    if isinstance(key, sp.Symbol):
        signs = ("positive", "nonnegative", "negative", "nonpositive", "real")
        return sp.Function(key.name, **{sign: True for sign in signs if key.assumptions0.get(sign)})
    return key if isinstance(key, UndefinedFunction) else sp.Function(name_of(key))


def symbols_in(sources: Iterable[Any]) -> list[sp.Symbol]:
    """The plain symbols, time aside, in those of the sources that are sympy objects or kernels."""
    formulas = (f for s in sources for f in (s.arguments if isinstance(s, Kernel) else (s,)))
    sets = (exact(formula).free_symbols for formula in formulas if isinstance(formula, sp.Basic))
    return by_name({s for found in sets for s in found if type(s) is sp.Symbol} - {t})


def distinct(symbols: Iterable[sp.Symbol]) -> tuple[sp.Symbol, ...]:
    """The symbols without repeats, each real and with a name of its own."""
    found: dict[str, sp.Symbol] = {}
    for symbol in symbols:
        if type(symbol) is not sp.Symbol or symbol.is_real is False:
            raise InputError(f"{symbol!r} is not a real Symbol", "create it with sympy.Symbol")
        if found.setdefault(symbol.name, symbol) != symbol:
            cause = f"two symbols named {symbol.name} have different assumptions"
            raise InputError(cause, "create it once")
    return tuple(found.values())


def formulas(model: "Model", table: str, entries: Mapping[Any, Any], scope: Scope) -> dict:
    """The formula of each state in the equations, the history or the start."""
    result = {}
    for key, source in entries.items():
        with located(f"{table}.{name_of(key)}"):
            result[model.state(key)] = formula = scope.formula(source)
            for term in by_name(formula.atoms(derivative)) if table == "equations" else ():
                fix = "remove derivatives from the right side"
                raise InputError(f"{spell(term)} is a neutral term", fix)
            forbid(formula, DERIVED, f"[{table}]")
            check_kernels(formula, model.kernels)
            if table == "history" and formula.has(AppliedUndef):
                fix = "use only t and parameters; a compatibility condition belongs in [start]"
                raise InputError("a history cannot read a state", fix)
            if _infinite(formula):
                raise InputError(
                    "the formula is infinite", "use inf as a limit of an integral only"
                )
    return result


def kernel(name: str, source: Any, scope: Scope) -> Kernel:
    """The kernel that an entry declares."""
    with located(f"kernels.{name}"):
        read = read_kernel(source, scope)
        read = Kernel(read.kind, tuple(map(scope.formula, read.arguments)))
        for argument in read.arguments:
            forbid(argument, (*DERIVED, AppliedUndef), "a kernel")
            require_constant(argument, "a kernel")
        if any(map(_infinite, read.arguments[: 1 if read.kind == "any" else None])):
            raise InputError(f"{read} is no distribution", "give finite arguments")
        if read.kind == "gamma" and read.arguments[0].as_coeff_Add()[0] > limits.EXPONENT:
            raise InputError(f"the shape is above the limit of {limits.EXPONENT}", "use point(tau)")
        return read


def ranges(model: "Model", declared: Mapping[Any, Any]) -> dict[str, Range]:
    """The range of each parameter and state: as declared, as assumed, or by default."""
    closed = delay_parameters(model.equations.values(), model.kernels.values())
    closed |= set(model.state_names)
    assumed = {symbol.name: assumed_range(symbol) for symbol in model.parameters}
    assumed |= {state.name: assumed_range(state(t)) for state in model.states}
    result = {n: span or (NONNEGATIVE if n in closed else POSITIVE) for n, span in assumed.items()}
    things = {thing.name: thing for thing in (*model.parameters, *model.states)}
    for key, source in declared.items():
        with located(f"ranges.{name_of(key)}"):
            name = name_of(key)
            if name not in things:
                name = find(name, things.values(), "parameter or state", "[parameters]").name
            result[name], limit = read_range(source), assumed[name]
            if limit and not result[name].within(limit):
                cause = f"the range {result[name]} goes beyond the symbol's assumptions, {limit}"
                raise InputError(cause, "declare the symbol with real=True")
    return result


def numbers(model: "Model", values: Mapping[Any, Any]) -> dict[sp.Symbol, sp.Expr]:
    """The exact value of each parameter named."""
    result = {}
    for key, source in values.items():
        with located(f"parameters.{name_of(key)}"):
            symbol = model.parameter(key)
            result[symbol] = value = _constant(source)
            if value not in model.ranges[symbol.name]:
                raise InputError(
                    f"{source} lies outside the range {model.ranges[symbol.name]}",
                    f'change the value, or widen the range: [ranges] {symbol.name} = "real"',
                )
    return result


def equilibrium(model: "Model", name: str, sources: Iterable[Any], scope: Scope) -> Equilibrium:
    """The equilibria that meet the conditions in the sources."""

    def adopt(source: sp.Expr) -> sp.Expr:
        formula = scope.formula(source)
        forbid(formula, (derivative, Coordinate, *WHOLE_SIDES), "the conditions of an equilibrium")
        check_kernels(formula, model.kernels)
        require_constant(
            formula.replace(lambda x: isinstance(x, AppliedUndef), _dummy), "a condition"
        )
        # At rest, a state is the same at all times.
        calls = (call for call in formula.atoms(AppliedUndef) if call.func in model.states)
        return formula.xreplace({call: call.func(t) for call in calls})

    items = [item for source in sources for item in read_conditions(source, scope)]
    extremes = [Extreme(x.kind, adopt(x.quantity)) for x in items if isinstance(x, Extreme)]
    conditions = tuple(x.map(adopt) for x in items if isinstance(x, Statement))
    if extremes[1:] or not all(map(is_algebraic, conditions)):
        raise InputError(
            "these conditions do not describe an equilibrium",
            'write relations between states and at most one extreme: "I > 0, largest I"',
        )
    return Equilibrium(model, name, conditions, extremes[0] if extremes else None)


def _dummy(_: sp.Expr) -> sp.Expr:
    return sp.Dummy()


def _constant(source: Any) -> sp.Expr:
    try:
        value = Scope().formula(source)
    except InputError as error:
        if "is not declared" not in error.cause:
            raise
        fix = 'give a number or "?"; a formula in other parameters belongs under [define]'
        raise InputError(error.cause.replace("declared", "a constant", 1), fix) from None
    if not (value.is_number and value.is_real):
        raise InputError(f"{source} is not a finite constant", "give a number")
    if abs(value.evalf()) > limits.VALUE:
        raise InputError(f"the value is above the limit of {limits.VALUE}", "rescale the model")
    return value


def _infinite(formula: sp.Expr) -> bool:
    parts = (formula.function,) if isinstance(formula, sp.Integral) else formula.args
    return formula in (sp.oo, -sp.oo) or any(map(_infinite, parts))
