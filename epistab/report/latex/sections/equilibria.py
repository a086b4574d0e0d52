"""The equilibria as formulas."""

from collections.abc import Collection, Iterator

import sympy as sp

from epistab.model.equilibrium import Equilibrium
from epistab.model.statements import Comparison
from epistab.model.symbols import t
from epistab.model.system import Reading
from epistab.report.latex import statements
from epistab.report.latex.abbreviations import size
from epistab.report.latex.layout import display, inline
from epistab.report.latex.notation import Rank, glyph
from epistab.report.latex.sentences import counted, gave_up, quote, series
from epistab.report.latex.writer import GIVING_UP, Writer
from epistab.symbolic.formulas import Formula, equilibrium_formulas
from epistab.symbolic.terms import collect_terms

_LONGEST = 1200
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth")


def equilibria_section(w: Writer) -> Iterator[str]:
    """Its paragraphs."""
    if not w.model.states:
        return
    notation = f"We write {series(_introduced(w, e) for e in w.equilibria)}."
    try:
        found = equilibrium_formulas(w.model)
    except GIVING_UP as error:
        yield f"{notation} {gave_up('Formulas for the equilibria', error)}"
        return
    if not (found or found.complete):
        yield f"{notation} No formulas for the equilibria were found: {quote(found.reason)}."
        return
    # The two roots of a quadratic read better as one branch with its equation.
    branches = list({repr(b.implicit or b): b.implicit or b for b in found}.values())
    others = "other" if branches else "equilibrium"
    extent = f"For generic values of the parameters there is no {others}."
    extent = extent if found.complete else f"The list may be incomplete: {quote(found.reason)}."
    yield (
        f"{notation} Setting the rates to zero gives {counted(len(branches), 'branch', 'branches')}"
        " of solutions"
        + "; a solution is an equilibrium wherever it is real and lies in the ranges"
        * bool(branches)
        + f". {extent}"
    )
    for ordinal, branch in zip(_ORDINALS, branches, strict=False):
        yield f"On the {ordinal if branches[1:] else 'one'} branch, {_branch(w, branch)}."
    if len(branches) > len(_ORDINALS):
        yield "The other branches are left out here."


def _introduced(w: Writer, equilibrium: Equilibrium) -> str:
    coordinates = statements.point(w, map(w.plain, equilibrium.coordinates))
    description = statements.description(w, equilibrium)
    symbol = inline(f"{w.notation.equilibrium(equilibrium)} = {coordinates}")
    return f"{symbol} for {'an' if description else 'any'} equilibrium{description}"


def _kind(w: Writer, branch: Formula) -> Equilibrium | None:
    """The first named equilibrium whose conditions ask only what this branch has zero, or not."""
    at = {w.model.state(name)(t): x for name, x in branch.coordinates.items()}
    for equilibrium in (e for e in w.equilibria if not e.extreme):
        signs = [c for c in equilibrium.conditions if isinstance(c, Comparison) and c.right == 0]
        if len(signs) == len(equilibrium.conditions) and all(
            c.left in at and c.relation == ("=" if at[c.left] == 0 else ">") for c in signs
        ):
            return equilibrium
    return None


def _branch(w: Writer, branch: Formula) -> str:
    kind = _kind(w, branch)
    texs = {
        n: w.print(w.plain(kind[n])) if kind else w.notation.name(n) for n in branch.coordinates
    }
    states = {n: glyph(tex, Rank.VARIABLE, w.notation.place(n)) for n, tex in texs.items()}
    at = {x: states[n] for n, x in branch.coordinates.items() if x in branch.unknowns}
    branch = branch.at(at)
    if size(sp.Tuple(*branch.coordinates.values(), *branch.equations)) > _LONGEST:
        return "the formulas are too long to print"
    known = list(at.values())
    solved = [
        f"{texs[n]} = {w.print(min(map(w.tidy, [x, *_direct(w, n, branch, known)]), key=size))}"
        for n, x in branch.coordinates.items()
        if x != states[n]
    ]
    unknowns = [*at.values(), *branch.unknowns]
    names = series(f"${w.print(x)}$" for x in unknowns)
    parts = [statements.formulas(solved)] * bool(solved)
    if branch.equations:
        equations = " and ".join(_equation(w, f, unknowns) for f in branch.equations)
        parts.append(f"{names} solve{'s' * (len(unknowns) == 1)} {equations}")
    elif unknowns:
        parts.append(f"{names} {'are' if unknowns[1:] else 'is'} arbitrary")
    conditions = [c for c in branch.conditions if not (c.left - c.right).is_number]
    provided = f", provided that {statements.relations(w, conditions, w.tidy)}"
    return ", where ".join(parts) + provided * bool(conditions)


def _direct(
    w: Writer, name: str, branch: Formula, unknowns: Collection[sp.Expr]
) -> Iterator[sp.Expr]:
    """The coordinate by one equation in it and the unknowns, which elimination may have missed."""
    own = Reading(w.model.state(name))
    at = {Reading(w.model.state(n)): x for n, x in branch.coordinates.items() if x in unknowns}
    for rate in w.model.system.steady_rates if at else ():
        slope = rate.diff(own)
        if slope != 0 and not slope.has(Reading) and rate.atoms(Reading) <= {own, *at}:
            yield -rate.xreplace(at | {own: 0}) / slope


def _equation(w: Writer, left: sp.Expr, unknowns: list[sp.Symbol]) -> str:
    """A polynomial with long coefficients has them named."""
    terms = {x: w.tidy(c) for x, c in collect_terms(left, unknowns).items()}
    whole = sp.Add(*(c * x for x, c in terms.items()))
    if size(whole) < 30 or len(unknowns) > 1 or not left.is_polynomial(*unknowns):
        return display(f"{w.print(w.plain(whole))} = 0")
    degrees = sorted(((sp.degree(x, *unknowns), x) for x in terms), reverse=True)
    names = {x: w.letter("m", "n", "e", index=degree) for degree, x in degrees}
    polynomial = inline(f"{w.print(sp.Add(*(c * x for x, c in names.items())))} = 0")
    return f"{polynomial}, with" + display(
        *(f"{w.print(c)} = {w.print(terms[x])}" for x, c in names.items())
    )
