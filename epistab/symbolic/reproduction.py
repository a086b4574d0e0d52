"""The basic reproduction number by the next-generation matrix, and its sensitivity indices.

The method is that of van den Driessche and Watmough (2002), with each delayed term read along a
constant solution, so that its survival factor stays.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp

from epistab.algebra.intervals import Undefined, enclose, enclose_each, precision
from epistab.errors import ComputationError, InputError
from epistab.model.model import Model, Values
from epistab.model.statements import Comparison
from epistab.model.symbols import by_name, t
from epistab.symbolic.disease_free import (
    check_imports,
    closure,
    disease_free_state,
    infected_indices,
)
from epistab.symbolic.equilibria import select, specialised
from epistab.symbolic.formulas import Formula
from epistab.symbolic.generation import Split, splits
from epistab.symbolic.kinks import settled
from epistab.symbolic.masses import with_masses
from epistab.symbolic.perron import generation_matrix, numerical_radius, spectral_radius
from epistab.symbolic.polynomials import Unsettled
from epistab.symbolic.ring import factored
from epistab.symbolic.samples import SAMPLES, samples

_NO_SPLIT = (
    "the infected states' equations do not split into new infections F >= 0 and transitions V "
    "that every infection leaves in the end, so the next-generation matrix gives no threshold"
)


@dataclass(frozen=True)
class NextGeneration:
    """`number` is the spectral radius of `matrix` = F V^-1, over the `infected` states kept.

    `closed` names the parameters that were set to zero so that no infection is imported.
    """

    infected: tuple[str, ...]
    disease_free: Mapping[str, sp.Expr]
    F: sp.ImmutableMatrix
    V: sp.ImmutableMatrix
    matrix: sp.ImmutableMatrix
    number: sp.Expr
    closed: tuple[sp.Symbol, ...] = ()


@dataclass(frozen=True)
class Sensitivity:
    """(p / R0) dR0/dp. The formula is None without a closed form, the value without values."""

    formula: sp.Expr | None
    value: float | None


@dataclass(frozen=True)
class _Structure:
    """A model that is equal to its copies with other values, as a key for the cache."""

    model: Model

    def __hash__(self) -> int:
        return hash(self.model.system)

    def __eq__(self, other: object) -> bool:
        parts = ("system", "infected", "parameters", "ranges", "history", "start", "definitions")
        return isinstance(other, _Structure) and all(
            getattr(self.model, part) == getattr(other.model, part) for part in parts
        )


def reproduction_number(model: Model) -> sp.Expr:
    """R0 in the model's own symbols. Raises `ComputationError` where it has no closed form."""
    return next_generation(model).number


def next_generation(model: Model) -> NextGeneration:
    """R0 with the matrices that give it."""
    found = _derived(_Structure(model))
    if isinstance(found, str):
        raise ComputationError(found)
    return found


def is_threshold(found: NextGeneration, model: Model) -> bool:
    """Whether the formula is R0 at the model's values: the disease-free state is nonnegative, and
    the split meets the hypotheses of the threshold theorem, in floating point."""
    state = (x for x in found.disease_free.values() if x.free_symbols <= model.values.keys())
    if any(_value(x, model) < 0 for x in state):
        return False
    return numerical_radius(*(_array(m, model) for m in (found.F, found.V))) is not None


def reproduction_value(model: Model, values: Values = None) -> float:
    """R0 at the model's values, also where it has no closed form."""
    model = model.with_values(values)
    model.numbers()
    with suppress(ComputationError, Undefined):
        found = next_generation(model)
        if is_threshold(found, model):
            return _value(found.number, model)
    general, model = model, specialised(model.with_values(closure(model)))
    at, reason = _numerical_state(model), _NO_SPLIT
    check_imports(general, at)
    for split in _splits(_Structure(model)):
        try:
            radius = numerical_radius(*(_array(m.xreplace(at), model) for m in (split.F, split.V)))
        except Undefined as error:
            radius, reason = None, f"the next-generation matrix cannot be evaluated: {error}"
        if radius is not None:
            return radius
    raise ComputationError(f"at these values {reason}")


def sensitivity(model: Model, values: Values = None) -> dict[str, Sensitivity]:
    """The normalised sensitivity index of R0 to each parameter on which it depends.

    Of several strains it is that of the leading one at the values. Without a closed form the
    values are central differences, good to about six digits.
    """
    model = model.with_values(values)
    try:
        number = with_masses(reproduction_number(model), model, {})
    except ComputationError:
        return _differences(model)
    valued = number.free_symbols <= model.values.keys()
    if valued and isinstance(number, sp.Max):
        number = max(number.args, key=lambda strain: _value(strain, model))
    indices = {}
    for p in (p for p in model.parameters if p in number.free_symbols):
        formula, value = p * number.diff(p) / number, None
        with suppress(Unsettled):
            formula = factored(formula)
        with suppress(Undefined):
            value = _value(formula, model) if valued else None
        indices[p.name] = Sensitivity(formula, value)
    return indices


