"""Names: the spellings that mean the same, and the names that cannot be declared."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from functools import lru_cache
from typing import Any

from epistab.errors import InputError, suggestion


@lru_cache(maxsize=4096)
def plain(name: str) -> str:
    """The name with Greek letters spelt out, and subscripts on the line.

    >>> plain("β₁"), plain("Λ")
    ('beta1', 'Lambda')
    """
    return name if name.isascii() else "".join(map(_letter, unicodedata.normalize("NFKC", name)))


def unquoted(name: str) -> str:
    """A name without the backticks that let it hold any character."""
    return name.strip("`")


def lookup(name: str, known: Collection[str]) -> str:
    """The known name that is meant: this one, or else the only one with its plain spelling."""
    if name in known:
        return name
    meant = plain(name.strip())
    alike = [other for other in known if plain(other) == meant]
    return alike[0] if len(alike) == 1 else name


def find(name: str, things: Iterable[Any], kind: str, table: str) -> Any:
    """The thing with this name."""
    known = {thing.name: thing for thing in things}
    name = lookup(unquoted(name), known)
    if name not in known:
        options = f"use one of {', '.join(known)}" if known else f"declare it under {table}"
        if len(words := re.findall(r"\w+", plain(name))) > 1 and {*words} <= known.keys():
            options = f"give {' and '.join(words)} as separate names"
        elif words[1:] in (["t"], ["0"]) and words[0] in known:
            options = f"write {words[0]} alone"
        raise InputError(f"{name} is no {kind} of the model", suggestion(name, known, options))
    return known[name]


def check_names(**tables: Iterable[str]) -> None:
    """Refuse a name that stands for two things, or that the engine keeps for its own symbols."""
    seen = set()
    for table, names in tables.items():
        for name in names:
            key = f"{table}.{name}"
            if re.search(r"\At?\Z|[`#]|\Amemory\[\d+]\Z", name):
                cause = "t is reserved for time" if name == "t" else f"{name!r} is reserved"
                raise InputError(cause, "choose another name, without ` or #", key)
            if name in seen:
                raise InputError(f"{name} is declared twice", "rename one of the two", key)
            seen.add(name)


def _letter(character: str) -> str:
    description = unicodedata.name(character, "")
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (?:FINAL )?(\w+)", description)
    if not greek:
        return "Delta" if description == "INCREMENT" else character
    word = greek[2].lower().replace("lamda", "lambda")
    return word.capitalize() if greek[1] == "CAPITAL" else word
