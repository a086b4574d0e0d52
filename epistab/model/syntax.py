"""The grammar of formulas and statements. Text becomes a tree; no Python is ever evaluated."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from epistab.errors import InputError

MAXIMUM_NESTING = 60
RELATIONS = ("<", "<=", "=", "!=", ">=", ">", "~")

_TOKEN = re.compile(
    r"""\s*(?: (?P<number> (?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)? )
             | (?P<name> [^\W\d]\w* | `[^`]+` )
             | (?P<mark> \*\*|<=|>=|==|!=|[-+*/^(),.<>=~] )
             | (?P<end> \Z )
             | (?P<stray> . ) )""",
    re.VERBOSE | re.DOTALL,
)
_SYNONYMS = {"**": "^", "==": "="}


@dataclass(frozen=True)
class Node:
    """A token, or a tree of them. `position` is its place in the text, for messages."""

    kind: str
    text: str
    position: int
    children: tuple["Node", ...] = ()


def fault(text: str, position: int, cause: str, fix: str) -> InputError:
    """An error that shows its place in the text."""
    before, after = text[max(0, position - 30) : position], text[position : position + 30]
    return InputError(f'{cause}, at column {position + 1}: "{before}>>>{after}"', fix)


def parse(text: str) -> list[Node]:
    """The trees of a comma-separated list of formulas or statements."""
    parser = _Parser(text)
    items = parser.items()
    parser.expect("end")
    return items


def _tokens(text: str) -> list[Node]:
    tokens = []
    for match in _TOKEN.finditer(text):
        kind = str(match.lastgroup)
        word, position = match[kind], match.start(kind)
        if kind == "stray":
            raise fault(text, position, f"the character {word!r} has no meaning", "remove it")
        if kind == "mark" or word in ("and", "or"):
            kind = word = _SYNONYMS.get(word, word)
        tokens.append(Node(kind, word, position))
    return tokens


class _Parser:
    """Recursive descent, one method for each level of precedence."""

    def __init__(self, text: str) -> None:
        self.text, self.tokens, self.index, self.depth = text, _tokens(text), 0, 0

    @property
    def next(self) -> Node:
        return self.tokens[self.index]

    def take(self, *kinds: str) -> Node | None:
        if self.next.kind not in kinds:
            return None
        self.index += 1
        return self.tokens[self.index - 1]

    def expect(self, kind: str) -> Node:
        token = self.take(kind)
        if token:
            return token
        if self.next.kind in ("name", "number", "(") and kind != "name":
            raise fault(self.text, self.next.position, "an operator is missing", "write * there")
        wanted = {"end": "the end of the formula", "name": "a name"}.get(kind, f"'{kind}'")
        raise fault(
            self.text,
            self.next.position,
            f"{wanted} is expected",
            "check the brackets and operators",
        )

    def items(self) -> list[Node]:
        items = [self.item()]
        while self.take(","):
            items.append(self.item())
        return items

    def item(self) -> Node:
        first, second = self.next, self.tokens[min(self.index + 1, len(self.tokens) - 1)]
        if first.text in ("largest", "smallest") and second.kind in ("name", "("):
            self.index += 1
            return Node("extreme", first.text, first.position, (self.sum(),))
        return self.series("disjunction", ("or",), self.conjunction)

    def series(self, kind: str, operators: tuple[str, ...], operand: Callable[[], Node]) -> Node:
        """Operands with the operators between them, as alternate children of one flat node."""
        children = [operand()]
        while operator := self.take(*operators):
            children += [operator, operand()]
        first = children[0]
        return Node(kind, "", first.position, tuple(children)) if children[1:] else first

    def conjunction(self) -> Node:
        return self.series("conjunction", ("and",), self.chain)

    def chain(self) -> Node:
        return self.series("chain", RELATIONS, self.sum)

    def sum(self) -> Node:
        return self.series("sum", ("+", "-"), self.product)

    def product(self) -> Node:
        return self.series("product", ("*", "/"), self.power)

    def power(self) -> Node:
        self.depth += 1
        if self.depth > MAXIMUM_NESTING:
            cause = f"the formula is nested more than {MAXIMUM_NESTING} deep"
            raise fault(self.text, self.next.position, cause, "name its parts in [define]")
        if sign := self.take("+", "-"):
            node = Node("signed", sign.text, sign.position, (self.power(),))
        else:
            node = self.atom()
            if caret := self.take("^"):
                node = Node("power", "", caret.position, (node, self.power()))
        self.depth -= 1
        return node

    def atom(self) -> Node:
        if number := self.take("number"):
            return number
        if bracket := self.take("("):
            items = self.items()
            self.expect(")")
            return Node("tuple", "", bracket.position, tuple(items)) if items[1:] else items[0]
        name = self.take("name")
        if name is None:
            raise fault(
                self.text,
                self.next.position,
                "a number or a name is expected",
                "complete the formula",
            )
        if self.take("."):
            return Node("coordinate", name.text, name.position, (self.expect("name"),))
        if self.take("("):
            arguments = [] if self.next.kind == ")" else self.items()
            self.expect(")")
            return Node("call", name.text, name.position, tuple(arguments))
        return name
