"""Proofs in words, from the steps that the checker has replayed."""

from epistab.report.latex.proofs import (  # noqa: F401  (they register texts)
    axis,
    counting,
    functionals,
    limits,
    logic,
    solutions,
    spectra,
    values,
)
from epistab.report.latex.proofs.walk import Step, argue

__all__ = ["Step", "argue"]
