"""The reproduction number, with its next-generation matrices."""

from collections.abc import Iterator

from epistab.model.symbols import t
from epistab.report.latex import statements
from epistab.report.latex.abbreviations import size
from epistab.report.latex.layout import display, inline, matrices
from epistab.report.latex.sentences import gave_up, series
from epistab.report.latex.writer import GIVING_UP, Writer
from epistab.symbolic.reproduction import NextGeneration, next_generation

_LARGEST, _LONGEST = 8, 400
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
    w = w.without_threshold()
    number = f" = {w.print(w.tidy(found.number))}" if size(found.number) < _LONGEST else ""
    yield (
        f"{_disease_free(w, found)} {_split(w, found)} The basic reproduction number is the "
        "spectral radius of the next-generation matrix (van den Driessche and Watmough, 2002):"
        + display(rf"{w.print(w.threshold)} = \rho({F}{V}^{{-1}}){number}")
        + ("." if number else ". Its closed form is too long to print.")
    )


def _disease_free(w: Writer, found: NextGeneration) -> str:
    closed = statements.formulas(f"{w.print(p)} = 0" for p in found.closed)
    names = statements.point(w, (x(t) for x in w.model.states))
    state = statements.point(w, map(w.tidy, found.disease_free.values()))
    opening = f"Let {closed}, so that no infection is imported. " * bool(found.closed)
    return f"{opening}The disease-free state is {inline(f'{names} = {state}')}."


def _split(w: Writer, found: NextGeneration) -> str:
    symbols = {x.name: f"${w.notation.name(x.name)}$" for x in w.model.infected}
    dropped = [symbol for name, symbol in symbols.items() if name not in found.infected]
    named = {F: found.F, V: found.V} | {f"{F}{V}^{{-1}}": found.matrix}
    cells = {
        name: [[w.print(w.tidy(x)) for x in row] for row in matrix.tolist()]
        for name, matrix in list(named.items())[: 3 if 1 < found.F.rows < 5 else 2]
        if found.F.rows <= _LARGEST
    }
    return (
        f"We linearise the equation{'s' * (found.F.rows > 1)} for "
        f"{series(symbols[name] for name in found.infected)} there"
        + ", with each delayed term read along a constant solution"
        * bool(w.model.system.lags or w.model.system.weights)
        + f"; {series(dropped)} can be left out, as leading to no new infection" * bool(dropped)
        + f". The Jacobian is ${F} - {V}$, where ${F}$ holds the new infections and ${V}$ the "
        + "transitions. "
        + (f"We have {matrices(cells)}." if cells else "Both are too large to print.")
    )
