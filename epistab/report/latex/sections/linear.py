"""The linearisation at each equilibrium, and its factored characteristic equation."""

from collections.abc import Iterator

import sympy as sp

from epistab.model.equilibrium import Equilibrium
from epistab.model.kernels import AGE, Weight
from epistab.model.symbols import t
from epistab.report.latex import statements
from epistab.report.latex.layout import bracketed, display, inline, matrices
from epistab.report.latex.sections.characteristic import Delay, Names, factors_at, transform
from epistab.report.latex.sentences import gave_up
from epistab.report.latex.writer import GIVING_UP, Writer
from epistab.symbolic.characteristic import forced, jacobians
from epistab.symbolic.totals import conserved_totals

_LARGEST = 12


def linear_section(w: Writer) -> Iterator[str]:
    """Its paragraphs."""
    if not w.model.states:
        return
    yield _general(w)
    if conserved_totals(w.model.system):
        yield "Each conserved total gives a zero root, which plays no part on the level set."
    seen: dict[frozenset, Equilibrium] = {}
    names = Names(w)
    for equilibrium in w.equilibria:
        at = f"At {statements.name(w, equilibrium)}"
        try:
            first = seen.setdefault(frozenset(forced(equilibrium).items()), equilibrium)
            if first is not equilibrium:
                yield f"{at} the formulas for {statements.name(w, first)} hold, in its coordinates."
            else:
                yield f"{at} {' '.join(_at(w, equilibrium, names))}"
        except (*GIVING_UP, ZeroDivisionError) as error:
            yield gave_up(f"{at} the linearisation", error)


def _letter(w: Writer, index: int) -> str:
    return w.print(w.letter("J", "M", index=index))


def _general(w: Writer) -> str:
    system, x = w.model.system, r"\mathbf{x}"
    delays: list[Delay] = [*system.lags, *system.weights]
    flows, terms = (
        [f"{_letter(w, 0)} {x}(t)"],
        [rf"{w.print(w.variable)} \mathbf{{1}}", _letter(w, 0)],
    )
    meanings = []
    for k, delay in enumerate(delays, 1):
        state = sp.Function("#" + x)
        distributed = isinstance(delay, Weight)
        read = delay.integral(state(t - AGE)) if isinstance(delay, Weight) else state(t - delay)
        flows.append(f"{_letter(w, k)} {w.timed(w.plain(read))}")
        terms.append(f"{w.print(transform(w, delay))} {_letter(w, k)}")
        if distributed:
            meaning = w.print(w.plain(delay.integral(sp.exp(-w.variable * AGE))))
            meanings.append(f"{w.print(transform(w, delay))} = {meaning}")
    return (
        f"A small deviation ${x}$ from an equilibrium obeys "
        + inline(f"{x}'(t) = {' + '.join(flows)}")
        + " to first order, and the characteristic equation is "
        + inline(rf"\det{bracketed(' - '.join(terms))} = 0")
        + f", where {statements.formulas(meanings)}" * bool(meanings)
        + "."
    )


def _at(w: Writer, equilibrium: Equilibrium, names: Names) -> Iterator[str]:
    if len(w.model.states) > _LARGEST:
        yield f"the Jacobians have {len(w.model.states)} rows, and are too large to print."
        return
    known = set(names.entries)
    found = {delay: j.applyfunc(names.entry) for delay, j in jacobians(equilibrium).items()}
    cells = {
        _letter(w, k): [list(map(w.print, row)) for row in j.tolist()]
        for k, j in enumerate(found.values())
    }
    new = [
        f"{w.print(n)} = {w.print(w.shortest(x))}"
        for n, x in names.entries.items()
        if n not in known
    ]
    yield f"we have {matrices(cells)}" + f", where {statements.formulas(new)}" * bool(new) + "."
    try:
        factors = factors_at(w, equilibrium, found)
    except GIVING_UP as error:
        yield gave_up("The characteristic function", error)
        return
    written = [(*names.coefficients(terms), power) for terms, power in factors]
    w.factors[equilibrium.name] = [factor for factor, _, _ in written]
    alone = len(written) == 1 and written[0][2] == 1
    product = " ".join(
        w.print(f)
        if alone
        else (bracketed(w.print(f)) if f.is_Add else w.print(f)) + f"^{{{n}}}" * (n > 1)
        for f, _, n in written
    )
    definitions = [line for _, lines, _ in written for line in lines]
    yield (
        f"The characteristic equation {'is' if alone else 'factors as'} {display(product + ' = 0')}"
        + f", where {display(*definitions)}" * bool(definitions)
        + "."
    )
