"""Tactics that keep solutions in their ranges, bounded, and away from zero."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import sympy as sp

from epistab.algebra.signs import Signs
from epistab.model.symbols import by_name, t
from epistab.model.system import Reading
from epistab.proof.checker.regions import signed_states
from epistab.proof.tactics.chain import Chain
from epistab.proof.tactics.flows import Flows
from epistab.proof.tactics.search import Stuck


def size_of(chain: Chain, coefficient: sp.Expr) -> sp.Expr:
    """A bound on a constant's absolute value."""
    signs = chain.sign(coefficient)
    if Signs.NONZERO in signs:
        return 1 + coefficient**2
    return coefficient if signs in Signs.NONNEGATIVE else -coefficient


def loss_rate(chain: Chain, name: str) -> sp.Expr:
    """A continuous bound on the rate per head at which a state nears an end of its range."""
    flows, span = Flows(chain.model), chain.model.ranges[name]
    x, rate, loss = flows.present(name), flows.rates[name], sp.S.Zero
    if span.lower == 0:
        for shape, coefficient in flows.terms(rate).items():
            shape = shape.replace(
                sp.Min, lambda *options: next((o for o in options if o.has(x)), options[0])
            )
            if sp.numer(shape).has(x) and chain.sign(coefficient) not in Signs.NONNEGATIVE:
                per_head = flows.majorant(sp.cancel(shape / x) if shape.is_Add else shape / x)
                loss += size_of(chain, coefficient) * _absolute(chain, per_head)
    for end in (span.lower, span.upper):
        if end.is_finite and end != 0:
            slope = sp.cancel((rate - rate.xreplace({x: end})) / (x - end))
            loss += sum(
                size_of(chain, c) * _absolute(chain, s) for s, c in flows.terms(slope).items()
            )
    return flows.in_states(loss)


def _absolute(chain: Chain, shape: sp.Expr) -> sp.Expr:
    signed = Flows(chain.model).states_in(shape) <= signed_states(chain.model)
    return shape if signed else 1 + shape**2


def positivity_arguments(chain: Chain) -> dict[str, Any]:
    """A state that [start] ties to an integral is taken to store it, and decays at its own rate."""
    flows, tied = Flows(chain.model), chain.model.compatibility
    stored = [state.name for state, formula in tied.items() if formula.has(sp.Integral)]
    decays = {
        name: -flows.terms(flows.rates[name]).get(flows.present(name), sp.S.Zero) for name in stored
    }
    losses = {
        name: loss_rate(chain, name) for name in chain.model.state_names if name not in stored
    }
    return {"losses": losses, "decays": decays}


def establish_positivity(chain: Chain) -> None:
    """Every other step rests on this one."""
    attempt = partial(chain.attempt, "positivity", **positivity_arguments(chain))
    if not (chain.solutions.positive or attempt() or (_recruit(chain) and attempt())):
        raise Stuck(f"solutions were not shown to stay in their ranges: {chain.obstacle}")


def _recruit(chain: Chain) -> bool:
    """Keep away from zero each sum of states by which a rate is divided. Returns whether any is."""
    flows, obstacle = Flows(chain.model), chain.obstacle
    powers = sp.Tuple(*flows.rates.values()).atoms(sp.Pow)
    for divisor in by_name({p.base for p in powers if p.exp.is_negative}):
        names = sorted(flows.states_in(divisor))
        if names and divisor == sp.Add(*map(flows.present, names)):
            terms = flows.terms(flows.combined(dict.fromkeys(names, sp.S.One)))
            source = terms.pop(sp.S.One, sp.S.Zero)
            loss = sp.Add(*{size_of(chain, c) for c in terms.values()})
            chain.attempt("population", states=names, source=source, loss=loss)
    chain.obstacle = obstacle
    return bool(chain.solutions.populations)


