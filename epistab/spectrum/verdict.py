"""Linear stability, from the number of roots in the right half-plane."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from epistab.errors import ComputationError
from epistab.model.model import Values
from epistab.spectrum.characteristic import BITS, Characteristic, Target, characteristic_at
from epistab.spectrum.factor import Box, Cluster, TooLong
from epistab.spectrum.listing import Root, symmetric
from epistab.spectrum.location import enclosed_clusters, estimated_clusters, rightmost_root
from epistab.spectrum.pencil import Block
from epistab.symbolic.equilibria import Point
from epistab.symbolic.totals import Total, conserved_totals


class Contour(NamedTuple):
    """The line Re z = `abscissa`, closed by a circle beyond which no root lies right of it."""

    abscissa: float
    radius: float
    bits: int


@dataclass(frozen=True)
class Stability:
    """The roots on the level set of the conserved `totals`, and what they say of `point`.

    If `certified`, the verdict is proved in interval arithmetic and exactly `unstable_roots`
    roots lie right of the contour. That is the imaginary axis, unless roots lie `on_axis`:
    then it passes just right of them. A critical verdict is never certified, since no finite
    precision tells a root on the axis from one beside it.
    """

    verdict: Literal["stable", "unstable", "critical"]
    unstable_roots: int
    rightmost: complex | None
    certified: bool
    on_axis: tuple[Root, ...]
    contour: Contour
    point: Point = field(repr=False)
    totals: tuple[Total, ...] = field(repr=False)
    notes: tuple[str, ...]


class _Count(NamedTuple):
    roots: int
    contour: Contour


def stability(
    equilibrium: Target, values: Values = None, certify: bool = True, rightmost: bool = True
) -> Stability:
    """Count the roots with positive real part by the argument principle.

    With `certify=False` the count is in float64, unless that cannot decide. The rightmost root,
    with its imaginary part not negative, is picked out in float64 either way.
    """
    function = characteristic_at(equilibrium, values)
    counts = [_counted(function, block, certify) for block in function.blocks]
    unstable, contour = sum(count.roots for count in counts), _enveloping(counts)
    pairs = list(zip(function.blocks, counts, strict=True))
    on_axis = symmetric([c for block, count in pairs for c in _on_axis(function, block, count)])
    verdict: Literal["stable", "unstable", "critical"] = (
        "unstable" if unstable else "critical" if contour.abscissa else "stable"
    )
    enclosed = all(count.contour.bits >= BITS for count in counts)
    totals, notes = conserved_totals(function.point.model.system), []
    if totals:
        notes.append("stability is judged on the level set of the conserved totals")
    if certify and not enclosed:
        notes.append(function.doubt or "the contour is too long for interval arithmetic")
    root = None
    if rightmost and verdict == "critical" and on_axis:
        root = complex(0, min(abs(root.imag) for root in on_axis))
    elif rightmost and (root := _rightmost(function, certify)) is None:
        notes.append(f"no root was found right of {function.abscissa:.6g}")
    certified = certify and enclosed and verdict != "critical"
    evidence = tuple(on_axis), contour, function.point, totals, tuple(notes)
    return Stability(verdict, unstable, root, certified, *evidence)


def _counted(function: Characteristic, block: Block, certify: bool) -> _Count:
    """The first count that can be had: on the axis as precision rises, then just right of it."""
    precisions = () if function.doubt else (BITS, 320 if block.terms else 160)
    if not certify and (count := _float_count(function, block, 0.0)):
        return count
    with suppress(TooLong):
        attempts = [(bits, 0.0) for bits in precisions]
        attempts += [(bits, shift) for bits in precisions[1:] for shift in (1e-30, 1e-14, 1e-8)]
        for bits, shift in attempts:
            with function.enclosed(block, bits) as factor:
                if (roots := factor.winding_right_of(shift)) is not None:
                    return _Count(roots, Contour(shift, factor.radius(shift), bits))
    for shift in (0.0, 1e-12, 1e-9, 1e-6):
        if count := _float_count(function, block, shift):
            return count
    raise ComputationError("the roots near and right of the imaginary axis are too many to count")


def _float_count(function: Characteristic, block: Block, shift: float) -> _Count | None:
    factor = function.floating(block)
    if function.doubt:
        factor.blur(1e-10)
    with suppress(TooLong):
        if (roots := factor.winding_right_of(shift)) is not None:
            return _Count(roots, Contour(shift, factor.radius(shift), 53))
    return None


def _enveloping(counts: list[_Count]) -> Contour:
    return Contour(*map(max, zip(*(count.contour for count in counts), strict=True)))


def _on_axis(function: Characteristic, block: Block, count: _Count) -> list[Cluster]:
    shift, radius, bits = count.contour
    if not shift:
        return []
    width = min(max(100 * shift, 1e-9), -function.abscissa / 2)
    strip = Box(-width, width, 0.0, radius)
    if bits >= BITS:
        found = enclosed_clusters(function, block, strip, 15, [])
    else:
        found = estimated_clusters(function, block, strip)
    return [c for c in found or [] if abs(c.centre.real) <= shift + c.radius]


def _rightmost(function: Characteristic, certify: bool) -> complex | None:
    found = [(rightmost_root(function.floating(b), function.abscissa), b) for b in function.blocks]
    roots = [(root, block) for root, block in found if root is not None]
    if not roots:
        return None
    root, block = max(roots, key=lambda pair: pair[0].real)
    # Near the axis float64 may not even have the sign, and a multiple root loses digits.
    if not function.doubt and (certify and block.terms or abs(root.real) <= 1e-12 * abs(root)):
        reach = 1e-4 * abs(root) + 1e-14
        near = Box.around(root, min(reach, (root.real - function.abscissa) / 2))
        if clusters := enclosed_clusters(function, block, near, 30, []):
            centre, radius, _ = max(clusters, key=lambda cluster: cluster.centre.real)
            return complex(centre.real, abs(centre.imag) if abs(centre.imag) > radius else 0)
    return root
