"""The arguments that commands share, and how their text is read."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from epistab.errors import InputError, located
from epistab.files import load
from epistab.model.equilibrium import Equilibrium
from epistab.model.model import Model
from epistab.model.scope import Scope

File = Annotated[Path, typer.Argument(metavar="FILE", help="A study: a .toml or a .py file.")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Override a parameter, a kernel or a state's history. May be repeated.",
    ),
]
At = Annotated[
    str | None,
    typer.Option(
        "--at", metavar="E", help='An equilibrium: its name, or conditions as in "I > 0".'
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Csv = Annotated[Path | None, typer.Option("--csv", metavar="FILE", help="Also write a table.")]
Plot = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE", help="Also draw a .png, .svg or .pdf.")
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="How many cores to use. By default all.")
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Work on the Dask cluster with this scheduler."),
]
Until = Annotated[str, typer.Option(metavar="T", help="The last time.")]
Samples = Annotated[int, typer.Option(metavar="N", help="Evenly spaced, from 0 to T.")]
Rtol = Annotated[float, typer.Option(metavar="R", help="The relative tolerance.")]
Atol = Annotated[
    float | None,
    typer.Option(metavar="A", help="The absolute tolerance. By default it scales with states."),
]
States = Annotated[str | None, typer.Option(metavar="X,Y", help="The states to plot.")]

_MOST_VALUES = 10**7


@contextmanager
def opened(file: Path, settings: list[str] | None) -> Iterator[Model]:
    """The file's model with the settings applied. Bad input inside is reported against the file."""
    with located(file=str(file)):
        model = load(file).model
        yield model.with_values(values_set(model, settings))


def values_set(model: Model, settings: list[str] | None) -> dict[str, str]:
    """What each `--set` gives, once the model has accepted it."""
    values = {}
    for setting in settings or ():
        name, _, value = (part.strip() for part in setting.partition("="))
        if not (name and value):
            raise InputError(f"{setting!r} sets nothing", "write NAME=VALUE", "--set")
        with option(f"--set {name}"):
            model = model.with_values({name: value})
        values[name] = value
    return values


@contextmanager
def option(name: str) -> Iterator[None]:
    """Report bad input inside against this option."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, error.fix, name, error.file) from None


def target(model: Model, at: str | None) -> Equilibrium | Model:
    """What `--at` names. Without it the model stands for its only equilibrium."""
    with option("--at"):
        return model if at is None else model.equilibrium(at)


def state_names(model: Model, name: str, text: str | None) -> list[str] | None:
    """The states that an option lists, if it is given."""
    with option(name):
        return None if text is None else [model.state(x.strip()).name for x in text.split(",")]


def number(name: str, text: str) -> float:
    """A number or a constant formula, such as 2*pi."""
    with option(name):
        value = Scope().formula(text)
        if not (value.is_number and value.is_real and math.isfinite(value)):
            raise InputError(f"{text} is no finite number", "give a number under 1e308")
        return float(value)


def interval(name: str, text: str) -> tuple[float, float]:
    """The ends of LOW:HIGH."""
    low, *high = text.split(":")
    if len(high) != 1:
        raise InputError(f"{text!r} is no interval", f"write {name}=LOW:HIGH", name)
    return number(name, low), number(name, high[0])


def varied(model: Model, text: str, form: str) -> tuple[str, list[float]]:
    """The parameter and the numbers of a `--vary` that has this form, such as NAME=A:B."""
    name, _, numbers = (part.strip() for part in text.partition("="))
    if not name or numbers.count(":") != form.count(":"):
        raise InputError(f"{text!r} is no range", f"write --vary {form}", "--vary")
    with option("--vary"):
        name = model.parameter(name).name
    return name, [number(f"--vary {name}", part) for part in numbers.split(":")]


def grids(model: Model, texts: list[str]) -> dict[str, Any]:
    """The evenly spaced values of each NAME=A:B:N."""
    found = {}
    for text in texts:
        name, (low, high, count) = varied(model, text, "NAME=A:B:N")
        with option(f"--vary {name}"):
            if name in found:
                raise InputError(f"{name} is varied twice", "vary each parameter once")
            if low > high or (low == high and count != 1):
                cause = f"the range from {low:g} to {high:g} is reversed or empty"
                raise InputError(cause, "put the smaller end first")
            if not (count.is_integer() and 1 + (low < high) <= count <= _MOST_VALUES):
                fix = f"let N be a whole number from 2 to {_MOST_VALUES}"
                raise InputError(f"{count:g} values cannot span the range", fix)
        found[name] = np.linspace(low, high, int(count))
    return found
