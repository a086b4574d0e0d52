"""Every characteristic root in a box."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from mpmath import mp

from epistab.errors import ComputationError, InputError
from epistab.model.model import Values
from epistab.spectrum.characteristic import Characteristic, Target, characteristic_at
from epistab.spectrum.factor import Box, Cluster
from epistab.spectrum.location import enclosed_clusters, estimated_clusters
from epistab.spectrum.pencil import Block
from epistab.symbolic.equilibria import Point
from epistab.symbolic.totals import Total, conserved_totals

MOST_DIGITS = 1000


class Root(complex):
    """A complex number. `multiplicity` roots lie within `radius` of `precise`, its mpmath form."""

    multiplicity: int
    radius: float
    _centre: Any

    def __new__(cls, centre: Any, multiplicity: int = 1, radius: float = 0.0) -> "Root":
        self = super().__new__(cls, complex(centre))
        self._centre, self.multiplicity, self.radius = centre, multiplicity, radius
        return self

    def __getnewargs__(self) -> Any:
        return self._centre, self.multiplicity, self.radius

    def __repr__(self) -> str:
        times = f" (multiplicity {self.multiplicity})" if self.multiplicity > 1 else ""
        return f"{self.real:.12g}{f'{self.imag:+.12g}j' if self.imag else ''}{times}"

    @property
    def precise(self) -> Any:
        """The root as an `mpmath.mpc`, with all the digits that were asked for."""
        return mp.mpc(self._centre) if isinstance(self._centre, complex) else self._centre


@dataclass(frozen=True)
class Roots(Sequence[Root]):
    """The distinct roots in the closed box `re` by `im`, from right to left.

    If `certified`, each lies provably within its radius and there is no other. `notes` tell of
    roots on the edge, of the zero root that each of the `totals` adds, and of any limit met.
    """

    roots: tuple[Root, ...]
    re: tuple[float, float]
    im: tuple[float, float]
    certified: bool
    point: Point = field(repr=False)
    totals: tuple[Total, ...] = field(repr=False)
    notes: tuple[str, ...]

    def __getitem__(self, index: Any) -> Any:
        return self.roots[index]

    def __len__(self) -> int:
        return len(self.roots)


def roots(
    equilibrium: Target,
    re: tuple[float, float],
    im: tuple[float, float],
    values: Values = None,
    certify: bool = True,
    digits: int = 15,
) -> Roots:
    """Every root of the full characteristic function in the closed box, to so many digits.

    Roots that agree to `digits` are listed as one multiple root. With `certify=False` the work
    stays in float64, unless that cannot decide or more digits are asked for.
    """
    box = Box(*_side("re", re), *_side("im", im))
    if not (isinstance(digits, int) and 1 <= digits <= MOST_DIGITS):
        raise InputError(f"{digits!r} digits", f"ask for 1 to {MOST_DIGITS} digits", "digits")
    function, notes = characteristic_at(equilibrium, values), []
    if box.left < (limit := function.abscissa * (1 - 1e-6)):
        notes.append(f"a kernel's transform is not available left of {function.abscissa:.6g}")
        if box.right <= limit:
            raise InputError(notes[0], "move the box to the right", "re")
        box = box._replace(left=limit)
    clusters, doubts = [], [function.doubt] if certify and function.doubt else []
    for block in function.blocks:
        found, doubt = _block_clusters(function, block, box, certify, digits)
        clusters += found
        doubts += filter(None, [doubt])
    totals = conserved_totals(function.point.model.system)
    if totals:
        clusters.append(Cluster(0j, 0.0, len(totals)))
        notes.append(f"conserved totals account for {len(totals)} of the roots at 0")
    listed = [root for root in symmetric(clusters) if box.holds(root, _blur(root))]
    if edge := sum(not box.holds(root, -_blur(root)) for root in listed):
        notes.append(f"{edge} of the roots lie on the edge of the box, to within their radius")
    certified, notes = certify and not doubts, list(dict.fromkeys(notes + doubts))
    return Roots(tuple(listed), box[:2], box[2:], certified, function.point, totals, tuple(notes))


def symmetric(clusters: Sequence[Cluster]) -> list[Root]:
    """The roots of the upper half-plane and their conjugates, with coinciding ones merged."""
    merged: list[Cluster] = []
    upper = (cluster for cluster in clusters if cluster.centre.imag >= -cluster.radius)
    for centre, radius, multiplicity in sorted(upper, key=lambda cluster: -cluster.centre.real):
        place = len(merged) - 1
        while (
            place >= 0 and merged[place].centre.real - centre.real <= radius + merged[place].radius
        ):
            other = merged[place]
            if abs(other.centre - centre) <= 1.5 * (radius + other.radius):
                multiplicity += merged.pop(place).multiplicity
                widened = max(radius, other.radius) + abs(other.centre - centre)
                centre, radius = centre if radius < other.radius else other.centre, widened
            place -= 1
        merged.append(Cluster(centre, radius, multiplicity))
    listed = []
    for centre, radius, multiplicity in merged:
        real, imag = (
            part if abs(part) > radius else 0 * part for part in (centre.real, centre.imag)
        )
        for side in (imag, _negated(imag)) if imag else (imag,):
            precise = _joined(real, side)
            listed.append(Root(precise, multiplicity, float(3 * radius)))
    return listed


def _negated(part: Any) -> Any:
    return -part if isinstance(part, float) else mp.fneg(part, exact=True)


def _joined(real: Any, imag: Any) -> Any:
    """The complex number, with no rounding to mpmath's present precision."""
    if isinstance(real, float):
        return complex(real + 0.0, imag + 0.0)
    return mp.make_mpc((real._mpf_, imag._mpf_))


