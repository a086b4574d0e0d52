"""Counting and locating the roots of characteristic functions."""
