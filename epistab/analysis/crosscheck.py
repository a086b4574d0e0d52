"""The rightmost root, held against a simulation that knows nothing of it."""

from dataclasses import dataclass
from typing import Literal

from epistab.errors import ComputationError, InputError
from epistab.symbolic.point import Point


@dataclass(frozen=True)
class CrossCheck:
    """`measured` and `predicted` are growth rate + i * angular frequency."""

    outcome: Literal["agrees", "disagrees", "unmeasured"]
    predicted: complex | None
    measured: complex | None = None
    uncertainty: float | None = None
    reason: str = ""


def cross_check(point: Point, root: complex | None) -> CrossCheck:
    """Perturb the equilibrium, simulate the nonlinear model, and compare with `root`.

    They agree if the growth rates match to 2% and the frequencies to 2% of the root, give or take
    1e-4 of the root and three times the uncertainty. This is evidence, not proof.
    """
    from epistab.analysis.measurement import measure

    root = None if root is None else complex(root.real, abs(root.imag))
    try:
        found = measure(point.model, point.state)
    except (ComputationError, InputError) as error:
        return CrossCheck("unmeasured", root, reason=getattr(error, "cause", str(error)))
    first, uncertainty = found.exponents[0], found.uncertainty
    if root is None:
        return CrossCheck("unmeasured", root, first, uncertainty, "there is no root to compare")
    slack = 1e-4 * abs(root) + 3 * uncertainty
    alike = [z for z in found.exponents if abs(z.real - root.real) <= 0.02 * abs(root.real) + slack]
    # The fit may swap modes that grow almost equally fast.
    for mode in alike if first in alike else ():
        if abs(mode.imag - root.imag) <= 0.02 * abs(root) + slack:
            return CrossCheck("agrees", root, mode, uncertainty)
    if found.doubt:
        return CrossCheck("unmeasured", root, reason=found.doubt)
    return CrossCheck("disagrees", root, first, uncertainty)
