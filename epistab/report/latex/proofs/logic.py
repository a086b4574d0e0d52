"""Hypotheses, changes of variables, cases, and relations between formulas."""

from contextlib import suppress

import sympy as sp

from epistab.algebra.rational import Rational
from epistab.algebra.signs import Signs
from epistab.errors import ComputationError
from epistab.model.equilibrium import Coordinate
from epistab.model.statements import FLIPPED, R0, Comparison, is_algebraic, negation
from epistab.proof.checker.goals import Sign
from epistab.proof.checker.work import Work, mentioned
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

_LONGEST_CHANGE = 30


def signed(tex: str, signs: Signs) -> str:
    """That a quantity has these signs."""
    return f"{tex} {statements.RELATIONS[signs.relation]} 0"


def _variable(step: Step, name: str) -> sp.Expr:
    return step.w.plain(sp.Symbol(name) if "epsilon#" in name else step.context.meanings[name])


def _rearranged(variable: sp.Expr, value: sp.Expr) -> tuple[sp.Expr, ...]:
    """The two sides, without the variable if it is a factor of both: a = c for b = ab/c."""
    if value.has(variable) and not (value / variable).has(variable):
        return tuple(sorted(sp.fraction(value / variable), key=size))
    return variable, value


@text_for("solve")
def change_of_variables(run: list[Step], later: str) -> str:
    """One sentence for a run of substitutions. A slack that the later text lacks is left out."""
    w, context = run[0].w, run[-1].context
    if any(step.lemma == "determinant_identity" for step in run[-1].sequels):
        return ""
    names = (*context.cell.names, *(step["name"] for step in run if step.lemma == "define"))
    slacks = (_variable(run[-1], name) for name in names if name.startswith("epsilon#"))
    unused = {slack for slack in slacks if w.print(slack) not in later}
    parts = [
        _slack(s) for s in run if s.lemma == "define" and _variable(s, s["name"]) not in unused
    ]
    if solved := [x for s in run if s.lemma == "solve" and (x := _solution(s, unused))]:
        if not any(meaning.has(Coordinate) for meaning in context.meanings.values()):
            lead = "By the hypotheses"
        else:
            assumed = ", with the hypotheses," * bool(context.claim.given)
            lead = f"The equilibrium equations{assumed} give"
        parts.append(f"{lead} {statements.formulas(solved)}.")
    new = [part for part in parts if part not in w.said or part.startswith("Put")]
    w.said.update(parts)
    return " ".join(new)


def _slack(step: Step) -> str:
    name, signs = step.w.print(_variable(step, step["name"])), step.context.cell.sign(step["value"])
    try:
        formula = f"{name} = {step.tex(step['value'])}"
    except ComputationError:
        return f"The certificate defines ${name}$."
    return f"Put {inline(formula if signs == Signs.ANY else signed(formula, signs))}."


def _solution(step: Step, unused: set[sp.Expr]) -> str:
    """The equation that an elimination uses, if it is worth stating."""
    w, variable = step.w.without_threshold(), _variable(step, step["variable"])
    if variable not in unused and not variable.has(sp.Min, sp.Max):
        with suppress(ComputationError):
            left, right = _rearranged(variable, w.shortener(step.context).of_value(step["value"]))
            trivial = w.print(left) == w.print(right)
            if size(right) < _LONGEST_CHANGE and not (trivial or right.has(*unused)):
                return f"{w.print(left)} = {w.print(right)}"
    return ""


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
    equations = [side for side in step.sides if _is_routine_equation(side)]
    equations = equations if equations[1:] else []
    parts = [argue(side) for side in step.sides if side not in equations]
    if equations:
        parts.append(f"The two sides of each stated equation agree, by {_premises(equations)}.")
    return BREAK.join(part.strip() for part in dict.fromkeys(parts))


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
    work.bind(mentioned(step.goal))
    gap = own[-1].goal.value if own else work.difference(step.goal.left, step.goal.right, False)
    if not own:
        place = step.within(work.context)
    left, right = (step.w.folded(side) for side in (step.goal.left, step.goal.right))
    relation = step.goal.relation
    if left == 0 or "<" in relation and right != 0:
        left, right, gap, relation = right, left, -gap, FLIPPED[relation]
    with suppress(ComputationError):
        difference = step.w.print(left - right)
        value, sign = place.tex(gap), statements.RELATIONS[relation]
        # The checker reads an integral at one age, which is no formula for the difference.
        aged = any("u#" in name for name in place.context.cell.names)
        chain = difference if aged or value == difference else f"{difference} = {value}"
        text = f"We find {inline(f'{chain} {sign} 0')}. {pointer}"
        run = substitutions(own[-1])[0] if own else []
        return f"{change_of_variables(run, text) if run else ''} {text}".strip()
    how = pointer or "(After a change of variables its factors have coefficients of one sign.)"
    return f"The difference of the two sides is too long to print, and has the stated sign. {how}"


def _agreement(step: Step, own: list[Step]) -> str:
    w, goal = step.w, step.goal
    if goal.atoms(type(R0)):
        number = w.without_threshold().tidy(Work(step.context).expanded(R0))
        return (
            f"The spectral radius of the next-generation matrix is {inline(w.print(number))}, "
            "and with it the two sides agree."
        )
    if not (own or goal.atoms(Coordinate) or step.context.claim.given):
        return "Written out over a common denominator, the two sides agree."
    equation = statements.relations(w, [goal])
    short = equation.startswith("$") and len(equation) < 60
    return f"By {_premises([step])}, {equation if short else 'the two sides agree'}."


def _premises(steps: list[Step]) -> str:
    """What the equations among these goals may follow from."""
    placed = any(step.goal.atoms(Coordinate) for step in steps)
    parts = ["the equilibrium equations"] * placed
    return series(parts + ["the hypotheses"] * bool(steps[0].context.claim.given)) or "expansion"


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
