"""Whether the right-hand side can be linearised at an equilibrium."""

from functools import lru_cache
from itertools import combinations

import sympy as sp

from epistab.model.system import Reading, System, steady

_SWITCHES = (sp.Abs, sp.sign, sp.Heaviside, sp.log)


@lru_cache(maxsize=64)
def singularities(system: System) -> tuple[tuple[sp.Expr, sp.Expr, sp.Expr], ...]:
    """(term, gap, exponent): the term is smooth if its gap is not 0 or its exponent is 1 or more.

    The derivatives alone cannot tell, since on a constant solution that of abs(x(t) - x(t - 1))
    collapses to zero. Gaps are in the present readings.
    """
    formulas = sp.Tuple(*system.rates, *(memory.integrand for memory in system.memories))
    memories = {memory.symbol for memory in system.memories}
    found = []
    for term in sp.ordered(formulas.atoms(sp.Pow, sp.Function, sp.Min, sp.Max)):
        exponent = term.exp if term.is_Pow and not term.exp.has(Reading) else sp.S.Zero
        if term.is_Pow:
            gaps = [] if exponent.is_Integer and exponent > 0 else [term.base]
        elif isinstance(term, sp.Min | sp.Max):
            gaps = [first - second for first, second in combinations(term.args, 2)]
        else:
            gaps = [term.args[0]] if isinstance(term, _SWITCHES) else []
        moving = (gap for gap in gaps if gap.has(Reading) or gap.free_symbols & memories)
        found += [(term, steady(gap, system.memories), exponent) for gap in moving]
    return tuple(found)
