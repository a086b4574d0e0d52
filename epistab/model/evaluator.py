"""Builds the sympy expression that a parsed formula spells."""

from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import sympy as sp
from sympy.core.function import UndefinedFunction

from epistab.errors import InputError, suggestion
from epistab.model import limits
from epistab.model.equilibrium import Coordinate, Equilibrium
from epistab.model.growth import build, checked, substitute
from epistab.model.names import unquoted
from epistab.model.printing import FUNCTIONS
from epistab.model.statements import R0, CharacteristicTerm, count, derivative, liminf, limsup
from epistab.model.symbols import t
from epistab.model.syntax import Node, comma_fix, fault

if TYPE_CHECKING:
    from epistab.model.scope import Scope

_CONSTANTS = {"pi": sp.pi, "inf": sp.oo, "R0": R0}
_FUNCTIONS = FUNCTIONS | {"ln": sp.log, "derivative": derivative}
_FUNCTIONS |= {"limsup": limsup, "liminf": liminf}
_FORMS = ("integral", "reproduction_number", "count", "characteristic")
_SYMPY_FAILURES = (ArithmeticError, AttributeError, NotImplementedError, TypeError, ValueError)


class Evaluator:
    """Turns the trees of one text into expressions. `bound` holds its local variables."""

    def __init__(
        self, scope: "Scope", text: str, bound: Mapping[str, sp.Expr] | None = None
    ) -> None:
        self.scope, self.text, self.bound = scope, text, dict(bound or {})

    def fault(self, node: Node, cause: str, fix: str) -> InputError:
        """An error at this node."""
        return fault(self.text, node.position, cause, fix)

    def comma_fault(self, node: Node, cause: str, fix: str) -> InputError:
        """An error at this node, for which a decimal comma may be to blame."""
        return self.fault(node, cause, ", or ".join(filter(None, [comma_fix(self.text), fix])))

    def formula(self, node: Node) -> sp.Expr:
        """The real expression that a tree spells."""
        method = getattr(self, f"_{node.kind}", None)
        if method is None:
            raise self.comma_fault(node, "a formula is expected", "remove the relation or comma")
        try:
            return method(node)
        except RecursionError:
            raise InputError("the formula is nested too deeply", "simplify it") from None

    def equilibrium(self, node: Node) -> Equilibrium:
        """The equilibrium that a name stands for."""
        name = self.scope.meant(node.text)
        found = self.scope.names.get(name)
        if not isinstance(found, Equilibrium) or node.kind not in ("name", "coordinate"):
            known = [n for n, thing in self.scope.names.items() if isinstance(thing, Equilibrium)]
            fix = 'declare it under [equilibria], as in E1 = "I > 0", and use it in claims only'
            cause = f"{name or 'this'} is not an equilibrium here"
            raise self.fault(node, cause, suggestion(name, known, fix))
        return found

    def arguments(self, node: Node, *signature: str) -> tuple[Node, ...]:
        """The arguments of a call, which must be as many as in the signature."""
        if len(node.children) != len(signature):
            cause = f"{node.text} takes {len(signature)} arguments and has {len(node.children)}"
            raise self.comma_fault(node, cause, f"write {node.text}({', '.join(signature)})")
        return node.children

    def within(self, *sides: Node) -> "Evaluator":
        """The reader of one relation, in which characteristic(E, z) makes z a variable."""
        for side in sides:
            if side.kind == "call" and self._built_in(side) == "characteristic":
                variable = self.arguments(side, "E", "z")[1]
                name = self._variable(variable, "z")
                if name in self.scope:
                    raise self.fault(variable, f"{name} is in use", "give the variable a new name")
                return Evaluator(self.scope, self.text, self.bound | {name: sp.Symbol(name)})
        return self

    def _made(self, node: Node, maker: Any, *arguments: Any) -> sp.Expr:
        """What sympy makes of the arguments, with any refusal placed at the node."""
        try:
            return maker(*arguments)
        except InputError as error:
            raise self.fault(node, error.cause, error.fix) from None
        except _SYMPY_FAILURES:
            raise self.fault(node, "the value is undefined or not real", "correct it") from None

    def _number(self, node: Node) -> sp.Expr:
        _, _, exponent = node.text.lower().partition("e")
        if len(node.text) > limits.DIGITS or abs(int(exponent or 0)) > limits.EXPONENT:
            cause = f"the limit is {limits.DIGITS} digits and an exponent of {limits.EXPONENT}"
            raise self.fault(node, f"the number is too long: {cause}", "rescale the model")
        return self._made(node, checked, sp.Rational(*Fraction(node.text).as_integer_ratio()))

    def _signed(self, node: Node) -> sp.Expr:
        value = self.formula(node.children[0])
        return -value if node.text == "-" else value

    def _operands(self, node: Node) -> list[tuple[str, sp.Expr]]:
        operators = ["", *(operator.text for operator in node.children[1::2])]
        return list(zip(operators, map(self.formula, node.children[::2]), strict=True))

    def _sum(self, node: Node) -> sp.Expr:
        terms = (-x if operator == "-" else x for operator, x in self._operands(node))
        return self._made(node, build, sp.Add, *terms)

    def _product(self, node: Node) -> sp.Expr:
        factors = (
            self._made(node, build, sp.Pow, x, sp.S.NegativeOne) if operator == "/" else x
            for operator, x in self._operands(node)
        )
        return self._made(node, build, sp.Mul, *factors)

    def _power(self, node: Node) -> sp.Expr:
        base, exponent = node.children
        euler = base.kind == "name" and self._built_in(base) == "e"
        value = sp.E if euler else self.formula(base)
        if value is sp.E:
            return self._made(node, build, sp.exp, self.formula(exponent))
        return self._made(node, build, sp.Pow, value, self.formula(exponent))

    def _coordinate(self, node: Node) -> sp.Expr:
        state = node.children[0]
        return self._made(state, self.equilibrium(node).__getitem__, unquoted(state.text))

    def _meant(self, node: Node) -> str:
        name = unquoted(node.text)
        return name if name in self.bound else self.scope.meant(name)

    def _built_in(self, node: Node) -> str:
        """The built-in that a word may mean. A user's name hides it, unless it is written @name."""
        if node.text.startswith("@"):
            return node.text[1:]
        name = self._meant(node)
        return "" if name in self.bound or name in self.scope else node.text

    def _name(self, node: Node) -> sp.Expr:
        name = self._meant(node)
        if (word := self._built_in(node)) in _CONSTANTS:
            return _CONSTANTS[word]
        if node.text.startswith("@"):
            raise self._undeclared(node)
        if name in self.bound or name == "t":
            return self.bound.get(name, t)
        if name in self.scope.sources:
            arguments, body = self.scope.abbreviation(name)
            self.arguments(node, *(argument.name for argument in arguments))
            return body
        thing = self.scope.names.get(name)
        if isinstance(thing, Equilibrium):
            fix = f"name a coordinate, as in {thing.coordinates[0].spelling}"
            raise self.fault(node, f"{name} is an equilibrium, not a number", fix)
        if thing is None:
            raise self._undeclared(node)
        return thing(t) if isinstance(thing, UndefinedFunction) else thing

    def _call(self, node: Node) -> sp.Expr:
        word, name = self._built_in(node), self._meant(node)
        if word in _FORMS:
            return getattr(self, f"_{word}_call")(node)
        if word in _FUNCTIONS:
            several = word in ("min", "max") and node.children
            values = map(self.formula, several or self.arguments(node, "formula"))
            if word == "sqrt":
                return self._made(node, build, sp.Pow, *values, sp.S.Half)
            value = self._made(node, build, _FUNCTIONS[word], *values)
            return self.scope.real(value) if word == "abs" else value
        if word:
            raise self._undeclared(node)
        thing = self.bound.get(name, self.scope.names.get(name))
        if isinstance(thing, UndefinedFunction):
            return self._made(node, build, thing, self.formula(*self.arguments(node, "t - delay")))
        if thing is None:
            arguments, body = self.scope.abbreviation(name)
            if arguments or body.has(t):
                arguments = arguments or (t,)
                values = map(self.formula, self.arguments(node, *(a.name for a in arguments)))
                return self._made(node, substitute, body, dict(zip(arguments, values, strict=True)))
        hidden = f", or @{name}(…) for the built-in" if name in (*_FUNCTIONS, *_FORMS) else ""
        raise self.fault(node, f"{name} is not a function", f"write {name}*(…){hidden}")

    def _variable(self, node: Node, example: str) -> str:
        if node.kind != "name" or unquoted(node.text) == "t" or node.text.startswith("@"):
            raise self.fault(node, "the variable needs a name other than t", f"call it {example}")
        return unquoted(node.text)

    def _integral_call(self, node: Node) -> sp.Expr:
        body, variable, lower, upper = self.arguments(node, "integrand", "u", "from", "to")
        name = self._variable(variable, "u")
        dummy = sp.Dummy(name, real=True)
        integrand = Evaluator(self.scope, self.text, self.bound | {name: dummy}).formula(body)
        span = sp.Tuple(dummy, self.formula(lower), self.formula(upper))
        return self._made(node, build, sp.Integral, integrand, span)

    def _reproduction_number_call(self, node: Node) -> sp.Expr:
        self.arguments(node)
        return R0

    def _count_call(self, node: Node) -> sp.Expr:
        return count(self.equilibrium(*self.arguments(node, "E")))

    def _characteristic_call(self, node: Node) -> sp.Expr:
        equilibrium, variable = self.arguments(node, "E", "z")
        name = self._variable(variable, "z")
        if self.bound.get(name) != sp.Symbol(name):
            fix = "put it alone on one side of a claim's ="
            raise self.fault(node, "characteristic cannot be part of a formula", fix)
        return CharacteristicTerm(Coordinate(self.equilibrium(equilibrium)), self.bound[name])

    def _undeclared(self, node: Node) -> InputError:
        name = unquoted(node.text)
        known = {*self.scope.names, *self.scope.sources, *self.bound}
        fix = "declare it under [parameters] or [define]"
        cuts = (k for k in range(1, min(len(name), 50)) if {name[:k], name[k:]} <= known)
        if cut := next(cuts, 0):
            fix = f"write {name[:cut]}*{name[cut:]}, or {fix}"
        elif name in (*_FUNCTIONS, *_FORMS):
            fix = f"write {name}(…), or {fix}"
        elif name in (*_CONSTANTS, "t") and node.kind == "call":
            return self.fault(node, f"{name} is not a function", f"write {name}*(…)")
        else:
            fix = suggestion(name, [*_FUNCTIONS, *_FORMS, *_CONSTANTS, *sorted(known)], fix)
        return self.fault(node, f"{name} is not declared", fix)
