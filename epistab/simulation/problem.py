"""An initial value problem: a model's compiled code, with the numbers for one run."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import sympy as sp

from epistab.errors import InputError
from epistab.model.model import Model, Values
from epistab.model.symbols import name_of
from epistab.simulation.constants import Constants
from epistab.simulation.panels import describe_memories
from epistab.simulation.program import Program, compile_history, compile_system
from epistab.simulation.start import compatible_starts, history_formulas, start_formulas


@dataclass(frozen=True)
class Problem:
    """What the stepper needs. It holds no sympy object, and runs may share it."""

    names: tuple[str, ...]
    program: Program
    constants: Any
    lags: Any
    memories: Any
    history: Any
    history_constants: Any
    start: Any
    warnings: tuple[str, ...]

    @cached_property
    def reach(self) -> float:
        """The greatest age at which the solution is read."""
        return max([0.0, *self.lags.tolist(), *self.memories["reach"].tolist()])

    def resting_at(self, state: Any) -> "Problem":
        """The same equations from a constant history."""
        history, _ = compile_history((sp.S.Zero,) * len(state), ())
        return replace(self, history=history, history_constants=state, start=state, warnings=())


def pose(model: Model, values: Values = None) -> Problem:
    """The model's problem at these values. Plain numbers in range are taken without sympy."""
    if not model.states:
        raise InputError("there is nothing to simulate", "add an equation", "equations")
    if model not in _templates:
        _templates[model] = _Template(model)
    template = _templates[model]
    numbers = template.numbers(values or {})
    if numbers is None:
        return pose(model.with_values(values))
    unknown = any(math.isnan(numbers[index]) for index in template.needed.values())
    if unknown or not all(margin > 0 for margin in template.program.margins(numbers).tolist()):
        model.with_values(values).numbers(template.needed)
    return template.problem(numbers)


class _Template:
    """All that does not depend on the values. It keeps no reference to its model."""

    def __init__(self, model: Model) -> None:
        parameters = model.parameters
        history, start = history_formulas(model), start_formulas(model)
        self.names = model.state_names
        self.program = compile_system(model.system, parameters)
        self.history, self.history_constants = compile_history(history, parameters)
        self.start = Constants(start, parameters)
        self.compatible = [
            (index, Constants([value], parameters), Constants(balances, parameters))
            for index, value, balances in compatible_starts(model)
        ]
        used = {*model.equation_parameters, *sp.Tuple(*history, *start).free_symbols}
        self.needed = {symbol: k for k, symbol in enumerate(parameters) if symbol in used}
        self.defaults = [float(model.values.get(symbol, math.nan)) for symbol in parameters]
        self.slots = {symbol.name: k for k, symbol in enumerate(parameters)}
        self.ranges = {
            name: (float(span.lower), float(span.upper), 0 in span)
            for name, span in model.ranges.items()
        }

    def numbers(self, values: Any) -> list[float] | None:
        """The parameters' values, or None if the model itself must read or refuse one."""
        numbers = self.defaults.copy()
        for key, value in values.items():
            name = name_of(key)
            if name not in self.slots or not (type(value) is int or isinstance(value, float)):
                return None
            lower, upper, holds_zero = self.ranges[name]
            if not (lower < value < upper or (value == 0 and holds_zero)):
                return None
            numbers[self.slots[name]] = float(value)
        return numbers

    def problem(self, numbers: list[float]) -> Problem:
        program, start = self.program, self.start(numbers)
        if not np.isfinite(start).all():
            raise InputError("a state is not finite at t = 0", "give a finite value", "history")
        constants, lags = program.constants(numbers), np.maximum(program.lags(numbers), 0.0)
        memories = describe_memories(program, constants, program.limits(numbers))
        past = self.history, self.history_constants(numbers)
        warnings = tuple(self._warnings(numbers, start))
        return Problem(self.names, program, constants, lags, memories, *past, start, warnings)

    def _warnings(self, numbers: list[float], start: Any) -> Any:
        for index, value, balances in self.compatible:
            try:
                if not np.allclose(balances(numbers), 1, rtol=1e-8, atol=0):
                    continue
                name, compatible = self.names[index], value(numbers)[0]
            except InputError:
                continue  # an integral diverges, so the state is no such class
            if not math.isclose(start[index], compatible, rel_tol=1e-6):
                yield (
                    f"{name} starts at {start[index]:.10g}, but its inflow over the history gives"
                    f" {compatible:.10g}, so {name} is not what is in transit and may turn"
                    f" negative. For the compatible value, set {name} = {compatible:.10g} under"
                    " [start]."
                )


_templates: WeakKeyDictionary[Model, _Template] = WeakKeyDictionary()
