"""The public call, which checks its arguments and loads the compiled code only when it runs."""

import math
import warnings
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, NamedTuple

from epistab.errors import InputError, located
from epistab.model.model import Model, Values
from epistab.simulation.trajectory import Trajectory

MAXIMUM_NUMBERS = 10**8


class Settings(NamedTuple):
    """How to integrate."""

    until: float
    samples: int
    rtol: float
    atol: float | None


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

    settings = checked(model, until, samples, rtol, atol)
    trajectory = integrate(pose(with_history(model, history), values), *settings, progress)
    for warning in trajectory.warnings:
        warnings.warn(warning, RuntimeWarning, stacklevel=2)
    return trajectory


def checked(
    model: Model, until: Any, samples: Any, rtol: Any, atol: Any, runs: int = 1
) -> Settings:
    """The settings as plain numbers, if so many runs can be made with them."""
    if not isinstance(model, Model):
        cause = f"a model is needed, not this {type(model).__name__}"
        raise InputError(cause, "pass a Model, such as study.model")
    until = _number("until", until, 1e-100, 1e100)
    rtol = _number("rtol", rtol, 1e-13, 0.1)
    atol = None if atol is None else _number("atol", atol, 0, 1e100)
    most = MAXIMUM_NUMBERS // (len(model.states) * runs + 1)
    if not isinstance(samples, Integral) or not 2 <= int(samples) <= most:
        fix = f"give a whole number from 2 to {most}" if most > 1 else "make fewer runs"
        raise InputError(f"{samples} samples cannot be taken", fix, "samples")
    return Settings(until, int(samples), rtol, atol)


def with_history(model: Model, history: Values) -> Model:
    """The model with these states' histories replaced."""
    with located("history"):
        past = {model.state(state): formula for state, formula in (history or {}).items()}
    return model.with_values(past)


def _number(name: str, value: Any, least: float, most: float) -> float:
    is_number = isinstance(value, Real) or getattr(value, "is_comparable", False)
    number = float(value) if is_number else math.nan
    if not least <= number <= most:
        fix = f"give a number from {least:g} to {most:g}"
        raise InputError(f"{value!r} is out of range", fix, name)
    return number
