"""What holds on the limit sets, by fluctuation and by contraction."""

from collections.abc import Iterator
from contextlib import suppress

import sympy as sp

from epistab.algebra.rational import total
from epistab.algebra.signs import Signs
from epistab.errors import ComputationError
from epistab.model.statements import Comparison, Statement
from epistab.model.symbols import t
from epistab.proof.checker.goals import Sign
from epistab.proof.checker.limit_sets import Always, supremum
from epistab.proof.checker.premises import conjuncts
from epistab.proof.checker.regions import limit_set
from epistab.proof.checker.work import Work, in_states
from epistab.report.latex import statements
from epistab.report.latex.abbreviations import size
from epistab.report.latex.layout import bracketed, inline
from epistab.report.latex.proofs.solutions import primed, rate, state, states
from epistab.report.latex.proofs.walk import (
    BREAK,
    Step,
    argue,
    settled,
    substitutions,
    summary,
    text_for,
)


def _inner(step: Step) -> str:
    """The arguments for what the lemma needs on the limit sets."""
    return " ".join(filter(None, (argue(s) for s in step.sides if isinstance(s.goal, Always))))


def _sides(step: Step, function: sp.Expr, relation: str) -> str:
    """function <= 0, with the constants on the right."""
    constant, moving = function.as_independent(t, as_Add=True)
    if all(term.as_coeff_Mul()[0] < 0 for term in sp.Add.make_args(moving)):
        moving, constant, relation = -moving, -constant, relation.replace("<", ">")
    return f"{step.tex(moving)} {statements.RELATIONS[relation]} {step.tex(-constant)}"


def _constants(step: Step) -> dict[sp.Expr, sp.Expr]:
    """The states that are known by now to be constant."""
    bounds = [
        b for s in step.context.solutions.limit for b in conjuncts(s) if isinstance(b, Comparison)
    ]
    weak = {b.left - b.right for b in bounds if b.relation == "<="}
    zeros = [b.left - b.right for b in bounds if b.relation == "="] + [
        f for f in weak if -f in weak
    ]
    zeros += [f for f in weak if f.func in step.w.model.states and _is_signed(step, f)]
    found = {}
    for zero in zeros:
        constant, moving = zero.as_independent(t, as_Add=True)
        if moving.func in step.w.model.states:
            found[moving.func] = -constant
    return found


def _is_signed(step: Step, x: sp.Expr) -> bool:
    return x.func in step.w.model.states and step.w.model.ranges[x.name].lower == 0


def _rate(step: Step, function: sp.Expr) -> sp.Expr:
    """A function's derivative, with the constant states put in."""
    constants = _constants(step)
    slope = rate(step, function).replace(lambda x: x.func in constants, lambda x: constants[x.func])
    if slope.has(sp.Integral) and constants:
        (normal,), memories = Work(step.context).normal(slope)
        return in_states(normal, memories)
    return slope


def _slope(step: Step, function: sp.Expr) -> str:
    slope = _rate(step, function)
    short = step.form(slope) if slope.has(sp.Integral) else step.w.shortest(slope, step.context)
    return f"{primed(step, step.form(_moving(function)))} = {step.w.print(short)}"


def numeric_bound(step: Step) -> tuple[str, bool, float] | None:
    """If the step bounds a state by a number: its name, whether from above, and the number."""
    if step.lemma != "maximum_principle" or len(functions := step["functions"]) != 1:
        return None
    constant, moving = functions[0].as_independent(t, as_Add=True)
    sign, x = moving.as_coeff_Mul()
    if constant.is_Rational and constant != 0 and x.func in step.w.model.states:
        return x.name, bool(sign > 0), float(-constant / sign)
    return None


def _iteration(step: Step) -> Iterator[Step]:
    while numeric_bound(step) and step.sequels:
        yield step
        step = step.sequels[0]


@text_for("maximum_principle")
def fluctuation(
    step: Step, functions: list[sp.Expr], consequences: list[Statement], relation: str
) -> str | tuple[str, Step]:
    """At its largest value a function cannot be falling."""
    if len(run := list(_iteration(step))) > 2:
        return _monotone(run), run[-1].sequels[0]
    w, delta = step.w, step.w.print(step.w.plain(supremum(Work(step.context))))
    if paired := len(functions) == 2 and functions[0] + functions[1] == 0:
        functions = [min(functions, key=lambda f: _moving(f).could_extract_minus_sign())]
    equal = [paired or (_is_signed(step, f) and relation == "<=") for f in functions]
    pairs = zip(functions, equal, strict=True)
    ends = statements.formulas(_sides(step, f, "=" if e else relation) for f, e in pairs)
    if not consequences and _is_immediate(step, functions):
        return f"It follows that {ends} on the limit sets. {step.pointer()}"
    slopes = statements.formulas(_slope(step, f) for f in functions)
    if not consequences and all(_is_relaxation(step, f) for f in functions):
        return f"On the limit sets {slopes}, which forces {ends} ({step.cited})."
    largest = statements.formulas(
        bracketed(x, "||") if paired else x for x in map(step.tex, functions)
    )
    supposed = f"${delta} {statements.RELATIONS['>=' if relation == '<' else '>']} 0$"
    given = statements.relations(w, (c for s in consequences for c in conjuncts(s)), step.form)
    within = f" We first show that {given}. {_inner(step)}{BREAK}" if consequences else " "
    falling = "the modulus" if paired else "the function"
    return (
        f"{BREAK}Let ${delta}$ be the largest value of {largest} on a limit set, and suppose that "
        f"{supposed}.{within}We have {slopes}. Where {falling} equals ${delta}$, the facts "
        f"found so far make it strictly decreasing{_estimate(step, functions)}, which is absurd. "
        f"{step.pointer('the sign')} Hence {ends} on the limit sets ({step.cited})."
    )


