"""Deciding claims: tactics search, and the checker alone issues verdicts."""
