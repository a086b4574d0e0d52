"""The grammar of formulas and statements. Text becomes a tree; no Python is ever evaluated."""

import gc
import re
from collections.abc import Iterator
from typing import NamedTuple

from epistab.errors import InputError
from epistab.model.limits import NESTING
from epistab.model.names import plain

RELATIONS = ("<", "<=", "=", "!=", ">=", ">", "~")
EXTREMES = ("largest", "smallest")

_SERIES = {
    "disjunction": ("or",),
    "conjunction": ("and",),
    "chain": RELATIONS,
    "sum": ("+", "-"),
    "product": ("*", "/"),
}
_KINDS = tuple(_SERIES)
_LEVELS = {mark: level for level, marks in enumerate(_SERIES.values()) for mark in marks}
_TYPED = {"-": "−–—‐‑", "*": "·×⋅∙∗•", "/": "÷∕⁄", "<=": "≤⩽≦", ">=": "≥⩾≧", "!=": "≠", "~": "≈∼"}
_SYNONYMS = {sign: mark for mark, signs in _TYPED.items() for sign in signs}
_SYNONYMS |= {"**": "^", "==": "="}
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_LOWERED = str.maketrans(_RAISED, "0123456789")
_NAME = rf"[^\W\d{_RAISED}](?:[^\W{_RAISED}]|[\u0300-\u036f])*+"
_TOKEN = re.compile(
    rf"""[\s\u200b\u2060\ufeff]*+
    (?: (?P<number> (?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+−]?[0-9]++)? )
      | (?P<primed> {_NAME}['′’]++(?:\([^()]*+\))? )
      | (?P<name> @?{_NAME} | `[^`]++` | ∞ )
      | (?P<mark> \*\*|<=|>=|==|!=|[-+*/^(),.<>=~{"".join(_TYPED.values())}] )
      | (?P<raised> [⁺⁻]?[{_RAISED}]++ )
      | (?P<end> \Z )
      | (?P<stray> . ) )""",
    re.VERBOSE | re.DOTALL,
)
_STRAY_FIXES = dict.fromkeys("[]{}", "use round brackets") | {
    "|": "write abs(x) for |x|, and `or` between relations",
    "&": "write `and` between relations",
    "√": "write sqrt(x)",
    "%": "write 0.05 for 5%",
    "`": "close the backticks round the name",
    "\\": "write beta for \\beta, or put the name in backticks",
}


class Node(NamedTuple):
    """A token, or a tree of them. `position` is its place in the text, for messages."""

    kind: str
    text: str
    position: int
    children: tuple["Node", ...] = ()


def fault(text: str, position: int, cause: str, fix: str) -> InputError:
    """An error that shows its place in the text."""
    before, after = text[max(0, position - 30) : position], text[position : position + 30]
    return InputError(f'{cause}, at column {position + 1}: "{before}>>>{after}"', fix)


def parse(text: str, extremes: bool = False) -> list[Node]:
    """The trees of a comma-separated list of formulas or statements, in linear time.

    With `extremes`, an item may also be `largest` or `smallest` and a formula.
    """
    # A tree has no cycles, and looking for them would double the time for a long polynomial.
    paused = gc.isenabled()
    gc.disable()
    try:
        parser = _Parser(text)
        items = parser.items(extremes)
        parser.expect("end")
    finally:
        if paused:
            gc.enable()
    return items


def _tokens(text: str) -> Iterator[Node]:
    for match in _TOKEN.finditer(text):
        kind = str(match.lastgroup)
        word, position = match[kind], match.start(kind)
        if kind == "mark" or word in ("and", "or"):
            kind = word = _SYNONYMS.get(word, word)
        elif kind == "name" and word[0] != "`":
            word = "@inf" if word == "∞" else plain(word)
        elif kind == "number":
            word = word.replace("−", "-")
        elif kind == "raised":
            yield from (Node(mark, mark, position) for mark in ("^-" if word[0] == "⁻" else "^"))
            kind, word = "number", word.lstrip("⁺⁻").translate(_LOWERED)
        elif kind == "primed":
            fix = "remove the derivative; if the prime is part of a name, put the name in backticks"
            raise fault(text, position, f"{word} is a neutral term", fix)
        elif kind == "stray":
            fix = _STRAY_FIXES.get(word, "remove it")
            raise fault(text, position, f"the character {word!r} has no meaning", fix)
        yield Node(kind, word, position)


class _Parser:
    """Precedence climbing, with one token of lookahead."""

    def __init__(self, text: str) -> None:
        self.text, self.tokens, self.depth = text, _tokens(text), 0
        self.next = next(self.tokens)

    def advance(self) -> Node:
        token, self.next = self.next, next(self.tokens, self.next)
        return token

    def take(self, kind: str) -> Node | None:
        return self.advance() if self.next.kind == kind else None

    def fault(self, cause: str, fix: str) -> InputError:
        return fault(self.text, self.next.position, cause, fix)

    def expect(self, kind: str) -> Node:
        if token := self.take(kind):
            return token
        if self.next.kind in ("name", "number", "(") and kind != "name":
            raise self.fault("an operator is missing", "write * there")
        wanted = {"end": "the end of the formula", "name": "a name"}.get(kind, f"'{kind}'")
        raise self.fault(f"{wanted} is expected", "check the brackets and operators")

    def items(self, extremes: bool = False) -> list[Node]:
        items: list[Node] = []
        while not items or self.take(","):
            if extremes and self.next.text in EXTREMES:
                word = self.advance()
                items.append(Node("extreme", word.text, word.position, (self.series(),)))
            else:
                items.append(self.series())
        return items

    def series(self, lowest: int = 0) -> Node:
        """Operands with the operators between them, as alternate children of one flat node."""
        node = self.power()
        while (level := _LEVELS.get(self.next.kind, -1)) >= lowest:
            children = [node]
            while _LEVELS.get(self.next.kind) == level:
                children += self.advance(), self.series(level + 1)
            node = Node(_KINDS[level], "", node.position, tuple(children))
        return node

    def power(self) -> Node:
        self.depth += 1
        if self.depth > NESTING:
            raise self.fault(f"the nesting is above the limit of {NESTING}", "simplify the formula")
        if self.next.kind in ("+", "-"):
            sign = self.advance()
            node = Node("signed", sign.text, sign.position, (self.power(),))
        else:
            node = self.atom()
            if caret := self.take("^"):
                node = Node("power", "", caret.position, (node, self.power()))
        self.depth -= 1
        return node

    def atom(self) -> Node:
        if self.next.kind not in ("name", "number", "("):
            raise self.fault("a number or a name is expected", "complete the formula")
        token = self.advance()
        if token.kind == "(":
            items = self.items()
            self.expect(")")
            return Node("tuple", "", token.position, tuple(items)) if items[1:] else items[0]
        if token.kind == "number" or self.next.kind not in (".", "("):
            return token
        if self.advance().kind == ".":
            return Node("coordinate", token.text, token.position, (self.expect("name"),))
        arguments = [] if self.next.kind == ")" else self.items()
        self.expect(")")
        return Node("call", token.text, token.position, tuple(arguments))
