"""Floating-point evidence about solutions: it can support a claim or contradict it, never settle
it."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from epistab.model.equilibrium import Coordinate
from epistab.model.model import Model
from epistab.model.printing import spell
from epistab.model.statements import Behaviour, Limit, Stability
from epistab.model.symbols import t
from epistab.proof.checker.instance import Instance, Truth
from epistab.proof.checker.positivity import is_on_level_set
from epistab.proof.checker.regions import signed_states, starting_positive
from epistab.proof.checker.values import Case
from epistab.proof.checker.work import Work
from epistab.simulation import Trajectory, simulate
from epistab.symbolic.totals import conserved_totals

SAMPLES = 8001
TOLERANCES = (1e-8, 1e-11)


@dataclass(frozen=True)
class Observation:
    """What a simulation says of a statement. If it `holds` not, `finding` says what was seen."""

    holds: Truth
    finding: str = ""
    evidence: dict[str, Any] | None = None


@np.errstate(over="ignore", invalid="ignore")
def observe(instance: Instance, case: Case) -> Observation:
    """Simulate from the instance's present state, held constant, until the solution settles."""
    model = _started(instance)
    horizon = 40 * max(1.0, _longest_delay(model))
    for _ in range(4):
        run = _run(model, horizon, 1e-7)
        if run.status != "finished" or _is_steady(run) or _is_periodic(run):
            break
        horizon *= 6
    if not _is_admissible(model, run):
        return Observation(None)
    first = _judge(instance, case, run)
    if first.holds is not False:
        return first
    runs = [_run(model, 3 * horizon, tolerance) for tolerance in TOLERANCES]
    again = [_judge(instance, case, run) for run in runs]
    if any(observation.holds is not False for observation in again) or not _alike(*runs):
        return Observation(None)
    return replace(again[-1], evidence=_evidence(model, runs[-1]))


def _started(instance: Instance) -> Model:
    """A claim about a level set keeps the model's own history, and a tied state its own start."""
    model = instance.model
    if conserved_totals(model.system) and is_on_level_set(Work(instance.context)):
        return model
    start = {n: x for n, x in instance.present.items() if model.state(n) not in model.compatibility}
    return model.with_values({name: x or sp.Rational(1, 100) for name, x in start.items()})


def _is_admissible(model: Model, run: Trajectory) -> bool:
    """A tie may start a state outside its range, and the model's own history may stay on a face."""
    spans = {name: model.ranges[name] for name in run.names}
    inside = all(span.lower <= run[name][0] <= span.upper for name, span in spans.items())
    return inside and all(run[name].any() for name in starting_positive(model))


def _longest_delay(model: Model) -> float:
    spans = (w.kernel.mean if w.kernel else w.upper for w in model.system.weights)
    delays = (sp.S(delay).xreplace(model.values) for delay in (*model.system.lags, *spans))
    return max((float(delay) for delay in delays if delay.is_finite), default=0.0)


def _run(model: Model, horizon: float, tolerance: float) -> Trajectory:
    # An infection may sink very low between outbreaks, so its error must stay relative.
    floor = 1e-60 if signed_states(model) == set(model.state_names) else None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return simulate(model, horizon, SAMPLES, tolerance, floor)


def _quarter(run: Trajectory, number: int = 3) -> np.ndarray:
    return np.array_split(run.states, 4, axis=1)[number]


def _scale(run: Trajectory) -> np.ndarray:
    return np.abs(run.states).max(axis=1) + 1e-300


def _is_steady(run: Trajectory) -> bool:
    return bool((np.ptp(_quarter(run), axis=1) <= 1e-5 * _scale(run)).all())


def _is_periodic(run: Trajectory) -> bool:
    """Whether it swings as widely in the last quarter as in the second, and many times."""
    early, late = (_quarter(run, number).std(axis=1) for number in (1, 3))
    widest = int(np.argmax(late / _scale(run)))
    steady_swing = abs(late[widest] - early[widest]) < 0.02 * late[widest]
    return bool(not _is_steady(run) and steady_swing and len(_upcrossings(run, widest)) >= 6)


def _upcrossings(run: Trajectory, row: int) -> np.ndarray:
    values, times = _quarter(run)[row], np.array_split(run.t, 4)[3]
    gap = values - values.mean()
    (at,) = np.nonzero((gap[:-1] < 0) & (gap[1:] >= 0))
    return times[at] + (times[1] - times[0]) * gap[at] / (gap[at] - gap[at + 1])


def _alike(first: Trajectory, second: Trajectory) -> bool:
    if "finished" not in (first.status, second.status):
        return abs(first.reached - second.reached) < 1e-3 * first.reached
    spreads = [_quarter(run).std(axis=1) for run in (first, second)]
    return bool((abs(spreads[0] - spreads[1]) <= 0.01 * spreads[0] + 1e-6 * _scale(first)).all())


