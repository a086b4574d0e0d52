"""Splits the infected states' linearisation into new infections F and transitions V.

A gain is a new infection if it needs a susceptible, if it is taken from the uninfected or adds to
its own state (both are births into infection), or if it closes a loop without a matching loss.
Other gains, such as progression, relapse and shedding, are transitions, and so are losses.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, product

import sympy as sp

from epistab.model.model import Model
from epistab.model.symbols import signed
from epistab.model.system import Reading, System, steady
from epistab.symbolic.determinants import blocks
from epistab.symbolic.kinks import one_sided
from epistab.symbolic.samples import SAMPLES, Sample, samples
from epistab.symbolic.terms import collect_terms, slope


@dataclass(frozen=True)
class Flow:
    """A term of the rate of state `row`, linear in the infected state `column`."""

    row: int
    column: int
    rate: sp.Expr
    gain: bool
    new: bool
    contact: bool


@dataclass(frozen=True)
class Split:
    """The infected block is F - V, over the states with the indices `kept`.

    The entries are in the parameters and the present readings of the uninfected states.
    """

    kept: tuple[int, ...]
    F: sp.ImmutableMatrix
    V: sp.ImmutableMatrix


def splits(model: Model, infected: tuple[int, ...]) -> tuple[Split, ...]:
    """The splits to try in turn: with net incidence in F, with its gains alone, and with every
    return to an earlier state as well."""
    system = model.system
    formulas = sp.Tuple(*system.steady_rates, *system.readings())
    flows = list(_flows(system, infected, list(islice(samples(model, formulas), SAMPLES))))
    if not any(flow.new for flow in flows):
        # Read as minus a probability, the n - 1 of (n - 1)*b*S*I would leave R0 = 0.
        flows = [replace(f, gain=True, new=True) if _may_infect(f) else f for f in flows]
    loops = blocks(_matrix([f for f in flows if f.gain and not f.new], range(len(system.states))))

    def returns(flow: Flow) -> bool:
        return flow.gain and any(flow.row in loop and flow.column in loop for loop in loops)

    usual = [replace(f, new=f.new or (returns(f) and not _matched(f, flows))) for f in flows]
    cautious = [replace(f, new=f.new or (returns(f) and f.row < f.column)) for f in usual]
    net = [replace(f, new=f.new or _lessens_incidence(f, flows)) for f in usual]
    choices = dict.fromkeys(map(tuple, (net, usual, cautious)))
    return tuple(_split(chosen, infected) for chosen in choices)


def susceptible(system: System, infected: tuple[int, ...]) -> set[int]:
    """The uninfected states without which some term of an infected state's rate vanishes."""
    present = system.readings()
    shapes = {s for i in infected for s in collect_terms(system.steady_rates[i], present)}
    others = set(range(len(present))) - set(infected)
    return {k for k in others if any(s.xreplace({present[k]: sp.S.Zero}) == 0 for s in shapes)}


def _flows(system: System, infected: tuple[int, ...], tried: list[Sample]) -> Iterator[Flow]:
    present = system.readings()
    free = {present[k]: sp.S.Zero for k in infected}
    empty = {x: sp.S.Zero for x in present if x not in free}
    varying = {*sp.Tuple(*system.rates).atoms(Reading), *(m.symbol for m in system.memories)}
    terms = [
        {shape: _parts(c) for shape, c in collect_terms(rate, varying).items()}
        for rate in system.rates
    ]
    taken = {
        (shape, -part)
        for k, row in enumerate(terms)
        for shape, parts in (row.items() if k not in infected else ())
        for part, _ in parts
    }
    for i in infected:
        for shape, parts in terms[i].items():
            at_rest = steady(shape, system.memories)
            contact = at_rest.xreplace(empty) == 0
            delayed = not shape.free_symbols & varying <= set(present)
            smooth = one_sided(at_rest, list(free))
            for j in infected:
                rise = sp.nan if smooth.has(sp.nan) else slope(smooth, present[j]).xreplace(free)
                for part, positive in parts if rise != 0 else ():
                    gain = _is_gain(part * rise, positive != rise.could_extract_minus_sign(), tried)
                    birth = i == j or (shape, part) in taken
                    new = contact or birth or _depletes(shape, part, terms[i], list(free))
                    # A delayed loss of contacts takes back part of an earlier gain.
                    yield Flow(
                        i, j, part * rise, gain, new if gain else contact and delayed, contact
                    )