def _monotone(run: list[Step]) -> str:
    bounds = statements.formulas(_sides(s, s["functions"][0], s["relation"]) for s in run)
    signs = summary([side for step in run for side in step.sides], "the signs")
    return (
        rf"{BREAK}\emph{{Monotone iteration.}} On the limit sets we obtain in turn {bounds}. "
        "Each bound follows from those before it: at an extreme value that broke it, the state's "
        f"derivative would not be zero ({run[0].cited}). {signs}"
    )


def _moving(function: sp.Expr) -> sp.Expr:
    return function.as_independent(t, as_Add=True)[1]


def _estimate(step: Step, functions: list[sp.Expr]) -> str:
    """The derivative at the maximum, without the terms that the certificate shows to be losses."""
    tops = [s for s in step.sides if isinstance(s.goal, Sign) and "maximum" in s.goal.role]
    if len(tops) != 1 or len(step["functions"]) != 1:
        return ""
    value, sign, following = tops[0].goal.value, "=", substitutions(tops[0])[1]
    if following:
        if following.lemma != "combination" or following["multiplier"] != 1 or following.sides:
            return ""
        value, sign = value - total(following["terms"]), r"\le"
    with suppress(ComputationError):
        short = settled(tops[0]).form(value)
        names = settled(tops[0]).context.cell.names
        slacks = [step.w.plain(sp.Symbol(name)) for name in names if name.startswith("epsilon#")]
        delayed = any(call.args != (t,) for call in short.atoms(*step.w.model.states))
        delayed |= any("u#" in names[index] for index in value.variables) and sign == "="
        if size(short) < 16 and not delayed and not short.has(*slacks):
            slope = primed(step, step.form(_moving(functions[0])))
            return f", with {inline(f'{slope} {sign} {step.w.print(short)} < 0')}"
    return ""


def _is_relaxation(step: Step, function: sp.Expr) -> bool:
    """Whether the function's derivative is evidently a negative multiple of the function."""
    region = limit_set(Work(step.context))
    slope, value = region.value(_rate(step, function)), region.value(function)
    value = region.cell.current(value)
    return bool(value) and region.cell.sign(region.cell.current(slope) / value) == Signs.NEGATIVE


def _is_immediate(step: Step, functions: list[sp.Expr]) -> bool:
    """Whether the facts rule out a positive maximum before its derivative is looked at."""
    tops = [side for side in step.sides if isinstance(side.goal, Sign)]
    if tops and all(settled(top).context.cell.empty for top in tops):
        return True
    return not any(Work(step.context).value(_rate(step, function)) for function in functions)


@text_for("instant")
def instant(step: Step) -> str:
    """Only an argument that needs more than substitution is worth a sentence."""
    pointer = summary(step.sides, "this")
    if not pointer:
        return ""
    relations = statements.relations(step.w, conjuncts(step.goal.relation), step.form)
    return f"These facts imply that {relations} on the limit sets. {pointer}"


@text_for("eventually")
def eventually(step: Step, relation: Statement) -> str:
    """An intermediate result."""
    shown = statements.relations(step.w, conjuncts(relation), step.form)
    return f"{_inner(step)} It follows that {shown} on the limit sets."


@text_for("stationary")
def stationary(step: Step, function: sp.Expr, level: sp.Expr, rate: sp.Expr) -> str:
    """The LaSalle step: a constant has no derivative."""
    constant = inline(f"{step.tex(function)} = {step.tex(level)}")
    slope = inline(f"0 = {primed(step, step.form(function))} = {step.tex(rate)}")
    return f"{_inner(step)} As {constant} at all times there, {slope}."


@text_for("contraction")
def contraction(
    step: Step, equilibrium: str, box: dict[str, list[sp.Expr]], eliminated: dict[str, sp.Expr]
) -> str:
    """The last step of a monotone iteration."""
    w = step.w
    inside = [
        rf"{step.tex(low)} \le {w.notation.name(name)} \le {step.tex(high)}"
        for name, (low, high, _) in box.items()
    ]
    inside += [f"{w.print(state(step, n))} = {step.tex(f)}" for n, f in eliminated.items()]
    weights = statements.formulas(step.tex(entry[2]) for entry in box.values())
    name = statements.name(w, step.context.equilibria[equilibrium])
    return (
        f"{_inner(step)}{BREAK}The limit sets, and {name}, thus lie in the box "
        f"{statements.formulas(inside)}. Interval arithmetic shows that on this box the Jacobians "
        f"are diagonally dominant, with the weights {weights} for {states(step, box)}. So any two "
        f"solutions that stay in it agree, and on the limit sets {states(step, box)} "
        f"{'have their' if len(box) > 1 else 'has its'} value{'s' * (len(box) > 1)} at {name} "
        f"({step.cited})."
    )


@text_for("convergence")
def convergence(step: Step) -> str:
    """The frame of a proof of global stability."""
    name = statements.name(step.w, step.goal.equilibrium)
    stable = ", and is stable" * (step.goal.kind != "globally_attractive")
    return (
        f"We show that the limit set of every admissible solution is the point {name}. "
        f"{_inner(step)}{BREAK}Every limit set is therefore the point {name}, which thus attracts "
        f"all admissible solutions{stable} ({step.cited})."
    )


@text_for("limit_bound")
def limit_bound(step: Step) -> str:
    """The frame of a bound on a limit."""
    goal, cited = step.goal, step.cited
    bound = statements.relations(step.w, [Comparison(goal.formula, goal.relation, goal.bound)])
    if inner := _inner(step):
        return f"It suffices to show that {bound} on the limit sets ({cited}). {inner}"
    return f"On the limit sets these facts give the stated bound ({cited})."
