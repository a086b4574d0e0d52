"""The reproduction number, with its next-generation matrices."""

from collections.abc import Iterator

import sympy as sp

from epistab.model.symbols import t
from epistab.report.latex import statements
from epistab.report.latex.layout import display, inline, matrices
from epistab.report.latex.sentences import gave_up, series
from epistab.report.latex.writer import GIVING_UP, Writer
from epistab.symbolic.reproduction import next_generation

F, V = r"\mathbf{F}", r"\mathbf{V}"


def threshold_section(w: Writer) -> Iterator[str]:
    """Its paragraphs: none for a model without infected states."""
    if not w.model.infected:
        return
    try:
        found = next_generation(w.model)
    except GIVING_UP as error:
        yield gave_up("A formula for the reproduction number", error)
        return

    before = w.without_threshold()

    def written(formula: sp.Expr) -> str:
        return w.print(before.tidy(formula))

    closed = statements.formulas(f"{w.print(p)} = 0" for p in found.closed)
    opening = f"Let {closed}, so that no infection is imported. " * bool(found.closed)
    names = statements.point(w, (x(t) for x in w.model.states))
    state = statements.point(w, map(before.tidy, found.disease_free.values()))
    infected = series(f"${w.notation.name(name)}$" for name in found.infected)
    dropped = [
        f"${w.notation.name(x.name)}$" for x in w.model.infected if x.name not in found.infected
    ]
    pair = {F: found.F, V: found.V} | ({f"{F}{V}^{{-1}}": found.matrix} if found.F.rows > 1 else {})
    delayed = w.model.system.lags or w.model.system.weights
    yield (
        f"{opening}The disease-free state is {inline(f'{names} = {state}')}. "
        f"We linearise the equation{'s' * (found.F.rows > 1)} for {infected} there"
        + ", with each delayed term read along a constant solution" * bool(delayed)
        + f"; {series(dropped)} can be left out, as leading to no new infection" * bool(dropped)
        + f". The Jacobian is ${F} - {V}$, where ${F}$ holds the new infections and ${V}$ the "
        "transitions. We have "
        + matrices({n: [list(map(written, row)) for row in m.tolist()] for n, m in pair.items()})
        + ". The basic reproduction number is the spectral radius of the next-generation matrix "
        "(van den Driessche and Watmough, 2002):"
        + display(rf"{w.print(w.threshold)} = \rho({F}{V}^{{-1}}) = {written(found.number)}")
        + "."
    )
