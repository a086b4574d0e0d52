"""Factors of the characteristic function in interval arithmetic: what is certified."""
