"""Hypotheses, changes of variables, cases, and relations between formulas."""

from contextlib import suppress

import sympy as sp

from epistab.algebra.rational import Rational
from epistab.algebra.signs import Signs
from epistab.errors import ComputationError
from epistab.model.equilibrium import Coordinate
from epistab.model.statements import R0, Comparison, is_algebraic, negation
from epistab.proof.checker.goals import Sign
from epistab.proof.checker.work import Work
from epistab.report.latex import statements
from epistab.report.latex.abbreviations import size
from epistab.report.latex.layout import inline
from epistab.report.latex.proofs.walk import (
    BREAK,
    Step,
    argue,
    settled,
    substitutions,
    summary,
    text_for,
)
from epistab.report.latex.sentences import series
from epistab.report.latex.shortening import TooLong

_LONGEST_CHANGE = 45


def signed(tex: str, signs: Signs) -> str:
    """That a quantity has these signs."""
    return f"{tex} {statements.RELATIONS[signs.relation]} 0"


def _variable(step: Step, name: str) -> sp.Expr:
    return step.w.plain(sp.Symbol(name) if "epsilon#" in name else step.context.meanings[name])


@text_for("solve")
def change_of_variables(run: list[Step]) -> str:
    """One sentence for a run of substitutions."""
    w, slacks, solved, long = run[0].w, [], [], []
    for step in (step for step in run if step.lemma in ("define", "solve")):
        name = w.print(_variable(step, step["name" if step.lemma == "define" else "variable"]))
        value = step["value"]
        try:
            short = step.form(value)
            if size(short) > _LONGEST_CHANGE:
                raise TooLong
        except ComputationError:
            long.append(name)
            continue
        if step.lemma == "define":
            signs = step.context.cell.sign(value)
            formula = f"{name} = {w.print(short)}"
            slacks.append(formula if signs == Signs.ANY else signed(formula, signs))
        else:
            solved.append(f"{name} = {w.print(short)}")
    meanings = (x for step in run for x in step.context.meanings.values())
    source = "equilibrium equations" if any(x.has(Coordinate) for x in meanings) else "hypotheses"
    source = "hypotheses and the " * (source != "hypotheses" and bool(slacks)) + source
    parts = [f"Put {statements.formulas(slacks)}."] * bool(slacks)
    if solved:
        lead = "Then" if source == "hypotheses" and slacks else f"By the {source},"
        parts.append(f"{lead} {statements.formulas(solved)}.")
    if long:
        names = series(f"${name}$" for name in dict.fromkeys(long))
        parts.append(
            f"The certificate has {'further' * bool(parts)} long substitutions for {names}."
        )
    if solved or long:
        parts.append("Signs are read off after these substitutions.")
    return " ".join(parts)


@text_for("hypotheses")
def hypotheses(step: Step) -> str:
    """Only a proof that needs no step has anything to say here."""
    if not step.sides:
        return "The hypotheses contradict each other, as the signs of their terms show."
    (side,) = step.sides
    if isinstance(side.goal, Sign):
        how = summary([side], "it") or "(This is evident once the equations are substituted.)"
        return f"The hypotheses and the ranges contradict each other. {how}"
    return argue(side)


@text_for("conjunction")
def conjunction(step: Step) -> str:
    """The parts in turn. Equations between formulas are taken together."""
    equations = [s for s in step.sides if _is_routine_equation(s)]
    others = [s for s in step.sides if not _is_routine_equation(s)]
    if len(equations) == 1:
        equations, others = [], step.sides
    parts = [argue(side) for side in others]
    if equations:
        how = "the equilibrium equations and the hypotheses" if step.context.equilibria else "them"
        written = "once the abbreviations are written out" if how == "them" else f"by {how}"
        parts.append(f"In each of the stated equations the two sides agree, {written}.")
    if len(parts) == 1:
        return parts[0]
    return BREAK.join(f"({k})~{part.strip()}" for k, part in enumerate(parts, 1))


def _is_routine_equation(step: Step) -> bool:
    if not (isinstance(step.goal, Comparison) and step.goal.relation == "="):
        return False
    routine = ("comparison", "define", "solve", "split", "forget")
    return all(inner.lemma in routine for inner in step.replayed.steps())


