"""Gives the names in a parsed formula their meaning, and builds its sympy expression."""

from collections.abc import Mapping
from typing import Any

import sympy as sp
from sympy.core.function import UndefinedFunction

from epistab.errors import InputError, located, suggestion
from epistab.model.equilibrium import Coordinate, Equilibrium
from epistab.model.printing import FUNCTIONS
from epistab.model.statements import (
    R0,
    CharacteristicTerm,
    count,
    derivative,
    liminf,
    limsup,
)
from epistab.model.symbols import exact, t
from epistab.model.syntax import Node, fault, parse

MAXIMUM_EXPONENT = 1000
_CONSTANTS = {"pi": sp.pi, "inf": sp.oo, "R0": R0}
_TERMS = {"derivative": derivative, "limsup": limsup, "liminf": liminf}


def unquoted(name: str) -> str:
    """A name without the backticks that let it hold any character."""
    return name.strip("`")


class Scope:
    """The declared names, and abbreviations that are read when first used, in any order."""

    def __init__(
        self, names: Mapping[str, Any] | None = None, definitions: Mapping[str, Any] | None = None
    ) -> None:
        self.names = dict(names or {})
        self.sources: dict[str, tuple[tuple[str, ...], Any]] = {}
        self._meanings: dict[str, tuple[tuple[sp.Symbol, ...], sp.Expr] | None] = {}
        for head, source in (definitions or {}).items():
            with located(f"define.{head}"):
                name, arguments = _heading(head)
                if name in self.names or name in self.sources or name == "t":
                    raise InputError(f"{name} is declared twice", "rename one of the two")
                self.sources[name] = arguments, source

    def formula(self, source: Any, bound: Mapping[str, sp.Expr] | None = None) -> sp.Expr:
        """The exact expression for a text, a number or a sympy expression."""
        if not isinstance(source, str):
            return exact(source(t) if isinstance(source, UndefinedFunction) else source)
        first, *others = parse(source)
        if others:
            raise fault(source, others[0].position, "a comma ends the formula", "write 0.5 for 0,5")
        return Evaluator(self, source, bound).formula(first)

    def abbreviation(self, name: str) -> tuple[tuple[sp.Symbol, ...], sp.Expr]:
        """The arguments and the expanded body of a definition."""
        if name not in self._meanings:
            self._meanings[name] = None
            names, source = self.sources[name]
            arguments = {argument: sp.Dummy(argument, real=True) for argument in names}
            try:
                with located(f"define.{name}"):
                    body = self.formula(source, arguments)
            finally:
                del self._meanings[name]
            self._meanings[name] = tuple(arguments.values()), body
        meaning = self._meanings[name]
        if meaning is None:
            raise InputError(f"{name} is defined in terms of itself", "break the circle")
        return meaning


def _heading(head: str) -> tuple[str, tuple[str, ...]]:
    node, *others = parse(head)
    if others or node.kind not in ("name", "call") or any(c.kind != "name" for c in node.children):
        raise InputError(f"{head!r} cannot be defined", 'write a name, or "g(x)" with arguments')
    return unquoted(node.text), tuple(unquoted(child.text) for child in node.children)


