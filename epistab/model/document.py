"""Studies as plain tables of text: what a study file holds, and what a certificate repeats."""

import json
import re
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import Any

import sympy as sp

from epistab.errors import InputError, located, suggestion
from epistab.model import limits
from epistab.model.claim import Claim, Study
from epistab.model.kernels import Kernel
from epistab.model.model import Model
from epistab.model.names import check_names, lookup, plain, unquoted
from epistab.model.printing import BUILT_IN, require_spellable, spell, unhidden
from epistab.model.ranges import NONNEGATIVE, POSITIVE
from epistab.model.reading import read_kernel, read_range
from epistab.model.scope import Scope
from epistab.model.statements import Characteristic, Statement
from epistab.model.system import delay_parameters

FORMAT = 1
_TABLES = (
    "equations",
    "parameters",
    "ranges",
    "define",
    "kernels",
    "equilibria",
    "history",
    "start",
)
_STUDY_KEYS: dict[str, Any] = {"title": str, "source": str, "claim": list}
_STUDY_KEYS |= {"format": int | str, "infected": list | str}
_STUDY_KEYS |= dict.fromkeys(_TABLES, dict)
_CLAIM_KEYS: dict[str, Any] = dict.fromkeys(("id", "show", "using", "expect", "note"), str)
_CLAIM_KEYS |= {"given": list | str, "at": dict, "try": dict}
_RATE = r"d(\w+)(?:\(t\))?/dt|(\w+)['′’]?(?:\(t\))?"
_SHAPES = {str: "text in quotes", dict: "a table", list: "[[claim]] above each claim"}


def read_study(document: Mapping[str, Any], file: str = "") -> Study:
    """The model and claims that the tables declare."""
    with located(file=file), limits.deadline():
        model = read_model(document)
        claims: dict[str, Claim] = {}
        for number, table in enumerate(document.get("claim", []), 1):
            claim = read_claim(table, model, f"claim-{number}")
            if claims.setdefault(claim.id, claim) is not claim:
                raise InputError("two claims share this id", "rename one", f"claim.{claim.id}.id")
        return Study(model, tuple(claims.values()), file)


def read_written(document: Mapping[str, Any]) -> Claim:
    """The claim of a study that `write_claim` wrote. Claims about one model share its reading."""
    tables = document.get("claim")
    if not (isinstance(tables, list) and len(tables) == 1):
        raise InputError("a certificate is about one claim", "write it again with verify", "claim")
    with located(), limits.deadline():
        model = _model_of(json.dumps({**document, "claim": []}))
        return read_claim(tables[0], model, "claim-1")


@lru_cache(maxsize=32)
def _model_of(text: str) -> Model:
    return read_model(json.loads(text))


def read_model(document: Mapping[str, Any]) -> Model:
    """The model that the tables declare."""
    version = document.get("format", FORMAT)
    if isinstance(version, bool) or version not in (FORMAT, str(FORMAT)):
        cause = f"format {version!r} is unknown to this release, which reads format {FORMAT}"
        raise InputError(cause, "upgrade epistab, or correct the number", "format")
    _check_keys(document, _STUDY_KEYS)
    if "equations" not in document:
        raise InputError("the table is missing", 'add [equations] with S = "…"', "equations")
    bounds = dict.fromkeys(_TABLES, limits.ENTRIES)
    for key, bound in (bounds | {"equations": limits.STATES, "claim": limits.CLAIMS}).items():
        if (size := len(document.get(key, ()))) > bound:
            raise InputError(
                f"{size} entries are above the limit of {bound}", "split the study", key
            )
    tables: dict[str, Any] = {name: _entries(name, document.get(name, {})) for name in _TABLES}
    values = tables["parameters"].items()
    return Model(
        tables["equations"],
        parameters=_parameters(tables),
        values={n: v for n, v in values if not (isinstance(v, str) and v.strip() == "?")},
        **{name: tables[name] for name in _TABLES[2:]},
        **{key: document[key] for key in ("infected", "title", "source") if key in document},
    )


def read_claim(table: Any, model: Model, default_id: str = "") -> Claim:
    """The claim that one `[[claim]]` table makes about the model."""
    if not isinstance(table, dict):
        raise InputError("a claim is not a table", "start each claim with [[claim]]", "claim")
    name = table["id"] if isinstance(table.get("id"), str) and table["id"] else default_id
    try:
        _check_keys(table, _CLAIM_KEYS)
        if "show" not in table:
            raise InputError("the statement is missing", 'add show = "…"', "show")
        keys = {key: value for key, value in table.items() if key not in ("id", "at", "try")}
        at, try_ = (_entries(key, table.get(key, {})) for key in ("at", "try"))
        with located():
            return Claim(**keys, at=at, try_=try_, id=name, model=model)
    except InputError as error:
        raise InputError(error.cause, error.fix, f"claim.{name}.{error.key}".rstrip(".")) from None


