"""Random compartment models, each with a numerical twin that shares no code with the engine."""

import random
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp
from scipy.optimize import brentq

RESPONSES = ["I", "I/(1 + a*I)", "I/(1 + a*I^2)", "I/(1 + a*I^4)", "I*(1 + a*I)"]
NAMES = "S E I R D F L b m g k a w v r tau"
SYMBOLS = {name: sp.Symbol(name) for name in NAMES.split()}


def parse(text):
    return sp.sympify(text.replace("^", "**"), SYMBOLS)


@dataclass(frozen=True)
class Compartments:
    """`rates` are in the states, in F, the flow out of S, and in D, the delayed `signal`."""

    rates: dict
    flow: str
    signal: str
    kernel: str
    threshold: str

    @staticmethod
    def draw(generator: random.Random):
        def sometimes(text, chance=0.35):
            return text if generator.random() < chance else ""

        response, latent = generator.choice(RESPONSES), bool(sometimes("E", 0.25))
        waning, virulence = sometimes("w"), sometimes("v")
        placement = generator.choice(["none", "exposure", "exposure", "arrival"])
        kernel = generator.choice(["", "", "any(0, tau)", "uniform(0, tau)"]) * (
            placement != "none"
        )
        survival = "exp(-m*tau)" if placement == "arrival" and not kernel else "1"
        flow = "b*S*D" if placement == "exposure" else f"b*S*{response}"
        arrival = f"{survival}*b*D" if placement == "arrival" else "F"
        leaving = "(m + g" + " + v" * bool(virulence) + ")"
        rates = {"S": "L - F - m*S" + " + w*R" * bool(waning)}
        rates |= {"E": f"{arrival} - (m + k)*E"} if latent else {}
        rates["I"] = f"{'k*E' if latent else arrival} - {leaving}*I"
        rates |= {"R": f"g*I - (m{' + w' * bool(waning)})*R"} if waning or sometimes("R") else {}
        signal = {"none": "0", "exposure": response, "arrival": f"S*{response}"}[placement]
        threshold = f"{survival}*b*L{'*k/(m + k)' * latent}/(m*{leaving})"
        return Compartments(rates, flow, signal, kernel, threshold)

    @cached_property
    def parameters(self):
        used = sp.Tuple(*map(parse, [*self.rates.values(), self.flow, self.signal])).free_symbols
        names = {symbol.name for symbol in used} - set("SEIRDF")
        return sorted(names | ({"tau"} if self.signal != "0" else set()))

    def document(self):
        """The study, without claims."""
        delayed = "integral(f(u)*signal(t - u), u, 0, tau)" if self.kernel else "signal(t - tau)"
        define = {"F": self.flow, "T": self.threshold}
        define |= {"signal": self.signal, "D": delayed} if self.signal != "0" else {}
        return {
            "infected": [name for name in "EI" if name in self.rates],
            "equations": dict(self.rates),
            "define": define,
            "parameters": dict.fromkeys(self.parameters, "?"),
            "kernels": {"f": self.kernel} if self.kernel else {},
            "equilibria": {"E0": "I = 0", "E1": "I > 0"},
        }

    @cached_property
    def _numerics(self):
        """At rest every state is linear in I, which leaves one equation."""
        states = [SYMBOLS[name] for name in self.rates]
        parameters = [SYMBOLS[name] for name in self.parameters]
        D, F, I = (SYMBOLS[name] for name in "DFI")
        flow, signal = parse(self.flow), parse(self.signal)
        rates = sp.Matrix([parse(rate) for rate in self.rates.values()])
        balance = rates.subs(D, F / SYMBOLS["b"])
        (rest,) = sp.solve(list(balance), [F, *(x for x in states if x != I)], dict=True)
        residual = (flow.subs(D, signal) - F).subs(rest) / I
        rates = rates.subs(F, flow)
        present = rates.jacobian(states).subs(D, signal)
        delayed = (rates.diff(D) * sp.Matrix([signal]).jacobian(states)).subs(D, signal)
        return (
            sp.lambdify([I, *parameters], [rest.get(x, I) for x in states]),
            sp.lambdify([I, *parameters], residual),
            sp.lambdify([*states, *parameters], [present, delayed]),
            sp.lambdify(parameters, parse(self.threshold)),
        )

    def reproduction_number(self, values):
        return self._numerics[3](*(values[name] for name in self.parameters))

    def equilibria(self, values):
        """The disease-free one, and the endemic ones by a scan and bisection."""
        state, residual, *_ = self._numerics
        numbers = [values[name] for name in self.parameters]
        full, slope = state(0.0, *numbers)[0], state(0.0, *numbers)[0] - state(1.0, *numbers)[0]
        share = np.geomspace(1e-12, 0.5, 3000)
        grid = full / slope * np.concatenate([share, 1 - share[::-1]])
        signs = np.sign(residual(grid, *numbers))
        brackets = np.flatnonzero(signs[:-1] * signs[1:] < 0)
        roots = [brentq(residual, grid[k], grid[k + 1], (*numbers,), xtol=1e-300) for k in brackets]
        points = [dict(zip(self.rates, state(x, *numbers), strict=True)) for x in (0.0, *roots)]
        return {"E0": points[:1], "E1": points[1:]}

    def growth_rate(self, point, values, lags):
        """The largest real part, by Chebyshev collocation; None if that may not resolve it.

        `lags` are pairs of a delay and its weight.
        """
        numbers = [values[name] for name in self.parameters]
        present, delayed = np.array(self._numerics[2](*point.values(), *numbers), float)
        reach, size = max(lag for lag, _ in lags), len(present)
        if reach == 0 or not delayed.any():
            return np.linalg.eigvals(present + delayed).real.max()
        order = int(16 + 0.8 * reach * (abs(present) + abs(delayed)).sum(axis=1).max())
        if order > 110:
            return None
        nodes = np.cos(np.pi * np.arange(order + 1) / order)
        basis = np.linalg.inv(np.polynomial.chebyshev.chebvander(nodes, order))
        slopes = np.polynomial.chebyshev.chebval(nodes, np.polynomial.chebyshev.chebder(basis)).T
        reading = sum(
            w * np.polynomial.chebyshev.chebval(1 - 2 * lag / reach, basis) for lag, w in lags
        )
        generator = np.kron(2 / reach * slopes, np.eye(size))
        generator[:size] = np.kron(reading, delayed)
        generator[:size, :size] += present
        return np.linalg.eigvals(generator).real.max()
