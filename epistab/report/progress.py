"""A progress bar on standard error, for work that takes a while on a terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from epistab.report.media import console

_PATIENCE = 0.5  # seconds before the bar appears


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the share done. The bar leaves nothing behind."""
    due = time.monotonic() + _PATIENCE
    bar: Any = None

    def report(share: float) -> None:
        nonlocal bar
        if bar is None and share < 1 and time.monotonic() >= due and sys.stderr.isatty():
            from rich.progress import Progress

            bar = stack.enter_context(Progress(console=console(stderr=True), transient=True))
            bar.add_task(label, total=1)
        if bar is not None:
            bar.update(bar.task_ids[0], completed=share)

    with ExitStack() as stack:
        yield report
