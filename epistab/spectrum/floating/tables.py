"""One block of the characteristic matrix as the arrays that compiled code works on."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from epistab.spectrum.pencil import Block
from epistab.symbolic.compiling import jit

kernel = jit(_nrt=False)
"""For code that allocates nothing. Counting references to the arrays would treble its time."""


class Tables(NamedTuple):
    """The first six arrays describe the block, and are shared. The others belong to one thread."""

    degree: int
    dynamic: Any  # [row] 1 or 0
    cells: Any  # [cell] a `Cell`, sorted by transform
    terms: Any  # [term] multiple, degree, product, entries padded with -1; empty if too many
    products: Any  # [product, transform] its power; the first product is 1
    owners: Any  # [piece] its transform
    pieces: Any  # [piece] a `Piece`: set by the caller
    entries: Any  # [0 or 1, entry] its value, and the size of what cancels in it: set by the caller
    coefficients: Any  # [0 or 1, product, degree] likewise
    balanced: Any  # [cell] its value after a diagonal similarity
    scales: Any  # [row] that similarity
    values: Any  # [transform, 0 or 1] its value and derivative; the last row is the constant 1
    bounds: Any  # [transform, 0 to 2] bounds on its Taylor coefficients, likewise
    scratch: Any  # one float for each product, or two for each transform
    matrices: Any  # [0 or 1, row, column]
    nearest: Any  # guesses at the root nearest the last contour, and at the least damped one


def tables(block: Block, owners: Any, entries: int) -> Tables:
    """Fresh tables for a block with so many entries, whose pieces belong to `owners`."""
    transforms, size = max(owners, default=-1) + 1, len(block.dynamic)
    dynamic, cells, terms, products = _description(block, transforms)
    return Tables(
        block.degree,
        dynamic,
        cells,
        terms,
        products,
        np.array(owners, dtype=np.int64),
        np.zeros((len(owners), 7)),
        np.zeros((2, entries)),
        np.zeros((2, len(products), block.degree + 1)),
        np.zeros(len(cells)),
        np.ones(size),
        np.zeros((transforms + 1, 2), dtype=complex),
        np.zeros((transforms + 1, 3)),
        np.zeros(len(products) + 2 * transforms + 2),
        np.zeros((2, size, size), dtype=complex),
        np.zeros(2, dtype=complex),
    )


@lru_cache(maxsize=256)
def _description(block: Block, transforms: int) -> tuple[Any, ...]:
    size = len(block.dynamic)
    places: dict[tuple[int, ...], int] = {(): 0}
    terms = np.full((len(block.terms or ()), size + 3), -1, dtype=np.int64)
    for row, term in zip(terms, block.terms or (), strict=True):
        product = places.setdefault(term.transforms, len(places))
        row[: 3 + len(term.entries)] = term.multiple, term.degree, product, *term.entries
    products = [[product.count(j) for j in range(transforms)] for product in places]
    cells = sorted(block.cells, key=lambda cell: cell.transform)
    return (
        np.array(block.dynamic, dtype=float),
        np.array(cells, dtype=np.int64).reshape(-1, 5),
        terms,
        np.array(products, dtype=np.int64),
    )
