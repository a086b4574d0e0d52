"""Verdicts, checked certificates and monotone bounds."""

from collections import Counter
from dataclasses import asdict
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any

from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.text import Text

from epistab.proof.result import Bounds, Result, Validity
from epistab.report.media import Rows, as_data, as_table, render
from epistab.report.text import counted, plain, sampled_tables, spaced, starred

_COLOURS = {"proved": "green", "refuted": "red", "contradicted": "red", "supported": "yellow"}
_WIDTH = len("contradicted") + 2


def _remarks(result: Result) -> list[str]:
    """The lines under a verdict: what is wrong or how it was shown, and then the notes."""
    lines = starred(result.explanation).splitlines() or [f"by: {result.method}"]
    return [*lines, *result.notes, *filter(None, [result.claim.note])]


@render.register
def _render(result: Result) -> RenderableType:
    word, claim = result.verdict.value, result.claim
    surprise = "" if result.as_expected else f"  (expected {claim.expect})"
    heading = Text.assemble(
        (f"{word:<{_WIDTH}}", f"bold {_COLOURS.get(word, '')}"),
        plain(claim.id or str(claim.show)),
        (surprise * bool(claim.id), "bold"),
    )
    details = (Padding(plain(line), (0, 0, 0, _WIDTH)) for line in _remarks(result))
    return Group(heading, *details)


@as_data.register
def _data(result: Result) -> dict[str, Any]:
    return {
        "id": result.claim.id,
        "verdict": result.verdict.value,
        "expected": result.claim.expect,
        "method": result.method,
        "explanation": result.explanation,
        "notes": list(result.notes),
        "witness": as_data(result.witness),
        "sampling": as_data(result.sampling),
    }


def tally(results: list[Result]) -> str:
    """How many claims got each verdict, and how many fell short."""
    counts = Counter(result.verdict.value for result in results)
    surprises = sum(not result.as_expected for result in results)
    listed = ", ".join(f"{count} {word}" for word, count in counts.most_common())
    ending = f"{surprises} not as expected" if surprises else "all as expected"
    return f"{counted(len(results), 'claim')}: {listed}; {ending}" if results else "no claims"


@render.register
def _render_validity(validity: Validity) -> RenderableType:
    return plain(
        f"valid, {validity.verdict}: {validity.claim}"
        if validity
        else f"invalid: {validity.reason}"
    )


@as_data.register
def _fields(result: Validity | Bounds) -> dict[str, Any]:
    return as_data(asdict(result))


@as_table.register
def _table(bounds: Bounds) -> Rows:
    header = [f"{side} {name}" for name in bounds.lower for side in ("lower", "upper")]
    columns = [side[name] for name in bounds.lower for side in (bounds.lower, bounds.upper)]
    return ["round", *header], [[k, *row] for k, row in enumerate(zip(*columns, strict=True))]


@render.register
def _render_bounds(bounds: Bounds) -> RenderableType:
    columns = [
        (f"{word} {name}", [_outward(x, rounding) for x in side[name]])
        for name in bounds.lower
        for word, side, rounding in (
            ("lower", bounds.lower, ROUND_FLOOR),
            ("upper", bounds.upper, ROUND_CEILING),
        )
    ]
    heading = plain("Proved bounds on the limits of every admissible solution", "bold")
    rounds = "round", range(len(columns[0][1]))
    return spaced([heading, *sampled_tables(rounds, columns, "rounds")])


def _outward(bound: float, rounding: str) -> str:
    """Rounded so that it stays a bound."""
    return f"{float(Context(9, rounding).create_decimal(repr(bound))):.9g}"
