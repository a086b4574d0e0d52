"""The times at which the roughness at t = 0 comes back through the delays."""

from functools import lru_cache
from typing import Any

import numpy as np

_GENERATIONS = 5  # each is one derivative smoother, and the method has order 5
_MOST = 2000


@lru_cache(maxsize=256)
def breakpoints(delays: tuple[float, ...], until: float) -> Any:
    """The sums of up to five delays before `until`, then `until`.

    With very many delays the later generations are left to the error control.
    """
    steps = {delay for delay in delays if 1e-200 < delay < until}
    found, newest = set(steps), steps
    for _ in range(_GENERATIONS - 1):
        if len(found) + len(newest) * len(steps) > _MOST:
            break
        newest = {time + step for time in newest for step in steps if time + step < until} - found
        found |= newest
    times = sorted({*found, until})
    later = [*times[1:], np.inf]
    return np.array([a for a, b in zip(times, later, strict=True) if b > a * (1 + 1e-14)])
