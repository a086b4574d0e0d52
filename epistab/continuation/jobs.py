"""Independent jobs on every core, with progress, and a prompt stop on Ctrl-C."""

import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from typing import TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")
Progress = Callable[[float], None] | None
"""Called now and then, in the caller's thread, with the share of the work that is done."""

_PAUSE = 0.05  # seconds for which compiled code may run unwatched
_worker = threading.local()


def run_jobs(
    function: Callable[[Job], Result], jobs: Sequence[Job], workers: int | None, progress: Progress
) -> list[Result]:
    """`function` of each job, in order. Threads suffice, since compiled code releases the GIL."""
    abandoned, results = threading.Event(), []
    pool = ThreadPoolExecutor(workers or cores(), "epistab", setattr, (_worker, "stop", abandoned))
    try:
        for future in [pool.submit(function, job) for job in jobs]:
            while not wait([future], _PAUSE).done:  # Windows cannot interrupt an endless wait
                pass
            results.append(future.result())
            if progress:
                progress(len(results) / len(jobs))
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)
    return results


def chunks(length: int, first: int = 1) -> Iterator[slice]:
    """Slices of a range, sized so that the loop over them can be stopped within a moment."""
    start, size = 0, first
    while start < length:
        if hasattr(_worker, "stop") and _worker.stop.is_set():
            raise CancelledError
        began = time.perf_counter()
        yield slice(start, start + size)
        spent = time.perf_counter() - began + 1e-9
        start, size = start + size, max(1, int(size * min(8, _PAUSE / spent)))


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def part(progress: Progress, start: float, end: float) -> Callable[[float], None]:
    """The callback for a stage that takes the whole from one share to another."""
    return lambda share: progress(start + share * (end - start)) if progress else None
