"""Solutions stay positive, bounded and away from zero."""

import json
from collections.abc import Collection

import sympy as sp

from epistab.model.statements import Comparison, both
from epistab.model.symbols import t
from epistab.model.system import steady
from epistab.proof.checker.goals import Sign
from epistab.proof.checker.limit_sets import Always
from epistab.proof.checker.premises import conjuncts
from epistab.proof.checker.work import Work, in_states
from epistab.report.latex import statements
from epistab.report.latex.layout import bracketed, inline
from epistab.report.latex.proofs.walk import BREAK, Step, argue, text_for
from epistab.report.latex.sentences import quote, series
from epistab.symbolic.derivative import orbital_derivative

_PRELIMINARIES = ("positivity", "dissipative", "inflow", "limit_sets")
Table = dict[str, sp.Expr]


def state(step: Step, name: str) -> sp.Expr:
    """At the present."""
    return step.w.model.state(name)(t)


def states(step: Step, names: Collection[str]) -> str:
    """Their symbols, in the order of the equations."""
    chosen = (name for name in step.w.model.state_names if name in names)
    return series(f"${step.w.notation.name(name)}$" for name in chosen)


def primed(step: Step, formula: sp.Expr) -> str:
    """The symbol for its derivative."""
    tex = step.w.print(formula)
    return (tex if formula.func in step.w.model.states else bracketed(tex)) + "'"


def rate(step: Step, formula: sp.Expr) -> sp.Expr:
    """Its derivative along solutions."""
    return orbital_derivative(formula, step.context.model.equations)


def _sum(step: Step, weights: Table) -> sp.Expr:
    return sp.Add(*(weight * state(step, name) for name, weight in weights.items()))


def _own(step: Step, formula: sp.Expr) -> sp.Expr:
    """These estimates are about the equations, and need none of the equilibrium's."""
    return step.w.tidy(formula)


@text_for("population")
def population(step: Step, states: list[str], source: sp.Expr, loss: sp.Expr) -> str:
    """A sum by which the rates are divided."""
    size = _sum(step, dict.fromkeys(states, sp.S.One))
    floor = step.w.print(_own(step, source) - _own(step, loss) * size)
    bound = inline(rf"{primed(step, size)} \ge {floor}")
    return f"{BREAK}From {bound}, this sum stays away from zero ({step.cited}). {step.pointer()}"


@text_for("positivity")
def positivity(step: Step, losses: Table, decays: Table) -> tuple[str, Step | None]:
    """The opening of every proof about solutions. One that was given before is referred to."""
    run = [step]
    while len(run[-1].sequels) == 1 and run[-1].sequels[0].lemma in _PRELIMINARIES:
        run += run[-1].sequels
    claim, rest = step.context.claim, next(iter(run[-1].sequels), None)
    key = json.dumps([[s.lemma, s.replayed.arguments] for s in run] + [str(claim.at)])
    if key not in step.w.argued or rest is None:
        step.w.argued[key] = step.w.argued.get(key, claim.id)
        return _in_range(step, losses, decays), next(iter(step.sequels), None)
    known, first = rest.context.solutions, step.w.argued[key]
    facts = ["stay in their ranges"]
    if known.bounded:
        facts.append(
            "are bounded" if known.regular else f"keep {states(step, known.bounded)} bounded"
        )
    facts += [f"keep {states(step, known.persistent)} away from zero"] * bool(known.persistent)
    place = "above" if first in ("", claim.id) else f"in the proof of {quote(first)}"
    sets = " Their limit sets are compact and invariant." * known.regular
    return f"{BREAK}As {place}, solutions {series(facts)}.{sets}", rest


def _in_range(step: Step, losses: Table, decays: Table) -> str:
    w, model, bounds = step.w, step.context.model, []
    for name in (name for name in model.state_names if name not in decays):
        x, span = state(step, name), model.ranges[name]
        for distance in (d for d in (x - span.lower, span.upper - x) if not d.has(sp.oo, -sp.oo)):
            loss = _own(step, losses.get(name, sp.S.Zero))
            bounds.append(rf"{primed(step, distance)} \ge {w.print(sp.Mul(-1, loss, distance))}")
    text = rf"{BREAK}\emph{{Positivity.}} The rates are locally Lipschitz"
    text += f", and within the ranges {statements.formulas(bounds)}." if bounds else "."
    for name, decay in decays.items():
        stored = inline(
            f"{w.notation.name(name)} = {w.print(w.folded(model.compatibility[model.state(name)]))}"
        )
        text += (
            f" The equation {stored} holds at $t = 0$, and the difference of its sides decays at "
            f"the rate {inline(w.print(_own(step, decay)))}, so it holds always."
        )
    return (
        f"{text} Hence each admissible history has a unique solution, which stays in the ranges "
        f"and keeps positive what starts positive ({step.cited}). {step.pointer('the estimates')}"
    )


def _balance(step: Step, weights: Table, arrivals: list[sp.Expr]) -> tuple[str, str]:
    """The left side of an estimate for a sum, and what its letters mean."""
    left = primed(step, _own(step, _sum(step, weights)))
    if not arrivals:
        return left, ""
    (normal,), memories = Work(step.context).normal(sp.Add(*arrivals))
    D, psi = step.w.notation.letter("D", "Y"), step.w.notation.letter(r"\psi", r"\varphi")
    flows = {D: sp.Add(*arrivals), psi: in_states(steady(normal, memories))}
    meanings = statements.formulas(f"{n} = {step.w.print(_own(step, x))}" for n, x in flows.items())
    return f"{left} - {D} + {psi}", f"Let {meanings} be the flows out of and into the delay. "


