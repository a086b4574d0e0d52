"""How fast a small perturbation of an equilibrium grows and turns, in the nonlinear model.

Nothing here knows the characteristic function: even the horizon is found by trial.
"""

from dataclasses import dataclass
from itertools import count, pairwise
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from epistab.analysis.modes import leading_modes, turns
from epistab.errors import ComputationError
from epistab.model.model import Model
from epistab.simulation.integration import integrate
from epistab.simulation.problem import Problem, pose
from epistab.simulation.trajectory import Trajectory
from epistab.symbolic.totals import conserved_totals

_LINEAR, _FAINT = 1e-3, 3e-10  # deviations from the equilibrium, relative to each state's size
_SAMPLES, _MOST_TURNS, _MOST_STEPS, _MOST_PAUSES = 2049, 80, 20_000, 300


class _Kick(NamedTuple):
    size: float
    tolerance: float


# A smaller kick grows for longer. The last is felt only by states that rest at exactly 0.
_KICKS = _Kick(1e-5, 3e-14), _Kick(1e-8, 3e-14), _Kick(1e-24, 1e-11)


@dataclass(frozen=True)
class Measurement:
    """`exponents` are growth rate + i * frequency, rightmost first.

    `uncertainty` is how far the first moves when the fit takes another stretch of the run.
    `doubt`, if there is any, says why the measurement is too weak to contradict a root.
    """

    exponents: tuple[complex, ...]
    uncertainty: float
    doubt: str


def measure(model: Model, state: dict[str, float]) -> Measurement:
    """The exponents with which a perturbation leaves or approaches this equilibrium.

    Raises `ComputationError` if the response is no steady exponential.
    """
    centre = np.array(list(state.values()))
    smallest = np.abs(centre[centre != 0]).min(initial=1.0)
    scale = np.where(centre != 0, np.abs(centre), smallest)
    resting = pose(model.with_values(dict.fromkeys(state, 0)))
    direction, best = _direction(model, centre, scale), None
    for kick in _KICKS[:2] if centre.all() else _KICKS:
        problem = resting.resting_at(centre + kick.size * scale * direction)
        try:
            deviations, horizon = _response(problem, centre, scale, kick)
        except ComputationError:
            if best is None:
                raise
            break
        best = _fit(problem, deviations, horizon, kick.tolerance) or best
        grew = np.abs(deviations[:, -1]).max() > _LINEAR / 10
        if not grew or (best and not best.doubt and kick is not _KICKS[0]):
            break
    if best is None:
        raise ComputationError("the response is no steady exponential")
    return best


def _direction(model: Model, centre: Any, scale: Any) -> Any:
    """A generic direction, in relative terms, that keeps within the ranges and the level set."""
    spans = [model.ranges[name] for name in model.state_names]
    lower, upper = np.array([(span.lower, span.upper) for span in spans], float).T
    inward = 1.0 * (centre - _LINEAR * scale < lower) - (centre + _LINEAR * scale > upper)
    direction = np.random.default_rng(0).uniform(0.5, 1, len(centre))
    normals = _normals(model, centre) * scale
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    across = np.linalg.pinv(normals) @ normals
    for least in 0.5 * 0.9 ** np.arange(300):  # alternating projections
        direction = np.where(
            (inward != 0) & (inward * direction < least), inward * least, direction
        )
        direction -= across @ direction
        if (inward * direction > -1e-12).all() and np.abs(direction).max() > 1e-6:
            return direction / np.abs(direction).max()
    raise ComputationError("no perturbation keeps to the ranges and the conserved totals")


def _normals(model: Model, centre: Any) -> Any:
    """The gradient of each conserved total, among constant histories."""
    present = model.system.readings()
    at = {**model.values, **dict(zip(present, map(sp.Float, centre), strict=True))}
    totals = conserved_totals(model.system)
    slopes = [total.steady.diff(x).xreplace(at) for total in totals for x in present]
    return np.array(slopes, float).reshape(len(totals), len(present))


def _response(problem: Problem, centre: Any, scale: Any, kick: _Kick) -> tuple[Any, float]:
    """The deviation, up to when it has grown, faded or oscillated enough to be measured."""
    pauses, horizon = count(), 4.0**-12
    atol = scale * np.where(centre == 0, min(kick.tolerance, 1e-4 * kick.size), kick.tolerance)

    def budget(_: float) -> None:
        if next(pauses) > _MOST_PAUSES:
            raise ComputationError("the simulation would take too long")

    def follow(until: float) -> tuple[Trajectory, Any]:
        run = integrate(problem, until, _SAMPLES, kick.tolerance, atol, budget)
        return run, (run.states - centre[:, None]) / scale[:, None]

    while horizon < 1e12:
        run, deviations = follow(horizon)
        sizes = np.abs(deviations).max(axis=0)
        # A level set is met only to first order, so fading is judged against the last sample.
        moving = np.abs(deviations - deviations[:, -1:]).max(axis=0) > _FAINT
        if sizes.max() > _LINEAR:
            end = int((sizes > _LINEAR).argmax())
        elif run.status != "finished":
            raise ComputationError(f"the simulation stopped at t = {run.reached:.4g}")
        elif sizes[-1] < kick.size / 100 and not moving[-_SAMPLES // 4 :].any():
            end = int(np.flatnonzero(moving).max(initial=0))
        elif turns(deviations) > _MOST_TURNS or run.statistics.steps > _MOST_STEPS:
            end = _SAMPLES - 1
        else:
            horizon *= _stretch(sizes)
            continue
        if end == 0:
            break
        return follow(float(run.t[end]))[1], float(run.t[end])
    raise ComputationError("the perturbation neither grew nor faded")


def _stretch(sizes: Any) -> float:
    """How much longer to run next: not far into the nonlinear range, where steps are dear."""
    growth = np.log(sizes.max() / sizes[: len(sizes) // 2].max())
    return float(np.clip(1 + np.log(2 * _LINEAR / sizes.max()) / max(2 * growth, 1e-9), 1.2, 4))


def _fit(problem: Problem, deviations: Any, horizon: float, noise: float) -> Measurement | None:
    """The modes on the two neighbouring stretches of the run that agree best."""
    part, spacing = _SAMPLES // 16, horizon / (_SAMPLES - 1)
    stretches = [(4, 12), (6, 14), (8, 16), (12, 16), (14, 16), (15, 16)]
    if np.abs(deviations[:, -1]).max() > 100 * np.abs(deviations[:, 0]).max():
        stretches = [(1, 4), (2, 8), *stretches]  # a growing run is most linear early on
    fits = [
        leading_modes(deviations[:, first * part : last * part], spacing, noise)
        for first, last in stretches
    ]
    # Stretches that lie close together would agree even while the exponent drifts.
    levers = [max(1, 4 / (sum(later) - sum(earlier))) for earlier, later in pairwise(stretches)]
    neighbours = zip(pairwise(fits), levers, strict=True)
    pairs = [(lever * abs(a[0] - b[0]), b) for (a, b), lever in neighbours if a and b]
    uncertainty, modes = min(pairs, key=lambda pair: pair[0], default=(np.inf, [0j]))
    if not uncertainty < 0.01 * abs(modes[0]):
        return None
    memories, doubt = problem.memories, ""
    if horizon < 2 * max([0, *problem.lags, *memories["reach"][~memories["truncated"]]]):
        doubt = "the perturbation left the measurable range before the longest delay could act"
    elif uncertainty > 0.002 * abs(modes[0]):
        doubt = "the response holds modes that are too close to tell apart"
    return Measurement(tuple(modes), uncertainty, doubt)
