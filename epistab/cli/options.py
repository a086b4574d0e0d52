"""The arguments that commands share, and how their text is read."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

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


@contextmanager
def opened(file: Path, settings: list[str] | None) -> Iterator[Model]:
    """The file's model with the settings applied. Bad input inside is reported against the file."""
    with located(file=str(file)):
        model = load(file).model
        for setting in settings or ():
            name, _, value = (part.strip() for part in setting.partition("="))
            if not (name and value):
                raise InputError(f"{setting!r} sets nothing", "write NAME=VALUE", "--set")
            with option(f"--set {name}"):
                model = model.with_values({name: value})
        yield model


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


def number(name: str, text: str) -> float:
    """A number or a constant formula, such as 2*pi."""
    with option(name):
        value = Scope().formula(text)
        if not (value.is_number and value.is_real):
            raise InputError(f"{text} is no finite number", "give a number")
        return float(value)


def interval(name: str, text: str) -> tuple[float, float]:
    """The ends of LOW:HIGH."""
    low, *high = text.split(":")
    if len(high) != 1:
        raise InputError(f"{text!r} is no interval", f"write {name}=LOW:HIGH", name)
    return number(name, low), number(name, high[0])
