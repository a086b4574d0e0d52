"""Everything that one integration reads and writes, as arrays that Python allocates."""

from typing import Any, NamedTuple

import numba
import numpy as np

# The stepper allocates nothing, so it can do without reference counts, which cost as much as
# the arithmetic of a small model.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cpython_wrapper": True}
routine = numba.njit(no_cfunc_wrapper=True, **_OPTIONS)
inlined = numba.njit(no_cfunc_wrapper=True, forceinline=True, **_OPTIONS)

PAUSED, FINISHED, COLLAPSED = range(3)
PANELS = 160

CLOCK = np.dtype(
    [
        ("time", "f8"),
        ("step", "f8"),  # the width of the step on trial
        ("proposal", "f8"),  # the width that the error control asks for
        ("rtol", "f8"),
        ("overlap", "f8"),  # how far the trial step depends on its own polynomial, from 0 to 1
        ("stiffness", "f8"),  # the step times an estimate of the Jacobian's spectral radius
        ("rates", "i8"),  # addresses of compiled formulas
        ("history", "i8"),
        ("count", "i8"),  # pieces stored; the trial step has this index
        ("sample", "i8"),
        ("breakpoint", "i8"),
        ("steps", "i8"),
        ("rejected", "i8"),
        ("evaluations", "i8"),
        ("implicit_steps", "i8"),
        ("work", "i8"),  # roughly in nanoseconds, since the last pause
        ("votes", "i8"),  # recent steps that favoured the other method
        ("implicit", "?"),
        ("stale", "?"),  # slopes[0] is not the slope at `time`
        ("inexact", "?"),  # an integral missed its tolerance in an accepted step
    ],
    align=True,
)

MEMORY = np.dtype(
    [
        ("address", "i8"),  # of the compiled (density, integrand)
        ("first", "i8"),  # it reads the states first <= i < last under the integral
        ("last", "i8"),
        ("lower", "f8"),
        ("reach", "f8"),  # the greatest age read
        ("lump", "f8"),  # the mass below the first edge
        ("mass", "f8"),  # of the density's absolute value
        ("size", "f8"),  # the latest integral of the absolute value
        ("peak", "f8"),  # the largest size in an accepted step
        ("missed", "?"),  # the latest integral missed its tolerance
        ("truncated", "?"),
        ("panels", "i8"),
        ("edges", "f8", 16),  # of the first panels, as ages beyond `lower`
    ],
    align=True,
)


class Run(NamedTuple):
    """One integration. On piece k, state i is the polynomial `pieces[k, i]` in the step's fraction.

    `arguments` is what compiled formulas read: the states now, at each lag and under an integral,
    then the memories, then the age beyond the integral's lower limit.
    """

    clock: Any
    constants: Any
    history_constants: Any
    lags: Any
    cursors: Any
    memories: Any
    atol: Any
    peaks: Any  # the largest size at which an integral has read each state
    state: Any
    stage: Any
    slopes: Any
    arguments: Any
    scratch: Any
    starts: Any
    scales: Any  # the reciprocals of the pieces' widths
    pieces: Any
    panels: Any


class Newton(NamedTuple):
    """Room for the implicit method's linear algebra."""

    matrix: Any
    pivots: Any
    increments: Any
    residual: Any


def allocate(
    state: Any, lags: Any, memories: Any, constants: Any, history_constants: Any, atol: Any
) -> tuple[Run, Newton]:
    """A run at t = 0, with its own copies of the arrays that it changes."""
    size = len(state)
    run = Run(
        clock=np.zeros(1, CLOCK),
        constants=constants,
        history_constants=history_constants,
        lags=lags,
        cursors=np.zeros(len(lags), np.int64),
        memories=memories.copy(),
        atol=atol,
        peaks=np.zeros(size),
        state=state.copy(),
        stage=np.zeros(size),
        slopes=np.zeros((7, size)),
        arguments=np.zeros((len(lags) + 2) * size + len(memories) + 1),
        scratch=np.zeros(2),
        starts=np.empty(1024),
        scales=np.empty(1024),
        pieces=np.empty((1024, size, 5)),
        panels=np.empty((PANELS, 5)),
    )
    unknowns = 3 * size
    matrix, pivots = np.empty((unknowns, unknowns)), np.empty(unknowns, np.int64)
    return run, Newton(matrix, pivots, np.empty((3, size)), np.empty(unknowns))


def with_room(run: Run, reach: float) -> Run:
    """The run without the pieces older than `reach`, and with at least half its store free."""
    clock = run.clock[0]
    count, capacity = int(clock["count"]), len(run.starts)
    first = max(int(run.starts[:count].searchsorted(clock["time"] - reach)) - 2, 0)
    kept = clock["count"] = count - first
    run.cursors[:] = np.maximum(run.cursors - first, 0)
    stores = {}
    for name in ("starts", "scales", "pieces"):
        old = getattr(run, name)
        stores[name] = old if 2 * kept < capacity else np.empty((2 * capacity, *old.shape[1:]))
        stores[name][:kept] = old[first:count]
    return run._replace(**stores)
