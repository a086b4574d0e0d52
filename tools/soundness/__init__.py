"""Random models and claims, with the engine's verdicts held against independent methods."""
