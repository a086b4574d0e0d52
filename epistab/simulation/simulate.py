"""The public call, which checks its arguments and loads the compiled code only when it runs."""

import math
import warnings
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any

from epistab.errors import InputError, located
from epistab.model.model import Model, Values
from epistab.simulation.trajectory import Trajectory

MAXIMUM_NUMBERS = 10**8


def simulate(
    model: Model,
    until: float,
    samples: int = 1001,
    rtol: float = 1e-8,
    atol: float | None = None,
    values: Values = None,
    history: Values = None,
    progress: Callable[[float], None] | None = None,
) -> Trajectory:
    """The solution at `samples` evenly spaced times from 0 to `until`.

    Each step's estimated error stays under `atol + rtol * |state|`. By default each state has its
    own `atol`, a millionth of `rtol` times its size at the start. `values` and `history` override
    the model's own, and `progress` is called now and then with the share done. The trajectory's
    warnings, an early stop among them, are also issued as `RuntimeWarning`s.
    """
    from epistab.simulation.integration import integrate
    from epistab.simulation.problem import pose

    until = _number("until", until, 1e-100, 1e100)
    rtol = _number("rtol", rtol, 1e-13, 0.1)
    atol = None if atol is None else _number("atol", atol, 0, 1e100)
    most = MAXIMUM_NUMBERS // (len(model.states) + 1)
    if not isinstance(samples, Integral) or not 2 <= samples <= most:
        fix = f"give a whole number from 2 to {most}"
        raise InputError(f"{samples} samples cannot be taken", fix, "samples")
    with located("history"):
        past = {model.state(state): formula for state, formula in (history or {}).items()}
    problem = pose(model.with_values(past), values)
    trajectory = integrate(problem, until, samples, rtol, atol, progress)
    for warning in trajectory.warnings:
        warnings.warn(warning, RuntimeWarning, stacklevel=2)
    return trajectory


def _number(name: str, value: Any, least: float, most: float) -> float:
    is_number = isinstance(value, Real) or getattr(value, "is_comparable", False)
    number = float(value) if is_number else math.nan
    if not least <= number <= most:
        fix = f"give a number from {least:g} to {most:g}"
        raise InputError(f"{value!r} is out of range", fix, name)
    return number
