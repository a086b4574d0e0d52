"""Statements and claims in words."""

from collections.abc import Callable, Iterable

import sympy as sp

from epistab.model.claim import Claim
from epistab.model.equilibrium import Equilibrium
from epistab.model.kernels import Kernel
from epistab.model.statements import (
    R0,
    Behaviour,
    Both,
    Characteristic,
    Comparison,
    Count,
    Either,
    Invariant,
    Limit,
    Printed,
    Stability,
    Statement,
    derivative,
)
from epistab.proof.checker.premises import conjuncts, presumed
from epistab.report.latex.abbreviations import size
from epistab.report.latex.layout import bracketed, display, inline
from epistab.report.latex.sentences import capital, counted, quote, series
from epistab.report.latex.writer import Writer

RELATIONS = {"<": "<", "<=": r"\le", "=": "=", "!=": r"\ne", ">=": r"\ge", ">": ">"}
_COUNTS = {
    "<": "fewer than", "<=": "at most", "=": "exactly", "!=": "not exactly",
    ">=": "at least", ">": "more than",
}  # fmt: skip
_STABILITIES = {
    "locally_stable": "locally asymptotically stable",
    "stable": "stable",
    "unstable": "unstable",
    "globally_attractive": "globally attractive",
    "globally_stable": "globally asymptotically stable",
}
_BEHAVIOURS = {
    "well_posed": "every admissible history has a unique solution, which exists for all $t \\ge 0$",
    "positive": "along every admissible solution the nonnegative states stay positive",
    "permanent": "the system is permanent: all admissible solutions eventually lie between the "
    "same positive bounds",
}
_RADIUS = r"\rho(\mathbf{F}\mathbf{V}^{-1})"
Form = Callable[[sp.Expr], sp.Expr]


def relation(w: Writer, statement: Statement, form: Form | None = None) -> str:
    """Comparisons, and their conjunctions and disjunctions, as one formula."""
    if isinstance(statement, Both | Either):
        word = "and" if isinstance(statement, Both) else "or"
        parts = [(relation(w, m, form), isinstance(m, Both | Either)) for m in statement.members]
        return rf" \text{{ {word} }} ".join(bracketed(x) if inner else x for x, inner in parts)
    assert isinstance(statement, Comparison)
    left, right = (_side(w, x, form, statement) for x in (statement.left, statement.right))
    if left == right and statement.left != statement.right:  # the claim is what R0 stands for
        left = _RADIUS if statement.left == R0 else left
        right = _RADIUS if statement.right == R0 else right
    elif left == right:
        right = w.print(w.plain(statement.right))
    return f"{left} {RELATIONS[statement.relation]} {right}"


def _side(w: Writer, side: sp.Expr, form: Form | None, statement: Comparison) -> str:
    """The formula for R0, when it is compared with a number, is written as R0."""
    numeric = statement.left.is_Rational or statement.right.is_Rational
    if numeric and size(side) > 1.5 and w.plain(side) == w.number:
        return w.print(w.threshold)
    return w.print((form or w.folded)(side))


def relations(w: Writer, statements: Iterable[Statement], form: Form | None = None) -> str:
    """Several formulas in a sentence, with a < b and b < c joined as a < b < c."""
    chains: list[str] = []
    previous, statements = None, list(statements)
    for statement in statements:
        tex = relation(w, statement, form)
        tex = bracketed(tex) if isinstance(statement, Either) and statements[1:] else tex
        if isinstance(statement, Comparison) and previous == statement.left and previous != 0:
            chains[-1] += tex[len(_side(w, statement.left, form, statement)) :]
        else:
            chains.append(tex)
        previous = statement.right if isinstance(statement, Comparison) else None
    return formulas(chains)


def formulas(texs: Iterable[str]) -> str:
    """In the line if all of them fit there, and otherwise in one display."""
    texs = list(texs)
    parts = [inline(tex) for tex in texs]
    short = all(part.startswith("$") for part in parts)
    return series(parts) if short else display(*texs)


def point(w: Writer, coordinates: Iterable[sp.Expr]) -> str:
    """A tuple."""
    return bracketed(", ".join(map(w.print.value, coordinates)))


def name(w: Writer, equilibrium: Equilibrium) -> str:
    """An equilibrium's symbol, in the line."""
    return f"${w.notation.equilibrium(equilibrium)}$"


def description(w: Writer, equilibrium: Equilibrium) -> str:
    """The conditions that single it out, after a noun."""
    parts = [relations(w, equilibrium.conditions)] * bool(equilibrium.conditions)
    if extreme := equilibrium.extreme:
        parts.append(f"the {extreme.kind} {inline(w.print(w.folded(extreme.quantity)))}")
    return f" with {series(parts)}" * bool(parts)


def kernel(w: Writer, measure: Kernel) -> str:
    """What a kernel is, after "is"."""
    first, last = (w.print(w.folded(x)) for x in (measure.arguments[0], measure.arguments[-1]))
    span = inline(f"[{first}, {last}{')' if measure.arguments[-1] == sp.oo else ']'}")
    return {
        "point": f"the point mass at {inline(first)}",
        "uniform": f"the uniform density on {span}",
        "any": f"an arbitrary probability measure on {span}",
        "gamma": f"the gamma density with shape {inline(first)} and mean {inline(last)}",
    }[measure.kind]


