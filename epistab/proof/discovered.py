"""The Lyapunov functionals that a proof rests on."""

import sympy as sp

from epistab.errors import InputError
from epistab.model.equilibrium import Coordinate
from epistab.model.model import Model
from epistab.proof.checker.certificate import replay
from epistab.proof.checker.encoding import decode
from epistab.proof.result import Result


def lyapunov_functionals(result: Result) -> tuple[sp.Expr, ...]:
    """Each functional in the result's certificate, in sympy and in the claim's own symbols.

    A proof by cases may have several, and one by other means has none. Each serves under the
    claim's hypotheses and fixed values, and those of its case. The certificate is replayed.
    """
    if not isinstance(result, Result):
        raise InputError(f"{result!r:.80} is no verdict", "pass the result of verify")
    steps = replay(result.certificate, result.claim).steps() if result.certificate else ()
    found = (
        decode(step.arguments["functional"], sp.Expr, step.goal.context)
        for step in steps
        if step.lemma in ("lyapunov", "invariance")
    )
    return tuple(dict.fromkeys(_within(result.claim.model, functional) for functional in found))


def _within(model: Model, functional: sp.Expr) -> sp.Expr:
    """The proof's own equilibria belong to the model with the claim's values written in."""
    coordinates = functional.atoms(Coordinate)
    return functional.xreplace(
        {c: Coordinate(c.equilibrium.of(model), c.state) for c in coordinates}
    )
