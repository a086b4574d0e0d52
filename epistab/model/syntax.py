"""The grammar of formulas and statements. Text becomes a tree; no Python is ever evaluated."""

import gc
import re
import unicodedata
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
_TYPED = {"-": "−–—‐‑‒", "*": "·×⋅∙∗•", "/": "÷∕⁄", "<=": "≤⩽≦", ">=": "≥⩾≧", "!=": "≠", "~": "≈∼"}
_SYNONYMS = {sign: mark for mark, signs in _TYPED.items() for sign in signs}
_SYNONYMS |= {"**": "^", "==": "="}
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_LOWERED = str.maketrans(_RAISED, "0123456789")
_NAME = rf"[^\W\d{_RAISED}](?:[^\W{_RAISED}]|[\u0300-\u036f])*+"
_TOKEN = re.compile(
    rf"""[\s\u200b\u2060\ufeff]*+
    (?: (?P<dotted> [0-9]++[·⋅∙](?!10\s*+(?:\^|\*\*|[⁺⁻{_RAISED}]))[0-9]++ )
      | (?P<number> (?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+−]?[0-9]++)? )
      | (?P<primed> {_NAME}['′’]++(?:\([^()]*+\))? )
      | (?P<name> @?{_NAME} | `[^`]++` | ∞ )
      | (?P<mark> \*\*|<=|>=|==|!=|[-+*/^(),.<>=~{"".join(_TYPED.values())}] )
      | (?P<stacked> [⁺⁻]?[{_RAISED}]++(?:[⁺⁻^]|\*\*|[·./⁄ᐟ][{_RAISED}]) )
      | (?P<raised> [⁺⁻]?[{_RAISED}]++ )
      | (?P<end> \Z )
      | (?P<stray> . ) )""",
    re.VERBOSE | re.DOTALL,
)
_EXPONENT_FIX = "write the whole exponent after ^, as in x^(n - 1)"
_STRAY_FIXES = {
    **dict.fromkeys("[]{}", "use round brackets"),
    **dict.fromkeys("&∧∨", "write `and` or `or` between relations"),
    **dict.fromkeys("⁺⁻⁽⁾", _EXPONENT_FIX),
    # In double quotes, TOML reads the start of \beta as a backspace.
    **dict.fromkeys("\\\b", "write beta for \\beta, or put the name in backticks"),
    "|": "write abs(x) for |x|, and `or` between relations",
    "√": "write sqrt(x)",
    "%": "write 0.05 for 5%",
    "`": "close the backticks round the name",
    ";": "write a comma between items, and nothing after the last",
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


def comma_fix(text: str) -> str:
    """The fix for the first comma between digits, if there is one.

    >>> comma_fix("0,125"), comma_fix("1,250")
    ('write 0.125 for 0,125', 'write 1250 or 1.250 for 1,250')
    """
    found = re.search(r"(?<![\w.])\d++(?:,\d++)++(?:\.\d++)?", text)
    if not found:
        return ""
    whole, decimal = found[0].replace(",", ""), found[0].replace(",", ".")
    readings = [whole] if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?", found[0]) else []
    readings += [decimal] if decimal.count(".") == 1 else []
    return f"write {' or '.join(readings)} for {found[0]}" if readings else ""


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
        elif kind in ("dotted", "stacked", "primed", "stray"):
            raise fault(text, position, *_refusal(kind, word))
        yield Node(kind, word, position)


def _refusal(kind: str, word: str) -> tuple[str, str]:
    """The cause and the fix, for a token that has no meaning or might have two."""
    if kind == "dotted":  # some journals print 1.5 as 1·5
        decimal, product = (re.sub(r"\D", mark, word) for mark in ".*")
        return f"{word} may be a decimal or a product", f"write {decimal} or {product}"
    if kind == "stacked":
        return "a raised exponent must be one whole number", _EXPONENT_FIX
    if kind == "primed":
        fix = "remove the derivative; if the prime is part of a name, put the name in backticks"
        return f"{word} is a neutral term", fix
    usual = unicodedata.normalize("NFKC", word)
    fix = f"write {usual}" if usual != word and usual.isascii() else "remove it, or spell it out"
    return f"the character {word!r} has no meaning", _STRAY_FIXES.get(word, fix)


def _gap_fix(before: Node, after: Node) -> str:
    """The fix for two operands side by side, where a * is not always what was meant."""
    if after.text.lower() in ("and", "or"):
        return f"write {after.text.lower()} in lower case"
    if before.text.isdigit() and after.kind == "number":
        return "close the gap in the number, or write * there"
    if before.kind == "name" and after.kind != "(":
        return "write * there, or _ within a name, or brackets round a function's argument"
    return "write * there"


class _Parser:
    """Precedence climbing, with one token of lookahead."""

    def __init__(self, text: str) -> None:
        self.text, self.tokens, self.depth = text, _tokens(text), 0
        self.last = self.next = next(self.tokens)

    def advance(self) -> Node:
        self.last, self.next = self.next, next(self.tokens, self.next)
        return self.last

    def take(self, kind: str) -> Node | None:
        return self.advance() if self.next.kind == kind else None

    def fault(self, cause: str, fix: str) -> InputError:
        return fault(self.text, self.next.position, cause, fix)

    def expect(self, kind: str) -> Node:
        if token := self.take(kind):
            return token
        if self.next.kind in ("name", "number", "(") and kind != "name":
            raise self.fault("an operator is missing", _gap_fix(self.last, self.next))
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
            doubled = self.last.kind in RELATIONS and self.next.kind in RELATIONS
            fix = f"write one of {' '.join(RELATIONS)}" if doubled else "complete the formula"
            raise self.fault("a number or a name is expected", fix)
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
