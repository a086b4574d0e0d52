"""Studies as plain tables of text: what a study file holds, and what a certificate repeats."""

from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp

from epistab.errors import InputError, located, suggestion
from epistab.model.claim import Claim, Study
from epistab.model.kernels import Kernel
from epistab.model.model import Model
from epistab.model.printing import spell
from epistab.model.ranges import NONNEGATIVE, POSITIVE, assumed_range
from epistab.model.reading import read_kernel, read_range
from epistab.model.scope import Scope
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
_STUDY_KEYS = {"format": int, "title": str, "source": str, "infected": list, "claim": list}
_STUDY_KEYS |= dict.fromkeys(_TABLES, dict)
_CLAIM_KEYS: dict[str, Any] = dict.fromkeys(("id", "show", "using", "expect", "note"), str)
_CLAIM_KEYS |= {"given": list | str, "at": dict, "try": dict}
_SHAPES = {int: "a whole number", str: "text in quotes", dict: "a table"}


def read_study(document: Mapping[str, Any], file: str = "") -> Study:
    """The model and claims that the tables declare."""
    with located(file=file):
        model = read_model(document)
        claims: dict[str, Claim] = {}
        for number, table in enumerate(document.get("claim", []), 1):
            claim = read_claim(table, model, f"claim-{number}")
            if claims.setdefault(claim.id, claim) is not claim:
                raise InputError("two claims share this id", "rename one", f"claim.{claim.id}.id")
        return Study(model, tuple(claims.values()), file)


def read_model(document: Mapping[str, Any]) -> Model:
    """The model that the tables declare."""
    version = document.get("format", FORMAT)
    if version != FORMAT:
        cause = f"format {version!r} is unknown to this release, which reads format {FORMAT}"
        raise InputError(cause, "upgrade epistab, or correct the number", "format")
    _check_keys(document, _STUDY_KEYS)
    if "equations" not in document:
        raise InputError("the table is missing", 'add [equations] with S = "…"', "equations")
    tables = {name: document.get(name, {}) for name in _TABLES}
    return Model(
        tables["equations"],
        parameters=_parameters(tables),
        values={name: value for name, value in tables["parameters"].items() if value != "?"},
        **{name: tables[name] for name in _TABLES[2:]},
        **{key: document[key] for key in ("infected", "title", "source") if key in document},
    )


def read_claim(table: Any, model: Model, default_id: str = "") -> Claim:
    """The claim that one `[[claim]]` table makes about the model."""
    if not isinstance(table, dict):
        raise InputError("a claim is not a table", "start each claim with [[claim]]", "claim")
    name = table.get("id", default_id)
    try:
        _check_keys(table, _CLAIM_KEYS)
        if "show" not in table:
            raise InputError("the statement is missing", 'add show = "…"', "show")
        keys = {"try_" if key == "try" else key: value for key, value in table.items()}
        return Claim(**{**keys, "id": name}, model=model)
    except InputError as error:
        raise InputError(error.cause, error.fix, f"claim.{name}.{error.key}") from None


def write_claim(claim: Claim) -> dict[str, Any]:
    """A study of this one claim, with abbreviations expanded and nothing that plays no part.

    Default values and the expected verdict are left out, so the engine never sees them.
    """
    model = claim.model
    extra = {symbol.name: assumed_range(symbol) or POSITIVE for symbol in claim.free_symbols}
    ranges = {**model.ranges, **extra}
    table = {
        "id": claim.id,
        "show": str(claim.show),
        "given": list(map(str, claim.given)),
        "at": _spelt(claim.at.items()),
        "using": "" if claim.using is None else spell(claim.using),
        "try": _spelt(claim.try_.items()),
    }
    document = {
        "format": FORMAT,
        "infected": [state.name for state in model.infected],
        "parameters": {name: "?" for name in ranges if name not in model.state_names},
        "ranges": {name: str(span) for name, span in ranges.items()},
        "kernels": _spelt(model.kernels.items()),
        "equilibria": {name: e.description for name, e in claim.equilibria.items()},
        "history": _spelt(model.history.items()),
        "start": _spelt(model.start.items()),
        "claim": [{key: value for key, value in table.items() if value}],
    }
    present = {key: value for key, value in document.items() if value}
    return present | {"equations": _spelt(model.equations.items())}


def _spelt(items: Iterable[tuple[Any, Any]]) -> dict[str, str]:
    return {
        getattr(key, "name", key): str(value) if isinstance(value, Kernel) else spell(value)
        for key, value in items
    }


def _check_keys(table: Mapping[str, Any], shapes: Mapping[str, Any]) -> None:
    for key, value in table.items():
        if key not in shapes:
            fix = suggestion(key, shapes, f"use one of {', '.join(shapes)}")
            raise InputError("the key is unknown", fix, key)
        if not isinstance(value, shapes[key]):
            shape = _SHAPES.get(shapes[key], "a list")
            raise InputError(f"{value!r} has the wrong type", f"write {shape}", key)


def _parameters(tables: Mapping[str, Mapping[str, Any]]) -> list[sp.Symbol]:
    """Symbols with the assumptions of their ranges. A first reading finds which are delays."""
    for name in tables["parameters"]:
        if name in tables["equations"] or name == "t":
            cause = "t is reserved for time" if name == "t" else f"{name} is also a state"
            raise InputError(cause, "rename the parameter", f"parameters.{name}")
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
    delays = delay_parameters(each("equations", scope.formula).values(), kernels.values())
    ranges = each("ranges", read_range)
    return [
        ranges.get(name, NONNEGATIVE if name in delays else POSITIVE).symbol(name)
        for name in tables["parameters"]
    ]
