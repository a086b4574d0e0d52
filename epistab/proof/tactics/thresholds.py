"""Either side of a threshold: the infection dies out, or it persists."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import sympy as sp

from epistab.algebra.linear import determinant, irreducible_blocks, submatrix
from epistab.algebra.rational import Rational
from epistab.algebra.signs import Signs
from epistab.errors import ComputationError, InputError
from epistab.model.symbols import t
from epistab.model.system import Reading
from epistab.proof.checker.regions import starting_positive
from epistab.proof.tactics.approach import Approach, Point
from epistab.proof.tactics.chain import Chain
from epistab.proof.tactics.dictionary import window
from epistab.proof.tactics.flows import Flows
from epistab.proof.tactics.growth import establish_inflows
from epistab.symbolic.linearisation import linearise
from epistab.symbolic.reproduction import next_generation


def establish_ceilings(chain: Chain, smallest: int = 1) -> None:
    """A population ends up below its recruitment over its lowest death rate, and at that level if
    all its members die alike."""
    flows = Flows(chain.model)
    for group in (group for group in flows.populations() if len(group) >= smallest):
        terms = flows.terms(flows.combined(dict.fromkeys(group, sp.S.One)))
        deaths = [sp.expand(-terms.get(flows.present(name), sp.S.Zero)) for name in group]
        if 1 in terms and all(chain.sign(death) == Signs.POSITIVE for death in deaths):
            lowest = [
                d for d in deaths if all(chain.sign(e - d) in Signs.NONNEGATIVE for e in deaths)
            ]
            gap = sp.Add(*(chain.model.state(name)(t) for name in group)) - terms[1] / sp.Min(
                *(lowest or deaths)
            )
            exact = len(set(deaths)) == 1 and len(terms) == len(group) + 1
            chain.attempt(
                "maximum_principle",
                functions=[gap, -gap] if exact else [gap],
                consequences=[],
                relation="<=",
            )


def establish_drains(chain: Chain) -> None:
    """If a population only loses members, it is bounded and its losses tend to zero."""
    flows = Flows(chain.model)
    for group in (flows.core(group) for group in flows.populations()):
        terms = flows.terms(flows.combined(dict.fromkeys(group, sp.S.One)))
        if terms and all(chain.sign(c) in Signs.NONPOSITIVE for c in terms.values()):
            chain.attempt(
                "lyapunov",
                functional=sp.Add(*(chain.model.state(name)(t) for name in group)),
                volterra=[],
                others=[flows.in_states(-c * shape) for shape, c in terms.items()],
                floors=dict.fromkeys(group, ("linear", sp.S.One, sp.S.Zero)),
                offset=sp.S.Zero,
            )


def approach_boundary(approach: Approach) -> bool:
    """Bound the states that are present at the point, and let the absent ones die out.

    The bounds on whole populations come last, since they weigh on every later step.
    """
    for bound in (None, _bound_susceptibles, _bound_populations):
        if bound and not bound(approach):
            continue
        while not approach.sweep():
            if not (bound and _extinguish(approach)):
                break
        else:
            return True
    return False


def _bound_susceptibles(approach: Approach) -> bool:
    """By their values at the point: one by one, or together if they exchange members."""
    present = [name for name in approach.flows.core(approach.left) if approach.point[name] != 0]
    free = [name for name in present if not approach.squeeze(approach.gap(name))]
    if len(free) > 1 and (scales := approach.scales(free)):
        return approach.squeeze(
            *(approach.gap(name) / scale for name, scale in zip(free, scales, strict=True))
        )
    return not free


def _bound_populations(approach: Approach) -> bool:
    establish_ceilings(approach.chain, smallest=2)
    _bound_susceptibles(approach)
    return True


def _extinguish(approach: Approach) -> bool:
    """Settle a block of absent states by a linear functional.

    With w a row of adj(−J), the linear part of V′ is −det(−J) times one state.
    """
    names = approach.flows.core(name for name in approach.left if approach.point[name] == 0)
    work, jacobian = approach.jacobian(names)
    for block in irreducible_blocks(jacobian):
        matrix = [[-entry for entry in row] for row in submatrix(jacobian, block)]
        members, margin = [names[k] for k in block], work.context.formula(determinant(matrix))
        states = [approach.model.state(name)(t) for name in members]
        rows = {name: _cofactors(matrix, k) for k, name in enumerate(members)}
        # A row whose signs are evident belongs to a state that every route of infection passes.
        for name in sorted(
            rows, key=lambda n: sum(work.cell.sign(w) != Signs.POSITIVE for w in rows[n])
        )[:2]:
            weights = dict(zip(members, map(work.context.formula, rows[name]), strict=True))
            parts = {
                member: w * _with_transit(approach, member, members)
                for member, w in weights.items()
            }
            others = [margin * states[members.index(name)]]
            for row, member in zip(matrix, members, strict=True):
                linear = -sp.Add(
                    *(work.context.formula(entry) * x for entry, x in zip(row, states, strict=True))
                )
                others.append(approach.rate(-parts[member]) + weights[member] * linear)
            functional = sp.Add(*parts.values())
            involved = [state.name for state in approach.model.states if functional.has(state)]
            if approach.invariance(
                functional,
                involved,
                volterra=[],
                others=[x for x in others if approach.chain.sign(x) != Signs.ZERO],
            ):
                return True
    return False


def _cofactors(matrix: list[list[Rational]], column: int) -> list[Rational]:
    narrow = [row[:column] + row[column + 1 :] for row in matrix]
    return [
        (-1) ** (i + column) * determinant(narrow[:i] + narrow[i + 1 :]) for i in range(len(matrix))
    ]


def _with_transit(approach: Approach, name: str, block: list[str]) -> sp.Expr:
    """A state and what is on its way to it: as it is if it left at one time, or else linearised."""
    model, flows = approach.model, approach.flows
    stock, memories = (
        model.state(name)(t),
        {memory.symbol: memory for memory in model.system.memories},
    )
    late = {s: c for s, c in flows.terms(flows.rates[name]).items() if flows.steady(s) != s}
    if all(flows.is_delayed(shape) for shape in late):
        for shape, coefficient in late.items():
            memory = memories.get(shape)
            delay = memory.weight if memory else next(iter(shape.atoms(Reading))).lag
            stock += coefficient * window(
                flows.steady(memory.integrand if memory else shape), delay
            )
        return stock
    linear, index = linearise(model.system), model.state_names.index
    for delay, jacobian in (*linear.delayed, *linear.distributed):
        for source in block:
            gain = jacobian[index(name), index(source)].xreplace(approach.at_rest())
            stock += gain * window(flows.present(source), delay) if gain != 0 else 0
    return stock


def establish_persistence(chain: Chain) -> None:
    """Keep the infection away from zero if the disease-free state repels, and then the rest."""
    for block, point in _faces(chain):
        if block[0] not in chain.solutions.persistent:
            repels = partial(
                chain.attempt,
                "repeller",
                Approach(chain, point).on_a_subset,
                block=block,
                point=list(point.values()),
            )
            if any(repels(order=order) for order in range(len(block), 0, -1)):
                establish_inflows(chain)


def _faces(chain: Chain) -> Iterator[tuple[list[str], Point]]:
    """The infected states with the disease-free point; with none named, all with the origin."""
    model = chain.model
    free = [x.name for x in model.infected or model.states if x.name in starting_positive(model)]
    point = dict.fromkeys(model.state_names, sp.S.Zero)
    with suppress(ComputationError, InputError):
        point |= next_generation(model).disease_free if model.infected else {}
        if free:
            yield Flows(model).core(free)[::-1], point
