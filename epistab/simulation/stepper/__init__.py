"""The compiled integrator. It knows numbers and addresses, and nothing of sympy or models."""
