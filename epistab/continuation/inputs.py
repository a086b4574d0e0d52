"""Checking what a sweep or a chart is asked for."""

import math
from typing import Any

import numpy as np
import sympy as sp

from epistab.errors import InputError, located
from epistab.model.equilibrium import Equilibrium
from epistab.model.model import Model, Values
from epistab.model.scope import Scope

INSET = 1e-10
"""How far inside an open end the work starts, as a fraction of the range."""


def chosen(target: Any, values: Values) -> Equilibrium:
    """The equilibrium at these values. A model stands for its only one."""
    if not isinstance(target, Equilibrium | Model):
        raise InputError(f"{target!r} is not an equilibrium", "pass model.equilibrium(…)")
    equilibrium = target if isinstance(target, Equilibrium) else Equilibrium(target, "E")
    return equilibrium.of(equilibrium.model.with_values(values))


def span(model: Model, parameter: sp.Symbol, ends: Any) -> tuple[float, float]:
    """The two ends as floats, in order and within the closure of the parameter's range."""
    with located(parameter.name):
        try:
            low, high = (
                float(Scope().formula(end) if isinstance(end, str) else end) for end in ends
            )
        except (TypeError, ValueError):
            raise InputError(f"{ends!r} is no pair of numbers", "give (from, to)") from None
        if not (math.isfinite(low) and math.isfinite(high)):
            raise InputError(f"the range from {low} to {high} is not finite", "give finite ends")
        if low >= high:
            cause = f"the range from {low:g} to {high:g} is reversed or empty"
            raise InputError(cause, "put the smaller end first")
        check_within(model, parameter, low, high)
    return low, high


def grid(model: Model, parameter: sp.Symbol, given: Any) -> Any:
    """Increasing values as an array, within the closure of the parameter's range."""
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.ndim != 1 or not len(values) or not np.isfinite(values).all():
        cause = "the axis is no list of finite numbers"
        raise InputError(cause, "use numpy.linspace", parameter.name)
    if not (np.diff(values) > 0).all():
        cause = "the axis is reversed, or its values are out of order"
        raise InputError(cause, "let them increase", parameter.name)
    check_within(model, parameter, values[0], values[-1])
    return values


def check_within(model: Model, parameter: sp.Symbol, low: float, high: float) -> None:
    """Refuse values outside the closure of the parameter's own range."""
    own = model.ranges[parameter.name]
    if low < float(own.lower) or high > float(own.upper):
        raise InputError(
            f"the values from {low:g} to {high:g} leave the parameter's own range, {own}",
            f'stay within it, or widen it: [ranges] {parameter.name} = "real"',
            parameter.name,
        )


def inset(model: Model, parameter: sp.Symbol, low: float, high: float) -> tuple[float, float]:
    """The span, moved just inside each end that the parameter's range leaves open."""
    own, margin = model.ranges[parameter.name], INSET * (high - low)
    return (
        low + margin if own.lower_open and low == float(own.lower) else low,
        high - margin if own.upper_open and high == float(own.upper) else high,
    )


def nowhere(equilibrium: Equilibrium, region: str) -> InputError:
    """The error for a region in which the equilibrium was not found."""
    meeting = f" with {equilibrium.description}" if equilibrium.description else ""
    cause = f"no equilibrium{meeting} was found anywhere {region}"
    return InputError(cause, "change the range, the other values or the conditions")
