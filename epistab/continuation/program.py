"""The formulas that following an equilibrium needs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from epistab.errors import InputError
from epistab.model.equilibrium import Equilibrium
from epistab.model.model import Model
from epistab.model.statements import Comparison, Statement, both
from epistab.model.system import System
from epistab.spectrum.pencil import pencil
from epistab.spectrum.pieces import Piece, exact_pieces, fitted_pieces
from epistab.symbolic.problem import equilibrium_problem
from epistab.symbolic.totals import conserved_totals, level

ABSENT = -1
"""Stands for the count of roots where there is no equilibrium."""


@dataclass(frozen=True)
class Program:
    """Free of machine addresses, so that it can be sent to another process."""

    system: System
    parameters: tuple[sp.Symbol, ...]
    equations: tuple[sp.Expr, ...]
    transforms: tuple[tuple[Piece, ...], ...]
    conditions: Statement
    extreme: sp.Expr | None
    """The quantity that the equilibrium makes largest."""


def program(equilibrium: Equilibrium, model: Model, samples: Sequence[dict[Any, Any]]) -> Program:
    """The program for a model, over a region of parameter values of which these are samples."""
    system, present = model.system, model.system.readings()
    varied = {symbol for symbol in samples[0] if len({s[symbol] for s in samples}) > 1}
    levels = [_level(level(total, model), model, varied) for total in conserved_totals(system)]
    problem = equilibrium_problem(model, levels)
    delays = pencil(system).delays
    transforms = tuple(exact_pieces(delay) or fitted_pieces(delay, samples) for delay in delays)
    at_rest = dict(zip(equilibrium.at_rest(), present, strict=True))
    tails = (piece for pieces in transforms for piece in pieces if piece.length == sp.oo)
    conditions = both(
        *(condition.map(lambda f: f.xreplace(at_rest)) for condition in equilibrium.conditions),
        *(
            end
            for x, span in zip(present, problem.ranges, strict=True)
            for end in span.conditions(x)
        ),
        *(c for c in system.constraints if (c.left - c.right).free_symbols & varied),
        *(Comparison(piece.rate, ">", sp.S.Zero) for piece in tails),
    )
    extreme = equilibrium.extreme and equilibrium.extreme.quantity.xreplace(at_rest)
    if equilibrium.extreme and equilibrium.extreme.kind == "smallest":
        extreme = sp.Mul(-1, extreme)
    return Program(system, model.parameters, problem.equations, transforms, conditions, extreme)


def _level(formula: Any, model: Model, varied: set[sp.Symbol]) -> sp.Expr:
    """A total's level, with each integral of the history worked out."""
    for integral in formula.atoms(sp.Integral):
        if integral.free_symbols & varied:
            cause = "a conserved total depends on the varied parameter through an integral"
            raise InputError(cause, "give a history whose integral has a closed form", "history")
        formula = formula.xreplace({integral: integral.xreplace(model.values).evalf(20)})
    return formula
