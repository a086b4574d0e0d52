"""The state that an infection invades."""

from collections.abc import Mapping
from dataclasses import replace

import sympy as sp

from epistab.errors import ComputationError, InputError
from epistab.model.model import Model
from epistab.model.printing import spell
from epistab.model.symbols import t
from epistab.model.system import Reading
from epistab.symbolic.formulas import Formula, solve, symbolic_levels
from epistab.symbolic.generation import susceptible
from epistab.symbolic.kinks import settled
from epistab.symbolic.names import fresh_symbols, names_in
from epistab.symbolic.problem import Problem, equilibrium_problem
from epistab.symbolic.terms import collect_terms


def infected_indices(model: Model) -> tuple[int, ...]:
    """Where the infected states stand among the equations."""
    if not model.infected:
        fix = 'list them, as in infected = ["E", "I"]'
        raise InputError("R0 needs the infected states", fix, "infected")
    return tuple(sorted(map(model.states.index, model.infected)))


def closure(model: Model) -> dict[sp.Symbol, sp.Expr]:
    """The parameters to set to zero so that no infection is imported, if any is."""
    present = model.system.readings()
    free = {present[k]: sp.S.Zero for k in infected_indices(model)}
    closing: dict[sp.Symbol, sp.Expr] = {}
    for k in infected_indices(model):
        inflow = settled(model.system.steady_rates[k].xreplace(free | closing), model)
        if inflow == 0 or inflow.has(sp.nan, sp.zoo):
            continue
        optional = (p for p in model.parameters if sp.S.Zero in model.ranges[p.name])
        switches = (p for p in optional if inflow.xreplace({p: sp.S.Zero}) == 0)
        switch = next((p for p in switches if _only_imports(p, model)), None)
        if switch is None:
            raise _no_disease_free_state(present[k], inflow)
        closing[switch] = sp.S.Zero
    return closing


def check_imports(model: Model, state: Mapping[sp.Symbol, sp.Expr]) -> None:
    """Refuse an inflow, such as relapse, whose source is empty at this disease-free state.

    It imports nothing: its source is an infected state that the model does not list.
    """
    present, infected = model.system.readings(), infected_indices(model)
    free = {present[k]: sp.S.Zero for k in infected}
    empty = {x: sp.S.Zero for x in present if state[x] == 0}
    for k in infected if closure(model) else ():
        inflow = settled(model.system.steady_rates[k].xreplace(free), model)
        for shape, coefficient in collect_terms(inflow, present).items():
            if shape.xreplace(empty) == 0:
                raise _no_disease_free_state(present[k], coefficient * shape)


def _only_imports(parameter: sp.Symbol, model: Model) -> bool:
    """Whether setting it to zero removes no transmission, and no inflow of the uninfected."""
    present, infected = model.system.readings(), infected_indices(model)
    free = {present[k]: sp.S.Zero for k in infected}
    for k, rate in enumerate(model.system.steady_rates):
        for shape, coefficient in collect_terms(rate, present).items():
            if coefficient.xreplace({parameter: sp.S.Zero}) == 0:
                importing = k in infected or coefficient.could_extract_minus_sign()
                if not importing or shape.xreplace(free) == 0:
                    return False
    return True


def _no_disease_free_state(x: Reading, inflow: sp.Expr) -> InputError:
    return InputError(
        f"there is no disease-free state: {x.state.name} gains {spell(inflow)}",
        "list every infected state, or let a parameter of that inflow alone range down to 0",
        "infected",
    )


def disease_free_state(model: Model) -> Formula:
    """The disease-free equilibrium in which the most states are present.

    Of a continuum, as in a closed epidemic, it is the one in which nobody has yet been removed.
    """
    infected, present = infected_indices(model), model.system.readings()
    problem = equilibrium_problem(model, symbolic_levels(model))
    branches = _on_face(problem, set(infected), model)
    if any(branch.continuum for branch in branches):
        absent = set(range(len(present))) - susceptible(model.system, infected)
        branches = [_started(b, model) for b in _on_face(problem, absent, model) or branches]
    if not branches:
        raise InputError(
            "there is no disease-free state at which the equations are defined",
            "check the infected states, and that the others can rest without them",
            "infected",
        )
    supports = [{name for name, x in b.coordinates.items() if x != 0} for b in branches]
    fullest = [
        b for b, s in zip(branches, supports, strict=True) if not any(s < r for r in supports)
    ]
    if len(fullest) > 1:
        listed = "; ".join(", ".join(map(spell, b.coordinates.values())) for b in fullest[:3])
        raise InputError(
            f"there are several disease-free states ({listed})",
            "define R0 yourself under [define], or give ranges that leave one of them",
            "infected",
        )
    check_imports(model, dict(zip(present, fullest[0].coordinates.values(), strict=True)))
    return fullest[0]


def _on_face(problem: Problem, absent: set[int], model: Model) -> list[Formula]:
    zeros: Mapping = {problem.unknowns[k]: sp.S.Zero for k in absent} | closure(model)

    def there(formula: sp.Expr) -> sp.Expr:
        return settled(formula.xreplace(zeros), model)

    others = [k for k in range(len(problem.unknowns)) if k not in absent]
    face = replace(
        problem,
        unknowns=tuple(problem.unknowns[k] for k in others),
        ranges=tuple(problem.ranges[k] for k in others),
        equations=tuple(map(there, problem.equations)),
        guards=tuple(guard.map(there) for guard in problem.guards),
    )
    found = solve(face, (), names_in(model))
    if not found.complete:
        raise ComputationError(f"the disease-free state has no formula: {found.reason}")
    empty = dict.fromkeys(model.state_names, sp.S.Zero)
    return [replace(branch, coordinates=empty | dict(branch.coordinates)) for branch in found]


def _started(branch: Formula, model: Model) -> Formula:
    """The branch with each coordinate that nothing fixes at its start, or at a new symbol."""
    if branch.equations:
        return branch
    past = {state: formula.subs(t, 0) for state, formula in model.history.items()}
    starts, taken = {}, names_in(model)
    for x in (x for x in branch.unknowns if isinstance(x, Reading)):
        starts[x] = past.get(x.state, next(fresh_symbols(f"{x.state.name}0", taken, positive=True)))
    return branch.at(starts)
