"""Derivations and proofs in LaTeX."""

from epistab.report.latex.derivation import Derivation
from epistab.report.latex.document import derive
from epistab.report.latex.printer import math

__all__ = ["Derivation", "derive", "math"]
