"""Counting and locating characteristic roots."""

from epistab.spectrum.listing import Root, Roots, roots
from epistab.spectrum.verdict import Stability, stability

__all__ = ["Root", "Roots", "Stability", "roots", "stability"]
