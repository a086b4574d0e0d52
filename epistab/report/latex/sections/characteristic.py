"""Characteristic functions in factors, with names for long entries and coefficients."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import TypeAlias

import sympy as sp

from epistab.algebra.linear import determinant, irreducible_blocks, submatrix
from epistab.algebra.rational import Rational, total
from epistab.errors import ComputationError
from epistab.model.equilibrium import Equilibrium
from epistab.model.kernels import AGE, Weight
from epistab.model.model import Model
from epistab.report.latex import statements
from epistab.report.latex.abbreviations import size
from epistab.report.latex.notation import Glyph, Rank, glyph
from epistab.report.latex.shortening import Shortener
from epistab.report.latex.writer import Writer
from epistab.symbolic.characteristic import characteristic_factors, forced
from epistab.symbolic.linearisation import Z, characteristic_matrix
from epistab.symbolic.terms import collect_terms

Delay: TypeAlias = sp.Expr | Weight


Terms = dict[sp.Expr, sp.Expr]
"""The coefficient of each product of the variable and transforms."""


def transform(w: Writer, delay: Delay, model: Model | None = None) -> sp.Expr:
    """What stands for a delay in a characteristic function."""
    if not isinstance(delay, Weight):
        return sp.exp(-w.variable * w.plain(delay))
    weights = (model or w.model).system.weights
    if delay not in weights or len(weights) != len(w.model.system.weights):
        return w.plain(delay.integral(sp.exp(-w.variable * AGE)))
    index = weights.index(delay) + 1 if weights[1:] else ""
    letter = w.print(w.letter("K", r"\Psi", r"\Theta", index=index))
    return glyph(f"{letter}({w.print(w.variable)})", Rank.LAST)


def named_polynomial(w: Writer, coefficients: list[sp.Expr], x: sp.Expr) -> tuple[str, str]:
    """A polynomial by rising power, and if it is long a clause that names its coefficients."""
    if size(sp.Tuple(*coefficients)) < 22:
        return w.print(sp.Add(*(c * x**k for k, c in enumerate(coefficients)))), ""
    names = [w.letter("d", "r", "e", "y", index=k) for k in range(len(coefficients))]
    shown = [c if size(c) < 2 else name for name, c in zip(names, coefficients, strict=True)]
    pairs = zip(shown[::-1], coefficients[::-1], strict=True)
    lines = (f"{w.print(name)} = {w.print(c)}" for name, c in pairs if name != c)
    whole = w.print(sp.Add(*(c * x**k for k, c in enumerate(shown))))
    return whole, f", where {statements.formulas(lines)}"


@dataclass
class Names:
    """Names for the long entries of Jacobians, and for the long coefficients."""

    w: Writer
    entries: dict[Glyph, sp.Expr] = field(default_factory=dict)
    families: int = 0

    def entry(self, formula: sp.Expr) -> sp.Expr:
        """With the part that holds coordinates named, or written as a multiple of such a part."""
        formula = self.w.plain(formula)
        coordinates = [s for s in formula.atoms(Glyph) if s.parts[0] == Rank.COORDINATE]
        constant, rest = formula.as_independent(*coordinates, as_Add=True)
        short = self.w.shortest(rest)
        if size(short) < 4.5:
            return self.w.tidy(constant) + short
        for name, meaning in self.entries.items():
            ratio = self.w.shortener().of_formula(rest / meaning)
            if not ratio.has(*coordinates) and size(ratio) < 4:
                return self.w.tidy(constant) + ratio * name
        sign = -1 if short.as_coeff_Mul()[0] < 0 else 1
        name = self.w.letter("c", "h", r"\kappa", index=len(self.entries) + 1)
        self.entries[name] = sign * rest
        return self.w.tidy(constant) + sign * name

    def _users(self, coefficient: sp.Expr) -> sp.Expr | None:
        """The user's own name for it, if there is one."""
        ring, known = Shortener(()), [a for a in self.w.abbreviations.values() if not a.arguments]
        meanings = {a.head: a.body for a in known} | {self.w.threshold: self.w.number or 0}
        with suppress(ComputationError, ZeroDivisionError):
            written_out = coefficient.xreplace(self.entries).xreplace(meanings)
            alike = (a for a in known if a.body.atoms(Glyph) == written_out.atoms(Glyph))
            return next((a.head for a in alike if not ring.value(a.body - written_out)), None)
        return None

    def coefficients(self, terms: Terms) -> tuple[sp.Expr, list[str]]:
        """A factor, with the definitions of the names that it uses."""
        w, named, definitions = self.w, {}, []
        whole = quasipolynomial(w, terms)
        if size(whole) < 14:
            return whole, []
        self.families += 1
        primes = "'" * (self.families - 1) if self.families < 4 else f"^{{({self.families})}}"
        delayed = list(dict.fromkeys(x.subs(w.variable, 1) for x in sorted(terms, key=size)))
        for shape in sorted(
            terms, key=lambda x: (delayed.index(x.subs(w.variable, 1)), -_degree(w, x))
        ):
            group = delayed.index(shape.subs(w.variable, 1))
            index = f"{group},{_degree(w, shape)}" if group and delayed[2:] else _degree(w, shape)
            wishes = ("b", "q", "v", "y") if group else ("a", "p", "r", "w")
            name = glyph(w.print(w.letter(*wishes, index=index)) + primes)
            short = terms[shape] if size(terms[shape]) < 2 else self._users(terms[shape])
            named[shape] = name if short is None else short
            if named[shape] == name:
                definitions.append(f"{w.print(name)} = {w.print(terms[shape])}")
        return quasipolynomial(w, named), definitions