def write_claim(claim: Claim) -> dict[str, Any]:
    """A study of this one claim, with abbreviations expanded and nothing that plays no part.

    Default values and the expected verdict are left out, so the engine never sees them.
    """
    model, ranges, text = claim.model, claim.ranges, _printer(claim)

    def spelt(entries: Mapping[Any, Any]) -> dict[str, str]:
        return {_key(getattr(key, "name", key)): text(value) for key, value in entries.items()}

    table = {
        "id": claim.id,
        "show": text(claim.show),
        "given": list(map(text, claim.given)),
        "at": spelt(claim.at),
        "using": "" if claim.using is None else text(claim.using),
        "try": spelt(claim.try_),
    }
    document = {
        "format": FORMAT,
        "infected": [_key(state.name) for state in model.infected],
        "parameters": {_key(name): "?" for name in ranges if name not in model.state_names},
        "ranges": {_key(name): str(span) for name, span in ranges.items()},
        "kernels": spelt(model.kernels),
        "equilibria": spelt({name: e.description for name, e in claim.equilibria.items()}),
        "history": spelt(model.history),
        "start": spelt(model.start),
        "claim": [{key: value for key, value in table.items() if value}],
    }
    present = {key: value for key, value in document.items() if value}
    return present | {"equations": spelt(model.equations)}


def _printer(claim: Claim) -> Callable[[Any], str]:
    """Prints the parts of a claim so that each word reads back as the same thing."""
    model = claim.model
    tables = (model.equations, model.kernels, model.history, model.start)
    parts = list(_opened([*claim.parts(), *(x for table in tables for x in table.values())]))
    for part in parts:
        if isinstance(part, sp.Basic):
            require_spellable(part)
    variables = (part.variable.name for part in parts if isinstance(part, Characteristic))
    names = (*claim.ranges, *model.kernels, *claim.equilibria, *variables)
    hidden = BUILT_IN.intersection(map(plain, names))
    return lambda x: unhidden(spell(x) if isinstance(x, sp.Basic) else str(x), hidden)


def _opened(things: Iterable[Any]) -> Iterable[Any]:
    for thing in things:
        inner = thing.arguments if isinstance(thing, Kernel) else (thing,)
        yield from thing.parts() if isinstance(thing, Statement) else inner


def _key(name: str) -> str:
    return name if name.isascii() and name.isidentifier() else f"`{name}`"


def _entries(table: str, entries: Mapping[str, Any]) -> dict[str, Any]:
    """The table with each key as the name that it means. Backticks keep a key as it is."""
    named = {}
    for key, value in entries.items():
        name = plain(key.strip())
        if table == "equations" and (rate := re.fullmatch(_RATE, name)):
            name = rate[1] or rate[2]
        if key.startswith("`") or table == "define":
            name = key if table == "define" else unquoted(key)
        if name in named:
            raise InputError(f"{name} is given twice", "remove one of the two", f"{table}.{key}")
        named[name] = value
    return named


def _check_keys(table: Mapping[str, Any], shapes: Mapping[str, Any]) -> None:
    for key, value in table.items():
        if key not in shapes:
            fix = suggestion(key, shapes, f"use one of {', '.join(shapes)}")
            raise InputError("the key is unknown", fix, key)
        if not isinstance(value, shapes[key]):
            shape = _SHAPES.get(shapes[key], "a list of texts in quotes")
            raise InputError(f"{value!r} has the wrong type", f"write {shape}", key)


def _parameters(tables: Mapping[str, Mapping[str, Any]]) -> list[sp.Symbol]:
    """Symbols with the assumptions of their ranges. A first reading finds which are delays."""
    check_names(
        **{key: tables[key] for key in ("equations", "kernels", "parameters", "equilibria")}
    )
    names = {name: sp.Symbol(name, real=True) for name in tables["parameters"]}
    names |= {name: sp.Function(name) for name in (*tables["equations"], *tables["kernels"])}
    scope = Scope(names, tables["define"])

    def each(table: str, read: Any) -> dict[str, Any]:
        results = {}
        for name, source in tables[table].items():
            with located(f"{table}.{name}"):
                results[name] = read(source)
        return results

    kernels = each("kernels", lambda source: read_kernel(source, scope))
    lags = each("equations", lambda source: delay_parameters([scope.formula(source)], ()))
    with located("kernels"):
        delays = delay_parameters((), kernels.values()).union(*lags.values())
    ranges = {lookup(name, names): span for name, span in each("ranges", read_range).items()}
    return [
        ranges.get(name, NONNEGATIVE if name in delays else POSITIVE).symbol(name)
        for name in tables["parameters"]
    ]