def _blur(root: Root) -> float:
    """The box's corners are floats, so a root within rounding of the edge lies on it."""
    return root.radius + 2e-16 * abs(root) + 1e-300


def _block_clusters(
    function: Characteristic, block: Block, box: Box, certify: bool, digits: int
) -> tuple[list[Cluster], str]:
    """One block's roots in the box folded into the upper half-plane, and any doubt about them."""
    heights = abs(box.bottom), abs(box.top)
    box = box._replace(bottom=0.0 if box.bottom < 0 < box.top else min(heights), top=max(heights))
    found = estimated_clusters(function, block, box)
    poles = function.poles(block)

    def on_pole(cluster: Cluster) -> bool:
        return any(abs(cluster.centre - pole) <= 2 * cluster.radius for pole in poles)

    defective = not block.terms and any(
        c.radius > 1e-9 * abs(c.centre) + 1e-14 for c in found or ()
    )
    doubt = "a large matrix has a defective multiple root" if certify and defective else ""
    provable = certify and not defective and not any(map(on_pole, found or ()))
    if not function.doubt and (provable or digits > 15 or found is None):
        hints = _partial(function, block, box) if found is None else found
        enclosed = enclosed_clusters(function, block, box, digits, hints)
        doubt = "interval arithmetic did not finish, so the roots are those of float64"
        found, doubt = (found, doubt) if enclosed is None else (enclosed, "")
    if found is None:
        raise ComputationError("the roots could not be separated: choose a smaller box")
    proper = [cluster for cluster in found if not on_pole(cluster)]
    if len(proper) < len(found):
        doubt = "a factor cancels at a kernel's pole, where a root could not be told from the pole"
    return proper, doubt


def _partial(function: Characteristic, block: Block, box: Box) -> list[Cluster]:
    """The roots in as much of the box as float64 can reach without overflow."""
    for _ in range(12):
        box = box._replace(left=box.left / 2)
        if box.left < min(0, box.right) and (found := estimated_clusters(function, block, box)):
            return found
    return []


def _side(name: str, ends: Any) -> tuple[float, float]:
    try:
        low, high = map(float, ends)
    except (TypeError, ValueError):
        raise InputError(f"{ends!r} is no pair of numbers", "give (low, high)", name) from None
    if not (math.isfinite(low) and math.isfinite(high)):
        raise InputError(f"the side ({low}, {high}) is not finite", "give finite ends", name)
    if low > high:
        raise InputError(f"the side ({low}, {high}) is reversed", "put the smaller end first", name)
    return low, high