class Evaluator:
    """Turns the trees of one text into expressions. `bound` holds its local variables."""

    def __init__(self, scope: Scope, text: str, bound: Mapping[str, sp.Expr] | None = None) -> None:
        self.scope, self.text, self.bound = scope, text, dict(bound or {})

    def fault(self, node: Node, cause: str, fix: str) -> InputError:
        """An error at this node."""
        return fault(self.text, node.position, cause, fix)

    def formula(self, node: Node) -> sp.Expr:
        """The real expression that a tree spells."""
        method = getattr(self, f"_{node.kind}", None)
        if method is None:
            raise self.fault(node, "a formula is expected", "remove the relation or the comma")
        value = method(node)
        if value.has(sp.zoo, sp.nan, sp.I):
            raise self.fault(node, "the value is undefined or not real", "correct the formula")
        return value

    def equilibrium(self, node: Node) -> Equilibrium:
        """The equilibrium that a name stands for."""
        name = unquoted(node.text)
        found = self.scope.names.get(name)
        if not isinstance(found, Equilibrium) or node.kind not in ("name", "coordinate"):
            known = [n for n, thing in self.scope.names.items() if isinstance(thing, Equilibrium)]
            fix = suggestion(name, known, 'declare it under [equilibria], as in E1 = "I > 0"')
            raise self.fault(node, f"{name or 'this'} is not an equilibrium", fix)
        return found

    def arguments(self, node: Node, signature: str) -> tuple[Node, ...]:
        """The arguments of a call, which must be as many as in the signature."""
        if len(node.children) != (signature.count(",") + 1 if signature else 0):
            cause = f"{node.text} has {len(node.children)} arguments"
            raise self.fault(node, cause, f"write {node.text}({signature})")
        return node.children

    def _number(self, node: Node) -> sp.Expr:
        _, _, exponent = node.text.lower().partition("e")
        if len(node.text) > 4000 or abs(int(exponent or 0)) > MAXIMUM_EXPONENT:
            raise self.fault(node, "the number is too long or too large", "rescale the model")
        return sp.Rational(node.text)

    def _signed(self, node: Node) -> sp.Expr:
        value = self.formula(node.children[0])
        return -value if node.text == "-" else value

    def _operands(self, node: Node) -> list[tuple[str, sp.Expr]]:
        operators = ["", *(operator.text for operator in node.children[1::2])]
        return list(zip(operators, map(self.formula, node.children[::2]), strict=True))

    def _sum(self, node: Node) -> sp.Expr:
        return sp.Add(*(-x if operator == "-" else x for operator, x in self._operands(node)))

    def _product(self, node: Node) -> sp.Expr:
        return sp.Mul(*(1 / x if operator == "/" else x for operator, x in self._operands(node)))

    def _power(self, node: Node) -> sp.Expr:
        base, exponent = map(self.formula, node.children)
        if exponent.is_Rational and abs(exponent) > MAXIMUM_EXPONENT:
            raise self.fault(node, f"the exponent is above {MAXIMUM_EXPONENT}", "use a smaller one")
        return base**exponent

    def _coordinate(self, node: Node) -> sp.Expr:
        return self.equilibrium(node)[unquoted(node.children[0].text)]

    def _name(self, node: Node) -> sp.Expr:
        name = unquoted(node.text)
        if name in self.bound or name == "t":
            return self.bound.get(name, t)
        if name in self.scope.sources:
            arguments, body = self.scope.abbreviation(name)
            self.arguments(node, ", ".join(argument.name for argument in arguments))
            return body
        thing = self.scope.names.get(name, _CONSTANTS.get(name))
        if isinstance(thing, Equilibrium):
            fix = f"name a coordinate, as in {thing.coordinates[0].spelling}"
            raise self.fault(node, f"{name} is an equilibrium, not a number", fix)
        if thing is None:
            raise self._undeclared(node)
        return thing(t) if isinstance(thing, UndefinedFunction) else thing

    def _call(self, node: Node) -> sp.Expr:
        name = unquoted(node.text)
        thing = self.bound.get(name, self.scope.names.get(name))
        if isinstance(thing, UndefinedFunction):
            return thing(self.formula(*self.arguments(node, "t - delay")))
        if name in self.scope.sources:
            arguments, body = self.scope.abbreviation(name)
            if arguments or body.has(t):
                arguments = arguments or (t,)
                nodes = self.arguments(node, ", ".join(argument.name for argument in arguments))
                return sp.S(
                    body.xreplace(dict(zip(arguments, map(self.formula, nodes), strict=True)))
                )
        if name in ("min", "max") and node.children:
            return FUNCTIONS[name](*map(self.formula, node.children))
        if name in FUNCTIONS or name in _TERMS:
            return (FUNCTIONS | _TERMS)[name](self.formula(*self.arguments(node, "formula")))
        if name in ("integral", "reproduction_number", "count", "characteristic"):
            return getattr(self, f"_{name}_call")(node)
        if thing is not None or name in self.scope.sources:
            raise self.fault(node, f"{name} is not a function", f"write {name}*(…) for a product")
        raise self._undeclared(node)

    def _integral_call(self, node: Node) -> sp.Expr:
        body, variable, lower, upper = self.arguments(node, "integrand, u, from, to")
        if variable.kind != "name" or variable.text == "t":
            raise self.fault(variable, "the variable of integration needs a name", "call it u")
        name = unquoted(variable.text)
        dummy = sp.Dummy(name, real=True)
        inner = Evaluator(self.scope, self.text, self.bound | {name: dummy})
        return sp.Integral(inner.formula(body), (dummy, self.formula(lower), self.formula(upper)))

    def _reproduction_number_call(self, node: Node) -> sp.Expr:
        self.arguments(node, "")
        return R0

    def _count_call(self, node: Node) -> sp.Expr:
        return count(self.equilibrium(*self.arguments(node, "E")))

    def _characteristic_call(self, node: Node) -> sp.Expr:
        equilibrium, variable = self.arguments(node, "E, z")
        name = unquoted(variable.text)
        if variable.kind != "name" or name in (*self.scope.names, *self.scope.sources, "t"):
            raise self.fault(variable, "the variable needs a name that is not in use", "call it z")
        self.bound[name] = sp.Symbol(name)
        return CharacteristicTerm(Coordinate(self.equilibrium(equilibrium)), self.bound[name])

    def _undeclared(self, node: Node) -> InputError:
        name = unquoted(node.text)
        known = [*self.scope.names, *self.scope.sources, *self.bound, *FUNCTIONS, "integral"]
        fix = suggestion(name, known, "declare it under [parameters] or [define]")
        return self.fault(node, f"{name} is not declared", fix)
