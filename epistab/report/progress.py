"""A progress bar on standard error, for work that takes a while on a terminal."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from epistab.report.media import console

_PATIENCE = 0.5  # seconds before the bar appears


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the share done. Until it is called, the bar only pulses.

    The bar leaves nothing behind. Nothing else should print while it stands.
    """
    if not sys.stderr.isatty():
        yield lambda share: None
        return
    from rich.progress import Progress

    bar = Progress(console=console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task(label, total=None)
    timer = threading.Timer(_PATIENCE, bar.start)
    timer.start()
    try:
        yield lambda share: bar.update(task, total=1, completed=share)
    finally:
        timer.cancel()
        timer.join()
        if bar.live.is_started:
            bar.stop()
