"""Seeded values of a model's parameters, on which the split into F and V is tried."""

import random
from collections.abc import Iterator

import sympy as sp

from epistab.model.model import Model
from epistab.model.ranges import Range
from epistab.model.symbols import by_name

SAMPLES = 6
Sample = dict[sp.Expr, sp.Expr]


def samples(model: Model, formulas: sp.Tuple) -> Iterator[Sample]:
    """Seeded values in the ranges, small so that shares such as 1 - p - q are positive."""
    generator, constraints = random.Random(0), model.system.constraints
    gaps = [(c.left - c.right, c.relation) for c in constraints]
    constrained = [p for p in model.parameters if any(gap.has(p) for gap, _ in gaps)]
    for _ in range(10 * SAMPLES):
        sample = {p: _drawn(model.ranges[p.name], generator) for p in model.parameters}
        for part in by_name((formulas.free_symbols - sample.keys()) | formulas.atoms(sp.Integral)):
            sample[part] = sp.Float(generator.uniform(0.1, 0.9))
        # A constraint of the delays, such as h >= 14, may need larger values of its own parameters.
        for reach in (3**k for k in range(1, 16)):
            if all(sp.Rel(gap.xreplace(sample), 0, relation) for gap, relation in gaps):
                yield sample
                break
            sample |= {p: _drawn(model.ranges[p.name], generator, reach) for p in constrained}


def _drawn(span: Range, generator: random.Random, reach: int = 1) -> sp.Float:
    share = min(0.3 * reach, 0.999) * 10 ** generator.uniform(-1.5, 0)
    if span.lower.is_finite:
        return sp.Float(float(span.lower + share * sp.Min(reach, span.upper - span.lower)))
    return sp.Float(share if span.upper > share else float(span.upper - share))
