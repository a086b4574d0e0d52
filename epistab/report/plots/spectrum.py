"""Characteristic roots in the complex plane, with the contour inside which they were counted."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from epistab.analysis import Analysis
from epistab.errors import ComputationError, InputError
from epistab.report.analysis import label
from epistab.report.plots.figures import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    VERMILION,
    draw,
    legend,
    literal,
    panels,
)
from epistab.spectrum import Root, Roots, Stability, roots


@draw.register
def _box(found: Roots) -> Figure:
    figure, (axes,) = panels()
    (left, right), (bottom, top) = found.re, found.im
    _contour(axes, [left, right, right, left, left], [bottom, bottom, top, top, bottom])
    _roots(axes, found)
    axes.set_title("Characteristic roots" + (", certified" if found.certified else ""))
    legend(figure)
    return figure


@draw.register
def _spectra(analysis: Analysis) -> Figure:
    figure, axes = panels(max(len(analysis.equilibria), 1))
    axes[0].set_title("No equilibrium")
    for index, (panel, result) in enumerate(zip(axes, analysis.equilibria, strict=False)):
        verdict = result.stability.verdict if result.stability else "undecided"
        panel.set_title(literal(f"{label(result, index)}: {verdict}"))
        _spectrum(panel, result.stability, result.cross_check.measured)
    legend(figure)
    return figure


@draw.register
def _verdict(stability: Stability) -> Figure:
    figure, (axes,) = panels()
    axes.set_title(f"Characteristic roots: {stability.verdict}")
    _spectrum(axes, stability, None)
    legend(figure)
    return figure


def _spectrum(axes: Any, stability: Stability | None, measured: complex | None) -> None:
    """The roots round the rightmost one, the contour of the count, and what was measured."""
    found: Sequence[Root] = ()
    if stability:
        shift, radius, _ = stability.contour
        root = stability.rightmost or 0j
        left = min(2.5 * root.real, 0.0) - abs(root) / 2 or -radius / 10
        height = max(min(1.5 * radius, 30 * abs(left)), 2 * root.imag)
        with suppress(ComputationError, InputError):
            found = roots(stability.point, (left, radius), (-height, height), certify=False)
        arc = radius * np.exp(1j * np.linspace(-np.pi / 2, np.pi / 2, 200))
        _contour(axes, [shift, *np.maximum(arc.real, shift), shift], [0, *arc.imag, 0])
        if radius > 10 * abs(left) + 2 * abs(root):  # the whole contour would dwarf the roots
            axes.set(xlim=(left, 2 * max(root.real, -left / 2)), ylim=(-height, height))
    _roots(axes, found)
    if (z := measured) is not None:
        style = {"color": BLACK, "mfc": "none", "ms": 12, "label": "measured by simulation"}
        axes.plot([z.real] * 2, [z.imag, -z.imag], "o", **style)


def _contour(axes: Any, across: Sequence[float], up: Sequence[float]) -> None:
    axes.plot(across, up, "--", color=GREEN, lw=1.2, label="contour")


def _roots(axes: Any, found: Sequence[Root]) -> None:
    kinds = (-1, "o", BLUE, "Re < 0"), (0, "s", BLACK, "Re = 0"), (1, "^", VERMILION, "Re > 0")
    for sign, marker, colour, name in kinds:
        if alike := [z for z in found if np.sign(z.real) == sign]:
            across, up = np.real(alike), np.imag(alike)
            axes.plot(across, up, marker, color=colour, ms=5, label=f"root with {name}")
    for z in (z for z in found if z.multiplicity > 1):
        axes.annotate(f"×{z.multiplicity}", (z.real, z.imag), (6, 6), textcoords="offset points")
    axes.axvline(0, color=GREY, lw=0.6, zorder=0)
    axes.set(xlabel="real part (growth rate)", ylabel="imaginary part (angular frequency)")
