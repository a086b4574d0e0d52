"""Characteristic functions: their factors, and the Routh-Hurwitz conditions."""

from contextlib import suppress

import sympy as sp

from epistab.algebra.linear import determinant, hurwitz_determinant, submatrix
from epistab.algebra.rational import Rational
from epistab.errors import ComputationError
from epistab.proof.checker.local import Spectrum
from epistab.proof.checker.work import Work
from epistab.report.latex import statements
from epistab.report.latex.abbreviations import size
from epistab.report.latex.layout import inline, matrices
from epistab.report.latex.proofs.walk import BREAK, Step, argue, text_for

LEFT = "in the open left half-plane"


def spectra_of(step: Step) -> list[Step]:
    """The lemma's hypotheses that are about roots."""
    return [side for side in step.sides if isinstance(side.goal, Spectrum)]


def leaves_of(step: Step) -> list[Step]:
    """The factors that are not factored further."""
    if step.lemma not in ("factorisation", "unstable_factor"):
        return [step]
    return [leaf for side in spectra_of(step) for leaf in leaves_of(side)]


def with_sign(step: Step, name: str, value: Rational, relation: str) -> str:
    """name = value, and its sign. A long value is left out."""
    with suppress(ComputationError):
        if size(short := step.form(value)) < 80 and step.w.print(short) != name:
            return f"{name} = {step.w.print(short)} {relation} 0"
    return f"{name} {relation} 0"


@text_for("linearisation")
def linearisation(step: Step) -> str:
    """The factors in turn, and the conclusion."""
    name = statements.name(step.w, step.goal.equilibrium)
    if not spectra_of(step):
        return f"No equilibrium {name} meets the hypotheses."
    (side,) = spectra_of(step)
    if side.goal.stable:
        end = f"So all roots lie {LEFT}, and {name} is asymptotically stable ({step.cited})."
    else:
        end = f"So {name} is unstable ({step.cited})."
    return f"Consider the characteristic function at {name}. {argue(side)} {end}"


@text_for("factorisation", "unstable_factor")
def factorisation(step: Step) -> str:
    """Linear factors share a sentence."""
    leaves = leaves_of(step)
    linear = [leaf for leaf in leaves if linear_factor(leaf)]
    texts = list(dict.fromkeys(map(linear_factor, linear)))
    parts = [argue(leaf) for leaf in leaves if leaf not in linear]
    if texts:
        verb = "factors {} have negative roots" if texts[1:] else "factor {} has a negative root"
        pointers = " ".join(filter(None, (leaf.pointer() for leaf in linear)))
        parts.insert(0, f"Its {verb.format(statements.formulas(texts))}. {pointers}")
    return " ".join(parts)


@text_for("linear_chain")
def linear_chain(step: Step) -> str:
    """What is left once the denominators are cleared."""
    rest = " ".join(map(argue, spectra_of(step)))
    return f"Write out each rational transform and clear its denominator ({step.cited}). {rest}"


def linear_factor(step: Step) -> str:
    """A stable factor of the first degree."""
    if step.lemma == "hurwitz" and len(plain := step.goal.parts(Work(step.context))[0]) == 2:
        with suppress(ComputationError):
            return step.w.print(step.w.variable + step.form(plain[0]))
    return ""


def monic(step: Step) -> tuple[str, list[Rational], list[str]]:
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
    if linear := linear_factor(step):
        return f"The root of {inline(linear)} is negative. {step.pointer()}"
    whole, plain, names = monic(step)
    step, named = step.naming(plain)
    signs = [with_sign(step, n, c, ">") for n, c in reversed(list(zip(names, plain, strict=False)))]
    orders = range(len(plain) - 2, 1, -2)
    minors = [with_sign(step, _minor(names, k), hurwitz_determinant(plain, k), ">") for k in orders]
    further = (
        f", and its Hurwitz determinant{'s' * (len(minors) > 1)} {statements.formulas(minors)}"
    )
    return (
        f"{named}The factor {whole} has the coefficients {statements.formulas(signs)}"
        f"{further * bool(minors)}, so its roots lie {LEFT} by the Routh--Hurwitz criterion "
        f"({step.cited}). {step.pointer('these signs')}"
    )


@text_for("not_hurwitz")
def not_hurwitz(step: Step, test: int) -> str:
    """The condition that fails."""
    whole, plain, names = monic(step)
    name = names[test] if test >= 0 else _minor(names, -test)
    value = plain[test] if test >= 0 else hurwitz_determinant(plain, -test)
    return (
        f"The factor {whole} fails the Routh--Hurwitz test, since "
        f"{inline(with_sign(step, name, value, '<'))}, and so has a root with positive real part "
        f"({step.cited}). {step.pointer('the sign')}"
    )


@text_for("metzler")
def metzler(step: Step) -> str:
    """A cooperative block is as stable as it is without delay."""
    cell, name = step.context.cell, step.w.notation.letter("M", "L", r"\Gamma")
    steady = [[step.goal.at_zero(cell.current(x)) for x in row] for row in step.goal.matrix]
    minors = [determinant(submatrix(steady, range(k + 1))) for k in range(len(steady))]
    signs = [with_sign(step, rf"\det{{}}{name}_{{{k}}}", x, ">") for k, x in enumerate(minors, 1)]
    block = matrices({name: [list(map(step.tex, row)) for row in steady]})
    return (
        f"{BREAK}Take a diagonal block in which all couplings, present or delayed, are "
        f"nonnegative. At ${step.w.print(step.w.variable)} = 0$ the block is {block}, and its "
        f"leading minors are {statements.formulas(signs)}. {step.pointer('these signs')} So its "
        f"roots lie {LEFT}, whatever the delays ({step.cited})."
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
