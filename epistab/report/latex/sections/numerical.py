"""What the model's own values give: the equilibria and their stability, and the critical delays."""

from collections.abc import Iterator

import sympy as sp

from epistab.continuation import Sweep, sweep
from epistab.continuation.critical import Critical
from epistab.continuation.formula import DelayFormula
from epistab.model.equilibrium import Equilibrium
from epistab.model.model import Model
from epistab.proof.checker.local import FREQUENCY
from epistab.report.latex import statements
from epistab.report.latex.abbreviations import size
from epistab.report.latex.layout import display, inline
from epistab.report.latex.notation import is_disease_free
from epistab.report.latex.printer import number
from epistab.report.latex.proofs.values import rightmost, rounded, values
from epistab.report.latex.sections.characteristic import transform
from epistab.report.latex.sentences import counted, gave_up, quote, series
from epistab.report.latex.writer import GIVING_UP, Writer
from epistab.spectrum import Stability, stability
from epistab.symbolic.equilibria import Point, equilibria, select
from epistab.symbolic.reproduction import reproduction_value

_MOST_POINTS, _MOST_EVENTS, _LONGEST = 12, 6, 90
_KINDS = {"hopf": "Hopf bifurcation", "boundary": "passage through the end of a range"}


def has_values(model: Model) -> bool:
    """Whether there are equations, and a value for each of their parameters."""
    return bool(model.states) and all(p in model.values for p in model.equation_parameters)


def example_section(w: Writer, verdicts: list[Stability]) -> Iterator[str]:
    """Its paragraphs, for a model that `has_values`. Each stability is added to `verdicts`."""
    model = w.model
    unused = [p.name for p in model.parameters if p not in model.equation_parameters]
    chosen = values(w, model, unused)
    parts = [f"Take {chosen}."] * bool(chosen)
    uniform = [f"${w.notation.name(n)}$" for n, k in model.kernels.items() if k.kind == "any"]
    parts += [f"Let {series(uniform)} be uniform."] * bool(uniform)
    try:
        if model.infected:
            parts.append(
                rf"Then ${w.print(w.threshold)} \approx {number(reproduction_value(model))}$."
            )
    except GIVING_UP as error:
        parts.append(gave_up("The value of the reproduction number", error))
    try:
        found = equilibria(model)
    except GIVING_UP as error:
        yield " ".join([*parts, gave_up("The equilibria", error)])
        return
    amount = counted(len(found), "equilibrium", "equilibria")
    if found.complete:
        parts.append(f"The system has {'exactly ' * bool(found)}{amount}.")
    else:
        parts.append(f"We found {amount}; there may be others: {quote(found.reason)}.")
    yield " ".join([*parts, *(_point(point, verdicts) for point in found[:_MOST_POINTS])])


def _point(point: Point, verdicts: list[Stability]) -> str:
    place = inline(rounded(point.state, 6))
    try:
        found = stability(point)
    except GIVING_UP as error:
        return gave_up(f"The stability of {place}", error)
    verdicts.append(found)
    roots = counted(found.unstable_roots, "root")
    word = {
        "stable": "is asymptotically stable",
        "unstable": f"is unstable, with {roots} in the right half-plane",
        "critical": "has a root on or very near the imaginary axis",
    }[found.verdict]
    rigour = "by a certified count" if found.certified else "by a count that is not certified"
    return f"The equilibrium {place} {word}, {rigour}{rightmost(found.rightmost)}."


def delay_section(w: Writer, sweeps: list[Sweep]) -> Iterator[str]:
    """Its paragraphs: none unless an equilibrium loses or gains stability by oscillation."""
    model = w.model
    if not has_values(model):
        return
    ends = [
        *model.system.lags,
        *(x.kernel.arguments[-1] if x.kernel else x.upper for x in model.system.weights),
    ]
    delays = [p for p in model.parameters if sp.Tuple(*ends).has(p)]
    for equilibrium in _followed(w):
        for delay in delays[:3]:
            span = model.ranges[delay.name]
            reach = float(sp.Min(span.upper, max(4 * model.values[delay], 20)))
            try:
                found = sweep(equilibrium, delay, (float(sp.Max(span.lower, 0)), reach))
            except GIVING_UP as error:
                yield gave_up(f"The critical values of ${w.print(delay)}$", error)
                continue
            if any(critical.frequencies for critical in found.critical):
                sweeps.append(found)
                yield from _sweep(w, equilibrium, delay, found)


def _followed(w: Writer) -> list[Equilibrium]:
    """The kinds of equilibrium that single out one point at the values, each point once."""
    found: dict[tuple[float, ...], Equilibrium] = {}
    for equilibrium in (e for e in w.equilibria if not is_disease_free(e)):
        try:
            (point,) = select(equilibrium)
        except (*GIVING_UP, ValueError):
            continue
        found.setdefault(tuple(float(f"{x:.9g}") for x in point.state.values()), equilibrium)
    return list(found.values())


