"""The Jacobian for each delay, and the characteristic matrix that they make."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import sympy as sp

from epistab.model.kernels import AGE, Weight
from epistab.model.symbols import by_name
from epistab.model.system import Reading, System, steady
from epistab.symbolic.totals import conserved_totals

Z = sp.Dummy("z")
"""The variable of every characteristic matrix."""
_SWITCHES = (sp.Abs, sp.sign, sp.Heaviside, sp.log, sp.gamma)


@dataclass(frozen=True)
class Linearisation:
    """x' = present x(t) + sum of J x(t - lag) + sum of J (x averaged against a weight).

    The entries are in the parameters and the present readings, which stand for the equilibrium.
    """

    present: sp.ImmutableMatrix
    delayed: tuple[tuple[sp.Expr, sp.ImmutableMatrix], ...]
    distributed: tuple[tuple[Weight, sp.ImmutableMatrix], ...]


@dataclass(frozen=True)
class CharacteristicMatrix:
    """`matrix` is singular exactly at the characteristic roots `Z` on the totals' level set.

    Each (symbol, delay) of `transforms` stands for exp(-Z lag) or for a weight's transform.
    With no conserved total the matrix is Z - present - sum of symbol * J.
    """

    matrix: sp.ImmutableMatrix
    transforms: tuple[tuple[sp.Symbol, sp.Expr | Weight], ...]

    def transforms_at(self, z: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
        """The substitution that writes each transform out."""
        return {
            symbol: delay.transform(z) if isinstance(delay, Weight) else sp.exp(-z * delay)
            for symbol, delay in self.transforms
        }


@lru_cache(maxsize=64)
def linearise(system: System) -> Linearisation:
    """The linearisation about a constant solution."""
    size = len(system.states)

    def gradient(formula: sp.Expr, lag: sp.Expr) -> sp.Matrix:
        used = formula.free_symbols
        slopes = (formula.diff(x) if x in used else sp.S.Zero for x in system.readings(lag))
        return sp.Matrix([[steady(slope, system.memories) for slope in slopes]])

    discrete = {
        lag: sp.Matrix.vstack(sp.zeros(0, size), *(gradient(rate, lag) for rate in system.rates))
        for lag in (sp.S.Zero, *system.lags)
    }
    distributed = {weight: sp.zeros(size) for weight in system.weights}
    for memory in system.memories:
        column = sp.Matrix([steady(f.diff(memory.symbol), system.memories) for f in system.rates])
        distributed[memory.weight] += column * gradient(memory.integrand, AGE)
        for lag in {reading.lag for reading in memory.integrand.atoms(Reading)} - {AGE}:
            discrete[lag] += memory.weight.mass * column * gradient(memory.integrand, lag)
    return Linearisation(
        discrete.pop(sp.S.Zero).as_immutable(),
        tuple((lag, jacobian.as_immutable()) for lag, jacobian in discrete.items()),
        tuple((weight, jacobian.as_immutable()) for weight, jacobian in distributed.items()),
    )


@lru_cache(maxsize=64)
def singularities(system: System) -> tuple[tuple[sp.Expr, sp.Expr, sp.Expr], ...]:
    """(term, gap, exponent): the term is smooth if its gap is not 0 or its exponent is 1 or more.

    Gaps are in the present readings. They are collected before delayed states are set equal to
    present ones, which could cancel a kink such as that of abs(x(t) - x(t - tau)).
    """
    varying, found = (Reading, *(memory.symbol for memory in system.memories)), []
    for term in by_name(system.formulas.atoms(sp.Pow, sp.Min, sp.Max, *_SWITCHES)):
        exponent = term.exp if term.is_Pow and not term.exp.has(*varying) else sp.S.Zero
        if isinstance(term, sp.Min | sp.Max):
            gaps = [first - second for first, second in combinations(term.args, 2)]
        else:
            gaps = [] if exponent.is_Integer and exponent > 0 else [term.args[0]]
        found += [(term, steady(g, system.memories), exponent) for g in gaps if g.has(*varying)]
    return tuple(found)


@lru_cache(maxsize=64)
def hidden_terms(system: System) -> tuple[sp.Expr, ...]:
    """Powers and logarithms that cancel along a constant solution, as in x(t - tau)/x(t)."""
    terms = (term for term, _, _ in singularities(system) if isinstance(term, sp.Pow | sp.log))
    kept = sp.Tuple(*system.steady_rates).atoms(sp.Pow, sp.log)
    return tuple(by_name({steady(term, system.memories) for term in terms} - kept))


@lru_cache(maxsize=64)
def characteristic_matrix(system: System, on_level_set: bool = True) -> CharacteristicMatrix:
    """The characteristic matrix, by default with the zero root of each conserved total removed.

    A total's combination of the rows is `Z` times its own linearisation, which replaces the
    pivot's row: the determinant is divided by `Z`, and no other root moves.
    """
    linear = linearise(system)
    symbols: dict[sp.Expr | Weight, sp.Symbol] = {}

    def transform(delay: sp.Expr | Weight) -> sp.Symbol:
        return symbols.setdefault(delay, sp.Symbol(f"K[{len(symbols)}]"))

    matrix = Z * sp.eye(len(system.states)) - linear.present
    for delay, jacobian in (*linear.delayed, *linear.distributed):
        matrix -= transform(delay) * jacobian
    matrix = matrix.as_mutable()
    for total in conserved_totals(system) if on_level_set else ():
        stores = (transform(Weight(sp.S.One, sp.S.Zero, lag)) * flow for lag, flow in total.transit)
        matrix[total.pivot, :] = sp.Matrix([total.linear + sum(stores)]).jacobian(system.readings())
    transforms = tuple((symbol, delay) for delay, symbol in symbols.items() if matrix.has(symbol))
    return CharacteristicMatrix(matrix.as_immutable(), transforms)
