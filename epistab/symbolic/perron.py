"""The spectral radius of a next-generation matrix, as a formula and as a number."""

from collections.abc import Mapping

import numpy as np
import sympy as sp

from epistab.errors import ComputationError
from epistab.symbolic.determinants import blocks, determinant
from epistab.symbolic.polynomials import Polynomial, coefficients, lowest
from epistab.symbolic.ring import Ring, factored

_X = sp.Dummy("x")


def numerical_radius(F: np.ndarray, V: np.ndarray) -> float | None:
    """The spectral radius of F V^-1, if F >= 0 and V is a nonsingular M-matrix.

    Then it is below, at or above 1 as the rightmost eigenvalue of F - V is below, at or above 0,
    which is where the infected block's characteristic function changes sign at 0.
    """
    if not len(F):
        return 0.0
    if (F < 0).any() or (V - np.diag(V.diagonal()) > 0).any():
        return None
    if not (V.diagonal() > 0).all() or np.linalg.eigvals(V / V.diagonal()).real.min() < 1e-12:
        return None
    return float(np.abs(np.linalg.eigvals(np.linalg.solve(V, F))).max())


def generation_matrix(F: sp.Matrix, V: sp.Matrix) -> tuple[sp.ImmutableMatrix, sp.ImmutableMatrix]:
    """F V^-1 with factored entries, and the same with a term for each route of infection."""
    ring, inverse = Ring([], V), sp.zeros(V.rows)
    for group in V.connected_components():
        part = V.extract(group, group)
        top, bottom = determinant(ring, part)
        for i, row in enumerate(group):
            for j, column in enumerate(group):
                minor, scale = determinant(ring, part.minor_submatrix(j, i))
                entry = lowest((-1) ** (i + j) * minor * bottom, scale * top)
                inverse[row, column] = ring.factored(*entry)
    routes = (F * inverse).as_immutable()
    return routes.applyfunc(factored), routes


def spectral_radius(matrix: sp.Matrix, routes: sp.Matrix, sample: Mapping) -> sp.Expr:
    """The largest of the Perron roots of the irreducible blocks."""
    roots = []
    for block in blocks(matrix):
        part, terms = matrix.extract(block, block), routes.extract(block, block).trace()
        root = _perron_root(part, sample)
        if len(block) == 1 or (not root.has(sp.S.Half) and factored(root - terms) == 0):
            root = min(root, terms, key=sp.count_ops)
        roots += [root] if root != 0 else []
    roots = list(dict.fromkeys(roots)) or [sp.S.Zero]
    numbers = all(root.is_number for root in roots)
    return roots[0] if len(roots) == 1 else sp.Max(*roots, evaluate=numbers)


def _perron_root(matrix: sp.Matrix, sample: Mapping) -> sp.Expr:
    """The root is simple, so the factor that holds it at one sample holds it throughout."""
    if matrix.rows == 1:
        return matrix[0]
    ring = Ring([_X], matrix)
    top, _ = determinant(ring, _X * sp.eye(matrix.rows) - matrix)
    radius = np.abs(np.linalg.eigvals(np.array(matrix.xreplace(sample), dtype=float))).max()
    for factor, _ in top.factor()[1]:
        root = _largest_root(ring, factor, matrix)
        value = complex(root.xreplace(sample)) if root is not None else np.nan
        if np.isclose(value, radius, rtol=1e-8, atol=0):
            return root
    raise ComputationError("it is a root of a polynomial of degree above 2")


def _largest_root(ring: Ring, factor: Polynomial, matrix: sp.Matrix) -> sp.Expr | None:
    """Of a polynomial of degree 1 or 2 in a power of x."""
    parts = coefficients(factor, 0)
    if len(parts) < 2:
        return None
    stride = int(np.gcd.reduce([k for k, part in enumerate(parts) if part != 0]))
    if len(parts[::stride]) > 3:
        return None
    *others, trace = (ring.factored(*lowest(-part, parts[-1])) for part in parts[:-1:stride])
    if not others:
        return _radical(trace, stride)
    if matrix.rows == 2:
        a, b, c, d = matrix
        return (a + d + _radical((a - d) ** 2 + 4 * b * c, 2)) / 2
    return _radical((trace + _radical(trace**2 + 4 * others[0], 2)) / 2, stride)


def _radical(base: sp.Expr, order: int) -> sp.Expr:
    """One radical: sympy would take a root of each positive factor."""
    return sp.Pow(base, sp.Rational(1, order), evaluate=order == 1 or base.is_number)
