"""Factors with delays: the arguments on the real and on the imaginary axis."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

import sympy as sp

from epistab.algebra.cell import FORMAL
from epistab.algebra.rational import Rational, total
from epistab.algebra.signs import Signs
from epistab.errors import ComputationError
from epistab.model.kernels import Weight
from epistab.proof.checker.local import EIGENVALUE, FREQUENCY, squared_modulus
from epistab.proof.checker.work import Work
from epistab.report.latex import statements
from epistab.report.latex.abbreviations import size
from epistab.report.latex.layout import bracketed, display, inline
from epistab.report.latex.proofs.spectra import (
    LEFT,
    leaves_of,
    linear_factor,
    monic,
    spectra_of,
    with_sign,
)
from epistab.report.latex.proofs.walk import BREAK, Step, argue, substitutions, text_for
from epistab.report.latex.sections.characteristic import named_polynomial, transform
from epistab.report.latex.writer import GIVING_UP
from epistab.symbolic.characteristic import characteristic_factors, forced
from epistab.symbolic.linearisation import Z, characteristic_matrix
from epistab.symbolic.terms import collect_terms

_SQUARE = Rational.variable(FORMAL[-1])


def _letters(step: Step) -> tuple[str, str, str, str]:
    """For the variable, a factor, its undelayed part and its delayed part."""
    letter = step.w.notation.letter
    z = step.w.print(step.w.variable)
    return (
        z,
        letter("F", "G", r"\Xi"),
        letter("P", "U", r"\Pi", bare=True),
        letter("Q", "Z", r"\Upsilon"),
    )


def _polynomial(step: Step, coefficients: list[Rational], x: sp.Expr) -> sp.Expr:
    return sp.Add(*(_coefficient(step, c) * x**k for k, c in enumerate(coefficients)))


def _coefficient(step: Step, value: Rational) -> sp.Expr:
    """As the determinant gives it, if the proof's change of variables has made it longer."""
    options = []
    with suppress(ComputationError):
        options.append(step.form(value))
    for formula in () if options and size(options[0]) < 6 else _determined(step):
        with suppress(ComputationError, ZeroDivisionError):
            if step.w.shortener(step.context).equals(value, formula):
                options.append(step.w.shortest(formula).xreplace(step.names))
    return min(options, key=size) if options else step.form(value)


def _determined(step: Step) -> Iterator[sp.Expr]:
    """The coefficients of the characteristic function's factors."""
    system = step.context.model.system
    for equilibrium in step.context.equilibria.values():
        with suppress(*GIVING_UP):
            at = dict(zip(system.readings(), equilibrium.coordinates, strict=True))
            keys = [Z, *dict(characteristic_matrix(system).transforms)]
            for factor, _ in characteristic_factors(system, forced(equilibrium)):
                terms = collect_terms(factor, keys).values()
                yield from (step.w.plain(c.xreplace(at)) for c in terms)


def _transforms(step: Step, powers: tuple[int, ...]) -> sp.Expr:
    delays = zip(step.goal.transforms.values(), powers, strict=True)
    return sp.Mul(*(_normalised(step, delay) ** power for delay, power in delays))


def _normalised(step: Step, delay: sp.Expr | Weight) -> sp.Expr:
    """The checker's transforms are 1 at 0."""
    whole = transform(step.w, delay, step.context.model)
    return whole / step.w.plain(delay.mass) if isinstance(delay, Weight) else whole


def _factor(step: Step) -> tuple[str, list[Rational], list[list[Rational]]]:
    """Its formula, with P and each Q by rising power."""
    w, (z, F, P, Q) = step.w, _letters(step)
    plain, delayed = step.goal.parts(Work(step.context))
    keys = sorted(delayed)
    parts = [delayed[key].coefficients(EIGENVALUE) for key in keys]
    names = [f"{Q}_{{{k}}}" if keys[1:] else Q for k in range(1, len(keys) + 1)]
    terms = (
        f"{q}({z}) {w.print(_transforms(step, key))}" for q, key in zip(names, keys, strict=True)
    )
    whole = inline(f"{F}({z}) = {' + '.join([f'{P}({z})', *terms])}")
    try:
        lines = [
            f"{name}({z}) = {w.print(_polynomial(step, part, w.variable))}"
            for name, part in zip([P, *names], [plain, *parts], strict=True)
        ]
    except ComputationError:
        return f"{whole}, with ${P}$ of degree {len(plain) - 1} and too long to print", plain, parts
    return f"{whole}, where {statements.formulas(lines)}", plain, parts


def _at_zero(step: Step, plain: list[Rational], parts: list[list[Rational]], sign: str) -> str:
    value = plain[0] + total(part[0] for part in parts)
    return inline(with_sign(step, f"{_letters(step)[1]}(0)", value, sign))


@text_for("positive_root")
def positive_root(step: Step) -> str:
    """The intermediate value theorem."""
    (factor, plain, parts), (z, F, _, _) = _factor(step), _letters(step)
    return (
        f"It has the factor {factor}. Since {_at_zero(step, plain, parts, '<')} and "
        rf"${F}({z}) \to \infty$ as ${z} \to \infty$ along the real axis, ${F}$ has a positive "
        f"root ({step.cited}). {step.pointer('the sign')}"
    )


