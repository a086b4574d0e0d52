"""The same factors in compiled float64. Importing this package imports numba."""
