"""The characteristic function at one equilibrium, as factors in either arithmetic."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import sympy as sp
from mpmath import iv, mp

from epistab.algebra.intervals import Undefined, enclose, precision
from epistab.errors import ComputationError, InputError
from epistab.model.equilibrium import Equilibrium
from epistab.model.model import Model, Values
from epistab.model.printing import spell
from epistab.spectrum.enclosed.contour import EnclosedFactor
from epistab.spectrum.enclosed.determinant import Determinant
from epistab.spectrum.enclosed.quasipolynomial import QuasiPolynomial
from epistab.spectrum.enclosed.transforms import taylor
from epistab.spectrum.pencil import Block, irreducible_blocks, pencil
from epistab.spectrum.pieces import Piece, exact_pieces, fitted_pieces
from epistab.symbolic.equilibria import Point, locate
from epistab.symbolic.linearisation import singularities

if TYPE_CHECKING:
    from epistab.spectrum.floating.factor import FloatFactor

Target = Equilibrium | Point | Model
BITS = 96
"""The first working precision."""


class Characteristic:
    """The product of the determinants of `blocks`, on the level set of the conserved totals.

    It is meromorphic right of `abscissa`. Unless `doubt` names a reason, it can be enclosed.
    """

    def __init__(self, point: Point) -> None:
        self.point, self.pencil = point, pencil(point.model.system)
        self._numbers: dict[int, tuple[list[Any], list[list[Piece]]]] = {}
        exact = [exact_pieces(delay) for delay in self.pencil.delays]
        self._fitted = [j for j, pieces in enumerate(exact) if pieces is None]
        self._pieces = [
            pieces or fitted_pieces(delay, [point.model.values])
            for pieces, delay in zip(exact, self.pencil.delays, strict=True)
        ]
        self.doubt = "a density was integrated by quadrature" if self._fitted else ""
        self.doubt = self.doubt if point.certified else "the equilibrium could not be enclosed"
        entries, _ = self._enclosures(BITS)
        zeros = frozenset(index for index, entry in enumerate(entries) if entry == 0)
        self.blocks = irreducible_blocks(self.pencil.matrix, zeros)

    @contextmanager
    def enclosed(self, block: Block, bits: int) -> Iterator[EnclosedFactor]:
        """A block's determinant in intervals, while mpmath works at this precision."""
        kind = Determinant if block.terms is None else QuasiPolynomial
        with precision(bits), mp.workprec(bits):
            yield kind(block, *self._enclosures(bits), self.poles(block))

    def floating(self, block: Block) -> "FloatFactor":
        """A block's determinant in compiled float64."""
        from epistab.spectrum.floating.factor import FloatFactor

        return FloatFactor.of(block, *self._floats, self.poles(block))

    @cached_property
    def abscissa(self) -> float:
        """The rightmost branch point, or the line past which a truncated tail would matter."""
        limits = [-math.inf]
        for j in {cell.transform for block in self.blocks for cell in block.cells} - {-1}:
            tails = (piece for piece in self._enclosures(BITS)[1][j] if piece.length is None)
            limits += [-_float(tail.rate) for tail in tails if not iv.isint(tail.power)]
            if j in self._fitted and self.pencil.delays[j].upper == sp.oo:
                limits.append(-14 / max(piece.lag + piece.length for piece in self._floats[1][j]))
        return max(limits)

    @cached_property
    def _floats(self) -> tuple[list[float], list[list[Piece]]]:
        # The last try is for a mass whose quadrature more bits do not improve.
        for bits, error in ((BITS, 1e-10), (320, 1e-10), (1280, 1e-10), (BITS, 1e-4)):
            entries, transforms = self._enclosures(bits)
            # More bits do not sharpen an equilibrium that has no enclosure.
            if not self.point.certified or _are_sharp(entries, error):
                break
        else:
            raise ComputationError(f"the linearisation at {self.point} is too inexact for float64")
        rounded = [[Piece(*map(_float, piece)) for piece in pieces] for pieces in transforms]
        return list(map(_float, entries)), rounded

    def poles(self, block: Block) -> dict[complex, int]:
        """The poles of a block's determinant, each with a bound on its order."""
        orders: dict[complex, dict[int, int]] = {}
        for j, pieces in enumerate(self._enclosures(BITS)[1]):
            for piece in pieces:
                if piece.length is None and iv.isint(piece.power):
                    at = orders.setdefault(
                        -complex(_float(piece.rate), _float(piece.frequency)), {}
                    )
                    at[j] = max(at.get(j, 0), int(piece.power.a) + 1)
        return {pole: order for pole, at in orders.items() if (order := block.highest_power(at))}

    def _enclosures(self, bits: int) -> tuple[list[Any], list[list[Piece]]]:
        """The entries and the transforms' pieces. An infinite length is None."""
        if bits not in self._numbers:
            try:
                with precision(bits):
                    self._numbers[bits] = self._enclose(bits)
            except Undefined as error:
                cause = f"the equations cannot be linearised at {self.point}: {error}"
                raise ComputationError(cause) from None
        return self._numbers[bits]

    def _enclose(self, bits: int) -> tuple[list[Any], list[list[Piece]]]:
        point, model = self.point, self.point.model
        at = {symbol: enclose(value) for symbol, value in model.values.items()}
        transforms = [[_enclosed_piece(piece, at) for piece in pieces] for pieces in self._pieces]
        for symbol, weight in self.pencil.masses:
            at[symbol] = taylor(transforms[self.pencil.delays.index(weight)], iv.mpc(0), 1)[0].real
        blur = 1 + iv.mpf([-1e-12, 1e-12])
        state = (
            point.enclosure(bits) if point.certified else [x * blur for x in point.state.values()]
        )
        at |= dict(zip(model.system.readings(), state, strict=True))
        for term, gap, exponent in singularities(model.system):
            vanishes = 0 in enclose(self.pencil.named(gap), at) and not point.sign(gap)
            if vanishes and not enclose(exponent, at).a >= 1:
                raise Undefined(f"{spell(term)} is not differentiable there")
        return [enclose(entry, at) for entry in self.pencil.entries], transforms


