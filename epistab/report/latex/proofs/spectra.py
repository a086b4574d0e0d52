"""Characteristic functions: their factors, the Routh-Hurwitz conditions and the imaginary axis."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

import sympy as sp

from epistab.algebra.cell import FORMAL
from epistab.algebra.linear import determinant, hurwitz_determinant, submatrix
from epistab.algebra.rational import Rational, total
from epistab.algebra.signs import Signs
from epistab.errors import ComputationError
from epistab.model.kernels import Weight
from epistab.proof.checker.local import EIGENVALUE, FREQUENCY, Spectrum, squared_modulus
from epistab.proof.checker.work import Work
from epistab.report.latex import statements
from epistab.report.latex.abbreviations import size
from epistab.report.latex.layout import bracketed, display, inline, matrices
from epistab.report.latex.proofs.walk import BREAK, Step, argue, substitutions, text_for
from epistab.report.latex.sections.linear import named_polynomial, transform
from epistab.report.latex.writer import GIVING_UP
from epistab.symbolic.characteristic import characteristic_factors, forced
from epistab.symbolic.linearisation import Z, characteristic_matrix
from epistab.symbolic.terms import collect_terms

_LEFT = "in the open left half-plane"
_SQUARE = Rational.variable(FORMAL[-1])


def _spectra(step: Step) -> list[Step]:
    return [side for side in step.sides if isinstance(side.goal, Spectrum)]


def _leaves(step: Step) -> list[Step]:
    """The factors that are not factored further."""
    if step.lemma not in ("factorisation", "unstable_factor"):
        return [step]
    return [leaf for side in _spectra(step) for leaf in _leaves(side)]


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


def _equal(step: Step, name: str, value: Rational, relation: str) -> str:
    """name = value, and its sign. A long value is left out."""
    with suppress(ComputationError):
        if size(short := step.form(value)) < 80 and step.w.print(short) != name:
            return f"{name} = {step.w.print(short)} {relation} 0"
    return f"{name} {relation} 0"


@text_for("linearisation")
def linearisation(step: Step) -> str:
    """The factors in turn, and the conclusion."""
    name = statements.name(step.w, step.goal.equilibrium)
    (side,) = _spectra(step) or [None]
    if side is None:
        return f"No equilibrium {name} meets the hypotheses."
    if side.goal.stable:
        end = f"So all roots lie {_LEFT}, and {name} is asymptotically stable ({step.cited})."
    else:
        end = f"So {name} is unstable ({step.cited})."
    return f"Consider the characteristic function at {name}. {argue(side)} {end}"


@text_for("factorisation", "unstable_factor")
def factorisation(step: Step) -> str:
    """Linear factors share a sentence."""
    leaves = _leaves(step)
    linear = [leaf for leaf in leaves if _linear(leaf)]
    texts = list(dict.fromkeys(map(_linear, linear)))
    parts = [argue(leaf) for leaf in leaves if leaf not in linear]
    if texts:
        verb = "factors {} have negative roots" if texts[1:] else "factor {} has a negative root"
        pointers = " ".join(filter(None, (leaf.pointer() for leaf in linear)))
        parts.insert(0, f"Its {verb.format(statements.formulas(texts))}. {pointers}")
    return " ".join(parts)


def _linear(step: Step) -> str:
    """A stable factor of the first degree."""
    if step.lemma == "hurwitz" and len(plain := step.goal.parts(Work(step.context))[0]) == 2:
        with suppress(ComputationError):
            return step.w.print(_polynomial(step, plain, step.w.variable))
    return ""


def _named(step: Step) -> tuple[str, list[Rational], list[str]]:
    """A polynomial with names for its coefficients."""
    w, plain = step.w, step.goal.parts(Work(step.context))[0]
    names = [w.letter("h", "e", r"\varrho", index=k) for k in range(len(plain) - 1)]
    whole = sp.Add(*(c * w.variable**k for k, c in enumerate([*names, 1])))
    return inline(w.print(whole)), plain, list(map(w.print, names))


def _minor(names: list[str], order: int) -> str:
    """The Hurwitz determinant, written out for the lowest order."""
    if order == 2:
        return f"{names[-1]} {names[-2]} - {names[-3]}"
    return rf"\operatorname{{Hur}}_{{{order}}}"


@text_for("hurwitz")
def hurwitz(step: Step) -> str:
    """The Liénard-Chipart form of the Routh-Hurwitz conditions."""
    if linear := _linear(step):
        return f"The root of {inline(linear)} is negative. {step.pointer()}"
    whole, plain, names = _named(step)
    step, named = step.naming(plain)
    signs = [_equal(step, n, c, ">") for n, c in reversed(list(zip(names, plain, strict=False)))]
    orders = range(len(plain) - 2, 1, -2)
    minors = [_equal(step, _minor(names, k), hurwitz_determinant(plain, k), ">") for k in orders]
    further = (
        f", and its Hurwitz determinant{'s' * (len(minors) > 1)} {statements.formulas(minors)}"
    )
    return (
        f"{named}The factor {whole} has the coefficients {statements.formulas(signs)}"
        f"{further * bool(minors)}, so its roots lie {_LEFT} by the Routh--Hurwitz criterion "
        f"({step.cited}). {step.pointer('these signs')}"
    )


@text_for("not_hurwitz")
def not_hurwitz(step: Step, test: int) -> str:
    """The condition that fails."""
    whole, plain, names = _named(step)
    name = names[test] if test >= 0 else _minor(names, -test)
    value = plain[test] if test >= 0 else hurwitz_determinant(plain, -test)
    return (
        f"The factor {whole} fails the Routh--Hurwitz test, since "
        f"{inline(_equal(step, name, value, '<'))}, and so has a root with positive real part "
        f"({step.cited}). {step.pointer('the sign')}"
    )


def _at_zero(step: Step, plain: list[Rational], parts: list[list[Rational]], sign: str) -> str:
    value = plain[0] + total(part[0] for part in parts)
    return inline(_equal(step, f"{_letters(step)[1]}(0)", value, sign))


@text_for("positive_root")
def positive_root(step: Step) -> str:
    """The intermediate value theorem."""
    (factor, plain, parts), (z, F, _, _) = _factor(step), _letters(step)
    return (
        f"It has the factor {factor}. Since {_at_zero(step, plain, parts, '<')} and "
        rf"${F}({z}) \to \infty$ as ${z} \to \infty$ along the real axis, ${F}$ has a positive root "
        f"({step.cited}). {step.pointer('the sign')}"
    )


def _stable_part(step: Step, name: str) -> str:
    """Why the polynomial that a lemma starts from is stable."""
    (side,) = _spectra(step)
    following = substitutions(side)[1] or side
    leaves = _leaves(following)
    if leaves and all(texts := list(map(_linear, leaves))):
        if len(texts) == 1:
            return f"The root of {name} is negative."
        return f"The roots of {name} are negative, as its factors are {statements.formulas(texts)}."
    if len(leaves) == 1 and leaves[0].lemma == "hurwitz":
        if len(leaves[0].goal.parts(Work(leaves[0].context))[0]) == 3:
            return (
                f"The roots of {name} lie {_LEFT}, since they are those of a quadratic with positive "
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
        f"{BREAK}{named}Now take the factor {_factor(step)[0]}. "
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
        f"{BREAK}Now take the factor {factor}. {_stable_part(step, f'${P} + {Q}$')} With ${T}$ the "
        f"bound on the mean delay, {inline(margin)} for all ${omega} > 0$. {step.pointer()} So no "
        f"root crosses the imaginary axis as the delay shrinks to zero, and the roots of ${F}$ lie "
        f"{_LEFT} ({step.cited})."
    )


@text_for("hayes")
def hayes(step: Step) -> str:
    """A scalar factor with a short delay."""
    (factor, _, _), (_, F, P, Q) = _factor(step), _letters(step)
    return (
        rf"{BREAK}Now take the factor {factor}. Here ${P}(0) \ge 0$ and ${Q} > 0$, and ${Q}$ times "
        rf"the mean delay is less than $\pi/2$. {step.pointer()} So the roots of ${F}$ lie {_LEFT} "
        f"({step.cited})."
    )


@text_for("metzler")
def metzler(step: Step) -> str:
    """A cooperative block is as stable as it is without delay."""
    cell, name = step.context.cell, step.w.notation.letter("M", "L", r"\Gamma")
    steady = [[step.goal.at_zero(cell.current(x)) for x in row] for row in step.goal.matrix]
    minors = [determinant(submatrix(steady, range(k + 1))) for k in range(len(steady))]
    signs = [_equal(step, rf"\det{{}}{name}_{{{k}}}", x, ">") for k, x in enumerate(minors, 1)]
    block = matrices({name: [list(map(step.tex, row)) for row in steady]})
    return (
        f"{BREAK}Take a diagonal block in which all couplings, present or delayed, are nonnegative. At "
        f"${step.w.print(step.w.variable)} = 0$ the block is {block}, and its leading minors are "
        f"{statements.formulas(signs)}. {step.pointer('these signs')} So its roots lie {_LEFT}, "
        f"whatever the delays ({step.cited})."
    )


@text_for("determinant_identity")
def determinant_identity(step: Step, factor: sp.Expr) -> str:
    """A printed characteristic function."""
    times = "" if factor == 1 else f", multiplied by {inline(step.tex(factor))},"
    used = step.sides or step.context.cell.solved
    return (
        f"Expand the determinant of the characteristic matrix. The result{times} agrees with the "
        f"stated formula{', by the equilibrium equations,' * bool(used)} for all positive "
        f"${step.w.print(step.w.variable)}$, hence everywhere ({step.cited}). {step.pointer()}"
    )
