"""Immutable declarations: models, kernels, ranges, claims, and their spelling as text."""
