"""Existence and number of equilibria."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from epistab.algebra.signs import Signs
from epistab.proof.checker.existence import ROOT, UNLIMITED, PositiveRoots
from epistab.report.latex import statements
from epistab.report.latex.abbreviations import size
from epistab.report.latex.layout import display, inline
from epistab.report.latex.proofs.logic import signed
from epistab.report.latex.proofs.walk import Step, argue, substitutions, summary, text_for
from epistab.report.latex.sentences import counted, series

_SIGNS = {
    Signs.POSITIVE: "+", Signs.NEGATIVE: "-", Signs.ZERO: "0", Signs.ANY: r"\text{any}",
    Signs.NONNEGATIVE: r"{\ge}0", Signs.NONPOSITIVE: r"{\le}0", Signs.NONZERO: r"\pm",
}  # fmt: skip


def _coefficient(step: Step, power: int) -> sp.Expr:
    return step.w.letter("m", "n", "e", index=power)


def _amount(least: int, most: int) -> str:
    if least == most:
        return "exactly " * bool(most) + counted(most, "positive root")
    if most == UNLIMITED:
        return f"at least {counted(least, 'positive root')}"
    return f"at least {least} and " * bool(least) + f"at most {counted(most, 'positive root')}"


@text_for("equilibria_as_roots")
def as_roots(
    step: Step,
    coordinate: sp.Expr,
    point: list[sp.Expr],
    polynomial: list[sp.Expr],
    least: int,
    most: int,
) -> str:
    """The curve on which the equilibria lie, and the polynomial that picks them out."""
    w, x = step.w, step.w.plain(ROOT)
    named = {_coefficient(step, k): step.form(c) for k, c in enumerate(polynomial)}
    equation = w.print(sp.Add(*(name * x**k for k, name in enumerate(named))))
    curve = [
        f"{w.notation.name(name)} = {step.tex(value)}"
        for name, value in zip(w.model.state_names, point, strict=True)
    ]
    kind = f"equilibrium{statements.description(w, replace(step.goal.equilibrium, extreme=None))}"
    if most == 0 and len(polynomial) == 1:
        return (
            f"At an {kind} the equilibrium equations would contradict the hypotheses: written "
            "with a positive slack for each inequality, and solved for one quantity after another, "
            f"they leave a relation that the signs of its terms rule out. {step.pointer()}"
        )
    constant = not sp.Tuple(coordinate, *polynomial).free_symbols and not sp.Tuple(*point).has(ROOT)
    if constant and (least, most) == (1, 1):
        return f"Substitution shows that the only {kind} is given by {statements.formulas(curve)}."
    onto, into = "each positive root gives an " + kind, f"each {kind} comes from a positive root"
    ways = [onto] * (least > 0) + [into] * (most < UNLIMITED)
    if len(ways) == 2:
        ways = [f"the positive roots correspond one to one to the equilibria{kind[11:]}"]
    roots = [side for side in step.sides if isinstance(side.goal, PositiveRoots)]
    definitions = (f"{w.print(name)} = {w.print(c)}" for name, c in reversed(named.items()))
    return (
        f"With {inline(f'{w.print(x)} = {step.tex(coordinate)}')}, consider the point "
        f"{statements.formulas(curve)} and the equation {inline(equation + ' = 0')}, where "
        f"{display(*definitions)}. Substitution in the equilibrium equations shows that "
        f"{' '.join(ways)} ({step.cited}). {step.pointer()} " + " ".join(map(_roots, roots))
    )


def _roots(step: Step) -> str:
    """Changes of variables serve only the signs, which the text states."""
    leaves = list(_leaves(step))
    if len(leaves) < 2 or any(leaf.lemma != "descartes" for leaf in leaves):
        return argue(substitutions(step)[1] or step)
    degrees = reversed(range(len(step.goal.coefficients)))
    names = ", ".join(step.w.print(_coefficient(step, k)) for k in degrees)
    patterns = (", ".join(_SIGNS[sign] for sign in leaf["signs"][::-1]) for leaf in leaves)
    return (
        f"Under the hypotheses the signs of {inline(f'({names})')} are "
        f"{series((inline(f'({x})') for x in dict.fromkeys(patterns)), 'or')}. In each case there "
        f"{_there(step)}, by Descartes' rule of signs ({leaves[0].cited}). "
        + summary([side for leaf in leaves for side in leaf.sides], "the signs")
    )


def _leaves(step: Step) -> Iterator[Step]:
    """The steps that end each case."""
    if step.sequels:
        for sequel in step.sequels:
            yield from _leaves(sequel)
    elif not step.substitutes:
        yield step


@text_for("descartes")
def descartes(step: Step, signs: list[Signs]) -> str:
    """The signs of the coefficients."""
    known = [
        signed(step.w.print(_coefficient(step, k)), sign)
        for k, sign in reversed(list(enumerate(signs)))
        if sign != Signs.ANY
    ]
    return (
        f"Under the hypotheses {statements.formulas(known)}, so by Descartes' rule of signs "
        f"({step.cited}) there {_there(step)}. {step.pointer('the signs')}"
    )


@text_for("quadratic")
def quadratic(step: Step, roots: int) -> str:
    """The discriminant, and Viète's formulas."""
    c, b, a = (step.w.print(_coefficient(step, k)) for k in range(3))
    facts = [signed(f"{b}^{{2}} - 4 {a} {c}", Signs.of(roots - 1))]
    facts += [f"{a} {b} < 0", f"{a} {c} > 0"] * bool(roots)
    return (
        f"Under the hypotheses {statements.formulas(facts)}, so there {_there(step)} "
        f"({step.cited}). {step.pointer('the signs')}"
    )


def _there(step: Step) -> str:
    amount = _amount(step.goal.least, step.goal.most)
    return f"{'are' if amount.endswith('s') else 'is'} {amount}"


@text_for("rival")
def rival(step: Step, equilibrium: str, point: list[sp.Expr]) -> str:
    """The other root, which cannot lie beyond the extreme one."""
    chosen = step.context.equilibria[equilibrium]
    assert chosen.extreme
    coordinates = [step.form(x) for x in point]
    place = (
        inline(statements.point(step.w, coordinates)) if size(sp.Tuple(*coordinates)) < 70 else ""
    )
    quantity = inline(step.w.print(step.w.folded(chosen.extreme.quantity)))
    name = statements.name(step.w, chosen)
    beyond = "larger" if chosen.extreme.kind == "largest" else "smaller"
    return (
        f"The point {place or 'given in the certificate'} would be an equilibrium of the same kind "
        f"if its {quantity} were {beyond} than that of {name}, so by the "
        f"choice of {name} it is not ({step.cited}). {step.pointer()}"
    )


@text_for("some_equilibrium")
def some_equilibrium(step: Step) -> str:
    """An equilibrium that the rest of the proof needs."""
    (side,) = step.sides
    equilibrium = side.goal.equilibrium
    coordinates = statements.point(step.w, map(step.w.plain, equilibrium.coordinates))
    return (
        f"We first find an equilibrium{statements.description(step.w, equilibrium)}. "
        f"{argue(side)} Let {inline(coordinates)} be such an equilibrium."
    )
