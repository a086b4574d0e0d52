"""The names that a formula may use, and their meaning in text and in a user's sympy objects."""

from collections.abc import Mapping
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction

from epistab.errors import InputError, located
from epistab.model.evaluator import Evaluator
from epistab.model.limits import NESTING
from epistab.model.names import lookup, plain, unquoted
from epistab.model.symbols import exact, t
from epistab.model.syntax import parse

__all__ = ["Scope", "heading", "unquoted"]


class Scope:
    """The declared names, and abbreviations that are read when first used, in any order."""

    def __init__(
        self, names: Mapping[str, Any] | None = None, definitions: Mapping[str, Any] | None = None
    ) -> None:
        self.names = dict(names or {})
        self.sources: dict[str, tuple[tuple[str, ...], Any]] = {}
        self._meanings: dict[str, tuple[tuple[sp.Symbol, ...], sp.Expr]] = {}
        self._open: list[str] = []
        for head, source in (definitions or {}).items():
            with located(f"define.{head}"):
                name, arguments = heading(head)
                if name in self or name == "t":
                    raise InputError(f"{name} is declared twice", "rename one of the two")
                self.sources[name] = arguments, source
        self._unusual = [name for name in (*self.names, *self.sources) if not name.isascii()]

    def __contains__(self, name: str) -> bool:
        return name in self.names or name in self.sources

    def meant(self, word: str) -> str:
        """The name that a word of a formula stands for."""
        name = unquoted(word)
        if name in self or name == "t":
            return name
        return plain(name) if plain(name) in self else lookup(name, self._unusual)

    def formula(self, source: Any, bound: Mapping[str, sp.Expr] | None = None) -> sp.Expr:
        """The exact expression for a text, a number or a sympy expression, in declared symbols."""
        if not isinstance(source, str):
            source = source(t) if isinstance(source, UndefinedFunction) else source
            return self._adopted(exact(source), bound or {})
        first, *others = parse(source)
        reader = Evaluator(self, source, bound)
        if others:
            raise reader.comma_fault(others[0], "a comma ends the formula", "remove it")
        return reader.formula(first)

    def abbreviation(self, name: str) -> tuple[tuple[sp.Symbol, ...], sp.Expr]:
        """The arguments and the expanded body of a definition."""
        if name in self._meanings:
            return self._meanings[name]
        if name in self._open:
            raise InputError(f"{name} is defined in terms of itself", "break the circle")
        if len(self._open) >= NESTING:
            cause = f"the chain of definitions is above the limit of {NESTING}"
            raise InputError(cause, "write some of them out")
        names, source = self.sources[name]
        arguments = {argument: sp.Dummy(argument, real=True) for argument in names}
        self._open.append(name)
        try:
            with located(f"define.{name}"):
                self._meanings[name] = tuple(arguments.values()), self.formula(source, arguments)
        finally:
            self._open.pop()
        return self._meanings[name]

    def real(self, formula: sp.Expr) -> sp.Expr:
        """Without the real parts and conjugates that sympy takes of what we know to be real."""

        def needless(part: sp.Expr) -> bool:
            taken = isinstance(part, sp.re | sp.im | sp.conjugate)
            return taken and all(s.is_real or s.name in self.names for s in part.free_symbols)

        return formula.replace(needless, lambda x: sp.S.Zero if x.func is sp.im else x.args[0])

    def _adopted(self, formula: Any, bound: Mapping[str, sp.Expr]) -> sp.Expr:
        """The formula with each symbol and function replaced by the declared one of its name."""
        if not isinstance(formula, sp.Expr) or formula.is_Matrix:
            raise InputError(f"{formula!r} is not a formula", "give a number or an expression")
        if formula.is_Number:
            return formula
        if formula.has(sp.I):
            raise InputError(f"{formula} holds the imaginary unit", 'write I = sympy.Function("I")')
        for call in formula.atoms(AppliedUndef):
            if not isinstance(self.names.get(call.name), UndefinedFunction) or len(call.args) != 1:
                raise InputError(
                    f"{call} is neither a state at one time nor a kernel",
                    f"give {call.name} an equation, or declare it as a kernel",
                )
        own = {}
        for symbol in formula.free_symbols:
            if isinstance(symbol, sp.Dummy):
                raise InputError(f"the Dummy {symbol.name} has no name of its own", "use a Symbol")
            if type(symbol) is sp.Symbol and (symbol.name in self or symbol.name in bound):
                own[symbol] = self.formula(f"`{symbol.name}`", bound)
        return self.real(formula.xreplace(own)).replace(
            lambda call: isinstance(call, AppliedUndef),
            lambda call: self.names[call.name](*call.args),
        )


def heading(head: str) -> tuple[str, tuple[str, ...]]:
    """The name that a key of [define] defines, and its arguments."""
    node, *others = parse(head)
    words = [node, *node.children]
    name, *arguments = (unquoted(word.text) for word in words)
    kinds = {"name" if node.kind == "call" else node.kind, *(c.kind for c in node.children)}
    if others or kinds != {"name"} or any(word.text.startswith("@") for word in words):
        raise InputError(f"{head!r} cannot be defined", 'write a name, or "g(x)" with arguments')
    if len(set(arguments)) < len(arguments):
        raise InputError(f"{head!r} repeats an argument", "give each argument its own name")
    # "N(t)" is N: its states are read at the time that a call gives.
    if arguments == ["t"]:
        return name, ()
    if "t" in arguments:
        raise InputError("t is reserved for time", "give the argument another name")
    return name, tuple(arguments)
