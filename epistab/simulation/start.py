"""The state at t = 0, and the value that its past prescribes for a class with a fixed period."""

from collections import defaultdict
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from epistab.errors import InputError, located
from epistab.model.kernels import AGE, Weight
from epistab.model.model import Model
from epistab.model.symbols import outer_integral, t
from epistab.model.system import Memory, Reading
from epistab.symbolic.terms import collect_terms


def history_formulas(model: Model) -> tuple[sp.Expr, ...]:
    """Each state's history, or 0 where [start] gives the state and nothing reads its past."""
    delayed = {x.state for x in model.system.formulas.atoms(Reading) if x.lag != 0}
    for state in model.states:
        if state not in model.history and (state in delayed or state not in model.start):
            raise _no_history(state)
    return tuple(model.history.get(state, sp.S.Zero) for state in model.states)


def start_formulas(model: Model) -> list[sp.Expr]:
    """Each state at t = 0, in the parameters."""
    formulas = []
    for state in model.states:
        with located(f"start.{state.name}"):
            formulas.append(_start(model, state, ()))
    return formulas


def compatible_starts(model: Model) -> list[tuple[int, sp.Expr, list[sp.Expr]]]:
    """(index, value, balances) for each state that is an integral of its past inflow.

    Such a state obeys X' = -mu X + sum of c A(t - lag), where for each flow A the sum of
    c exp(mu lag) is 0: what enters leaves again, if it survives. `balances` holds the ratios that
    must be 1 for that. X is then -sum of c * integral of exp(mu (lag - u)) A(t - u) over the lag.
    """
    system, found = model.system, []
    memories = {memory.symbol: memory for memory in system.memories}
    for index, (now, rate) in enumerate(zip(system.readings(), system.rates, strict=True)):
        terms = collect_terms(rate, [*rate.atoms(Reading), *memories])
        mu, flows = -terms.pop(now, sp.S.Zero), defaultdict(list)
        for shape, coefficient in terms.items():
            delay, flow = _flow(shape, memories)
            flows[flow].append((coefficient, delay))
        if not flows or None in flows or any(len(uses) == 1 for uses in flows.values()):
            continue
        if all(x.state in model.history for flow in flows for x in flow.atoms(Reading)):
            found.append((index, *_in_transit(model, mu, flows)))
    return found


def _flow(shape: sp.Expr, memories: dict[sp.Symbol, Memory]) -> tuple[Any, Any]:
    """The delay or weight of a term that reads one time only, and the term at the age `AGE`."""
    memory = memories.get(shape)
    body = memory.integrand if memory else shape
    lags = {reading.lag for reading in body.atoms(Reading)}
    if len(lags) != 1 or body.has(*memories):
        return None, None
    flow = body.xreplace({reading: Reading(reading.state, AGE) for reading in body.atoms(Reading)})
    return memory.weight if memory else lags.pop(), flow


def _in_transit(model: Model, mu: sp.Expr, flows: Any) -> tuple[sp.Expr, list[sp.Expr]]:
    value, balances, lag = sp.S.Zero, [], sp.Dummy(nonnegative=True)
    for flow, uses in flows.items():
        past = {x: model.history[x.state].subs(t, -AGE) for x in flow.atoms(Reading)}
        stored = sp.Integral(sp.exp(mu * (lag - AGE)) * flow.xreplace(past), (AGE, 0, lag))
        value -= sum(c * _average(stored, lag, delay) for c, delay in uses)
        first, *others = (c * _average(sp.exp(mu * lag), lag, delay) for c, delay in uses)
        balances.append(-sum(others) / first)
    return value, balances


def _average(formula: sp.Expr, lag: sp.Symbol, delay: sp.Expr | Weight) -> sp.Expr:
    if not isinstance(delay, Weight):
        return formula.xreplace({lag: delay})
    density = delay.density.xreplace({AGE: lag})
    if isinstance(formula, sp.Integral):
        body = sp.powsimp(density * formula.function, combine="exp")
        return sp.Integral(body, *formula.limits, (lag, delay.lower, delay.upper))
    body = sp.powsimp(density * formula, combine="exp")
    return sp.Integral(body, (lag, delay.lower, delay.upper))


def _start(model: Model, state: Any, waiting: tuple[Any, ...]) -> sp.Expr:
    if state not in model.start:
        return model.history[state].subs(t, 0)
    waiting = (*waiting, state)

    def read(call: AppliedUndef) -> sp.Expr:
        time = call.args[0]
        if time.is_positive:
            raise InputError(f"{call} lies in the future", "read the history, at t <= 0")
        if time == 0 and call.func in model.start and call.func not in waiting:
            return _start(model, call.func, waiting)
        if call.func in model.history:
            return model.history[call.func].subs(t, time)
        if time == 0 and call.func in waiting:
            raise InputError(f"{call.name} is given in terms of itself", "give it a history")
        raise _no_history(call.func)

    formula = model.start[state].subs(t, 0)
    formula = formula.replace(
        lambda part: isinstance(part, sp.Integral) and _uses_kernel(part, model),
        lambda integral: _written_out(integral, model),
    )
    return formula.replace(lambda part: isinstance(part, AppliedUndef), read)


def _uses_kernel(integral: sp.Integral, model: Model) -> bool:
    return any(call.name in model.kernels for call in integral.atoms(AppliedUndef))


def _written_out(integral: sp.Integral, model: Model) -> sp.Expr:
    """An integral at t = 0 with its kernel replaced by the density, or by its point mass."""
    calls = [call for call in integral.atoms(AppliedUndef) if call.name in model.kernels]
    body, variable, lower, upper = outer_integral(integral)
    call = next((call for call in calls if call.args[0].diff(variable) in (1, -1)), None)
    if call is None:
        return integral  # the kernel belongs to an enclosing integral
    kernel, age = model.kernels[call.name], sp.Dummy(nonnegative=True)
    slope = call.args[0].diff(variable)
    body = body.xreplace({call: 1}).subs(variable, slope * (age - call.args[0]) + variable)
    first, last = kernel.support
    if first == last:
        return body.subs(age, first)
    ends = [call.args[0].subs(variable, end) for end in (lower, upper)[::slope]]
    first = sp.Max(first, ends[0])
    return sp.Integral(
        kernel.density(age) * body, (age, first, sp.Max(first, sp.Min(last, ends[1])))
    )


def _no_history(state: Any) -> InputError:
    fix = f"add {state.name} = 1, or another value, under [history]"
    return InputError(f"{state.name} has no history", fix, f"history.{state.name}")
