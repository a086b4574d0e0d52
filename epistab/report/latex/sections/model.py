"""The equations, the abbreviations, and what is assumed of the symbols."""

from collections import defaultdict
from collections.abc import Iterator

from epistab.model.ranges import NONNEGATIVE, POSITIVE, REAL, Range
from epistab.model.symbols import t
from epistab.report.latex import statements
from epistab.report.latex.layout import display, inline
from epistab.report.latex.sentences import series
from epistab.report.latex.writer import Writer
from epistab.symbolic.formulas import symbolic_levels
from epistab.symbolic.totals import conserved_totals

_RANGES = {POSITIVE: "positive", NONNEGATIVE: "nonnegative", REAL: "real"}


def model_section(w: Writer) -> Iterator[str]:
    """Its paragraphs."""
    model = w.model
    rates = {state: w.folded(rate, but=["R0"]) for state, rate in model.equations.items()}
    used = w.vocabulary
    if rates:
        equations = (f"{w.notation.name(x.name)}'(t) = {w.timed(f)}" for x, f in rates.items())
        where = f", where {_definitions(w, used)}" * bool(used)
        yield f"We consider the system {display(*equations, stacked=True)}{where}. {_ranges(w)}"
        yield " ".join([_admissible(w), *_totals(w)])
    else:
        yield f"There are no equations: the claims are about the parameters alone. {_ranges(w)}"
    if others := [name for name in w.abbreviations if name not in used]:
        coordinates = [
            f"{inline(statements.point(w, map(w.plain, e.coordinates)))} for an equilibrium "
            f"{statements.name(w, e)}{statements.description(w, e)}"
            for e in w.equilibria
            if any(w.abbreviations[n].body.has(*map(w.plain, e.coordinates)) for n in others)
        ]
        lead = f"Writing {series(coordinates)}, we" if coordinates else "We"
        yield f"{lead} shall{' also' * bool(used)} use the notation {_definitions(w, others)}."


def _definitions(w: Writer, names: list[str]) -> str:
    return display(
        *(f"{w.timed(w.abbreviations[n].head)} = {w.timed(w.definition(n))}" for n in names)
    )


def _ranges(w: Writer) -> str:
    model, sentences = w.model, []
    for noun, things in (("state", model.states), ("parameter", model.parameters)):
        groups = defaultdict(list)
        for thing in things:
            groups[model.ranges[thing.name]].append(f"${w.notation.name(thing.name)}$")
        clauses = [
            f"{series(names)} {_verb(w, span, len(names))}" for span, names in groups.items()
        ]
        if clauses:
            plural = "s" * (len(next(iter(groups.values()))) > 1)
            sentences.append(f"The {noun}{plural} {'; '.join(clauses)}.")
    for name, kernel in model.kernels.items():
        sentences.append(f"The kernel ${w.notation.name(name)}$ is {statements.kernel(w, kernel)}.")
    if model.system.constraints:
        sentences.append(f"The delays obey {statements.relations(w, model.system.constraints)}.")
    return " ".join(sentences)


def _verb(w: Writer, span: Range, count: int) -> str:
    if span in _RANGES:
        return f"{'are' if count > 1 else 'is'} {_RANGES[span]}"
    ends = f"{w.print(span.lower)}, {w.print(span.upper)}"
    return f"lie{'s' * (count == 1)} in ${'[('[span.lower_open]}{ends}{'])'[span.upper_open]}$"


def _admissible(w: Writer) -> str:
    model = w.model
    delayed = model.system.lags or model.system.weights
    start = "its history is continuous and lies" if delayed else "it starts"
    tied = [
        f"{w.notation.name(x.name)}(0) = {w.timed(w.folded(model.start[x].subs(t, 0)))}"
        for x in model.compatibility
    ]
    exception = f", except that {statements.formulas(tied)}" * bool(tied)
    brief = w.notation.name(model.state_names[0])
    return (
        rf"A solution is \emph{{admissible}} if {start} in these ranges, with each nonnegative "
        f"state positive at $t = 0${exception}. From here on ${brief}$ stands for ${brief}(t)$"
        + (", and so on." if model.states[1:] else ".")
    )


def _totals(w: Writer) -> Iterator[str]:
    totals = conserved_totals(w.model.system)
    for total, level in zip(totals, symbolic_levels(w.model), strict=True):
        equation = f"{w.print(w.plain(total.formula))} = {w.print(w.plain(level))}"
        yield f"The total {inline(equation)} is conserved."
    if totals:
        yield "Equilibria and their stability are taken on this level set."