@lru_cache(maxsize=64)
def _derived(structure: _Structure) -> NextGeneration | str:
    """The derivation, or why there is none."""
    model = structure.model
    try:
        state = _disease_free(structure)
        for split in _splits(structure):
            if found := _checked(model, state, split):
                return found
    except ComputationError as error:
        return f"R0 has no closed form: {error}"
    return _NO_SPLIT


@lru_cache(maxsize=64)
def _disease_free(structure: _Structure) -> Formula:
    return disease_free_state(structure.model)


@lru_cache(maxsize=64)
def _splits(structure: _Structure) -> tuple[Split, ...]:
    return splits(structure.model, infected_indices(structure.model))


def _checked(model: Model, state: Formula, split: Split) -> NextGeneration | None:
    """The derivation, unless the split fails the hypotheses of the threshold theorem on samples."""
    closed = closure(model)
    at = dict(zip(model.system.readings(), state.coordinates.values(), strict=True)) | closed
    F, V = (settled(matrix.xreplace(at), model) for matrix in (split.F, split.V))
    if F.has(sp.nan, sp.zoo) or V.has(sp.nan, sp.zoo):
        raise ComputationError("the equations have no slope at the disease-free state")
    radii = []
    for sample in samples(model, sp.Tuple(F, V, *state.coordinates.values())):
        with suppress(TypeError):
            if all(float(x.xreplace(sample)) >= 0 for x in state.coordinates.values()):
                radius = numerical_radius(*(_floats(m.xreplace(sample)) for m in (F, V)))
                if radius is None:
                    return None
                radii.append((sample, radius))
        if len(radii) == SAMPLES:
            break
    if not radii:
        raise ComputationError("no parameters were found at which the disease-free state exists")
    F, V = F.applyfunc(factored), V.applyfunc(factored)
    matrix, routes = generation_matrix(F, V)
    number = spectral_radius(matrix, routes, radii[0][0])
    if number.has(*state.unknowns):
        raise ComputationError("the disease-free state has none")
    if not all(np.isclose(float(number.xreplace(at)), r, 1e-6, 1e-12) for at, r in radii):
        raise ComputationError("no one formula is the spectral radius for all parameters")
    names = tuple(model.state_names[k] for k in split.kept)
    return NextGeneration(names, state.coordinates, F, V, matrix, number, tuple(closed))


def _numerical_state(model: Model) -> dict[sp.Symbol, sp.Expr]:
    """The fullest disease-free equilibrium at the values."""
    with suppress(ComputationError, Undefined):
        state = _disease_free(_Structure(model))
        if not state.unknowns and all(_value(x, model) >= 0 for x in state.coordinates.values()):
            return dict(zip(model.system.readings(), state.coordinates.values(), strict=True))
    absent = (Comparison(state(t), "=", sp.S.Zero) for state in model.infected)
    points = [list(point.state.values()) for point in select(model.equilibrium(*absent))]
    sizes = [sum(x != 0 for x in point) for point in points]
    if sizes.count(max(sizes, default=0)) != 1:
        cause = f"there are {len(points)} isolated disease-free states at these values"
        raise InputError(cause, "change the values, or define R0 yourself under [define]")
    fullest = map(sp.Rational, points[sizes.index(max(sizes))])
    return dict(zip(model.system.readings(), fullest, strict=True))


def _differences(model: Model) -> dict[str, Sensitivity]:
    centre, step, indices = reproduction_value(model), sp.Rational(1, 10**5), {}
    for p in model.equation_parameters:
        scales = [s for s in (1 - step, 1, 1 + step) if s * model.values[p] in model.ranges[p.name]]
        low, high = (
            reproduction_value(model, {p: s * model.values[p]}) for s in scales[:: len(scales) - 1]
        )
        if low != high:
            indices[p.name] = Sensitivity(
                None, (high - low) / centre / float(scales[-1] - scales[0])
            )
    return indices


def _value(formula: sp.Expr, model: Model) -> float:
    return float(_array(sp.ImmutableMatrix([formula]), model)[0, 0])


def _array(matrix: sp.ImmutableMatrix, model: Model) -> np.ndarray:
    matrix = with_masses(matrix, model)
    for symbol in by_name(matrix.free_symbols - model.values.keys()):
        fix = "give it one, or give the states a [history] if it is the size of a population"
        raise InputError(f"R0 depends on {symbol}, which has no value", fix)
    # An enclosure of a step at its edge holds both sides, so steps are evaluated exactly.
    matrix = matrix.xreplace({h: h.xreplace(model.values) for h in matrix.atoms(sp.Heaviside)})
    with precision(100):
        entries = enclose_each(matrix, {p: enclose(model.values[p]) for p in matrix.free_symbols})
        return np.array([float(entry.mid) for entry in entries]).reshape(matrix.shape)


def _floats(matrix: sp.ImmutableMatrix) -> np.ndarray:
    return np.array([float(entry) for entry in matrix]).reshape(matrix.shape)