def _blows_up(instance: Instance, run: Trajectory) -> bool:
    """Mere growth overflows too, but is already enormous shortly before it does."""
    if run.status != "blow-up":
        return False
    before = _run(_started(instance), 0.99 * run.reached, 1e-8)
    return before.status == "finished" and bool(np.abs(before.states).max() < 1e30)


def _judge(instance: Instance, case: Case, run: Trajectory) -> Observation:
    statement, signed = case.statement, signed_states(instance.model)
    rows = [k for k, name in enumerate(run.names) if name in signed]
    if statement == Behaviour("well_posed"):
        answer = True if run.status == "finished" else False if _blows_up(instance, run) else None
        return Observation(answer, f"a solution blows up at t = {run.reached:.6g}")
    if run.status != "finished":
        return Observation(None)
    if statement == Behaviour("positive"):
        negative = [run.names[k] for k in rows if run.states[k].min() < -1e-3 * _scale(run)[k]]
        answer = False if negative else bool((run.states[rows] > 0).all()) or None
        return Observation(answer, f"{', '.join(negative)} turns negative")
    if not (_is_steady(run) or _is_periodic(run)):
        return Observation(None)
    if isinstance(statement, Stability):
        if _is_periodic(run):
            return Observation(False, "a solution goes on oscillating")
        target = np.array(list(case.points[statement.equilibrium.name].state.values()))
        return Observation(
            bool((abs(run.states[:, -1] - target) < 1e-3 * _scale(run)).all()) or None
        )
    if isinstance(statement, Limit):
        return _limit(instance, case, statement, run)
    lasting = (_quarter(run).min(axis=1) > 1e-4 * _scale(run))[rows].all()
    return Observation((statement == Behaviour("permanent") and bool(lasting)) or None)


def _limit(instance: Instance, case: Case, statement: Limit, run: Trajectory) -> Observation:
    plain = {state(t): sp.Symbol(f"x{k}") for k, state in enumerate(instance.model.states)}
    gap = (
        Work(instance.context)
        .expanded(statement.formula - statement.bound)
        .xreplace(plain | instance.numbers)
    )
    gap = gap.xreplace(
        {c: case.points[c.equilibrium.name].state[c.state] for c in statement.atoms(Coordinate)}
    )
    if (
        not gap.free_symbols <= set(plain.values())
        or gap.has(sp.Integral, AppliedUndef)
        or statement.relation == "!="
    ):
        return Observation(None)
    size = sp.Add(*map(abs, sp.Add.make_args(gap)))
    evaluate = sp.lambdify(list(plain.values()), [gap, size], "numpy")
    values, sizes = (np.broadcast_to(x, run.t.shape) for x in evaluate(*run.states))
    tail = np.array_split(values, 4)[3]
    excess = tail.max() if statement.kind == "limsup" else tail.min()
    wrong = (
        abs(excess)
        if statement.relation == "="
        else excess
        if "<" in statement.relation
        else -excess
    )
    # Samples can miss a peak, so only a value that was reached counts against a bound.
    reached = (excess > 0) == (statement.kind == "limsup")
    if _is_steady(run):
        reached = _has_stopped(values, sizes.max()) and np.ptp(tail) <= 1e-3 * abs(excess)
    if wrong <= max(1e-3 * abs(values).max(), 1e-6 * sizes.max()):
        return Observation(True)
    return Observation(
        False if reached else None, f"the {statement.kind} misses its bound by {abs(excess):.4g}"
    )


def _has_stopped(values: np.ndarray, size: float) -> bool:
    """Whether what drift is left is dying away. A slow one goes on at the same pace."""
    _, early, _, late = map(np.ptp, np.array_split(values, 4))
    return bool(late <= 0.1 * early + 1e-10 * size)


def _evidence(model: Model, run: Trajectory) -> dict[str, Any]:
    """The history, the range of each state at the end, and the end of the trajectory."""
    tail, shown = _quarter(run), slice(-400, None)
    evidence: dict[str, Any] = {
        "history": {state.name: spell(formula) for state, formula in model.history.items()},
        "tolerances": list(TOLERANCES),
        "ranges": {
            name: [float(row.min()), float(row.max())]
            for name, row in zip(run.names, tail, strict=True)
        },
        "trajectory": {
            "t": run.t[shown].tolist(),
            "states": {name: run[name][shown].tolist() for name in run.names},
        },
    }
    if run.status == "finished" and _is_periodic(run):
        crossings = _upcrossings(run, int(np.argmax(tail.std(axis=1) / _scale(run))))
        evidence["period"] = float(np.diff(crossings).mean())
    return evidence
