"""Refuses terms that stand where they make no sense."""

from collections.abc import Collection
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from epistab.errors import InputError
from epistab.model.equilibrium import Coordinate
from epistab.model.printing import spell
from epistab.model.statements import (
    WHOLE_SIDES,
    Characteristic,
    Invariant,
    Limit,
    Printed,
    ReproductionNumber,
    Statement,
    derivative,
    is_algebraic,
)
from epistab.model.symbols import by_name, t

DERIVED = (derivative, Coordinate, ReproductionNumber, *WHOLE_SIDES)
"""What the engine works out from a model, and so cannot define it."""


def forbid(formula: sp.Expr, kinds: tuple[type, ...], place: str) -> None:
    """Refuse the first term of these kinds."""
    for term in by_name(formula.atoms(*kinds)):
        fix = "write out what it stands for, or move it to the statement of a claim"
        raise InputError(f"{spell(term)} cannot stand in {place}", fix)


def require_constant(formula: sp.Expr, place: str) -> None:
    """Refuse a formula that depends on time or on the states."""
    forbid(formula, (derivative,), place)
    if t in formula.free_symbols:
        cause = f"{spell(formula)} depends on time or on the states, and {place} cannot"
        raise InputError(cause, "use numbers and parameters, or in a claim a coordinate, as in E.S")


def check_kernels(formula: sp.Basic, kernels: Collection[str], inside: Any = ()) -> None:
    """Refuse a kernel that is not read at a variable of integration."""
    if isinstance(formula, sp.Integral):
        inside = (*inside, *formula.variables)
    if isinstance(formula, AppliedUndef) and formula.name in kernels and not formula.has(*inside):
        fix = f"write integral({formula.name}(u)*I(t - u), u, 0, h)"
        raise InputError(f"{formula.name} is a kernel, not a number", fix)
    for part in formula.args if kernels else ():
        check_kernels(part, kernels, inside)


def check_statement(statement: Statement) -> None:
    """Refuse a statement with a part that has no meaning."""
    for part in statement.parts():
        if isinstance(part, sp.Basic):
            forbid(part, WHOLE_SIDES, "a formula")
        elif isinstance(part, Limit):
            require_constant(part.bound, f"the bound on a {part.kind}")
        elif isinstance(part, Printed):
            require_constant(part.term, "a printed number")
        elif isinstance(part, Characteristic):
            require_constant(part.formula, "a characteristic function")
        elif isinstance(part, Invariant) and not _is_region(part):
            fix = "give relations between states, as in invariant(S + I <= 1)"
            raise InputError(f"{part} does not describe a region", fix)


def _is_region(statement: Invariant) -> bool:
    algebraic = all(map(is_algebraic, statement.region)) and not statement.atoms(derivative)
    return algebraic and bool(statement.region)
