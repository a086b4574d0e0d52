"""Lyapunov functionals: the functional, its derivative term by term, and LaSalle's step."""

from collections import defaultdict

import sympy as sp

from epistab.algebra.signs import Signs
from epistab.model.kernels import AGE
from epistab.model.statements import Comparison, derivative
from epistab.model.symbols import by_name, t
from epistab.proof.checker.functionals import g
from epistab.proof.checker.goals import Sign
from epistab.proof.checker.regions import interior, limit_set
from epistab.proof.checker.work import Work, age_of
from epistab.report.latex import statements
from epistab.report.latex.abbreviations import size
from epistab.report.latex.layout import display, inline
from epistab.report.latex.notation import Rank, glyph
from epistab.report.latex.proofs.solutions import rate, state, states
from epistab.report.latex.proofs.walk import BREAK, LONGEST, Step, argue, summary, text_for
from epistab.symbolic.derivative import needs_past_equations, orbital_derivative
from epistab.symbolic.terms import collect_terms

_LONGEST_COEFFICIENT = 6
Volterra = list[tuple[sp.Expr, sp.Expr]]


def _letter(step: Step) -> str:
    return step.w.notation.letter("V", "L", "W")


def _pieces(step: Step, functional: sp.Expr) -> list[sp.Expr]:
    """Its terms, those in the same states together, and the integrals last."""
    groups: dict[object, list[sp.Expr]] = defaultdict(list)
    for term in sp.Add.make_args(functional):
        held = tuple(k for k, x in enumerate(step.w.model.states) if term.has(x))
        groups[str(term) if term.has(sp.Integral) else "", len(held), held].append(term)
    return [sp.Add(*groups[key]) for key in sorted(groups)]  # type: ignore[type-var]


def _functional(step: Step, functional: sp.Expr) -> str:
    """Its definition, and the derivative of each term in those of the states."""
    w, V = step.w, _letter(step)
    pieces = _pieces(step, Work(step.context).expanded(functional))
    names = [f"{V}_{{{k}}}" if pieces[1:] else V for k in range(1, len(pieces) + 1)]
    forms = [step.form(piece) for piece in pieces]
    lines = [f"{name} = {w.print(form)}" for name, form in zip(names, forms, strict=True)]
    slopes = [f"{name}' = {_slope(step, x)}" for name, x in zip(names, pieces, strict=True)]
    x = w.print(w.plain(sp.Symbol("x#")))
    volterra = f"${w.notation.name(w.volterra.name)}({x}) = {x} - 1 - \\ln {x} \\ge 0$"
    lead = f"Write {volterra}, and consider" if sp.Tuple(*forms).has(w.volterra) else "Consider"
    total = " + ".join(names if len(names) < 6 else [names[0], r"\dots", names[-1]])
    whole = f" ${V} = {total}$ with" * bool(pieces[1:])
    return f"{lead}{whole} {display(*lines)}. Along solutions {display(*slopes)}."


def _slope(step: Step, piece: sp.Expr) -> str:
    w, model = step.w, step.context.model
    primes = {x: glyph(w.notation.name(x.name) + "'", Rank.LAST) for x in model.states}
    if needs_past_equations(piece, model.equations):
        return step.tex(rate(step, piece))
    terms = []
    for shape, factor in collect_terms(orbital_derivative(piece, primes), primes.values()).items():
        short = step.form(factor) if shape == 1 else w.shortest(factor, step.context)
        spread = step.form(sp.expand_mul(factor, deep=False)) if shape != 1 else short
        terms.append(min(short, spread, key=size) * shape)
    return w.print(sp.Add(*terms))


def _averaged(step: Step, term: sp.Expr) -> sp.Expr:
    """The checker reads an integral at one age. Here the term is averaged over that age again."""
    w, weights = step.w, step.context.model.system.weights
    for weight in weights:
        if term.has(age := w.plain(age_of(weight))):
            outside, inside = term.as_independent(age, as_Add=False)
            term = outside * w.plain(weight.integral(inside.xreplace({age: AGE})) / weight.mass)
    return term


def _dissipation(step: Step, volterra: Volterra, others: list[sp.Expr]) -> tuple[str, str]:
    """Minus the sum of the nonnegative terms, and the clause that defines long coefficients."""
    w, named, texs = step.w, dict[sp.Expr, sp.Expr](), []
    forms = [step.form(c * g(m)) for c, m in volterra]
    forms += [min(step.form(x), w.shortest(x, step.context), key=size) for x in others]
    terms = [_averaged(step, form) for form in forms]
    for form in sorted(terms, key=size):
        constant, moving = form.as_independent(t, as_Add=False)
        sign = -1 if constant.could_extract_minus_sign() else 1
        if size(constant) > _LONGEST_COEFFICIENT:
            name = w.letter(r"\kappa", "k", r"\varpi", index=len(named) + 1)
            constant = sign * named.setdefault(sign * constant, name)
        texs.append(w.print(sp.Mul(-1, constant, moving)))
    whole = "".join(f" - {x[1:]}" if x[0] == "-" else f" + {x}" for x in texs[1:])
    meanings = statements.formulas(f"{w.print(n)} = {w.print(c)}" for c, n in named.items())
    read = sp.Tuple(*others, *(x for pair in volterra for x in pair)).free_symbols
    aged = sp.Tuple(*terms).has(*(w.plain(s) for s in read if s.name.startswith("u#")))
    clause = ", averaged over the ages" * aged + f", where {meanings}" * bool(named)
    return (texs or ["0"])[0] + whole, clause


