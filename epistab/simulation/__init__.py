"""Integrating the equations."""
