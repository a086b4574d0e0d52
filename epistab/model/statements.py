"""What a claim can say or assume. Each statement prints in the syntax of study files."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, Self

import sympy as sp

from epistab.errors import InputError
from epistab.model.equilibrium import Coordinate, Equilibrium
from epistab.model.printing import spell
from epistab.model.symbols import exact

FLIPPED = {"<": ">", "<=": ">=", "=": "=", "!=": "!=", ">=": "<=", ">": "<"}
NEGATED = {"<": ">=", "<=": ">", "=": "!=", "!=": "=", ">=": "<", ">": "<="}


class ReproductionNumber(sp.Symbol):
    """The R0 that the engine derives, as a term of a claim."""

    spelling = "reproduction_number()"


R0 = ReproductionNumber("R0", real=True)


class derivative(sp.Function):
    """The derivative of a functional along solutions, as a term of a claim."""

    spelling = "derivative"


class limsup(sp.Function):
    """The upper limit of a formula along a solution, as a term of a claim."""

    spelling = "limsup"


class liminf(sp.Function):
    """The lower limit of a formula along a solution, as a term of a claim."""

    spelling = "liminf"


class EquilibriumCount(sp.Function):
    """The number of equilibria that meet some conditions."""

    spelling = "count"


class CharacteristicTerm(sp.Function):
    """The characteristic function at an equilibrium, in a given variable."""

    spelling = "characteristic"


@dataclass(frozen=True)
class Statement:
    """Base of all statements."""

    def __bool__(self) -> bool:
        raise TypeError("a statement has no truth value until it is verified: use verify(Claim(…))")

    def map(
        self,
        change: Callable[[sp.Expr], sp.Expr],
        move: Callable[[Equilibrium], Equilibrium] = lambda equilibrium: equilibrium,
    ) -> Self:
        """The same statement with `change` applied to each formula, `move` to each equilibrium."""

        def visit(part: Any) -> Any:
            if isinstance(part, tuple):
                return tuple(map(visit, part))
            if isinstance(part, Statement):
                return part.map(change, move)
            if isinstance(part, Equilibrium):
                return move(part)
            return change(part) if isinstance(part, sp.Basic) else part

        return replace(self, **{f.name: visit(getattr(self, f.name)) for f in fields(self)})

    def children(self) -> Iterator[Any]:
        """The statements, formulas and equilibria directly inside this one."""
        for field in fields(self):
            value = getattr(self, field.name)
            yield from value if isinstance(value, tuple) else (value,)

    def parts(self) -> Iterator[Any]:
        """This statement, and every statement, formula and equilibrium inside it."""
        yield self
        for part in self.children():
            yield from part.parts() if isinstance(part, Statement) else (part,)

    def atoms(self, *kinds: type) -> set[Any]:
        """The subexpressions of the given sympy types."""
        formulas = (part for part in self.parts() if isinstance(part, sp.Basic))
        return set().union(*(formula.atoms(*kinds) for formula in formulas))


@dataclass(frozen=True)
class Comparison(Statement):
    """`left relation right`, with the relation one of `< <= = != >= >`."""

    left: sp.Expr
    relation: str
    right: sp.Expr

    def __str__(self) -> str:
        return f"{spell(self.left)} {self.relation} {spell(self.right)}"


@dataclass(frozen=True)
class Both(Statement):
    """Every member holds."""

    members: tuple[Statement, ...]

    def __str__(self) -> str:
        return " and ".join(f"({m})" if isinstance(m, Either) else str(m) for m in self.members)


@dataclass(frozen=True)
class Either(Statement):
    """At least one member holds."""

    members: tuple[Statement, ...]

    def __str__(self) -> str:
        return " or ".join(map(str, self.members))


@dataclass(frozen=True)
class Printed(Statement):
    """`digits` is the value of `term`, rounded or cut to that many digits."""

    term: sp.Expr
    digits: str

    def __str__(self) -> str:
        return f"{spell(self.term)} ~ {self.digits}"


@dataclass(frozen=True)
class Count(Statement):
    """How many equilibria meet the conditions of `equilibrium`."""

    equilibrium: Equilibrium
    relation: str
    number: int

    def __str__(self) -> str:
        if (self.relation, self.number) == (">=", 1):
            return f"exists({self.equilibrium})"
        return f"count({self.equilibrium}) {self.relation} {self.number}"


@dataclass(frozen=True)
class Characteristic(Statement):
    """The characteristic function is `formula`, up to a nonzero factor free of `variable`."""

    equilibrium: Equilibrium
    variable: sp.Symbol
    formula: sp.Expr

    def __str__(self) -> str:
        return f"characteristic({self.equilibrium}, {spell(self.variable)}) = {spell(self.formula)}"


@dataclass(frozen=True)
class Stability(Statement):
    """One of `STABILITIES` holds at each equilibrium that meets the conditions."""

    kind: str
    equilibrium: Equilibrium

    def __str__(self) -> str:
        return f"{self.kind}({self.equilibrium})"


@dataclass(frozen=True)
class Behaviour(Statement):
    """One of `BEHAVIOURS` holds for every admissible solution."""

    kind: str

    def __str__(self) -> str:
        return f"{self.kind}()"


@dataclass(frozen=True)
class Invariant(Statement):
    """An admissible solution whose history lies in the region stays in it."""

    region: tuple[Statement, ...]

    def __str__(self) -> str:
        return f"invariant({', '.join(map(str, self.region))})"


@dataclass(frozen=True)
class Limit(Statement):
    """A bound on the upper or lower limit of `formula` along every admissible solution."""

    kind: Literal["limsup", "liminf"]
    formula: sp.Expr
    relation: str
    bound: sp.Expr

    def __str__(self) -> str:
        return f"{self.kind}({spell(self.formula)}) {self.relation} {spell(self.bound)}"


STABILITIES = ("locally_stable", "stable", "unstable", "globally_attractive", "globally_stable")
BEHAVIOURS = ("well_posed", "positive", "permanent")
WHOLE_SIDES = (limsup, liminf, EquilibriumCount, CharacteristicTerm)


def compare(left: sp.Expr, relation: str, right: sp.Expr) -> Statement:
    """The statement that a relation makes, by what stands on its sides."""
    if isinstance(right, WHOLE_SIDES):
        left, relation, right = right, FLIPPED[relation], left
    if right.has(*WHOLE_SIDES) or (left.has(*WHOLE_SIDES) and not isinstance(left, WHOLE_SIDES)):
        raise InputError(
            "count, characteristic, limsup and liminf cannot be part of a formula",
            "put one of them alone on one side of the relation",
        )
    if isinstance(left, EquilibriumCount):
        if not (right.is_Integer and right >= 0):
            raise InputError(
                f"a count is compared with {spell(right)}", "compare it with a whole number"
            )
        return Count(left.args[0].equilibrium, relation, int(right))
    if isinstance(left, CharacteristicTerm):
        if relation != "=":
            raise InputError("characteristic functions have no order", "write = for the relation")
        return Characteristic(left.args[0].equilibrium, left.args[1], right)
    if isinstance(left, limsup | liminf):
        kind: Literal["limsup", "liminf"] = "limsup" if isinstance(left, limsup) else "liminf"
        return Limit(kind, left.args[0], relation, right)
    return Comparison(left, relation, right)


def both(*members: Statement) -> Statement:
    """The conjunction, flattened."""
    flat = [inner for m in members for inner in (m.members if isinstance(m, Both) else (m,))]
    return flat[0] if len(flat) == 1 else Both(tuple(flat))


def either(*members: Statement) -> Statement:
    """The disjunction, flattened."""
    flat = [inner for m in members for inner in (m.members if isinstance(m, Either) else (m,))]
    return flat[0] if len(flat) == 1 else Either(tuple(flat))


def negation(statement: Statement) -> Statement:
    """The opposite of a combination of comparisons."""
    if isinstance(statement, Both | Either):
        dual = Either if isinstance(statement, Both) else Both
        return dual(tuple(map(negation, statement.members)))
    assert isinstance(statement, Comparison)
    return replace(statement, relation=NEGATED[statement.relation])


def is_algebraic(statement: Statement) -> bool:
    """Whether the statement is a combination of comparisons."""
    inner = (part for part in statement.parts() if isinstance(part, Statement))
    return all(isinstance(part, Comparison | Both | Either) for part in inner)


def as_statement(thing: Any) -> Statement:
    """A statement from one of ours, or from sympy's relations and their connectives."""
    if isinstance(thing, Statement):
        return thing
    if isinstance(thing, sp.core.relational.Relational):
        return compare(exact(thing.lhs), thing.rel_op.replace("==", "="), exact(thing.rhs))
    if isinstance(thing, sp.And | sp.Or):
        return (both if isinstance(thing, sp.And) else either)(*map(as_statement, thing.args))
    if isinstance(thing, sp.Not | sp.Implies | sp.Equivalent) and thing.to_nnf(False) != thing:
        return as_statement(thing.to_nnf(False))
    if thing is sp.true or thing is sp.false:
        return Comparison(sp.S.Zero, "=" if thing else "!=", sp.S.Zero)
    fix = "write sympy.Eq(a, b) for a == b" if isinstance(thing, bool) else "give a relation"
    raise InputError(f"{thing!r} is not a statement", fix)


