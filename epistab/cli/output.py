"""Where results and messages go, and the exit status that each kind of failure gets."""

import warnings
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import wraps
from itertools import chain
from pathlib import Path
from typing import Any

import typer

from epistab.cli.options import option
from epistab.errors import ComputationError, InputError
from epistab.files import write_atomically, write_csv
from epistab.report import as_data, as_json, as_table, show
from epistab.report.media import console
from epistab.report.progress import progress_bar
from epistab.report.text import plain

FELL_SHORT, BAD_INPUT, INTERRUPTED = 1, 2, 130


@dataclass(frozen=True)
class Output:
    """The outputs asked for. Make it before the work, so that a bad path is refused at once."""

    json: bool = False
    csv: Path | None = None
    plot: Path | None = None

    def __post_init__(self) -> None:
        if self.csv:
            with option("--csv"):
                check_writable(self.csv)
        if self.plot:
            from epistab.report.plots.figures import image_format

            with option("--plot"):
                check_writable(self.plot)
                image_format(self.plot)

    def deliver(self, result: Any, more: dict[str, Any] | None = None, **drawing: Any) -> None:
        """Write the files, then print the result and any `more`. `drawing` goes to `plot`."""
        with progress_bar("Writing"):
            if self.csv:
                write_csv(self.csv, *as_table(result))
            if self.plot:
                from epistab.report.plots import image, plot

                write_atomically(self.plot, image(plot(result, **drawing), self.plot))
        if self.json:
            print(as_json(as_data(result) | more if more else result))
            return
        show(result)
        for part in chain(*(more or {}).values()):
            print()
            show(part)


def check_writable(path: Path) -> None:
    """Refuse a path that can take no file, or one at which a study would be lost."""
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"{path} cannot be written", "name a file in a folder that exists")
    if path.suffix.lower() in (".toml", ".py"):
        raise InputError(f"{path} is the name of a study", "give the output a name of its own")


def tell(kind: str, message: str) -> None:
    """Print a message on standard error, on one line so that it can be searched."""
    console(stderr=True).print(plain(f"{kind}: {message}"), soft_wrap=True)


def quietly() -> AbstractContextManager[Any]:
    """Hold back a simulation's Python warnings, since `conclude` tells them."""
    return warnings.catch_warnings(action="ignore", category=RuntimeWarning)


def conclude(given: Iterable[str], statuses: Iterable[str]) -> None:
    """Tell the simulations' warnings, and fall short if one stopped early."""
    for warning in given:
        tell("warning", warning)
    if any(status != "finished" for status in statuses):
        raise typer.Exit(FELL_SHORT)


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """The command, with its failures turned into messages and exit statuses."""

    @wraps(command)
    def run(**arguments: Any) -> None:
        try:
            command(**arguments)
        except (InputError, ComputationError) as error:
            tell("error", str(error))
            raise typer.Exit(BAD_INPUT if isinstance(error, InputError) else FELL_SHORT) from None
        except OSError as error:
            if error.filename is None:  # a closed pipe, say, which typer ends quietly
                raise
            tell(
                "error", str(InputError(str(error.strerror), "check the path", file=error.filename))
            )
            raise typer.Exit(BAD_INPUT) from None
        except KeyboardInterrupt:
            tell("stopped", "interrupted")
            raise typer.Exit(INTERRUPTED) from None

    return run
