"""The arguments of lemmas as JSON. Formulas and polynomials are text that is parsed, never run."""

import re
from typing import Any, get_args, get_origin

import sympy as sp

from epistab.algebra.cell import Cell
from epistab.algebra.rational import Rational, product, total
from epistab.algebra.signs import RELATIONS, Signs
from epistab.model.printing import BUILT_IN, quoted, spell, unhidden
from epistab.model.reading import read_statement
from epistab.model.scope import Scope, unquoted
from epistab.model.statements import Statement
from epistab.model.syntax import Node, parse
from epistab.proof.checker.goals import Context, Rejected, demand
from epistab.proof.checker.translation import MAXIMUM_DEGREE
from epistab.proof.checker.work import local_symbol
from epistab.symbolic.formulas import symbolic_levels

_SIGN_WORDS = {
    **{f"{relation} 0": signs for relation, signs in RELATIONS.items()},
    "any": Signs.ANY,
}


_MAXIMUM_INTEGER = 10**6


def encode(argument: Any, cell: Cell) -> Any:
    """The JSON for an argument."""
    if isinstance(argument, list | tuple):
        return [encode(part, cell) for part in argument]
    if isinstance(argument, dict):
        return {key: encode(part, cell) for key, part in argument.items()}
    if isinstance(argument, Rational):
        names = [quoted(_escaped(name)) for name in cell.names]
        text = str(argument.top) if argument.bottom.is_one() else repr(argument)
        return re.sub(r"v(\d+)", lambda match: names[int(match[1])], text)
    if isinstance(argument, Signs):
        return next(word for word, signs in _SIGN_WORDS.items() if signs == argument)
    if isinstance(argument, sp.Basic):
        return spell(argument)
    return str(argument) if isinstance(argument, Statement) else argument


def decode(data: Any, kind: Any, context: Context) -> Any:
    """The argument of the annotated kind that the JSON spells.

    Users' names that are also built-in words are always quoted here, so a bare one is built in.
    """
    container, inner = get_origin(kind), get_args(kind)
    expected = {list: list, tuple: list, dict: dict}.get(container, int if kind is int else str)
    demand(type(data) is expected, f"{data!r} has the wrong type")
    demand(expected is not int or abs(data) <= _MAXIMUM_INTEGER, "a number is too large")
    if container is dict:
        demand(all(type(key) is str for key in data), "a key is not a name")
        return {key: decode(part, inner[1], context) for key, part in data.items()}
    if container is not None:
        kinds = inner if container is tuple else inner * len(data)
        demand(len(kinds) == len(data), f"{data!r} has the wrong length")
        return [decode(part, each, context) for part, each in zip(data, kinds, strict=True)]
    if kind is Signs:
        demand(data in _SIGN_WORDS, f"{data!r} is not a sign")
        return _SIGN_WORDS[data]
    if kind is Rational:
        variables = {_escaped(name): index for index, name in enumerate(context.cell.names)}
        (tree,) = parse(data)
        return context.cell.current(_rational(tree, variables, context.cell))
    if kind is Statement:
        return read_statement(unhidden(data, BUILT_IN), _scope(data, context))
    return _scope(data, context).formula(unhidden(data, BUILT_IN)) if kind is sp.Expr else data


def _escaped(name: str) -> str:
    return name.replace("\\", "\\\\").replace("`", "\\'")


def _scope(text: str, context: Context) -> Scope:
    local = {name: local_symbol(name) for name in re.findall(r"`([^`]*)`", text) if "#" in name}
    totals = {s.name: s for level in symbolic_levels(context.model) for s in level.free_symbols}
    names = local | totals | context.claim.model.scope.names | dict(context.equilibria)
    return Scope(names)


def _rational(node: Node, variables: dict[str, int], cell: Cell) -> Rational:
    if node.kind == "number" and node.text.isdigit():
        return Rational(int(node.text))
    if node.kind == "name" and unquoted(node.text) in variables:
        return Rational.variable(variables[unquoted(node.text)])
    if node.kind == "signed":
        return _rational(node.children[0], variables, cell) * (-1 if node.text == "-" else 1)
    if node.kind == "power" and node.children[1].text.isdigit():
        base, exponent = _rational(node.children[0], variables, cell), int(node.children[1].text)
        degree = max(base.top.total_degree(), base.bottom.total_degree())
        demand(0 < degree * exponent <= MAXIMUM_DEGREE, "a power is constant or too high")
        return base**exponent
    if node.kind not in ("sum", "product"):
        raise Rejected(f"{node.text or node.kind} is not part of a polynomial here")
    operators = ["", *(operator.text for operator in node.children[1::2])]
    parts = []
    for operator, child in zip(operators, node.children[::2], strict=True):
        part = _rational(child, variables, cell)
        if operator == "/":
            demand(part and cell.sign(part) in Signs.NONZERO, "a denominator may vanish")
        parts.append({"-": Rational.__neg__, "/": lambda x: x**-1}.get(operator, lambda x: x)(part))
    return total(parts) if node.kind == "sum" else product(parts)
