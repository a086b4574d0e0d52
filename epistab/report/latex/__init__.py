"""Derivations and proofs in LaTeX."""

from epistab.report.latex.printer import math

__all__ = ["math"]
