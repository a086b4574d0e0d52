"""Formulas in the states' past, as numbers along a solution.

Integrals are taken by the double exponential rules of Takahasi and Mori (1974), which bear a
singular end and an infinite range, in pieces between the integrand's known kinks.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from epistab.errors import InputError
from epistab.model.kernels import Kernel
from epistab.model.symbols import by_name, outer_integral, t

Bindings = Mapping[sp.Symbol, Any]
_MOST_NUMBERS = 100_000  # in one array


@dataclass(frozen=True)
class Evaluator:
    """Reads formulas whose only free symbol is time. Each `level` doubles the quadrature's nodes.

    `solution(i, times)` is state i from 0 on, and `history` has formulas for the time before.
    `kinks` are the times at which the solution is least smooth, and `rounding` is time's error.
    """

    states: tuple[Any, ...]
    solution: Any
    history: Mapping[Any, sp.Expr]
    kernels: Mapping[str, Kernel]
    kinks: Sequence[float]
    rounding: float
    level: int

    def __call__(self, formula: sp.Expr, times: Any) -> Any:
        size = max(1, _MOST_NUMBERS // (8 * 2**self.level) ** depth(formula))
        parts = np.split(times, range(size, len(times), size))
        with np.errstate(all="ignore"):
            return np.concatenate([self._value(formula, {t: part}) + 0 * part for part in parts])

    def _value(self, formula: sp.Expr, at: Bindings) -> Any:
        if isinstance(formula, sp.Integral):
            return self._integral(formula, at)
        if isinstance(formula, AppliedUndef):
            argument = np.asarray(self._value(formula.args[0], at), dtype=float)
            if formula.name in self.kernels:
                return _density(self.kernels[formula.name], argument)
            return self._state(formula.func, argument)
        if formula.is_Symbol:
            return at[formula]
        parts, function = _lambdified(formula)
        return np.asarray(function(*(self._value(part, at) for part in parts)), dtype=float)

    def _state(self, state: Any, times: Any) -> Any:
        # A state may jump at 0, and t - tau must not fall short of that by rounding.
        past = times < -self.rounding
        if not past.any():
            return self.solution(self.states.index(state), times)
        if state not in self.history:
            fix = f"add {state.name} under [history]"
            raise InputError(f"the past of {state.name} is read, and it has no history", fix)
        values = np.empty(times.shape)
        values[past] = self._value(self.history[state], {t: times[past]})
        values[~past] = self.solution(self.states.index(state), times[~past])
        return values

    def _integral(self, integral: sp.Integral, at: Bindings) -> Any:
        body, variable, ends, kernel, cuts = _prepared(integral, tuple(self.kernels.items()))
        lower, upper = (self._value(end, at) for end in ends)
        sign = np.where(upper < lower, -1.0, 1.0)
        lower, upper = np.minimum(lower, upper), np.maximum(lower, upper)
        if kernel:
            first, last = map(float, kernel.support)
            if first == last:
                value = self._value(body, {**at, variable: np.array(first)})
                return np.where((lower <= first) & (first <= upper), sign * value, 0.0)
            lower, upper = lower.clip(first, last), upper.clip(first, last)
        places = [self._value(cut, at) + kink * pace for cut, pace in cuts for kink in self.kinks]
        if kernel and kernel.kind == "gamma":
            places.append(np.array(float(kernel.mean)))
        if np.isinf(lower).any() and np.isinf(upper).any():
            places.append(np.zeros(()))
        inside = (x.clip(lower, upper) for x in places if ((lower < x) & (x < upper)).any())
        edges = np.sort(np.broadcast_arrays(lower, upper, *inside), axis=0)[..., None]
        within = {symbol: value[..., None] for symbol, value in at.items()}
        pieces = ((a, b) for a, b in pairwise(edges) if (a < b).any())
        return sign * sum(self._piece(body, variable, a, b, within) for a, b in pieces)

    def _piece(self, body: sp.Expr, variable: sp.Symbol, a: Any, b: Any, at: Bindings) -> Any:
        # Floats are dense enough near 0 and infinity alone to be worth the outer nodes.
        first, last = (4 if ((x == 0) | np.isinf(b - a)).all() else 3.25 for x in (a, b))
        nodes = np.arange(-first, last + 1e-9, spacing := 2.0**-self.level)
        inner, slope = np.pi / 2 * np.sinh(nodes), spacing * np.pi / 2 * np.cosh(nodes)
        if np.isinf(b - a).any():
            places = a + np.exp(inner) if np.isinf(b).any() else b - np.exp(inner)
            terms = self._value(body, {**at, variable: places}) * slope * np.exp(inner)
            # Far out, where the terms have faded, their factors may overflow.
            faded = np.logical_or.accumulate((abs(terms) < 1e-18) & (inner > 0), axis=-1)
            return np.where(faded & ~np.isfinite(terms), 0.0, terms).sum(axis=-1)
        share = 1 / (1 + np.exp(2 * abs(inner)))
        places = np.where(inner < 0, a + (b - a) * share, b - (b - a) * share)
        terms = self._value(body, {**at, variable: places}) * (b - a) * slope / np.cosh(inner) ** 2
        # A node that rounds to an end has no weight to speak of, even if the end is singular.
        return np.where((a < places) & (places < b), terms, 0.0).sum(axis=-1) / 2


def depth(formula: sp.Basic) -> int:
    """How deeply integrals are nested."""
    own = len(formula.limits) if isinstance(formula, sp.Integral) else 0
    return own + max(map(depth, formula.args), default=0)


@lru_cache(maxsize=256)
def _prepared(integral: sp.Integral, named: tuple[tuple[str, Kernel], ...]) -> tuple[Any, ...]:
    """The body, the variable, its ends, the kernel of which it is the age, and the kinks."""
    body, variable, *ends = outer_integral(integral)
    kernels = dict(named)
    own = (c for c in by_name(body.atoms(AppliedUndef)) if c.name in kernels)
    call = next((c for c in own if _root(c.args[0], variable, body) is not None), None)
    kernel = kernels[call.name] if call is not None else None
    if call is not None and kernel:
        age, slope = sp.Dummy(real=True), call.args[0].diff(variable)
        ends = [call.args[0].subs(variable, end) for end in ends]
        body = body.xreplace({call: sp.S.One}) if kernel.support[0] == kernel.support[1] else body
        body = body.subs(variable, _root(call.args[0], variable, body) + age / slope) / slope
        variable = age
    times = [c.args[0] for c in body.atoms(AppliedUndef) if c.name not in kernels]
    for nested in body.atoms(sp.Integral):
        limits = [end for limit in nested.limits for end in limit[1:]]
        weights = [kernels[c.name] for c in nested.atoms(AppliedUndef) if c.name in kernels]
        times += limits + [end - edge for end in limits for k in weights for edge in k.support]
    roots = {time: _root(time, variable, body) for time in by_name(set(times))}
    finite = {time: x for time, x in roots.items() if x is not None and not x.has(sp.oo, -sp.oo)}
    cuts = [(root, float(1 / time.diff(variable))) for time, root in finite.items()]
    return sp.powsimp(body, combine="exp"), variable, ends, kernel, cuts


def _root(time: sp.Expr, variable: sp.Symbol, body: sp.Expr) -> sp.Expr | None:
    """Where a linear formula is zero, unless that depends on an integral within the body."""
    bound = {x for nested in body.atoms(sp.Integral) for x in nested.variables}
    slope = time.diff(variable)
    usable = slope.is_number and slope != 0 and time.free_symbols.isdisjoint(bound)
    return -time.subs(variable, 0) / slope if usable else None


@lru_cache(maxsize=1024)
def _lambdified(formula: sp.Expr) -> tuple[list[sp.Expr], Any]:
    """The outermost symbols, calls and integrals, and the formula as a function of them."""
    parts = {part: sp.Dummy(real=True) for part in _leaves(formula)}
    outer = formula.xreplace(parts).replace(lambda x: x.is_Rational and abs(x) > 2**53, sp.Float)
    return list(parts), sp.lambdify(list(parts.values()), outer, ["scipy", "numpy"], cse=True)


def _leaves(formula: sp.Basic) -> Iterator[sp.Basic]:
    if isinstance(formula, sp.Integral | AppliedUndef | sp.Symbol):
        yield formula
    else:
        yield from (leaf for part in formula.args for leaf in _leaves(part))


def _density(kernel: Kernel, ages: Any) -> Any:
    from scipy.special import gammaln, xlogy

    first, last = map(float, kernel.support)
    if kernel.kind == "gamma":
        shape, mean = map(float, kernel.arguments)
        x = ages * shape / mean
        inside = np.exp(xlogy(shape - 1, x) - x - gammaln(shape)) * shape / mean
    else:
        inside = np.inf if first == last else float(kernel.density(sp.S.Zero))
    return np.where((first <= ages) & (ages <= last), inside, 0.0)
