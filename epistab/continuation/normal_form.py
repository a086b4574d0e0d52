"""The normal form at a Hopf point, from symbolic derivatives of the right-hand side.

The formula for the cubic coefficient is that of Diekmann, van Gils, Verduyn Lunel and Walther,
Delay Equations (1995), chapter X, with each distributed delay read through its transform.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import permutations
from math import prod
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from sympy.utilities.iterables import multiset_partitions

from epistab.continuation.family import Family, Sample
from epistab.model.kernels import AGE
from epistab.model.system import Reading, System, steady
from epistab.spectrum.pencil import joined_powers, pencil
from epistab.symbolic.totals import conserved_totals


class Mode(NamedTuple):
    """The history vector * exp(exponent * time)."""

    vector: Any
    exponent: complex

    def conjugate(self) -> "Mode":
        """The complex conjugate history."""
        return Mode(self.vector.conj(), self.exponent.conjugate())


class _Derivatives(NamedTuple):
    variables: list[sp.Symbol]  # the readings, then the memories
    places: list[tuple[int, tuple[int, ...]]]  # formula and variables; the integrands come last
    function: Callable[..., None]


class Expansion:
    """The right-hand side at one equilibrium, as multilinear forms up to the third order."""

    def __init__(self, family: Family, sample: Sample) -> None:
        self.system, self.size = family.program.system, len(sample.state)
        self.variables, places, function = _derivatives(self.system, family.program.parameters)
        values = np.zeros(len(places))
        function(sample.state, family.parameters(sample), values)
        self.tensors: dict[tuple[bool, int], list[Any]] = defaultdict(list)
        for (formula, by), value in zip(places, values.tolist(), strict=True):
            orders = set(permutations(by))
            self.tensors[formula >= self.size, len(by)] += [(formula, o, value) for o in orders]
        self.factor, self.delays = family.factor(sample), pencil(self.system).delays
        at = dict(zip(family.program.parameters, family.parameters(sample), strict=False))
        readings = [x for x in self.variables if isinstance(x, Reading)]
        self.states = [self.system.states.index(x.state) for x in readings]
        self.lags = np.array([0 if x.lag == AGE else float(x.lag.xreplace(at)) for x in readings])
        self.aged = [x.lag == AGE for x in readings]

    def form(self, *modes: Mode) -> Any:
        """The derivative of the rates in the direction of each mode, by Faà di Bruno's formula."""
        total = np.zeros(self.size, dtype=complex)
        for partition in multiset_partitions(len(modes)):
            moves = [self._move([modes[k] for k in block]) for block in partition]
            for row, by, value in self.tensors[False, len(partition)]:
                total[row] += value * prod(move[v] for move, v in zip(moves, by, strict=True))
        return total

    def matrix(self, z: complex) -> Any:
        """The characteristic matrix."""
        identity = np.eye(self.size)
        return z * identity - np.transpose([self.form(Mode(unit, z)) for unit in identity])

    def eigenvectors(self, root: complex, scale: float) -> tuple[Any, Any]:
        """p and q at a simple root, with |q| = 1 and p matrix'(root) q = 1."""
        inverse = np.linalg.inv(self.matrix(root + 1e-11 * scale))
        row, column = np.unravel_index(abs(inverse).argmax(), inverse.shape)
        p, q, h = (
            inverse[row],
            inverse[:, column] / np.linalg.norm(inverse[:, column]),
            1e-6 * scale,
        )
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

    def _move(self, modes: Sequence[Mode]) -> list[complex]:
        """The derivative of each reading and memory in the direction of these modes."""
        readings = [
            (m.vector[self.states] * np.exp(-m.exponent * self.lags)).tolist() for m in modes
        ]
        memories = [0j] * len(self.system.memories)
        for formula, by, value in self.tensors[True, len(modes)]:
            k = formula - self.size
            z = sum(mode.exponent for mode, v in zip(modes, by, strict=True) if self.aged[v])
            transform = self.factor.transforms(z)[self.delays.index(self.system.memories[k].weight)]
            memories[k] += value * transform * prod(r[v] for r, v in zip(readings, by, strict=True))
        return (readings[0] if len(modes) == 1 else [0j] * len(self.lags)) + memories


@lru_cache(maxsize=16)
def _derivatives(system: System, parameters: tuple[sp.Symbol, ...]) -> _Derivatives:
    from epistab.symbolic.compiling import interpret_formulas

    formulas = (*system.rates, *(memory.integrand for memory in system.memories))
    variables = [
        *sp.ordered(sp.Tuple(*formulas).atoms(Reading)),
        *(m.symbol for m in system.memories),
    ]
    index = {variable: k for k, variable in enumerate(variables)}

    def slopes(term: sp.Expr, by: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...], sp.Expr]]:
        for k in sorted(index[x] for x in term.free_symbols if x in index):
            if len(by) < 3 and k >= max(by, default=0):
                # Away from a kink, the derivative of a step is zero.
                slope = term.diff(variables[k]).replace(sp.DiracDelta, lambda *_: sp.S.Zero)
                yield (*by, k), slope
                yield from slopes(slope, (*by, k))

    found = [
        ((row, by), pencil(system).named(steady(joined_powers(slope), system.memories)))
        for row, formula in enumerate(formulas)
        for term in sp.Add.make_args(formula)
        for by, slope in slopes(term, ())
    ]
    inputs = system.readings(), (*parameters, *(symbol for symbol, _ in pencil(system).masses))
    function = interpret_formulas([slope for _, slope in found], *inputs)
    return _Derivatives(variables, [place for place, _ in found], function)
