"""A model's equations and history as compiled functions, free of the parameters' values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp

from epistab.model.kernels import AGE, Weight
from epistab.model.symbols import t
from epistab.model.system import Memory, Reading, System
from epistab.simulation.constants import Constants
from epistab.symbolic.compiling import compile_formulas, hoist_constants

_BEYOND = sp.Dummy("v", positive=True)
"""The age beyond an integral's lower limit, so that a singularity there loses no digits."""


@dataclass(frozen=True)
class Integrand:
    """A memory's compiled (density, integrand), which reads the states in `span`."""

    function: Any
    span: tuple[int, int]
    flat: bool


@dataclass(frozen=True)
class Program:
    """Compiled rates. Each of the other functions maps the parameters' values to an array."""

    rates: Any
    integrands: tuple[Integrand, ...]
    width: int
    constants: Callable[..., Any]
    lags: Callable[..., Any]
    limits: Callable[..., Any]
    margins: Callable[..., Any]


@lru_cache(maxsize=64)
def compile_system(system: System, parameters: tuple[sp.Symbol, ...]) -> Program:
    """The program of these equations, in the layout of `Run.arguments`."""
    readings = [x for lag in (sp.S.Zero, *system.lags, AGE) for x in system.readings(lag)]
    arguments = [*readings, *(memory.symbol for memory in system.memories), _BEYOND]
    constants: dict[sp.Expr, sp.Symbol] = {}

    def compiled(formulas: Sequence[sp.Expr]) -> Any:
        variables = {*arguments, *constants.values()}
        hoisted = [hoist_constants(formula, variables, constants) for formula in formulas]
        return compile_formulas(hoisted, arguments, list(constants.values()))

    def integrand(memory: Memory) -> Integrand:
        aged = [x.state for x in memory.integrand.atoms(Reading) if x.lag == AGE]
        indices = [system.states.index(state) for state in aged]
        density = _density(memory.weight, constants)
        span = min(indices), max(indices) + 1
        return Integrand(compiled([density, memory.integrand]), span, not density.has(_BEYOND))

    rates, integrands = compiled(system.rates), tuple(map(integrand, system.memories))
    limits = [end for m in system.memories for end in (m.weight.lower, m.weight.upper)]
    margins = [(c.right - c.left) * (1 if "<" in c.relation else -1) for c in system.constraints]
    tables = (list(constants), system.lags, limits, margins)
    functions = (Constants(table, parameters, system.weights) for table in tables)
    return Program(rates, integrands, len(arguments), *functions)


@lru_cache(maxsize=64)
def compile_history(
    history: tuple[sp.Expr, ...], parameters: tuple[sp.Symbol, ...]
) -> tuple[Any, Constants]:
    """The history as a function of (t, constants). All constant histories share their code."""
    slots = [sp.Dummy(real=True) for _ in history]
    constants: dict[sp.Expr, sp.Symbol] = {}
    formulas = [
        hoist_constants(formula, {t}, constants) if formula.has(t) else slot
        for formula, slot in zip(history, slots, strict=True)
    ]
    levels = [sp.S.Zero if formula.has(t) else formula for formula in history]
    function = compile_formulas(formulas, [t], [*slots, *constants.values()])
    return function, Constants([*levels, *constants], parameters)


def _density(weight: Weight, constants: dict[sp.Expr, sp.Symbol]) -> sp.Expr:
    """The density in `_BEYOND`. A gamma kernel's is one exponential, whose factors may overflow."""
    if weight.kernel is None or weight.kernel.kind != "gamma":
        return weight.density.xreplace({AGE: weight.lower + _BEYOND})
    shape, mean = weight.kernel.arguments
    parts = shape - 1, shape / mean, shape * sp.log(shape / mean) - sp.loggamma(shape)
    power, rate, scale = (constants.setdefault(part, sp.Dummy(real=True)) for part in parts)
    density = weight.factor * sp.exp(power * sp.log(AGE) - rate * AGE + scale)
    return sp.powsimp(density, combine="exp").xreplace({AGE: _BEYOND})
