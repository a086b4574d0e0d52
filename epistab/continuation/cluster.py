"""Jobs on a Dask cluster. Dask is an optional extra, imported only here and only when asked for."""

import io
import pickle
import re
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from typing import Any

import sympy as sp

from epistab.errors import ComputationError, InputError
from epistab.model.kernels import AGE

PATIENCE, UNSTAFFED = 10.0, 60.0
"""Seconds for which a scheduler may be silent, and for which it may have no workers."""
_MOST_TASKS = 256


def check(address: Any) -> None:
    """Refuse an address that cannot be used, before any work is done."""
    if not (isinstance(address, str) and re.fullmatch(r"(\w+://)?[^\s/]+:\d{1,5}", address)):
        raise InputError(f"{address!r:.80} is no address", "write tcp://HOST:PORT", "scheduler")
    try:
        import distributed  # noqa: F401
    except ImportError:
        fix = "run pip install 'epistab[cluster]', or leave the scheduler out"
        raise InputError("Dask distributed is not installed", fix, "scheduler") from None


def run(
    function: Callable[[Any], Any], jobs: Sequence[Any], address: str, progress: Callable[..., None]
) -> list[Any]:
    """`function` of each job, in order. The scheduler repeats the tasks of a lost worker."""
    size, results = -(-len(jobs) // _MOST_TASKS), list[Any]()
    parcels = [_packed((function, jobs[k : k + size])) for k in range(0, len(jobs), size)]
    with _connected(address) as client:
        for task in client.map(_work, parcels, release=_release(), pure=False):
            for _ in _waiting(client, task, address):
                progress(len(results) / len(jobs))
            results += task.result()
            progress(len(results) / len(jobs))
    return results


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    """A client whose tasks end with it, and whose failures say what to do."""
    from distributed import Client, KilledWorker

    try:
        client = _within(PATIENCE, lambda: Client(address, timeout=PATIENCE, set_as_default=False))
    except ValueError as error:
        raise InputError(str(error), "write tcp://HOST:PORT", "scheduler") from None
    except (OSError, RuntimeError):
        fix = "start one with `dask scheduler`, or correct the address"
        raise ComputationError(f"no Dask scheduler answers at {address}: {fix}") from None
    try:
        yield client
    except (OSError, CancelledError):
        raise ComputationError(f"the scheduler at {address} was lost during the work") from None
    except KilledWorker:
        raise ComputationError(
            "one job ended several workers, perhaps for want of memory"
        ) from None
    except ImportError as error:
        raise ComputationError(f"install epistab throughout the cluster ({error})") from None
    finally:
        with suppress(OSError):
            _within(PATIENCE / 5, client.close)


def _within(seconds: float, call: Callable[[], Any]) -> Any:
    """The call's result, or `TimeoutError`. Dask waits for ever on a peer that stays silent."""
    outcome: Future[Any] = Future()

    def attempt() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=attempt, daemon=True).start()
    return outcome.result(seconds)


def _waiting(client: Any, task: Any, address: str) -> Iterator[None]:
    """Yields until the task is done. Dask itself would wait for a worker for ever."""
    staffed = time.monotonic()
    while not task.done():
        time.sleep(0.02)
        yield
        if time.monotonic() - staffed > UNSTAFFED / 60 and _within(3 * PATIENCE, client.nthreads):
            staffed = time.monotonic()
        if time.monotonic() - staffed > UNSTAFFED:
            fix = f"start some with `dask worker {address}`"
            raise ComputationError(f"the scheduler at {address} has no workers: {fix}")


def _work(parcel: bytes, release: str) -> list[Any]:
    if (own := _release()) != release:
        raise ComputationError(f"a worker has epistab {own}: install {release} there too")
    function, jobs = _Unpickler(io.BytesIO(parcel)).load()
    return [function(job) for job in jobs]


def _release() -> str:
    from importlib.metadata import version  # which takes long to import

    return version("epistab")


def _packed(content: Any) -> bytes:
    _Pickler(stream := io.BytesIO()).dump(content)
    return stream.getvalue()


class _Pickler(pickle.Pickler):
    """Each process has its own Dummy for the age under an integral, so that goes by name."""

    def persistent_id(self, thing: Any) -> str | None:
        return "age" if isinstance(thing, sp.Dummy) and thing == AGE else None


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, name: str) -> sp.Dummy:
        return AGE
