"""Solutions by Newton's method from seeded starts, each confirmed by Krawczyk's test."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp
from flint import arb, arb_mat

from epistab.algebra.intervals import (
    Undefined,
    enclose,
    enclose_each,
    precision,
    to_ball,
    to_interval,
)
from epistab.symbolic.problem import Problem
from epistab.symbolic.terms import slope

Array = Any
_STARTS = 48
_MAXIMUM_FACES = 40


@dataclass(frozen=True)
class Root:
    """A solution near `guess`, with the coordinates that are zero there exactly zero."""

    problem: Problem
    values: Mapping[sp.Symbol, sp.Expr]
    guess: tuple[float, ...]

    @cached_property
    def box(self) -> list[arb] | None:
        """Balls that provably hold exactly one solution, if Krawczyk's test succeeds."""
        with precision(128), suppress(Undefined, ZeroDivisionError):
            for radius in (1e-9, 1e-12, 1e-6):
                sizes = [abs(x) or max(map(abs, self.guess)) or 1 for x in self.guess]
                box = [
                    arb(x, sizes[k] * radius * (k in self._free)) for k, x in enumerate(self.guess)
                ]
                self._enclose(self.problem.equations, box)
                image = self._krawczyk(box)
                if all(box[k].contains_interior(image[k]) for k in self._free):
                    return box
        return None

    def balls(self, bits: int) -> list[arb]:
        """The box, narrowed as far as this working precision allows."""
        box = self.box or [arb("nan")] * len(self.guess)
        with precision(bits), suppress(Undefined, ZeroDivisionError):
            for _ in range(bits.bit_length() if self.box else 0):
                if all(box[k].rel_accuracy_bits() > bits - 32 for k in self._free):
                    break
                box = [x.intersection(y) for x, y in zip(box, self._krawczyk(box), strict=True)]
        return box

    @cached_property
    def zeros(self) -> list[int]:
        """The coordinates that are exactly zero, since as many equations then hold identically."""
        zeros = [k for k, x in enumerate(self.guess) if x == 0]
        return zeros if len(zeros) + len(self._remaining(zeros)) == len(self.guess) else []

    @cached_property
    def _free(self) -> list[int]:
        return [k for k in range(len(self.guess)) if k not in self.zeros]

    @cached_property
    def _rows(self) -> list[sp.Expr]:
        return self._remaining(self.zeros) if self.zeros else list(self.problem.equations)

    def _remaining(self, zeros: list[int]) -> list[sp.Expr]:
        at = {self.problem.unknowns[k]: sp.S.Zero for k in zeros} | dict(self.values)
        return [f for f in self.problem.equations if not zeros or f.xreplace(at) != 0]

    def _enclose(self, formulas: Sequence[sp.Expr], box: Sequence[arb]) -> list[arb]:
        at = {symbol: enclose(value) for symbol, value in self.values.items()}
        at |= dict(zip(self.problem.unknowns, map(to_interval, box), strict=True))
        return list(map(to_ball, enclose_each(formulas, at)))

    def _krawczyk(self, box: list[arb]) -> list[arb]:
        free, size, image = self._free, len(self._free), list(box)
        if not free:
            return image
        middle = [x.mid() for x in box]
        rows = self._rows
        entries = [slope(row, self.problem.unknowns[k]) for row in rows for k in free]
        jacobian = arb_mat(size, size, self._enclose(entries, box))
        residual = arb_mat(size, 1, self._enclose(rows, middle))
        inverse = jacobian.mid().inv().mid()
        offset = arb_mat(size, 1, [box[k] - middle[k] for k in free])
        identity = arb_mat(size, size, [int(i == j) for i in free for j in free])
        step = (identity - inverse * jacobian) * offset - inverse * residual
        for row, k in enumerate(free):
            image[k] = middle[k] + step[row, 0]
        return image


