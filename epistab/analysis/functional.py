"""A functional's derivative as a formula, and held against the functional along a simulation."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from epistab.analysis.evaluation import Evaluator, depth
from epistab.errors import InputError, located
from epistab.model.equilibrium import Coordinate
from epistab.model.model import Model, Values
from epistab.model.placement import forbid
from epistab.model.statements import WHOLE_SIDES, ReproductionNumber, derivative
from epistab.model.symbols import t
from epistab.simulation.simulate import checked, with_history
from epistab.symbolic.derivative import needs_past_equations, orbital_derivative
from epistab.symbolic.equilibria import locate
from epistab.symbolic.reproduction import reproduction_value

_TOLERANCE = 1e-5
_STENCIL = np.array([-25, 48, -36, 16, -3]) / 12  # forwards, since V′ is the right derivative
_MOST_SAMPLES, _MOST_WORK = 100_001, 3e7


@dataclass(frozen=True, eq=False)
class FunctionalCheck:
    """At the times `t`: V's `value`, its `derivative` by the `formula`, and its numerical `slope`.

    Each is masked where it is undefined. `discrepancy` is the largest gap between the last two, as
    a share of their largest size, and `worst` its time. `increasing` are the spans of samples at
    which the slope is positive beyond its `uncertainty`. This is evidence, not proof.
    """

    functional: sp.Expr
    formula: sp.Expr = field(repr=False)
    outcome: Literal["agrees", "disagrees", "unmeasured"]
    discrepancy: float | None
    worst: float | None
    increasing: tuple[tuple[float, float], ...]
    t: Any = field(repr=False)
    value: Any = field(repr=False)
    derivative: Any = field(repr=False)
    slope: Any = field(repr=False)
    uncertainty: Any = field(repr=False)
    notes: tuple[str, ...]


class _Reading(NamedTuple):
    value: Any
    derivative: Any
    slope: Any
    rounding: Any


def lyapunov_derivative(functional: Any, model: Model) -> sp.Expr:
    """dV/dt along the model's solutions. V is in sympy, text, or a definition's name.

    It may hold single and double integrals over the history, kernels, and equilibria's coordinates.
    """
    return orbital_derivative(_adopted(functional, model, "functional"), model.equations)


def check_functional(
    functional: Any,
    model: Model,
    until: float,
    samples: int = 401,
    derivative: Any = None,
    values: Values = None,
    history: Values = None,
    progress: Callable[[float], None] | None = None,
) -> FunctionalCheck:
    """Simulate, and compare V's symbolic derivative with finite differences of V itself.

    `derivative` is a formula to check in place of the engine's own, such as a printed one.
    Two runs of different accuracy, in steps, differences and quadrature, give the uncertainty.
    """
    until, samples, _, _ = checked(model, until, samples, 0.1, None)
    if samples > _MOST_SAMPLES:
        raise InputError(f"{samples} samples are too many", f"take {_MOST_SAMPLES}", "samples")
    functional = _adopted(functional, model, "functional")
    if derivative is None:
        rate = orbital_derivative(functional, model.equations)
    else:
        rate = _adopted(derivative, model, "derivative")
    model = with_history(model, history).with_values(values)
    value, slope = (_numerical(formula, model) for formula in (functional, rate))
    if min(_lags(value, model) + _lags(slope, model)) < 0:
        raise InputError("a state is read in the future", "read it at t - delay", "functional")
    times, report = np.linspace(0, until, samples), progress or (lambda share: None)
    fine, uncertainty, notes = _measured(value, slope, model, times, report)
    if needs_past_equations(functional, model.equations):
        first = max(_lags(value, model))
        fine.derivative[times < first] = np.nan
        notes.append(
            f"the derivative reads the equations in the past, so it starts at t = {first:g}"
        )
    return _compared((functional, rate), times, fine, uncertainty, notes)


def _adopted(formula: Any, model: Model, key: str) -> sp.Expr:
    if not isinstance(model, Model):
        raise InputError(
            f"a model is needed, not this {type(model).__name__}",
            "give the functional, then the model",
        )
    with located(key):
        formula = model.adopt(formula)
        forbid(formula, (derivative, *WHOLE_SIDES), "a functional")
    return formula


def _numerical(formula: sp.Expr, model: Model) -> sp.Expr:
    """The formula with numbers for its parameters, its coordinates and R0."""
    numbers = {}
    for symbol in formula.free_symbols - {t}:
        if isinstance(symbol, Coordinate) and symbol.state:
            numbers[symbol] = sp.Float(locate(symbol.equilibrium.of(model)).state[symbol.state], 17)
        elif isinstance(symbol, ReproductionNumber):
            numbers[symbol] = sp.Float(reproduction_value(model), 17)
        else:
            numbers[symbol] = model.numbers([symbol])[symbol]
    formula = sp.S(formula.xreplace(numbers))
    if formula.has(sp.nan, sp.zoo, sp.I):
        cause = "the functional or its derivative is undefined at these values"
        raise InputError(cause, "change the functional or the values")
    return formula


def _measured(
    functional: sp.Expr, rate: sp.Expr, model: Model, times: Any, progress: Callable[[float], None]
) -> tuple[_Reading, Any, list[str]]:
    """The finest reading, with how far it differs from a rougher one near each time."""
    from epistab.simulation.dense import DenseSolution
    from epistab.simulation.problem import pose

    problem, until = pose(model), 1.01 * times[-1]
    rough = DenseSolution(problem, until, 1e-10, lambda share: progress(0.1 * share))
    exact = DenseSolution(problem, until, 1e-12, lambda share: progress(0.1 + 0.3 * share))
    history = {state: _numerical(formula, model) for state, formula in model.history.items()}
    kernels = {name: kernel.xreplace(dict(model.values)) for name, kernel in model.kernels.items()}
    step = np.minimum(exact.step(times), min(times[1], times[-1] / 100)) / 16
    delays = {*problem.lags.tolist(), *problem.memories["reach"].tolist()}
    kinks = sorted({0.0, *delays, *(2 * lag for lag in problem.lags.tolist())})[:5]
    evaluate = Evaluator(model.states, rough, history, kernels, kinks, 1e-14 * until, 2)
    rounding = 1e-14 * evaluate(_gross(functional), times) / step
    rounding += 1e-9 * evaluate(_gross(rate), times)

    def reading(solution: Any, level: int, step: Any) -> _Reading:
        progress(1 - 1.2 / level)
        read = replace(evaluate, solution=solution, level=level)
        near = np.array([read(functional, times + k * step) for k in range(len(_STENCIL))])
        with np.errstate(all="ignore"):
            return _Reading(near[0], read(rate, times), _STENCIL @ near / step, rounding)

    nesting = max(depth(functional), depth(rate))
    for level in range(3, 10):
        coarse, fine = reading(rough, level - 1, 2 * step), reading(exact, level, step)
        uncertainty = _uncertainty(coarse, fine)
        work = len(times) * len(_STENCIL) * (16 * 2**level) ** nesting
        if not nesting or work > _MOST_WORK or _is_sharp(uncertainty, fine, 10 * _TOLERANCE):
            break
    return fine, uncertainty, list(exact.warnings)


def _uncertainty(coarse: _Reading, fine: _Reading) -> Any:
    """Two errors may cancel by chance at one time, so its neighbours have a say."""
    with np.errstate(all="ignore"):
        gaps = abs(coarse.slope - fine.slope) + abs(coarse.derivative - fine.derivative)
    padded = np.pad(np.nan_to_num(gaps, posinf=0), 2)
    return 3 * np.max([padded[k : k + len(gaps)] for k in range(5)], axis=0) + fine.rounding


def _size(reading: _Reading) -> float:
    """The largest rate of change, unless that is lost in rounding."""
    rates = abs(np.array([reading.derivative, reading.slope, reading.rounding / _TOLERANCE]))
    return float(rates[:, np.isfinite(rates).all(axis=0)].max(initial=1e-300))


def _is_sharp(uncertainty: Any, reading: _Reading, share: float) -> bool:
    """Whether the uncertainty is under this share of the size, but at a few samples."""
    return bool((uncertainty > share * _size(reading)).mean() < 0.05)


def _gross(formula: sp.Expr) -> sp.Expr:
    """The formula with no cancellation in its sums, which sets the scale of its rounding errors."""
    if isinstance(formula, sp.Integral):
        return sp.Abs(sp.Integral(_gross(formula.function), *formula.limits), evaluate=False)
    if formula.is_Add or formula.is_Mul:
        return formula.func(*map(_gross, formula.args))
    if isinstance(formula, AppliedUndef) and not formula.has(t):
        return formula  # perhaps a point mass, which has to stay a factor
    return sp.Abs(formula, evaluate=formula.is_number)


def _lags(formula: sp.Expr, model: Model) -> list[float]:
    """How far back a formula reads the states, at the ends of its integrals, and 0."""
    ages = {t - call.args[0] for call in formula.atoms(AppliedUndef) if call.func in model.states}
    limits = [limit for integral in formula.atoms(sp.Integral) for limit in integral.limits]
    for variable, *ends in limits * depth(formula):  # an end may hold an outer variable
        ages |= {age.subs(variable, end) for age in ages for end in ends}
    return [0.0, *(float(age) for age in ages if age.is_number and age.is_extended_real)]


def _compared(
    formulas: tuple[sp.Expr, sp.Expr],
    times: Any,
    fine: _Reading,
    uncertainty: Any,
    notes: list[str],
) -> FunctionalCheck:
    value, rate, slope, doubt = map(np.ma.masked_invalid, (*fine[:3], uncertainty))
    gaps = abs(rate - slope) + 0 * doubt
    if undefined := int(np.ma.count_masked(value)):
        notes.append(f"the functional is undefined at {undefined} of the samples")
    outcome: Any = "unmeasured"
    if (gaps > doubt + _TOLERANCE * (abs(rate) + abs(slope))).filled(False).any():
        outcome = "disagrees"
    elif gaps.count() and _is_sharp(uncertainty, fine, 1e-3):
        outcome = "agrees"
    elif gaps.count():
        notes.append("the quadrature or the differences are too uncertain for a comparison")
    rising = np.diff((slope > doubt).filled(False).astype(int), prepend=0, append=0)
    spans = zip(times[rising[:-1] > 0].tolist(), times[rising[1:] < 0].tolist(), strict=True)
    discrepancy = worst = None
    if gaps.count():
        discrepancy, worst = float(gaps.max()) / _size(fine), float(times[gaps.argmax()])
    series = times, value, rate, slope, doubt
    return FunctionalCheck(*formulas, outcome, discrepancy, worst, (*spans,), *series, (*notes,))
