"""Starts worker processes, keeps them for the next request, and kills those that overrun."""

import atexit
import json
import os
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from epistab.errors import ComputationError

STARTUP_SECONDS = 180
"""For a worker to start, or to compile the numerical kernels on their first ever use."""
_ENDED = object()


class Worker:
    """A plain subprocess, which needs no fork and no guarded `__main__`."""

    def __init__(self) -> None:
        paths = [str(Path(__file__).parents[2]), *filter(None, sys.path[1:])]
        self.process = subprocess.Popen(
            # -P keeps the working folder, which may be a stranger's, off the import path.
            [sys.executable, "-P", "-m", "epistab.proof.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            start_new_session=True,
            env=os.environ
            | {
                "PYTHONPATH": os.pathsep.join(paths),
                "PYTHONHASHSEED": "0",
                "SYMPY_CACHE_SIZE": "20000",
                "OPENBLAS_NUM_THREADS": "1",
            },
        )
        self.owner, self.ready = os.getpid(), False
        self.lines: queue.SimpleQueue[Any] = queue.SimpleQueue()
        _running.add(self)
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self.process.stdout
        with suppress(ValueError), self.process.stdout as lines:
            for line in lines:
                self.lines.put(json.loads(line))
        self.lines.put(_ENDED)

    def _answers(self, seconds: float) -> Iterator[dict[str, Any]]:
        left, deadline = seconds, time.monotonic() + seconds
        while True:
            try:
                line = self.lines.get(timeout=min(0.2, max(0, deadline - time.monotonic())))
            except queue.Empty:
                if time.monotonic() < deadline:
                    continue
                raise ComputationError("the budget ran out") from None
            if line is _ENDED:
                raise ComputationError("the prover's process ended, perhaps for want of memory")
            if line is None:
                return
            if "paused" not in line:
                yield line
            elif line["paused"]:
                left, deadline = deadline - time.monotonic(), time.monotonic() + STARTUP_SECONDS
            else:
                deadline = time.monotonic() + left

    def ask(self, request: dict[str, Any], seconds: float) -> Iterator[dict[str, Any]]:
        """The answers to a request. Raises `ComputationError` if they do not end in time."""
        if not self.ready:
            self.ready = not list(self._answers(STARTUP_SECONDS))
        assert self.process.stdin
        with suppress(OSError):
            print(json.dumps(request), file=self.process.stdin, flush=True)
        yield from self._answers(seconds)

    def stop(self) -> None:
        """End the process."""
        _running.discard(self)
        if self.owner == os.getpid():
            self.process.kill()
            self.process.wait()
            with suppress(OSError):
                assert self.process.stdin
                self.process.stdin.close()


_running: set[Worker] = set()
_idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()


def ask(request: dict[str, Any], seconds: float) -> Iterator[dict[str, Any]]:
    """Put a request to an idle worker, or to a new one."""
    worker, finished = _take(), False
    try:
        yield from worker.ask(request, seconds)
        finished = True
    finally:
        _idle.put(worker) if finished else worker.stop()


def _take() -> Worker:
    with suppress(queue.Empty):
        while True:
            worker = _idle.get_nowait()
            if worker.owner == os.getpid() and worker.process.poll() is None:
                return worker
    return Worker()


@atexit.register
def stop_all() -> None:
    """End every worker, idle or busy."""
    for worker in list(_running):
        worker.stop()
