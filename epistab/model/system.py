"""The normal form of the equations: rates in present, delayed and averaged states."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from epistab.errors import InputError, located
from epistab.model.ages import over_ages, separated
from epistab.model.growth import expandable
from epistab.model.kernels import AGE, Kernel, Weight
from epistab.model.printing import spell
from epistab.model.statements import Comparison
from epistab.model.symbols import by_name, signed, t


class Reading(sp.Symbol):
    """A state read `lag` ago, as a plain real symbol. Under an integral the lag is `AGE`."""

    __slots__ = ("state", "lag", "call")
    state: Any
    call: sp.Expr
    lag: sp.Expr

    @lru_cache(maxsize=1024, typed=True)  # type: ignore[misc]  # noqa: B019
    def __new__(cls, state: Any, lag: sp.Expr = sp.S.Zero) -> "Reading":
        self = sp.Symbol.__xnew__(cls, f"{state.name}({t - lag})", real=True)
        self.state, self.lag, self.call = state, lag, state(t - lag)
        return self

    def __getnewargs_ex__(self) -> tuple[tuple[Any, sp.Expr], dict[str, Any]]:
        return (self.state, self.lag), {}

    def _hashable_content(self) -> tuple[Any, ...]:
        return (*super()._hashable_content(), self.call)

    @property
    def spelling(self) -> str:
        """How a formula spells it."""
        return spell(self.call)


@dataclass(frozen=True)
class Memory:
    """`symbol` stands for the integral of `integrand` against `weight`.

    The integrand holds readings at lag `AGE`, perhaps other readings too, and no bare `AGE`.
    """

    symbol: sp.Symbol
    weight: Weight
    integrand: sp.Expr


@dataclass(frozen=True)
class System:
    """x' = rates, in `Reading`s, the symbols of `memories`, and parameters.

    Hashable and free of parameter values, so that derivations can be cached on it.
    `constraints` are what the parameters must meet, beyond their ranges, for it to make sense.
    """

    states: tuple[Any, ...]
    rates: tuple[sp.Expr, ...]
    memories: tuple[Memory, ...]
    constraints: tuple[Comparison, ...]

    def readings(self, lag: sp.Expr = sp.S.Zero) -> tuple[Reading, ...]:
        """The state vector at a lag: the present by default, `AGE` under an integral."""
        return tuple(Reading(state, lag) for state in self.states)

    @cached_property
    def formulas(self) -> sp.Tuple:
        """The rates and the integrands of their memories: every formula in the readings."""
        return sp.Tuple(*self.rates, *(memory.integrand for memory in self.memories))

    @cached_property
    def lags(self) -> tuple[sp.Expr, ...]:
        """The distinct discrete delays. Each may still be zero at given values."""
        return tuple(by_name({r.lag for r in self.formulas.atoms(Reading)} - {sp.S.Zero, AGE}))

    @cached_property
    def weights(self) -> tuple[Weight, ...]:
        """The distinct weights of the distributed delays."""
        return tuple(dict.fromkeys(memory.weight for memory in self.memories))

    @cached_property
    def steady_rates(self) -> tuple[sp.Expr, ...]:
        """The rates along a constant solution, in the present readings."""
        return tuple(steady(rate, self.memories) for rate in self.rates)


def steady(formula: sp.Expr, memories: Iterable[Memory]) -> sp.Expr:
    """A formula in normal form along a constant solution, in the present readings."""
    formula = formula.xreplace({m.symbol: m.weight.mass * m.integrand for m in memories})
    return formula.xreplace({reading: Reading(reading.state) for reading in formula.atoms(Reading)})


class NormalForm:
    """Rewrites formulas in the states' past, and collects the memories that they share."""

    def __init__(self, states: Sequence[Any], kernels: Mapping[str, Kernel]) -> None:
        self.states, self.kernels = tuple(states), kernels
        self.memories: dict[tuple[Weight, sp.Expr], Memory] = {}
        self.constraints: list[Comparison] = []

    def __call__(self, formula: sp.Expr) -> sp.Expr:
        """The formula in readings, memories and parameters. Refuses what is no retarded term."""
        for term in formula.atoms(sp.Derivative, sp.Subs):
            raise InputError(f"{term} is a neutral term", "remove derivatives from the right side")
        result = self._read(formula)
        if t in result.free_symbols:
            term = next(term for term in sp.Add.make_args(result) if t in term.free_symbols)
            raise InputError(
                f"the term {spell(term)} depends explicitly on time",
                "make the model autonomous: t may stand only inside a state, as in I(t - tau)",
            )
        return result

    def require(self, constraint: Comparison) -> None:
        """Record a condition on the parameters, unless their signs already settle it."""
        if _evident(constraint) is False:
            raise InputError(f"{constraint} is needed and cannot hold", "correct the delays")
        if _evident(constraint) is None and constraint not in self.constraints:
            self.constraints.append(constraint)

    def _read(self, formula: sp.Expr) -> sp.Expr:
        if isinstance(formula, sp.Integral):
            return self._integral(formula)
        if isinstance(formula, AppliedUndef):
            return self._reading(formula)
        return formula.func(*map(self._read, formula.args)) if formula.args else formula

    def _reading(self, call: AppliedUndef) -> sp.Expr:
        if call.func not in self.states:
            raise InputError(
                f"the kernel in {spell(call)} is not a factor of an integrand",
                f"write integral({call.name}(u)*I(t - u), u, 0, h)",
            )
        lag = sp.expand(t - expandable(call.args[0]))
        if lag.has(AppliedUndef, t):
            fix = "read the state at t - delay, with a constant delay"
            if lag.has(t):
                fix += f", or write {call.name}*(…) for a product"
            fault = (
                "has a state-dependent delay"
                if lag.has(AppliedUndef)
                else "depends explicitly on time"
            )
            raise InputError(f"{spell(call)} {fault}", fix)
        if lag.has(AGE) and lag != AGE:
            raise InputError(
                f"{spell(call)} is read at another age than the rest of its integrand",
                "read every state under one integral at the same time",
            )
        if lag != 0 and signed(lag).is_nonpositive:
            raise InputError(f"{spell(call)} is an advanced term", "read the state at t - delay")
        self.require(Comparison(lag, ">=", sp.S.Zero))
        return Reading(call.func, lag)

    def _integral(self, integral: sp.Integral) -> sp.Expr:
        body, lower, upper = over_ages(integral, self.states)
        total = sp.S.Zero
        for factor, rest in separated(body, self.states, integral):
            total += self._weighted(factor, rest, lower, upper, integral)
        return total

    def _weighted(
        self, factor: sp.Expr, rest: sp.Expr, lower: sp.Expr, upper: sp.Expr, whole: sp.Integral
    ) -> sp.Expr:
        """The integral of factor * rest, where `factor` holds the kernel and no state."""
        if lower != 0 and signed(lower).is_extended_nonpositive:
            raise InputError(f"{spell(whole)} is an advanced term", "integrate over the past only")
        self.require(Comparison(lower, ">=", sp.S.Zero))
        self.require(Comparison(lower, "<=", upper))
        calls = factor.atoms(AppliedUndef)
        if not calls:
            return self._memory(Weight(factor, lower, upper), rest)
        call = calls.pop()
        factor = factor / call
        if factor.has(AppliedUndef) or call.args[0].diff(AGE) != 1:
            raise InputError(
                f"{spell(whole)} does not use its kernel once, at the age",
                f"write integral({call.name}(u)*I(t - u), u, 0, h)",
            )
        kernel, shift = self.kernels[call.name], sp.expand(AGE - call.args[0])
        if kernel.kind == "gamma" and (upper != sp.oo or lower != 0 or shift != 0):
            self.require(Comparison(shift, "<=", lower))
            return self._memory(Weight(factor * kernel.density(AGE - shift), lower, upper), rest)
        if shift != 0:
            kernel = Kernel(kernel.kind, tuple(end + shift for end in kernel.arguments))
        first, last = kernel.support
        for covers in (Comparison(lower, "<=", first), Comparison(last, "<=", upper)):
            if _evident(covers) is False:
                raise InputError(
                    f"{spell(whole)} leaves out part of the kernel {kernel}",
                    f"integrate from {spell(first)} to {spell(last)}",
                )
            self.require(covers)
        if first == last:
            return self._read((factor * rest).subs(AGE, first))
        if shift != 0 and kernel.kind == "any":
            raise InputError(f"{spell(whole)} shifts its kernel", "shift the kernel's interval")
        if shift != 0:  # Under its own name, it would be read again as the unshifted kernel.
            return self._memory(Weight(factor * kernel.density(AGE), first, last), rest)
        return self._memory(Weight(factor, first, last, kernel, call.name), rest)

    def _memory(self, weight: Weight, rest: sp.Expr) -> sp.Expr:
        integrand = self._read(rest)
        aged = [reading for reading in integrand.atoms(Reading) if reading.lag == AGE]
        if not aged or weight.lower == weight.upper:
            return integrand * weight.mass if weight.lower != weight.upper else sp.S.Zero
        outside, integrand = integrand.as_independent(*aged, as_Add=False)
        symbol = sp.Symbol(f"memory[{len(self.memories)}]", real=True)
        memory = self.memories.setdefault((weight, integrand), Memory(symbol, weight, integrand))
        return outside * memory.symbol


