"""Formulas in the parameters alone, evaluated once a run."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import sympy as sp

from epistab.errors import InputError
from epistab.model.kernels import Weight
from epistab.model.symbols import by_name, outer_integral
from epistab.symbolic.compiling import interpret_formulas


class Constants:
    """Maps the values of `parameters` to those of the formulas, which may hold integrals."""

    def __init__(
        self,
        formulas: Sequence[sp.Expr],
        parameters: Sequence[sp.Symbol],
        weights: Iterable[Weight] = (),
    ) -> None:
        whole = sp.Tuple(*formulas)
        for weight in weights:
            if weight.kernel and whole.has(sp.Function(weight.name)):
                whole = whole.replace(sp.Function(weight.name), weight.kernel.density)
        names = {integral: sp.Dummy(real=True) for integral in by_name(whole.atoms(sp.Integral))}
        whole = whole.xreplace(names)
        outermost = {integral: name for integral, name in names.items() if whole.has(name)}
        self.size = len(formulas)
        self.integrals = [_quadrature(integral, parameters) for integral in outermost]
        self.function = interpret_formulas(whole, parameters, list(outermost.values()))

    def __call__(self, values: Sequence[float]) -> Any:
        results = [0.0] * self.size
        try:
            self.function(values, [integral(values) for integral in self.integrals], results)
        except (ArithmeticError, ValueError) as error:
            cause = f"a formula is undefined at these values ({error})"
            raise InputError(cause, "change the values", "parameters") from None
        return np.array(results)


def _quadrature(integral: sp.Integral, parameters: Sequence[sp.Symbol]) -> Callable[..., float]:
    from scipy.integrate import quad

    body, variable, lower, upper = outer_integral(integral)
    own = sp.Dummy(real=True)
    integrand = Constants([body.subs(variable, own)], [*parameters, own])
    limits = Constants([lower, upper], parameters)

    def value(values: Sequence[float]) -> float:
        result, error, *_ = quad(
            lambda u: integrand([*values, u])[0],
            *limits(values),
            epsabs=0,
            epsrel=1e-12,
            limit=200,
            full_output=True,
        )
        if not error <= 1e-6 * abs(result) + 1e-12:
            raise ArithmeticError("an integral does not converge")
        return result

    return value