def _equilibrium(thing: Any) -> Equilibrium:
    if not isinstance(thing, Equilibrium):
        raise InputError(f"{thing!r} is not an equilibrium", "pass model.equilibrium(…)")
    return thing


def count(equilibrium: Equilibrium) -> sp.Expr:
    """The number of equilibria that meet the conditions, as a term: `Eq(count(E), 2)`."""
    return EquilibriumCount(Coordinate(_equilibrium(equilibrium)))


def exists(equilibrium: Equilibrium) -> Statement:
    """Some equilibrium meets the conditions."""
    return Count(_equilibrium(equilibrium), ">=", 1)


def locally_stable(equilibrium: Equilibrium) -> Statement:
    """The equilibrium is asymptotically stable."""
    return Stability("locally_stable", _equilibrium(equilibrium))


def stable(equilibrium: Equilibrium) -> Statement:
    """The equilibrium is stable in Lyapunov's sense."""
    return Stability("stable", _equilibrium(equilibrium))


def unstable(equilibrium: Equilibrium) -> Statement:
    """The equilibrium is not stable."""
    return Stability("unstable", _equilibrium(equilibrium))


def globally_attractive(equilibrium: Equilibrium) -> Statement:
    """Every admissible solution tends to the equilibrium."""
    return Stability("globally_attractive", _equilibrium(equilibrium))


def globally_stable(equilibrium: Equilibrium) -> Statement:
    """The equilibrium is stable, and every admissible solution tends to it."""
    return Stability("globally_stable", _equilibrium(equilibrium))


def well_posed() -> Statement:
    """Every admissible history has one solution, and it exists for all time."""
    return Behaviour("well_posed")


def positive() -> Statement:
    """Along every admissible solution, each nonnegative state stays positive."""
    return Behaviour("positive")


def permanent() -> Statement:
    """Every admissible solution ends up between the same positive bounds."""
    return Behaviour("permanent")


def invariant(*relations: Any) -> Statement:
    """An admissible solution whose history meets the relations goes on meeting them."""
    return Invariant(tuple(map(as_statement, relations)))
