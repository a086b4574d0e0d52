"""Reads statements, equilibrium conditions, kernels and ranges from text or from sympy objects."""

from collections.abc import Iterator
from typing import Any, cast

import sympy as sp

from epistab.errors import InputError, suggestion
from epistab.model.equilibrium import Equilibrium, Extreme
from epistab.model.evaluator import Evaluator
from epistab.model.kernels import SIGNATURES, Kernel
from epistab.model.printing import spell
from epistab.model.ranges import SIGNS, Range
from epistab.model.scope import Scope
from epistab.model.statements import (
    BEHAVIOURS,
    STABILITIES,
    Behaviour,
    Invariant,
    Printed,
    Stability,
    Statement,
    as_statement,
    both,
    compare,
    either,
    exists,
)
from epistab.model.syntax import Node, parse


def read_statement(source: Any, scope: Scope) -> Statement:
    """A statement. Commas in a text join its parts as `and` does."""
    if not isinstance(source, str):
        return as_statement(source)
    return both(*(_statement(node, Evaluator(scope, source)) for node in parse(source)))


def read_conditions(source: Any, scope: Scope) -> list[Statement | Extreme]:
    """The conditions on an equilibrium, such as "I > 0, largest I"."""
    if not isinstance(source, str):
        return [source if isinstance(source, Extreme) else as_statement(source)]
    reader = Evaluator(scope, source)
    return [
        Extreme(cast(Any, node.text), reader.formula(node.children[0]))
        if node.kind == "extreme"
        else _statement(node, reader)
        for node in (parse(source, extremes=True) if source.strip() else [])
    ]


def read_kernel(source: Any, scope: Scope) -> Kernel:
    """A kernel, such as "gamma(2, tau)"."""
    if isinstance(source, Kernel):
        return source
    node, *others = parse(source if isinstance(source, str) else "none")
    if others or node.kind != "call" or node.text not in SIGNATURES:
        forms = ", ".join(f"{kind}({signature})" for kind, signature in SIGNATURES.items())
        fix = suggestion(node.text, SIGNATURES, f"use one of {forms}")
        raise InputError(f"{source!r} is not a kernel", fix)
    reader = Evaluator(scope, source)
    arguments = reader.arguments(node, *SIGNATURES[node.text].split(", "))
    return Kernel(cast(Any, node.text), tuple(map(reader.formula, arguments)))


def read_range(source: Any) -> Range:
    """A range, from "real", an interval such as "[0, 1)", or a sympy interval."""
    if isinstance(source, Range):
        return source
    if isinstance(source, sp.Interval):
        ends = map(Scope().formula, (source.start, source.end))
        return Range(next(ends), next(ends), bool(source.left_open), bool(source.right_open))
    if isinstance(source, list | tuple) and len(source) == 2:
        brackets = "[]" if isinstance(source, list) else "()"
        source = ", ".join(spell(Scope().formula(end)) for end in source).join(brackets)
    text = source.strip() if isinstance(source, str) else ""
    if text in SIGNS:
        return SIGNS[text]
    inside = text[1:-1]
    if text[:1] + text[-1:] not in ("[]", "[)", "(]", "()") or len(parse(inside)) != 2:
        fix = 'write "real", "[0, 0.5]" or "(0, inf)", with a point in each decimal'
        raise InputError(f"{source!r} is not a range", suggestion(text, SIGNS, fix))
    fix = "give numbers or inf, and state a bound between parameters in `given`"
    try:
        lower, upper = map(Evaluator(Scope(), inside).formula, parse(inside))
    except InputError as error:
        raise InputError(error.cause, fix) from None
    if not all(end.is_number and end.is_extended_real for end in (lower, upper)):
        raise InputError(f"the ends of {text} are not constants", fix)
    return Range(lower, upper, text[0] == "(" or lower == -sp.oo, text[-1] == ")" or upper == sp.oo)


def _statement(node: Node, reader: Evaluator) -> Statement:
    if node.kind in ("conjunction", "disjunction"):
        members = tuple(_statement(child, reader) for child in node.children[::2])
        return both(*members) if node.kind == "conjunction" else either(*members)
    if node.kind == "chain":
        return both(*_links(node, reader))
    if node.kind == "call":
        if node.text in (*STABILITIES, "exists"):
            equilibrium = reader.equilibrium(*reader.arguments(node, "E"))
            return (
                exists(equilibrium) if node.text == "exists" else Stability(node.text, equilibrium)
            )
        if node.text in BEHAVIOURS:
            reader.arguments(node)
            return Behaviour(node.text)
        if node.text == "invariant" and node.children:
            return Invariant(tuple(_statement(child, reader) for child in node.children))
    known = (*STABILITIES, *BEHAVIOURS, "exists", "invariant")
    fix = suggestion(node.text, known, "write a relation such as R0 > 1")
    raise reader.comma_fault(node, "this is not a statement", fix)


def _links(chain: Node, reader: Evaluator) -> Iterator[Statement]:
    """After derivative(V) = a, the next link is about derivative(V) too, and so about solutions."""
    left = chain.children[0]
    for mark, right in zip(chain.children[1::2], chain.children[2::2], strict=True):
        yield _link(left, mark.text, right, reader)
        if (left.kind, left.text, mark.text) != ("call", "derivative", "="):
            left = right


def _link(left: Node, relation: str, right: Node, reader: Evaluator) -> Statement:
    """One relation of a chain, taken coordinate by coordinate between tuples."""
    reader = reader.within(left, right)
    terms = _side(left, reader)
    if relation == "~":
        numbers = right.children if right.kind == "tuple" else (right,)
        others: list[Any] = [_digits(number, reader) for number in numbers]
    else:
        others = _side(right, reader)
    if len(terms) != len(others):
        cause = f"{len(terms)} values are compared with {len(others)}"
        raise reader.comma_fault(
            right, cause, "give one for each state, in the order of the equations"
        )
    pairs = zip(terms, others, strict=True)
    if relation == "!=" and len(terms) > 1:
        return either(*(compare(a, relation, b) for a, b in pairs))
    return both(*(Printed(a, b) if relation == "~" else compare(a, relation, b) for a, b in pairs))


def _side(node: Node, reader: Evaluator) -> list[sp.Expr]:
    named = reader.scope.names.get(reader.scope.meant(node.text)) if node.kind == "name" else None
    if isinstance(named, Equilibrium):
        return list(named.coordinates)
    return list(map(reader.formula, node.children if node.kind == "tuple" else (node,)))


def _digits(node: Node, reader: Evaluator) -> str:
    sign, number = (node.text, node.children[0]) if node.kind == "signed" else ("", node)
    if number.kind != "number":
        raise reader.fault(node, "~ takes a printed number", "write digits, or use = for a formula")
    reader.formula(number)
    return sign.strip("+") + number.text