def _evident(constraint: Comparison) -> bool | None:
    """Whether the signs of the symbols settle the constraint."""
    left, right = constraint.left, constraint.right
    gap = sp.S.Zero if left == right else signed(right - left)
    gap = gap if "<" in constraint.relation else -gap
    return gap.is_extended_nonnegative if "=" in constraint.relation else gap.is_extended_positive


def normal_form(equations: Mapping[Any, sp.Expr], kernels: Mapping[str, Kernel]) -> System:
    """The equations in normal form."""
    rewrite = NormalForm(tuple(equations), kernels)
    for name, kernel in kernels.items():
        with located(f"kernels.{name}"):
            for constraint in kernel.constraints:
                rewrite.require(constraint)
    rates = []
    for state, rate in equations.items():
        with located(f"equations.{state.name}"):
            rates.append(rewrite(rate))
            if rates[-1].has(sp.nan, sp.zoo):
                raise InputError("the equation divides by zero", "correct its delays")
    memories = tuple(rewrite.memories.values())
    return System(tuple(equations), tuple(rates), memories, tuple(rewrite.constraints))


def delay_parameters(formulas: Iterable[sp.Expr], kernels: Iterable[Kernel]) -> set[str]:
    """The names of the parameters that are discrete delays, or terms of one."""
    lags = [kernel.arguments[0] for kernel in kernels if kernel.kind == "point"]
    for formula in formulas:
        calls = (call for call in formula.atoms(AppliedUndef) if call.args[0].has(t))
        lags += [sp.expand(t - expandable(call.args[0])) for call in calls]
    terms = (term.as_coeff_Mul()[1] for lag in lags for term in sp.Add.make_args(lag))
    return {term.name for term in terms if term.is_Symbol and not term.is_Dummy}