def _decrease(
    step: Step, side: Work, functional: sp.Expr, volterra: Volterra, others: list[sp.Expr]
) -> str:
    """V′, with an equals sign if nothing was left over."""
    terms = sp.Add(*others, *(c * g(m) for c, m in volterra))
    exact = not side.difference(derivative(functional), -terms, pointwise=True)
    sign = "=" if exact else r"\le"
    bound, clause = _dissipation(step, volterra, others)
    line = f"{_letter(step)}' {sign} {bound}" + r" \le 0" * (bound != "0")
    using = " and the relations at the equilibrium" * bool(step.context.equilibria)
    return (
        f"Inserting the equations{using}, and collecting terms, we get {display(line)}{clause}. "
        + summary([s for s in step.sides if "V′" in getattr(s.goal, "role", "")], "the signs")
    )


def _vanishing(step: Step, volterra: Volterra) -> str:
    """The arguments of g whose coefficients are evidently positive must be 1."""
    found = []
    for coefficient, ratio in volterra:
        work = Work(step.context)
        value = work.value(coefficient)
        if not coefficient.has(t) and work.cell.sign(value) == Signs.POSITIVE:
            top, bottom = sp.fraction(ratio)
            ends = sorted((top, bottom), key=lambda x: (not x.has(t), str(x)))
            simple = all(len(sp.Mul.make_args(end)) == 1 for end in ends)
            found.append(" = ".join(map(step.tex, ends if simple else (ratio, 1))))
    aged = any(s.name.startswith("u#") for _, m in volterra for s in m.free_symbols)
    ages = " (at almost every age)" * aged
    return f"{ages}, so that {statements.formulas(dict.fromkeys(found))}" if found else ""


@text_for("lyapunov")
def lyapunov(
    step: Step,
    functional: sp.Expr,
    volterra: Volterra,
    others: list[sp.Expr],
    floors: dict[str, list],
) -> str:
    """A functional that is bounded below and decreases."""
    lasting = [name for name, (kind, _, _) in floors.items() if kind == "volterra"]
    new = set(floors) - step.context.solutions.bounded
    kept = [f"{states(step, new)} bounded"] * bool(new)
    kept += [f"{states(step, lasting)} away from zero"] * bool(lasting)
    keeps = f", which keeps {' and '.join(kept)}" * bool(kept)
    existence = " ".join(argue(side) for side in step.sides if not isinstance(side.goal, Sign))
    return (
        rf"{existence}{BREAK}\emph{{The functional.}} {_functional(step, functional)} "
        f"{_decrease(step, interior(Work(step.context)), functional, volterra, others)} Thus "
        f"${_letter(step)}$ is bounded below and does not increase{keeps}. By LaSalle's invariance "
        f"principle ({step.cited}) each term on the right vanishes on the limit sets"
        f"{_vanishing(step, volterra)}."
    )


@text_for("invariance")
def invariance(
    step: Step,
    functional: sp.Expr,
    volterra: Volterra,
    others: list[sp.Expr],
    point: dict[str, sp.Expr],
) -> str:
    """A functional on the limit sets."""
    inner = " ".join(argue(side) for side in step.sides if not isinstance(side.goal, Sign))
    ends = statements.formulas(
        f"{step.tex(state(step, n))} = {step.tex(x)}" for n, x in point.items()
    )
    return (
        rf"{BREAK}\emph{{The functional.}} We work on the limit sets. "
        f"{_functional(step, functional)} "
        f"{_decrease(step, limit_set(Work(step.context)), functional, volterra, others)} Take the "
        f"solutions along which each term on the right vanishes{_vanishing(step, volterra)}. "
        f"{inner} Along them {ends}, and by LaSalle's invariance principle ({step.cited}) this "
        "holds on all the limit sets."
    )


@text_for("along_solutions")
def along_solutions(step: Step, volterra: Volterra, others: list[sp.Expr]) -> str:
    """A statement about a derivative."""
    w, goal = step.w, step.goal
    assert isinstance(goal, Comparison)
    lines = []
    for term in by_name(goal.atoms(derivative)):
        slope = rate(step, Work(step.context).expanded(term.args[0]))
        options = [slope, sp.expand_mul(slope)] if size(slope) < LONGEST else [slope]
        short = min((w.tidy(option, step.context) for option in options), key=size)
        lines.append(f"{w.print(w.folded(term))} = {w.print(short)}")
    text = f"By the chain rule and Leibniz's rule ({step.cited}), {statements.formulas(lines)}."
    if volterra or others:
        small, large = (goal.left, goal.right) if "<" in goal.relation else (goal.right, goal.left)
        gap = w.print(w.folded(small - large))
        terms, clause = _dissipation(step, volterra, others)
        bound = inline(rf"{gap} \le {terms}") + clause
        return f"{text} Collecting terms gives {bound}, and the claim follows. {step.pointer()}"
    ending = "agree" if goal.relation == "=" else "compare as stated, for all states in the ranges"
    return f"{text} With this the two sides {ending}. {step.pointer()}"
