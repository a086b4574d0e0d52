"""The exponentials in a sampled signal, by the matrix pencil method (Hua and Sarkar 1990)."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_SHIFTS = 32


def leading_modes(signals: Any, spacing: float, noise: float) -> list[complex]:
    """The exponents that still make up a hundredth of the signals at their end, rightmost first.

    `signals` has one row for each state. A constant offset is ignored, and so is what lies under
    `noise`. Of a conjugate pair only the upper one is given.
    """
    stride = max(1, signals.shape[1] // (3 * max(_SHIFTS, turns(signals))))
    changes = np.diff(signals[:, ::stride])
    # Each row of the Hankel matrix is a sum of the vectors (1, z, z², …) of the modes.
    rows = sliding_window_view(changes, _SHIFTS, axis=1)
    _, sizes, basis = np.linalg.svd(rows.reshape(-1, _SHIFTS), full_matrices=False)
    floor = max(noise * np.sqrt(rows.shape[1] * _SHIFTS), 1e-7 * sizes[0])
    basis = basis[: min(int((sizes > floor).sum()), _SHIFTS // 2)].T
    if not basis.size:
        return []
    factors = np.linalg.eigvals(np.linalg.lstsq(basis[:-1], basis[1:], rcond=None)[0]) + 0j
    exponents = np.log(factors[factors != 0])
    # Measured from the end at which it is largest, no mode overflows.
    ages = np.arange(changes.shape[1])[:, None] - (changes.shape[1] - 1) * (exponents.real > 0)
    shapes = np.exp(ages * exponents)
    amplitudes = np.linalg.lstsq(shapes, changes.T + 0j, rcond=None)[0]
    final = np.abs(amplitudes).max(axis=1) * np.abs(shapes[-1])
    kept = exponents[(final >= 0.01 * final.max()) & (exponents.imag >= 0)] / (stride * spacing)
    return sorted(map(complex, kept), key=lambda exponent: -exponent.real)


def turns(signals: Any) -> int:
    """How often the state that moves most changes direction."""
    changes = np.diff(signals[np.ptp(signals, axis=1).argmax()])
    signs = np.sign(changes[np.abs(changes) > 1e-3 * np.abs(changes).max()])
    return int((signs[1:] != signs[:-1]).sum())
