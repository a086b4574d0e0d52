"""The roots in a box, in each medium."""

from typing import Any

from rich.console import Group, RenderableType

from epistab.report.media import Rows, as_data, as_table, render
from epistab.report.text import coordinates, counted, notes, plain, spaced, table
from epistab.spectrum import Root, Roots

_FIELDS = ["re", "im", "multiplicity"]


@render.register
def _render(roots: Roots) -> RenderableType:
    count = sum(root.multiplicity for root in roots)
    box = "[{:g}, {:g}] × [{:g}, {:g}]".format(*roots.re, *roots.im)
    status = "certified" if roots.certified else "not certified"
    heading = plain(f"{counted(count, 'root')} in {box}, {status}", "bold")
    parts: list[RenderableType] = [Group(heading, plain(f"at {coordinates(roots.point.state)}"))]
    if roots:
        parts.append(table(_FIELDS, ([*_digits(root), root.multiplicity] for root in roots)))
    return spaced([*parts, *notes(roots.notes)])


@as_data.register
def _data(roots: Roots) -> Any:
    listed = [
        {"re": z.real, "im": z.imag, "multiplicity": z.multiplicity, "radius": z.radius}
        for z in roots
    ]
    box, state = {"re": roots.re, "im": roots.im}, roots.point.state
    return as_data(
        {"certified": roots.certified, "roots": listed, "box": box, "state": state}
        | {"notes": roots.notes}
    )


@as_table.register
def _table(roots: Roots) -> Rows:
    return _FIELDS, ((root.real, root.imag, root.multiplicity) for root in roots)


def _digits(root: Root) -> list[str]:
    return [f"{part:.12g}" for part in (root.real, root.imag)]
