"""What the peers are handed, and the arbiter of their answers: none of it uses epistab's roots."""

import numpy as np
import sympy as sp
from scipy.optimize import fsolve

from epistab.model.system import Reading


class Linearised:
    """A model's Jacobians at its endemic equilibrium, by sympy and SciPy, for any k and tau."""

    def __init__(self, model):
        system, varied = model.system, [model.parameter("k"), model.parameter("tau")]
        fixed = {p: value for p, value in model.values.items() if p not in varied}
        lags, state = (sp.S.Zero, *system.lags), system.readings()
        rates = sp.Matrix(system.rates)
        at_rest = {x: Reading(x.state) for x in rates.atoms(Reading)}

        def function(formula):
            return sp.lambdify([state, *varied], formula.xreplace(at_rest).xreplace(fixed))

        self.rates = function(rates)
        self.jacobians = [function(rates.jacobian(system.readings(lag))) for lag in lags]
        self.lags = sp.lambdify(varied, [lag.xreplace(fixed) for lag in lags])
        self.guess = [float(model.history[x]) * 1.2 for x in model.states]

    def at(self, k, tau):
        """The matrices and their delays; None unless SciPy finds a positive equilibrium."""
        x, _, status, _ = fsolve(
            lambda x: self.rates(x, k, tau).ravel(), self.guess, xtol=1e-12, full_output=True
        )
        if status != 1 or x.min() < 1e-6:
            return None
        matrices = [
            np.asfortranarray(jacobian(x, k, tau), dtype=float) for jacobian in self.jacobians
        ]
        lags = [float(lag) for lag in self.lags(k, tau)]
        order = np.argsort(lags)
        return [matrices[i] for i in order], [lags[i] for i in order]


def unstable_roots(matrices, lags, nodes=40):
    """The count by Chebyshev collocation of the generator."""
    chebyshev, size, longest = np.polynomial.chebyshev, len(matrices[0]), max(lags)
    x = np.cos(np.pi * np.arange(nodes + 1) / nodes)
    to_series = np.linalg.inv(chebyshev.chebvander(x, nodes))
    slopes = chebyshev.chebval(x, chebyshev.chebder(to_series))
    generator = np.kron(slopes.T * 2 / longest, np.eye(size))
    generator[:size] = sum(
        np.kron(chebyshev.chebval(1 - 2 * lag / longest, to_series), matrix)
        for lag, matrix in zip(lags, matrices, strict=True)
    )
    return int((np.linalg.eigvals(generator).real > 0).sum())
