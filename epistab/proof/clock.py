"""Time limits that interrupt Python code, on every platform."""

import _thread
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(eq=False)
class Limit:
    """A deadline, and whether it ended the work."""

    deadline: float
    expired: bool = False


class _Expired(BaseException):
    """Not an `Exception`, so that no library swallows it."""


_active: list[Limit] = []


def _interrupted(*_: object) -> None:
    for limit in _active:
        if time.monotonic() >= limit.deadline:
            raise _Expired(limit)
    raise KeyboardInterrupt


@contextmanager
def time_limit(seconds: float) -> Iterator[Limit]:
    """Leave the block quietly once the time is up. For the main thread only. Limits nest.

    A call into compiled code is interrupted only when it returns, which is why claims are decided
    in a process that can be killed.
    """
    limit = Limit(time.monotonic() + seconds)
    timer = threading.Timer(max(seconds, 0) + 0.002, _thread.interrupt_main)
    timer.daemon = True
    previous = signal.signal(signal.SIGINT, _interrupted)
    _active.append(limit)
    try:
        try:
            timer.start()
            yield limit
        finally:
            timer.cancel()
            timer.join()
    except _Expired as expiry:
        if expiry.args[0] is not limit:
            raise
        limit.expired = True
    finally:
        _active.remove(limit)
        signal.signal(signal.SIGINT, previous)