def _degree(w: Writer, shape: sp.Expr) -> int:
    return int(shape.as_powers_dict().get(w.variable, 0))


def quasipolynomial(w: Writer, terms: Terms) -> sp.Expr:
    """The sum, with each product of transforms taken out of its terms."""
    groups: dict[sp.Expr, sp.Expr] = {}
    for shape, coefficient in terms.items():
        power = w.variable ** _degree(w, shape)
        groups[shape / power] = groups.get(shape / power, sp.S.Zero) + coefficient * power
    return sp.Add(*(_negated(p, x) for x, p in groups.items()))


def _negated(polynomial: sp.Expr, delayed: sp.Expr) -> sp.Expr:
    if delayed != 1 and all(x.as_coeff_Mul()[0] < 0 for x in sp.Add.make_args(polynomial)):
        return sp.Mul(-1, -polynomial, delayed)
    return polynomial * delayed


def factors_at(
    w: Writer, equilibrium: Equilibrium, named: dict[Delay, sp.Matrix]
) -> list[tuple[Terms, int]]:
    """In the named entries, unless their names hide a factor that the engine finds."""
    system = w.model.system
    exact = characteristic_factors(system, forced(equilibrium), on_level_set=False)
    symbols = dict(characteristic_matrix(system, False).transforms)
    shapes = {Z: w.variable} | {s: transform(w, delay) for s, delay in symbols.items()}
    stand_in = {delay: s for s, delay in symbols.items()} | {sp.S.Zero: sp.S.One}
    ring, order = Shortener(()), len(w.model.states)
    rows = [
        [
            ring.value(Z * int(i == j))
            - total(
                ring.value(stand_in.get(delay, sp.S.Zero) * m[i, j]) for delay, m in named.items()
            )
            for j in range(order)
        ]
        for i in range(order)
    ]
    indices = [next(iter(ring.value(s).variables)) for s in shapes]
    factors: dict[Rational, int] = {}
    for block in irreducible_blocks(rows):
        for factor, power in determinant(submatrix(rows, block)).numerator.factored[1]:
            if not factor.variables.isdisjoint(indices):
                monic = factor / factor.coefficients(indices[0])[-1]
                factors[monic] = factors.get(monic, 0) + power
    if sum(factors.values()) < sum(power for _, power in exact):
        at = dict(zip(system.readings(), equilibrium.coordinates, strict=True))
        split = ((collect_terms(f.xreplace(at), shapes), n) for f, n in exact)
        return [({x.xreplace(shapes): w.tidy(c) for x, c in f.items()}, n) for f, n in split]
    return [
        (
            {
                sp.Mul(*(s**n for s, n in zip(shapes.values(), powers, strict=True))): w.tidy(
                    ring.write(c)
                )
                for powers, c in factor.collect(indices).items()
            },
            power,
        )
        for factor, power in sorted(factors.items(), key=lambda pair: pair[0].size)
    ]
