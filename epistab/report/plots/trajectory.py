"""A trajectory against time, and as a phase portrait."""

from typing import Any

from matplotlib.figure import Figure

from epistab.errors import InputError
from epistab.report.plots.figures import BLUE, COLOURS, VERMILION, chosen, draw, literal, panels
from epistab.simulation import Trajectory

_DASHES = ("-", "--", ":", "-.")


@draw.register
def _trajectory(trajectory: Trajectory, states: Any = None, phase: Any = None) -> Figure:
    if phase is None:
        return _time_series(trajectory, chosen(trajectory.names, states))
    if len(pair := chosen(trajectory.names, phase)) != 2:
        raise InputError("a phase portrait needs two states", 'write phase=("S", "I")')
    return _phase_portrait(trajectory, *pair)


def _time_series(trajectory: Trajectory, states: list[str]) -> Figure:
    figure, (axes,) = panels()
    lines = []
    for k, values in enumerate(trajectory[name] for name in states):
        turn, colour = divmod(k, len(COLOURS))
        lines += axes.plot(
            trajectory.t, values, color=COLOURS[colour], ls=_DASHES[turn % 4], lw=1.3
        )
    names = [literal(name) for name in states]
    axes.set(xlabel="time t", ylabel="state" if names[1:] else names[0])
    axes.margins(x=0)
    if names[1:]:
        columns = 1 + len(names) // 16
        figure.legend(lines, names, loc="outside right upper", frameon=False, ncols=columns)
    return figure


def _phase_portrait(trajectory: Trajectory, x: str, y: str) -> Figure:
    figure, (axes,) = panels()
    across, up = trajectory[x], trajectory[y]
    axes.plot(across, up, color=BLUE, lw=1)
    axes.plot(across[0], up[0], "o", color=VERMILION, mfc="white", label="t = 0")
    axes.plot(across[-1], up[-1], "o", color=VERMILION, label=f"t = {trajectory.t[-1]:g}")
    axes.set(xlabel=literal(x), ylabel=literal(y))
    figure.legend(loc="outside right upper", frameon=False)
    return figure