def guesses(problem: Problem, values: Mapping[sp.Symbol, sp.Expr]) -> list[tuple[float, ...]]:
    """Distinct approximate solutions, sought on each face of the orthant that is invariant."""
    function, parameters, constants = _compiled(problem)
    numbers = [float(values[p]) for p in parameters]
    numbers += [float(enclose(c.xreplace(values)).mid) for c in constants]

    def rates(x: Array) -> Array:
        return np.stack(
            np.broadcast_arrays(x[..., 0], *function(*np.moveaxis(x, -1, 0), *numbers))[1:], -1
        )

    generator = np.random.default_rng(0)
    signed = np.array([bool(span.lower < 0) for span in problem.ranges])
    found: list[Array] = []
    with np.errstate(all="ignore"):
        for face in _faces(rates, generator.uniform(0.5, 1, len(signed))):
            scales = 10 ** np.resize([0, 2, -1, 4, 1, 6, -3, 8, 3, 0.5, -0.5], _STARTS)[:, None]
            starts = scales * 10 ** generator.uniform(-1.5, 0.5, (_STARTS, len(face))) * face
            starts *= np.where(signed, generator.choice([-1, 1], starts.shape), 1)
            for x in _newton(rates, starts, face, signed):
                if not any((np.abs(x - other) <= 1e-6 * np.abs(x)).all() for other in found):
                    found.append(x)
    return [tuple(map(float, x)) for x in found]


@lru_cache(maxsize=16)
def _compiled(problem: Problem) -> tuple[Callable[..., Array], list[sp.Symbol], list[sp.Expr]]:
    formulas = sp.Tuple(*problem.equations)
    special = formulas.atoms(sp.Integral, sp.gamma)
    constants = [part for part in special if not part.has(*problem.unknowns)]
    parameters = list(formulas.free_symbols - set(problem.unknowns))
    inputs = [*problem.unknowns, *parameters, *constants]
    names = {part: sp.Symbol(f"x{k}", real=True) for k, part in enumerate(inputs)}
    function = sp.lambdify(list(names.values()), list(formulas.xreplace(names)), "numpy")
    return function, parameters, constants


def _faces(rates: Callable[[Array], Array], sample: Array) -> Iterator[Array]:
    """Masks of the states present on invariant faces: the interior, then the smallest first."""

    def closure(present: Array) -> tuple[bool, ...]:
        while (fed := (abs(rates(sample * (present + 1e-150))) > 1e-40) & ~present).any():
            present = present | fed
        return tuple(present)

    single = np.eye(len(sample), dtype=bool)
    faces = dict.fromkeys([(True,) * len(sample), closure(np.zeros(len(sample), bool))])
    for count in range(_MAXIMUM_FACES):
        if count == len(faces):
            return
        face = np.array(list(faces)[count])
        yield face
        if len(faces) < _MAXIMUM_FACES:
            faces |= dict.fromkeys(closure(face | row) for row in single[~face])


def _newton(rates: Callable[[Array], Array], x: Array, face: Array, signed: Array) -> list[Array]:
    """The limits of all starts at once. Half begin with implicit steps along the flow."""
    free = np.flatnonzero(face)
    if not len(free):
        return list(x[:1][(rates(x[:1]) == 0).all(-1)])
    decay = rates(x)[:, free] / x[:, free]
    if (np.ptp(decay, axis=0) < 1e-14 * np.abs(decay[0])).any():
        return []  # Some state only grows or decays on this face.
    identity, done = np.eye(len(free)), []
    damping = np.arange(len(x)) % 2 * 1.0
    for _ in range(120):
        floor = 1e-4 * (np.abs(x).max(-1, keepdims=True) + 1e-6) * signed
        scale = np.maximum(np.abs(x), floor)[:, free]
        h = 1e-7 * scale
        f = rates(x)[:, free]
        shifted = rates(x[:, None, :] + h[:, :, None] * np.eye(len(face))[free])[..., free]
        jacobian = np.swapaxes((shifted - f[:, None, :]) / h[:, :, None], 1, 2)
        size = np.abs(jacobian * scale[:, None, :]).sum(-1)
        settled = (np.abs(f) <= 1e-13 * size).all(-1)
        done += list(np.where(np.abs(x) < 1e-8 * floor, 0, x)[settled & np.isfinite(size).all(-1)])
        speed = np.abs(f / scale).max(-1)
        matrix = (damping * speed)[:, None, None] * identity - jacobian
        alive = ~settled & np.isfinite(matrix).all((1, 2)) & (h > 1e-45).all(-1)
        alive[alive] = np.linalg.slogdet(matrix[alive])[0] != 0
        if not alive.any():
            break
        x, damping = x[alive], damping[alive] * 0.9
        moved = x[:, free] + np.linalg.solve(matrix[alive], f[alive, :, None])[..., 0]
        x[:, free] = np.where(signed[free], moved, np.maximum(moved, x[:, free] / 10))
    return done
