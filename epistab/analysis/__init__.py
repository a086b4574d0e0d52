"""A model's local theory at its values, and functionals, each checked by simulation."""

from epistab.analysis.crosscheck import CrossCheck, cross_check
from epistab.analysis.functional import FunctionalCheck, check_functional, lyapunov_derivative
from epistab.analysis.summary import Analysis, EquilibriumAnalysis, Threshold, analyze

__all__ = [
    "Analysis",
    "CrossCheck",
    "EquilibriumAnalysis",
    "FunctionalCheck",
    "Threshold",
    "analyze",
    "check_functional",
    "cross_check",
    "lyapunov_derivative",
]