@text_for("comparison")
def comparison(step: Step) -> str:
    """The difference of the two sides, in the variables in which its sign is decided."""
    own = [s for s in step.sides if isinstance(s.goal, Sign) and "difference" in s.goal.role]
    if step.goal.relation == "=":
        return f"{_agreement(step, own)} {step.pointer()}"
    pointer, place = step.pointer(), settled(own[-1]) if own else step
    work = Work(step.context)
    gap = own[-1].goal.value if own else work.difference(step.goal.left, step.goal.right, False)
    if not own:
        place = step.within(work.context)
    left, right = (step.w.folded(side) for side in (step.goal.left, step.goal.right))
    with suppress(ComputationError):
        difference = step.w.print(left - right)
        value, sign = place.tex(gap), statements.RELATIONS[step.goal.relation]
        chain = f"{difference} = {value}" if value != difference else difference
        lead = "By the hypotheses" + " and the equilibrium equations" * bool(
            step.context.equilibria
        )
        return f"{change(own)} {lead}, {inline(f'{chain} {sign} 0')}. {pointer}"
    how = pointer or "(After a change of variables its factors have coefficients of one sign.)"
    return f"The difference of the two sides is too long to print, and has the stated sign. {how}"


def change(proofs: list[Step]) -> str:
    """The slack variables that the last of these sign proofs brings in, if it is settled by them."""
    run = substitutions(proofs[-1])[0] if proofs else []
    return change_of_variables(run) if any(step.lemma == "define" for step in run) else ""


def _agreement(step: Step, own: list[Step]) -> str:
    w, goal = step.w, step.goal
    if goal.atoms(type(R0)):
        return (
            "The spectral radius of the next-generation matrix is "
            f"{inline(w.print(w.without_threshold().tidy(Work(step.context).expanded(R0))))}"
            ", and with it the two sides agree."
        )
    if own or goal.atoms(Coordinate):
        how = "the equilibrium equations" if step.context.equilibria else "the hypotheses"
        return f"By {how}, the difference of the two sides is zero."
    return "Written out over a common denominator, the two sides agree."


@text_for("identity")
def identity(step: Step) -> str:
    """The reading of an identity."""
    return "We work where no denominator vanishes."


@text_for("digits")
def digits(step: Step) -> str:
    """Printed digits as an interval."""
    return f"The digits stand for an interval ({step.cited}). " + " ".join(map(argue, step.sides))


@text_for("disjunction")
def disjunction(step: Step) -> str:
    """The last alternative, where the others fail."""
    *others, last = step.goal.members
    failing = statements.relations(step.w, map(negation, others))
    rest = " ".join(argue(side) for side in step.sides if not isinstance(side.goal, Sign))
    return f"Suppose that {failing}; we show that {statements.clause(step.w, last)}. {rest}"


@text_for("have")
def have(step: Step, value: Rational, signs: Signs) -> str:
    """An intermediate inequality."""
    return f"Note that {inline(signed(step.tex(value), signs))}. {step.pointer()}"


@text_for("split")
def split(step: Step, value: Rational, signs: Signs) -> str:
    """Two cases, neither of them empty."""
    tex = step.tex(value)
    return _cases([inline(signed(tex, part)) for part in (signs, ~signs)], step.sequels)


@text_for("cases")
def cases(step: Step, number: int) -> str:
    """The alternatives of a hypothesis."""
    members = step.context.alternatives[number].members
    if len(members) != len(step.sequels) or not all(map(is_algebraic, members)):
        return "" if len(step.sequels) == 1 else _cases([""] * len(step.sequels), step.sequels)
    return _cases([statements.clause(step.w, member) for member in members], step.sequels)


def _cases(conditions: list[str], proofs: list[Step]) -> str:
    return "We distinguish cases." + "".join(
        rf"{BREAK}\emph{{Case {k}}}{': ' * bool(condition)}{condition}. {argue(proof)}"
        for k, (condition, proof) in enumerate(zip(conditions, proofs, strict=True), 1)
    )


@text_for("contradiction")
def contradiction(step: Step) -> str:
    """A case that cannot occur."""
    return f"This cannot occur: one hypothesis fails where the others hold. {step.pointer()}"
