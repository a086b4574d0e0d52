"""The normal form at a Hopf point, from symbolic derivatives of the right-hand side.

The formula for the cubic coefficient is that of Diekmann, van Gils, Verduyn Lunel and Walther,
Delay Equations (1995), chapter X, with each distributed delay read through its transform.
"""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from epistab.continuation.family import Family, Sample
from epistab.continuation.jets import Jet, jet
from epistab.model.kernels import AGE
from epistab.model.system import Memory, Reading
from epistab.spectrum.pencil import pencil
from epistab.symbolic.totals import conserved_totals


class Mode(NamedTuple):
    """The history vector * exp(exponent * time)."""

    vector: Any
    exponent: complex

    def conjugate(self) -> "Mode":
        """The complex conjugate history."""
        return Mode(self.vector.conj(), self.exponent.conjugate())


class Expansion:
    """The right-hand side at one equilibrium, as multilinear forms on modes."""

    def __init__(self, family: Family, sample: Sample) -> None:
        self.system, self.state = family.program.system, sample.state.tolist()
        self.factor = family.factor(sample)
        moved = {symbol: sp.Float(value) for symbol, value in family.values(sample.point).items()}
        self.values = {**family.equilibrium.model.values, **moved}
        self.lags = {
            reading: None if reading.lag == AGE else float(reading.lag.xreplace(self.values))
            for reading in self.system.formulas.atoms(Reading)
        }

    def form(self, *modes: Mode) -> Any:
        """The derivative of the rates in the direction of each mode."""
        known = self._readings(modes, [False] * len(modes))
        known |= {memory.symbol: self._memory(memory, modes) for memory in self.system.memories}
        zero = 0j * modes[0].vector[0]
        return np.array([jet(rate, known, self.values)[-1] + zero for rate in self.system.rates])

    def matrix(self, z: complex) -> Any:
        """The characteristic matrix."""
        identity = np.eye(len(self.state))
        return z * identity - self.form(Mode(identity, z))

    def eigenvectors(self, root: complex, scale: float) -> tuple[Any, Any]:
        """p and q at a simple root, with |q| = 1 and p matrix'(root) q = 1."""
        inverse = np.linalg.inv(self.matrix(root + 1e-11 * scale))
        row, column = np.unravel_index(abs(inverse).argmax(), inverse.shape)
        p, q = inverse[row], inverse[:, column] / np.linalg.norm(inverse[:, column])
        h = 1e-6 * scale
        return p / (p @ (self.matrix(root + h) - self.matrix(root - h)) @ q / (2 * h)), q

    def cubic(self, omega: float) -> tuple[complex, float, Any]:
        """c in z' = i omega z + c z |z|^2, the size of the terms that make it up, and q."""
        p, q = self.eigenvectors(1j * omega, omega)
        wave = Mode(q, 1j * omega)
        double = self._response(wave, wave)
        # A conserved total makes the matrix singular at 0, but the response has a limit there.
        shifts = (-1e-6 * omega, 1e-6 * omega) if conserved_totals(self.system) else (0.0,)
        means = [self._response(wave, Mode(q.conj(), s - 1j * omega)).vector for s in shifts]
        terms = [
            self.form(wave.conjugate(), double) / 2,
            self.form(wave, Mode(np.mean(means, axis=0), 0j)),
            self.form(wave, wave, wave.conjugate()) / 2,
        ]
        return complex(p @ sum(terms)), float(sum(abs(p @ term) for term in terms)), q

    def _response(self, first: Mode, second: Mode) -> Mode:
        z = first.exponent + second.exponent
        return Mode(np.linalg.solve(self.matrix(z), self.form(first, second)), z)

    def _readings(self, modes: Sequence[Mode], aged: Sequence[bool]) -> dict[sp.Expr, Jet]:
        """Each mode moves either the readings under an integral, if it is aged, or the others."""
        known = {}
        for reading, lag in self.lags.items():
            row = self.system.states.index(reading.state)
            known[reading] = derivatives = [self.state[row], *[0.0] * (2 ** len(modes) - 1)]
            for k, mode in enumerate(modes):
                if aged[k] == (lag is None):
                    derivatives[1 << k] = mode.vector[row] * np.exp(-mode.exponent * (lag or 0))
        return known

    def _memory(self, memory: Memory, modes: Sequence[Mode]) -> Jet:
        """The aged modes of a term vary with the age as one exponential, which the weight sums."""
        total = [0.0] * 2 ** len(modes)
        place = pencil(self.system).delays.index(memory.weight)
        for aged in product((False, True), repeat=len(modes)):
            bits = sum(is_aged << k for k, is_aged in enumerate(aged))
            z = sum(mode.exponent for mode, is_aged in zip(modes, aged, strict=True) if is_aged)
            transform = self.factor.transforms(z)[place]
            for index, term in enumerate(
                jet(memory.integrand, self._readings(modes, aged), self.values)
            ):
                if index & bits == bits:
                    total[index] = total[index] + (transform if index else transform.real) * term
        return total