def _sweep(w: Writer, equilibrium: Equilibrium, delay: sp.Symbol, found: Sweep) -> Iterator[str]:
    name, tau = statements.name(w, equilibrium), w.print(delay)
    yield from (_formula(w, equilibrium, delay, formula) for formula in found.formulas)
    events = [_event(w, name, tau, critical) for critical in found.critical[:_MOST_EVENTS]]
    if more := len(found.critical[_MOST_EVENTS:]):
        events.append(f"The range holds {counted(more, 'further critical value')}.")
    spans = series(f"$({number(a)}, {number(b)})$" for a, b in found.stable)
    events += [f"Within this range {name} is stable for ${tau}$ in {spans}."] * bool(spans)
    low, high = map(number, found.span)
    yield (
        f"With the other parameters at their values, let ${tau}$ run from ${low}$ to ${high}$ and "
        f"follow {name}. {' '.join(events)} The counts of roots on both sides of these values are "
        f"{'certified' if found.certified else 'not all certified'}; that no other value lies "
        "between them rests on sampling."
    )


def _event(w: Writer, name: str, tau: str, critical: Critical) -> str:
    kind = _KINDS.get(critical.kind, f"{critical.kind} point")
    if critical.kind == "hopf" and critical.criticality:
        kind = f"{critical.criticality} {kind}"
    for omega in critical.frequencies[:1]:
        kind += rf" with ${w.print(w.plain(FREQUENCY))} \approx {number(omega, 8)}$"
    before, after = critical.unstable_before, critical.unstable_after
    change = f"the number of unstable roots goes from {before} to {after}"
    if None in (before, after):
        change = f"{name} {'appears' if before is None else 'ceases to exist'}"
    article = "an" if kind[0] in "aeiou" else "a"
    place = rf"${tau} \approx {number(critical.value, 10)}$"
    return f"At {place} there is {article} {kind}, and {change}."


def _on_axis(
    w: Writer, equilibrium: Equilibrium, delay: sp.Symbol, formula: DelayFormula
) -> list[sp.Expr]:
    """|P|² − |Q|², and the angle's cosine and sine, in the document's names if it has any."""
    omega, shift = w.plain(FREQUENCY), transform(w, delay)
    factors = [factor for factor in w.factors.get(equilibrium.name, ()) if factor.has(shift)]
    if len(factors) != 1:
        parts = (formula.polynomial, formula.cosine, formula.sine)
        return [w.tidy(part.xreplace({formula.omega: omega})) for part in parts]
    plain = factors[0].xreplace({shift: 0})
    (a, b), (c, d) = (_parts(w, x, omega) for x in (plain, factors[0].xreplace({shift: 1}) - plain))
    gap, cosine, sine, scale = (
        w.without_threshold().tidy(sp.expand(x))
        for x in (a * a + b * b - c * c - d * d, -a * c - b * d, b * c - a * d, c * c + d * d)
    )
    return [gap, cosine / scale, sine / scale]


def _parts(w: Writer, polynomial: sp.Expr, omega: sp.Expr) -> list[sp.Expr]:
    """The real and the imaginary part on the axis."""
    value = sp.expand(polynomial.xreplace({w.variable: sp.I * omega}))
    return [value.coeff(sp.I, 0), value.coeff(sp.I)]


def _formula(w: Writer, equilibrium: Equilibrium, delay: sp.Symbol, formula: DelayFormula) -> str:
    letter, (z, tau, o) = w.notation.letter, map(w.print, (w.variable, delay, w.plain(FREQUENCY)))
    n, theta = letter("n", "j"), letter(r"\theta", r"\phi")
    P, Q = letter("P", "U", r"\Pi", bare=True), letter("Q", "Z", r"\Upsilon")
    at = rf"(\mathrm{{i}} {o})"
    gap, cosine, sine = _on_axis(w, equilibrium, delay, formula)
    modulus = f"|{P}{at}|^{{2}} - |{Q}{at}|^{{2}}" + f" = {w.print(gap)}" * (size(gap) < _LONGEST)
    angles = [rf"\mathrm{{e}}^{{-\mathrm{{i}} {theta}}} = -{P}{at}/{Q}{at}"]
    if size(cosine) + size(sine) < _LONGEST:
        angles = [rf"\cos{{}}{theta} = {w.print(cosine)}", rf"\sin{{}}{theta} = {w.print(sine)}"]
    critical = rf"{tau} = \frac{{{theta} + 2 \pi {n}}}{{{o}}}"
    implicit = f" The coefficients depend on ${tau}$, so this is an equation for it"
    return (
        rf"At {statements.name(w, equilibrium)}, write the factor that holds the delay as "
        rf"${P}({z}) + {Q}({z}) \mathrm{{e}}^{{-{z} {tau}}}$. It has the roots "
        rf"${z} = \pm \mathrm{{i}} {o}$, with ${o} > 0$, exactly when "
        + f"{display(modulus + ' = 0')} and "
        + display(critical, rf"{n} = 0, 1, 2, \dots")
        + rf", where ${theta} \in [0, 2 \pi)$ is given by {statements.formulas(angles)}."
        + f"{implicit} (Beretta and Kuang, 2002)." * formula.implicit
    )