@text_for("dissipative")
def dissipative(
    step: Step,
    weights: Table,
    rates: Table,
    supply: sp.Expr,
    arrivals: list[sp.Expr],
    donors: Table,
    ceiling: sp.Expr,
) -> str:
    """A sum of states that loses more than it gains."""
    w, known = step.w, step.context.solutions.bounded
    left, flows = _balance(step, weights, arrivals)
    bounds = [rf"{left} \le {w.print(_own(step, supply - _sum(step, rates)))}"]
    if arrivals:
        source = primed(step, _own(step, _sum(step, donors))) + " + " if donors else ""
        bounds.append(rf"{source}{left.rpartition(' ')[2]} \le {w.print(_own(step, ceiling))}")
    new = set(weights) - known or set(weights)
    heading = "" if known else rf"{BREAK}\emph{{Boundedness.}} "
    return (
        f"{heading}{flows}{'Next, since' if known else 'Since'} {statements.formulas(bounds)}, "
        f"{states(step, new)} {'are' if len(new) > 1 else 'is'} bounded"
        + f" ({step.cited})" * (not known or bool(arrivals))
        + f". {step.pointer('the estimate')}"
    )


@text_for("linear_growth")
def linear_growth(step: Step, weights: Table, arrivals: list[sp.Expr], ceiling: sp.Expr) -> str:
    """No blow-up."""
    others = set(step.w.model.state_names) - set(weights) - step.context.solutions.bounded
    left, flows = _balance(step, weights, arrivals) if weights else ("", "")
    facts = [inline(rf"{left} \le {step.w.print(_own(step, ceiling))}")] if weights else []
    facts += [f"the rates of {states(step, others)} grow at most linearly"] * bool(others)
    reason = f"Since {series(facts)}" if facts else "Being bounded"
    return f"{flows}{reason}, solutions exist for all time ({step.cited}). {step.pointer()}"


@text_for("inflow")
def inflow(step: Step, state: str, source: sp.Expr, loss: sp.Expr) -> str:
    """A state with a steady supply."""
    w, x = step.w, step.w.model.state(state)(t)
    bound = inline(rf"{primed(step, x)} \ge {w.print(_own(step, source) - _own(step, loss) * x)}")
    return f"From {bound}, ${w.print(x)}$ stays away from zero ({step.cited}). {step.pointer()}"


@text_for("limit_sets")
def limit_sets(step: Step) -> str:
    """What boundedness is for."""
    return f"Each solution thus approaches a compact invariant limit set ({step.cited})."


@text_for("stays_positive")
def stays_positive(step: Step) -> str:
    """The states that store an integral."""
    stored = step.context.solutions.stored
    text = f"The integrands in the formula for {states(step, stored)} are positive, so all"
    return f"{text if stored else 'Thus all'} nonnegative states stay positive ({step.cited})."


@text_for("invariant_region")
def invariant_region(step: Step) -> str:
    """The flow on each face."""
    faces = []
    for bound in conjuncts(both(*step.goal.region)):
        assert isinstance(bound, Comparison)
        gap = bound.right - bound.left if "<" in bound.relation else bound.left - bound.right
        if gap.func not in step.w.model.states:
            slope = step.w.print(_own(step, rate(step, gap)))
            faces.append(f"{primed(step, _own(step, gap))} = {slope}")
    slopes = f"Along solutions {statements.formulas(faces)}. " if faces else ""
    return (
        f"{BREAK}{slopes}On no face of the region does the flow point outwards while the history "
        f"lies inside, so the region is invariant ({step.cited}). {step.pointer('the signs')}"
    )


@text_for("repeller")
def repeller(step: Step, block: list[str], point: list[sp.Expr]) -> str:
    """The infection cannot die out."""
    w, first = step.w, f"${step.w.notation.name(block[0])}$"
    place = inline(statements.point(w, (_own(step, x) for x in point)))
    face = " ".join(argue(side) for side in step.sides if isinstance(side.goal, Always))
    return (
        rf"{BREAK}\emph{{Persistence.}} The face on which {states(step, block)} "
        f"vanish{'es' * (len(block) == 1)} is invariant and holds the equilibrium {place}. There "
        f"the linearised equation{'s' * (len(block) > 1)} for {states(step, block)} "
        + (
            "are cooperative and irreducible, with"
            if block[1:]
            else "has nonnegative delayed terms and"
        )
        + " a positive real characteristic root, so no positive solution stays near this "
        f"equilibrium. {step.pointer()} Consider the limit sets on which {first} is zero. {face} "
        f"So these reduce to that equilibrium, and along admissible solutions {first} stays away "
        f"from zero ({step.cited})."
    )


@text_for("permanence")
def permanence(step: Step, limit: list[sp.Expr]) -> str:
    """The conclusion."""
    if not limit:
        stored = states(step, step.context.solutions.stored)
        also = f"They bound the integral in {stored} away from zero too. " if stored else ""
        return f"All these bounds are uniform. {also}So the system is permanent ({step.cited})."
    inner = " ".join(argue(side) for side in step.sides if not isinstance(side.goal, Sign))
    place = inline(statements.point(step.w, map(step.form, limit)))
    return f"{inner} All solutions tend to the positive point {place}, which gives permanence."
