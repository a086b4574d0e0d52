"""`epistab example`."""

import sys
import tomllib
from typing import Annotated

import typer

from epistab.cli.options import Json
from epistab.errors import InputError, suggestion
from epistab.files import bundled_studies
from epistab.report import as_json
from epistab.report.media import print_trimmed
from epistab.report.text import facts


def example(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The one to print.")] = None,
    json: Json = False,
) -> None:
    """List the bundled studies, or print one to start from."""
    texts = {name: path.read_text(encoding="utf-8") for name, path in bundled_studies().items()}
    if name is None:
        titles = {name: tomllib.loads(text).get("title", "") for name, text in texts.items()}
        if json:
            print(as_json({"examples": [{"name": n, "title": t} for n, t in titles.items()]}))
        else:
            print_trimmed(facts((f"{name} ", title) for name, title in titles.items()))
        return
    name = name.removesuffix(".toml")
    if name not in texts:
        fix = suggestion(name, texts, "run `epistab example` for the list")
        raise InputError(f"there is no example named {name}", fix)
    # A study file is UTF-8, whatever the terminal's code page.
    text = as_json({"name": name, "text": texts[name]}) + "\n" if json else texts[name]
    sys.stdout.buffer.write(text.encode())
