"""What follows from a model by algebra: equilibria, R0, linearisation, derivatives."""
