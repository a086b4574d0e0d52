"""A model's whole local theory at its values, each root checked by simulation."""

from epistab.analysis.crosscheck import CrossCheck, cross_check
from epistab.analysis.summary import Analysis, EquilibriumAnalysis, Threshold, analyze

__all__ = ["Analysis", "CrossCheck", "EquilibriumAnalysis", "Threshold", "analyze", "cross_check"]
