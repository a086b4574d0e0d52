"""Time limits that interrupt Python code, on every platform."""

import _thread
import math
import signal
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType
from typing import Any

_REPEAT_SECONDS = 0.01
_FRAGILE = ("<frozen importlib", "numba", "llvmlite")
"""An import or a compilation that is cut short leaves its library broken for later claims."""

_stopped = [0.0, math.inf]
"""The time spent in pauses so far, and when the current pause began."""

pause_listeners: list[Callable[[bool], None]] = []


def now() -> float:
    """Seconds on the clock of budgets, which stands still during a pause."""
    return min(time.monotonic(), _stopped[1]) - _stopped[0]


@contextmanager
def paused() -> Iterator[None]:
    """For work that is done once for all claims, and so is charged to none."""
    _stopped[1] = began = time.monotonic()
    for listener in pause_listeners:
        listener(True)
    try:
        yield
    finally:
        _stopped[:] = _stopped[0] + time.monotonic() - began, math.inf
        for listener in pause_listeners:
            listener(False)


class _Expired(BaseException):
    """Not an `Exception`, so that no library swallows it."""


class time_limit:
    """Leaves its block quietly once the time is up. For the main thread only. Limits nest.

    A call into compiled code is interrupted only when it returns, which is why claims are decided
    in a process that can be killed.
    """

    _active: list["time_limit"] = []

    def __init__(self, seconds: float) -> None:
        self.deadline, self.expired = now() + seconds, False
        self._over = threading.Event()
        self._watchdog = threading.Thread(target=self._watch, daemon=True)

    def __enter__(self) -> "time_limit":
        self._previous = signal.signal(signal.SIGINT, self._interrupted)
        self._active.append(self)
        self._watchdog.start()
        return self

    def __exit__(self, kind: object, error: Any, trace: object) -> bool:
        self._over.set()
        self._watchdog.join()
        self._active.remove(self)
        signal.signal(signal.SIGINT, self._previous)
        self.expired = isinstance(error, _Expired) and error.args[0] is self
        return self.expired

    def _watch(self) -> None:
        while not self._over.wait(min(max(self.deadline - now(), _REPEAT_SECONDS), 60)):
            if now() >= self.deadline:
                _thread.interrupt_main()

    @classmethod
    def _interrupted(cls, _: int, frame: FrameType | None) -> None:
        overdue = [limit for limit in cls._active if now() >= limit.deadline]
        if not overdue:
            raise KeyboardInterrupt
        files = [caller.f_code.co_filename for caller, _ in traceback.walk_stack(frame)]
        own = next(file for file in files if file != threading.__file__) == __file__
        fragile = any(
            file.startswith(_FRAGILE[0]) or {*_FRAGILE} & {*Path(file).parts} for file in files
        )
        if not (own or fragile or _stopped[1] < math.inf):  # If so, the watchdog calls again.
            raise _Expired(overdue[0])