def _stable_part(step: Step, name: str) -> str:
    """Why the polynomial that a lemma starts from is stable."""
    (side,) = spectra_of(step)
    following = substitutions(side)[1] or side
    leaves = leaves_of(following)
    if leaves and all(texts := list(map(linear_factor, leaves))):
        if len(texts) == 1:
            return f"The root of {name} is negative."
        return f"The roots of {name} are negative, as its factors are {statements.formulas(texts)}."
    if len(leaves) == 1 and leaves[0].lemma == "hurwitz" and len(monic(leaves[0])[1]) == 3:
        return (
            f"The roots of {name} lie {LEFT}, since they are those of a quadratic with positive "
            f"coefficients ({leaves[0].cited}). {leaves[0].pointer('the signs')}"
        )
    return f"Take {name} first. {argue(side)}"


def _on_axis(step: Step, left: str, margin: Rational) -> str:
    """A polynomial in the squared frequency that is positive."""
    w, omega = step.w, step.w.plain(FREQUENCY)
    coefficients = margin.coefficients(FORMAL[-1])
    with suppress(ComputationError):
        whole, where = named_polynomial(w, [*map(step.form, coefficients)], omega**2)
        return f"{display(f'{left} = {whole} > 0')}{where}."
    signs = (step.context.cell.sign(c) in Signs.NONNEGATIVE for c in coefficients)
    return (
        f"{display(left + ' > 0')}. The left side is a polynomial of degree "
        f"{len(coefficients) - 1} in ${w.print(omega**2)}$"
        + " with nonnegative coefficients" * all(signs)
        + f"; in the variables of the certificate its numerator has {len(margin.top)} terms."
    )


def _modulus(step: Step, name: str) -> str:
    return rf"|{name}(\mathrm{{i}} {step.w.print(step.w.plain(FREQUENCY))})|^{{2}}"


@text_for("rouche")
def rouche(step: Step, weights: list[Rational]) -> str:
    """No root can reach the imaginary axis."""
    (plain, delayed), (_, F, P, Q) = step.goal.parts(Work(step.context)), _letters(step)
    parts = [delayed[key].coefficients(EIGENVALUE) for key in sorted(delayed)]
    scales = [total(weights) / weight for weight in weights]
    moduli = [c * squared_modulus(part, _SQUARE) for c, part in zip(scales, parts, strict=True)]
    names = [f"{Q}_{{{k}}}" if parts[1:] else Q for k in range(1, len(parts) + 1)]
    factors = (step.form(scale) for scale in scales)
    terms = [
        f"{'' if c == 1 else bracketed(step.w.print(c)) if c.is_Add else step.w.print(c)} "
        + _modulus(step, name)
        for c, name in zip(factors, names, strict=True)
    ]
    left = " - ".join([_modulus(step, P), *(term.strip() for term in terms)])
    margin = squared_modulus(plain, _SQUARE) - total(moduli)
    omega = step.w.print(step.w.plain(FREQUENCY))
    step, named = step.naming([*chain(plain, *parts), *margin.coefficients(FORMAL[-1])])
    return (
        f"{BREAK}{named}Take the factor {_factor(step)[0]}. "
        f"{_stable_part(step, f'${P}$')} Moreover "
        f"{_at_zero(step, plain, parts, '>')}, and for all ${omega} > 0$ "
        f"{_on_axis(step, left, margin)} {step.pointer('these signs')} Hence no root of ${F}$ can "
        f"lie on the imaginary axis or to its right, whatever the delay ({step.cited})."
    )


@text_for("short_delay")
def short_delay(step: Step) -> str:
    """No root crosses the axis as the delay shrinks."""
    (factor, _, _), (_, F, P, Q) = _factor(step), _letters(step)
    omega, T = step.w.print(step.w.plain(FREQUENCY)), step.w.notation.letter("T", r"\Theta")
    margin = f"{_modulus(step, f'({P} + {Q})')} > {T}^{{2}} {omega}^{{2}} {_modulus(step, Q)}"
    return (
        f"{BREAK}Take the factor {factor}. {_stable_part(step, f'${P} + {Q}$')} With ${T}$ the "
        f"bound on the mean delay, {inline(margin)} for all ${omega} > 0$. {step.pointer()} So no "
        f"root crosses the imaginary axis as the delay shrinks to zero, and the roots of ${F}$ lie "
        f"{LEFT} ({step.cited})."
    )


@text_for("hayes")
def hayes(step: Step) -> str:
    """A scalar factor with a short delay."""
    (factor, _, _), (_, F, P, Q) = _factor(step), _letters(step)
    return (
        rf"{BREAK}Take the factor {factor}. Here ${P}(0) \ge 0$ and ${Q} > 0$, and ${Q}$ times "
        rf"the mean delay is less than $\pi/2$. {step.pointer()} So the roots of ${F}$ lie {LEFT} "
        f"({step.cited})."
    )