def clause(w: Writer, statement: Statement) -> str:
    """The statement as a clause, with no capital and no full stop."""
    match statement:
        case Both(members) if all(isinstance(m, Comparison) for m in members):
            along = "along solutions " * bool(statement.atoms(derivative))
            return along + relations(w, members)
        case Both(members) if all(isinstance(m, Printed) for m in members):
            return formulas(_printed(w, m) for m in members if isinstance(m, Printed))
        case Both(members) if all(isinstance(m, Limit) for m in members):
            bounds = (_limit(w, m) for m in members if isinstance(m, Limit))
            return f"every admissible solution has {formulas(bounds)}"
        case Both(members):
            groups = _grouped(members)
            return ", and ".join("either " * isinstance(x, Either) + clause(w, x) for x in groups)
        case Either(members):
            return (", or " if any(isinstance(m, Both) for m in members) else " or ").join(
                "both " * isinstance(member, Both) + clause(w, member) for member in members
            )
        case Comparison():
            return clause(w, Both((statement,)))
        case Printed():
            return inline(_printed(w, statement))
        case Count(equilibrium, sign, number):
            return _count(w, equilibrium, sign, number)
        case Characteristic(equilibrium, variable, formula):
            function = w.print(w.folded(formula.xreplace({variable: w.variable})))
            return (
                f"the characteristic function at {name(w, equilibrium)} is, up to a constant "
                f"factor, {inline(function)}"
            )
        case Stability(kind, equilibrium):
            return f"the equilibrium {name(w, equilibrium)} is {_STABILITIES[kind]}"
        case Behaviour(kind):
            return _BEHAVIOURS[kind]
        case Invariant(region):
            faces = [bound for part in region for bound in conjuncts(part)]
            return f"the region in which {relations(w, faces)} is positively invariant"
        case Limit():
            return clause(w, Both((statement,)))
    return quote(str(statement))


def hypotheses(w: Writer, claim: Claim) -> str:
    """The sentences that come before "Then"."""
    kernels = {n: k for n, k in claim.at.items() if isinstance(k, Kernel)}
    values = [
        f"{w.notation.name(n)} = {w.print.value(w.plain(x))}"
        for n, x in claim.at.items()
        if n not in kernels
    ]
    fixed = [formulas(values)] * bool(values)
    fixed += [f"${w.notation.name(n)}$ be {kernel(w, k)}" for n, k in kernels.items()]
    given = [h for h in claim.given if not isinstance(h, Count)]
    assumed = [clause(w, h) for h in claim.given if isinstance(h, Count)]
    assumed += [relations(w, given)] * bool(given)
    parts = [f"let {', and let '.join(fixed)}"] * bool(fixed)
    parts += [f"suppose that {' and '.join(assumed)}"] * bool(assumed)
    return capital(", and ".join(parts) + ". ") if parts else ""


def sentence(w: Writer, claim: Claim) -> str:
    """The whole claim."""
    before, body = hypotheses(w, claim), clause(w, claim.show)
    shown = [p.equilibrium for p in claim.show.parts() if isinstance(p, Count)]
    names = [name(w, e) for e in presumed(claim) if e not in shown]
    if isinstance(claim.show, Stability) and names == [name(w, claim.show.equilibrium)]:
        body, names = f"{body}, wherever it exists", []
    if names:
        body = f"wherever {series(names)} exist{'s' * (len(names) == 1)}, {body}"
    if before:
        return f"{before}Then{',' * bool(names)} {body}."
    return f"{capital(body) if body[0].isalpha() else 'We have ' + body}."


def _grouped(members: tuple[Statement, ...]) -> list[Statement]:
    """With neighbours that are formulas of one kind taken together."""
    groups: list[list[Statement]] = []
    for member in members:
        if (
            groups
            and isinstance(member, Comparison | Printed | Limit)
            and type(groups[-1][0]) is type(member)
        ):
            groups[-1].append(member)
        else:
            groups.append([member])
    return [Both(tuple(group)) if len(group) > 1 else group[0] for group in groups]


def _limit(w: Writer, statement: Limit) -> str:
    inner, bound = w.folded(statement.formula), w.print(w.folded(statement.bound))
    tex = bracketed(w.timed(inner)) if inner.is_Add else w.timed(inner)
    return rf"\{statement.kind}_{{t \to \infty}}{{}}{tex} {RELATIONS[statement.relation]} {bound}"


def digits(statement: Printed) -> str:
    """The printed number."""
    mantissa, _, exponent = statement.digits.lower().partition("e")
    return mantissa + (rf" \cdot 10^{{{int(exponent)}}}" if exponent else "")


def _printed(w: Writer, statement: Printed) -> str:
    return rf"{w.print(w.folded(statement.term))} \approx {digits(statement)}"


def _count(w: Writer, equilibrium: Equilibrium, sign: str, number: int) -> str:
    amount = f"{_COUNTS[sign]} {counted(number, 'equilibrium', 'equilibria')}"
    amount = amount.replace("at least one", "an").replace("exactly no", "no")
    if number == 0 and sign != "=":
        amount = f"{_COUNTS[sign]} zero equilibria"
    label = f" {name(w, equilibrium)}" * (number == 1)
    return f"there {'is' if number == 1 or amount[:3] == 'no ' else 'are'} {amount}{label}" + (
        description(w, equilibrium)
    )
