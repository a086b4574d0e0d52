"""The characteristic function at an equilibrium, factored, and the Jacobians that make it."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from types import MappingProxyType

import sympy as sp

from epistab.errors import ComputationError, InputError
from epistab.model.equilibrium import Equilibrium
from epistab.model.kernels import Weight
from epistab.model.model import Model
from epistab.model.statements import Both, Comparison, both
from epistab.model.system import Reading, System
from epistab.symbolic.determinants import blocks, determinant
from epistab.symbolic.kinks import assumed, settled
from epistab.symbolic.linearisation import Z, characteristic_matrix, linearise
from epistab.symbolic.names import fresh_symbols, names_in
from epistab.symbolic.polynomials import Unsettled, coefficients, degree, lowest, split, variables
from epistab.symbolic.ring import Ring
from epistab.symbolic.terms import collect_terms

Factors = tuple[tuple[sp.Expr, int], ...]


def characteristic(equilibrium: Equilibrium, z: sp.Symbol | str | None = None) -> sp.Expr:
    """det(z - the sum of each Jacobian times its delay's transform), as a product of factors.

    It is written in the equilibrium's coordinates, except those that `forced` gives.
    A conserved total contributes a factor z.
    """
    model, known = _model(equilibrium), forced(equilibrium)
    taken = names_in(model)
    if z is None:
        z = next(fresh_symbols("z" if "lambda" in taken else "lambda", taken))
    variable = sp.Symbol(z) if isinstance(z, str) else sp.S(z)
    if variable.is_Symbol and variable.name in (*taken, "t"):
        raise InputError(f"the model already uses the name {z}", "choose another variable")
    names = characteristic_matrix(model.system, False).transforms_at(variable) | {Z: variable}
    names |= dict(zip(model.system.readings(), equilibrium.coordinates, strict=True))
    try:
        factors = characteristic_factors(model.system, known, on_level_set=False)
    except Unsettled:
        factors = _factors(model.system, frozenset(known.items()), False, coarse=True)
    return sp.Mul(*(settled(factor.xreplace(names), model) ** power for factor, power in factors))


def jacobians(equilibrium: Equilibrium) -> dict[sp.Expr | Weight, sp.ImmutableMatrix]:
    """The Jacobian for the present (key 0), for each delay, and for each distributed weight."""
    model, known = _model(equilibrium), forced(equilibrium)
    linear = linearise(model.system)
    at = dict(zip(model.system.readings(), equilibrium.coordinates, strict=True)) | known
    parts = ((sp.S.Zero, linear.present), *linear.delayed, *linear.distributed)
    return {delay: settled(_at(matrix, at), model) for delay, matrix in parts}


def characteristic_factors(
    system: System,
    known: Mapping[Reading, sp.Expr] = MappingProxyType({}),
    on_level_set: bool = True,
) -> Factors:
    """The irreducible factors of the determinant of `characteristic_matrix`, with multiplicities.

    Each is a polynomial in `Z` and that matrix's transform symbols, divided by its leading
    coefficient in `Z` unless that holds a transform. Factors free of all these are left out.
    Raises `ComputationError` where the determinant is too large.
    """
    return _factors(system, frozenset(known.items()), on_level_set)


@lru_cache(maxsize=64)
def _factors(system: System, known: frozenset, on_level_set: bool, coarse: bool = False) -> Factors:
    """With `coarse`, the Jacobians' entries are not expanded, so a factor may be reducible."""
    whole = characteristic_matrix(system, on_level_set)
    matrix = _at(whole.matrix, dict(known))
    keys = [Z, *(symbol for symbol, _ in whole.transforms)]
    hidden: dict[sp.Expr, sp.Symbol] = defaultdict(sp.Dummy)
    if coarse:
        entries = (collect_terms(entry, keys).items() for entry in matrix)
        sums = [sum(x * (c if c.is_Rational else hidden[c]) for x, c in e) for e in entries]
        matrix = sp.ImmutableMatrix(*matrix.shape, sums)
    shown = {symbol: entry for entry, symbol in hidden.items()}
    found: Counter[sp.Expr] = Counter()
    for block in blocks(matrix):
        part = matrix.extract(block, block)
        ring = Ring(keys, part)
        top, _ = determinant(ring, part)
        if top.is_zero():
            raise ComputationError("the characteristic determinant vanishes identically")
        for factor, power in top.factor()[1]:
            if variables(factor) & ring.unknowns:
                leading = split(factor, 0)[0]
                scale = ring.one if variables(leading) & ring.unknowns else leading
                written = ring.collected(factor, [*range(1, len(keys)), 0], scale)
                found[written.xreplace(shown)] += int(power)
    return tuple(sorted(found.items(), key=lambda pair: len(pair[0].free_symbols)))


def forced(equilibrium: Equilibrium) -> dict[Reading, sp.Expr]:
    """The coordinates that follow from the conditions' equalities, for all parameter values.

    An equation gives one when it is linear in it, holds no other, and its slope cannot vanish.
    """
    model, condition = equilibrium.model, both(*equilibrium.conditions)
    readings = model.system.readings()
    members = condition.members if isinstance(condition, Both) else (condition,)
    at = dict(zip(equilibrium.at_rest(), readings, strict=True))
    stated = [m for m in members if isinstance(m, Comparison) and m.relation == "="]
    waiting = [(m.left - m.right).xreplace(at) for m in stated]
    waiting += model.system.steady_rates if stated else ()
    known: dict[Reading, sp.Expr] = {}
    for _ in readings:
        before = len(known)
        for equation in waiting:
            known |= _solved(equation.xreplace(known), model)
        if len(known) == before:
            break
    return known


def _solved(equation: sp.Expr, model: Model) -> dict[Reading, sp.Expr]:
    held = list(equation.atoms(Reading))
    with suppress(Unsettled, ZeroDivisionError):
        if len(held) == 1 and equation.is_rational_function(held[0]):
            ring = Ring(held, [equation])
            top = ring.quotient(equation)[0]
            if degree(top, 0) == 1:
                constant, slope = coefficients(top, 0)
                if ring.factored(slope).xreplace(assumed(model)).is_nonzero:
                    return {held[0]: ring.factored(*lowest(-constant, slope))}
    return {}


def _at(matrix: sp.ImmutableMatrix, known: Mapping[Reading, sp.Expr]) -> sp.ImmutableMatrix:
    matrix = matrix.xreplace(known)
    if matrix.has(sp.nan, sp.zoo):
        raise ComputationError("the equations cannot be differentiated at this equilibrium")
    return matrix


def _model(equilibrium: Equilibrium) -> Model:
    if not isinstance(equilibrium, Equilibrium):
        raise InputError("an equilibrium is needed", "pass model.equilibrium(…)")
    return equilibrium.model