def characteristic_at(target: Target, values: Values) -> Characteristic:
    """The characteristic function at the one equilibrium that is meant. Recent ones are kept."""
    if not isinstance(target, Target):
        raise InputError(f"{target!r} is not an equilibrium", "pass model.equilibrium(…)")
    if isinstance(target, Model) and not target.states:
        raise InputError("the model has no states, so no equilibria", "add its [equations]")
    items = tuple((values or {}).items())
    try:
        hash(items)
    except TypeError:
        return Characteristic(locate(target, values))
    return _remembered(target, items)


@lru_cache(maxsize=32)
def _remembered(target: Target, items: tuple[Any, ...]) -> Characteristic:
    return Characteristic(locate(target, dict(items)))


def _enclosed_piece(piece: Piece, at: Mapping[sp.Symbol, Any]) -> Piece:
    if piece.length == sp.oo and not (
        enclose(piece.rate, at).a > 0 < enclose(piece.power + 1, at).a
    ):
        raise InputError("a density is not integrable at these values", "let it decay with the age")
    return Piece(*(None if field == sp.oo else enclose(field, at) for field in piece))


def _are_sharp(entries: list[Any], error: float) -> bool:
    """Whether each entry is within this share of its size, or of the least if it may be zero."""
    least = min((abs(entry).a for entry in entries if 0 not in entry), default=1)
    return all(entry.delta.b <= error * max(abs(entry).a, least) for entry in entries)


def _float(interval: Any) -> float:
    """The middle; but zero where the sign is unknown, so that float64 makes nothing of it."""
    return math.inf if interval is None else 0.0 if 0 in interval else float(interval.mid)
