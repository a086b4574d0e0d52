"""Integrating the equations."""

from epistab.simulation.simulate import simulate
from epistab.simulation.trajectory import Statistics, Trajectory

__all__ = ["Statistics", "Trajectory", "simulate"]