def _is_gain(rate: sp.Expr, looks_so: bool, tried: list[Sample]) -> bool:
    """As it is written, unless every sample shows the other sign, as for -log(1 - p)."""
    rate = rate.xreplace(dict.fromkeys(rate.atoms(sp.Heaviside), sp.S.One))
    values = (rate.xreplace(sample) for sample in tried)
    belied = all(x.is_negative if looks_so else x.is_positive for x in values)
    return looks_so != bool(tried and belied)


def _lessens_incidence(loss: Flow, flows: Sequence[Flow]) -> bool:
    """Whether it is a contact with an infection's rate constant, as in b*(N - V - I)*I."""
    factors = {x for x in sp.Mul.make_args(loss.rate) if x.is_Symbol and not isinstance(x, Reading)}
    beside = (f for f in flows if (f.row, f.column) == (loss.row, loss.column))
    gains = (f.rate for f in beside if f.gain and f.new)
    return loss.contact and any(factors & set(sp.Mul.make_args(rate)) for rate in gains)


def _may_infect(flow: Flow) -> bool:
    """Whether the flow is a contact that is not evidently a loss."""
    present = {x: sp.Dummy(positive=True) for x in flow.rate.atoms(Reading)}
    return flow.contact and not signed(flow.rate.xreplace(present)).is_nonpositive


def _depletes(shape: sp.Expr, part: sp.Expr, row: dict, infected: Sequence[Reading]) -> bool:
    """Whether the gain is part of beta*(N - I)*I, in which the susceptibles are written out."""
    for other, parts in row.items():
        factor = other / shape
        if isinstance(factor, Reading) and Reading(factor.state) in infected:
            ratios = (loss / part for loss, positive in parts if not positive)
            if any(ratio.as_numer_denom()[0] == -1 for ratio in ratios):
                return True
    return False


def _parts(coefficient: sp.Expr) -> list[tuple[sp.Expr, bool]]:
    """The coefficient's terms and whether each is positive. 1 - p is taken as a probability."""
    if coefficient.is_Mul:
        return [
            (sp.Mul(*(part for part, _ in choice)), sum(not sign for _, sign in choice) % 2 == 0)
            for choice in product(*map(_parts, coefficient.args))
        ]
    if not coefficient.is_Add:
        return [(coefficient, not coefficient.is_negative)]
    constant, rest = coefficient.as_coeff_Add()
    if abs(constant) == 1 and all(sign == bool(constant < 0) for _, sign in _parts(rest)):
        return [(coefficient, bool(constant > 0))]
    return [part for term in coefficient.args for part in _parts(term)]


def _matched(gain: Flow, flows: Sequence[Flow]) -> bool:
    """Whether the source loses at a rate of which this gain is a share."""
    for loss in flows:
        if loss.row == loss.column == gain.column and not loss.gain:
            share, symbols = gain.rate / -loss.rate, loss.rate.free_symbols
            if share <= 1 if share.is_number else symbols and symbols <= gain.rate.free_symbols:
                return True
    return False


def _split(flows: Sequence[Flow], infected: Sequence[int]) -> Split:
    """The matrices, without the states that lead to no new infection."""
    kept: list[int] = list(infected)
    while True:
        inside = [f for f in flows if f.row in kept and f.column in kept]
        sources = {f.column for f in inside if f.new}
        for _ in kept:
            sources |= {f.column for f in inside if f.row in sources}
        if len(sources) == len(kept):
            new, old = ([f for f in inside if f.new == side] for side in (True, False))
            return Split(tuple(kept), _matrix(new, kept), -_matrix(old, kept))
        kept = [k for k in kept if k in sources]


def _matrix(flows: Sequence[Flow], indices: Sequence[int]) -> sp.ImmutableMatrix:
    matrix = sp.zeros(len(indices))
    for flow in flows:
        matrix[indices.index(flow.row), indices.index(flow.column)] += flow.rate
    return matrix.as_immutable()