def establish_bounds(chain: Chain) -> bool:
    """Bound as many states as possible, the smallest groups first. Returns whether all are."""
    names, tried = chain.model.state_names, set()
    for conserved in chain.solutions.conserved:
        slopes = {state.name: conserved.left.diff(state(t)) for state in chain.model.states}
        weights = {name: slope for name, slope in slopes.items() if slope != 0}
        if not set(weights) <= chain.solutions.bounded:
            nothing = {"arrivals": [], "donors": {}, "ceiling": sp.S.Zero}
            chain.attempt(
                "dissipative", weights=weights, rates=weights, supply=conserved.right, **nothing
            )
    while free := [name for name in names if name not in chain.solutions.bounded]:
        groups = sorted(
            {_group(chain, name) for name in free}, key=lambda group: (len(group), group)
        )
        fresh = [
            (g, chain.solutions.bounded)
            for g in groups
            if (g, chain.solutions.bounded) not in tried
        ]
        if not fresh:
            return False
        tried.add(fresh[0])
        any(chain.attempt("dissipative", **found) for found in _dissipations(chain, fresh[0][0]))
    return True


def _inflows(chain: Chain, rate: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """The terms that may be positive and are not known to be bounded."""
    flows = Flows(chain.model)
    large = set(chain.model.state_names) - chain.solutions.bounded
    for shape, coefficient in flows.terms(rate).items():
        if (
            flows.states_in(flows.majorant(shape, large)) & large
            and chain.sign(coefficient) not in Signs.NONPOSITIVE
        ):
            yield shape, coefficient


def _donor(chain: Chain, shape: sp.Expr, receiver: str = "") -> tuple[str, sp.Expr] | None:
    """The state that loses this flow at the present, and the rate at which the flow leaves it."""
    flows = Flows(chain.model)
    (now, mass), *_ = flows.terms(flows.steady(shape)).items()
    for name in sorted(flows.states_in(shape), key=lambda name: (name == receiver, name)):
        terms = flows.terms(flows.rates[name])
        for own, scale in ((shape, 1), (now, mass)):
            if own in terms and chain.sign(terms[own]) == Signs.NEGATIVE:
                return name, -terms[own] / scale
    return None


def _group(chain: Chain, seed: str) -> tuple[str, ...]:
    """The state with all those whose outflows must be counted against its inflows."""
    flows, group = Flows(chain.model), [seed]
    for name in group:
        for shape, _ in _inflows(chain, flows.rates[name]):
            donor = _donor(chain, shape, name)
            wanted = (
                [donor[0]] if donor else sorted(flows.states_in(shape) - chain.solutions.bounded)
            )
            group += [other for other in wanted if other not in group]
    return tuple(name for name in chain.model.state_names if name in group)


def _weightings(chain: Chain, group: tuple[str, ...]) -> list[dict[str, sp.Expr]]:
    """Head counts, and then weights under which each nonlinear flow cancels."""
    flows = Flows(chain.model)
    even = dict.fromkeys(group, sp.S.One)
    converted = dict(even)
    for name in group:
        for shape, coefficient in _inflows(chain, flows.rates[name]):
            donor = _donor(chain, shape, name)
            if donor and donor[0] != name and not isinstance(flows.steady(shape), Reading):
                converted[name] = converted.get(donor[0], 1) * donor[1] / coefficient
    return [even] if converted == even else [even, converted]


def _balance(chain: Chain, weights: dict[str, sp.Expr]) -> tuple[sp.Expr, dict[sp.Expr, sp.Expr]]:
    """The sum's rate with its delayed inflows moved to the present, and those inflows."""
    flows = Flows(chain.model)
    rate = flows.combined(weights)
    arrivals = {shape: c for shape, c in _inflows(chain, rate) if flows.is_delayed(shape)}
    return rate + sum(c * (flows.steady(shape) - shape) for shape, c in arrivals.items()), arrivals


def _ceiling(chain: Chain, rate: sp.Expr) -> sp.Expr:
    """The terms that may be positive, each with its denominator dropped."""
    flows = Flows(chain.model)
    large = set(chain.model.state_names) - chain.solutions.bounded
    terms = flows.terms(rate).items()
    return sp.Add(
        *(
            size_of(chain, c) * flows.majorant(s, large)
            for s, c in terms
            if chain.sign(c) not in Signs.NONPOSITIVE
        )
    )


def _dissipations(chain: Chain, group: tuple[str, ...]) -> Iterator[dict[str, Any]]:
    flows = Flows(chain.model)
    for weights in _weightings(chain, group) if set(group) <= signed_states(chain.model) else ():
        rate, arrivals = _balance(chain, weights)
        terms, rates, supply = flows.terms(rate), {}, sp.S.Zero
        for name in group:
            x = flows.present(name)
            linear, crowding = terms.pop(x, sp.S.Zero), -terms.get(x**2, sp.S.Zero)
            logistic = (
                chain.sign(linear) != Signs.NEGATIVE and chain.sign(crowding) == Signs.POSITIVE
            )
            rates[name] = sp.S.One if logistic or name in chain.solutions.bounded else -linear
            if logistic:
                supply += (linear + 1) ** 2 / (4 * crowding)
            elif name in chain.solutions.bounded:
                supply += (linear + 1) * x if chain.sign(linear) != Signs.NEGATIVE else 0
                rates[name] = -linear if chain.sign(linear) == Signs.NEGATIVE else sp.S.One
        supply += _ceiling(chain, sp.Add(*(c * shape for shape, c in terms.items())))
        donors: dict[str, sp.Expr] = {}
        for shape, coefficient in arrivals.items():
            if (donor := _donor(chain, shape)) and not isinstance(
                flows.steady(shape).as_independent(Reading)[1], Reading
            ):
                donors[donor[0]] = donors.get(donor[0], 0) + coefficient / donor[1]
        departures = sum(c * flows.steady(shape) for shape, c in arrivals.items())
        yield {
            "weights": weights,
            "rates": rates,
            "supply": flows.in_states(supply),
            "arrivals": [flows.in_states(c * shape) for shape, c in arrivals.items()],
            "donors": donors,
            "ceiling": flows.in_states(
                _ceiling(chain, flows.combined(donors) + departures) if arrivals else 0
            ),
        }


def growth_arguments(chain: Chain) -> Iterator[dict[str, Any]]:
    """Sums of all the nonnegative states, or of none, whose growth may be at most linear."""
    flows, signed = Flows(chain.model), signed_states(chain.model)
    yield {"weights": {}, "arrivals": [], "ceiling": sp.S.Zero}
    for weights in _weightings(
        chain, tuple(name for name in chain.model.state_names if name in signed)
    ):
        rate, arrivals = _balance(chain, weights)
        listed = [flows.in_states(c * shape) for shape, c in arrivals.items()]
        yield {
            "weights": weights,
            "arrivals": listed,
            "ceiling": flows.in_states(_ceiling(chain, rate)),
        }


def establish_inflows(chain: Chain) -> None:
    """Keep away from zero each state that has a constant inflow, or one from states that are."""
    flows, tried = Flows(chain.model), set()
    while True:
        known = chain.solutions.persistent
        for name in (
            n
            for n in chain.model.state_names
            if n in signed_states(chain.model) - known - chain.solutions.stored
        ):
            terms = flows.terms(flows.rates[name]).items()
            fed = (
                c * s
                for s, c in terms
                if flows.states_in(sp.numer(s)) <= known and chain.sign(c) == Signs.POSITIVE
            )
            source = flows.in_states(sp.Add(*fed))
            if source != 0 and (name, source) not in tried:
                tried.add((name, source))
                chain.attempt("inflow", state=name, source=source, loss=loss_rate(chain, name))
        if chain.solutions.persistent == known:
            return


def establish_limit_sets(chain: Chain) -> bool:
    """As much of positivity, boundedness and persistence as comes cheaply, and then limit sets."""
    establish_positivity(chain)
    if chain.solutions.regular:
        return True
    if not establish_bounds(chain):
        free = (name for name in chain.model.state_names if name not in chain.solutions.bounded)
        chain.obstacle = f"solutions were not shown to be bounded in {', '.join(free)}"
        return False
    establish_inflows(chain)
    return chain.attempt("limit_sets")
