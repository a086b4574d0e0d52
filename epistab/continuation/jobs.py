"""Independent jobs on every core, with progress, and a prompt stop on Ctrl-C."""

import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import TypeVar

from epistab.continuation import cluster
from epistab.errors import InputError

Job = TypeVar("Job")
Result = TypeVar("Result")
Progress = Callable[[float], None] | None
"""Called now and then, in the caller's thread, with the share of the work that is done."""

_PAUSE = 0.05  # seconds for which compiled code may run unwatched
_GRACE = 1.0  # seconds to wait for abandoned threads: one that is compiling cannot stop
_worker = threading.local()


@dataclass(frozen=True)
class Resources:
    """Where jobs run: on the Dask cluster at `scheduler`, or else in so many threads here."""

    workers: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        workers, address = self.workers, self.scheduler
        if not (workers is None or (isinstance(workers, Integral) and workers > 0)):
            raise InputError(f"{workers!r} workers", "give a positive whole number", "workers")
        if address is not None and workers is not None:
            raise InputError("a cluster has its own workers", "give workers or a scheduler")
        if address is not None:
            cluster.check(address)


def run_jobs(
    function: Callable[[Job], Result], jobs: Sequence[Job], resources: Resources, progress: Progress
) -> list[Result]:
    """`function` of each job, in order. Threads suffice, since compiled code releases the GIL."""
    report = part(progress, 0, 1)
    if resources.scheduler is not None:
        return cluster.run(function, jobs, resources.scheduler, report)
    abandoned, results = threading.Event(), list[Result]()
    threads = resources.workers or cores()
    pool = ThreadPoolExecutor(threads, "epistab", setattr, (_worker, "stop", abandoned))
    try:
        for future in [pool.submit(function, job) for job in jobs]:
            while not wait([future], _PAUSE).done:  # Windows cannot interrupt an endless wait
                report(len(results) / len(jobs))
            results.append(future.result())
            report(len(results) / len(jobs))
    finally:
        abandoned.set()
        closing = threading.Thread(target=partial(pool.shutdown, cancel_futures=True), daemon=True)
        closing.start()
        closing.join(_GRACE)
    return results


def checkpoint(_share: float = 0.0) -> None:
    """End this job if the work has been abandoned. It also serves as a `Progress`."""
    if hasattr(_worker, "stop") and _worker.stop.is_set():
        raise CancelledError


def chunks(length: int, first: int = 1) -> Iterator[slice]:
    """Slices of a range, sized so that the loop over them can be stopped within a moment."""
    start, size = 0, first
    while start < length:
        checkpoint()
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
