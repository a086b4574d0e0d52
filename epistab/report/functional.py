"""A functional along a trajectory, in each medium."""

from typing import Any

from rich.console import RenderableType
from rich.text import Text

from epistab.analysis import FunctionalCheck
from epistab.report.media import Rows, as_data, as_table, render
from epistab.report.text import Line, facts, notes, number, plain, sampled_tables, spaced

_SERIES = ["t", "value", "derivative", "slope", "uncertainty"]
_MOST_SPANS = 4


@render.register
def _render(check: FunctionalCheck) -> RenderableType:
    formulas = facts([("V  =", Line(check.functional)), ("V′ =", Line(check.formula))])
    columns = [("V", check.value), ("V′", check.derivative), ("slope of V", check.slope)]
    samples = sampled_tables(("t", check.t), columns, "samples", 11)
    return spaced([formulas, *samples, _outcome(check), _rises(check), *notes(check.notes)])


def _outcome(check: FunctionalCheck) -> Text:
    if check.outcome == "unmeasured":
        return plain("V′ could not be compared with the slope of V.")
    gap = f"by up to {check.discrepancy:.1e} of its size, at t = {number(check.worst)}"
    if check.outcome == "agrees":
        return plain(f"V′ agrees with the slope of V. They differ {gap}.")
    return plain(f"V′ DISAGREES with the slope of V, {gap}.", "bold red")


def _rises(check: FunctionalCheck) -> Text:
    if not check.increasing:
        return plain("No sample of this trajectory shows V to increase.")
    spans = [f"[{low:g}, {high:g}]" for low, high in check.increasing[:_MOST_SPANS]]
    more = len(check.increasing) - len(spans)
    return plain(
        f"V increases for t in {', '.join(spans)}{f' and {more} more' * bool(more)}.", "bold"
    )


@as_data.register
def _data(check: FunctionalCheck) -> Any:
    return as_data(vars(check))


@as_table.register
def _table(check: FunctionalCheck) -> Rows:
    return _SERIES, zip(*(getattr(check, name).tolist() for name in _SERIES), strict=True)
